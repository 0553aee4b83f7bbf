"""Where the data begin in delimited text of no known make, and what the lines above them mean."""

import re
from collections import Counter
from functools import cache
from itertools import pairwise, zip_longest
from statistics import mode
from typing import Any, NamedTuple

import numpy as np

from zerolag._io.text import loggers
from zerolag._io.text.cells import DASHES, SPACES, fill, is_gap, is_number, is_word, split, unguard
from zerolag._io.text.lines import MAX_HEADER_LINES, Text
from zerolag._io.text.preamble import stated_rate
from zerolag._notes import Note
from zerolag._time.clocks import Role
from zerolag._time.names import may_be_time, role_of, unit_of

_DECORATION = re.compile(r'[\s\-=_*+|,;#"]*[-=_*]{3}[\s\-=_*+|,;"]*|"?sep=.*', re.DOTALL)
_COMMENT = ("# ", "% ", "//", "##", "#Fields:")
_INTRODUCTION = re.compile(
    r"(?i)^[#%/ ]*(?:(?:data )?(?:columns?|fields|names|header|format|labels)\s*[:=]+\s*)?"
)
_PART_OF_DATE = re.compile(r"\d+(?:[.,]\d+)?|\b[^\W\d]+\b(?=.*\d\W+\d|\W+\d{2,4}$)|\b[AP]M$")
_MAX_ROWS = 6

_SYMBOL = (
    r"(?:[kcmuµμnh]?(?:m|s|N|Nm|Nmm|V|g|G|T|W|Pa|Hz|J)|deg(?:rees?)?|rad(?:ians?)?|°C?|%|-|#|px|BW"
    r"|sec(?:onds?)?|msec|min|[Vv]olts?|[Nn]ewtons?|[Mm]eters?|[Ff]rames?|a\.u\.)(?:\^?-?\d|[²³])?"
)
_PRODUCT = rf"{_SYMBOL}(?:[ ./*·-]{_SYMBOL})*"
_UNIT = re.compile(rf"{_PRODUCT}(?:/\({_PRODUCT}\))?|[(\[].*[)\]]")
# Brackets after a slash are part of the unit, as in "m/(s^2)".
_ENDING = re.compile(r"(?<!/)[(\[,] ?([^()\[\],]+(?:(?<=/)\([^()]+\))?)[)\]]?$")


class _Row(NamedTuple):
    line: int
    cells: list[str]


class Heading:
    """This reads upwards from the data: any units, then the names, then any rows of groups.

    Whatever lies above those is a preamble.
    """

    def __init__(self, text: Text):
        if not text.sample:
            raise ValueError("there are no rows of numbers")
        self._text = text
        rows = text.sample[len(text.sample) // 2 :]
        columns = list(zip_longest(*rows, fillvalue=""))
        self._numeric = [_is_numeric(column) for column in columns]
        self._used = [i for i, column in enumerate(columns) if any(column)]
        self._width = self._used[-1] + 1
        filled = [i for i in self._used if 2 * columns[i].count("") < len(rows)]
        self._filled = max(filled, default=0) + 1  # The width without mostly empty last columns.
        self._span = mode(map(len, rows))  # With the empty cells at the end of a row.
        self.top = self.start = self._first_row()
        self.names: list[Any] = []  # Strings, or (group, name) pairs. Empty if there are none.
        self.units: list[str] = []
        self.mark = ""  # What precedes the names, if they stand in a comment.
        self.has_row_names = False
        self._check_lone_comma(rows)
        self._read_rows()
        self.has_counts = bool(self.names) and loggers.is_row_of_counts(text, self.start)
        if self.has_counts:
            self.start = text.after(self.start)

    def _first_row(self) -> int:
        """Find the first line with numbers, and no words, where the data have numbers."""
        text = self._text

        @cache
        def numbers(line: int) -> int:
            cells = self._values(line) or []
            return sum(cell not in DASHES for cell in cells if cell)

        needed = 2 if sum(self._numeric) > 1 else 1
        lines = range(min(len(text.lines), MAX_HEADER_LINES))
        start = next((line for line in lines if numbers(line) >= needed), None)
        if start is None:
            raise ValueError(f"there is no row of numbers in the first {len(lines):,} lines")
        start = self._above_gaps(start)
        cells, below = text.cells(start), text.after(start)
        counting = [str(i) for i in range(len(cells))]
        if start == 0 and len(cells) > 1 and cells in (counting, ["", *counting[:-1]]):
            fractions = any(text.decimal in cell for cell in text.cells(below))
            return below if fractions or not cells[0] else start  # pandas names columns 0, 1, 2.
        return start

    def _values(self, line: int) -> list[str] | None:
        """Return a line's cells in the columns of numbers, or None if it cannot be a row."""
        text = self._text
        cells = self._where_numeric(text.cells(line))
        is_row = all(is_gap(cell) or is_number(cell) for cell in cells)
        return cells if is_row and not text.is_comment(text.lines[line]) else None

    def _above_gaps(self, start: int) -> int:
        """Return `start`, moved up past the rows that have gaps for most or all of their numbers.

        Such a row differs from a title or from units in having a number, a NaN, or else a date,
        label or dash like those of the other rows.
        """
        text, top = self._text, start
        seen = {shape for row in (*text.sample, text.cells(start)) for shape in _shapes(row)}
        candidates = {}
        while (top := text.before(top)) >= 0 and (values := self._values(top)) is not None:
            candidates[top] = values
        is_named = len(text.cells(top)) >= self._width
        for line, values in candidates.items():
            shapes, above = _shapes(text.cells(line)), text.cells(text.before(line))
            has_value = any(cell not in DASHES for cell in values if cell)
            is_repeated = is_named and shapes == _shapes(above)
            is_alike = is_repeated or not seen.isdisjoint(shapes)
            is_divided = text.sep in text.lines[line].strip(" ")
            if (has_value or is_alike) and is_divided:
                start = line
            elif has_value or not is_alike:
                break
            elif self._width == 1 or len(above) >= self._width:  # A lone cell may be a title.
                start = line
            seen |= shapes
        return start

    def _where_numeric(self, cells: list[str]) -> list[str]:
        return [cell for cell, numeric in zip(cells, self._numeric, strict=False) if numeric]

    def _check_lone_comma(self, rows: list[list[str]]) -> None:
        """Refuse to guess between "633,21" as one number and as two."""
        text = self._text
        whole = all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(row)) for row in rows)
        if text.sep != "," or self._width != 2 or not whole or text.decimal_given:
            return
        named = len(text.cells(text.before(self.start)))
        firsts = [text.cells(line, 1)[0] for line in range(self.start, self.start + 20)]
        steps = {int(b) - int(a) for a, b in pairwise(filter(str.isdecimal, firsts))}
        counted = len(steps) == 1 and steps != {0}
        if named != 2 and (named or not counted):
            raise ValueError(
                Note(
                    "lone comma",
                    "line {start}, {lines!r}, may be one number or two; give `decimal=','` for "
                    "one, or `decimal='.'` for two",
                    start=self.start + 1,
                    lines=text.lines[self.start],
                )
            )

    def _read_rows(self) -> None:
        rows = self._rows_above()
        if len(rows) > 2 and loggers.are_calibrations(rows[1].cells):
            self._read_shimmer(rows)
            return
        corner = self._take_corner(rows)
        units = self._take_units(rows)
        if not rows:
            return
        line, names = rows[0]
        if self._lacks_name_of_rows(names):
            self.has_row_names = True
            names = ["", *names]
        if not self._are_names(line, names, above=rows[1].cells if rows[1:] else []):
            return
        self.top = line
        self.mark = self._mark_of(line)
        names += [""] * (self._width - len(names))
        groups = self._read_groups(names, rows[1:])
        if corner:
            groups[0] = ""
            names[0] = corner
        pairs = [(g, n) if g else (n, "") for g, n in zip(groups, names, strict=True)]
        self.names = list(pairs) if any(groups) else list(names)
        self.units = (units + [""] * len(names))[: len(names)]

    def _read_shimmer(self, rows: list[_Row]) -> None:
        units, calibrations, names, *above = rows
        has_devices = above and len(above[0].cells) == len(names.cells)
        devices = above[0].cells if has_devices else []
        self.top = above[0].line if has_devices else names.line
        self.names = loggers.told_apart(names.cells, calibrations.cells, devices)
        self.units = (units.cells + [""] * len(self.names))[: len(self.names)]

    def _rows_above(self) -> list[_Row]:
        """Return the lines that may name the columns, from the data upwards."""
        text, line = self._text, self.start
        rows: list[_Row] = []
        while len(rows) < _MAX_ROWS and (line := text.before(line)) >= 0:
            if not _DECORATION.fullmatch(text.lines[line]):
                rows.append(_Row(line, self._lined_up(line)))
        # More comments may stand between the names and the data.
        for count, row in enumerate(rows):
            if len(row.cells) == self._width and any(map(may_be_time, row.cells[:2])):
                has_units = count > 0 and are_units(rows[count - 1].cells, row.cells)
                return rows[count - has_units :]
            if not text.is_comment(text.lines[row.line]):
                break
        return rows

    def _take_corner(self, rows: list[_Row]) -> str:
        """Remove and return the index's name, which pandas puts on a row of its own."""
        if len(rows) > 2 and len(rows[0].cells) == 1 < self._width <= len(rows[1].cells):
            return rows.pop(0).cells[0]
        return ""

    def _take_units(self, rows: list[_Row]) -> list[str]:
        if len(rows) < 2 or 2 * len(rows[1].cells) <= self._width:
            return []
        if not are_units(rows[0].cells, rows[1].cells):
            return []
        return [without_brackets(unit) for unit in rows.pop(0).cells]

    def _lacks_name_of_rows(self, names: list[str]) -> bool:
        """Say whether this is one of R's tables, whose rows begin with a name or a number."""
        text = self._text
        if len(names) != self._width - 1 or not all(map(is_word, names)):
            return False
        rows = [text.cells(line, 2) for line in range(self.start, min(self.start + 20, text.end))]
        firsts = [row[0] for row in rows]
        if len(set(firsts)) < len(firsts):
            return False
        if re.match(r'"[^".,:]*".*[\t;|, ][-+.]?\d', text.lines[self.start]):  # Quoted, as text.
            return True
        counts = _are_row_numbers(firsts, len(names))
        if text.is_comment(text.lines[text.before(self.start)]):  # R names no columns in one.
            counts = firsts == [str(number + 1) for number in range(len(firsts))]
        if counts and role_of(names[0]) is not Role.SIGNAL:  # The count may be the clock itself.
            seconds = [row[1].replace(",", ".") for row in rows]
            return all(map(is_number, seconds)) and seconds == sorted(seconds, key=float)
        return counts

    def _read_groups(self, names: list[str], rows: list[_Row]) -> list[str]:
        groups = [""] * len(names)
        for line, upper in rows:
            if not (spread := _groups(upper, list(zip(groups, names, strict=True)))):
                break
            groups = [f"{a} {b}".strip() for a, b in zip(spread, groups, strict=True)]
            self.top = line
        return groups

    def _lined_up(self, line: int) -> list[str]:
        """Return a header line's cells, matched to the data's if they are spaced otherwise."""
        text = self._text
        cells = text.cells(line, 1)
        bare = _INTRODUCTION.sub("", text.lines[line]).rstrip()
        ways = [re.split(r"\s{2,}|\t", bare), split(bare, SPACES)]
        if comment := self._mark_of(line):
            cells = [unguard(cell) for cell in text.split(bare)] or [""]
            listed = re.split(r"\s*[,;]\s*", bare)
            if text.sep not in ",;" and len(listed) == len(self._used) > 1:
                cells = listed
        named = len(cells) >= self._width and all(cells[i] for i in self._used[1:])
        is_title = len(cells) == 1 and not text.is_comment(text.lines[line]) and not comment
        if len(cells) == self._span or (named and len(cells) < self._span) or is_title:
            return cells
        for names in (cells, *ways):
            if len(given := [name for name in names if name]) == len(self._used):
                placed = dict(zip(self._used, given, strict=True))
                return [placed.get(i, "") for i in range(self._width)]
        return cells

    def _mark_of(self, line: int) -> str:
        """Return the opening of a comment, such as "# Labels: ". "% gait cycle" has none."""
        whole, first = self._text.lines[line], self._text.cells(line, 1)[0]
        is_share = role_of(first) is Role.TIME and role_of(first.lstrip("% ")) is not Role.TIME
        if is_share or not whole.startswith(_COMMENT):
            return ""
        return whole.removesuffix(_INTRODUCTION.sub("", whole))

    def _are_names(self, line: int, cells: list[str], above: list[str]) -> bool:
        """Say whether a line names the columns, rather than being a title or a damaged row."""
        text, width = self._text, self._width
        is_note = re.search(r"[:=]$", cells[0]) or (width == 1 and ": " in cells[0])
        rate = stated_rate([text.lines[line]], text.decimal)  # A name may hold a frequency too.
        if is_note or (rate and (rate.is_certain or any(map(is_number, cells)))):
            return False
        # Names may be missing where the row above has them.
        whole = max(len(cells), len(above), len(text.split(text.lines[line]))) >= width
        beside_notes = len(cells) == self._filled and len(cells) not in self._used
        is_title = 2 * len(cells) <= width > len(above) and not beside_notes
        if len(cells) != width and (text.sep == SPACES or is_title):
            return False
        values = self._where_numeric(cells)
        numbers = list(filter(is_number, values))
        below_names = len(above) == width and all(map(is_word, filter(None, above)))
        damaged = numbers and (below_names or not all(map(str.isdecimal, numbers)))
        if width == 1 and not text.lines[line].startswith(_COMMENT):
            damaged = re.findall(r"^#.*[!?]$|^\W*\d+\W\d|\d[.,]\d+\W*$", cells[0])
        if damaged and not may_be_time(cells[0]):
            raise ValueError(
                f"line {line + 1} has {next(filter(is_word, values), '')!r} among numbers; "
                "correct it, or leave the cell empty for a gap"
            )
        if not whole:
            raise ValueError(
                f"line {line + 1} names {len(cells)} columns, but the rows have {width}; "
                "name them all"
            )
        return True


def _is_numeric(cells: tuple[str, ...]) -> bool:
    """Say whether cells hold numbers, unlike notes, which are mostly empty or else words."""
    given = list(filter(None, cells))
    words = sum(is_word(cell) and not is_gap(cell) for cell in given)
    return bool(given) and 2 * words < len(cells) and 2 * words <= len(given)


def _shapes(cells: list[str]) -> set[tuple[int, str]]:
    """Return the column and text of each word, without what differs from one date to the next."""
    words = [(column, cell) for column, cell in enumerate(cells) if is_word(cell)]
    return {(column, _PART_OF_DATE.sub("0", cell)) for column, cell in words}


def _are_row_numbers(cells: list[str], named: int) -> bool:
    """Say whether these may be what is left of R's 1, 2, 3 in a subset of the rows."""
    if not all(re.fullmatch(r"[1-9]\d{0,7}", cell) for cell in cells):
        return False
    steps = np.diff([int(cell) for cell in cells])
    # A single word may as well be a title, above a clock and a signal.
    return bool((steps > 0).all() and (named > 1 or cells[0] == "1" or 1 in steps))


def _groups(upper: list[str], labels: list[tuple[str, str]]) -> list[str] | None:
    """Return a name from the row above for each column, if that row groups the columns."""
    given = [cell for cell in upper if cell]
    if not given or len(upper) > len(labels) or given[0].endswith(":"):
        return None
    counts = Counter(labels)
    repeated = next((label for label in labels if label[1] and counts[label] > 1), None)
    if repeated and len(given) == len(upper) < len(labels):
        # Names without placeholders: a group begins wherever the axes begin again.
        first = labels.index(repeated)
        group = np.cumsum([i < first or label == repeated for i, label in enumerate(labels)]) - 1
        if group[-1] + 1 == len(given):
            return [given[i] for i in group]
    upper = upper + [""] * (len(labels) - len(upper))
    completes = any(above and not any(label) for above, label in zip(upper, labels, strict=True))
    needed = (repeated or completes) and len(given) > 1
    spans = (not upper[0] and any(upper[:-1])) or any(a and a == b for a, b in pairwise(upper))
    is_setting = len(given) > 1 and all(map(is_number, given[1:]))
    return fill(upper) if needed or (spans and not is_setting) else None


def unit_in(name: str) -> str:
    """Return the unit that ends a name, as in "Fz (N)" or "Fz, N", or else ""."""
    match = _ENDING.search(name)
    return match[1] if match and _UNIT.fullmatch(match[1]) else ""


def without_brackets(unit: str) -> str:
    is_enclosed = unit[:1] + unit[-1:] in ("()", "[]")
    return (unit[1:-1] if is_enclosed else unit).strip(" -")


def are_units(cells: list[str], names: list[str]) -> bool:
    """Say whether a row holds the units of the `names` above it."""
    given = [cell for cell in cells if cell]
    if 3 * sum(bool(_UNIT.fullmatch(cell)) for cell in given) > 2 * len(given):
        return True
    # Units of any spelling, if a clock has one. Under the names of markers stand their axes.
    under_clock = any(
        (_UNIT.fullmatch(cell) or unit_of(None, cell) or ":" in cell) and may_be_time(name)
        for cell, name in zip(cells, names, strict=False)
    )
    is_whole = all(names) and len(set(names)) >= len(cells) and not any(map(is_number, cells))
    return under_clock and is_whole
