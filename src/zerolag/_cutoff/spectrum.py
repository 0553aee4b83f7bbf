"""Power spectra that weigh every sample alike and leak little from the ends.

A window would hide an impact near either end. The cosine transform needs none, and keeps white
noise white; but it mirrors the signal, so a velocity at an end becomes a kink that looks like an
impact. The two kinks have a known spectrum, so they are fitted and taken out.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from zerolag._arrays import Floats
from zerolag._cutoff.sampling import Segments

_BAND_WIDTH = 0.06  # in log frequency
_N_BANDS = 160
#: The centres of the bands, rising to Nyquist, in radians per sample.
OMEGA: Floats = np.pi * np.exp(-_BAND_WIDTH * (np.arange(_N_BANDS)[::-1] + 0.5))


class Spectra(NamedTuple):
    """Squared cosine coefficients, gathered by (series, band)."""

    energy: Floats  # their sum
    counts: Floats  # their number


def cosine_transform(segments: Segments, values: Floats) -> Floats:
    """Return each segment's orthonormal cosine coefficients, less its mean and its ends' kinks."""
    coefficients = np.empty_like(values)
    for _, index in segments.by_length:
        coefficients[index] = fft.dct(values[index], norm="ortho")
    coefficients[segments.starts] = 0
    return _without_kinks(segments, coefficients)


def frequencies(segments: Segments) -> Floats:
    """Return each coefficient's frequency in radians per sample."""
    omega: Floats = segments.positions * segments.spread(np.pi / segments.lengths)
    return omega


def band_spectra(segments: Segments, coefficients: Floats) -> Spectra:
    """Gather the coefficients of each series' segments into the bands of `OMEGA`."""
    varying = segments.positions > 0
    below_nyquist = (np.log(np.pi / frequencies(segments)[varying]) / _BAND_WIDTH).astype(np.intp)
    band = np.maximum(_N_BANDS - 1 - below_nyquist, 0)
    cell = segments.spread(segments.series * _N_BANDS)[varying] + band
    size = segments.channels.size * _N_BANDS
    energy = np.bincount(cell, coefficients[varying] ** 2, size).astype(np.float64)
    counts = np.bincount(cell, minlength=size).astype(np.float64)
    return Spectra(energy.reshape(-1, _N_BANDS), counts.reshape(-1, _N_BANDS))


def _without_kinks(segments: Segments, coefficients: Floats) -> Floats:
    """Subtract the quartic that best explains the spectrum wherever the signal is weak.

    A velocity at an end adds a multiple of cos(ω/2) / sin²(ω/2), and a jerk a multiple of
    cos(ω/2) / sin⁴(ω/2). The two ends add in the even coefficients and subtract in the odd. The
    multiples come from least squares, each group of coefficients weighted by the inverse of the
    power left in it.
    """
    k = segments.positions
    cosine = np.cos(frequencies(segments) / 2)
    decay = np.divide(1, 1 - cosine**2, out=np.zeros_like(cosine), where=k > 0)
    velocity, jerk = cosine * decay, cosine * decay**2

    # Groups widen from eight coefficients to half an octave; a stub joins the one before it.
    group_of = (2 * np.log2(1 + np.arange(segments.lengths.max()) / 20)).astype(np.intp)
    group = np.minimum(group_of[k], segments.spread(group_of[segments.lengths - 6]))
    shape = (int(group.max()) + 1, 2, segments.lengths.size)  # group, parity, segment
    fit = (k & 1) * shape[2] + segments.spread(np.arange(shape[2]))
    cell = group * (2 * shape[2]) + fit

    def total(terms: Floats) -> Floats:
        return np.bincount(cell, terms, math.prod(shape)).astype(np.float64).reshape(shape)

    counts = total(np.ones_like(cosine)).sum(axis=1)
    normal = [total(velocity**2), total(velocity * jerk), total(jerk**2)]
    for _ in range(2):  # the second round recovers the digits that the first one cancels
        sums = np.stack([*normal, total(velocity * coefficients), total(jerk * coefficients)])
        a, b = _reweighted_fit(sums, total(coefficients**2), counts).reshape(2, -1)
        coefficients = coefficients - a[fit] * velocity - b[fit] * jerk
    return coefficients


def _reweighted_fit(sums: Floats, yy: Floats, counts: Floats) -> Floats:
    """Fit y = a·u + b·v, given the sums of uu, uv, vv, uy, vy and yy in each group."""
    left = yy
    for _ in range(4):
        power = np.maximum(left, 1e-12 * yy).sum(axis=1) / np.maximum(counts, 1) + 1e-40
        # A lull below the signal's own frequencies says nothing of the ends.
        power = np.maximum.accumulate(power[::-1])[::-1]
        uu, uv, vv, uy, vy = np.einsum("sgqp,gp->sqp", sums, 1 / power)
        a, b = np.array([vv * uy - uv * vy, uu * vy - uv * uy]) / (uu * vv * (1 + 1e-12) - uv**2)
        terms = np.array([a * a, 2 * a * b, b * b, -2 * a, -2 * b])
        left = yy + np.einsum("sgqp,sqp->gqp", sums, terms)
    return np.array([a, b])
