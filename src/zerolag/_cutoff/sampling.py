"""A bounded sample of a recording, on even grids and cut into segments that can be analysed."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Flags, Floats, Integers
from zerolag._filter.operation import sorted_and_unwrapped
from zerolag._filter.regrid import regrid_for
from zerolag._time.timeline import Timeline

SHORTEST_SEGMENT = 8  # observed samples
_SAMPLE_BUDGET = 2**20  # over all channels, though each gets between these numbers of rows:
_FEWEST_ROWS, _MOST_ROWS = 2**13, 2**16
_MOST_WINDOWS = 256
_RATE_TOLERANCE = 0.02  # trials whose rates differ by less share one spectrum

# Analysis takes 14 times the memory of its samples, so the channels are analysed in about this
# many batches, each of between these numbers of samples.
_BATCHES, _SMALLEST_BATCH, _LARGEST_BATCH = 24, 2**14, 2**17
_SPECTRUM_COST = 200  # A channel's spectra take as much memory as this many samples.

# Of more samples than this, only evenly spaced excerpts are loaded, sorted and unwrapped.
_MOST_SAMPLES, _EXCERPTS = 2**22, 8
_SHORTEST_EXCERPT = 4096
# A longer hole in the clock, in samples, ends a stretch.
_LONGEST_HOLE = 16


class Stretch(NamedTuple):
    """Uniform samples, shaped (time, k), of the table's `channels`. NaN is a missing sample."""

    samples: NDArray[Any]
    fs: float
    channels: NDArray[np.integer[Any]]
    """Each column's number, which is negative if it is to be ignored."""


@dataclass(frozen=True)
class Segments:
    """Single-channel segments of signal, end to end, so that ragged data needs no Python loop.

    A *series* is one channel at one rate; its segments share a spectrum.
    """

    values: Floats  # NaN in short gaps, but never at a segment's ends
    lengths: Integers  # of each segment
    series: Integers  # of each segment
    channels: Integers  # of each series
    rates: Floats  # of each series

    @cached_property
    def starts(self) -> Integers:
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def positions(self) -> Integers:
        """Each value's index within its segment."""
        return np.arange(self.values.size) - np.repeat(self.starts, self.lengths)

    @cached_property
    def by_length(self) -> list[tuple[Integers, Integers]]:
        """Segments of equal length, with the matrix that indexes their values."""
        order = np.argsort(self.lengths, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(self.lengths[order])) + 1)
        return [(g, self.starts[g, None] + np.arange(self.lengths[g[0]])) for g in groups]

    def spread(self, per_segment: NDArray[Any]) -> NDArray[Any]:
        """Repeat one number a segment for each of its values."""
        return np.repeat(per_segment, self.lengths)


def draw_windows(stretches: Sequence[Stretch], n_channels: int) -> list[Stretch]:
    """Return views of the rows to measure. Nearly equal rates are made equal."""
    windows = list(_windows(stretches, n_channels))
    rates = _shared_rates([window.fs for window in windows])
    return [window._replace(fs=fs) for window, fs in zip(windows, rates, strict=True)]


def batches_of(windows: Sequence[Stretch], n_channels: int) -> list[range]:
    """Divide the channels into batches whose analysis needs less memory than the table has."""
    samples = sum(window.samples.size for window in windows) + _SPECTRUM_COST * n_channels
    size = np.clip(samples / _BATCHES, _SMALLEST_BATCH, _LARGEST_BATCH)
    width = math.ceil(n_channels * size / samples)
    return [range(n_channels)[first : first + width] for first in range(0, n_channels, width)]


def segments_of(drawn: Sequence[Stretch], batch: range) -> tuple[Segments | None, Flags]:
    """Return a batch's segments (None if all are flat or too short), and which channels vary.

    The channels are numbered from the first of the batch.
    """
    windows = list(_in_batch(drawn, batch))
    lowest, highest = np.full((2, len(batch)), np.nan)
    for samples, _, channels in windows:
        lowest[channels] = np.fmin(lowest[channels], np.fmin.reduce(samples))
        highest[channels] = np.fmax(highest[channels], np.fmax.reduce(samples))
    varies = highest > lowest
    if not varies.any():
        return None, varies

    # Each column of each window, on a scale of 0 to 1 whatever its units.
    span = np.where(varies, highest - lowest, np.nan)
    values = np.concatenate([((x - lowest[c]) / span[c]).T.ravel() for x, _, c in windows])
    widths = [window.channels.size for window in windows]
    rows = np.repeat([len(window.samples) for window in windows], widths)
    rates = np.repeat([window.fs for window in windows], widths)
    channels = np.concatenate([window.channels for window in windows])
    segments = _cut(values, rows, rates, channels.astype(np.intp))
    return segments, varies


def _in_batch(windows: Sequence[Stretch], batch: range) -> Iterator[Stretch]:
    """Yield float64 copies of a batch's columns."""
    for samples, fs, channels in windows:
        own = (batch.start <= channels) & (channels < batch.stop)
        if own.any():
            block = np.asarray(samples[:, own], np.float64)
            block[np.isinf(block)] = np.nan  # It is for the filter to report, with its place.
            yield Stretch(block, fs, channels[own] - batch.start)


def _windows(stretches: Sequence[Stretch], n_channels: int) -> Iterator[Stretch]:
    """Yield everything if it is small, and otherwise windows scattered over all of it."""
    budget = min(max(_SAMPLE_BUDGET // max(n_channels, 1), _FEWEST_ROWS), _MOST_ROWS)
    tables = defaultdict(list)  # each set of channels gets a budget, so none is left out
    for stretch in stretches:
        if stretch.samples.size:
            tables[stretch.channels.tobytes()].append(stretch)

    for table in tables.values():
        usable = [s for s in table if len(s.samples) >= SHORTEST_SEGMENT] or table
        rows = np.array([len(stretch.samples) for stretch in usable])
        parts = np.ones_like(rows) if rows.sum() <= budget else -(-rows // (budget // 8))
        ends = np.cumsum(parts)
        # A seeded draw, unlike a regular stride, cannot fall in step with the protocol.
        drawn = np.random.default_rng(0).choice(ends[-1], min(ends[-1], _MOST_WINDOWS), False)
        taken = 0
        for window, index in zip(drawn, np.searchsorted(ends, drawn, "right"), strict=True):
            samples, fs, channels = usable[index]
            part = window - ends[index] + parts[index]
            start, stop = (rows[index] * edge // parts[index] for edge in (part, part + 1))
            block = samples[start:stop]
            if np.isfinite(block).any(axis=0)[channels >= 0].any():
                yield Stretch(block, fs, channels)
                taken += len(block)
            if taken >= budget:
                break


def _shared_rates(rates: list[float]) -> list[float]:
    """Replace rates that differ only as measured clocks do by the lowest of them."""
    shared, current = {}, -math.inf
    for rate in sorted(set(rates)):
        if rate > current * (1 + _RATE_TOLERANCE):
            current = rate
        shared[rate] = current
    return [shared[rate] for rate in rates]


def _cut(values: Floats, rows: Integers, rates: Floats, channels: Integers) -> Segments | None:
    """Split columns, laid end to end, at their long gaps; drop what is flat or too short."""
    seen = np.flatnonzero(~np.isnan(values))
    column = np.repeat(np.arange(rows.size), rows)[seen]
    # 0.1 s as in the filter, but enough for scattered gaps, and few enough to bridge stably.
    longest_gap = np.clip(0.1 * rates, 16, 128)
    breaks = (np.diff(column) > 0) | (np.diff(seen) - 1 > longest_gap[column[1:]])
    first = np.flatnonzero(np.concatenate([[True], breaks]))
    counts = np.diff(first, append=seen.size)
    observed = values[seen]
    moves = np.maximum.reduceat(observed, first) > np.minimum.reduceat(observed, first)
    keep = moves & (counts >= SHORTEST_SEGMENT)
    if not keep.any():
        return None

    first, counts = first[keep], counts[keep]
    starts = seen[first]
    lengths = seen[first + counts - 1] + 1 - starts
    index = np.arange(lengths.sum()) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
    keys = np.column_stack([channels, rates])[column[first]]
    keys, series = np.unique(keys, axis=0, return_inverse=True)
    return Segments(values[index], lengths, series.ravel(), keys[:, 0].astype(np.intp), keys[:, 1])


def stretches_of(
    values: Any, timeline: Timeline, periods: Floats | None, channels: Integers, n_channels: int
) -> Iterator[Stretch]:
    """Yield the stretches of a (time, ...) array, which holds some of the `n_channels`."""
    size = max(_MOST_SAMPLES // (_EXCERPTS * n_channels), timeline.rows_spanning(_SHORTEST_EXCERPT))
    if size * _EXCERPTS >= len(values):
        size, firsts = len(values), [0]
    else:
        firsts = np.linspace(0, len(values) - size, _EXCERPTS).astype(int).tolist()
    for first in firsts:
        excerpt = timeline.between(first, first + size)
        loaded = np.asarray(values[first : first + size])
        samples = sorted_and_unwrapped(loaded, excerpt, periods)[0].reshape(size, -1)
        for trial, rate in enumerate(excerpt.rates.tolist()):
            own = samples[excerpt.starts[trial] : excerpt.stops[trial]]
            yield from _evenly_sampled(Stretch(own, rate, channels), excerpt.positions.get(trial))


def _evenly_sampled(trial: Stretch, positions: NDArray[Any] | None) -> Iterator[Stretch]:
    if positions is None:
        yield trial
        return
    samples = np.where(np.isfinite(trial.samples), trial.samples, np.float64("nan"))
    for grid in regrid_for(positions, _LONGEST_HOLE).onto(samples):
        for run in np.split(grid.samples, grid.bounds[1:-1]):
            yield Stretch(run, trial.fs, trial.channels[grid.channels])
