"""The one parser of delimited rows: pandas', with checks for what it would let pass."""

import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._io.text.body import Body
from zerolag._io.text.cells import (
    DASHES,
    MISSING,
    NUMBER,
    SPACES,
    is_gap,
    is_number,
    is_word,
    unguard,
)
from zerolag._io.text.lines import MAX_COLUMNS, Text

# Before 3.1, pandas' default parser could be a last digit out.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_CUT_OFF = "the file may have been cut off; complete or delete that line"

# A number, perhaps with something stuck to it: "1.5 mm", "(0.25)", "1,234.5", "12 %".
_LIKE_A_NUMBER = re.compile(
    rf"{NUMBER}|[-+]?(?i:inf(?:inity)?)"
    r"|(?!\d\d?\.\d\d?\.(?:\d\d){1,2}$)"  # But not a date, such as "31.05.2024".
    r"[-+(<>~$]?\d[\d.,' ]*(?:[.,]\d+ ?[^\d\s:]{0,8}| [^\d\s]{1,8}|%)"
)
_SUMMARY = re.compile(r"(?i)(totals?|sum|mean|average|avg|sd|std|min|max):?")

_MOST_INSERTED = 50  # pandas slows down, and warns, when a table is built column by column.


class ParsedLines:
    """A run of data lines in a text file, as `values` with a column for each cell."""

    ragged = False  # Whether the exporter leaves out empty cells at the end of a row.
    ends_in_notes = False  # Whether every row may leave out the last cell.
    holds_text = True  # Whether a column may be one of text.

    text: Text

    def load(self, start: int, stop: int | None = None, width: int = 0, trim: bool = False) -> None:
        """Parse the rows into `values`. They have `width` cells, after any indent if `trim`."""
        self.lines = self.text.rows(start, self.text.end if stop is None else stop)
        if not len(self.lines):
            raise ValueError("there are no rows of data below the header")
        self.start = int(self.lines[0])
        self.stop = int(self.lines[-1]) + 1
        self.body = Body(self.text, self.lines, trim)
        if self.body.unclosed is not None:
            raise self.error(self.body.unclosed, "opens a quote that it does not close")
        self._span = max(width, int(self.body.counts.max()))
        width = width or self._span
        self._check_shape()
        self.values = self._parse(na_values=MISSING | DASHES, **_EXACT)
        self._check_words(width)
        self._check_long_rows(width)
        self._check_short_rows(width)
        self._check_last_number()
        if width < self._span:
            self.values = self.values.iloc[:, :width]

    def error(self, row: int, problem: str) -> ValueError:
        return ValueError(f"line {self.lines[row] + 1} {problem}")

    def clock(self, column: int, cells: pd.Series | None = None) -> NDArray[np.float64]:
        """Return a column of times or frame numbers, or `cells` in its place, if none is a gap."""
        cells = self.values[column] if cells is None else cells
        values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float)
        if not (known := np.isfinite(values)).all():
            problem = f"has no time or frame number in column {column + 1}; correct or delete it"
            raise self.error(int(known.argmin()), problem)
        return values

    def may_be_cut_off(self) -> bool:
        """Say whether a short last row may be what is left of a longer one."""
        return True

    def _parse(self, columns: list[int] | None = None, **options: Any) -> pd.DataFrame:
        """Parse the given columns, or else all of them."""
        pieces = (self._parse_piece(rows, columns, options) for rows in self.body.pieces())
        return stacked(pieces, len(self.lines))

    def _parse_piece(
        self, rows: slice, columns: list[int] | None, options: dict[str, Any]
    ) -> pd.DataFrame:
        # pandas chooses among the columns only if some row has a cell for each.
        is_full = self.body.counts[rows].max() == self._span
        values: pd.DataFrame = pd.read_csv(
            io.BytesIO(self.body.spelled(rows)),
            usecols=columns if is_full else None,
            sep=r"\s+" if self.text.sep == SPACES else self.text.sep,
            decimal=self.text.decimal,
            names=range(self._span),
            index_col=False,
            skipinitialspace=True,
            keep_default_na=False,
            low_memory=False,
            **options,
        )
        if len(values) != rows.stop - rows.start:
            raise self.error(rows.start, "or a later one has quotes that do not pair up")
        # A copy joins the columns into one array, which makes every later step quicker.
        return values.copy() if columns is None else values[columns]

    def _check_shape(self) -> None:
        body, span = self.body, self._span
        if span > MAX_COLUMNS:
            raise ValueError(f"got {span:,} columns, above the limit of {MAX_COLUMNS:,}")
        if span * len(self.lines) > 100 * body.size + 1e6:  # Before every row is padded.
            raise self.error(int(body.counts.argmin()), f"has far fewer than {span} cells")

    def _check_words(self, width: int) -> None:
        columns = [i for i, dtype in enumerate(self.values.dtypes) if dtype.kind not in "fiub"]
        if not columns:
            return
        mark = self.text.decimal
        spelled = self._parse(columns, dtype=object, na_filter=False)
        for column in columns:
            cells = Spelled(spelled[column], mark)
            if (row := cells.first_word()) is None:
                self.values[column] = cells.numbers()
                continue
            if column < width and (cells.is_meant_as_numbers() or not self.holds_text):
                raise self.error(
                    row,
                    f"has {cells[row]!r} in column {column + 1}, expected a number such as "
                    f"1{mark}5; correct it, or leave the cell empty for a gap",
                )
            if cells.ends_in_summary():
                raise self.error(-1, f"is a summary ({cells[-1]!r}), not a sample; delete it")
            self.values[column] = cells.texts()

    def _check_long_rows(self, width: int) -> None:
        if width < self.values.shape[1]:
            long = self.values.iloc[:, width:].notna().to_numpy().any(axis=1)
            if long.any():
                raise self.error(int(long.argmax()), f"has more than the {width} cells expected")

    def _check_short_rows(self, width: int) -> None:
        counts = self.body.counts
        if counts.min() >= width:
            return
        needed = self._cells_needed(width)
        short = counts < needed
        ragged = self.ragged and self.text.sep != SPACES
        stands_out = not short[:-1].any() or (self._unended() and counts[-1] < counts[-2])
        if short[-1] and stands_out and self.may_be_cut_off():
            raise self.error(-1, f"has {counts[-1]} cells, expected {needed}: {_CUT_OFF}")
        if counts.max() < width - self.ends_in_notes and not ragged:
            raise self.error(
                0,
                f"has {counts[0]} cells, but the header names {width} columns; delete the names "
                "that have no column",
            )
        if short.any() and not ragged:
            row = int(short.argmax())
            raise self.error(row, f"has {counts[row]} cells, expected {needed}; complete it")

    def _cells_needed(self, width: int) -> int:
        """Count the cells that a row must have. Notes at its end may be left out, not numbers."""
        for column in reversed(range(width)):
            values = self.values[column]
            if values.dtype.kind in "fiu" and values.notna().any():
                return column + 1
        return 0

    def _check_last_number(self) -> None:
        """Refuse a file that is cut off within its last number.

        That shows only where the other numbers have a fixed length.
        """
        if not self._unended() or len(self.lines) <= 10:
            return
        rows = np.arange(len(self.lines))[-50:]
        cells = self.body.cells(rows, self.body.counts[rows] - 1)
        *others, last = (cell.decode().strip('"') for cell in cells)
        decimals = {len(cell.partition(self.text.decimal)[2]) for cell in others}
        fewer = len(last.partition(self.text.decimal)[2]) < min(decimals)
        padded = any(cell.endswith("0") for cell in others)
        if last and len(decimals) == 1 and fewer and padded and not is_word(others[0]):
            raise self.error(-1, f"ends in {last!r}, short of its decimals: {_CUT_OFF}")

    def _unended(self) -> bool:
        """Say whether the file ends within the last row, with no line break."""
        return self.stop == len(self.text.lines)


class Spelled:
    """This sorts a column's cells into numbers, gaps and words, judging each spelling once."""

    def __init__(self, cells: pd.Series, decimal: str):
        self._codes, distinct = pd.factorize(cells.to_numpy(object, na_value=""))
        self._cells = [cell.strip() for cell in distinct.tolist()]
        self._given = np.array([not is_gap(cell) for cell in self._cells])
        self._like_numbers = np.array([*map(bool, map(_LIKE_A_NUMBER.fullmatch, self._cells))])
        self._numbers = np.full(len(distinct), np.nan)
        other_mark = ".,".strip(decimal)
        for code in np.flatnonzero(self._like_numbers).tolist():
            cell = self._cells[code]
            if is_number(cell) and other_mark not in cell:
                self._numbers[code] = float(cell.replace(decimal, "."))

    def __getitem__(self, row: int) -> str:
        return str(self._cells[self._codes[row]])

    def first_word(self) -> int | None:
        """Return the first row that holds neither a number nor a gap."""
        words = (self._given & np.isnan(self._numbers))[self._codes]
        return int(words.argmax()) if words.any() else None

    def is_meant_as_numbers(self) -> bool:
        mostly = 2 * self._like_numbers[self._codes].sum() >= self._given[self._codes].sum()
        finite = self._numbers[np.isfinite(self._numbers)]
        return bool(mostly or np.count_nonzero(finite % 1) > 2)

    def ends_in_summary(self) -> bool:
        is_single = np.count_nonzero(self._codes == self._codes[-1]) == 1
        return bool(is_single and _SUMMARY.fullmatch(self[-1]))

    def numbers(self) -> NDArray[np.float64]:
        return self._numbers[self._codes]

    def texts(self) -> NDArray[Any]:
        return np.array([unguard(cell) or np.nan for cell in self._cells], object)[self._codes]


def stacked(pieces: Iterator[pd.DataFrame], count: int) -> pd.DataFrame:
    """Concatenate pieces that have `count` rows in all, freeing each once it is copied."""
    first = next(pieces)
    if len(first) == count:
        return first
    floats = first.columns[first.dtypes == np.float64]
    others = first.columns.difference(floats, sort=False)
    if floats.empty or len(others) > _MOST_INSERTED:
        return pd.concat([first, *pieces], ignore_index=True)

    block = np.empty((count, len(floats)), order="F")
    rests: list[pd.DataFrame] = []
    done = 0
    for piece in chain([first], pieces):
        numbers = piece[floats]
        if any(dtype.kind not in "fi" for dtype in numbers.dtypes):  # A word, far down a column.
            above = _joined(pd.DataFrame(block[:done], columns=floats), rests, first.columns)
            return pd.concat([above, piece, *pieces], ignore_index=True)
        block[done : done + len(piece)] = numbers.to_numpy(np.float64)
        rests.append(piece[others].copy())
        done += len(piece)
    return _joined(pd.DataFrame(block, columns=floats, copy=False), rests, first.columns)


def _joined(floats: pd.DataFrame, rests: list[pd.DataFrame], order: pd.Index) -> pd.DataFrame:
    for label, column in pd.concat(rests, ignore_index=True).items():
        floats.insert(list(order).index(label), label, column)
    return floats
