"""The three methods. Each scores every candidate cutoff for every series."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from zerolag._arrays import Floats
from zerolag._cutoff.noise import Division
from zerolag._cutoff.sampling import Segments
from zerolag._cutoff.spectrum import OMEGA, Spectra
from zerolag.design import FilterDesigner

_BATCH = 2**16  # residual samples at a time, to stay in cache


@dataclass(frozen=True)
class Candidates:
    """Low-pass filters of one design at many `cutoffs`, in Hz."""

    designer: FilterDesigner
    cutoffs: Floats

    def gain(self, omega: Floats, fs: float) -> Floats:
        """Return the gain of all passes by (candidate, omega), omega in radians per sample.

        The same as each `designer.lowpass(cutoff, fs).gain`, in one step and without its warnings.
        """
        c, half_angle = self.designer.correction_factor, np.pi * self.cutoffs[:, None] / fs
        classic = self.designer.correction == "classic"
        scale = np.tan(c * half_angle) if classic else c * np.tan(half_angle)
        response = self.designer.prototype.response(np.tan(omega / 2) / scale)
        gain: Floats = np.abs(response) ** self.designer.passes
        return gain


def acceleration_risk(segments: Segments, division: Division, candidates: Candidates) -> Floats:
    """Return the expected squared error of acceleration, summed over each series' samples.

    It is the signal that the filter and the second difference lose, plus the noise they let by.
    """
    risk = np.empty((segments.rates.size, candidates.cutoffs.size))
    for fs in np.unique(segments.rates):
        rows = segments.rates == fs
        achieved = candidates.gain(OMEGA, fs) * (2 * np.sin(OMEGA / 2)) ** 2
        lost = division.signal[rows] @ ((OMEGA**2 - achieved) ** 2).T
        risk[rows] = fs**4 * (lost + division.noise[rows] @ (achieved**2).T)
    return risk


def residual_ratio(segments: Segments, spectra: Spectra, candidates: Candidates) -> Floats:
    """Return the RMS residual over the intercept of the line through its tail (Winter's method).

    The tail is the octave from twice the cutoff, where little signal is left, so the two are found
    by turns, from the top down. It stops short of Nyquist, where every residual bends to zero.
    """
    cutoffs = candidates.cutoffs
    rms = np.empty((segments.rates.size, cutoffs.size))
    for fs in np.unique(segments.rates):
        rows = segments.rates == fs
        rms[rows] = np.sqrt(spectra.energy[rows] @ ((1 - candidates.gain(OMEGA, fs)) ** 2).T)

    top = 0.8 * cutoffs[-1]
    found = np.full((len(rms), 1), top)
    for _ in range(8):
        start, end = np.minimum(2 * found, 0.6 * top), np.minimum(4 * found, top)
        # Weighting by the cutoff makes logarithmic steps count as even ones.
        weight = cutoffs * ((cutoffs >= start) & (cutoffs <= end))
        weight /= weight.sum(axis=1, keepdims=True)
        centre = weight @ cutoffs[:, None]
        spread = weight * (cutoffs - centre)
        slope = (spread * rms).sum(axis=1, keepdims=True) / (spread @ cutoffs[:, None])
        intercept = (weight * rms).sum(axis=1, keepdims=True) - slope * centre
        ratio: Floats = (rms + 1e-30) / (np.maximum(intercept, 0) + 1e-30)
        found = cutoffs[np.argmax(ratio <= 1, axis=1), None]
    return ratio


def residual_autocorrelation(
    segments: Segments, coefficients: Floats, candidates: Candidates
) -> Floats:
    """Return the sum over all lags of the residual's |normalised autocorrelation| (Challis's)."""
    sums = np.zeros((segments.rates.size, candidates.cutoffs.size))
    for members, index in segments.by_length:
        series, n = segments.series[members], index.shape[1]
        for fs in np.unique(segments.rates[series]):
            rows = segments.rates[series] == fs
            removed = 1 - candidates.gain(np.pi * np.arange(n) / n, fs)
            np.add.at(sums, series[rows], _correlation_sums(coefficients[index[rows]], removed))
    return sums


def _correlation_sums(coefficients: Floats, removed: Floats) -> Floats:
    """Sum by (segment, candidate), from (segment, coefficient) and (candidate, coefficient)."""
    n = coefficients.shape[1]
    padded = fft.next_fast_len(2 * n - 1, real=True)
    # Single precision is faster, and its range is enough once the noise is scaled up.
    scaled, fraction = (1e6 * coefficients).astype(np.float32), removed.astype(np.float32)
    sums = np.empty((len(coefficients), len(removed)))
    step = max(_BATCH // removed.size, 1)
    for start in range(0, len(sums), step):
        residual = fft.idct(scaled[start : start + step, None] * fraction, norm="ortho")
        power = fft.rfft(residual, padded)
        power *= power.conj()
        covariance = np.abs(fft.irfft(power, padded)[..., :n])
        sums[start : start + step] = covariance.sum(axis=-1) / (covariance[..., 0] + 1e-30)
    return sums
