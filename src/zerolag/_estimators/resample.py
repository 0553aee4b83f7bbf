"""The same signals at other times."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from zerolag._diagnose.report import report_of
from zerolag._estimators.base import Duration, Kinds, Period, SignalTransformer
from zerolag._estimators.description import (
    describe_kinds,
    describe_preparation,
    describe_rates,
    sentence,
)
from zerolag._estimators.treatment import gap_in_samples, gap_in_seconds, treatment_of
from zerolag._filter.kernel.interpolation import SIDE
from zerolag._filter.recording import Recording
from zerolag._filter.resampling import ATTENUATION, CUTOFF, ORDER, cutoff_for, falls, resampled
from zerolag._notes import Note, note_of
from zerolag._stored import public
from zerolag._time.clocks import Rows, TimeUnit
from zerolag._time.durations import spoken
from zerolag._time.names import PERCENT
from zerolag._time.retiming import Retiming, retiming_of
from zerolag._time.targets import Percent, Rate, target_of


@public
class Resample(SignalTransformer):
    """Give the same container at other times, without aliases.

    Where the rate falls, a zero-phase low-pass first removes what the new rate cannot hold. Tones
    up to 0.3 of the new rate are kept to 0.1%, and those from 0.6 of it are cut to 0.01%.

    Signals, angles, rotations and centres of pressure are resampled as their kinds need. Clocks
    are rewritten, and other columns take the nearest row. An output is missing if the nearest
    input is, or if it lies in a pause of the clock that is longer than `max_gap`.

    It changes the rows, so in a `Pipeline` the targets `y` no longer match them.

    Parameters
    ----------
    to : float, duration, percentage, or index or array of times
        A number is a rate in Hz, and a duration such as ``"10ms"`` a step. Either runs from each
        trial's first stamp up to its last. A percentage such as ``"1%"`` gives even steps from the
        first to the last, on a clock named ``percent``. Times give exactly those stamps, with
        missing values outside the trial. Data without a clock starts at 0 s. Fewer than 10 even
        times, or 50 uneven ones, are moments: they have no rate, so nothing is filtered out. A
        percentage leaves out the rows whose key in `by` is missing.
    max_gap : float or duration, optional
        As in `LowpassIIR`: shorter gaps are bridged, so that they do not end the signal.
    fs, axis, time, time_unit, by, period, kinds
        As in `LowpassIIR`. A percentage needs no rate.

    Attributes
    ----------
    kinds_ : Series, DataArray or ndarray
        Each column's or variable's kind.
    fs_ : float
        The input's sampling rate in Hz seen in `fit`; the first, if there were several.

    Examples
    --------
    >>> from zerolag import Resample
    >>> Resample(20, fs=10)([0.0, 1.0, 4.0, 9.0])
    array([0.  , 0.25, 1.  , 2.25, 4.  , 6.25, 9.  ])
    """

    columns = None

    def __init__(
        self,
        to: Duration | Any,
        *,
        fs: float | None = None,
        axis: Any = None,
        time: Any = None,
        time_unit: TimeUnit | None = None,
        by: Any = None,
        max_gap: Duration | None = None,
        period: Period = None,
        kinds: Kinds = None,
    ) -> None:
        self.to = to
        self.fs = fs
        self.axis = axis
        self.time = time
        self.time_unit = time_unit
        self.by = by
        self.max_gap = max_gap
        self.period = period
        self.kinds = kinds

    def describe(self) -> str:
        """Return a paragraph for a paper's Methods section, about the data seen in `fit`."""
        check_is_fitted(self)
        target = target_of(self.to)
        sampled = f" sampled {describe_rates(self._rates, True)}" if self._has_rate else ""
        where = "at given times"
        if isinstance(target, Percent):
            where = f"at {target.steps + 1} even steps from the first sample to the last"
        elif self._new_rate:
            own = describe_rates([self._new_rate], True)
            where = own if isinstance(target, Rate) else f"{where} ({own.removeprefix('at ')})"
        text = (
            f"Data{sampled} were resampled {where}, by polynomial interpolation through the "
            f"{2 * SIDE} nearest samples"
        )
        if falls(self._longest_step):
            text += (
                f", after a zero-phase Chebyshev type II low-pass filter ({ORDER} poles and "
                f"{ATTENUATION:g} dB per pass; forward and backward, with the ends extended by "
                f"linear prediction) that was 3 dB down at {CUTOFF:g} of the new rate"
            )
        cutoff = cutoff_for(self.fs_, self._longest_step)
        gap = gap_in_seconds(self._treatment.max_gap, self.fs_, cutoff)
        longest = spoken(gap) if self._has_rate else f"{gap:g} samples"
        gaps = f"any gaps of up to {longest} were bridged by autoregressive interpolation"
        clauses = [
            *describe_preparation(self._treatment, "resampled"),
            *([gaps] if gap else []),
            "a new sample was missing where the nearest old one was",
        ]
        kinds = describe_kinds(self._kinds_treated, left="took the nearest sample")
        return " ".join([f"{text}.", sentence(clauses), *kinds])

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return the names of the result's columns, among which a clock may have a new one."""
        names = super().get_feature_names_out(input_features)
        return np.array([*self._added, *(self._renamed.get(name, name) for name in names)], object)

    def _read_clocks(
        self, recording: Recording, fs: float | None, tick: float | None, fallback: float | None
    ) -> None:
        try:
            recording.read_clocks(fs, tick, fallback if getattr(self, "_has_rate", True) else None)
        except ValueError as error:
            if note_of(error).cause != "no rate" or not isinstance(target_of(self.to), Percent):
                raise
            recording.read_clocks_in_samples()
        # Even times are just what an irregular clock is resampled for.
        recording.notes.pop("jitter", None)

    def _learn(self, recording: Recording) -> None:
        treatment = treatment_of(
            zero_phase=True, edges="predict", gaps="keep", max_gap=self.max_gap
        )
        self._treatment = treatment.on(recording, self.by)
        retimings = self._retimings(recording).values()
        first = next(iter(retimings))
        self._new_rate = first.rate
        self._longest_step = max(float(own.steps.max()) for own in retimings)
        self._has_rate = recording.has_rate
        is_added = first.lacks_clock and first.new_name and not recording.table.has_index
        self._added = [first.new_name] if is_added else []
        labels = recording.table.features or ()
        self._renamed = {own: first.renamed(own) for own in labels if first.renamed(own) != own}

    def _results(self, recording: Recording, most_runs: list[float]) -> list[Any]:
        def gap(rate: float, cutoff: float) -> int:
            return gap_in_samples(self._treatment.max_gap, rate, cutoff)

        return resampled(recording, self._retimings(recording), gap)

    def _rebuild(self, recording: Recording, results: list[Any]) -> Any:
        return recording.retimed(results, self._retimings(recording))

    def _report(self, recording: Recording, results: list[Any]) -> pd.DataFrame:
        return report_of(recording, None, is_comparable=False)

    def _for_pipeline(self, recording: Recording) -> Any:
        result = super()._for_pipeline(recording)
        # scikit-learn would give a Series the index of the input.
        is_wrapped = isinstance(result, pd.Series) and self._output() == "pandas"
        return result.to_frame() if is_wrapped else result

    def _retimings(self, recording: Recording) -> dict[Rows, Retiming]:
        if not recording.retimings:
            target = target_of(self.to)
            for rows, timeline in recording.timelines.items():
                retiming = recording.retimings[rows] = retiming_of(rows, timeline, target)
                _refuse_second_percent(recording, retiming)
                recording.notes.add(*retiming.notes.values())
        return recording.retimings


def _refuse_second_percent(recording: Recording, retiming: Retiming) -> None:
    has_one = PERCENT in (recording.table.features or ())
    if has_one and retiming.new_name == PERCENT and not retiming.is_clock(PERCENT):
        template = (
            "The new clock is named {name!r}, and a column already is. Rename that column, or if "
            "it is the clock, pass `time={name!r}`."
        )
        raise ValueError(Note("argument", template, name=PERCENT))
