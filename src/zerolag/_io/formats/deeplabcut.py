"""The CSV files of DeepLabCut, and of the tools that follow its layout."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from zerolag._io.frames import AXES, parts
from zerolag._io.text.cells import fill, is_word
from zerolag._io.text.lines import Text
from zerolag._io.text.table import TextTable


class DeepLabCut(TextTable):
    """A DeepLabCut file has rows of scorer, individuals (if several), body parts and axes."""

    frame = 0

    @staticmethod
    def recognises(text: Text) -> bool:
        return all(text.find(key, within=20) is not None for key in (r"bodyparts\b", r"coords\b"))

    def __init__(self, text: Text):
        self.text = text
        keys = ("scorer", "individuals", "bodyparts", "coords")
        lines = {key: i for key in keys if (i := text.find(rf"{key}\b", within=20)) is not None}
        self.top = min(lines.values())
        width = max(len(text.cells(line)) for line in lines.values())
        self._above = {key: fill(text.cells(line, width)) for key, line in lines.items()}
        rows = [row for key, row in self._above.items() if key != "scorer"]
        self.labels = [None, *(parts(label) for label in list(zip(*rows, strict=True))[1:])]
        coords = dict(enumerate(self._above["coords"][1:], start=1))
        self.kinds = {
            column: "confidence" if coord.lower() == "likelihood" else "quality"
            for column, coord in coords.items()
            if coord.upper() not in AXES
        }
        self.load(lines["coords"] + 1, width=width)
        if is_word(text.cells(self.start)[0]):
            raise self.error(0, "names an image: these are training labels, not a video's poses")
        self._find_gaps()

    def _find_gaps(self) -> None:
        """Blank out the -1 that DeepLabCut 3 writes for the body parts of an absent animal."""
        points = defaultdict[str, list[int]](list)
        for column in self.shown():
            points[parts(self.labels[column])[0]].append(column)
        for columns in points.values():
            position = [column for column in columns if column not in self.kinds]
            if len(position) > 1:
                self.blank(position, unseen=-1)
            for column in columns:
                if self.kinds.get(column) == "confidence":
                    self.blank([column], unseen=-1)

    def index(self) -> pd.Index:
        frames = self.clock(0)
        if (absurd := np.abs(frames) > 2**53).any():
            raise self.error(int(absurd.argmax()), "has no frame number; correct or delete it")
        index: pd.Index = pd.Index(frames.astype(int), name="frame")
        return index

    def stamps(self, table: pd.DataFrame, rate: float | None) -> dict[int | None, Any]:
        return {0: table.index if table.index.dtype.kind in "iu" else np.arange(len(table))}

    def heading(self, table: pd.DataFrame, columns: list[int | None]) -> list[list[str]]:
        rows = {key: [row[0]] for key, row in self._above.items()}
        for (name, axis), column in zip(map(parts, table.columns), columns, strict=True):
            cells = {"bodyparts": name, "coords": axis or name}
            if "individuals" in rows:
                individual, _, cells["bodyparts"] = name.rpartition(":")
                cells["individuals"] = individual or "single"
            for key, row in rows.items():
                row.append(cells.get(key) or self._above[key][column or 1])
        return list(rows.values())
