"""Rotations: aligning signs, so that the parts are smooth, and returning to a rotation."""

import math

import numpy as np

from zerolag._arrays import Floats
from zerolag._filter.angles import carried_forward
from zerolag._filter.steps import Step


def _matrix_terms() -> Floats:
    """Return how the products of two parts of (x, y, z, w) add up to a rotation's 9 entries."""
    terms = np.zeros((4, 4, 3, 3))
    terms[3, 3] = np.eye(3)
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        terms[i, i] = -np.eye(3)
        terms[i, i, i, i] = 1
        terms[i, j, i, j] = terms[i, j, j, i] = terms[j, i, i, j] = terms[j, i, j, i] = 1
        terms[k, 3, j, i] = terms[3, k, j, i] = 1
        terms[k, 3, i, j] = terms[3, k, i, j] = -1
    return terms.reshape(16, 9)


_TERMS = _matrix_terms()


class Quaternions(Step):
    """q and -q are one rotation. Nothing here depends on which part is the scalar."""

    by_row: tuple[str, ...] = ("_values", "_signs")

    def before(self, values: Floats) -> Floats:
        norms = _norms(values)
        self._values = values
        valid = norms > 0  # Trackers write four zeros for "lost".
        usable = values if valid.all() else np.where(valid, values, np.nan)
        self._signs = self._aligning(usable, has_gaps=usable is not values)
        with np.errstate(divide="ignore"):
            return usable * (self._signs / norms if self.keeps_level else self._signs)

    def after(self, filtered: Floats) -> Floats:
        if not self.keeps_level:
            return filtered * self._signs
        result = filtered * (self._signs / np.maximum(_norms(filtered), 1e-300))
        np.copyto(result, self._values, where=np.isnan(result))
        return result

    def as_signals(self, values: Floats) -> Floats:
        return self.before(values)

    def ending_negated(self, signals: Floats) -> list[tuple[int, ...]]:
        """Those that make an odd number of turns."""
        first = carried_forward(signals[::-1])[0][-1]
        last = carried_forward(signals)[0][-1]
        return [tuple(thing) for thing in np.argwhere((first * last).sum(axis=-1) < 0).tolist()]

    def _aligning(self, usable: Floats, has_gaps: bool) -> Floats:
        """Return the sign that puts each sample on the side of the last one, across gaps too."""
        held = np.concatenate([self.memory.get("latest", usable[:1]), usable])
        held = carried_forward(held)[0] if has_gaps else held
        flips = np.einsum("...i,...i->...", held[1:], held[:-1]) < 0
        signs = np.where(np.logical_xor.accumulate(flips), -1.0, 1.0)[..., np.newaxis]
        self.memory["latest"] = held[-1:] * signs[-1:]
        return signs


class RotationMatrices(Quaternions):
    """Filtered as quaternions, whose parts turn at half the rate and so lose less."""

    by_row = ("_entries", "_handedness")

    def before(self, values: Floats) -> Floats:
        self._entries = values
        if not self.keeps_level:  # The entries have no sign to align.
            return values
        a, b, c, d, e, f, g, h, i = np.moveaxis(values, -1, 0)
        volumes = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
        # A left-handed frame is a rotation's negative.
        handedness = np.where(np.abs(volumes) > 0.5, np.sign(volumes), np.nan)[..., np.newaxis]
        self._handedness = self._carried(handedness)
        return super().before(_nearest_quaternions(values * handedness))

    def after(self, filtered: Floats) -> Floats:
        if not self.keeps_level:
            return filtered
        with np.errstate(invalid="ignore"):
            unit = filtered / _norms(filtered)
        products = unit[..., :, np.newaxis] * unit[..., np.newaxis, :]
        entries = (products.reshape(-1, 16) @ _TERMS).reshape(self._entries.shape)
        return np.where(np.isnan(entries), self._entries, entries * self._handedness)

    def as_signals(self, values: Floats) -> Floats:
        return values

    def ending_negated(self, signals: Floats) -> list[tuple[int, ...]]:
        return super().ending_negated(signals) if self.keeps_level else []

    def _carried(self, handedness: Floats) -> Floats:
        latest = self.memory.get("handedness", np.ones_like(handedness[:1]))
        held: Floats = carried_forward(np.concatenate([latest, handedness]))[0]
        self.memory["handedness"] = held[-1:]
        return held[1:]


class RotationVectors(Quaternions):
    """Axis times angle, in radians. A result comes back beside the input's own vector.

    One rotation has a vector for every whole turn that is added to its angle. An operation that
    keeps no level works on the two shortest, and each sample takes the one that it was given as.
    """

    by_row = ("_given", "_vectors", "_signs")
    radians_per_unit = 1.0

    def before(self, values: Floats) -> Floats:
        self._given = values
        self._vectors = values * self.radians_per_unit
        angles = _norms(self._vectors)
        axial = self._vectors * np.sinc(angles / math.tau) / 2
        aligned = super().before(np.concatenate([axial, np.cos(angles / 2)], axis=-1))
        if self.keeps_level:
            return aligned
        both = np.concatenate([_vectors_of(aligned), _vectors_of(-aligned)], axis=-1)
        return both / self.radians_per_unit

    def after(self, filtered: Floats) -> Floats:
        if not self.keeps_level:
            return np.where(self._signs > 0, filtered[..., :3], filtered[..., 3:])
        vectors = _vectors_of(filtered * self._signs)
        angles = _norms(vectors)
        with np.errstate(invalid="ignore"):
            axes = np.nan_to_num(vectors / angles)
        # A sample that was filled in has no vector of its own, so it goes beside the one before.
        own = np.nan_to_num(carried_forward(self._vectors)[0])
        turns = np.rint(((own * axes).sum(axis=-1, keepdims=True) - angles) / math.tau)
        result = (vectors + math.tau * turns * axes) / self.radians_per_unit
        return np.where(np.isnan(result), self._given, result)

    def as_signals(self, values: Floats) -> Floats:
        return self.before(values)[..., :3]

    def ending_negated(self, signals: Floats) -> list[tuple[int, ...]]:
        return super().ending_negated(signals) if self.keeps_level else []


class RotationVectorsInDegrees(RotationVectors):
    """Axis times angle, in degrees."""

    radians_per_unit = math.pi / 180


def _vectors_of(quaternions: Floats) -> Floats:
    """Turn (x, y, z, w) of any length into rotation vectors, of angles from 0 to a full turn."""
    sines = _norms(quaternions[..., :3])
    angles = 2 * np.arctan2(sines, quaternions[..., 3:])
    vectors: Floats = quaternions[..., :3] * (angles / np.maximum(sines, 1e-300))
    return vectors


def _norms(vectors: Floats) -> Floats:
    norms: Floats = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., np.newaxis]
    return norms


def _nearest_quaternions(entries: Floats) -> Floats:
    """Return the rotations nearest to (..., 9) matrices, as quaternions of any length.

    Each is the leading eigenvector of a 4 x 4 matrix, which for an exact rotation q is 4 q q'. So
    the largest column is nearly right, and each product gains as many digits as the entries have.
    """
    outer = (entries.reshape(-1, 9) @ _TERMS.T).reshape(-1, 4, 4) + np.eye(4)
    quaternions: Floats = outer[np.arange(len(outer)), np.einsum("nii->ni", outer).argmax(axis=1)]
    for _ in range(3):
        quaternions = np.einsum("nij,nj->ni", outer, quaternions)
    return quaternions.reshape(*entries.shape[:-1], 4)
