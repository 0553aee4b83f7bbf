"""A table as bare CSV or TSV: names and values, and no other header."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import pandas as pd

from zerolag._io.frames import parts
from zerolag._io.text.cells import SPACES, join
from zerolag._io.text.rendering import Style, as_lines, render


def write_plain(table: pd.DataFrame, sep: str) -> Iterable[bytes]:
    """Encode a table as one row of names (two, for markers and axes), then index and values."""
    index = _index_columns(table.index)
    labels = [*(level.name for level in index), *table.columns]
    is_numbered = labels == list(range(len(labels)))  # Such names would read as a first sample.
    heading = [] if is_numbered else [join(row, sep) for row in rows_of_names(labels)]
    gap = "NaN" if not index or sep == SPACES else ""
    rows = render([*index, *(column for _, column in table.items())], Style(sep, gap=gap))
    return chain([as_lines(heading)], rows)


def _index_columns(index: pd.Index) -> list[pd.Index]:
    """Return the levels of an index, each with a name, or none if it only counts the rows."""
    if not any(index.names) and index.dtype.kind != "f" and index.equals(pd.RangeIndex(len(index))):
        return []
    levels = []
    for number in range(index.nlevels):
        level = index.get_level_values(number)
        if isinstance(level, pd.TimedeltaIndex):
            level = level.total_seconds()
        default = {"f": "time", "M": "time", "i": "frame"}.get(level.dtype.kind, "index")
        levels.append(level.rename(default) if level.name is None else level)
    return levels


def rows_of_names(labels: list[Any]) -> list[list[str]]:
    if not any(isinstance(label, tuple) for label in labels):
        return [[str(label) for label in labels]]
    pairs = [parts(label) if isinstance(label, tuple) else (str(label), "") for label in labels]
    return [list(row) for row in zip(*pairs, strict=True)]
