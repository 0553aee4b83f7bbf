"""Excel and OpenDocument workbooks. A sheet becomes delimited text, and is read as that."""

import datetime
import io
import zipfile
from typing import Any

from zerolag._io.disk import check_size
from zerolag._io.text.cells import enclose, is_gap, quote
from zerolag._io.text.lines import Text
from zerolag._notes import Note

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"  # The container of xls.
_MAIN_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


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
            self.name, self.text = _first_with_numbers(book, named or shown, decimal, sep)
            self.others = [name for name in shown if name != self.name]
        except BaseException as error:
            # Some damage makes the library panic, with an exception that cannot be imported.
            is_panic = type(error).__name__ == "PanicException"
            if not is_panic and not isinstance(error, calamine.CalamineError | OSError):
                raise
            raise ValueError(
                f"the workbook is damaged, or has a password ({error}); save it again without one"
            ) from None


def _alike(name: str, table: str) -> bool:
    return name.strip().casefold() == table.strip().casefold()


def _first_with_numbers(
    book: Any, names: list[str], decimal: str | None, sep: str | None
) -> tuple[str, Text]:
    """The first sheet that is mostly rows of numbers. A cover sheet may have a number or two."""
    sheets = []
    for name in names:
        text = _as_text(book.get_sheet_by_name(name), decimal, sep)
        if len(text.sample) >= 10:
            return name, text
        sheets.append((name, text))
    if not sheets:
        raise ValueError(
            Note("first with numbers", "the workbook has no visible sheet; name one with `table=`")
        )
    return max(sheets, key=lambda sheet: len(sheet[1].sample))


def _as_text(sheet: Any, decimal: str | None, sep: str | None) -> Text:
    """A sheet's cells between tabs or `sep`, each row on the line of its own number."""
    check_size(8 * sheet.height * sheet.width)
    mark = decimal or "."
    between = ";" if sep == mark else sep or "\t"

    def spell(cell: Any) -> str:
        if not isinstance(cell, str):
            return _spell(cell, mark)
        cell = " ".join(cell.splitlines())
        return quote(cell, between) if sep and not is_gap(cell) else enclose(cell, between)

    rows = (between.join(map(spell, row)) for row in sheet.to_python())
    first_row, _ = sheet.start or (0, 0)
    content = ("\n" * (0 if sep else first_row) + "\n".join(rows) + "\n").encode()
    # A lone column may hold whole lines of a CSV file that was opened with the wrong separator.
    return Text(content, "utf-8", decimal, sep=between if sheet.width > 1 else None)


def _spell(cell: Any, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(cell) is datetime.date:  # So midnight comes in a column of dates and times.
        return f"{cell} 00:00:00"
    return str(cell)
