"""The noise in each window of a channel, and the frequency at which its signal meets it."""

from collections.abc import Callable
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from zerolag._arrays import Flags, Floats
from zerolag._cutoff.noise import analyse, staircase_noise
from zerolag._cutoff.sampling import Segments, Stretch, draw_windows, segments_of
from zerolag._cutoff.spectrum import OMEGA, Spectra

FEWEST_SAMPLES = 20
"""It takes this many samples to tell noise from signal."""

SHORT_RUN = 128
"""In fewer samples than this, a single movement has a spectrum like that of coloured noise."""

# Coloured noise is read at this many times the crossover, near the cutoff of an impact.
_READ_AT = 3
# The noise is at most this many times what the typical fourth difference suggests.
_MOST_COLOUR = 4
# In short runs it is taken to be white. Its variance is then at most these multiples of what that
# difference suggests, and of the power in the upper half of the spectrum.
_MOST_OVER_FOURTH, _MOST_OVER_UPPER = 2, 1.3
# In very short runs, more variance than this, in squared ranges, may be a quick movement.
_MOST_BENDING = 0.05**2
_MEDIAN_OF_FOURTH = 0.6745 * np.sqrt(70)  # for white noise of unit variance
_FEWEST_DIFFERENCES, _MOST_DIFFERENCES = 8, 128
# A channel that jumps by more than this share of its range switches between levels.
_COARSEST_STEP = 0.25
# The noise is at least this share of what a staircase has at low frequencies.
_STAIRS = 0.5


class Levels(NamedTuple):
    """What a spectrum says of each channel."""

    noise: Floats
    """Its standard deviation: 0 if none can be measured, and NaN if nothing varies."""
    crossover: Floats
    """The frequency above which noise prevails, in radians per sample."""


class EvenSamples(NamedTuple):
    """Evenly sampled values, with time first."""

    samples: NDArray[Any]
    rate: float


Measure: TypeAlias = Callable[[list[EvenSamples]], Levels]
"""Takes (time, channel) blocks, and gives the levels of all their channels, in order."""


def levels_of(blocks: list[EvenSamples], measure: Measure) -> list[Levels]:
    """The levels of each (time, channel, part) block, by (channel, part)."""
    tables = []
    for (rows, rate), alike in groupby(blocks, lambda block: (len(block.samples), block.rate)):
        columns = [block.samples.reshape(rows, -1) for block in alike]
        tables.append(EvenSamples(np.hstack(columns, dtype=np.float64), rate))
    found = np.array(measure(tables)).reshape(2, -1, blocks[0].samples.shape[2])
    bounds = np.cumsum([block.samples.shape[1] for block in blocks])
    return [Levels(*own) for own in np.split(found, bounds[:-1], axis=1)]


def fill_unmeasured(windows: list[Levels]) -> None:
    """Where a window of a channel shows no noise, give it the usual levels of those that do.

    A coarse sensor at rest, say, flips so seldom that its flips would pass for steps.
    """
    noise, crossover = np.swapaxes(windows, 0, 1)
    measured = noise > 0
    for place in map(tuple, np.argwhere((noise == 0).any(axis=0) & measured.any(axis=0))):
        known = measured[:, *place]
        usual_noise = np.median(noise[known, *place])
        usual_crossover = np.median(crossover[known, *place])
        for window in windows:
            if window.noise[place] == 0:
                window.noise[place] = usual_noise
                window.crossover[place] = usual_crossover


class _Outline(NamedTuple):
    """Holds the measures of each channel that need no spectrum, relative to its `span`."""

    span: Floats
    roughness: Floats
    """The white noise that would give the median fourth difference."""
    bending: Floats
    """The variance of the white noise that would give the mean squared second difference."""
    least_jump: Floats
    usual_jump: Floats


def measure_levels(tables: list[EvenSamples]) -> Levels:
    """Measure every channel of some (time, channel) tables."""
    bounds = np.cumsum([0, *(table.shape[1] for table, _ in tables)])
    stretches = [
        Stretch(table, fs, first + np.arange(table.shape[1]))
        for (table, fs), first in zip(tables, bounds, strict=False)
    ]
    count = int(bounds[-1])
    segments, varies = segments_of(draw_windows(stretches, count), range(count))
    levels = Levels(noise=np.where(varies, 0.0, np.nan), crossover=np.zeros(varies.size))
    if segments is None:
        return levels

    outlines = np.concatenate([_outline(table) for table, _ in tables], axis=1)
    outline = _Outline(*outlines[:, segments.channels])
    variance, crossover = _spectral_levels(segments, outline)
    levels.noise[segments.channels] = outline.span * np.sqrt(variance)
    levels.crossover[segments.channels] = crossover
    return levels


def _noise_limits(
    segments: Segments, spectra: Spectra, outline: _Outline, short: Flags
) -> tuple[Floats, Floats]:
    """Return the least and the most that each series' variance of noise can be.

    With less, the stairs of a coarse sensor would be kept as impacts. With more, a single step
    would be removed as noise, which is what it looks like in a spectrum.
    """
    staircase = staircase_noise(segments) * (outline.usual_jump < _COARSEST_STEP)
    quantisation = np.where(staircase > 0, staircase + (outline.least_jump / 2) ** 2, 0)
    energy, counts = (by_band[:, np.pi / 2 < OMEGA].sum(axis=1) for by_band in spectra)
    white = np.minimum(_MOST_OVER_FOURTH * outline.roughness**2, _MOST_OVER_UPPER * energy / counts)
    most = np.where(short, white, (_MOST_COLOUR * outline.roughness) ** 2)
    return _STAIRS * staircase, most + quantisation


def _spectral_levels(segments: Segments, outline: _Outline) -> tuple[Floats, Floats]:
    """Return each series' variance of noise, 0 if it has no floor, and its crossover."""
    _, spectra, division = analyse(segments)
    counts = spectra.counts
    lengths = _usual_lengths(segments)
    short = lengths < SHORT_RUN
    least, most = _noise_limits(segments, spectra, outline, short)

    above = (_READ_AT * division.crossover[:, None] <= OMEGA) & (counts > 0)
    above[:, -1] = True
    band = above.argmax(axis=1)[:, None]
    power = np.take_along_axis(division.noise / np.maximum(counts, 1), band, 1)[:, 0]
    # A floor that only a few of a short run's coefficients show may be the tail of its signal.
    clear_of_signal = lengths * (1 - division.crossover / np.pi)
    trust = np.where(short, np.minimum(clear_of_signal / FEWEST_SAMPLES, 1), 1)
    variance = np.clip(trust * np.minimum(power, most), least, most)

    expected = division.signal + division.noise
    standing_out = np.where(expected > 2 * most[:, None] * np.maximum(counts, 1), OMEGA, 0)
    crossover = np.where(power > most, standing_out.max(axis=1), 0)
    seen = np.add.reduceat(~np.isnan(segments.values), segments.starts, dtype=np.float64)
    measurable = division.has_floor & (np.bincount(segments.series, seen) >= FEWEST_SAMPLES)
    # Very short runs show their noise only if their second differences hold nothing else.
    measurable &= (lengths >= FEWEST_SAMPLES) | (outline.bending < np.minimum(most, _MOST_BENDING))
    return variance * measurable, np.maximum(crossover, division.crossover)


def _usual_lengths(segments: Segments) -> Floats:
    """Return, for each series, the mean length of the segment that a sample is in."""
    samples = np.bincount(segments.series, segments.lengths)
    return np.asarray(np.bincount(segments.series, segments.lengths**2) / samples)


def _outline(table: Floats) -> _Outline:
    """Repeated samples are left out, since a force that is zeroed in flight is noisy in contact."""
    span = np.fmax.reduce(table) - np.fmin.reduce(table)
    steps = np.diff(table, axis=0, prepend=np.nan) / np.where(span > 0, span, np.nan)
    bends = np.diff(steps, axis=0) ** 2 / 6
    repeats = steps == 0
    steps[repeats] = np.nan
    jumps = np.abs(steps)
    changes = np.count_nonzero(jumps > 0, axis=0)
    unmeasured = np.where(np.count_nonzero(repeats, axis=0) > changes, 0, np.inf)
    roughness = _roughness(steps)
    return _Outline(
        span,
        np.where(np.isnan(roughness), unmeasured, roughness),
        np.nansum(bends, axis=0) / np.maximum(np.count_nonzero(bends >= 0, axis=0), 1),
        np.fmin.reduce(jumps),
        np.nansum(jumps, axis=0) / np.maximum(changes, 1),
    )


def _roughness(steps: Floats) -> Floats:
    """Estimate white noise from the median fourth difference, or NaN if there are too few."""
    stride = len(steps) // _MOST_DIFFERENCES + 1
    if len(steps) < _FEWEST_DIFFERENCES:
        return np.full(steps.shape[1], np.nan)
    stencils = sliding_window_view(steps, 4, axis=0)[::stride]
    ranked = np.sort(np.abs(np.diff(stencils, 3)[..., 0]), axis=0)  # NaN comes last.
    count = np.count_nonzero(~np.isnan(ranked), axis=0)
    median = np.take_along_axis(ranked, count[None] // 2, 0)[0]
    return np.where(count >= _FEWEST_DIFFERENCES, median / _MEDIAN_OF_FOURTH, np.nan)
