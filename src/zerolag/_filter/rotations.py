"""Rotations: aligning signs, so that the parts are smooth, and returning to a rotation."""

import numpy as np
from scipy.spatial.transform import Rotation

from zerolag._arrays import Floats
from zerolag._filter.angles import carried_forward
from zerolag._filter.steps import Step


class Quaternions(Step):
    """q and -q are one rotation. Nothing here depends on which part is the scalar."""

    def before(self, values: Floats) -> Floats:
        norms = np.linalg.norm(values, axis=-1, keepdims=True)
        self._values = values
        self._valid = norms > 0  # Trackers write four zeros for "lost".
        usable = np.where(self._valid, values, np.nan)
        self._signs = self._aligning(usable)
        scale = np.where(self._valid, norms, 1) if self.keeps_level else 1
        return usable * self._signs / scale

    def after(self, filtered: Floats) -> Floats:
        result = filtered * self._signs
        if self.keeps_level:
            result /= np.linalg.norm(result, axis=-1, keepdims=True).clip(min=1e-300)
            return np.where(np.isnan(result), self._values, result)
        return result

    def as_signals(self, values: Floats) -> Floats:
        return self.before(values)

    def ending_negated(self, signals: Floats) -> list[tuple[int, ...]]:
        """Those that make an odd number of turns."""
        first = carried_forward(signals[::-1])[0][-1]
        last = carried_forward(signals)[0][-1]
        return [tuple(thing) for thing in np.argwhere((first * last).sum(axis=-1) < 0).tolist()]

    def _aligning(self, usable: Floats) -> Floats:
        """The sign that puts each sample on the side of the last one, across gaps too."""
        latest = self.memory.get("latest", np.full_like(usable[:1], np.nan))
        held = carried_forward(np.concatenate([latest, usable]))[0]
        flips = np.einsum("...i,...i->...", held[1:], held[:-1]) < 0
        signs = np.where(np.logical_xor.accumulate(flips), -1.0, 1.0)[..., np.newaxis]
        self.memory["latest"] = held[-1:] * signs[-1:]
        return signs


class RotationMatrices(Quaternions):
    """Filtered as quaternions, whose parts turn at half the rate and so lose less."""

    def before(self, values: Floats) -> Floats:
        self._entries = values
        if not self.keeps_level:  # The entries have no sign to align.
            return values
        matrices = values.reshape(*values.shape[:-1], 3, 3)
        volumes = np.linalg.det(np.nan_to_num(matrices))
        valid = (np.abs(volumes) > 0.5) & ~np.isnan(values).any(axis=-1)
        # A left-handed frame is a rotation's negative.
        handedness = np.where(valid, np.sign(volumes), np.nan)[..., np.newaxis]
        self._handedness = self._carried(handedness)
        quaternions = np.full((*values.shape[:-1], 4), np.nan)
        if valid.any():
            proper = matrices[valid] * handedness[valid][..., np.newaxis]
            quaternions[valid] = Rotation.from_matrix(proper).as_quat()
        return super().before(quaternions)

    def after(self, filtered: Floats) -> Floats:
        if not self.keeps_level:
            return filtered
        valid = np.linalg.norm(filtered, axis=-1) > 0
        result = self._entries.copy()
        if valid.any():
            entries = Rotation.from_quat(filtered[valid]).as_matrix().reshape(-1, 9)
            result[valid] = entries * self._handedness[valid]
        return result

    def as_signals(self, values: Floats) -> Floats:
        return values

    def ending_negated(self, signals: Floats) -> list[tuple[int, ...]]:
        return super().ending_negated(signals) if self.keeps_level else []

    def _carried(self, handedness: Floats) -> Floats:
        latest = self.memory.get("handedness", np.ones_like(handedness[:1]))
        held: Floats = carried_forward(np.concatenate([latest, handedness]))[0]
        self.memory["handedness"] = held[-1:]
        return held[1:]
