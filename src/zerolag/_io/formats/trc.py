"""TRC, the marker files of Motion Analysis and OpenSim."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._io.formats.opensim import STYLE, as_numbers, checked, encode, rows_of
from zerolag._io.frames import AXES, length_unit, markers, rate_of, timed
from zerolag._io.text.cells import to_rate
from zerolag._io.text.lines import Text
from zerolag._io.text.rendering import render
from zerolag._io.text.table import TextTable


class Trc(TextTable):
    """A TRC file has a title, keys over their values, markers over their axes, then rows."""

    ragged = True
    holds_text = False
    frame = 0
    time = 1

    @staticmethod
    def recognises(text: Text) -> bool:
        return text.find("PathFileType", within=20) is not None

    def __init__(self, text: Text):
        self.text = text
        keys = text.find(r"DataRate\b")
        top = text.find(r"Frame ?#?\W+Time\b")
        if keys is None or top is None:
            raise ValueError("the TRC header lacks its 'DataRate' or its 'Frame#' line")
        self.top = top
        self.title = [cell for cell in text.cells(text.before(keys)) if cell]
        stated = zip(text.words(keys), text.words(text.after(keys)), strict=False)
        self.fields = {key.lower(): value for key, value in stated}
        axes = text.find(r"[\W]*X\d*\b", top + 1, within=3) or top
        self.labels = [None, None, *((name, axis) for name in self._names(axes) for axis in AXES)]
        self.units = [self.fields.get("units", "")] * len(self.labels)
        self.rate = to_rate(self.fields.get("datarate", ""))
        self.load(axes + 1, width=len(self.labels), trim=True)
        self.check_markers_whole()
        self._find_gaps()

    def _names(self, axes: int) -> list[str]:
        text = self.text
        cells = text.cells(self.top)
        names = [name for name in cells[2:] if name]
        if len(names) < len(text.words(axes)) // 3 and not any(cells[3:]):
            return text.words(self.top)[2:]  # Lined up with spaces.
        return names

    def _find_gaps(self) -> None:
        dtypes = list(self.values.dtypes)
        for column in self.shown():
            if dtypes[column].kind != "f":
                self.values[column] = self.values[column].astype(float)
        for x in range(2, len(self.labels), 3):
            if not self.values[x].to_numpy().all():
                position = [x, x + 1, x + 2]
                if _jumps_to_origin(self.values[position].to_numpy()):
                    self.blank(position)


def write_trc(table: pd.DataFrame, name: str, source: TextTable | None) -> Iterable[bytes]:
    names, table = markers(timed(table), "TRC")
    table = as_numbers(table)
    rows: Iterable[bytes]
    if isinstance(source, Trc):
        title, stated = source.title, source.fields
        placed = source.place(table)
        rate = placed.rate or rate_of(table)
        frames = placed.columns[0]
        # OpenSim sees an empty last cell only if a tab closes it.
        rows = (piece.replace(b"\t\n", b"\t\t\n") for piece in rows_of(source, placed, STYLE))
    else:
        title, stated = [], {}
        rate = rate_of(table)
        start = table.index[0] * rate
        frames = (max(round(start), 0) if start < 1e9 else 0) + 1 + np.arange(len(table))
        rows = render([frames, table.index, *(column for _, column in table.items())], STYLE)
    if len(title) < 4:  # Split by spaces, or missing.
        title = ["PathFileType", "4", "(X/Y/Z)", " ".join(title).partition("Z)")[2].strip() or name]
    fields = _fields(table, rate, int(np.asarray(frames)[0]), stated)
    header = [
        title,
        list(fields),
        list(fields.values()),
        ["Frame#", "Time", *(cell for name in checked(names) for cell in (name, "", ""))],
        ["", "", *(f"{axis}{i + 1}" for i in range(len(names)) for axis in AXES)],
        [],
    ]
    return encode(["\t".join(row) for row in header], rows, source)


def _fields(table: pd.DataFrame, rate: float, first: int, stated: dict[str, str]) -> dict[str, str]:
    """Return the header's values: true counts, and what the source `stated` of the capture."""
    hertz = f"{rate:.10g}"
    fields = {
        "DataRate": hertz,
        "CameraRate": hertz,
        "NumFrames": str(len(table)),
        "NumMarkers": str(table.shape[1] // 3),
        "Units": length_unit(table),
        "OrigDataRate": hertz,
        "OrigDataStartFrame": str(first),
        "OrigNumFrames": str(len(table)),
    }
    for key in fields:
        old = stated.get(key.lower(), "").replace(",", ".")
        holds = key.startswith(("Camera", "Orig")) or (key == "DataRate" and to_rate(old) == rate)
        if old and holds:
            fields[key] = old
    return fields


def _jumps_to_origin(position: NDArray[np.float64]) -> bool:
    """Say whether (0, 0, 0) stands for a gap, as in some exports, and is not on the path."""
    distance = np.linalg.norm(position, axis=1)
    seen = position[distance > 0]
    if len(seen) < 2 or distance.all():
        return False
    step = np.median(np.linalg.norm(np.diff(seen, axis=0), axis=1))
    return bool(distance[distance > 0].min() > 10 * step)
