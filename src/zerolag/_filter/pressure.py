"""A centre of pressure: the filtered moment, divided by the filtered force."""

import numpy as np

from zerolag._arrays import Flags, Floats
from zerolag._filter.steps import Step

# Shares of the trial's peak force.
_UNLOADED = 0.1  # A plate that never falls below this is stood on throughout.
_PULLED = -0.25  # No plate goes below this, but its rate of change does.
_LOADED = 0.05  # Above this, the raw centre of pressure can be trusted.
_DIVISIBLE = 0.025  # Below this, the quotient is kept within the range of the trusted ones.
_NEGLIGIBLE = 0.002  # Below this, a parked centre of pressure stays parked.


class PressureCentre(Step):
    """The parts are the components of the force, then one coordinate of its centre of pressure.

    A causal filter knows the peak and the loaded range only as far as it has come.
    """

    is_local = False
    leading = 2

    def before(self, values: Floats) -> Floats:
        self._values = values
        if not self.keeps_level:  # What is left of a force without its level is no weight.
            return values[..., -1:]
        centre = values[..., -1]
        load, self._peak, self._is_plate = self._load(values[..., :-1])
        loaded = load > _LOADED * self._peak
        trusted = np.where(loaded, centre, np.nan)
        self._lowest = self._extreme("lowest", np.fmin, trusted)
        self._highest = self._extreme("highest", np.fmax, trusted)
        self._parked = ~loaded & ((centre == 0) | (load == 0) | self._repeats(centre))

        # Many programs write NaN for an unloaded plate. That is no gap in the moment.
        absent = np.isnan(centre) & (load <= _UNLOADED * self._peak) & self._is_plate
        weight = np.where(absent, 0, np.where(np.isnan(centre), np.nan, load))
        moment = np.where(absent, 0, load * centre)
        return np.stack([weight, moment, centre], axis=-1)

    def after(self, filtered: Floats) -> Floats:
        result = self._values.copy()
        result[..., -1] = self._quotient(filtered) if self.keeps_level else filtered[..., 0]
        return result

    def _quotient(self, filtered: Floats) -> Floats:
        weight, moment, plain = np.moveaxis(filtered, -1, 0)
        raw = self._values[..., -1]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            quotient = np.where(weight == 0, raw, moment / weight)
        bounded = np.fmax(np.fmin(quotient, self._highest), self._lowest)
        centre = np.where(weight > _DIVISIBLE * self._peak, quotient, bounded)
        idle = self._parked & (np.abs(weight) <= _NEGLIGIBLE * self._peak)
        centre = np.where(idle | np.isnan(weight), raw, centre)
        return np.where(self._is_plate & ~np.isnan(plain), centre, plain)

    def as_signals(self, values: Floats) -> Floats:
        moment = self.before(values)[..., 1]
        result = values.copy()
        result[..., -1] = np.where(self._is_plate, moment, values[..., -1])
        return result

    def _load(self, forces: Floats) -> tuple[Floats, Floats, Flags]:
        """The normal force as a positive number, its peak, and whether it ever falls to nothing."""
        highest = np.nan_to_num(self._extreme("push", np.fmax, forces))
        lowest = np.nan_to_num(self._extreme("pull", np.fmin, forces))
        # Conventions differ in the normal's axis and sign, but it always bears the most.
        normal = np.maximum(highest, -lowest).argmax(axis=-1)[..., np.newaxis]
        force, high, low = (
            np.take_along_axis(array, normal, axis=-1)[..., 0]
            for array in (forces, highest, lowest)
        )
        upward = high >= -low
        peak = np.where(upward, high, -low)
        least = np.where(upward, low, -high)
        is_plate = (peak > 0) & (_PULLED * peak < least) & (least < _UNLOADED * peak)
        return np.where(upward, force, -force), peak, is_plate

    def _extreme(self, name: str, function: np.ufunc, values: Floats) -> Floats:
        result: Floats
        if self.causal:
            result = function.accumulate(np.concatenate([self._earlier(name, values), values]))[1:]
            self.memory[name] = result[-1:]
        else:
            result = function.reduce(values, keepdims=True)
        return result

    def _repeats(self, centre: Floats) -> Flags:
        first = self._earlier("centre", centre) if self.causal else centre[1:2]
        self.memory["centre"] = centre[-1:]
        repeats: Flags = centre == np.concatenate([first, centre])[: len(centre)]
        return repeats

    def _earlier(self, name: str, values: Floats) -> Floats:
        return self.memory.get(name, np.full_like(values[:1], np.nan))
