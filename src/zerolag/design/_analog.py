"""Analog transfer functions, and the substitutions that move them to another band."""

import math
from dataclasses import dataclass, field
from functools import reduce
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zerolag._checks import MAX_ORDER, check_band, check_numbers, check_positive, check_vector
from zerolag._stored import Stored, public
from zerolag.design._roots import (
    EPSILON,
    Roots,
    in_twos,
    polynomial_roots,
    quadratic_roots,
    real_factor,
    tidy_roots,
)


@public
@dataclass(frozen=True, init=False, repr=False)
class AnalogFilter(Stored):
    """A stable analog filter, H(s) = gain * prod(s - zeros) / prod(s - poles). Immutable.

    Any low-pass one can be the `family` of an estimator or of a `FilterDesigner`.

    Parameters
    ----------
    zeros, poles : array_like of complex
        In rad/s, with complex ones in conjugate pairs. Poles lie in the left half-plane, and
        are at least as many as the zeros.
    gain : float
        The constant factor of H(s), as in SciPy's ``(z, p, k)``.

    Examples
    --------
    >>> prototype = AnalogFilter.from_polynomial([1, 2, 2, 1])
    >>> prototype.factors
    (array([1., 1., 1.]), array([1., 1.]))
    >>> abs(prototype.to_highpass(100).response([10, 100, 1000])).round(3)
    array([0.001, 0.707, 1.   ])
    """

    _zeros: Roots
    _poles: Roots
    gain: float
    # Kept where it is known exactly, since multiplying out the poles would round it.
    _polynomial: tuple[float, ...] | None = field(default=None, compare=False)

    def __init__(self, zeros: ArrayLike, poles: ArrayLike, gain: float) -> None:
        tidy_zeros = tidy_roots("zeros", check_vector("zeros", zeros, allow_complex=True))
        tidy_poles = tidy_roots("poles", check_vector("poles", poles, allow_complex=True))
        if len(tidy_poles) < max(len(tidy_zeros), 1):
            raise ValueError(
                f"poles: got {len(tidy_poles)}, expected at least {max(len(tidy_zeros), 1)} "
                "(one or more, and no fewer than the zeros)."
            )
        for pole in tidy_poles:
            if pole.real >= -4 * EPSILON * abs(pole):
                raise ValueError(
                    f"The filter is unstable: got a pole at {pole:.6g}, expected every pole's "
                    "real part to be below 0."
                )
        factor = check_numbers("gain", gain)
        if factor.ndim or not 0 < abs(factor) < math.inf:
            raise ValueError(f"gain: got {gain}, expected one finite number other than 0.")
        object.__setattr__(self, "_zeros", tidy_zeros)
        object.__setattr__(self, "_poles", tidy_poles)
        object.__setattr__(self, "gain", float(factor))

    @classmethod
    def from_polynomial(cls, coefficients: ArrayLike) -> Self:
        """The all-pole filter with this denominator, highest power first, and H(0) = 1.

        Examples
        --------
        >>> AnalogFilter.from_polynomial([1, 4, 6, 4, 1]).poles.real
        array([-1., -1., -1., -1.])
        """
        given = np.trim_zeros(check_vector("coefficients", coefficients), "f")
        _check_pole_count("coefficients", max(len(given) - 1, 0))
        monic = given / given[0]
        if (monic <= 0).any():
            raise ValueError(
                f"The polynomial is unstable: got coefficients {given.tolist()}, expected all "
                "of one sign and none 0, so that every pole's real part is below 0."
            )
        return cls._all_pole(polynomial_roots(monic), monic)

    @classmethod
    def from_poles(cls, poles: ArrayLike) -> Self:
        """The all-pole filter with these poles, conjugates included, and H(0) = 1.

        Examples
        --------
        >>> AnalogFilter.from_poles([-1 + 2j, -1 - 2j]).polynomial
        array([1., 2., 5.])
        """
        roots = check_vector("poles", poles, allow_complex=True)
        _check_pole_count("poles", len(roots))
        return cls._all_pole(roots, cls((), roots, 1.0).polynomial)

    @classmethod
    def two_pole(cls, g: float, p: float) -> Self:
        """The filter H(s) = g / (s^2 + p s + g), which is stable if g and p are positive.

        Examples
        --------
        >>> AnalogFilter.two_pole(g=2, p=3).poles.real
        array([-2., -1.])
        """
        return cls.from_polynomial([1.0, p, g])

    @classmethod
    def _all_pole(cls, poles: ArrayLike, monic: ArrayLike) -> Self:
        polynomial = tuple(np.asarray(monic, dtype=float).tolist())
        analog = cls((), poles, polynomial[-1])
        object.__setattr__(analog, "_polynomial", polynomial)
        return analog

    @property
    def zeros(self) -> NDArray[np.complex128]:
        """The finite zeros, in rad/s."""
        return np.array(self._zeros, dtype=complex)

    @property
    def poles(self) -> NDArray[np.complex128]:
        """The poles, in rad/s: conjugate pairs, then the real ones."""
        return np.array(self._poles, dtype=complex)

    @property
    def polynomial(self) -> NDArray[np.float64]:
        """The denominator's coefficients, highest power first, starting with 1."""
        return np.array(self._polynomial or reduce(np.convolve, self.factors))

    @property
    def factors(self) -> tuple[NDArray[np.float64], ...]:
        """The denominator's real quadratics ``[1, p, g]``, then any linear factor ``[1, g]``."""
        return tuple(np.array(real_factor(roots)) for roots in in_twos(self._poles))

    def response(self, omega: ArrayLike) -> NDArray[np.complex128]:
        """The complex response H(j omega), at angular frequencies in rad/s."""
        s = 1j * check_numbers("omega", omega)
        response = np.full(np.shape(s), self.gain, dtype=complex)
        for index, pole in enumerate(self._poles):  # Factor by factor, so that nothing overflows.
            response /= s - pole
            if index < len(self._zeros):
                response *= s - self._zeros[index]
        return response[()]

    def to_lowpass(self, omega: float) -> Self:
        """Substitute s / omega for s, which moves the response at 1 rad/s to `omega`."""
        omega = check_positive("omega", omega)
        gain = math.prod([omega] * self._excess_poles, start=self.gain)
        return type(self)(self.zeros * omega, self.poles * omega, gain)

    def to_highpass(self, omega: float) -> Self:
        """Substitute omega / s for s: a low-pass cut at 1 becomes a high-pass cut at `omega`."""
        omega = check_positive("omega", omega)
        zeros = np.array([zero for zero in self._zeros if zero], dtype=complex)
        gain = self.gain * (np.prod(-zeros) / np.prod(-self.poles)).real
        gain *= omega ** (len(self._zeros) - len(zeros))  # Zeros at 0 go to infinity.
        return type(self)([*omega / zeros, *[0] * self._excess_poles], omega / self.poles, gain)

    def to_bandpass(self, low: float, high: float) -> Self:
        """Substitute (s^2 + low high) / ((high - low) s) for s, which doubles the order."""
        low, high = check_band("band", (low, high), None)
        wide = self.to_lowpass(high - low)
        zeros = [root for zero in wide._zeros for root in quadratic_roots(zero, low * high)]
        poles = [root for pole in wide._poles for root in quadratic_roots(pole, low * high)]
        return type(self)(zeros + [0j] * self._excess_poles, poles, wide.gain)

    def to_bandstop(self, low: float, high: float) -> Self:
        """Substitute (high - low) s / (s^2 + low high) for s, which doubles the order."""
        return self.to_highpass(1.0).to_bandpass(low, high)

    @property
    def _excess_poles(self) -> int:
        return len(self._poles) - len(self._zeros)

    def __repr__(self) -> str:
        def listed(roots: Roots) -> str:
            return ", ".join(f"{root if root.imag else root.real:.6g}" for root in roots)

        return (
            f"AnalogFilter(zeros=[{listed(self._zeros)}], poles=[{listed(self._poles)}], "
            f"gain={self.gain:.6g})"
        )


def _check_pole_count(name: str, count: int) -> None:
    if not 1 <= count <= MAX_ORDER:
        raise ValueError(f"{name}: got a filter of order {count}, expected 1 to {MAX_ORDER}.")
