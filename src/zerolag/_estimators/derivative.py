"""Velocities and accelerations."""

from typing import Any, Literal

from zerolag._checks import check_count
from zerolag._columns.options import Options
from zerolag._columns.schema import Schema
from zerolag._diagnose.coverage import note_lost_derivatives
from zerolag._estimators.base import Kinds, Period, SignalTransformer
from zerolag._filter.derivative import Differentiation
from zerolag._filter.recording import Recording
from zerolag._notes import Note
from zerolag._stored import public
from zerolag._time.clocks import TimeUnit


@public
class Derivative(SignalTransformer):
    """Differentiate in time, per second.

    Differences are central, and one-sided at the ends of each run, all second-order accurate and
    taken at the true times where the clock jitters. None reaches across a gap, a dropped frame or
    a trial boundary. A missing sample stays missing, and a run of no more than `order` samples
    becomes missing. Labels and stated units are kept as they are, and so now lack a "/s".

    Parameters
    ----------
    order : {1, 2}, default 1
        1 for velocity, 2 for acceleration.
    fs, axis, time, time_unit, by, columns, period, kinds
        As in `LowpassIIR`.

    Attributes
    ----------
    kinds_ : Series, DataArray or ndarray
        Each column's or variable's kind.
    fs_ : float
        The sampling rate in Hz seen in `fit`; the first, if there were several.

    Examples
    --------
    >>> from zerolag import Derivative
    >>> Derivative(fs=10)([0.0, 1.0, 4.0, 9.0])
    array([ 0., 20., 40., 60.])
    """

    def __init__(
        self,
        order: Literal[1, 2] = 1,
        *,
        fs: float | None = None,
        axis: Any = None,
        time: Any = None,
        time_unit: TimeUnit | None = None,
        by: Any = None,
        columns: Any = None,
        period: Period = None,
        kinds: Kinds = None,
    ) -> None:
        self.order = order
        self.fs = fs
        self.axis = axis
        self.time = time
        self.time_unit = time_unit
        self.by = by
        self.columns = columns
        self.period = period
        self.kinds = kinds

    def _options(self, fitted: Schema | None = None) -> Options:
        return super()._options(fitted)._replace(derivative=check_count("order", self.order, 2))

    def _learn(self, recording: Recording) -> None:
        self._order = check_count("order", self.order, 2)

    def _operation(self, recording: Recording) -> Differentiation:
        longest = recording.longest_trial()
        if longest <= self._order:
            recording.notes.add(
                Note(
                    "short",
                    "A derivative of order {order} needs {fewest} samples, and the longest "
                    "trial has {longest}, so the result is all missing. Check <axis= and |>`by=`.",
                    order=self._order,
                    fewest=self._order + 1,
                    longest=longest,
                )
            )
        return Differentiation(self._order, max(recording.rates))

    def _results(self, recording: Recording, most_runs: list[float]) -> list[Any]:
        results = recording.results(self._operation(recording))
        note_lost_derivatives(recording, results, self._order, most_runs)
        return results
