"""Adaptive smoothing of each trial, in overlapping windows that fade into each other.

Smooth grids in overlapping windows, each with its own noise, and fade one into the next.

Windows bound the memory, and let the filter follow noise and activity that change over a long
recording.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.fft import next_fast_len
from scipy.interpolate import CubicSpline

from zerolag._adaptive.levels import Block, Levels, Measure, fill_unmeasured, levels_of
from zerolag._adaptive.runs import Run, bridged, cut_at_gaps, smooth_runs
from zerolag._arrays import Floats, Integers
from zerolag._filter.kernel.vector import LANES
from zerolag._filter.operation import Operation, SampleError, check_samples
from zerolag._filter.regrid import jittery_runs, pauses, with_drops_on_grid, with_jitter_on_grid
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
class Grid:
    """Values by (time, channel, part). All parts of a channel have the same gaps."""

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

    def with_samples(self, table: Floats) -> Self:
        """A grid like this one, for a (time, channel and part) table."""
        samples = table.reshape(len(table), -1, self.samples.shape[2])
        return replace(self, samples=samples, result=np.empty_like(samples))


class Placement(NamedTuple):
    """A grid to smooth, and what then brings its result to the trial's."""

    grid: Grid
    bring_back: Callable[[], None] = lambda: None


@dataclass
class _Window:
    grid: Grid
    rows: slice
    channels: slice
    levels: Levels = field(init=False)

    @property
    def samples(self) -> NDArray[Any]:
        return self.grid.samples[self.rows, self.channels]

    @property
    def unfiltered(self) -> NDArray[Any]:
        return self.grid.unfiltered[self.rows, self.channels]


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

    def joined(self, leading: int | None = None) -> Self:
        return replace(self, in_parts=True, leading=leading)

    def _run(self, values: NDArray[Any], timeline: Timeline) -> NDArray[Any]:
        self._check(values, timeline)
        table = values.reshape(len(values), -1, values.shape[-1] if self.in_parts else 1)
        samples = table if table.dtype.kind == "f" else table.astype(np.float64)
        if self.in_parts:
            samples = np.where(np.isnan(samples).any(axis=2, keepdims=True), np.nan, samples)
        result = np.empty_like(samples, np.float64, subok=False)

        placed = list(self._placements(samples, result, timeline))
        smooth_grids([placement.grid for placement in placed], self.measure, self.leading)
        for placement in placed:
            placement.bring_back()

        if self.tells_cutoff:
            rates = np.repeat(timeline.rates, timeline.stops - timeline.starts)
            result /= 2 * np.pi
            result *= rates[:, None, None]
        elif self.in_parts:  # A part whose siblings are missing is left as it is.
            np.copyto(result, table, where=np.isnan(samples) & ~np.isnan(table))
        return result.reshape(values.shape)

    def _check(self, values: NDArray[Any], timeline: Timeline) -> None:
        check_samples(values, self.gaps == "raise")
        if self.gaps != "raise":
            return
        for trial, positions in timeline.positions.items():
            allowed = 0 if positions.dtype.kind == "i" else self.max_gaps[timeline.rates[trial]]
            for row in timeline.starts[trial] + pauses(positions, allowed)[:1]:
                raise SampleError("dropped", row, (0,) * (values.ndim - 1))

    def _placements(
        self, samples: Floats, result: Floats, timeline: Timeline
    ) -> Iterator[Placement]:
        fills = self.gaps == "fill"
        for trial, rate in enumerate(timeline.rates.tolist()):
            rows = slice(timeline.starts[trial], timeline.stops[trial])
            max_gap = self.max_gaps[rate]
            grid = Grid(samples[rows], result[rows], rate, max_gap, fills, self.tells_cutoff)
            yield from placements(grid, timeline.positions.get(trial))


def placements(trial: Grid, positions: NDArray[Any] | None) -> Iterator[Placement]:
    """The even grids for a trial whose rows lie at `positions`, or are even already."""
    if positions is None:
        yield Placement(trial)
    elif positions.dtype.kind == "i":
        yield _with_drops(trial, positions)
    else:
        trial.result[:] = replace(trial, fills=False).unfiltered
        for rows, channels in jittery_runs(trial.samples[..., 0], positions, trial.max_gap):
            yield from _with_jitter(trial, rows, channels, positions[rows])


def _with_drops(trial: Grid, positions: Integers) -> Placement:
    """One grid for the whole trial, so that its runs share one measure of the noise."""
    longest = max(trial.max_gap + 1, _SHORTEST_PAUSE)
    steps = np.minimum(np.diff(positions, prepend=positions[0]), longest + 1)
    table = trial.samples.reshape(len(positions), -1)
    samples, _, rows = with_drops_on_grid(table, np.cumsum(steps), longest)
    grid = trial.with_samples(samples)

    def bring_back() -> None:
        trial.result[:] = grid.result[rows]

    return Placement(grid, bring_back)


def _with_jitter(
    trial: Grid, rows: slice, channels: list[int], positions: Floats
) -> Iterator[Placement]:
    """The grid of one run, unless the run is too brief to have one."""
    values = trial.samples[rows, channels]
    first, samples = with_jitter_on_grid(values.reshape(len(values), -1), positions)
    grid = replace(trial.with_samples(samples), max_gap=len(samples), fills=True)

    def bring_back() -> None:
        if grid.tells_cutoff:
            result = grid.result.take(np.rint(positions - first).astype(int), axis=0, mode="clip")
        else:
            result = CubicSpline(np.arange(len(samples)), grid.result)(positions - first)
        if not trial.fills:
            result[np.isnan(values)] = np.nan
        trial.result[rows, channels] = result

    if len(samples) > 1:
        yield Placement(grid, bring_back)


def smooth_grids(grids: list[Grid], measure: Measure, leading: int | None) -> None:
    """Smooth each grid into its result. Only the `leading` parts have a say in the cutoff."""
    threads = thread_count(sum(grid.samples.size for grid in grids))
    with single_threaded_blas():
        _smooth_windows(grids, measure, leading, threads)


def _smooth_windows(grids: list[Grid], measure: Measure, leading: int | None, threads: int) -> None:
    windows = [window for grid in grids for window in _windows(grid)]
    batches = _batches(windows)
    _for_each(lambda batch: _measure(batch, measure, leading), batches, threads)
    for successive in _by_channels(windows):
        fill_unmeasured([window.levels for window in successive])

    for grid in grids:
        grid.result[:] = grid.unfiltered
    adding = threading.Lock()
    _for_each(lambda batch: _smooth(batch, adding), batches, threads)


def _windows(grid: Grid) -> Iterator[_Window]:
    """Each overlaps the next by exactly `_OVERLAP` rows, and only the last is shorter."""
    rows, channels, _ = grid.samples.shape
    fresh = max(rows - _OVERLAP, 1)
    count = math.ceil(fresh / (_LONGEST - _OVERLAP))
    length = next_fast_len(math.ceil(fresh / count) + _OVERLAP, real=True)  # For the spectrum.
    width = _batch_width(grid.samples[:length])
    for start in range(0, fresh, length - _OVERLAP):
        for first in range(0, channels, width):
            yield _Window(grid, slice(start, start + length), slice(first, first + width))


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
        sets[id(window.grid), window.channels.start].append(window)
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
    blocks = [Block(window.samples[..., :leading], window.grid.rate) for window in batch]
    for window, levels in zip(batch, levels_of(blocks, measure), strict=True):
        window.levels = levels


def _smooth(batch: list[_Window], adding: "threading.Lock") -> None:
    """Add to the grids' results each window's share of the change that smoothing makes."""
    results = [window.unfiltered.astype(np.float64) for window in batch]
    runs = [run for pair in zip(batch, results, strict=True) for run in _runs(*pair)]
    smooth_runs(runs, batch[0].grid.tells_cutoff)
    for window, result in zip(batch, results, strict=True):
        change = result - window.unfiltered
        if window.rows.start > 0:
            change[:_OVERLAP] *= _FADE_IN[:, None, None]
        if window.rows.stop < len(window.grid.samples):
            change[-_OVERLAP:] *= _FADE_IN[::-1, None, None]
        with adding:
            window.grid.result[window.rows, window.channels] += change


def _runs(window: _Window, result: Floats) -> Iterator[Run]:
    """Those of the channels that have noise to remove."""
    samples = window.samples.astype(np.float64)
    noisy = window.levels.noise > 0
    noise = np.zeros(samples.shape[1:])
    noise[:, : noisy.shape[1]] = np.where(noisy, window.levels.noise, 0)
    starts = _START * np.where(noisy, window.levels.crossover, 0).max(axis=1)
    for channel in np.flatnonzero(noisy.any(axis=1)):
        whole = Run(samples[:, channel], noise[channel], starts[channel], result[:, channel])
        yield from cut_at_gaps(whole, window.grid.max_gap)
