"""A centre of pressure: the filtered moment, divided by the filtered force."""

import numpy as np

from zerolag._arrays import Floats, Integers
from zerolag._filter.kernel.pressure import MOMENT, PEAK, divide, weigh
from zerolag._filter.steps import Step

_REMEMBERED = ("lowest", "highest", "centre")


class PressureCentre(Step):
    """The parts are the components of the force, then one coordinate of its centre of pressure."""

    is_local = False
    leading = 2

    def before(self, values: Floats) -> Floats:
        self._values = values
        if not self.keeps_level:  # What is left of a force without its level is no weight.
            return values[..., -1:]
        plates = self._plates = _by_plate(values)
        count, parts, rows = plates.shape
        push, pull = (self._recalled(name, count, parts - 1) for name in ("push", "pull"))
        seen = np.hstack([self._recalled(name, count, 1) for name in _REMEMBERED])
        signals = np.empty((count, 3, rows))
        self._facts = np.empty((count, 4, rows))
        weigh(plates, self.causal, push, pull, seen, signals, self._facts)
        self.memory = {"push": push, "pull": pull} | dict(zip(_REMEMBERED, seen.T, strict=True))
        return self._by_time(signals)

    def after(self, filtered: Floats) -> Floats:
        if not self.keeps_level:
            return np.concatenate([self._values[..., :-1], filtered], axis=-1)
        raw = self._plates[:, -1].copy()
        centres = np.empty_like(raw)
        divide(raw, _by_plate(filtered), self._facts, self.causal, centres)
        self._plates[:, -1] = centres
        return self._by_time(self._plates)

    def keep(self, rows: Integers) -> None:
        self._values = self._values[rows]
        self._plates, self._facts = self._plates.take(rows, -1), self._facts.take(rows, -1)

    def as_signals(self, values: Floats) -> Floats:
        moment = self.before(values)[..., MOMENT]
        is_plate = self._by_time(self._facts)[..., PEAK] > 0
        result = values.copy()
        result[..., -1] = np.where(is_plate, moment, values[..., -1])
        return result

    def _recalled(self, name: str, plates: int, parts: int) -> Floats:
        if name not in self.memory:
            return np.full((plates, parts), np.nan)
        return np.array(self.memory[name], order="C").reshape(plates, parts)

    def _by_time(self, plates: Floats) -> Floats:
        return plates.transpose(2, 0, 1).reshape(*self._values.shape[:-1], -1)


def _by_plate(values: Floats) -> Floats:
    """Copy (time, ..., part) samples to (plate, part, time)."""
    return values.reshape(len(values), -1, values.shape[-1]).transpose(1, 2, 0).copy()
