"""A text file as lines and cells. It stays one run of bytes, so a long file costs no more.

Whatever the file's encoding and line ends, all other code sees UTF-8 with lines that end in LF.
"""

import codecs
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from statistics import median_high
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from zerolag._io.text.cells import (
    SEPARATORS,
    SPACES,
    decimal_mark,
    is_comment,
    is_number,
    is_word,
    separator,
    split,
    unguard,
)
from zerolag._notes import Note, Notes

_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

MAX_HEADER_LINES = 10_000
MAX_COLUMNS = 100_000
MAX_LINES = 100_000_000
MAX_BARE_LINES = 2_000_000  # More lines may lack a digit only if a tenth of all have one.

_SAMPLE_CHARACTERS = 200_000
_PIECE_BYTES = 2**22
_BLANK = ' \t;|,"'
_NUMERAL = re.compile(
    r'[\s"]*[-+\N{MINUS SIGN}]?\.?\d[\d.:/+-]*(?:[eET][\d:.+-]*Z?)?(?:$|[\s;|,"])'
)
_MAX_QUOTED_LINES = _MAX_FOOTER_LINES = 20


class Encoding(NamedTuple):
    """How a file stores its text."""

    name: str = "utf-8"
    newline: bytes = b"\n"

    def encode(self, pieces: Iterable[bytes]) -> Iterable[bytes]:
        """Convert pieces of UTF-8 text to the file's encoding and line endings."""
        if self.newline != b"\n":
            pieces = (piece.replace(b"\n", self.newline) for piece in pieces)
        if self.name.startswith("utf"):
            return pieces if self.name == "utf-8" else _transcode(pieces, self.name)
        whole = list(pieces)
        try:
            return list(_transcode(whole, self.name))
        except UnicodeEncodeError:  # A new name that the file's code page cannot spell.
            return [codecs.BOM_UTF8, *whole]


def decode(content: bytes, name: str | None, notes: Notes) -> tuple[bytes, Encoding]:
    """Return a file's text, and how it was stored. `name` is the user's encoding, if any."""
    name = name or _marked_encoding(content)
    if not name and len(_CONTROL.findall(content[:4096])) > 2 and b"\0" in content[:4096]:
        raise ValueError("the file is binary, but not C3D; export it as CSV, TRC, MOT or C3D")
    if not name and content.isascii():
        data, name = content, "utf-8"
    else:
        text, name = _decode_as(content, name, notes) if name else _decode_unmarked(content, notes)
        data = text.lstrip("\ufeff").replace("\xa0", " ").replace("\u202f", " ").encode()
    newline = b"\n"
    if b"\r" in data:
        newline = b"\r\n" if b"\r\n" in data else b"\n"
        data = _with_line_feeds(data)
    if (zero := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, zero) + 1
        raise ValueError(f"line {line} has zero bytes, as a damaged file does; export it again")
    return data.rstrip(b"\x1a"), Encoding(name, newline)


def _marked_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    for start, name in enumerate(("utf-16-be", "utf-16-le")):
        if content[start:16:2] == bytes(8) and any(content[:16]):
            return name
    return None


def _decode_as(content: bytes, name: str, notes: Notes) -> tuple[str, str]:
    try:
        return content.decode(name), codecs.lookup(name).name
    except LookupError:
        raise ValueError(
            Note("encoding", "got `encoding={name!r}`, expected one such as 'cp1250'", name=name)
        ) from None
    except UnicodeError as error:
        if name == "utf-8":
            return _decode_unmarked(content, notes)
        raise ValueError(f"the text is not valid {name}: {error}") from None


def _decode_unmarked(content: bytes, notes: Notes) -> tuple[str, str]:
    for name in ("utf-8", "cp1252", "latin-1"):  # Latin-1 gives any byte back on writing.
        try:
            text = content.decode(name)
        except UnicodeError:
            continue
        break
    if name != "utf-8" and (strange := re.search(r"[^\x00-\x7f]{3,20}", text)):
        template = (
            "The file's code page is unknown; as Western European it has {text!r}. If that is "
            "wrong, give the encoding, such as 'cp1251' or 'shift_jis'."
        )
        notes.add(Note("code page", template, text=strange[0]))
    return text, name


def _with_line_feeds(data: bytes) -> bytes:
    unix = data.replace(b"\r\n", b"\n")
    if b"\r" in unix:
        return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return unix


def _transcode(pieces: Iterable[bytes], name: str) -> Iterator[bytes]:
    return codecs.iterencode((piece.decode() for piece in pieces), name)


def _check_line_count(data: bytes) -> None:
    """Refuse text whose lines would take far more memory and time than its numbers."""
    count = data.count(b"\n") if len(data) > MAX_BARE_LINES else 0
    if count > MAX_LINES:
        raise ValueError(f"got {count:,} lines, above the limit of {MAX_LINES:,}; split the file")
    if count <= MAX_BARE_LINES:
        return
    zeros = bytes.maketrans(b"123456789", b"0" * 9)
    others = bytes(set(range(256)) - set(b"0123456789\n"))
    starts = range(0, len(data), _PIECE_BYTES)
    pieces = (data[start : start + _PIECE_BYTES].translate(zeros, others) for start in starts)
    enough = min(count // 10, count - MAX_BARE_LINES)
    if not any(found >= enough for found in accumulate(piece.count(b"0\n") for piece in pieces)):
        raise ValueError(
            f"most lines hold no number, and more than the limit of {MAX_BARE_LINES:,}; delete them"
        )


class Lines(Sequence[str]):
    """The lines of UTF-8 text, each decoded when it is asked for."""

    def __init__(self, data: bytes):
        _check_line_count(data)
        self.data = data
        breaks = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
        self.starts = np.append(0, breaks + 1)
        self.stops = np.append(breaks, len(data))
        if b'"' in data:
            self._join_quoted()

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, line: int) -> str: ...
    @overload
    def __getitem__(self, line: slice) -> list[str]: ...
    def __getitem__(self, line: int | slice) -> str | list[str]:
        if isinstance(line, slice):
            return [self[each] for each in range(len(self))[line]]
        return self.data[self.starts[line] : self.stops[line]].decode()

    def beginning(self, line: int) -> str:
        """Return the start of a line, which is enough to tell what it is."""
        start = self.starts[line]
        return self.data[start : min(self.stops[line], start + 400)].decode(errors="ignore")

    def begin_with(self, characters: str, lines: slice) -> NDArray[np.bool_]:
        """Say whether the first character of each of `lines` is one of these."""
        return self._is_among(self.starts[lines], characters)

    def end_with(self, characters: str, lines: slice) -> NDArray[np.bool_]:
        return self._is_among(self.stops[lines] - 1, characters)

    def _is_among(self, places: NDArray[np.intp], characters: str) -> NDArray[np.bool_]:
        wanted = np.zeros(256, bool)
        wanted[list(characters.encode())] = True
        return wanted.take(np.frombuffer(self.data or b"\n", np.uint8).take(places, mode="clip"))

    def _join_quoted(self) -> None:
        """Rejoin cells with line breaks in them. Empty lines stay behind, to keep the numbering."""
        quotes = np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord('"'))
        odd = np.flatnonzero(np.diff(quotes.searchsorted(self.stops), prepend=0) % 2).tolist()
        for first, last in zip(odd[::2], odd[1::2], strict=False):
            opens = re.search(r'(^|[\t;|,]) *"[^"]*$', self[first].replace('""', "q"))
            closes = re.match(r'[^"]*" *($|[\t;|,])', self[last].replace('""', "q"))
            if opens and closes and last - first < _MAX_QUOTED_LINES:
                self.starts[first + 1 : last + 1] = self.stops[last]
                self.stops[first:last] = self.stops[last]


class Text:
    """The lines of a text file, and how they divide into cells."""

    def __init__(
        self,
        content: bytes,
        encoding: str | None = None,
        decimal: str | None = None,
        sep: str | None = None,
    ):
        self.notes = Notes()  # The warnings that `read` gives, and `write` does not give again.
        data, self.encoding = decode(content, encoding, self.notes)
        self.lines = Lines(data)
        unmarked = [line for line in self._some_lines(len(self.lines)) if not is_comment(line)]
        self._has_labels = 2 * sum(map(_begins_with_number, unmarked)) <= len(unmarked)
        self.end = self._above_comments(len(self.lines))  # The line after the last row of data.
        spread = self._spread()
        self.sep = sep or separator(spread, decimal)
        self.sample = self._rows_of_numbers(spread)
        if (end := self._above_footer()) < self.end:
            self.end = end
            self.sample = self._rows_of_numbers(self._spread())
        self.decimal = decimal or decimal_mark(self.sample, self.sep)
        self.decimal_given = decimal is not None

    def shown_decimal(self) -> str | None:
        """Return the decimal mark, unless the data are whole numbers that suit either."""
        has_fractions = any(self.decimal in cell for row in self.sample for cell in row)
        return self.decimal if has_fractions or self.decimal_given or self.sep == "," else None

    def split(self, line: str) -> list[str]:
        return split(line, self.sep)

    def cells(self, line: int, width: int = 0) -> list[str]:
        """Return a line's cells, less the empty ones at its end, but at least `width` of them."""
        cells = self.split(self.lines[line]) if 0 <= line < len(self.lines) else []
        while cells and not cells[-1]:
            cells.pop()
        return [unguard(cell) for cell in cells] + [""] * (width - len(cells))

    def words(self, line: int) -> list[str]:
        """Split a header line at spaces as well as at the separator."""
        return " ".join(self.cells(line)).split()

    def is_empty(self, line: int) -> bool:
        return not self.lines[line].strip(self.sep + ' \t"')

    def is_comment(self, line: str) -> bool:
        """Say whether a line is a comment.

        Where rows begin with labels, "% max" may be one, so numbers after it make a row.
        """
        is_row = self._has_labels and re.search(r'[\t;|,][ "]*[-+.]?\d', line)
        return is_comment(line) and not is_row

    def rows(self, start: int, stop: int) -> NDArray[np.intp]:
        """Return the lines in a range that are neither empty nor comments."""
        lines, part, blank = self.lines, slice(start, stop), self.sep + ' \t"'
        is_row = lines.stops[part] > lines.starts[part]
        may_be_empty = lines.begin_with(blank, part) & lines.end_with(blank, part)
        for row in np.flatnonzero(is_row & may_be_empty).tolist():
            is_row[row] = not self.is_empty(start + row)
        for row in np.flatnonzero(is_row & lines.begin_with("#%/", part)).tolist():
            is_row[row] = not self.is_comment(lines[start + row])
        return start + np.flatnonzero(is_row)

    def find(self, pattern: str, start: int = 0, within: int = MAX_HEADER_LINES) -> int | None:
        """Find the first line that begins with `pattern`, whatever its case and indent."""
        begins = re.compile(rf"[\s\"]*(?:{pattern})", re.IGNORECASE).match
        is_data = self.lines.begin_with("0123456789", slice(start, start + within))
        lines = (start + np.flatnonzero(~is_data)).tolist()
        return next((line for line in lines if begins(self.lines.beginning(line))), None)

    def after(self, line: int) -> int:
        """Return the next line that is not empty, or the end of the file."""
        later = range(line + 1, len(self.lines))
        return next((line for line in later if not self.is_empty(line)), len(self.lines))

    def before(self, line: int) -> int:
        """Return the previous line that is not empty, or -1."""
        return next((line for line in reversed(range(line)) if not self.is_empty(line)), -1)

    def _some_lines(self, end: int) -> list[str]:
        """Return lines that very likely hold data: some from all over, and more from the end."""
        places: Sequence[int] = range(end)
        spread = places[:: end // 30 + 1][10:]
        if spread and not any(self.lines[i].strip(_BLANK) for i in spread[:-1]):
            places = [i for i in places if self.lines[i].strip(_BLANK)]  # A stray cell, far down.
        lines = (self.lines[i] for i in (*places[:: len(places) // 30 + 1][10:], *places[-20:]))
        return [line for line in lines if re.search(r"\d", line)]

    def _spread(self) -> list[str]:
        """Return enough rows to show how the file is laid out."""
        lines = [line for line in self._some_lines(self.end) if not self.is_comment(line)]
        if any(line.count(sep) > MAX_COLUMNS for line in lines for sep in SEPARATORS):
            raise ValueError(f"a line has more than the limit of {MAX_COLUMNS:,} columns")
        stride = min(sum(map(len, lines)) // _SAMPLE_CHARACTERS, len(lines) // 6) + 1
        return lines[::-stride][::-1]

    def _rows_of_numbers(self, lines: list[str]) -> list[list[str]]:
        return [row for row in map(self.split, lines) if any(map(is_number, row))]

    def _above_comments(self, end: int) -> int:
        """Return `end`, moved up past comments and lines that hold nothing."""
        while end and (not (line := self.lines[end - 1]).strip(_BLANK) or self.is_comment(line)):
            end -= 1
        return end

    def _above_footer(self) -> int:
        """Return `end`, moved up past unmarked closing remarks, such as "End of data"."""
        rows = [row for row in self.sample if _begins_with_number(row[0])]
        if len(rows) < 2 or (width := median_high(map(len, rows))) < 2:
            return self.end
        end = self.end
        for _ in range(_MAX_FOOTER_LINES):
            cells = self.split(self.lines[end - 1]) if end else []
            if cells and _begins_with_number(cells[0]):
                return end
            if not cells or not self._is_remark(cells, width):
                break
            end = self._above_comments(end - 1)
        return self.end

    def _is_remark(self, cells: list[str], width: int) -> bool:
        """Say whether a line is unlike a row of this `width`, even a damaged one."""
        numbers = sum(map(is_number, cells))
        has_room = self.sep == SPACES or len(list(filter(None, cells))) < width
        is_other_shape = len(cells) != width or not numbers or cells[0].endswith(":")
        return is_word(cells[0]) and has_room and is_other_shape and 2 * numbers <= width


def _begins_with_number(line: str) -> bool:
    """Say whether a line or a cell begins with a number, a date or a time, and not a label."""
    return _NUMERAL.match(line) is not None
