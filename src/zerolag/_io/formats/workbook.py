"""Excel and OpenDocument workbooks. A sheet becomes delimited text, and is read as that."""

import datetime
import io
import re
import zipfile
import zlib
from typing import Any
from xml.etree import ElementTree

from zerolag._io.disk import check_size
from zerolag._io.text.cells import enclose, is_gap, is_number, quote
from zerolag._io.text.lines import Text
from zerolag._notes import Note

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"  # The container of xls.
_MAIN_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*+(?<!/)>(?!</)')
_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError)

MAX_SPARSE_CELLS = 2_000_000  # A sheet may span more if one in twenty is filled.


class Workbook:
    """One sheet: that named `table`, or else the first visible one with rows of numbers.

    With `sep`, its text is meant to be saved, so what a spreadsheet would run is guarded.
    """

    @staticmethod
    def recognises(content: bytes) -> bool:
        if not content.startswith(b"PK\3\4"):
            return content.startswith(_COMPOUND_FILE)
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                parts = archive.infolist()
        except (zipfile.BadZipFile, NotImplementedError):  # Cut off, so `__init__` will say so.
            return b"[Content_Types].xml" in content or b"xl/" in content[:4096]
        if _MAIN_PARTS.isdisjoint(part.filename for part in parts):
            return False
        check_size(sum(part.file_size for part in parts))
        return True

    def __init__(self, content: bytes, table: str | None, decimal: str | None, sep: str | None):
        try:
            import python_calamine as calamine
        except ImportError:
            message = "Workbooks need python-calamine: pip install 'zerolag[excel]'"
            raise ImportError(message) from None
        try:
            book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
            self.names = book.sheet_names
            named = [name for name in self.names if table and _alike(name, table)]
            visible = calamine.SheetVisibleEnum.Visible
            shown = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
            self.is_named = bool(named)
            self._decimal, self._sep = decimal, sep
            self._choose_sheet(book, content, named or shown)
            self.others = [name for name in shown if name != self.name]
        except BaseException as error:
            # Some damage makes the library panic, with an exception that cannot be imported.
            is_panic = type(error).__name__ == "PanicException"
            if not is_panic and not isinstance(error, (calamine.CalamineError, *_DAMAGE)):
                raise
            raise ValueError(
                f"the workbook is damaged, or has a password ({error}); save it again without one"
            ) from None

    def _choose_sheet(self, book: Any, content: bytes, names: list[str]) -> None:
        """Take the first sheet with ten rows of numbers. A cover sheet may have a number or two."""
        if not names:
            message = "the workbook has no visible sheet; name one with `table=`"
            raise ValueError(Note("no table", message))
        sheets = []
        for name in names:
            sheet = _load(book, content, name)
            text = self._as_text(sheet, sheet.width)
            sheets.append((name, sheet, text))
            if len(text.sample) >= 10:
                break
        self.name, self._sheet, self.text = max(sheets, key=lambda each: len(each[2].sample))

    def without_notes(self) -> Text | None:
        """Return the sheet up to an empty column beyond which few numbers stand, if it has one."""
        columns = list(zip(*self._sheet.to_python(), strict=True))
        counts = [sum(map(_holds_number, column)) for column in columns]
        most = max(counts, default=0)
        last = max((i for i, count in enumerate(counts) if 2 * count > most), default=len(counts))
        empty = (i for i in range(last, len(columns)) if set(columns[i]) == {""})
        width = next(empty, None)
        return self._as_text(self._sheet, width) if width else None

    def _as_text(self, sheet: Any, width: int) -> Text:
        """Return a sheet's first columns as text, with each row on the line of its own number."""
        decimal, sep = self._decimal, self._sep
        mark = decimal or "."
        between = ";" if sep == mark else sep or "\t"

        def spell(cell: Any) -> str:
            if not isinstance(cell, str):
                return _spell(cell, mark)
            cell = " ".join(cell.splitlines())
            return quote(cell, between) if sep and not is_gap(cell) else enclose(cell, between)

        rows = (between.join(map(spell, row[:width])) for row in sheet.to_python())
        first_row, _ = sheet.start or (0, 0)
        content = ("\n" * (0 if sep else first_row) + "\n".join(rows) + "\n").encode()
        # A lone column may hold whole lines of a CSV file that was opened with the wrong separator.
        return Text(content, "utf-8", decimal, sep=between if width > 1 else None)


def _alike(name: str, table: str) -> bool:
    return name.strip().casefold() == table.strip().casefold()


def _holds_number(cell: Any) -> bool:
    return is_number(cell.strip()) if isinstance(cell, str) else True


def _load(book: Any, content: bytes, name: str) -> Any:
    """Return a sheet, unless it is too large. The library allocates its empty cells too."""
    filled, rows, columns = 0, set(), set()
    for cell in _FILLED_CELL.finditer(_xml_of(content, name)):
        filled += 1
        columns.add(cell[1])
        rows.add(cell[2])
    if filled:
        across, down = [*map(_column_number, columns)], [*map(int, rows)]
        _check_span(name, (min(down), min(across)), (max(down), max(across)), filled)
    sheet = book.get_sheet_by_name(name)
    if not filled and sheet.height * sheet.width > MAX_SPARSE_CELLS:  # It is not xlsx.
        filled = sum(len(row) - row.count("") for row in sheet.iter_rows())
        first, last = ((row + 1, column + 1) for row, column in (sheet.start, sheet.end))
        _check_span(name, first, last, filled)
    return sheet


def _check_span(name: str, first: tuple[int, int], last: tuple[int, int], filled: int) -> None:
    """Refuse a sheet that spans too many cells between these (row, column) corners."""
    span = (last[0] - first[0] + 1) * (last[1] - first[1] + 1)
    if span > max(MAX_SPARSE_CELLS, 20 * filled):
        raise ValueError(
            f"sheet {name!r} reaches row {last[0]} and column {last[1]}, but is nearly empty, and "
            f"the limit for that is {MAX_SPARSE_CELLS:,} cells; delete the stray cells out there"
        )
    check_size(8 * span)


def _xml_of(content: bytes, name: str) -> bytes:
    """Return the XML of a sheet, or nothing if the workbook is not xlsx."""
    if content.startswith(_COMPOUND_FILE):
        return b""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        try:
            sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            sheet = {each.get("name"): each for each in sheets}[name]
            keys = [value for key, value in sheet.items() if key.endswith("}id")]
            target = {link.get("Id"): link.attrib["Target"] for link in links}[keys[0]]
            return archive.read("xl/" + target.lstrip("/").removeprefix("xl/"))
        except LookupError:
            return b""


def _column_number(letters: bytes) -> int:
    return sum(26**place * (code - ord("A") + 1) for place, code in enumerate(reversed(letters)))


def _spell(cell: Any, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(cell) is datetime.date:  # So midnight comes in a column of dates and times.
        return f"{cell} 00:00:00"
    return str(cell)
