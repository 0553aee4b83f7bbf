"""MOT and STO, OpenSim's files of anything against time."""

import re
from collections.abc import Iterable
from pathlib import PurePath

import numpy as np
import pandas as pd

from zerolag._io.formats.opensim import STYLE, as_numbers, checked, encode, rows_of
from zerolag._io.frames import AXES, parts, rate_of, signals, timed, units_of
from zerolag._io.text.lines import Text
from zerolag._io.text.preamble import restate
from zerolag._io.text.rendering import render
from zerolag._io.text.table import TextTable
from zerolag._labels import flat
from zerolag._notes import warn

_END = r"endheader\W*$"
# The types whose cells hold several numbers, and what those are called here.
_PARTS = {
    "Quaternion": ("W", *AXES),
    "Vec3": AXES,
    "UnitVec3": AXES,
    "SpatialVec": tuple("123456"),
    **{f"Vec{count}": tuple(map(str, range(1, count + 1))) for count in (2, *range(4, 13))},
}

_ANGLES = re.compile(r"Angles are in (degrees|radians)\.")


class StorageHeader:
    """The lines above `endheader`, for a file with this `suffix`."""

    def __init__(self, lines: Iterable[str], suffix: str):
        self.lines = list(lines)
        self.suffix = suffix.lower()

    def get(self, key: str) -> str:
        stated = re.compile(rf"\W*{key}\s*=\s*([\w.]+)", re.IGNORECASE)
        return next((match[1] for match in map(stated.match, self.lines) if match), "")

    def set(self, key: str, value: str) -> None:
        stated = re.compile(rf"\W*{key}\s*=", re.IGNORECASE)
        if not any(map(stated.match, self.lines)):
            self.lines.append(f"{key}={value}")
        self.lines = [f"{key}={value}" if stated.match(line) else line for line in self.lines]

    def restate(self, key: str, value: float) -> None:
        self.lines = restate(self.lines, key, value)

    @property
    def version(self) -> int:
        return int(self.get("version")) if self.get("version").isdecimal() else 0

    @property
    def says_degrees(self) -> bool | None:
        """What the key `inDegrees` says, if it is there."""
        value = self.get("inDegrees").lower()
        return {"yes": True, "y": True, "no": False, "n": False}.get(value)

    @property
    def opens_in_degrees(self) -> bool:
        """Return what OpenSim's `Storage.isInDegrees()` would say of this header."""
        if self.version:
            return bool(self.says_degrees) and "inDegrees" in "".join(self.lines)
        if self.suffix == ".mot":
            return True
        remarks = _ANGLES.findall("\n".join(self.lines))
        return "degrees" in remarks if remarks else bool(self.says_degrees)

    def set_degrees(self, degrees: bool) -> None:
        """State the angles' unit in every way that is already there, and so that OpenSim agrees."""
        remark = f"Angles are in {'degrees' if degrees else 'radians'}."
        self.lines = [_ANGLES.sub(remark, line) for line in self.lines]
        self.set("inDegrees", "yes" if degrees else "no")
        if self.opens_in_degrees != degrees:
            self.set("version", "1")

    def mend_title(self) -> None:
        """Put a word before a title that OpenSim would take for data or for the header's end."""
        if self.lines and re.fullmatch(r"[\d\W]*\d[\d\W]*|endheader", self.lines[0]):
            self.lines[0] = f"Table {self.lines[0]}"


class Storage(TextTable):
    """A MOT or STO file has a header up to `endheader`, a row of names, then rows."""

    holds_text = renumbers = False

    @staticmethod
    def recognises(text: Text) -> bool:
        return text.find(_END) is not None

    def __init__(self, text: Text, suffix: str):
        end = text.find(_END) or 0
        lines = (line.rstrip(text.sep + " ") for line in text.lines[:end])
        self.header = StorageHeader(lines, suffix)
        self.top = text.after(end)
        self.data_type = _data_type(self.header.get("DataType"))
        self.text = _one_number_a_cell(text, self.top) if self.data_type else text
        names = self._names()
        if "time" not in (lowered := [name.lower() for name in names]):
            raise ValueError(f"line {self.top + 1} names no 'time' column")
        self.labels = []
        for name, word in zip(names, lowered, strict=True):
            if word == "time" and self.time is None:
                self.time = len(self.labels)
                self.labels.append(None)
            elif self.data_type:
                self.labels += [(name, part) for part in _PARTS[self.data_type]]
            else:
                self.labels.append(name)
        if self.data_type == "Quaternion":
            self.kinds = dict.fromkeys(self.shown(), "quaternion")
        self.load(self.top + 1, width=len(self.labels), trim=True)

    def _names(self) -> list[str]:
        text = self.text
        names = [name for name in text.cells(self.top) if name]
        cells = len(list(filter(None, text.sample[-1]))) if text.sample else 0
        if len(names) < (2 if self.data_type else cells):
            return text.words(self.top)  # Lined up with spaces.
        return names

    @property
    def in_degrees(self) -> bool:
        stated = self.header.says_degrees
        return self.header.opens_in_degrees if stated is None else stated

    def table(self) -> pd.DataFrame:
        table = super().table().astype(float)
        if self.data_type:
            table.attrs["data_type"] = self.data_type
        if self.header.says_degrees is not None or self.in_degrees:
            table.attrs["in_degrees"] = self.in_degrees
        return table


def write_storage(table: pd.DataFrame, name: str, source: TextTable | None) -> Iterable[bytes]:
    table = as_numbers(signals(timed(table), "MOT or STO"))
    if not table.index.is_monotonic_increasing:
        raise ValueError("a MOT or STO file holds one trial, but time goes back; select one")
    data_type, names = _cells_of(table)
    style = STYLE._replace(empty="NaN")
    if isinstance(source, Storage):
        header = _inherited_header(table, name, source)
        rows = rows_of(source, source.place(table), style)
    else:
        header = _new_header(table, name)
        rows = render([table.index, *(column for _, column in table.items())], style)
    names = _declare_cells(header, table, names, data_type)
    if isinstance(source, Storage):
        _keep_degrees(header, table, source)
    header.restate("^(?:nRows|datarows)", len(table))
    header.restate("^(?:nColumns|datacolumns)", len(names) + 1)
    header.mend_title()
    if data_type:
        rows = (_grouped(piece, len(names), len(_PARTS[data_type])) for piece in rows)
        source = None  # And so its line ends: OpenSim misses a data type that ends in CR.
    return encode([*header.lines, "endheader", "\t".join(["time", *checked(names)])], rows, source)


def _declare_cells(
    header: StorageHeader, table: pd.DataFrame, names: list[str], data_type: str | None
) -> list[str]:
    """Set the version and type in which OpenSim reads the table whole, and give its names.

    Its old reader stops at a NaN and splits names at spaces, both silently. Its new one, for
    version 2 and later, refuses repeats, whereupon the old one takes over.
    """
    has_gaps = table.isna().to_numpy().any()
    if not table.index.is_unique or len(set(names)) < len(names):
        names = [name.replace(" ", "_") for name in names]
        if has_gaps:
            warn("OpenSim stops at the first gap in a file with repeated times or names.")
    needs_new_reader = data_type or has_gaps or any(" " in name for name in names)
    if needs_new_reader and header.version < 2:
        header.set("version", "3")
    if needs_new_reader or header.get("DataType"):
        header.set("DataType", data_type or "double")
    return names


def _data_type(stated: str) -> str | None:
    """Return the type of cells that hold several numbers, or None if they hold one."""
    if stated.lower() in ("", "double"):
        return None
    for known in _PARTS:
        if known.lower() == stated.lower():
            return known
    raise ValueError(f"got the data type {stated!r}, expected 'double', 'Quaternion' or 'Vec3'")


def _one_number_a_cell(text: Text, top: int) -> Text:
    """Split cells such as "1,2,3" or "~[1,2,3]" into one cell for each number."""
    data, end = text.lines.data, text.lines.stops[min(top, len(text.lines) - 1)]
    names = "\t".join(text.cells(top)).encode()
    rows = data[end:].translate(bytes.maketrans(b",; ", b"\t\t\t"), delete=b'~[]"')
    if b" " in data[end:]:
        rows = re.sub(rb"\t+", b"\t", rows)
    flattened = Text(b"\n" * top + names + rows, "utf-8", ".", sep="\t")
    flattened.encoding = text.encoding
    return flattened


def _cells_of(table: pd.DataFrame) -> tuple[str | None, list[str]]:
    """Return the type and names of the file's columns. Incomplete sets of parts stay apart."""
    if data_type := _data_type(str(table.attrs.get("data_type") or "")):
        labels = [(name, part.upper()) for name, part in map(_name_and_part, table.columns)]
        names = [name for name, _ in labels[:: len(_PARTS[data_type])]]
        if labels == [(name, part) for name in names for part in _PARTS[data_type]]:
            return data_type, names
    return None, [flat(label, "_") for label in table.columns]


def _name_and_part(label: object) -> tuple[str, str]:
    match = re.fullmatch(r"(.+)[ _.:]([wW])", label) if isinstance(label, str) else None
    return (match[1], match[2]) if match else parts(label)


def _grouped(rows: bytes, cells: int, size: int) -> bytes:
    """Put commas between the `size` numbers of each cell, in rows of a time and numbers."""
    characters = np.frombuffer(rows, np.uint8).copy()
    tabs = np.flatnonzero(characters == ord("\t")).reshape(-1, cells, size)
    characters[tabs[..., 1:]] = ord(",")
    return characters.tobytes()


def _new_header(table: pd.DataFrame, name: str) -> StorageHeader:
    path = PurePath(name)
    title = " ".join(path.stem.replace("=", " ").split())
    header = StorageHeader([title, "version=1", "nRows=0", "nColumns=0"], path.suffix)
    units = {unit.lower()[:3] for unit in units_of(table)}
    by_custom = "deg" in units or ("rad" not in units and header.suffix != ".sto")
    header.set_degrees(bool(table.attrs.get("in_degrees", by_custom)))
    if table.attrs.get("data_type") and len(table) > 1:  # OpenSense needs it.
        header.set("DataRate", f"{rate_of(table):.10g}")
    return header


def _inherited_header(table: pd.DataFrame, name: str, source: Storage) -> StorageHeader:
    header = StorageHeader(source.header.lines, PurePath(name).suffix)
    if not table.index.equals(source.index()):
        extent = f"range {table.index[0]} {table.index[-1]}"
        header.lines = [extent if re.match(r"(?i)range\s", line) else line for line in header.lines]
        if header.get("DataRate") and len(table) > 1:
            header.restate("^DataRate", rate_of(table))
    return header


def _keep_degrees(header: StorageHeader, table: pd.DataFrame, source: Storage) -> None:
    """Have OpenSim take the angles as it took the source's, unless `attrs` now says otherwise."""
    wanted = bool(table.attrs.get("in_degrees", source.in_degrees))
    opened = source.header.opens_in_degrees
    if wanted != source.in_degrees:
        header.set_degrees(wanted)
    elif header.opens_in_degrees != opened:
        header.set_degrees(opened)
        if opened != wanted:
            unit = "degrees" if opened else "radians"
            warn(
                f"OpenSim takes the source's angles for {unit}, against its 'inDegrees' line. The "
                f"new file says {unit}; if that is wrong, correct that line in the new file."
            )
