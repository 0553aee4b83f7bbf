"""A timeline: which rows form each trial, at what rate, and where they fall in time."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Integers
from zerolag._notes import Notes
from zerolag._time.clocks import Clock, Rows

_UNKNOWN_RATE = np.array([np.nan])


@dataclass(eq=False)
class Timeline:
    """Trial `i` is rows ``starts[i]:stops[i]``, once the rows are put in `order`."""

    starts: Integers
    stops: Integers
    rates: NDArray[np.float64]
    """Each trial's rate in Hz, or NaN where it is not known."""
    order: Integers | None = None
    """The rows sorted by trial, or None if each trial's rows are together already."""
    positions: dict[int, NDArray[Any]] = field(default_factory=dict)
    """For each trial that is not evenly sampled, its rows' times in samples.

    They are integers where frames were dropped, and floats where the clock jitters.
    """

    clock: Clock | None = None
    """The clock that was read, with its stamps as plain numbers that are sorted by trial."""
    notes: Notes = field(default_factory=Notes)
    """The warnings about it. The one whose cause is "fs" is about the rate, so `fit` gives it."""

    @classmethod
    def of_trials(cls, rows: Rows) -> Self:
        """Find the rows of each trial. Their rates are still to be read."""
        if rows.trials is None:
            bounds = np.array([0, rows.count])
            return cls(bounds[:1], bounds[1:], _UNKNOWN_RATE.copy())
        counts = np.bincount(rows.trials)
        stops = np.cumsum(counts)
        together = (rows.trials[1:] >= rows.trials[:-1]).all()
        order = None if together else np.argsort(rows.trials, kind="stable")
        return cls(stops - counts, stops, np.full(len(counts), np.nan), order)

    def read_from(self, clock: Clock) -> Self:
        """Return the same trials with `clock`, and with notes of their own."""
        return type(self)(self.starts, self.stops, self.rates, self.order, {}, clock)

    def trial(self, number: int) -> slice:
        """Return the rows of one trial, once sorted."""
        return slice(int(self.starts[number]), int(self.stops[number]))

    @property
    def jitters(self) -> bool:
        """Whether some trial's stamps lie on no even grid."""
        return any(positions.dtype.kind == "f" for positions in self.positions.values())

    def row(self, place: int) -> int:
        """Return the input row that is at `place` once sorted."""
        return int(place if self.order is None else self.order[place])

    def rows_spanning(self, samples: int) -> int:
        """Return the most input rows that `samples` consecutive samples of one trial span."""
        for positions in self.positions.values():
            within = np.searchsorted(positions, positions + min(samples, 2**40), side="right")
            samples = max(samples, int((within - np.arange(len(positions))).max()))
        samples = min(samples, int(self.stops[-1]))
        if self.order is None:
            return samples
        last = np.repeat(self.stops, self.stops - self.starts) - 1
        ahead = np.minimum(np.arange(len(self.order)) + samples, last)
        return int((self.order[ahead] - self.order).max())

    def between(self, first: int, stop: int) -> Self:
        """Return the timeline of input rows `first` to `stop`."""
        if self.order is None:
            order = None
            skipped = np.clip(first, self.starts, self.stops) - self.starts
            counts = np.clip(stop, self.starts, self.stops) - self.starts - skipped
        else:
            inside = (first <= self.order) & (self.order < stop)
            order = self.order[inside] - first
            skipped = np.add.reduceat(self.order < first, self.starts)
            counts = np.add.reduceat(inside, self.starts)
        trials = np.flatnonzero(counts)
        stops = np.cumsum(counts[trials])
        positions = {
            index: self.positions[trial][skipped[trial] :][: counts[trial]]
            for index, trial in enumerate(trials.tolist())
            if trial in self.positions
        }
        return type(self)(stops - counts[trials], stops, self.rates[trials], order, positions)
