"""Operations on things of several parts, by a step before the filter and its inverse after it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._filter.operation import Operation, SampleError, check_samples
from zerolag._time.timeline import Timeline

_EVERYTHING = 2**40


class Step(ABC):
    """Works on one trial of (time, ..., part) samples: whole or, if causal, chunk by chunk."""

    is_local = True
    """Whether it can do without the rest of the trial."""
    leading: int | None = None
    """How many of the parts from `before` show how fast the thing moves, if not all."""
    by_row: tuple[str, ...] = ()
    """The names of the (time, ...) arrays that `before` leaves to `after`."""
    memory: dict[str, Floats]
    """What one chunk leaves to the next. Pickles hold this, so its form is fixed."""

    def __init__(self, keeps_level: bool, causal: bool) -> None:
        self.keeps_level = keeps_level
        self.causal = causal
        self.memory = {}

    @abstractmethod
    def before(self, values: Floats) -> Floats:
        """What to filter in place of `values`."""

    @abstractmethod
    def after(self, filtered: Floats) -> Floats:
        """The result, shaped like the values that `before` last had."""

    @abstractmethod
    def as_signals(self, values: Floats) -> Floats:
        """A continuous signal for each part, to judge noise and bandwidth by."""

    def keep(self, rows: Integers) -> None:
        """Have `after` take results that lie nearest to these rows of what `before` had."""
        for name in self.by_row:
            setattr(self, name, getattr(self, name)[rows])

    def ending_negated(self, signals: Floats) -> list[tuple[int, ...]]:
        """The things whose `signals`, from `before`, would go on as their own negative."""
        return []


@dataclass(frozen=True)
class Stepped(Operation):
    """`inner` between a step and its inverse."""

    inner: Operation
    step_type: type[Step]
    undoes: bool = True
    """If not, `inner` measures the thing as a whole, and each part gets that one number."""

    @property
    def reach(self) -> int:
        return self.inner.reach + 1 if self.step_type.is_local else _EVERYTHING

    def _run(self, values: NDArray[Any], timeline: Timeline) -> NDArray[Any]:
        inner = self.inner.joined(self.step_type.leading)
        check_samples(values, inner.refuses_gaps)
        trials = list(map(slice, timeline.starts, timeline.stops))
        steps = [self.step_type(inner.keeps_level, inner.causal) for _ in trials]
        pairs = list(zip(steps, trials, strict=True))
        samples = values.astype(np.float64, copy=False)
        try:
            signals = _joined([step.before(samples[rows]) for step, rows in pairs])
            filtered = inner._run(signals, timeline)
        except SampleError as error:
            raise SampleError(error.cause, error.row, (*error.channel[:-1], 0)) from None
        if inner.periodic:
            for trial, (step, rows) in enumerate(pairs):
                for thing in step.ending_negated(signals[rows]):
                    own: Any = (rows, *thing)
                    filtered[own] = _over_two_periods(inner, signals[own], timeline, trial)
        if not self.undoes:
            return np.repeat(filtered[..., :1], values.shape[-1], axis=-1)
        return _joined([step.after(filtered[rows]) for step, rows in pairs])


@dataclass(frozen=True)
class AsSignals(Operation):
    """Each part as a continuous signal."""

    step_type: type[Step]

    @property
    def reach(self) -> int:
        return _EVERYTHING

    def _run(self, values: NDArray[Any], timeline: Timeline) -> NDArray[Any]:
        samples = np.where(np.isfinite(values), values, np.float64("nan"))
        trials = np.split(samples, timeline.stops[:-1])
        return np.concatenate([self.step_type(True, False).as_signals(own) for own in trials])


def _joined(trials: list[Floats]) -> Floats:
    return trials[0] if len(trials) == 1 else np.concatenate(trials)


def _over_two_periods(inner: Operation, signal: Floats, timeline: Timeline, trial: int) -> Floats:
    """Filter a trial's (time, part) `signal`, whose period is itself and then its negative."""
    present = np.flatnonzero(~np.isnan(signal[:, 0]))
    rows = slice(present[0], present[-1] + 1)
    both = np.concatenate([signal[rows], -signal[rows]])
    positions = {}
    if trial in timeline.positions:
        own = timeline.positions[trial][rows]
        positions[0] = np.concatenate([own, own + (own[-1] - own[0] + 1)])
    rate = timeline.rates[trial : trial + 1]
    twice = Timeline(np.array([0]), np.array([len(both)]), rate, None, positions)
    result = signal.copy()
    result[rows] = inner._run(both, twice)[: len(both) // 2]
    return result
