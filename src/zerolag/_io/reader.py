"""`read`: recognising a file's format by its content."""

import os
from pathlib import Path

import pandas as pd

from zerolag._io.disk import read_file, suffix_of
from zerolag._io.formats.apdm import Apdm
from zerolag._io.formats.c3d import C3d
from zerolag._io.formats.cortex import Anc
from zerolag._io.formats.deeplabcut import DeepLabCut
from zerolag._io.formats.delsys import Delsys
from zerolag._io.formats.foreign import refuse_foreign
from zerolag._io.formats.motive import Motive
from zerolag._io.formats.plain import Plain
from zerolag._io.formats.qualisys import Qualisys
from zerolag._io.formats.storage import Storage
from zerolag._io.formats.trc import Trc
from zerolag._io.formats.vicon import Vicon
from zerolag._io.formats.workbook import Workbook
from zerolag._io.source import Source
from zerolag._io.text.lines import Text
from zerolag._io.text.table import TextTable
from zerolag._notes import Note, note_of, warn

# `write` parses a table's source again, and often follows `read` at once. So the latest small text
# file is kept for one more use, under the id of its source, which is kept alive with it.
_latest: dict[int, tuple[Source, TextTable]] = {}
_MOST_BYTES_KEPT = 2**22


def read(
    path: str | os.PathLike[str],
    *,
    table: str | None = None,
    time: bool = True,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a motion-capture, force, EMG or IMU file.

    The format is recognised by its content: TRC, MOT, STO, C3D, ANC, the text exports of Vicon
    Nexus, Qualisys, OptiTrack Motive, DeepLabCut, Delsys and APDM, any other delimited text, or
    a workbook. The file may be packed with gzip.

    Parameters
    ----------
    path : str or path-like
        The file.
    table : str, optional
        Which of several tables: "markers" (the default, if there are any), "analogs", "forces"
        (the analog channels that the force plates use) or "rotations" of a C3D file, the title of
        a Vicon section such as "Model Outputs", a Delsys rate such as "148 Hz", or a sheet's name.
    time : bool, default True
        False leaves every column of plain delimited text a column, even one that looks like time.
    decimal : {None, ".", ","}
        The decimal mark, for the rare file that does not show it.
    encoding : str, optional
        The code page of text that is neither Unicode nor Western European.

    Returns
    -------
    pandas.DataFrame
        Time in seconds is the index, if the file gives times or a rate; otherwise the index counts
        frames. Markers are (marker, axis) columns, and gaps are NaN. `attrs` has "rate" in Hz and
        "units" (one string, or a dict by column) where the file gives them, "kinds" for columns
        that the format says are no plain signals, "time_unit" if the index is known to be in
        seconds, "other_tables" if one of several was chosen by default, and "source", which
        `write` uses to keep the rest of the file.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous or too large. The message names the line and the cause.

    Examples
    --------
    >>> import pathlib, tempfile, zerolag
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "jump.csv")
    ...     _ = path.write_text("Time (ms);Fz (N)\\n0;701,5\\n2;698,25\\n4;699,0\\n")
    ...     force = zerolag.read(path)
    >>> force.index.tolist(), force["Fz (N)"].tolist(), force.attrs["rate"]
    ([0.0, 0.002, 0.004], [701.5, 698.25, 699.0], 500.0)
    """
    path = Path(os.path.expanduser(path))  # `Path.expanduser` raises on "~$a.xlsx".
    if decimal not in (None, ".", ","):
        raise ValueError(
            Note("decimal", "got `decimal={decimal!r}`, expected '.' or ','", decimal=decimal)
        )
    if not isinstance(table, str | None):
        raise TypeError(
            Note("table", "got `table={table!r}`, expected a name such as 'analogs'", table=table)
        )
    source = Source(path.name)
    source.options = {"table": table, "time": time, "decimal": decimal, "encoding": encoding}
    try:
        source.content = read_file(path)
        parsed = parse(source)
        result = parsed.table()
    except ValueError as error:
        raise located(error, path) from None
    if isinstance(parsed, TextTable):
        warn(*parsed.text.notes.values())
        _latest.clear()
        if len(source.content) <= _MOST_BYTES_KEPT and parsed.values.size <= _MOST_BYTES_KEPT:
            _latest[id(source)] = source, parsed
    if result.index.dtype.kind == "f":
        source.sampling = len(result), result.attrs.get("rate")
    if table is None and parsed.others:
        result.attrs["other_tables"] = list(parsed.others)
    result.attrs["source"] = source
    return result


def parse(source: Source) -> TextTable | C3d:
    """A file's content, as the first format that recognises it."""
    if kept := _latest.pop(id(source), None):
        return kept[1]
    content, options = source.content, source.options
    if C3d.recognises(content):
        return C3d(content, options["table"])
    if Workbook.recognises(content):
        return parse_sheet(source)
    refuse_foreign(content)
    text = Text(content, options["encoding"], options["decimal"])
    return _parse_text(text, source, options["table"])


def located(error: ValueError, path: Path) -> ValueError:
    """Return an error that begins with the file's name."""
    name = str(path) if str(path).isprintable() else repr(str(path))
    return ValueError(Note("file", "{name}: {fault}", name=name, fault=note_of(error)))


def parse_sheet(source: Source, sep: str | None = None) -> TextTable:
    """A workbook's table; with `sep`, as in a text file that can be written."""
    table = source.options["table"]
    book = Workbook(source.content, table, source.options["decimal"], sep)
    section = None if book.is_named else table
    if section and not (Vicon.recognises(book.text) or Delsys.recognises(book.text)):
        raise ValueError(
            Note(
                "table",
                "got `table={table!r}`, expected {names}",
                table=table,
                names=" or ".join(map(repr, book.names)),
            )
        )
    try:
        parsed = _parse_cells(book, source, section)
    except ValueError as error:
        note = Note("sheet", "in sheet {name!r}, {fault}", name=book.name, fault=note_of(error))
        raise ValueError(note) from None
    parsed.others = [*parsed.others, *book.others]
    return parsed


def _parse_cells(book: Workbook, source: Source, section: str | None) -> TextTable:
    """Parse a sheet, without any notes at its right unless they are named columns of the table."""
    try:
        whole = _parse_text(book.text, source, section)
    except ValueError:
        if (text := book.without_notes()) is None:
            raise
    else:
        may_have_notes = isinstance(whole, Plain) and whole.ends_unnamed
        if not may_have_notes or (text := book.without_notes()) is None:
            return whole
    return _parse_text(text, source, section)


def _parse_text(text: Text, source: Source, table: str | None) -> TextTable:
    time = source.options["time"]
    if Vicon.recognises(text):
        return Vicon(text, table)
    if (time or table) and Delsys.recognises(text):
        return Delsys(text, table)
    if table is not None and table.lower() != "markers":
        raise ValueError(
            Note("one table", "got `table={table!r}`, but the file has only one table", table=table)
        )
    if Trc.recognises(text):
        return Trc(text)
    if Storage.recognises(text):
        return Storage(text, suffix_of(source))
    for known in (Qualisys, Motive, DeepLabCut):
        if known.recognises(text):
            return known(text)
    for logger in (Anc, Apdm):
        if time and logger.recognises(text):  # Without their clocks, these are plain text.
            return logger(text)
    return Plain(text, time)
