"""Analog channels, and the force plates that refer to them."""

import numpy as np
import pandas as pd

from zerolag._io.formats.c3d.file import Calibration
from zerolag._io.formats.c3d.header import FLOAT, as_floats
from zerolag._io.formats.c3d.parameters import as_words
from zerolag._io.formats.c3d.plates import plates_of
from zerolag._io.formats.c3d.section import DataSection, Places, Values, differing, gathered
from zerolag._io.frames import labelled, signals, units_of
from zerolag._labels import flat
from zerolag._notes import warn

_PRECISION = 1e-6  # The most that an offset may cost, as a share of the channel's peak.


class Analogs(DataSection):
    title = "analogs"
    group = "ANALOG"
    parts = ("",)
    blank = (0,)
    needs = tuple(
        f"ANALOG:{name}" for name in ("LABELS", "UNITS", "SCALE", "OFFSET", "GEN_SCALE", "FORMAT")
    )

    def calibration(self) -> Calibration:
        return Calibration.of(self.parameters, self.count, self.file.unsigned)

    def values(self) -> Values:
        return self.calibration().apply(self.words[..., 0])[..., np.newaxis]

    def units(self) -> list[str]:
        return self.parameters.texts("ANALOG:UNITS", self.count)

    def arranged(self, table: pd.DataFrame) -> tuple[list[str], pd.DataFrame]:
        return [flat(label) for label in table.columns], signals(table, "C3D")

    def rearrange(self, names: list[str], places: Places) -> None:
        if places != list(range(self.count)):
            self._move_plates(places)
            self.move_strings("UNITS", places)
            if len(gains := self.parameters.numbers("ANALOG:GAIN")):
                self.parameters.set_numbers("ANALOG:GAIN", gathered(gains, places, 0))
            calibration = self.calibration()
            calibration.offsets = gathered(calibration.offsets, places, 0)
            calibration.scales = gathered(calibration.scales, places, 1)
            for key in ("ANALOG:OFFSET", "ANALOG:SCALE"):  # So that no surplus entries stay.
                self.parameters.set_numbers(key, np.empty(0, FLOAT))
            calibration.state(self.parameters, self.file.unsigned)
        super().rearrange(names, places)

    def _move_plates(self, places: Places) -> None:
        key = "FORCE_PLATFORM:CHANNEL"
        channels = self.parameters.numbers(key).tolist()
        in_use = [channel for _, own in plates_of(self.parameters) for channel in own]
        if not in_use:
            return
        moved = {old + 1: new + 1 for new, old in enumerate(places) if old is not None}
        if any(1 <= channel <= self.count and channel not in moved for channel in in_use):
            warn("A force plate has lost a channel, so the C3D file will describe no plates.")
            self.parameters.set_count("FORCE_PLATFORM:USED", 0)
        else:
            self.parameters.set(key, as_words([moved.get(channel, 0) for channel in channels]))

    def store(self, values: Values) -> None:
        changed = differing(values, self.values()).any(axis=0)
        if not changed.any():
            return
        self.file.use_floats()
        calibration = self.calibration()
        words = self.words.copy()
        for channel in np.flatnonzero(changed):
            scale = calibration.scales[channel] = calibration.scales[channel] or 1
            counts = values[:, channel, 0] / (scale * calibration.general_scale)
            if not _can_keep(calibration.offsets[channel], counts):
                calibration.offsets[channel] = 0
            words[:, channel, 0] = as_floats(counts + calibration.offsets[channel])
        self.words = words
        calibration.state(self.parameters, self.file.unsigned)

    def state_units(self, table: pd.DataFrame) -> None:
        old_units = self.units()
        units = [new or old for new, old in zip(units_of(table), old_units, strict=True)]
        if units != old_units:
            self.parameters.set_texts("ANALOG:UNITS", units)

    def check(self) -> None:
        super().check()
        calibration = self.calibration()
        usable = np.isfinite(calibration.offsets + calibration.scales * calibration.general_scale)
        if not usable.all():
            name = self.names()[usable.argmin()]
            raise ValueError(f"the C3D file is damaged: {name!r} has no finite scale and offset")

    def complete(self) -> None:
        super().complete()
        self.parameters.extend_strings("ANALOG:UNITS", self.count)
        self.calibration().state(self.parameters, self.file.unsigned)


class Forces(Analogs):
    """The analog channels that the force plates use."""

    title = "forces"

    def shown(self) -> list[int]:
        used = {channel - 1 for _, own in plates_of(self.parameters) for channel in own}
        return [place for place in range(self.count) if place in used]

    def among_analogs(
        self, names: list[str], table: pd.DataFrame
    ) -> tuple[list[str], pd.DataFrame]:
        """Return the names and the table of all analog channels, with these forces among them."""
        all_names, units, values = self.names(), self.units(), self.values()[..., 0]
        columns = zip(self.places(names), names, units_of(table), table.items(), strict=True)
        for place, name, unit, (_, column) in columns:
            if place is None:
                raise ValueError(
                    f"{name!r} is not one channel of the C3D file's force plates; drop it, or add "
                    "it to the analogs"
                )
            all_names[place], units[place] = name, unit
            values[:, place] = column.to_numpy(float, na_value=np.nan)
        numbers = list(map(str, range(self.count)))  # Names may repeat, with different units.
        return all_names, labelled(pd.DataFrame(values), table.index, numbers, units, None)


def _can_keep(offset: float, counts: Values) -> bool:
    """Say whether new values survive being stored around an offset, in 32 bits, for ezc3d."""
    if not 0 <= offset < 2**15:  # ezc3d reads it as signed, and then drops the sign.
        return False
    counts = counts[np.isfinite(counts)]
    error = abs((counts + offset).astype(FLOAT).astype(float) - offset - counts)
    return bool(error.max(initial=0) <= _PRECISION * abs(counts).max(initial=0))
