"""Adaptive smoothing of each trial, in overlapping windows that fade into each other.

Windows bound the memory, and let the filter follow noise and activity that change over a long
recording. Each window has its own measure of the noise.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.fft import next_fast_len

from zerolag._adaptive.levels import EvenSamples, Levels, Measure, fill_unmeasured, levels_of
from zerolag._adaptive.runs import Run, bridged, cut_at_gaps, smooth_runs
from zerolag._arrays import Floats
from zerolag._filter.kernel.vector import LANES
from zerolag._filter.operation import Operation, check_samples
from zerolag._filter.regrid import Grid, Regrid, refuse_clock_gaps, regrid_for
from zerolag._filter.threads import share, single_threaded_blas, thread_count
from zerolag._time.timeline import Timeline

# A pause keeps at least this many empty rows on the grid, so that measuring sees a break there.
_SHORTEST_PAUSE = 17

_LONGEST, _OVERLAP = 4096, 1024
_BATCH_SAMPLES = 2**17
# Starting just below the frequency where the signal meets the noise keeps the noise out.
_START = 0.9

# With two continuous derivatives, so that no seam shows in an acceleration.
_FADE_IN = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])((np.arange(_OVERLAP) + 0.5) / _OVERLAP)


@dataclass(frozen=True)
class _EvenTrial:
    """Even samples by (time, channel, part). All parts of a channel have the same gaps."""

    samples: NDArray[np.floating[Any]]
    result: Floats
    rate: float
    max_gap: int
    fills: bool
    tells_cutoff: bool
    """Whether the result is the cutoff in radians per sample, and not the smooth signal."""

    @cached_property
    def unfiltered(self) -> NDArray[np.floating[Any]]:
        """The result wherever nothing is smoothed. What is NaN here stays so."""
        samples = bridged(self.samples, self.max_gap) if self.fills else self.samples
        return np.where(np.isnan(samples), np.nan, np.pi) if self.tells_cutoff else samples

    def on(self, grid: Grid) -> Self:
        """Return the trial that a grid of this one's rows makes."""
        samples = grid.samples.reshape(len(grid.samples), -1, self.samples.shape[2])
        even = replace(self, samples=samples, result=np.empty_like(samples))
        return (
            even if grid.longest_hole is None else replace(even, max_gap=len(samples), fills=True)
        )

    def take_back(self, even: Self, grid: Grid, regrid: Regrid) -> None:
        """Take the result of the trial that `on` made."""
        values = self.samples.reshape(len(self.samples), -1)
        result = even.result.reshape(len(even.result), -1)
        target = self.result.reshape(values.shape)
        if self.tells_cutoff:  # A spline through a cutoff that leaps could fall below zero.
            nearest = np.rint(grid.places).astype(int)
            target[grid.rows, grid.channels] = result.take(nearest, axis=0, mode="clip")
        else:
            regrid.back(grid, result, values, target, is_rough=False)
        if not self.fills:
            target[np.isnan(values)] = np.nan
        if not np.may_share_memory(target, self.result):
            self.result[:] = target.reshape(self.result.shape)


@dataclass
class _Window:
    trial: _EvenTrial
    rows: slice
    channels: slice
    levels: Levels = field(init=False)

    @property
    def samples(self) -> NDArray[Any]:
        return self.trial.samples[self.rows, self.channels]

    @property
    def unfiltered(self) -> NDArray[Any]:
        return self.trial.unfiltered[self.rows, self.channels]


@dataclass(frozen=True)
class AdaptiveSmoothing(Operation):
    """Smooths each trial with a cutoff that follows the signal, or tells that cutoff."""

    measure: Measure
    gaps: str
    max_gaps: dict[float, int]
    """For each rate, the longest gap that is bridged, in samples."""
    longest_trial: int
    tells_cutoff: bool = False
    """Whether the result is the local cutoff in Hz, and not the smooth signal."""
    in_parts: bool = False
    leading: int | None = None
    """How many of the parts set their common cutoff, if not all."""

    @property
    def reach(self) -> int:
        return self.longest_trial  # The windows are laid out over a whole trial.

    @property
    def keeps_level(self) -> bool:
        # A cutoff is no angle to wrap. But parts must be prepared for it as they are for smoothing.
        return self.in_parts or not self.tells_cutoff

    @property
    def refuses_gaps(self) -> bool:
        return self.gaps == "raise"

    def joined(self, leading: int | None = None) -> Self:
        return replace(self, in_parts=True, leading=leading)

    def _run(self, values: NDArray[Any], timeline: Timeline) -> NDArray[Any]:
        check_samples(values, self.refuses_gaps)
        if self.refuses_gaps:
            refuse_clock_gaps(timeline, self.max_gaps.__getitem__, values.ndim)
        table = values.reshape(len(values), -1, values.shape[-1] if self.in_parts else 1)
        samples = table if table.dtype.kind == "f" else table.astype(np.float64)
        if self.in_parts:
            samples = np.where(np.isnan(samples).any(axis=2, keepdims=True), np.nan, samples)
        result = np.empty_like(samples, np.float64, subok=False)

        trials, ways_back = self._even_trials(samples, result, timeline)
        _smooth_trials(trials, self.measure, self.leading)
        for way_back in ways_back:
            way_back()

        if self.tells_cutoff:
            rates = np.repeat(timeline.rates, timeline.stops - timeline.starts)
            result /= 2 * np.pi
            result *= rates[:, None, None]
        elif self.in_parts:  # A part whose siblings are missing is left as it is.
            np.copyto(result, table, where=np.isnan(samples) & ~np.isnan(table))
        return result.reshape(values.shape)

    def _even_trials(
        self, samples: Floats, result: Floats, timeline: Timeline
    ) -> tuple[list[_EvenTrial], list[Callable[[], None]]]:
        """Return what there is to smooth, and the calls that then complete `result`."""
        trials = []
        ways_back: list[Callable[[], None]] = []
        for number, rate in enumerate(timeline.rates.tolist()):
            rows = timeline.trial(number)
            max_gap = self.max_gaps[rate]
            trial = _EvenTrial(
                samples[rows], result[rows], rate, max_gap, self.gaps == "fill", self.tells_cutoff
            )
            if number not in timeline.positions:
                trials.append(trial)
                continue
            trial.result[:] = replace(trial, fills=False).unfiltered
            # The runs of a trial share one measure of the noise, if they can share a grid.
            regrid = regrid_for(timeline.positions[number], max_gap)
            regrid = regrid.with_short_pauses(max(max_gap + 1, _SHORTEST_PAUSE))
            for grid in regrid.onto(trial.samples.reshape(len(trial.samples), -1)):
                if len(grid.samples) > 1:
                    trials.append(trial.on(grid))
                    ways_back.append(partial(trial.take_back, trials[-1], grid, regrid))
        return trials, ways_back


def _smooth_trials(trials: list[_EvenTrial], measure: Measure, leading: int | None) -> None:
    """Smooth each trial into its result. Only the `leading` parts have a say in the cutoff."""
    threads = thread_count(sum(trial.samples.size for trial in trials))
    with single_threaded_blas():
        _smooth_windows(trials, measure, leading, threads)


def _smooth_windows(
    trials: list[_EvenTrial], measure: Measure, leading: int | None, threads: int
) -> None:
    windows = [window for trial in trials for window in _windows(trial)]
    batches = _batches(windows)
    _for_each(lambda batch: _measure(batch, measure, leading), batches, threads)
    for successive in _by_channels(windows):
        fill_unmeasured([window.levels for window in successive])

    for trial in trials:
        trial.result[:] = trial.unfiltered
    adding = threading.Lock()
    _for_each(lambda batch: _smooth(batch, adding), batches, threads)


def _windows(trial: _EvenTrial) -> Iterator[_Window]:
    """Yield windows that overlap by exactly `_OVERLAP` rows. Only the last is shorter."""
    rows, channels, _ = trial.samples.shape
    fresh = max(rows - _OVERLAP, 1)
    count = math.ceil(fresh / (_LONGEST - _OVERLAP))
    length = next_fast_len(math.ceil(fresh / count) + _OVERLAP, real=True)  # For the spectrum.
    width = _batch_width(trial.samples[:length])
    for start in range(0, fresh, length - _OVERLAP):
        for first in range(0, channels, width):
            yield _Window(trial, slice(start, start + length), slice(first, first + width))


def _batch_width(samples: NDArray[Any]) -> int:
    """How many channels like these make a batch, in whole tiles."""
    rows, _, parts = samples.shape
    return int(max(_BATCH_SAMPLES // (rows * LANES), 1) * (LANES // parts))


def _batches(windows: list[_Window]) -> list[list[_Window]]:
    """Narrow windows go together, to share the cost of measuring and to fill the lanes."""
    batches: list[list[_Window]] = []
    filled = math.inf
    for window in windows:
        part = window.samples.shape[1] / _batch_width(window.samples)
        if filled + part > 1 + 1e-9:
            batches.append([])
            filled = 0
        batches[-1].append(window)
        filled += part
    return batches


def _by_channels(windows: list[_Window]) -> list[list[_Window]]:
    """The windows of each set of channels that has several."""
    sets = defaultdict(list)
    for window in windows:
        sets[id(window.trial), window.channels.start].append(window)
    return [successive for successive in sets.values() if len(successive) > 1]


def _for_each(
    action: Callable[[list[_Window]], None], batches: list[list[_Window]], threads: int
) -> None:
    def work(drawn: Iterator[list[_Window]]) -> bool:
        for batch in drawn:
            action(batch)
        return True

    share(work, batches, threads)


def _measure(batch: list[_Window], measure: Measure, leading: int | None) -> None:
    blocks = [EvenSamples(window.samples[..., :leading], window.trial.rate) for window in batch]
    for window, levels in zip(batch, levels_of(blocks, measure), strict=True):
        window.levels = levels


def _smooth(batch: list[_Window], adding: "threading.Lock") -> None:
    """Add to the trials' results each window's share of the change that smoothing makes."""
    results = [window.unfiltered.astype(np.float64) for window in batch]
    runs = [run for pair in zip(batch, results, strict=True) for run in _runs(*pair)]
    smooth_runs(runs, batch[0].trial.tells_cutoff)
    for window, result in zip(batch, results, strict=True):
        change = result - window.unfiltered
        if window.rows.start > 0:
            change[:_OVERLAP] *= _FADE_IN[:, None, None]
        if window.rows.stop < len(window.trial.samples):
            change[-_OVERLAP:] *= _FADE_IN[::-1, None, None]
        with adding:
            window.trial.result[window.rows, window.channels] += change


def _runs(window: _Window, result: Floats) -> Iterator[Run]:
    """Yield the runs of those channels of a window that have noise to remove."""
    samples = window.samples.astype(np.float64)
    noisy = window.levels.noise > 0
    noise = np.zeros(samples.shape[1:])
    noise[:, : noisy.shape[1]] = np.where(noisy, window.levels.noise, 0)
    starts = _START * np.where(noisy, window.levels.crossover, 0).max(axis=1)
    for channel in np.flatnonzero(noisy.any(axis=1)):
        whole = Run(samples[:, channel], noise[channel], starts[channel], result[:, channel])
        yield from cut_at_gaps(whole, window.trial.max_gap)
