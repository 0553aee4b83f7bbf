"""Dates and times of day that are written as text."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._notes import Note

_ISO = re.compile(r"\d{4}-\d\d(-\d\d([ T]\d\d.*)?)?|\d{8}T\d{4}.*")
_STAMP = re.compile(
    r"^(?P<before>.*?)[ T_,]*(?<![\d:])(?P<hours>\d{1,5}):(?P<minutes>\d\d?)"
    r"(?::(?P<seconds>\d\d?))?"
    r"(?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d+))? ?(?P<half>[AaPp][Mm])? ?(?:Z|[A-Z]{2,3}T|UTC)?"
    r"(?:(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?(?P<after> \d{4})?$"
)
_NUMERIC_DATE = re.compile(r"(?P<first>\d{1,4})(?P<mark>[-/.])\d\d?(?P=mark)(?P<last>\d{1,4})")
_WORDED_DATE = re.compile(r"(?i)(?=.*\d\d).*\b(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec).*")
_SECOND = 10**9
_DAY = 86400 * _SECOND


class AmbiguousStampsError(ValueError):
    """Text that is a clock, but has two readings. The message goes on from the clock's name."""


def parse_stamps(texts: Any) -> NDArray[Any] | None:
    """Parse text as datetime64, or as timedelta64 if it has no dates; return None if neither.

    Stated zones become UTC. Times of day carry on past midnight. A cell that is empty, or does not
    read like the first, is NaT. If the order of day and month matters and is not clear, the error
    is an `AmbiguousStampsError`.
    """
    cells = pd.Series(np.asarray(texts, object), dtype=object, copy=False)
    first = next((cell.strip() for cell in cells if isinstance(cell, str) and cell.strip()), "")
    if not is_stamp(first):
        return None
    stamps = _iso(cells.str.strip()) if _ISO.fullmatch(first) else None
    if stamps is None or np.isnat(stamps).all():
        stamps = _spelled_out(cells.str.strip(), first)
    return None if stamps is None or np.isnat(stamps).mean() > 0.5 else stamps


def is_stamp(text: str) -> bool:
    """Say whether one cell looks like a date or a time of day."""
    return bool(_ISO.fullmatch(text) or _STAMP.match(text) or is_date(text))


def is_date(text: str) -> bool:
    """Say whether one cell looks like a date, with no time."""
    return ":" not in text and bool(_NUMERIC_DATE.fullmatch(text) or _WORDED_DATE.fullmatch(text))


def is_time_of_day(text: str) -> bool:
    """Say whether one cell looks like a time, with no date."""
    stamp = _STAMP.match(text)
    return stamp is not None and not stamp["before"]


def past_midnight(stamps: NDArray[Any], day: float) -> NDArray[Any]:
    """Add a `day` to times of day wherever they fall by over half of one."""
    falls = np.diff(stamps, prepend=stamps[:1]) < -day / 2
    return np.asarray(stamps + day * np.cumsum(falls))


def _iso(cells: pd.Series) -> NDArray[Any]:
    return _plain(pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce"))


def _plain(dates: Any) -> NDArray[Any]:
    return pd.DatetimeIndex(dates).tz_localize(None).to_numpy()


def _spelled_out(cells: pd.Series, first: str) -> NDArray[Any] | None:
    parts = cells.str.extract(_STAMP)
    start = _STAMP.match(first)
    if start and not start["before"]:
        return _times_alone(parts, start)
    timed = parts["hours"].notna()
    dates = (parts["before"] + parts["after"].fillna("")).where(timed, cells)
    times = _nanoseconds(parts).astype("m8[ns]")
    codes, distinct = pd.factorize(dates.fillna(""))
    readings = [days[codes] for days in _readings_of(distinct)]
    if timed.any():
        readings = [days + times for days in readings]
    return _only_reading(readings, first) if readings else None


def _times_alone(parts: pd.DataFrame, first: re.Match[str]) -> NDArray[Any]:
    period = _DAY
    if not first["seconds"] and not first["half"]:
        if parts["fraction"].isna().all():
            raise AmbiguousStampsError(
                f"holds times such as {first[0]!r}, which may be hours and minutes, or minutes "
                "and seconds. Write them as hh:mm:ss."
            )
        # A spreadsheet shows a time with a fraction as "59:59.9", and leaves out the hour.
        parts = parts.assign(seconds=parts["minutes"], minutes=parts["hours"], hours="0")
        period = _DAY // 24
    valid = (parts["minutes"].notna() & (parts["before"] == "")).to_numpy()
    times = _nanoseconds(parts)[valid]
    stamps = np.full(len(parts), np.timedelta64("NaT", "ns"))
    stamps[valid] = past_midnight(times, period) if times.max() < period else times
    return stamps


def _nanoseconds(parts: pd.DataFrame) -> NDArray[np.int64]:
    """Return the time since midnight, in UTC if a zone is stated. Absent parts count as zero."""

    def number(name: str) -> NDArray[np.int64]:
        return parts[name].to_numpy(object, na_value="0").astype(np.int64)

    hours = number("hours")
    afternoon = parts["half"].isin(["PM", "pm", "Pm"]).to_numpy()
    hours = np.where(parts["half"].notna(), hours % 12 + 12 * afternoon, hours)
    zone = 60 * number("zone_hours") + number("zone_minutes")
    minutes = 60 * hours + number("minutes") + np.where(parts["sign"].isin(["-"]), zone, -zone)
    fraction = ("0." + parts["fraction"].to_numpy(object, na_value="0")).astype(float)
    whole = (60 * minutes + number("seconds")) * _SECOND
    return np.asarray(whole + np.rint(fraction * _SECOND).astype(np.int64))


def _readings_of(dates: Any) -> list[NDArray[Any]]:
    """Parse the dates in each order of day, month and year that explains the most of them."""
    first = next((date for date in dates if is_date(date)), None)
    if first is None:
        return []
    readings = [
        _plain(pd.to_datetime(dates, format=layout, errors="coerce")) for layout in _layouts(first)
    ]
    fewest = min(np.isnat(days).sum() for days in readings)
    return [days for days in readings if np.isnat(days).sum() == fewest]


def _layouts(date: str) -> list[str]:
    numeric = _NUMERIC_DATE.fullmatch(date)
    if numeric is None:
        return ["mixed"]
    if len(numeric["first"]) == 4:
        orders = ["Ymd"]
    elif len(numeric["last"]) == 4:  # Nobody who writes dots puts the month first.
        orders = ["dmY"] if numeric["mark"] == "." else ["dmY", "mdY"]
    else:
        orders = ["dmy", "mdy", "ymd"]
    return [numeric["mark"].join(f"%{part}" for part in order) for order in orders]


def _only_reading(readings: list[NDArray[Any]], example: str) -> NDArray[Any]:
    """Return the one reading that runs forward. Readings with the same steps count as one."""
    steps = [np.diff(stamps[~np.isnat(stamps)]).astype(np.int64) for stamps in readings]
    falls = [np.count_nonzero(own < 0) for own in steps]
    best, *rivals = [i for i, count in enumerate(falls) if count == min(falls)]
    if not all(np.array_equal(steps[best], steps[rival]) for rival in rivals):
        raise AmbiguousStampsError(
            Note(
                "ambiguous dates",
                "holds dates such as {example!r}, in which the order of day and month is "
                "ambiguous. Write them as year-month-day<, or convert them with "
                "pandas.to_datetime and format=|>.",
                example=example,
            )
        )
    return readings[best]
