"""A designed digital filter: second-order sections, a sampling rate and a number of passes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zerolag._arrays import Floats
from zerolag._checks import MAX_PASSES, check_count, check_numbers, check_positive
from zerolag._stored import Stored, public
from zerolag.design._roots import EPSILON, quadratic_roots, tidy_roots
from zerolag.design._sections import Row


@public
@dataclass(frozen=True, init=False, repr=False)
class Cascade(Stored):
    """Second-order sections, to be run `passes` times over samples taken at `fs`. Immutable.

    A `FilterDesigner` makes these, and a fitted estimator holds one as ``cascade_``.

    Parameters
    ----------
    sos : array_like of shape (sections, 6)
        One pass, as rows ``b0, b1, b2, a0, a1, a2`` in SciPy's layout and signs.
    fs : float
        The sampling rate in Hz.
    passes : int, default 1
        How many times the sections are run, in either direction.

    Examples
    --------
    >>> from zerolag.design import FilterDesigner
    >>> cascade = FilterDesigner(passes=2).lowpass(6, fs=100)
    >>> cascade.gain([0, 6, 12]).round(4)
    array([1.    , 0.7071, 0.1151])
    >>> abs(cascade.poles).round(4)
    array([0.7191, 0.7191])
    """

    _rows: tuple[Row, ...]
    fs: float
    passes: int

    def __init__(self, sos: ArrayLike, fs: float, passes: int = 1) -> None:
        rows = np.atleast_2d(check_numbers("sos", sos))
        if rows.shape[1:] != (6,) or not rows.size:
            raise ValueError(f"sos: got shape {np.shape(sos)}, expected (sections, 6).")
        for index, row in enumerate(rows):
            if not np.isfinite(row).all() or row[3] == 0 or not row[:3].any():
                raise ValueError(
                    f"sos: got {row.tolist()} in section {index}, expected finite coefficients, "
                    "with neither a0 nor the whole numerator 0."
                )
            row /= row[3]
            if not (row[5] < 1 and math.fsum((1, -abs(row[4]), row[5])) > 0):
                raise ValueError(
                    f"sos: section {index} is unstable: got a pole of size "
                    f"{np.abs(np.roots(row[3:])).max():.6g}, expected less than 1."
                )
        passes = check_count("passes", passes, MAX_PASSES)
        self._store(map(tuple, rows.tolist()), check_positive("fs", fs), passes)

    @classmethod
    def _unchecked(cls, rows: Iterable[Row], fs: float, passes: int) -> Self:
        cascade = cls.__new__(cls)
        cascade._store(rows, fs, passes)
        return cascade

    def _store(self, rows: Iterable[Row], fs: float, passes: int) -> None:
        vars(self).update(_rows=tuple(rows), fs=fs, passes=passes)

    @property
    def sos(self) -> Floats:
        """One pass, as `scipy.signal.sosfilt` takes it. A new array each time."""
        return np.array(self._rows)

    @property
    def poles(self) -> NDArray[np.complex128]:
        """One pass's poles in the z-plane."""
        return self._roots(start=3)

    @property
    def zeros(self) -> NDArray[np.complex128]:
        """One pass's zeros in the z-plane."""
        return self._roots(start=0)

    def gain(self, frequencies: ArrayLike) -> Floats:
        """The amplitude ratio of all passes together, at frequencies in Hz."""
        return np.abs(self.response(frequencies)) ** self.passes

    def response(self, frequencies: ArrayLike) -> NDArray[np.complex128]:
        """The complex response of one forward pass, at frequencies in Hz."""
        sine, cosine = self._half_angle(frequencies)
        response = np.ones(np.shape(sine), dtype=complex)
        for row in self._rows:
            response *= _value(row[:3], sine, cosine) / _value(row[3:], sine, cosine)
        return response[()]

    def group_delay(self, frequencies: ArrayLike) -> Floats:
        """The group delay of one forward pass in seconds, at frequencies in Hz."""
        sine, cosine = self._half_angle(frequencies)
        sine = np.maximum(np.abs(sine), 1e-40)  # At 0 Hz a high-pass has only a limit.
        samples = np.zeros(np.shape(sine))
        for row in self._rows:
            samples += _phase_slope(row[3:], sine, cosine) - _phase_slope(row[:3], sine, cosine)
        return samples / self.fs

    def _half_angle(self, frequencies: ArrayLike) -> tuple[Floats, Floats]:
        angle = np.pi * check_numbers("frequencies", frequencies) / self.fs
        return np.sin(angle), np.cos(angle)

    def _roots(self, start: int) -> NDArray[np.complex128]:
        roots: list[complex] = []
        for row in self._rows:
            order = 1 if row[2] == row[5] == 0 else 2
            roots += _section_roots(row[start : start + order + 1])
        return np.array(roots, dtype=complex)

    def __repr__(self) -> str:
        sections = f"{len(self._rows)} section{'s' * (len(self._rows) > 1)}"
        return f"Cascade(<{sections}>, fs={self.fs:.10g}, passes={self.passes})"


def _section_roots(coefficients: tuple[float, ...]) -> Iterable[complex]:
    if len(coefficients) < 3 or coefficients[0] == 0:
        return [complex(root) for root in np.roots(coefficients)]
    mean, product = -coefficients[1] / coefficients[0] / 2, coefficients[2] / coefficients[0]
    # Rounded coefficients split a double root by the square root of the rounding, 1e-8.
    if abs(mean**2 - product) <= 4 * EPSILON:
        return mean, mean
    return tidy_roots("roots", quadratic_roots(2 * mean, product))


def _at_both_ends(coefficients: tuple[float, ...]) -> tuple[float, float]:
    c0, c1, c2 = coefficients
    return math.fsum((c0, c1, c2)), math.fsum((c0, -c1, c2))


def _value(coefficients: tuple[float, ...], sine: Floats, cosine: Floats) -> NDArray[np.complex128]:
    """c0 z + c1 + c2 / z on the unit circle, in a form that does not cancel at low frequencies."""
    at_dc, at_nyquist = _at_both_ends(coefficients)
    odd = coefficients[0] - coefficients[2]
    real = at_dc * cosine**2 - at_nyquist * sine**2
    return np.asarray(real + 2j * odd * sine * cosine, dtype=complex)


def _phase_slope(coefficients: tuple[float, ...], sine: Floats, cosine: Floats) -> Floats:
    """The derivative of `_value`'s phase by the angle of z, leaving out jumps at its zeros."""
    odd = coefficients[0] - coefficients[2]
    if odd == 0:
        return np.zeros_like(sine)
    at_dc, at_nyquist = _at_both_ends(coefficients)
    power: Floats = np.abs(_value(coefficients, sine, cosine)) ** 2
    return odd * (at_dc * cosine**2 + at_nyquist * sine**2) / power
