"""Writing as OpenSim needs it: with tabs and decimal points, even where the source had neither."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import pandas as pd

from zerolag._io.text.lines import Encoding
from zerolag._io.text.rendering import Style, as_lines
from zerolag._io.text.table import Placed, TextTable

STYLE = Style("\t", gap="NaN")

_DECIMAL_POINTS = bytes.maketrans(b",", b".")


def as_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with 0 and 1 for booleans, and floats for integers with gaps."""
    table = table.copy(deep=False)
    for place, dtype in enumerate(table.dtypes):
        column: Any = table.iloc[:, place] if dtype.kind != "f" else None
        if column is not None and (dtype.kind == "b" or column.hasnans):
            table.isetitem(place, column.astype(float if column.hasnans else int))
    return table


def checked(names: list[str]) -> list[str]:
    for name in names:
        if not name.strip() or re.search(r"[\t\r\n]", name):
            raise ValueError(f"got the name {name!r}, expected text without tabs or line breaks")
    return names


def rows_of(source: TextTable, placed: Placed, style: Style) -> Iterator[bytes]:
    """Return the rows as text, keeping the source's spelling as far as OpenSim can read it."""
    rows = source.render(placed, style)
    if source.text.decimal == "." and b'"' not in source.text.lines.data:
        return rows
    return (piece.translate(_DECIMAL_POINTS, delete=b'"') for piece in rows)


def encode(header: list[str], rows: Iterable[bytes], source: TextTable | None) -> Iterable[bytes]:
    encoding = Encoding(newline=source.text.encoding.newline) if source else Encoding()
    return encoding.encode(chain([as_lines(header)], rows))
