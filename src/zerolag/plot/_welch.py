"""Welch's estimate of a channel's spectrum, from the stretches between its gaps."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, label
from scipy.signal import get_window, welch

from zerolag._arrays import Floats
from zerolag._filter.operation import sorted_and_unwrapped
from zerolag._filter.regrid import regrid_for
from zerolag._time.timeline import Timeline

_SHORTEST_RUN = 8  # samples
_LONGEST_HOLE = 4  # A jittery clock often misses this many samples, so they are interpolated.
_PADDING = 2  # Zeros double each segment, so that a peak between two bins keeps its height.


class Run(NamedTuple):
    """Evenly spaced samples of one trial, with none missing."""

    samples: Floats
    rate: float

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


def runs_of(samples: Floats, timeline: Timeline, period: float) -> list[Run]:
    """Cut a channel at its gaps and between its trials. Unwrap it unless `period` is NaN."""
    column = sorted_and_unwrapped(samples[:, None], timeline, np.array([period]))[0]
    return [
        Run(even[run], rate)
        for trial, rate in enumerate(timeline.rates.tolist())
        for even in _evenly_spaced(column[timeline.trial(trial)], timeline.positions.get(trial))
        for (run,) in find_objects(label(~np.isnan(even))[0])
        if run.stop - run.start >= _SHORTEST_RUN
    ]


def _evenly_spaced(column: Floats, positions: Floats | None) -> Iterator[Floats]:
    """Yield the parts of a trial between the pauses of its clock, as the filters regrid them."""
    if positions is None:
        yield column[:, 0]
        return
    regrid = regrid_for(positions, _LONGEST_HOLE)
    for grid in regrid.onto(column):
        even = grid.samples[:, 0]
        if not regrid.is_exact:
            known = np.flatnonzero(~np.isnan(even))
            even = np.interp(np.arange(len(even)), known, even[known])
        yield from np.split(even, grid.bounds[1:-1])


def segment_seconds(runs: list[Run]) -> float:
    """Choose the segments' duration. More data gives both finer resolution and more averaging."""
    durations = np.array([run.seconds for run in runs])
    count = sum(len(run.samples) for run in runs)
    wanted = max(min(count / 4, 32 * math.sqrt(count)), 256)
    # One segment alone has deep dips by chance, which would be spikes in the gain.
    wanted = min(wanted, max(2 * count / 3, _SHORTEST_RUN))
    typical_run = np.quantile(durations, 0.5, weights=durations, method="inverted_cdf")
    return float(min(wanted / count * durations.sum(), typical_run))


def frequencies_for(runs: list[Run], seconds: float) -> Floats:
    """Return the frequencies that segments of this duration resolve, up to the highest Nyquist."""
    nyquist = max(run.rate for run in runs) / 2
    # Detrending takes power from below two cycles a segment.
    return np.arange(2 * _PADDING, round(_PADDING * seconds * nyquist)) / (_PADDING * seconds)


def density(runs: list[Run], seconds: float, frequencies: Floats) -> Floats:
    """Average the runs' one-sided densities by duration. Where none reaches, the result is NaN."""
    total, weight = np.zeros((2, len(frequencies)))
    for run in runs:
        if run.seconds >= seconds / 2:  # A shorter one would blur the rest.
            own = np.interp(frequencies, *_welch(run, seconds), right=np.nan)
            total += run.seconds * np.nan_to_num(own)
            weight += run.seconds * ~np.isnan(own)
    return np.asarray(total / np.where(weight > 0, weight, np.nan))


def _welch(run: Run, seconds: float) -> tuple[Floats, Floats]:
    """Estimate one run's density, with segments that overlap just enough to reach its end."""
    full = max(round(seconds * run.rate), _SHORTEST_RUN)
    length = min(full, len(run.samples))
    rest = len(run.samples) - length
    step = rest // math.ceil(2 * rest / length) if rest else length
    frequencies, power = welch(
        run.samples, run.rate, "hann", length, length - step, _PADDING * full, detrend=_detrended
    )
    power[-1] *= 2  # SciPy counts the bin at Nyquist as half as wide.
    return frequencies, power


def _detrended(segments: Floats) -> Floats:
    """Subtract from each segment the line that fits it best under the window.

    SciPy's unweighted fit takes a false slope from fast content, which would fill the stopband
    of a high-pass filter.
    """
    length = segments.shape[-1]
    line = np.vander(np.linspace(-1, 1, length), 2)
    weighted = line * get_window("hann", length)[:, None]
    return np.asarray(segments - segments @ weighted @ np.linalg.solve(weighted.T @ line, line.T))
