"""Signals at other times: an anti-alias filter, and then interpolation."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Flags, Floats, Integers
from zerolag._columns.groups import Bundle
from zerolag._columns.table import Block
from zerolag._filter.filtering import empty_like, for_kernels
from zerolag._filter.kernel.interpolation import SCRATCH, SIDE, interpolate
from zerolag._filter.lazy import map_overlapping
from zerolag._filter.operation import (
    SampleError,
    check_samples,
    result_type,
    sorted_and_unwrapped,
)
from zerolag._filter.prepared import Filter, prepare
from zerolag._filter.recording import Recording, step_for, wrapped
from zerolag._filter.regrid import SPLINE_REACH, pauses, regrid_for
from zerolag._filter.steps import Step
from zerolag._filter.uniform import filter_uniform
from zerolag._notes import Note
from zerolag._time.clocks import Rows
from zerolag._time.retiming import Retiming
from zerolag._time.timeline import Timeline
from zerolag.design import Cascade, FilterDesigner, chebyshev2

ORDER, ATTENUATION, CUTOFF = 8, 40.0, 0.46
"""A Chebyshev II filter's poles and decibels for each pass, and its share of the new rate."""

# A rate that falls by less than this has been rounded, or read from a clock that jitters.
_SAME_RATE = 1.001
# Past this many samples a step, float64 coefficients no longer hold the gain.
_LONGEST_STEP = 1e6
# A place this many samples past a run is still nearest to its end. A jittery run's grid may stop
# up to one sample short of its stamps.
_EVEN_REACH, _JITTERY_REACH = 0.5 + 1e-6, 1.5 + 1e-6

MaxGap = Callable[[float, float], int]
"""Gives the longest gap that is bridged, in samples, from a rate and a cutoff."""


def falls(step: float) -> bool:
    """Say whether new rows that are `step` samples apart need the anti-alias filter."""
    return step > _SAME_RATE


def cutoff_for(rate: float, step: float) -> float:
    """Return the highest frequency that is kept, for new rows that are `step` samples apart."""
    return CUTOFF * rate / max(step, 1)


def resampled(recording: Recording, retimings: Mapping[Rows, Retiming], gap: MaxGap) -> list[Any]:
    """Return each block at its new rows, with each column treated as its kind requires."""
    plans = {
        rows: _Resampling.of(retiming, recording.timelines[rows], gap)
        for rows, retiming in retimings.items()
    }

    def run(step_type: type[Step] | None, block: Block, periods: Floats | None) -> Any:
        plan = replace(plans[block.rows], step_type=step_type)
        result = recording.run(plan, block, periods, _Resampling.lazily)
        return result if periods is None else wrapped(result, block.values, periods, False)

    def run_bundle(bundle: Bundle, values: Any) -> Any:
        groups = recording.block_of_groups(bundle.members, values, bundle.first_written)
        return run(step_for(bundle), *groups)

    def nearest(block: Block, columns: Any) -> Any:
        retiming = retimings[block.rows]
        outside = retiming.outside.reshape(-1, *[1] * (columns.ndim - 1))
        return np.where(outside, np.nan, columns[retiming.nearest])

    results = [run(None, block, recording.periods_of(block)) for block in recording.blocks]
    return recording.with_kinds(results, run_bundle, nearest)


@dataclass(frozen=True)
class _Resampling:
    """Takes an array to new rows. `trials`, `anchors` and `shifts` are as in `Retiming`."""

    filters: list[Filter]
    """One for each trial. Where the rate does not fall, it only bridges gaps."""
    trials: Integers
    anchors: Integers
    shifts: Floats
    absent: Flags
    """Whether each new row lies outside its trial, or in a pause of the clock."""
    step_type: type[Step] | None = None

    @classmethod
    def of(cls, retiming: Retiming, timeline: Timeline, gap: MaxGap) -> Self:
        pairs = zip(timeline.rates.tolist(), retiming.steps.tolist(), strict=True)
        filters = [
            _filter_for(rate, step, gap(rate, cutoff_for(rate, step))) for rate, step in pairs
        ]
        absent = retiming.outside.copy()
        for trial, positions in timeline.positions.items():
            own = slice(*np.searchsorted(retiming.trials, [trial, trial + 1]))
            shifts = retiming.shifts[own]
            after = retiming.anchors[own] - timeline.starts[trial] + (shifts > 0)
            in_pause = np.isin(after, pauses(positions, filters[trial].max_gap))
            absent[own] |= in_pause & (np.abs(shifts) > _EVEN_REACH)
        return cls(filters, retiming.trials, retiming.anchors, retiming.shifts, absent)

    def __call__(
        self, values: NDArray[Any], timeline: Timeline, periods: Floats | None
    ) -> NDArray[Any]:
        samples, turns = sorted_and_unwrapped(values, timeline, periods)
        try:
            if self.step_type is None:
                result = self._plainly(samples, timeline)
            else:
                result = self._in_steps(self.step_type, samples, timeline)
        except SampleError as error:
            raise SampleError(error.cause, timeline.row(error.row), error.channel) from None
        if turns is not None:
            result -= turns[self.anchors]
        if samples.dtype.kind == "f":
            np.copyto(result, np.nan, where=np.isnan(samples[self.anchors]))
        result[self.absent] = np.nan
        return result.astype(result_type(values.dtype), copy=False)

    def lazily(self, values: Any, timeline: Timeline, periods: Floats | None) -> Any:
        """Give each chunk the new rows that are nearest to its own."""
        reach = max(own.reach for own in self.filters) + SPLINE_REACH + SIDE
        is_local = timeline.order is None and (self.step_type is None or self.step_type.is_local)
        depth = timeline.rows_spanning(reach) if is_local else len(values)

        def job(own: range, padded: range) -> tuple[Any, int]:
            mine = slice(None)
            if len(own) < len(values):
                mine = slice(*np.searchsorted(self.anchors, [own.start, own.stop]))
            trials = self.trials[mine]
            first, last = (trials[0], trials[-1]) if len(trials) else (0, 0)
            part = replace(
                self,
                filters=self.filters[first : last + 1],
                trials=trials - first,
                anchors=self.anchors[mine] - padded.start,
                shifts=self.shifts[mine],
                absent=self.absent[mine],
            )
            return partial(part, timeline=timeline.between(padded.start, padded.stop)), len(trials)

        result = map_overlapping(job, values, depth, periods)
        return result.rechunk({0: max(result.chunks[0])})  # Zarr needs chunks of one length.

    def _in_steps(self, step_type: type[Step], values: NDArray[Any], timeline: Timeline) -> Floats:
        check_samples(values, False)
        samples = values.astype(np.float64, copy=False)
        steps = [step_type(keeps_level=True, causal=False) for _ in timeline.starts]
        signals = [step.before(samples[timeline.trial(i)]) for i, step in enumerate(steps)]
        new = self._plainly(np.concatenate(signals), timeline)
        result = np.empty((len(new), *values.shape[1:]))
        for trial, own, _ in self._by_trial(timeline):
            steps[trial].keep(self.anchors[own] - timeline.starts[trial])
            result[own] = steps[trial].after(new[own])
        return result

    def _plainly(self, values: NDArray[Any], timeline: Timeline) -> Floats:
        table = for_kernels(values.reshape(len(values), -1))
        result = np.empty((len(self.anchors), table.shape[1]))
        even: dict[int, tuple[Filter, list[int]]] = {}
        uneven = []
        for trial, own, filter_ in self._by_trial(timeline):
            if trial in timeline.positions:
                uneven.append((trial, own, filter_))
            else:
                even.setdefault(id(filter_), (filter_, []))[1].append(trial)
        if uneven:
            check_samples(values, False)
        if even:
            try:
                self._fill_even(table, timeline, even.values(), result)
            except SampleError:
                check_samples(values, False)  # This finds the place in the input's own shape.
                raise
        for trial, own, filter_ in uneven:
            self._fill_uneven(table, timeline, trial, own, filter_, result[own])
        return result.reshape(len(result), *values.shape[1:])

    def _fill_even(
        self,
        table: NDArray[Any],
        timeline: Timeline,
        groups: Iterable[tuple[Filter, list[int]]],
        result: Floats,
    ) -> None:
        """Filter each group of even trials. The rows of other trials get values of no meaning."""
        smooth = empty_like(table)
        for filter_, trials in groups:
            _smooth(table, smooth, timeline.starts[trials], timeline.stops[trials], filter_)
        own = np.searchsorted(timeline.stops, self.anchors, side="right")
        places = self.anchors + self.shifts
        starts, stops = timeline.starts[own], timeline.stops[own]
        interpolate(smooth, places, starts, stops, _EVEN_REACH, np.empty(SCRATCH), result)

    def _fill_uneven(
        self,
        table: NDArray[Any],
        timeline: Timeline,
        trial: int,
        own: slice,
        filter_: Filter,
        result: Floats,
    ) -> None:
        """Put a trial on even grids, and read its `own` new rows from those."""
        regrid = regrid_for(timeline.positions[trial], filter_.max_gap)
        anchors, shifts = self.anchors[own] - timeline.starts[trial], self.shifts[own]
        reach = _EVEN_REACH if regrid.is_exact else _JITTERY_REACH
        result[:] = np.nan
        for grid in regrid.onto(table[timeline.trial(trial)]):
            first = grid.rows.start or 0
            near = slice(*np.searchsorted(anchors, [first, first + len(grid.places)]))
            old = grid.places[anchors[near] - first]
            runs = np.searchsorted(grid.bounds[1:-1], old, side="right")
            starts, stops = grid.bounds[:-1], grid.bounds[1:]
            smooth = np.empty_like(grid.samples)
            bridging = filter_._replace(max_gap=grid.longest_hole or filter_.max_gap)
            _smooth(grid.samples, smooth, starts, stops, bridging)
            new = np.empty((len(old), smooth.shape[1]))
            places = old + shifts[near]
            interpolate(smooth, places, starts[runs], stops[runs], reach, np.empty(SCRATCH), new)
            result[near, grid.channels] = new

    def _by_trial(self, timeline: Timeline) -> Iterator[tuple[int, slice, Filter]]:
        """Yield each trial of `timeline` that has new rows, with those rows and its filter."""
        bounds = np.searchsorted(self.trials, np.arange(len(self.filters) + 1)).tolist()
        for filter_, first, stop in zip(self.filters, bounds, bounds[1:], strict=False):
            if first < stop:
                trial = int(np.searchsorted(timeline.stops, self.anchors[first], side="right"))
                yield trial, slice(first, stop), filter_


def _smooth(
    values: NDArray[Any], smooth: NDArray[Any], starts: Integers, stops: Integers, filter_: Filter
) -> None:
    """Filter runs, and fill their short gaps. A filter that only does that changes no sample."""
    filter_uniform(values, smooth, starts, stops, filter_)
    for rows in map(slice, starts, stops) if filter_.keeps_detail else ():
        np.copyto(smooth[rows], values[rows], where=~np.isnan(values[rows]))


@lru_cache(maxsize=1024)
def _filter_for(rate: float, step: float, max_gap: int) -> Filter:
    if not falls(step):
        return prepare(
            Cascade([[1, 0, 0, 1, 0, 0]], rate, 2), rate / 4, True, "predict", "fill", max_gap
        )
    if step > _LONGEST_STEP:
        template = (
            "`to`: the new rate is {step:,.0f} times lower than the old, which is more than one "
            "filter can hold. Resample in two steps."
        )
        raise ValueError(Note("argument", template, step=step))
    cutoff = cutoff_for(rate, step)
    return prepare(_designer().lowpass(cutoff, rate), cutoff, True, "predict", "fill", max_gap)


@cache
def _designer() -> FilterDesigner:
    return FilterDesigner(chebyshev2(ORDER, ATTENUATION), passes=2)
