"""A table in a text file, read and put back. A format subclasses it to explain its header."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._io.frames import labelled, origins, parts, rate_of, time_index, timed, units_of
from zerolag._io.text.cells import SPACES, is_comment, is_formula, join
from zerolag._io.text.parsing import ParsedLines
from zerolag._io.text.preamble import restate
from zerolag._io.text.rendering import Original, Style, as_lines, render
from zerolag._labels import flat


class Placed(NamedTuple):
    """A table as the columns of a file, the hidden ones first."""

    columns: list[Any]
    origins: list[int | None]
    """These are the columns' positions in the source."""
    rows: NDArray[np.intp] | None
    """These are the rows' positions in the source, or None if any row is new."""
    rate: float | None


class TextTable(ParsedLines):
    """A table in a text file: a preamble, rows that name the columns, and rows of data.

    A subclass calls `load`, then says what the columns are.
    """

    rate_key = count_key = ""  # What precedes the rate and the row count in the preamble.
    renumbers = True  # Whether thinned rows get new frame numbers.

    top: int  # The first line that names columns.
    mark = ""  # What precedes the names, if they stand in a comment.
    labels: list[Hashable | None]  # For each of the file's columns; None keeps it out of sight.
    units: Sequence[str] = ()
    kinds: Mapping[int, str] = MappingProxyType({})  # By column, where the format says.
    rate: float | None = None
    frame: int | None = None  # This is the hidden column of frame numbers.
    time: int | None = None  # This is the hidden column of times.
    per_second = 1.0  # So many units of that column make a second.
    others: Sequence[str] = ()  # The names of the file's other tables.
    in_seconds = True  # False where that unit is only assumed.

    def index(self) -> pd.Index:
        if self.time is not None:
            return time_index(self.clock(self.time) / self.per_second)
        if self.rate:
            return time_index(np.arange(len(self.values)) / self.rate)
        return pd.RangeIndex(len(self.values))

    def shown(self) -> list[int]:
        return [column for column, label in enumerate(self.labels) if label is not None]

    def hidden(self) -> list[int]:
        """List the hidden columns that hold something: frame numbers, times or timecodes."""
        hidden = [column for column, label in enumerate(self.labels) if label is None]
        return [column for column in hidden if self.values[column].notna().any()]

    def table(self) -> pd.DataFrame:
        if not (shown := self.shown()):
            raise ValueError("there are no columns besides the clock")
        index = self.index()
        values = self.values[shown].iloc[: len(index)]
        labels = [self.labels[column] for column in shown]
        table = labelled(values, index, labels, self._shown_units(), self.rate)
        if self.kinds:
            table.attrs["kinds"] = {flat(self.labels[i]): kind for i, kind in self.kinds.items()}
        if self.in_seconds and index.dtype.kind == "f":
            table.attrs["time_unit"] = "s"
        return table

    def blank(self, position: list[int], others: Sequence[int] = (), unseen: float = 0) -> None:
        """Make a gap wherever all of a position is `unseen`, the exporter's value for a gap."""
        rows = np.logical_and.reduce([self.values[i].to_numpy() == unseen for i in position])
        if rows.any():
            for column in (*position, *others):
                self.values[column] = self.values[column].mask(rows)

    def check_markers_whole(self) -> None:
        """Refuse a short row that ends within a marker: all after the lost cell has moved up."""
        counts = self.body.counts
        short = np.flatnonzero(counts < max(np.median(counts), len(self.labels)))
        if not len(short):
            return
        filled = self.values.notna().to_numpy()
        axes = [parts(label)[1].upper() for label in self.labels]
        goes_on = np.append(np.isin(axes, ["Y", "Z"]) & filled.any(axis=0), False)
        lengths = filled.shape[1] - filled[short, ::-1].argmax(axis=1)
        if (broken := goes_on[lengths]).any():
            first = int(broken.argmax())
            marker = parts(self.labels[lengths[first]])[0]
            raise self.error(
                int(short[first]),
                f"ends within {marker!r}, so it has lost a cell and its values may stand under "
                "the wrong markers; complete or delete that line",
            )

    def heading(self, table: pd.DataFrame, columns: list[int | None]) -> list[list[str]]:
        """Return the rows that name `table`'s columns, which stood at `columns` in the file."""
        raise NotImplementedError

    def preamble(self, table: pd.DataFrame, rate: float | None) -> list[str]:
        """Return the lines above the heading, with a new rate and row count put right."""
        lines = self.text.lines[: self.top]
        if len(table) != len(self.values):
            lines = restate(lines, self.count_key, len(table))
        return lines if rate == self.rate else restate(lines, self.rate_key, rate)

    def stamps(self, table: pd.DataFrame, rate: float | None) -> dict[int | None, Any]:
        """Return values for the hidden columns, for rows that the file does not have."""
        return {self.frame: np.arange(len(table)) + 1, self.time: table.index * self.per_second}

    def heading_holds(self, table: pd.DataFrame, rate: float | None) -> bool:
        """Say whether the file's heading is still true of `table`, and safe in a spreadsheet."""
        labels = [self.labels[column] for column in self.shown()]
        same = list(table.columns) == labels and units_of(table) == self._shown_units()
        return same and not any(is_formula(flat(label)) for label in labels)

    def place(self, table: pd.DataFrame) -> Placed:
        """Return `table` with the frame numbers and times that go with its rows."""
        hidden, rows = self.hidden(), self._rows_of(table.index)
        is_stretch = rows is not None and (len(rows) == 1 or np.median(np.diff(rows)) == 1)
        rate = rate_of(table) if self.rate and not is_stretch else self.rate
        if rows is not None and (is_stretch or not self.renumbers):
            clocks = [self.values[column].iloc[rows] for column in hidden]
        else:
            stamps = self.stamps(table, rate)
            clocks = [stamps.get(column, np.full(len(table), np.nan)) for column in hidden]
        bare = table.copy(deep=False)
        bare.attrs = {}  # pandas would copy them for each column.
        columns = [*clocks, *(column for _, column in bare.items())]
        return Placed(columns, [*hidden, *origins(table.columns, self.labels)], rows, rate)

    def render(self, placed: Placed, style: Style) -> Iterator[bytes]:
        """Return the rows as text. An unchanged value keeps the file's spelling."""
        if placed.rows is None:
            return render(placed.columns, style)
        original = Original(self.body, self.values, placed.rows, placed.origins)
        return render(placed.columns, style, original)

    def rewrite(self, table: pd.DataFrame) -> Iterable[bytes]:
        """Return the file's content, with `table` in place of this one."""
        if self.index().dtype.kind == "f":
            table = timed(table)
        placed = self.place(table)
        if self.heading_holds(table, placed.rate):
            heading = self.text.lines[self.top : self.start]
            placed = self._in_file_order(placed, len(table))
        else:
            names = self.heading(table, origins(table.columns, self.labels))
            mark = self.mark if table.columns.nlevels == 1 else ""  # Groups would not read back.
            heading = [mark + join(row, self.text.sep) for row in names]
        return self.assemble([*self.preamble(table, placed.rate), *heading], placed)

    def assemble(self, header: list[str], placed: Placed) -> Iterable[bytes]:
        """Encode a header, the rows and all that follows them, in the file's own style."""
        text = self.text
        gap = "NaN" if text.sep == SPACES else ""
        rows = self.render(placed, Style(text.sep, text.decimal, gap))
        return text.encoding.encode(chain([as_lines(header)], rows, self._rest()))

    def skipped(self) -> list[int]:
        """Return the empty lines and comments among the rows."""
        if self.stop - self.start == len(self.lines):
            return []
        return list(np.setdiff1d(np.arange(self.start, self.stop), self.lines).tolist())

    def _rest(self) -> Iterator[bytes]:
        lines = self.text.lines
        yield as_lines(filter(is_comment, (lines[line] for line in self.skipped())))
        yield lines.data[lines.stops[self.stop - 1] + 1 :]

    def _shown_units(self) -> list[str]:
        return [self.units[column] if self.units else "" for column in self.shown()]

    def _in_file_order(self, placed: Placed, count: int) -> Placed:
        by_origin = dict(zip(placed.origins, placed.columns, strict=True))
        order: list[int | None] = list(range(len(self.labels)))
        blank = np.full(count, np.nan)
        return placed._replace(columns=[by_origin.get(i, blank) for i in order], origins=order)

    def _rows_of(self, index: pd.Index) -> NDArray[np.intp] | None:
        """Return which of the file's rows `index` holds, or None if it has others."""
        own = self.index()
        if own.equals(index):
            return np.arange(len(own))
        if own.is_unique:
            rows = own.get_indexer(index)
        else:  # Repeated stamps cannot be looked up, but a stretch of them can be found.
            starts = np.flatnonzero(own == index[0])[:100]
            found = (start for start in starts if own[start : start + len(index)].equals(index))
            rows = next(found, -1) + np.arange(len(index))
        return None if rows.min() < 0 else rows
