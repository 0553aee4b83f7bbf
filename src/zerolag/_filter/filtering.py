"""Filtering each trial of an array, evenly sampled or not."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._filter.operation import Operation, check_samples, result_type
from zerolag._filter.prepared import Filter
from zerolag._filter.regrid import SPLINE_REACH, refuse_clock_gaps, regrid_for
from zerolag._filter.scratch import aligned_empty
from zerolag._filter.uniform import filter_uniform
from zerolag._time.timeline import Timeline

# Converting this many samples takes no time, and each other type would take seconds to compile.
_FEW_SAMPLES = 2**17


@dataclass(frozen=True)
class Filtering(Operation):
    """Filters each trial with the filter for its rate."""

    filters: dict[float, Filter]
    periods: Floats | None = None
    """The angles' full turns, which are set for one call. Only ``edges="wrap"`` needs them."""

    @property
    def reach(self) -> int:
        return max(filter_.reach for filter_ in self.filters.values()) + SPLINE_REACH

    @property
    def keeps_level(self) -> bool:
        return self._any.keeps_level

    @property
    def causal(self) -> bool:
        return not self._any.looks_ahead

    @property
    def periodic(self) -> bool:
        return self._any.edges == "wrap"

    @property
    def refuses_gaps(self) -> bool:
        return self._any.gaps == "raise"

    @property
    def _any(self) -> Filter:
        return next(iter(self.filters.values()))

    def __call__(
        self, values: NDArray[Any], timeline: Timeline, periods: Floats | None
    ) -> NDArray[Any]:
        with_periods = self if periods is None else replace(self, periods=np.asarray(periods))
        return Operation.__call__(with_periods, values, timeline, periods)

    def _run(self, values: NDArray[Any], timeline: Timeline) -> NDArray[Any]:
        values = for_kernels(values)
        result = empty_like(values)
        if timeline.positions:
            check_samples(values, self.refuses_gaps)
        if self.refuses_gaps:
            refuse_clock_gaps(timeline, lambda rate: self.filters[rate].max_gap, values.ndim)
        for trial in timeline.positions:
            self._filter_uneven(values, result, timeline, trial)
        for rate, starts, stops in _even_trials(timeline):
            filter_uniform(values, result, starts, stops, self.filters[rate], self.periods)
        return result

    def _filter_uneven(
        self, values: NDArray[Any], result: NDArray[Any], timeline: Timeline, trial: int
    ) -> None:
        filter_ = self.filters[timeline.rates[trial]]
        regrid = regrid_for(timeline.positions[trial], filter_.max_gap, self.causal, self.periodic)
        rows = timeline.trial(trial)
        table = values[rows].reshape(len(regrid.positions), -1)
        target = result[rows].reshape(table.shape)
        target[:] = np.nan
        for grid in regrid.onto(table):
            own = filter_
            if grid.longest_hole is not None:
                own = filter_._replace(gaps="fill", max_gap=grid.longest_hole)
            periods = None if self.periods is None else self.periods.ravel()[grid.channels]
            filtered = np.empty_like(grid.samples)
            filter_uniform(grid.samples, filtered, grid.bounds[:-1], grid.bounds[1:], own, periods)
            regrid.back(grid, filtered, table, target, filter_.keeps_detail)
        if filter_.gaps != "fill":
            target[np.isnan(table)] = np.nan
        if not np.may_share_memory(target, result):
            result[rows] = target.reshape(result[rows].shape)


def _even_trials(timeline: Timeline) -> Iterator[tuple[float, Integers, Integers]]:
    """Yield each rate, with the starts and stops of its evenly sampled trials."""
    rates = set(timeline.rates.tolist())
    if len(rates) == 1 and not timeline.positions:
        yield rates.pop(), timeline.starts, timeline.stops
        return
    even = np.ones(len(timeline.rates), bool)
    even[list(timeline.positions)] = False
    for rate in set(timeline.rates[even].tolist()):
        chosen = even & (timeline.rates == rate)
        yield rate, timeline.starts[chosen], timeline.stops[chosen]


def for_kernels(values: NDArray[Any]) -> NDArray[Any]:
    """Convert a small array to float64."""
    return values.astype(np.float64, copy=False) if values.size <= _FEW_SAMPLES else values


def empty_like(values: NDArray[Any]) -> NDArray[Any]:
    """Allocate the result. A large table starts on a cache line, so that it is written faster."""
    if values.size > 2**18 and values.flags.c_contiguous:
        return aligned_empty(values.size, result_type(values.dtype)).reshape(values.shape)
    return np.empty_like(values, result_type(values.dtype), subok=False)
