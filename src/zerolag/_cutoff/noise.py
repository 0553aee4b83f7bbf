"""Divide a spectrum between signal and noise.

Where the power is far above the floor, it is signal. The rest, where the signal sinks into the
noise, decides the cutoff, and there a periodogram is too erratic to take at its word. So it is
compared with a family of models, each a falling signal on a floor of noise, and their verdicts
are averaged by likelihood.

An interpolant through noisy samples turns their noise into slow swings that pass for signal.
A gap is filled from a smoothed curve instead: what is left around that curve is white noise with
holes in it, which is still white.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded

from zerolag._arrays import Flags, Floats
from zerolag._cutoff.sampling import Segments
from zerolag._cutoff.spectrum import OMEGA, Spectra, band_spectra, cosine_transform

# A signal's power falls as frequency to one of these powers. (Below five, its acceleration would
# have infinite variance.) Ringing or tremor is a shelf instead, this many times the noise.
_SLOPES = (6, 8, 12, 24)
_SHELVES, _SHELF_SLOPE, _SHELF_PRIOR = (10, 100), 16, 0.15
# Noise is white; or correlated from one sample to the next; or white plus small jumps, as when a
# marker passes between cameras, which prevail below some frequency (radians per sample).
_WHITE_PRIOR = 0.75
_CORRELATIONS = (0.2, 0.4, 0.6, 0.8)
_JUMP_CORNERS = (0.15, 0.4, 1)

_CLEAR = 100  # times the floor: power that needs no model to be called signal
_FEWEST_COEFFICIENTS = 4  # to measure a floor
# On the segments' scale of 0 to 1: the variance that float64 leaves, and the least that an
# instrument does. Between the two lies the rounding of numbers saved after filtering.
_ARITHMETIC_NOISE, _FINEST_INSTRUMENT = 1e-26, 1e-12
_BATCH = 32  # series at a time, to stay in cache

_THIRD_DIFFERENCE = (-1, 3, -3, 1)
_LOWEST, _HIGHEST = 0.02, 2.0  # radians per sample; beyond them the equations lose their digits
_SPARSE = 0.85 * np.pi  # a resolved bandwidth below this means that gaps are everywhere


class Division(NamedTuple):
    """Expected energies by (series, band), and what they say of each series."""

    signal: Floats
    noise: Floats
    crossover: Floats  # radians per sample above which noise prevails
    has_floor: Flags


def divide(spectra: Spectra, steps: Floats) -> Division:
    """Estimate each band's signal and noise, given each series' `staircase_noise` as `steps`."""
    energy, counts = spectra
    # A staircase leaves the top of the spectrum nearly empty. Raising it a little is enough to
    # bring the rest within reach of the coloured noise models; more would drown real signal.
    shortfall = steps[:, None] - _floor(energy, counts)
    staircase = shortfall > 0
    energy = energy + np.maximum(shortfall / 20, _ARITHMETIC_NOISE) * counts
    rows = [slice(start, start + _BATCH) for start in range(0, len(energy), _BATCH)]
    batches = [_expected_energies(energy[r], counts[r], staircase[r]) for r in rows]
    signal, noise = np.concatenate(batches, axis=1)
    crossover = np.where(signal > noise, OMEGA, OMEGA[0]).max(axis=1)
    top = 0.75 * np.pi < OMEGA
    measurable = noise.sum(axis=1) > _FINEST_INSTRUMENT * counts.sum(axis=1)
    has_floor = measurable & (signal[:, top].sum(axis=1) < 10 * noise[:, top].sum(axis=1))
    return Division(signal, noise, crossover, has_floor)


def staircase_noise(segments: Segments) -> Floats:
    """Return each series' power of quantisation error at low frequencies.

    A coarse sensor that is read faster than it changes repeats its error, of variance step² / 12,
    for several samples. That gathers the error at low frequencies, where it would pass for signal.
    """
    jumps = np.abs(np.diff(segments.values, prepend=np.nan))
    jumps[segments.starts] = np.nan
    n_series = segments.channels.size
    step = np.ones(n_series)
    smallest = np.minimum.reduceat(np.where(jumps > 0, jumps, 1), segments.starts)
    np.minimum.at(step, segments.series, smallest)
    repeats, changes = (
        np.bincount(segments.series, np.add.reduceat(which, segments.starts, dtype=float), n_series)
        for which in (jumps == 0, jumps > 0)
    )
    held = repeats / np.maximum(changes, 1)
    return np.where(changes >= 8, held * step**2 / 12, 0)  # a few changes are events, not steps


def _from_the_top(by_band: Floats | Flags) -> Floats:
    return np.cumsum(by_band[:, ::-1], axis=1, dtype=np.float64)[:, ::-1]


def _floor(energy: Floats, counts: Floats) -> Floats:
    """Bound the noise's power by the mean of any top part of the spectrum, plus its scatter."""
    n = np.maximum(_from_the_top(counts), 1)
    bounds = _from_the_top(energy) / n * np.exp(4 / np.sqrt(n))
    floor: Floats = np.where(n >= _FEWEST_COEFFICIENTS, bounds, np.inf).min(axis=1, keepdims=True)
    return floor


class _Models(NamedTuple):
    """Spectra by (model, band), each up to a scale."""

    log_prior: Floats
    crossover: Floats
    is_shelf: Flags
    noise: Floats
    inverse: Floats  # of the total
    log_total: Floats
    share_squared: Floats  # share: the signal's part of the total
    uncertainty: Floats  # the variance of a coefficient's signal, given the coefficient


@cache
def _models() -> _Models:
    chord = 2 * np.sin(OMEGA / 2)
    coloured = [1 / ((1 - r) ** 2 + r * chord**2) for r in _CORRELATIONS]
    coloured += [1 + (corner / chord) ** 2 for corner in _JUMP_CORNERS]
    noises = [(_WHITE_PRIOR, np.ones_like(OMEGA))]
    noises += [((1 - _WHITE_PRIOR) / len(coloured), noise) for noise in coloured]

    models = []
    for crossover in np.pi * np.exp(-np.arange(-0.3, 8.5, 0.12)):
        ratio = OMEGA / crossover
        signals = [(1.0, False, 1 / (1e-12 + ratio**slope)) for slope in _SLOPES]
        if crossover < 0.6 * np.pi:  # a shelf that reaches Nyquist is only noise by another name
            signals += [
                (_SHELF_PRIOR, True, 1 / (1 / top + ratio**_SHELF_SLOPE)) for top in _SHELVES
            ]
        for p, noise in noises:
            level = np.interp(crossover, OMEGA, noise)
            models += [
                (p * q, crossover, shelf, level * signal, noise) for q, shelf, signal in signals
            ]

    prior, crossovers, shelves, signal, noise = map(np.array, zip(*models, strict=True))
    total = signal + noise
    share = signal / total
    return _Models(
        np.log(prior), crossovers, shelves, noise, 1 / total, np.log(total), share**2, share * noise
    )


def _expected_energies(energy: Floats, counts: Floats, staircase: Flags) -> Floats:
    """Return the posterior means of the signal's energy and the noise's, stacked."""
    models = _models()
    clear = energy > _CLEAR * _floor(energy, counts) * counts
    clear = _from_the_top(clear & (_from_the_top(counts) - counts >= _FEWEST_COEFFICIENTS)) > 0
    fitted = ~clear & (counts > 0)
    bands = slice(np.argmax(fitted.any(axis=0)), None)
    fitted_energy, fitted_counts = np.where(fitted, [energy, counts], 0)[..., bands]

    # Whittle's likelihood, with each model's scale at its best value.
    n = fitted_counts.sum(axis=1, keepdims=True)
    scale = fitted_energy @ models.inverse[:, bands].T / n
    misfit = n * np.log(scale) + fitted_counts @ models.log_total[:, bands].T
    log_odds = models.log_prior - misfit / 2
    edge = (clear * OMEGA).max(axis=1, keepdims=True)
    log_odds[models.crossover < edge] = -np.inf  # the signal is not weak where it is clear
    log_odds[staircase & models.is_shelf] = -np.inf  # the steps of quantisation make one too
    log_odds -= log_odds.max(axis=1, keepdims=True)
    likely = log_odds.max(axis=0) > -25
    posterior = np.exp(np.maximum(log_odds[:, likely], -80))
    posterior /= posterior.sum(axis=1, keepdims=True)

    scale = scale[:, likely] * posterior
    signal = energy * (posterior @ models.share_squared[likely])
    signal += counts * (scale @ models.uncertainty[likely])
    return np.stack([np.where(clear, energy, signal), counts * (scale @ models.noise[likely])])


def analyse(segments: Segments) -> tuple[Floats, Spectra, Division]:
    """Return the cosine coefficients, the spectra, and their division into signal and noise.

    Gaps are bridged by turns, each time at the bandwidth last found.
    """
    steps = staircase_noise(segments)

    def measure(values: Floats, trusted: Floats) -> tuple[Floats, Spectra, Division]:
        coefficients = cosine_transform(segments, values)
        spectra = _level_beyond(band_spectra(segments, coefficients), trusted)
        return coefficients, spectra, divide(spectra, steps)

    if not np.isnan(segments.values).any():
        return measure(segments.values, np.full(segments.rates.size, np.pi))
    # Start low: too narrow a bridge is widened by the next turn, but one that is too wide
    # amplifies the noise, which then passes for signal and keeps it so.
    resolved = _resolved_bandwidth(segments)
    values, trusted = _bridge_linearly(segments), resolved**2 / np.pi
    coefficients, spectra, division = measure(values, trusted)
    for _ in range(3 if resolved.min() < _SPARSE else 1):
        bandwidth = np.minimum(1.4 * division.crossover, trusted / 2)
        values, trusted = _bridge_smoothly(segments, values, bandwidth), np.sqrt(trusted * resolved)
        coefficients, spectra, division = measure(values, trusted)
    return coefficients, spectra, division


def _bridge_linearly(segments: Segments) -> Floats:
    """Return the values with straight lines across the gaps: enough for a first look."""
    missing = np.isnan(segments.values)
    values = segments.values.copy()
    values[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), values[~missing])
    return values


def _bridge_smoothly(segments: Segments, guess: Floats, bandwidth: Floats) -> Floats:
    """Fill the gaps by Whittaker's smoother, which keeps each series' `bandwidth` (rad/sample).

    `guess` is any earlier filling. Solving for the change from it keeps rounding errors small.
    """
    seen = ~np.isnan(segments.values)
    density = np.add.reduceat(seen, segments.starts, dtype=np.float64) / segments.lengths
    stiffness = density / np.clip(bandwidth[segments.series], _LOWEST, _HIGHEST) ** 6
    within_segment = segments.positions < segments.spread(segments.lengths - 3)
    gappy = segments.spread(density < 1)
    penalty = (segments.spread(stiffness) * within_segment)[gappy][:-3]
    seen, start = seen[gappy], guess[gappy]
    observed = np.where(seen, segments.values[gappy], start)

    bands = np.zeros((4, seen.size))
    bands[0] = seen
    for row, left in enumerate(_THIRD_DIFFERENCE):
        for offset, right in enumerate(_THIRD_DIFFERENCE[row:]):
            bands[offset, row : row + penalty.size] += left * right * penalty
    pull = np.convolve(penalty * np.diff(observed, 3), _THIRD_DIFFERENCE)
    smooth = observed - solveh_banded(bands, pull, lower=True, check_finite=False)

    # The samples that were seen stand in for those that were not, so the floor stays level.
    values = guess.copy()
    values[gappy] = smooth + seen * (observed - smooth) / segments.spread(density)[gappy]
    return values


def _resolved_bandwidth(segments: Segments) -> Floats:
    """Return each series' Nyquist frequency (rad/sample) at the usual spacing of what was seen."""
    seen = np.flatnonzero(~np.isnan(segments.values))
    series = segments.spread(segments.series)[seen[1:]]
    # The geometric mean heeds many small gaps, and not a few large ones.
    log_spacing = np.bincount(series, np.log(np.diff(seen))) / np.bincount(series)
    bandwidth: Floats = np.pi * np.exp(-log_spacing)
    return bandwidth


def _level_beyond(spectra: Spectra, bandwidth: Floats) -> Spectra:
    """Continue the floor past each series' `bandwidth`, where there is only the gaps' pattern."""
    energy, counts = spectra
    relative = OMEGA / bandwidth[:, None]
    last = (relative > 0.6) & (relative <= 1)
    n = (counts * last).sum(axis=1, keepdims=True)
    floor = (energy * last).sum(axis=1, keepdims=True) / np.maximum(n, 1)
    sparse = (bandwidth[:, None] < _SPARSE) & (n > 0)
    return Spectra(np.where(sparse & (relative > 1), floor * counts, energy), counts)
