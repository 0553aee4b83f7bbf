"""The TSV exports of Qualisys Track Manager."""

import re

import numpy as np
import pandas as pd

from zerolag._io.frames import AXES, parts, units_of
from zerolag._io.text.cells import is_word, to_rate
from zerolag._io.text.lines import MAX_HEADER_LINES, Text
from zerolag._io.text.preamble import restate
from zerolag._io.text.table import TextTable
from zerolag._labels import flat
from zerolag._notes import warn

_KINDS = {"angle": "(roll|pitch|yaw)$", "quality": "resid", "rotation_matrix": r"rot\["}


class Qualisys(TextTable):
    """A QTM export of markers, rigid bodies, forces or analog channels.

    The file header, the column names and the frame and time columns are each optional.
    """

    rate_key = "^(?:FREQUENCY|CHANNEL_FREQUENCIES)"
    count_key = "^(?:(?:CHANNEL_)?NO_OF_(?:FRAMES|SAMPLES)|CHANNEL_SAMPLE_COUNTS?)"
    _BODY = (*AXES, "Roll", "Pitch", "Yaw", "Residual", *(f"Rot[{i}]" for i in range(9)))
    _FORCES = tuple(f"{name}_{axis}" for name in ("Force", "Moment", "COP") for axis in AXES)

    @staticmethod
    def recognises(text: Text) -> bool:
        if text.find(r"NO_OF_(FRAMES|SAMPLES)\b|TOT_NO_OF_CHAN\b", within=20) is not None:
            return True
        # Without the file header, only the style of the names and numbers tells.
        names = r"(Frame\tTime\t)?(([^\t]+) X\t\3 Y\t\3 Z\t?)+\s*"
        row = r"(\d+\t\d+\.\d{5}\t)?((-?\d+\.\d{3}|NULL|NaN)\t?)+\s*"
        lines = zip((names, row), [*text.lines[:2], ""], strict=False)
        return all(re.fullmatch(pattern, line) for pattern, line in lines)

    def __init__(self, text: Text):
        self.text = text
        start = _first_row(text)
        rows = [text.cells(line, 1) for line in range(start)]
        fields = {key.upper(): values for key, *values in rows}
        names = next(filter(lambda row: self._are_names(row, fields), reversed(rows)), [])
        self.top = rows.index(names) if names else start
        kind = "".join(fields.get("DATA_INCLUDED", ["3D"])).upper()
        if kind == "2D":
            raise ValueError("this export holds unlabelled 2D camera data; export 3D data instead")
        rates = {to_rate(cell) for cell in fields.get("CHANNEL_FREQUENCIES", [])}
        if len(rates) > 1:
            raise ValueError("the channels have different rates; export each rate to its own file")
        self.rate = rates.pop() if rates else to_rate("".join(fields.get("FREQUENCY", [])[:1]))
        self.ragged = kind in ("3D", "6D")  # Channels have no gaps.
        self.load(start, width=len(names))
        names = names or self._names(fields)
        self._clocks = [n for n in names[:4] if re.match(r"(?i)(frame|sample|time|.*time\w+)$", n)]
        lowered = [name.lower() for name in self._clocks]
        self.frame = 0 if {"frame", "sample"} & set(lowered) else None
        self.time = lowered.index("time") if "time" in lowered else None
        self.values = self.values.iloc[:, : len(names)]
        self.labels = [None if not name or name in self._clocks else name for name in names]
        if kind in ("3D", "6D"):
            self._group(names)

    @staticmethod
    def _are_names(row: list[str], fields: dict[str, list[str]]) -> bool:
        first = re.fullmatch(r"(?i)frame|sample|time|.+ X|force_X", row[0])
        return first is not None or row == fields.get("CHANNEL_NAMES")

    def _names(self, fields: dict[str, list[str]]) -> list[str]:
        """Return the column names that QTM would have written."""
        filled = self.values.notna().any().to_numpy()
        texts = sum(dtype.kind not in "fiu" for dtype in self.values.dtypes)
        width = int(np.flatnonzero(filled).max()) + 1
        if markers := fields.get("MARKER_NAMES"):
            axes = (*AXES, "Type") if texts >= max(len(markers), 2) else AXES
            names = [f"{marker} {axis}" for marker in markers for axis in axes]
        elif bodies := fields.get("BODY_NAMES"):
            spacer = [""] * (len(bodies) > 1 and not filled[16:19].all())
            names = [n for body in bodies for n in (*spacer, *(f"{body} {a}" for a in self._BODY))]
            names = names[len(spacer) :]
        else:
            names = fields.get("CHANNEL_NAMES") or list(self._FORCES)
        if self.values[0].dtype.kind == "i" and max(width, len(filled) - 1) >= len(names) + 2:
            names = ["Frame", "Time", *names]
        if not width <= len(names) <= len(filled):
            raise self.error(
                0, f"has {width} cells for {len(names)} columns; export with the column header"
            )
        return names

    def _group(self, names: list[str]) -> None:
        """Turn "heel X" into ("heel", "X"). A rigid body is named in its first column only."""
        marker = ""
        starts = []
        self.units = units = [""] * len(names)
        for column in self.shown():
            name, _, axis = names[column].rpartition(" ")
            marker = name or marker
            axis = axis.upper() if axis.upper() in AXES else axis
            self.labels[column] = (marker, axis)
            units[column] = "mm" if axis in AXES else "deg" if axis in self._BODY[3:6] else ""
            starts += [column] * (axis == "X")
        self.check_markers_whole()
        for x in starts:
            if [parts(label)[1] for label in self.labels[x : x + 3]] != list(AXES):
                continue
            is_body = parts(self.labels[min(x + 15, len(names) - 1)])[1] == self._BODY[15]
            self.blank([x, x + 1, x + 2], range(x + 3, x + 16) if is_body else ())
        self.kinds = {
            column: kind
            for column in self.shown()
            for kind, pattern in _KINDS.items()
            if re.match(pattern, parts(self.labels[column])[1], re.IGNORECASE)
        }

    def preamble(self, table: pd.DataFrame, rate: float | None) -> list[str]:
        if set(units_of(table)) & {"m", "cm"}:
            warn("A Qualisys file states no unit, so its readers will take these for millimetres.")
        lines = super().preamble(table, rate)
        if list(table.columns) == [self.labels[column] for column in self.shown()]:
            return lines
        names = [flat(label) for label in table.columns]
        if self.units:
            names = [name for name, axis in map(parts, table.columns) if axis.upper() == "X"]
        lines = restate(lines, "^(?:NO_OF_MARKERS|NO_OF_BODIES|TOT_NO_OF_CHAN)", len(names))
        sep = self.text.sep
        kept = []
        for line in lines:
            key, *cells = self.text.split(line) or [""]
            if re.fullmatch(r"(MARKER|BODY|CHANNEL)_NAMES", key):
                line = sep.join([key, *names])
            elif key.startswith(("CHANNEL_", "TRAJECTORY_TYPES")) and cells:
                if len(set(cells) - {""}) > 1:  # Listed by column, and no longer in step.
                    continue
                line = sep.join([key, *cells[:1] * len(names)])
            kept.append(line)
        return kept

    def heading(self, table: pd.DataFrame, columns: list[int | None]) -> list[list[str]]:
        return [[*self._clocks, *map(flat, table.columns)]]


def _first_row(text: Text) -> int:
    """Find the first line of data. A name may begin with a digit, or even be a number."""
    channels = None
    for line in range(min(text.end, MAX_HEADER_LINES)):
        cells = text.cells(line)
        if cells[:1] == ["CHANNEL_NAMES"]:
            channels = cells[1:]
        elif cells and cells != channels and not is_word(next(filter(None, cells))):
            return line
    raise ValueError("there are no rows of data below the header")
