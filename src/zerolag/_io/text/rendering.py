"""A table's values as delimited rows, a piece at a time.

A number gets the fewest digits that read back as the same number. orjson spells a whole block of
them at once, with `null` for NaN. So every other kind of cell goes in as NaN, which makes the block
a template with a place for it.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import orjson
import pandas as pd
from numpy.typing import NDArray

from zerolag._io.text.body import Body
from zerolag._io.text.cells import quote

_CELLS_AT_ONCE = 2**17


class Style(NamedTuple):
    sep: str
    decimal: str = "."
    gap: str = ""
    empty: str = ""
    """What stands for a cell that the source left empty."""


class Original(NamedTuple):
    """Where a table's cells stood in a file. One that still has its value keeps its spelling."""

    body: Body
    values: pd.DataFrame
    rows: NDArray[np.intp]
    columns: Sequence[int | None]


class _Column(NamedTuple):
    values: NDArray[Any]
    old: NDArray[Any] | None
    """All the values of its column in the file, if the two can be compared."""


def as_lines(lines: Iterable[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode()


def render(
    columns: Iterable[Any], style: Style, original: Original | None = None
) -> Iterator[bytes]:
    """Yield the rows of these columns as text, in pieces of whole lines."""
    arrays = [_as_array(column) for column in columns]
    olds = _old_columns(arrays, original) if original else [None] * len(arrays)
    paired = [_Column(*pair) for pair in zip(arrays, olds, strict=True)]
    step = max(_CELLS_AT_ONCE // len(arrays), 64)
    for start in range(0, len(arrays[0]), step):
        yield _render_rows(paired, slice(start, start + step), style, original)


def _as_array(column: Any) -> NDArray[Any]:
    """Return a column as NumPy's numbers or booleans, or else as objects."""
    dtype = column.dtype
    if dtype.kind == "f":
        precision = np.float32 if getattr(dtype, "itemsize", 8) <= 4 else np.float64
        if isinstance(dtype, np.dtype):
            return np.asarray(column, precision)
        return np.asarray(column.to_numpy(precision, na_value=np.nan))
    if dtype.kind in "iub" and isinstance(dtype, np.dtype):
        return np.asarray(column, dtype.newbyteorder("="))
    return pd.Series(column).astype(object).to_numpy()


def _old_columns(arrays: list[NDArray[Any]], original: Original) -> list[NDArray[Any] | None]:
    in_file = [column for _, column in original.values.items()]
    olds: list[NDArray[Any] | None] = []
    for values, origin in zip(arrays, original.columns, strict=True):
        old = None if origin is None else in_file[origin]
        kinds = "b" if values.dtype.kind == "b" else "fiu"
        if old is not None and old.dtype.kind in kinds and values.dtype.kind in kinds:
            olds.append(old.to_numpy())
        else:
            olds.append(None)
    return olds


def _render_rows(
    columns: list[_Column], part: slice, style: Style, original: Original | None
) -> bytes:
    shape = (len(columns[0].values[part]), len(columns))
    numbers = np.full(shape, np.nan)
    cells = np.empty(shape, object)
    kept = np.zeros(shape, bool)
    in_bulk = np.zeros(len(columns), bool)
    for place, column in enumerate(columns):
        values = column.values[part]
        if original and column.old is not None:
            old = column.old[original.rows[part]]
            kept[:, place] = (values == old) | ((values != values) & (old != old))
        if values.dtype == np.float64 and style.sep != style.decimal:
            numbers[:, place] = values
            in_bulk[place] = True
        else:
            changed = ~kept[:, place]
            cells[changed, place] = _spell(values[changed], style)

    if not (is_finite := np.isfinite(numbers))[:, in_bulk].all():
        unspelled = ~is_finite & in_bulk & ~kept
        cells[unspelled] = _spell_not_finite(numbers[unspelled], style)
    if original:
        rows, places = np.divmod(np.flatnonzero(kept), len(columns))
        cells[rows, places] = _copy(original, original.rows[part][rows], places, style)
    given = kept | ~is_finite
    numbers[given] = np.nan
    _mark_empty_rows(cells, given)
    return _template(numbers, style) % tuple(cells[given].tolist())


def _template(numbers: NDArray[np.float64], style: Style) -> bytes:
    rows = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY).replace(b"],[", b"\n")
    # "null" becomes "%b", and the outer brackets a last line feed.
    table = bytes.maketrans(b",.nu]", f"{style.sep}{style.decimal}%b\n".encode())
    return rows[:-1].translate(table, delete=b"l[")


def _copy(
    original: Original, rows: NDArray[np.intp], places: NDArray[np.intp], style: Style
) -> NDArray[Any]:
    origins = np.array([origin or 0 for origin in original.columns])
    cells = original.body.cells(rows, origins[places])
    if empty := style.empty.encode():
        cells = [cell or empty for cell in cells]
    return _objects(cells)


def _spell(values: NDArray[Any], style: Style) -> NDArray[Any]:
    """Return the text of each cell of a column."""
    if not len(values) or values.dtype.kind not in "fiu":
        return _objects([_spell_object(value, style).encode() for value in values.tolist()])
    spelled = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")
    if values.dtype.kind == "f" and style.decimal != ".":
        pattern = b'"%b"' if style.sep == style.decimal else b"%b"
        spelled = [pattern % cell.replace(b".", style.decimal.encode()) for cell in spelled]
    cells = _objects(spelled)
    not_finite = ~np.isfinite(values)
    cells[not_finite] = _spell_not_finite(values[not_finite], style)
    return cells


def _spell_not_finite(values: NDArray[Any], style: Style) -> NDArray[Any]:
    spellings = _objects([style.gap.encode(), b"inf", b"-inf"])
    return spellings.take((values > 0) + 2 * (values < 0))


def _spell_object(value: Any, style: Style) -> str:
    if not isinstance(value, str) and pd.isna(value) is True:
        return style.empty or quote("", style.sep)
    return quote(str(value), style.sep)


def _mark_empty_rows(cells: NDArray[Any], given: NDArray[np.bool_]) -> None:
    """Put NaN in a row of nothing but gaps, so that it does not look like an empty line."""
    rows = np.flatnonzero(given.all(axis=1))
    rows = rows[~cells[rows, 0].astype(bool)]
    cells[rows[~cells[rows].astype(bool).any(axis=1)], 0] = b"NaN"


def _objects(cells: list[bytes]) -> NDArray[Any]:
    return np.fromiter(cells, object, len(cells))
