"""A clock, and how stamps of any type become a plain array."""

import datetime
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._checks import check_choice
from zerolag._notes import Note
from zerolag._time.dates import is_stamp, parse_stamps
from zerolag._time.durations import DAY, YEAR, tick_of

TimeUnit = Literal["s", "ms", "us", "ns"]
_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

# Nanoseconds in 64 bits reach this many seconds from 1970.
_NANOSECOND_SPAN = 9e9
_DAYS_IN_YEAR = {"noleap": 365, "all_leap": 366, "360_day": 360, "julian": 365.25}


class Role(IntEnum):
    """What a column, level or coordinate does."""

    SIGNAL = auto()
    TIME = auto()
    FRAME = auto()
    SUBFRAME = auto()
    ROW_LABEL = auto()
    """An integer index with no telling name. It counts frames, if it counts anything."""


class Clock(NamedTuple):
    """A column, index level or coordinate that may say when each row was sampled."""

    name: Hashable
    stamps: NDArray[Any]
    role: Role
    tick: float | None = None
    """Seconds per unit, if the name or an attribute states it."""
    other_unit: str | None = None
    """The stated unit, if it is not one of time."""
    was_in_seconds: bool = False
    """Whether ``attrs["time_unit"]`` says so. The stamps may have been rescaled since."""
    tentative: bool = False
    """Whether it is text, or has an unusual name. A known rate then outlives a fault in it."""
    year: float = YEAR
    """The mean length of its calendar's year, in seconds."""
    has_dates: bool = False
    """Whether the stamps were datetimes. Set when they become plain numbers, as is the next."""
    unit_is_assumed: bool = False
    shown: Any = None
    """The stamps as the user knows them, if they had to be converted."""
    parts: tuple[Hashable, ...] = ()
    """The names of the columns that it was joined from, such as the year, month and day."""
    has_zone: bool = False
    """Whether the stamps were datetimes with a time zone, and so are in UTC."""


@dataclass(eq=False)
class Rows:
    """What a container knows about its time axis."""

    count: int
    clocks: list[Clock] = field(default_factory=list)
    trials: NDArray[np.int64] | None = None
    """A number for each row's trial, counted in order of appearance."""
    stated_rate: object = None
    """``attrs["rate"]``."""
    stated_count: int | None = None
    """How many rows had that rate when they were read from a file, with a clock."""
    unreadable: Note | None = None
    """Why a column that is plainly a clock is not among `clocks`."""
    stacked: Note | None = None
    """The warning for rows that seem to hold several trials, where no clock would show it."""
    keys: Sequence[Hashable] = ()
    """The names of the fields that tell the trials apart."""

    def place(self, row: int) -> str:
        """A row as a message names it."""
        clock = next((clock for clock in self.clocks if clock.role is Role.TIME), None)
        if clock is None:
            return f"row {row}"
        stamp = (clock.stamps if clock.shown is None else clock.shown)[row]
        time = f"{stamp:.10g}" if isinstance(stamp, np.floating) else stamp
        return f"time {time} (row {row})"


def tick_for(time_unit: object) -> float | None:
    """Return the seconds in the argument `time_unit`, if it was given."""
    if time_unit is None:
        return None
    return _TIME_UNITS[check_choice("time_unit", time_unit, _TIME_UNITS)]


def with_stamps(clock: Clock, values: Any) -> Clock | None:
    """`clock` with a container's `values` as its stamps; None if they are not times at all."""
    if type(values).__name__ == "Quantity" and hasattr(values, "magnitude"):
        return _from_pint(clock, values)
    if _zone_of(values):
        return clock._replace(stamps=plain_stamps(values), has_zone=True)
    if values.dtype.kind in "fiumM":
        return Clock(clock.name, plain_stamps(values), *clock[2:])  # `_replace` is slow.
    if isinstance(values.dtype, pd.PeriodDtype):
        periods = pd.PeriodIndex(values)
        return clock._replace(stamps=_starts_of(periods), shown=periods)
    if (text := first_text(values)) and not is_stamp(text):
        return None  # Long columns of labels are slow to convert.
    return _from_objects(clock, np.asarray(values, object))


def first_text(values: Any) -> str:
    """The first cell of a column, if that is text."""
    first = getattr(values, "iloc", values)[0] if len(values) else None
    return first.strip() if isinstance(first, str) else ""


def plain_stamps(values: Any) -> NDArray[Any]:
    """Numbers, datetimes or timedeltas of any extension type. Zones become UTC."""
    dtype = values.dtype
    if isinstance(dtype, np.dtype):
        return np.asarray(getattr(values, "values", values))  # The attribute is much the faster.
    series = pd.Series(values, copy=False)
    if dtype.kind in "mM":
        unit = getattr(getattr(dtype, "pyarrow_dtype", dtype), "unit", "ns")
        plain = np.dtype(f"{dtype.kind}8[{unit}]")
        return series.to_numpy(plain, na_value=plain.type("NaT", unit))
    if series.hasnans:
        return series.to_numpy(np.float64, na_value=np.nan)
    return series.to_numpy(getattr(dtype, "numpy_dtype", np.float64))


def advanced(stamps: NDArray[Any], ticks: NDArray[np.float64]) -> NDArray[Any]:
    """Add to plain stamps. A fraction turns integers into floats, and gives times a finer unit."""
    whole = np.rint(ticks)
    if stamps.dtype.kind not in "mM":
        is_whole = stamps.dtype.kind != "f" and np.allclose(ticks, whole, 0, 1e-6)
        return np.asarray(
            stamps.astype(np.int64) + whole.astype(np.int64) if is_whole else stamps + ticks
        )
    tick = tick_of(stamps.dtype)
    if not np.allclose(ticks, whole, 0, 1e-6):
        fits = np.abs(stamps.view(np.int64)).max() * tick < _NANOSECOND_SPAN
        stamps = stamps.astype(f"{stamps.dtype.kind}8[{'ns' if fits else 'us'}]")
        whole = np.rint(ticks * (tick / tick_of(stamps.dtype)))
    return np.asarray(stamps + whole.astype(np.int64))


def stamps_like(values: Any, stamps: NDArray[Any]) -> Any:
    """Give plain `stamps` the zone, calendar or unit of `values`. Text becomes datetimes."""
    if type(values).__name__ == "Quantity":
        return type(values)(stamps, values.units)
    if zone := _zone_of(values):
        return pd.DatetimeIndex(stamps, tz="UTC").tz_convert(zone)
    first = getattr(values, "iloc", values)[0]
    if type(first).__module__.startswith("cftime"):
        return _epoch_of(first) + stamps.astype("m8[us]").astype(object)
    return stamps


def _zone_of(values: Any) -> Any:
    dtype = values.dtype
    return dtype.kind == "M" and getattr(getattr(dtype, "pyarrow_dtype", dtype), "tz", None)


def _epoch_of(date: Any) -> Any:
    return date.replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)


def _from_pint(clock: Clock, quantity: Any) -> Clock:
    clock = clock._replace(stamps=np.asarray(quantity.magnitude))
    if not quantity.check("[time]"):
        return clock._replace(tick=None, other_unit=str(quantity.units))
    return clock._replace(tick=float((1 * quantity.units).m_as("s")), other_unit=None)


def _starts_of(periods: Any) -> NDArray[Any]:
    # pandas' own conversion may be to nanoseconds, which reach back only to 1677.
    own = periods.freqstr.lstrip("0123456789")
    unit = own if own in ("ms", "us", "ns") else "s"
    return np.asarray(periods.asfreq(unit, how="start").asi8.view(f"M8[{unit}]"))


def _from_objects(clock: Clock, objects: NDArray[Any]) -> Clock | None:
    first = next((item for item in objects if not np.all(pd.isna(item))), None)
    stamps: NDArray[Any] | None = None
    if type(first).__module__.startswith("cftime"):
        days = _DAYS_IN_YEAR.get(getattr(first, "calendar", ""))
        clock = clock._replace(year=days * DAY if days else YEAR)
        stamps = _since_1970(objects, first)
    elif isinstance(first, datetime.date):
        stamps = plain_stamps(pd.to_datetime(objects, utc=True, errors="coerce"))
    elif isinstance(first, datetime.timedelta):
        stamps = plain_stamps(pd.to_timedelta(objects, errors="coerce"))
    elif isinstance(first, str | datetime.time):
        stamps = parse_stamps(objects if isinstance(first, str) else objects.astype(str))
    if stamps is None:
        return None
    # One unit for every chunk of a stream, however many digits each happens to have.
    return clock._replace(stamps=stamps.astype(f"{stamps.dtype.kind}8[us]"), shown=objects)


def _since_1970(dates: NDArray[Any], first: Any) -> NDArray[Any]:
    """cftime's dates as timedeltas, counted in their own calendar."""
    present = ~pd.isna(dates)
    stamps = np.full(len(dates), np.timedelta64("NaT", "us"))
    stamps[present] = (dates[present] - _epoch_of(first)).astype("m8[us]")
    return stamps
