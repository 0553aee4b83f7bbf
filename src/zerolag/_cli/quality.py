"""What became of each column: the rows of `--report`, and which most need a look."""

from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from zerolag._arrays import Floats
from zerolag._cli.filtering import Result
from zerolag._columns.siblings import find_siblings
from zerolag._columns.table import unit_in
from zerolag._io.disk import replace_file
from zerolag._io.formats.bare import write_plain
from zerolag._labels import flat

_HEADING = b"file,table,column,kind,reason,"


class Concern(NamedTuple):
    """How far a column is from a clean recording, in shares that have no unit."""

    position: int
    missing: float
    masked: float
    removed: float
    """The RMS that the filter removed, as a share of the column's spread."""

    @property
    def total(self) -> float:
        return self.missing + self.masked + self.removed


def concerns_of(result: Result) -> list[Concern]:
    """Rank the columns that were worked on, from the one that most needs a look."""
    if result.report is None:
        return []
    missing, masked, removed = (
        result.report[name].to_numpy(float)[result.worked]
        for name in ("missing", "masked", "removed")
    )
    spreads = _spreads(result)
    # A high-pass is meant to remove the level, however large that is.
    counts = (spreads > 0) & np.isfinite(removed) & result.filter._keeps_level
    shares = np.divide(removed, spreads, out=np.zeros(len(removed)), where=counts)
    rows = len(result.raw)
    concerns = map(Concern, result.worked, missing / rows, masked / rows, np.minimum(shares, 1))
    return sorted(concerns, key=lambda concern: -concern.total)


def _spreads(result: Result) -> Floats:
    """Return each column's standard deviation, or the mean of those in its unit if that is more.

    A point that stands still holds only noise, and by its own spread would always rank first.
    """
    table, labels = result.masked, tuple(result.masked.columns)
    values = np.ma.masked_invalid(table.iloc[:, result.worked].to_numpy(float, na_value=np.nan))
    with np.errstate(over="ignore", invalid="ignore"):
        spreads: Floats = values.std(axis=0).filled(0)
    points = find_siblings(labels, None).points
    tracked = {i for point in points if point.tracked is not False for i in point.coordinates}
    alike: dict[Hashable, list[int]] = {}
    for number, i in enumerate(result.worked):
        unit = unit_in(table.attrs, labels[i]) or (None if i in tracked else i)
        alike.setdefault(unit, []).append(number)
    for numbers in alike.values():
        spreads[numbers] = np.maximum(spreads[numbers], spreads[numbers].mean())
    return spreads


def rows_of(path: Path, result: Result) -> pd.DataFrame | None:
    """Return a table's part of `--report`, or None if nothing was done to it."""
    if result.report is None:
        return None
    names = {
        "file": str(path).encode(errors="backslashreplace").decode(),
        "table": result.name,
        "column": [flat(label) for label in result.report.index],
    }
    rows = pd.concat([pd.DataFrame(names), result.report.reset_index(drop=True)], axis=1)
    cutoffs = getattr(result.filter, "cutoff_", np.nan)
    if isinstance(cutoffs, tuple):
        cutoffs = " ".join(f"{edge:.10g}" for edge in cutoffs)
    return rows.assign(rate=result.filter.fs_, cutoff=cutoffs)


def write_report(path: Path, parts: list[pd.DataFrame]) -> None:
    """Write the rows atomically, and so that a spreadsheet runs no name as a formula."""
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, write_plain(pd.concat(parts, ignore_index=True), ","))


def is_report(path: Path) -> bool:
    """Say whether a file was written by `--report`."""
    with suppress(OSError, ValueError):
        if path.suffix.lower() == ".csv" and path.is_file():
            with path.open("rb") as file:
                return _HEADING in file.read(len(_HEADING) + 3)  # Excel adds a byte order mark.
    return False
