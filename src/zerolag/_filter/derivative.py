"""Differentiating each trial, to second order on any spacing and up to the ends of each run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._filter.kernel.differences import central_differences
from zerolag._filter.operation import Operation, check_samples, result_type
from zerolag._filter.pieces import flat_array, split
from zerolag._filter.regrid import merge_repeats, pauses, regrid_for, stamp_strips, strips
from zerolag._filter.threads import share, task_count, thread_count
from zerolag._time.timeline import Timeline

# A jittery clock has no frames to drop, so a stencil stops at a pause of this many seconds.
_DERIVATIVE_PAUSE = 0.1
# Only the strips of this many samples that have a gap are searched for its edges.
_STRIP = 2**17

# Stencils as (first row relative to the sample, points), best first: centred, then one-sided, then
# what is left for a run too short for those. On an even grid the fourth point of the first two for
# order 2 has weight zero; on an uneven one it keeps the accuracy at second order.
_STENCILS = {
    1: [(-1, 3), (0, 3), (-2, 3), (0, 2), (-1, 2)],
    2: [(-1, 4), (-2, 4), (0, 4), (-3, 4), (-1, 3), (0, 3), (-2, 3)],
}
_STENCIL_REACH = 3


@dataclass(frozen=True)
class Differentiation(Operation):
    """Differentiates per second, never across a gap or from one trial to the next."""

    order: int
    fastest_rate: float

    @property
    def reach(self) -> int:
        return 4 * (int(_DERIVATIVE_PAUSE * self.fastest_rate) + _STENCIL_REACH)

    def _run(self, values: NDArray[Any], timeline: Timeline) -> NDArray[Any]:
        scales = timeline.rates**self.order
        one_rate = (scales == scales[0]).all()
        dtype = result_type(values.dtype) if one_rate else np.float64
        table = values.reshape(len(values), -1)
        table = table.astype(dtype, copy=not table.flags.forc)
        result = np.empty_like(table, subok=False)
        stencils = _Stencils(table, result, self.order, float(scales[0]) if one_rate else 1.0)

        regrids = {
            trial: regrid_for(positions, int(_DERIVATIVE_PAUSE * timeline.rates[trial]))
            for trial, positions in timeline.positions.items()
        }
        after_gaps = (timeline.starts[trial] + own.after_gaps() for trial, own in regrids.items())
        bounds = np.sort(np.concatenate([timeline.starts, *after_gaps, timeline.stops[-1:]]))
        if not stencils.fill_evenly(bounds):
            check_samples(values, refuse_gaps=False)
        for trial, regrid in regrids.items():
            if not regrid.is_exact:  # Stencils at the true times need no interpolation.
                stencils.fill_with_jitter(timeline.trial(trial), regrid.positions, regrid.max_gap)
        if not one_rate:
            result *= np.repeat(scales, timeline.stops - timeline.starts)[:, None]
        return result.reshape(values.shape)


@dataclass(frozen=True)
class _Stencils:
    """Fills `result` with `scale` times the differences of `table`. Both are in one order."""

    table: NDArray[Any]
    result: NDArray[Any]
    order: int
    scale: float

    def fill_evenly(self, bounds: Integers) -> bool:
        """Take central differences, then others at the edges. Return False for an infinity."""
        source = flat_array(self.table, writeable=False)
        target = flat_array(self.result, writeable=True).values

        def fill(strip: range) -> bool:
            first, stop = strip.start, strip.stop
            samples, step = source.values, source.step
            if central_differences(samples, target, first, stop, step, self.order, self.scale):
                return True
            if np.isinf(samples[first:stop]).any():
                return False
            edges = np.isnan(target[first:stop]) & ~np.isnan(samples[first:stop])
            self._fill_places(first + np.flatnonzero(edges), bounds)
            return True

        def work(tasks: Iterator[range]) -> bool:
            return all(fill(strip) for task in tasks for strip in split(task, _STRIP))

        size = self.table.size
        tasks = split(range(source.step, size - source.step), -(-size // task_count(size)))
        if np.isinf(self.table[[0, -1]]).any() or not share(work, tasks, thread_count(size)):
            return False
        self._fill_rows(np.concatenate([bounds[:-1], bounds[1:] - 1]), bounds)
        return True

    def _fill_places(self, places: Integers, bounds: Integers) -> None:
        """Differentiate the samples at `places` in flat memory."""
        order: Any = "C" if self.table.flags.c_contiguous else "F"
        for strip in strips(len(places), 1):
            rows, channels = np.unravel_index(places[strip], self.table.shape, order)
            self._fill_samples(rows, channels, bounds)

    def _fill_rows(self, rows: Integers, bounds: Integers) -> None:
        width = self.table.shape[1]
        for strip in strips(len(rows), width):
            self._fill_samples(*_every_channel(rows[strip], width), bounds)

    def _fill_samples(self, rows: Integers, channels: Integers, bounds: Integers) -> None:
        differences = _differences_at(self.table, rows, channels, bounds, None, self.order)
        self.result[rows, channels] = differences * self.scale

    def fill_with_jitter(self, trial: slice, positions: Floats, pause: int) -> None:
        """Differentiate at the true times, never across a hole of more than `pause` samples."""
        table, result = self.table[trial], self.result[trial]
        width = table.shape[1]
        for own, near in stamp_strips(positions, width, _STENCIL_REACH):
            times, knots, merged = merge_repeats(positions[near], table[near])
            bounds = np.concatenate([[0], pauses(times, pause), [len(times)]])
            rows, channels = _every_channel(
                merged[own.start - near.start : own.stop - near.start], width
            )
            differences = _differences_at(knots, rows, channels, bounds, times, self.order)
            scaled = differences.reshape(-1, width) * self.scale
            result[own] = np.where(np.isnan(table[own]), np.nan, scaled)


def _every_channel(rows: Integers, width: int) -> tuple[Integers, Integers]:
    return np.repeat(rows, width), np.tile(np.arange(width), len(rows))


def _differences_at(
    values: NDArray[Any],
    rows: Integers,
    channels: Integers,
    bounds: Integers,
    times: Floats | None,
    order: int,
) -> Floats:
    """Differentiate (time, channel) `values`, taken at `times` (None: 0, 1, 2...), at some samples.

    No stencil crosses one of `bounds`, the rows that start a run and then the number of rows.
    A result is NaN if its sample is missing, or if its run has no more than `order` samples.
    """
    result = np.full(len(rows), np.nan)
    run = np.searchsorted(bounds, rows, side="right")
    behind = rows - bounds[run - 1]
    ahead = bounds[run] - rows
    own = values[rows, channels].astype(np.float64)
    pending = np.flatnonzero(~np.isnan(own))
    for shift, points in _STENCILS[order]:
        fitting = pending[(behind[pending] >= -shift) & (ahead[pending] >= shift + points)]
        if len(fitting):
            offsets = shift + np.arange(points)[:, None]
            stencil = rows[fitting] + offsets
            spacing = offsets if times is None else times[stencil] - times[rows[fitting]]
            changes = values[stencil, channels[fitting]] - own[fitting]
            result[fitting] = (_weights(spacing, order) * changes).sum(0)
            pending = pending[np.isnan(result[pending])]
    return result


def _weights(offsets: NDArray[Any], order: int) -> Floats:
    """Return the derivative at 0 of each Lagrange polynomial on `order` + 1 or + 2 points."""
    weights = np.empty(offsets.shape)
    for point in range(len(offsets)):
        others = np.delete(offsets, point, axis=0)
        numerator = 1 if len(others) == order else -others.sum(0)
        weights[point] = math.factorial(order) * numerator / (offsets[point] - others).prod(0)
    return weights
