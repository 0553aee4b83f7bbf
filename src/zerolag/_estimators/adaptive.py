"""A low-pass whose cutoff follows the signal."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from zerolag._adaptive.levels import FEWEST_SAMPLES, EvenSamples, Levels, measure_levels
from zerolag._adaptive.runs import SHORTEST_RUN
from zerolag._adaptive.smoothing import AdaptiveSmoothing
from zerolag._columns.options import Options
from zerolag._columns.schema import Schema
from zerolag._diagnose.coverage import note_short_runs, note_unfilled
from zerolag._estimators.base import Duration, Kinds, Period, SignalTransformer
from zerolag._estimators.description import (
    describe_gaps,
    describe_kinds,
    describe_preparation,
    describe_rates,
    sentence,
)
from zerolag._estimators.treatment import Treatment, gap_in_samples, gap_in_seconds, treatment_of
from zerolag._filter.prepared import Gaps
from zerolag._filter.recording import Recording
from zerolag._notes import Note
from zerolag._stored import public
from zerolag._time.clocks import TimeUnit


@public
class AdaptiveLowpassIIR(SignalTransformer):
    """A zero-phase low-pass whose cutoff is high through an impact, and low elsewhere.

    It has nothing to tune. Every call measures the noise of each channel and trial that it is
    given, so `fit` learns only the rate and the columns. A channel with no noise to measure comes
    out as it is.

    The filter is not linear, and it keeps an outlier as it would an impact: use `MaskOutliers`
    first. For inverse dynamics, give markers and forces one fixed cutoff with `LowpassIIR` instead.

    Parameters
    ----------
    gaps : {"keep", "fill", "raise"}, default "keep"
        Whether bridged gaps come out missing, come out filled, or any gap is an error.
    max_gap : float or duration, optional
        In seconds. A gap up to this long is bridged; a longer one splits the signal. By default
        0.1 s, or 3 samples at rates where that holds none.
    fs, axis, time, time_unit, by, columns, period, kinds
        As in `LowpassIIR`.

    Attributes
    ----------
    fs_ : float
        The sampling rate in Hz seen in `fit`; the first, if there were several.
    kinds_
        As in `LowpassIIR`.

    Examples
    --------
    A generated rebound, at 500 Hz:

    >>> import numpy as np
    >>> from zerolag import AdaptiveLowpassIIR
    >>> time = np.arange(1000) / 500
    >>> height = np.hypot(time - 1, 0.01) + np.random.default_rng(0).normal(0, 0.0005, 1000)
    >>> lowpass = AdaptiveLowpassIIR(fs=500)
    >>> smooth = lowpass(height)
    >>> cutoff = lowpass.local_cutoff(height)
    >>> bool(cutoff[500] > 5 * cutoff[200])
    True
    """

    _treatment: Treatment
    _tells_cutoff = False

    def __init__(
        self,
        *,
        fs: float | None = None,
        axis: Any = None,
        time: Any = None,
        time_unit: TimeUnit | None = None,
        by: Any = None,
        columns: Any = None,
        gaps: Gaps = "keep",
        max_gap: Duration | None = None,
        period: Period = None,
        kinds: Kinds = None,
    ) -> None:
        self.fs = fs
        self.axis = axis
        self.time = time
        self.time_unit = time_unit
        self.by = by
        self.columns = columns
        self.gaps = gaps
        self.max_gap = max_gap
        self.period = period
        self.kinds = kinds

    def local_cutoff(self, X: Any) -> Any:
        """The cutoff in Hz that each sample of `X` is filtered with, in a container like `X`.

        It is where the gain would be 3 dB down if the filter stayed as it is at that sample. It is
        half the sampling rate where nothing is removed, and missing where the result would be.
        Columns that are not filtered keep their values. The estimator need not be fitted.
        """
        estimator = self._shallow_copy()
        estimator._tells_cutoff = True
        if self.__sklearn_is_fitted__():
            recording = estimator._read_again(X)
        else:
            estimator, recording = estimator._fitted_copy(X)
        measuring = replace(estimator._operation(recording), tells_cutoff=True)
        return recording.rebuild(recording.results(measuring, undoes=False))

    def describe(self) -> str:
        """What the fitted filter does, in a few sentences for a paper's Methods section."""
        check_is_fitted(self)
        method = (
            f"Data sampled {describe_rates(self._rates)} were filtered with a zero-phase adaptive "
            "low-pass filter (a penalised least-squares smoother of order 6, whose cutoff varied "
            "in time with the local ratio of each channel's signal to its estimated noise)."
        )
        longest_gap = gap_in_seconds(self._treatment.max_gap, self.fs_, cutoff=math.inf)
        steps = describe_preparation(self._treatment)
        steps.append(describe_gaps(self._treatment, longest_gap, "the smoother itself"))
        return " ".join([method, sentence(steps), *describe_kinds(self._kinds_treated)])

    def _options(self, fitted: Schema | None = None) -> Options:
        return super()._options(fitted)._replace(in_hertz=self._tells_cutoff)

    def _learn(self, recording: Recording) -> None:
        treatment = treatment_of(
            zero_phase=True, edges="none", gaps=self.gaps, max_gap=self.max_gap
        )
        self._treatment = treatment.on(recording, self.by)

    def _operation(self, recording: Recording) -> AdaptiveSmoothing:
        max_gaps = {fs: self._longest_gap(fs) for fs in recording.rates}
        longest = recording.longest_trial()
        return AdaptiveSmoothing(measure_levels, self._treatment.gaps, max_gaps, longest)

    def _longest_gap(self, fs: float) -> int:
        return gap_in_samples(self._treatment.max_gap, fs, cutoff=math.inf)

    def _results(self, recording: Recording, most_runs: list[float]) -> list[Any]:
        operation = self._operation(recording)
        record = _NoiseRecord()
        results = recording.results(replace(operation, measure=record))
        if operation.longest_trial < FEWEST_SAMPLES:
            recording.notes.add(
                Note(
                    "short",
                    "The input is too short to filter: it takes {fewest_samples} samples to tell "
                    "noise from signal, and the longest trial has {longest_trial}. <If time runs "
                    "along another axis, pass axis=; otherwise check|Check> `by=`.",
                    fewest_samples=FEWEST_SAMPLES,
                    longest_trial=operation.longest_trial,
                )
            )
        elif record.saw_movement and not record.saw_noise:
            recording.notes.add(
                Note(
                    "no noise",
                    "<AdaptiveLowpassIIR|`cutoff=adaptive`> found no noise floor in any channel, "
                    "so it removed nothing: the data are already filtered, free of noise, "
                    "sampled too slowly, or in very short runs. Filter the raw recording, or "
                    "<give LowpassIIR a|give a> cutoff in Hz.",
                )
            )
        shortest = SHORTEST_RUN / max(recording.rates)
        note_short_runs(
            recording, shortest, self._longest_gap, most_runs, f"{SHORTEST_RUN} samples"
        )
        if self._treatment.gaps == "fill":
            note_unfilled(recording, results, self._longest_gap, causal=False)
        return results


class _NoiseRecord:
    """Measures levels, and notes whether there was anything to remove. Lazy data tells nothing."""

    saw_movement = False
    saw_noise = False

    def __call__(self, tables: list[EvenSamples]) -> Levels:
        levels = measure_levels(tables)
        if not np.isnan(levels.noise).all():
            self.saw_movement = True
        if (levels.noise > 0).any():
            self.saw_noise = True
        return levels
