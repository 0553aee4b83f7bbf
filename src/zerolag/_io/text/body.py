"""The rows of a table as bytes, with the place of every cell."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._io.text.cells import SPACES
from zerolag._io.text.lines import Text

_MINUS = "\N{MINUS SIGN}".encode()
_PIECE_BYTES = 2**21
_PIECE_ROWS = 2000  # A piece has at least so many, as pandas spends time on each of its columns.


class _CellPlaces(NamedTuple):
    data: bytes
    edges: NDArray[np.intp]
    """The place of the character that follows each cell."""
    firsts: NDArray[np.intp]
    """The number of each row's first cell, and then the number of cells."""
    unclosed: NDArray[np.bool_]


class Body:
    """This holds some `lines` of a text in one run. With `trim`, they lose their indents.

    They are worked on in pieces, which bounds the memory that this takes.
    """

    def __init__(self, text: Text, lines: NDArray[np.intp], trim: bool):
        self._sep = text.sep
        self._data, self._bounds = _joined(text, lines, trim)
        self.size = int(self._bounds[-1] - self._bounds[0])
        self.counts = np.empty(len(lines), np.intp)  # The number of cells in each row.
        self.unclosed: int | None = None  # The first row that ends within quotes.
        for rows in self.pieces():
            places = self._cell_places(rows)
            self.counts[rows] = np.diff(places.firsts)
            if places.unclosed.any():
                self.unclosed = rows.start + int(places.unclosed.argmax())
                break

    def pieces(self) -> list[slice]:
        count = len(self.counts)
        step = max(_PIECE_ROWS, count * _PIECE_BYTES // self.size)
        return [slice(start, min(start + step, count)) for start in range(0, count, step)]

    def spelled(self, rows: slice) -> bytes:
        """Return the bytes of some rows, each with its line feed."""
        data = self._data[self._bounds[rows.start] : self._bounds[rows.stop]]
        return data if data.endswith(b"\n") else data + b"\n"

    def cells(self, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> list[bytes]:
        """Return the cell at each row and column as spelled, or empty beyond a row's end."""
        if not len(rows):
            return []
        first = int(rows.min())
        places = self._cell_places(slice(first, int(rows.max()) + 1))
        present = columns < self.counts[rows]
        numbers = np.where(present, places.firsts[rows - first] + columns, 0)
        starts = np.where(numbers > 0, places.edges[numbers - 1] + 1, 0)
        stops = np.where(present, places.edges[numbers], 0)
        data, spans = places.data, zip(starts.tolist(), stops.tolist(), strict=True)
        cells = [data[start:stop] for start, stop in spans]
        is_padded = b" " in data or (self._sep != "\t" and b"\t" in data)
        return [cell.strip() for cell in cells] if is_padded else cells

    def _cell_places(self, rows: slice) -> _CellPlaces:
        data = self.spelled(rows)
        ends = self._bounds[rows.start + 1 : rows.stop + 1] - self._bounds[rows.start] - 1
        edges = _edges(data, self._sep)
        unclosed = np.zeros(1, bool)
        if len(quotes := _quotes(data, self._sep)):
            edges = edges[quotes.searchsorted(edges) % 2 == 0]
            unclosed = quotes.searchsorted(ends) % 2 == 1
        return _CellPlaces(data, edges, np.append(0, _cells_up_to(ends, edges)), unclosed)


def _joined(text: Text, lines: NDArray[np.intp], trim: bool) -> tuple[bytes, NDArray[np.intp]]:
    """Return the rows as bytes, with the offsets at which each begins and the last ends."""
    data, starts, stops = text.lines.data, text.lines.starts[lines], text.lines.stops[lines]
    adjacent = np.array_equal(starts[1:], stops[:-1] + 1)
    indented = trim and text.lines.begin_with(" \t", slice(lines[0], lines[-1] + 1)).any()
    has_minus = not data.isascii() and _MINUS in data
    if adjacent and not indented and not has_minus:
        return data, np.append(starts, stops[-1] + 1)
    rows = [data[start:stop] for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)]
    if indented:
        rows = [row.lstrip() for row in rows]
    if has_minus:
        rows = [row.replace(_MINUS, b"-") for row in rows]
    return b"\n".join(rows), np.cumsum([0, *(len(row) + 1 for row in rows)])


def _cells_up_to(ends: NDArray[np.intp], edges: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return the number of cells up to the end of each row."""
    width = len(edges) // len(ends)
    if width and np.array_equal(edges[width - 1 :: width], ends):  # Most rows are equally long.
        return np.arange(1, len(ends) + 1) * width
    return edges.searchsorted(ends, "right")


def _edges(data: bytes, sep: str) -> NDArray[np.intp]:
    """Return the place of the character that follows each cell, if no cell is quoted."""
    characters = np.frombuffer(data, np.uint8)
    is_edge = characters == ord(sep)
    is_edge |= characters == ord("\n")
    if sep == SPACES:
        is_edge |= characters == ord("\t")
        return np.flatnonzero(is_edge[1:] > is_edge[:-1]) + 1
    return np.flatnonzero(is_edge)


def _quotes(data: bytes, sep: str) -> NDArray[np.intp]:
    """Return the places of the quotes that open and close cells, in turn."""
    if b'"' not in data:
        return np.empty(0, np.intp)
    characters = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(characters == ord('"'))
    before = (" \t" if sep == SPACES else sep).encode() + b"\n"
    if np.isin(characters[quotes[::2] - 1], list(before + b'"')).all():
        return quotes
    # Some stand inside a cell, as for inches, and mean nothing there.
    quoted = re.compile(rb'(?<![^%b]) *"[^"]*(?:""[^"]*)*(?:"|\Z)' % before)
    spans = [(cell.start(), cell.end() - 1) for cell in quoted.finditer(data)]
    return np.array(spans, np.intp).ravel()
