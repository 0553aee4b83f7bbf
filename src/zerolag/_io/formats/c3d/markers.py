"""Markers, and the model outputs that are stored among them."""

from collections import defaultdict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._io.formats.c3d.header import MAX_WORD, as_floats
from zerolag._io.formats.c3d.section import DataSection, Places, Values, differing
from zerolag._io.frames import AXES, markers, units_of

_OUTPUTS = ("ANGLE", "FORCE", "MOMENT", "POWER", "SCALAR")
_LISTS = ("REACTIONS", "MODELED_MARKERS", *(f"{kind}S" for kind in _OUTPUTS))
_TURNS = {"deg": 360.0, "rad": 2 * np.pi}
_UNSEEN = 9_999_999  # Cortex's coordinates for a gap.


class Markers(DataSection):
    title = "markers"
    group = "POINT"
    parts = AXES
    blank = (0, 0, 0, -1)
    needs = ("POINT:LABELS", "POINT:UNITS")

    def values(self) -> Values:
        values = self.words[..., :3].astype(float)
        if self.file.of_integers:
            values *= self.file.scale
        values[self._gaps()] = np.nan
        return values

    def _gaps(self) -> NDArray[np.bool_]:
        """Flag the samples that are missing.

        A negative fourth word marks a gap. Some writers make a float of it as if unsigned.
        """
        x, y, z, flags = np.moveaxis(self.words, 2, 0)
        gaps: NDArray[np.bool_] = flags < 0
        if not self.file.of_integers:
            at_origin = (x == 0) & (y == 0) & (z == 0)
            gaps |= (flags == MAX_WORD) | ((flags >= 2**15) & (flags < MAX_WORD) & at_origin)
            gaps |= (x == _UNSEEN) & (y == _UNSEEN) & (z == _UNSEEN)
        return gaps

    def warnings(self) -> list[str]:
        coordinates = self.words[..., :3]
        if self._gaps().all() and (abs(coordinates - coordinates[0]) > 0).any():
            hidden = "marks every marker as missing in every frame, though it holds coordinates"
            return [*super().warnings(), hidden]
        return super().warnings()

    def outputs(self) -> dict[str, str]:
        """Return the kind of each point that is no marker, by name."""
        return {name: kind for kind in _OUTPUTS for name in self.parameters.texts(f"POINT:{kind}S")}

    def lengths(self, names: list[str]) -> NDArray[np.bool_]:
        """Tell for each name and axis whether it is a length in POINT:UNITS."""
        outputs = self.outputs()
        return np.array([[name not in outputs] * 3 for name in names])

    def units(self) -> list[str]:
        length = self.parameters.text("POINT:UNITS")
        of_kind = {kind: self.parameters.text(f"POINT:{kind}_UNITS") for kind in _OUTPUTS}
        of_name = {name: of_kind[kind] for name, kind in self.outputs().items()}
        return [of_name.get(name, length) for name in self.names() for _ in AXES]

    def kinds(self, values: Values) -> NDArray[np.str_]:
        """Mark the listed angles as wrapping, if their values stay within one turn."""
        kinds = np.full(values.shape[1:], "", dtype="U5")
        if turn := _TURNS.get(self.parameters.text("POINT:ANGLE_UNITS").lower()[:3]):
            listed = np.isin(self.names(), self.parameters.texts("POINT:ANGLES"))
            turns = values[:, listed] / turn
            signed = ~(abs(turns) > 0.500001).any(axis=0)
            positive = ~(abs(turns - 0.5) > 0.500001).any(axis=0)
            kinds[listed] = np.where(signed | positive, "angle", "")
        return kinds

    def arranged(self, table: pd.DataFrame) -> tuple[list[str], pd.DataFrame]:
        return markers(table, "C3D")

    def rearrange(self, names: list[str], places: Places) -> None:
        old_names = self.names()
        super().rearrange(names, places)
        if names == old_names:
            return
        renamed = defaultdict[str, dict[bytes, None]](dict)
        for place, label in zip(places, self.parameters.strings("POINT:LABELS"), strict=True):
            if place is not None:
                renamed[old_names[place]][label] = None
        for key in (f"POINT:{name}" for name in _LISTS):
            kept = [label for name in self.parameters.texts(key) for label in renamed[name]]
            if kept != self.parameters.strings(key):
                self.parameters.set_strings(key, kept)

    def store(self, values: Values) -> None:
        changed = differing(values, self.values())
        if not changed.any():
            return
        filled = changed & self._gaps()
        self.file.use_floats()
        words = self.words.copy()
        words[changed, :3] = as_floats(values[changed])
        words[filled, 3] = 0  # The residual of a position that was computed.
        words[changed & np.isnan(values).any(axis=2)] = self.blank
        self.words = words

    def state_units(self, table: pd.DataFrame) -> None:
        """Follow a change of unit, as from degrees to radians, in all outputs of one kind."""
        outputs = self.outputs()
        units = defaultdict[str | None, set[str]](set)
        for name, unit in zip(self.names(), units_of(table)[::3], strict=True):
            units[outputs.get(name)].add(unit)
        # One unit given for a whole table is that of its markers.
        blanket = {"", self.parameters.text("POINT:UNITS")}
        for kind in _OUTPUTS:
            if len(units[kind]) == 1 and not units[kind] & blanket:
                self.parameters.set_text(f"POINT:{kind}_UNITS", units[kind].pop())
