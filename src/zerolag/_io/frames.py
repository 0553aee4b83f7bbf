"""The DataFrame that stands for a file: its labels, clock and `attrs`, whatever the format."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._columns.table import unit_in
from zerolag._io.source import Units
from zerolag._labels import flat
from zerolag._notes import Note, warn
from zerolag._time.clocks import Role
from zerolag._time.dates import parse_stamps
from zerolag._time.names import PERCENT, may_be_time, other_unit_of, role_of, unit_of
from zerolag._time.rates import rate_shown_by
from zerolag._time.timing import usable_rate

AXES = ("X", "Y", "Z")
_LENGTHS = {"mm", "cm", "m"}

_SMALL = 2**22  # A longer file is joined as it is parsed.


def labelled(
    values: pd.DataFrame,
    index: pd.Index,
    labels: Sequence[Hashable],
    units: Sequence[str],
    rate: float | None,
) -> pd.DataFrame:
    """Return `values` with their labels and clock, and with `rate` and `units` in `attrs`."""
    columns = pd.Index(list(labels))
    if columns.nlevels == 2:
        columns.names = ["marker", "axis"]
    if (
        values.size <= _SMALL
    ):  # A copy joins the columns in memory, which every later step gains by.
        values = values.copy()
    table = values.set_axis(columns, axis=1).set_axis(index, axis=0)
    if not rate and index.dtype.kind == "f":
        rate = measured_rate(index.to_numpy())
    if rate:
        table.attrs["rate"] = rate
    if len(set(units)) == 1 and units[0]:
        table.attrs["units"] = units[0]
    elif any(units):
        table.attrs["units"] = Units(
            (flat(k), unit) for k, unit in zip(labels, units, strict=True) if unit
        )
    return table


def time_index(seconds: Any) -> pd.Index:
    index: pd.Index = pd.Index(np.asarray(seconds, dtype=float), name="time")
    return index


def choose(table: str | None, names: Sequence[str]) -> int:
    """Return the position of the table asked for: by default the markers, or else the first."""
    same = {"points": "markers", "trajectories": "markers", "devices": "analogs"}

    def key(name: str) -> str:
        name = name.strip().lower().replace("_", " ")
        return same.get(name, name)

    keys = [key(name) for name in names]
    if table is None:
        return keys.index("markers") if "markers" in keys else 0
    if key(table) not in keys:
        raise ValueError(
            Note(
                "table",
                "got `table={table!r}`, expected {names}",
                table=table,
                names=" or ".join(map(repr, names)),
            )
        )
    return keys.index(key(table))


def parts(label: Hashable) -> tuple[str, str]:
    """Split any column label into a marker and an axis."""
    if isinstance(label, tuple) and len(label) > 1:
        return ":".join(map(str, label[:-1])), str(label[-1])
    if match := re.fullmatch(r"(.+)[ _.:]([xyzXYZ])", str(label)):
        return match[1], match[2]
    return str(label), ""


def units_of(table: pd.DataFrame) -> list[str]:
    """Return each column's unit, or "" where it is not known."""
    attrs = table.attrs
    return [unit_in(attrs, label) or unit_in(attrs, parts(label)[0]) for label in table.columns]


def origins(labels: Iterable[Hashable], old: Iterable[Hashable]) -> list[int | None]:
    """Return where each label stood in `old`, or None if it is new or its count has changed."""
    labels = list(labels)
    was = _places(old)
    now = _places(labels)
    found = {
        position: origin
        for label in now
        if len(now[label]) == len(was[label])
        for position, origin in zip(now[label], was[label], strict=True)
    }
    return [found.get(position) for position in range(len(labels))]


def _places(labels: Iterable[Hashable]) -> dict[Hashable, list[int]]:
    places = defaultdict(list)
    for position, label in enumerate(labels):
        places[label].append(position)
    return places


def timed(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table indexed by seconds, from a clock or from frame numbers and a rate."""
    if table.index.nlevels > 1:
        raise ValueError("this format holds one trial; select one, or write a plain CSV")
    if table.index.dtype.kind not in "fmM":
        table = _indexed_by_clock(table)
    if table.index.name == PERCENT:
        template = (
            "The rows are in percent of a trial, but this format has only times, so they are "
            "written as 0 to 100 s. Write a CSV to keep the name."
        )
        warn(Note("percent", template))
    seconds = _in_seconds(table.index, table.attrs.get("rate"))
    if seconds is None or seconds.hasnans:
        raise ValueError(
            Note(
                "no rate",
                "this format needs a time for every row; <give the table an index in seconds, or "
                "set table.attrs['rate'] in Hz|write a CSV>",
            )
        )
    return table.set_axis(time_index(seconds), axis=0)


def has_times(table: pd.DataFrame) -> bool:
    """Say whether a table of one trial has anything for `timed` to go by."""
    if table.index.name == PERCENT:
        return False
    index = table.index if table.index.dtype.kind in "fmM" else _indexed_by_clock(table).index
    return table.index.nlevels > 1 or _in_seconds(index, table.attrs.get("rate")) is not None


def _indexed_by_clock(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with its first column of times, if it has one, as the index."""
    by_column = isinstance(table.attrs.get("units"), Mapping)  # One unit for all is the signals'.
    for place, label in enumerate(table.columns):
        unit = unit_in(table.attrs, label) if by_column else None
        if not may_be_time(label) or other_unit_of(label, unit):
            continue
        column = table.iloc[:, place]
        times = parse_stamps(column) if column.dtype.kind == "O" else column.array
        if times is not None and (times.dtype.kind in "fmM" or unit_of(label)):
            others = [i for i in range(table.shape[1]) if i != place]
            return table.iloc[:, others].set_axis(pd.Index(times, name=flat(label)), axis=0)
    return table


def _in_seconds(index: pd.Index, rate: float | None) -> pd.Index | None:
    if isinstance(index, pd.DatetimeIndex):
        index = index - index[0]
    if isinstance(index, pd.TimedeltaIndex):
        return index.total_seconds()
    if index.dtype.kind in "fiu" and (tick := unit_of(index.name)):
        return index / (1 / tick)
    if may_be_time(index.name) and other_unit_of(index.name):
        return None
    if index.dtype.kind in "iu" and rate:
        return index / rate
    return index if index.dtype.kind == "f" else None


def rate_of(table: pd.DataFrame) -> float:
    """Return a timed table's rate: the stated one, unless its rows have since been thinned."""
    stated = table.attrs.get("rate")
    measured = measured_rate(table.index.to_numpy(), usable_rate(stated))
    # Times are often rounded to milliseconds, which matters in a short table.
    if stated and (not measured or abs(stated / measured - 1) < 0.002 + stated / 1e3 / len(table)):
        return float(stated)
    if not measured:
        raise ValueError(
            Note(
                "no rate",
                "the times give no sampling rate; <set table.attrs['rate'] in Hz|write a CSV>",
            )
        )
    return measured


def measured_rate(times: NDArray[np.float64], stated: float | None = None) -> float | None:
    """Return the rate that the filters would read from `times`, to a header's seven digits."""
    rate = rate_shown_by(times, stated)
    return rate and float(f"{rate:.7g}")


def signals(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Return the table, or raise if a column holds anything but numbers."""
    for label, dtype in table.dtypes.items():
        if dtype.kind not in "fiub":
            raise ValueError(
                f"a {kind} file holds only numbers, and column {label!r} is {dtype}; "
                "drop it, or write a CSV"
            )
    return table


def markers(table: pd.DataFrame, kind: str) -> tuple[list[str], pd.DataFrame]:
    """Return the markers' names, and the table as their X, Y and Z columns in turn."""
    found: dict[tuple[str, int], dict[str, int]] = {}
    for position, label in enumerate(table.columns):
        name, axis = parts(label)
        if role_of(label) in (Role.FRAME, Role.SUBFRAME):
            continue
        twin = 0
        while axis.upper() in found.setdefault((name, twin), {}):
            twin += 1
        found[name, twin][axis.upper()] = position
    for (name, _), axes in found.items():
        if set(axes) != set(AXES):
            raise ValueError(
                f"a {kind} file needs X, Y and Z of each marker, as ('heel', 'X') or 'heel_X', "
                f"and {name!r} has {list(axes)}; write a MOT or CSV file instead"
            )
    order = [axes[axis] for axes in found.values() for axis in AXES]
    return [name for name, _ in found], signals(table.iloc[:, order], kind)


def length_unit(table: pd.DataFrame) -> str:
    """Return the one unit that a marker file can state."""
    units = set(units_of(table)) - {""}
    if len(units) > 1 and len(units & _LENGTHS) == 1:
        warn(f"The file states one unit for all markers, but they are in {sorted(units)}.")
        units &= _LENGTHS
    if len(units) > 1:
        raise ValueError(f"got markers in {sorted(units)}, expected one unit for all")
    if units:
        return units.pop()
    unit = "mm" if table.abs().max().max() > 50 else "m"
    warn(
        Note(
            "length unit",
            "The markers have no unit, so the file says {unit!r}, going by their size.< Set "
            "table.attrs['units'] to be sure.|>",
            unit=unit,
        )
    )
    return unit
