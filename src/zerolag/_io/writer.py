"""`write`: choosing a format by the suffix, and by the file that the table came from."""

import os
from collections.abc import Iterable, Sequence
from copy import copy
from pathlib import Path
from typing import cast

import pandas as pd

from zerolag._io.disk import gzipped, replace_file, suffix_of
from zerolag._io.formats.bare import write_plain
from zerolag._io.formats.c3d import C3d, rewrite_c3d, write_c3d
from zerolag._io.formats.delsys import Delsys
from zerolag._io.formats.plain import Plain
from zerolag._io.formats.storage import Storage, write_storage
from zerolag._io.formats.trc import Trc, write_trc
from zerolag._io.formats.workbook import Workbook
from zerolag._io.frames import has_times
from zerolag._io.reader import located, parse, parse_sheet
from zerolag._io.source import Source
from zerolag._io.text.table import TextTable

_OWN_FORMATS = (".trc", ".mot", ".sto", ".c3d")
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}


def write(
    table: pd.DataFrame | Sequence[pd.DataFrame],
    path: str | os.PathLike[str],
    *,
    plain: bool = False,
) -> None:
    """Write a table, or several of one source, atomically, replacing any file of that name.

    A table from `read` that is written with its source's suffix keeps that file's format, header
    and other tables. Otherwise the suffix chooses the format.

    Parameters
    ----------
    table : pandas.DataFrame, or a list of them
        A list holds different tables of one C3D, Vicon or Delsys file, to be put back together.
        For TRC, MOT, STO and C3D it needs time in seconds as its index, or `attrs["rate"]`.
        Markers are (marker, axis) columns or have names such as "heel_X", in `attrs["units"]`.
    path : str or path-like
        Ends in .trc, .mot, .sto, .c3d, .csv, .tsv or .txt, or as the source does. A further .gz
        packs the file.
    plain : bool, default False
        Write only names and values, even where the source was a CSV file with a header of its own.

    Raises
    ------
    ValueError
        If the format cannot hold the table. No file is written then.
    OSError
        If `path` is write-protected, a pipe or a device, or the disk is full. It is left as it was.

    Examples
    --------
    >>> import pathlib, tempfile, pandas as pd, zerolag
    >>> heel = pd.DataFrame({"heel_X": [1.5, 2.5], "heel_Y": 0.0, "heel_Z": 30.0})
    >>> heel.attrs = {"rate": 100, "units": "mm"}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     zerolag.write(heel, pathlib.Path(folder, "heel.trc"))
    ...     zerolag.read(pathlib.Path(folder, "heel.trc"))["heel", "X"].to_dict()
    {0.0: 1.5, 0.01: 2.5}
    """
    tables = list(map(_as_table, table if isinstance(table, list | tuple) else [table]))
    path = Path(os.path.expanduser(path))
    is_packed = path.suffix.lower() == ".gz"
    try:
        if not tables:
            raise ValueError("got an empty list, expected one table or more")
        for each in tables:
            if each.empty:
                raise ValueError(f"got a table of shape {each.shape}, expected rows and columns")
        name = path.stem if is_packed else path.name
        if len(tables) == 1:
            content = _render(tables[0], name, plain)
        else:
            content = _render_several(tables, name, plain)
        replace_file(path, gzipped(content) if is_packed else content)
    except ValueError as error:
        raise located(error, path) from None


def _as_table(table: object) -> pd.DataFrame:
    if isinstance(table, pd.Series):
        return table.to_frame()
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"got a {type(table).__name__} as the table, expected a pandas DataFrame")
    return table


def _render_several(tables: list[pd.DataFrame], name: str, plain: bool) -> Iterable[bytes]:
    """Return the content of the tables' source, with each in place of the one that was read."""
    sources = _shared_sources(tables)
    parsed = list(map(parse, sources))
    if len({tuple(each.others) for each in parsed}) < len(parsed):
        raise ValueError(
            f"got the same table of {str(sources[0])!r} twice; join its columns into one table"
        )
    c3ds = [each for each in parsed if isinstance(each, C3d)]
    suffix = suffix_of(name)
    if plain or not (suffix == suffix_of(sources[0]) or (c3ds and suffix == ".c3d")):
        kind = "plain" if plain else suffix
        raise ValueError(
            f"got {len(tables)} tables for a {kind} file, which holds one; write them in the "
            f"format of {str(sources[0])!r}, or each to a file of its own"
        )
    if c3ds:
        return [rewrite_c3d(tables, c3ds)]
    if rates := [each for each in parsed if isinstance(each, Delsys)]:
        return rates[0].rewrite_rates(tables, rates)
    content = sources[0].content
    for table, source in zip(tables, map(copy, sources), strict=True):
        source.content = content
        content = b"".join(cast(TextTable, parse(source)).rewrite(table))
    return [content]


def _shared_sources(tables: list[pd.DataFrame]) -> list[Source]:
    """Return each table's source, if all are one file that can be written again."""
    sources: list[Source] = []
    for number, table in enumerate(tables, 1):
        source = _source_of(table)
        if source is None:
            raise ValueError(
                f"table {number} has no C3D, Vicon or Delsys file as its attrs['source'], so the "
                "tables cannot be put back together; write each to a file of its own"
            )
        sources.append(source)
        if source.content != sources[0].content:
            raise ValueError(
                f"tables 1 and {number} come from different files, {str(sources[0])!r} and "
                f"{str(source)!r}; write each to a file of its own"
            )
    return sources


def _render(table: pd.DataFrame, name: str, plain: bool) -> Iterable[bytes]:
    """The content of a file of this name, in pieces."""
    suffix = suffix_of(name)
    if plain:
        if suffix in _OWN_FORMATS:
            raise ValueError(f"got plain=True for a {suffix} file, expected .csv, .tsv or .txt")
        return write_plain(table, _SEPARATORS.get(suffix, ","))
    source = _source_of(table)
    same = source is not None and suffix_of(source) == suffix
    parsed = parse(source) if source and (same or suffix in _OWN_FORMATS) else None
    text = parsed if isinstance(parsed, TextTable) else None
    if suffix == ".trc" or (same and isinstance(parsed, Trc)):
        return write_trc(table, name, text)
    if suffix in (".mot", ".sto") or (same and isinstance(parsed, Storage)):
        return write_storage(table, name, text)
    if suffix == ".c3d" or (same and isinstance(parsed, C3d)):
        return [write_c3d(table, parsed if isinstance(parsed, C3d) else None)]
    if sheet := _sheet_of(table, suffix):
        return _rewritten(sheet, table)
    if same and text:
        return _rewritten(text, table)
    if suffix not in _SEPARATORS:
        raise ValueError(
            f"got the suffix {suffix!r}, expected .trc, .mot, .sto, .c3d, .csv, .tsv or .txt"
        )
    return write_plain(table, _SEPARATORS[suffix])


def _rewritten(source: TextTable, table: pd.DataFrame) -> Iterable[bytes]:
    if source.index().dtype.kind == "f" and not has_times(table):
        return write_plain(table, source.text.sep)  # The source's layout has a clock to fill.
    return source.rewrite(table)


def _sheet_of(table: pd.DataFrame, suffix: str) -> Plain | None:
    """The sheet that a table came from, as a text file with this suffix would hold it."""
    source = table.attrs.get("source")
    if suffix not in _SEPARATORS or not isinstance(source, Source) or can_rewrite(table):
        return None
    try:
        sheet = parse_sheet(source, _SEPARATORS[suffix])
    except ValueError:  # Such as whole lines of a CSV file in one column.
        return None
    return sheet if isinstance(sheet, Plain) else None


def can_rewrite(table: pd.DataFrame) -> bool:
    """Whether a table came from a file whose format can be written. A workbook's cannot."""
    return _source_of(table) is not None


def _source_of(table: pd.DataFrame) -> Source | None:
    """The file that a table came from, if that can be written again."""
    source = table.attrs.get("source")
    is_file = isinstance(source, Source) and not Workbook.recognises(source.content)
    return source if is_file else None
