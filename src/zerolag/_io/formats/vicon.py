"""The ASCII export of Vicon Nexus and Tracker."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._io.frames import choose, parts, time_index, units_of
from zerolag._io.text.cells import fill, to_rate
from zerolag._io.text.lines import Text
from zerolag._io.text.table import TextTable
from zerolag._labels import flat
from zerolag._notes import Note, warn

_HELICAL = ("RX", "RY", "RZ")  # A segment's rotation, as its axis times its angle.


class Vicon(TextTable):
    """One section of a Nexus or Tracker export: title, rate, names, axes, units, then rows."""

    ragged = True
    rate: float
    _AXES_ROW = r"Frame\W+Sub ?Frame\b"

    @classmethod
    def recognises(cls, text: Text) -> bool:
        axes = text.find(cls._AXES_ROW)
        return axes is not None and len(text.cells(text.before(text.before(axes)))) == 1

    def __init__(self, text: Text, table: str | None):
        self.text = text
        sections = self._sections()
        title = list(sections)[choose(table, list(sections))]
        self.others = [name for name in sections if name != title]
        axes = sections[title]
        self.top = text.before(axes)
        self._rate_line = text.before(self.top)
        self.rate = to_rate(text.cells(self._rate_line, 1)[0]) or 0.0
        if not self.rate:
            raise ValueError(f"line {self._rate_line + 1} should hold the section's rate in Hz")
        width = len(text.cells(axes))
        start = text.after(axes)
        if not text.cells(start, 1)[0]:
            self.units = text.cells(start, width)
            start += 1
        names = zip(fill(text.cells(self.top, width)), text.cells(axes), strict=False)
        self.labels = [None, None, *list(names)[2:]]
        self.kinds = {i: kind for i in self.shown() if (kind := self._kind(i, title))}
        self.load(start, self._end(start), width)
        self.check_markers_whole()
        self._per_frame = int(self._sub_frames().max()) + 1

    def _sections(self) -> dict[str, int]:
        """Return the line of each section's axes, by its title."""
        text = self.text
        sections: dict[str, int] = {}
        seen: Counter[str] = Counter()
        axes = -1
        while (found := text.find(self._AXES_ROW, axes + 1, len(text.lines))) is not None:
            axes = found
            title = text.cells(text.before(text.before(text.before(axes))), 1)[0]
            seen[title] += 1  # Devices at different rates come in sections of one title.
            sections[title if seen[title] == 1 else f"{title} {seen[title]}"] = axes
        return sections

    def _kind(self, column: int, title: str) -> str | None:
        label = self.labels[column]
        if flat(label).lower().endswith("count"):
            return "quality"
        unit = self.units[column] if self.units else ""
        is_analog = title.lower().startswith("devices")
        if unit not in ("deg", "rad") or is_analog:
            return None
        name, axis = parts(label)
        is_helical = axis in _HELICAL and all((name, part) in self.labels for part in _HELICAL)
        return "rotation_vector" if is_helical else "angle"

    def _end(self, line: int) -> int | None:
        """Return the line of the next section's title. That section may be one of events."""
        text = self.text
        while (found := text.find("[a-z]", line, len(text.lines))) is not None:
            below = text.after(found)
            followed = below < len(text.lines) and len(text.cells(below)) == 1
            if len(text.cells(found)) == 1 and (followed or text.is_empty(found - 1)):
                return found
            line = found + 1
        return None

    def _sub_frames(self) -> NDArray[np.float64]:
        """Return each row's sub frame. A row with only a frame number gets it from its place."""
        given = self.values[1]
        if not given.hasnans:
            return self.clock(1)
        frames = self.clock(0)
        places = given.groupby(frames).cumcount()
        firsts = (given - places).groupby(frames).transform("first").fillna(0)
        is_bare = self.values.iloc[:, 1:].isna().all(axis=1)
        return self.clock(1, given.mask(is_bare, firsts + places))

    def may_be_cut_off(self) -> bool:
        is_bare = self.values.iloc[-1, 1:].isna().all()
        return not is_bare or (self._unended() and self.body.counts[-1] <= 2)

    def index(self) -> pd.Index:
        return time_index(((self.clock(0) - 1) * self._per_frame + self._sub_frames()) / self.rate)

    def stamps(self, table: pd.DataFrame, rate: float | None) -> dict[int | None, Any]:
        exact = table.index.to_numpy() * rate
        samples = np.floor(exact + 0.501).astype(int)
        if abs(samples[0] - exact[0]) > 0.01:
            template = (
                "A Vicon file counts whole frames from 0 s, so the times move by {shift:.3g} ms. "
                "To keep them, resample to multiples of the new step, or write another format."
            )
            shift = 1000 * (samples[0] - exact[0]) / (rate or 1)
            warn(Note("moved", template, shift=shift))
        frame, sub_frame = np.divmod(samples, self._per_frame if rate == self.rate else 1)
        return {0: frame + 1, 1: sub_frame}

    def preamble(self, table: pd.DataFrame, rate: float | None) -> list[str]:
        lines = self.text.lines[: self.top]
        if rate != self.rate:
            lines[self._rate_line] = f"{rate:.10g}"
        return lines

    def heading(self, table: pd.DataFrame, columns: list[int | None]) -> list[list[str]]:
        names = []
        axes = []
        group = set[tuple[str, str]]()
        for name, axis in map(parts, table.columns):
            begins = (name, axis) in group or name not in dict(group)
            group = {(name, axis)} | (set() if begins else group)
            names.append(name if begins else "")
            axes.append(axis or name)
        return [["", "", *names], ["Frame", "Sub Frame", *axes], ["", "", *units_of(table)]]
