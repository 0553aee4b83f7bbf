"""Cleaning tracked points before they are filtered."""

import math
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from zerolag._checks import check_positive
from zerolag._estimators.base import Duration, Kinds, Period, SignalTransformer
from zerolag._estimators.description import describe_rates, sentence
from zerolag._filter.lazy import is_lazy
from zerolag._filter.placeholders import placeholders_in
from zerolag._filter.recording import Recording
from zerolag._notes import Note, unexpected
from zerolag._outliers.masking import (
    UNTRACKED_MARGIN,
    USUAL_DURATION,
    USUAL_SAMPLES,
    Masking,
    results_by_point,
)
from zerolag._stored import public
from zerolag._time.clocks import TimeUnit
from zerolag._time.durations import check_duration


@public
class MaskOutliers(SignalTransformer):
    """Turn the unsure, lost and misplaced samples of markers and keypoints into gaps.

    All coordinates of a point become NaN together, where

    - its confidence is under `min_confidence`;
    - it sits at a tracker's value for "lost": all 0, or all -1. A force's zeros are kept;
    - one of them is a code for "no reading", such as -9999, far outside its column's other values;
    - it jumps away and comes back within `max_duration`, as in a spike, a ghost or a swap of left
      and right. A step or an impact does not come back, and is kept. At the end of a trial or
      beside a long gap the way back cannot be seen, so there one jump that cuts off up to 5
      samples is enough.

    No other value changes, confidences included, and NaN stays NaN. A column with no sibling
    coordinates is judged alone. Rotations and centres of pressure are left as they are. Follow
    with a filter that has ``gaps="fill"`` to fill what was masked. Excursions that recur alike, as
    heel strikes and taps do, are masked with a warning.

    Parameters
    ----------
    min_confidence : float, default 0.3
        In the units of the confidence columns. A missing confidence masks nothing.
    threshold : float, default 5
        How large a jump must be, as a multiple of the roughness around it: the RMS second
        difference of one coordinate, over about 1/60 s. On white noise the default is 12 standard
        deviations. Lower it to mask more. It is raised up to threefold for the longest excursions.
        For lone columns, forces and other signals that are not positions, it is raised by half
        and held against the roughness of all coordinates together.
    max_duration : float or duration, optional
        The longest excursion in seconds, and at least one sample. By default 0.25 s, or 3 samples
        if that is longer. With 0, no excursion is masked.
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
    >>> import pandas as pd
    >>> from zerolag import MaskOutliers
    >>> time = np.arange(120) / 60
    >>> paw = pd.DataFrame({"x": 300 + 80 * np.sin(3 * time), "y": 200 + 40 * time})
    >>> paw["likelihood"] = 0.95
    >>> paw.loc[20, "likelihood"] = 0.1  # unsure
    >>> paw.loc[50:51, ["x", "y"]] = 0  # lost
    >>> paw.loc[80:83, "x"] += 60  # misplaced
    >>> clean = paw.pipe(MaskOutliers(fs=60))
    >>> clean.index[clean["y"].isna()].tolist()
    [20, 50, 51, 80, 81, 82, 83]
    """

    _finds_lost_points = True
    _any_placeholders = False

    def __init__(
        self,
        *,
        min_confidence: float = 0.3,
        threshold: float = 5.0,
        max_duration: Duration | None = None,
        fs: float | None = None,
        axis: Any = None,
        time: Any = None,
        time_unit: TimeUnit | None = None,
        by: Any = None,
        columns: Any = None,
        period: Period = None,
        kinds: Kinds = None,
    ) -> None:
        self.min_confidence = min_confidence
        self.threshold = threshold
        self.max_duration = max_duration
        self.fs = fs
        self.axis = axis
        self.time = time
        self.time_unit = time_unit
        self.by = by
        self.columns = columns
        self.period = period
        self.kinds = kinds

    def describe(self) -> str:
        """What the fitted estimator does, in a few sentences for a paper's Methods section."""
        check_is_fitted(self)
        causes = []
        if self._any_scored:
            causes.append(f"its confidence was under {self._min_confidence:g}")
        if self._any_tracked:
            causes.append("a position's coordinates were all 0 or all -1 (lost)")
        if self._any_placeholders:
            causes.append("it held a code for a missing reading, such as -9999")
        if self._max_duration != 0:
            causes.append(
                f"it jumped away and came back within {self._describe_duration()}, by more than "
                f"{self._describe_threshold()}"
            )
        data = f"data sampled {describe_rates(self._rates)}"
        if not causes:
            return f"Nothing was masked in {data}."
        trials = ["each trial was judged separately"] if self._by_trial else []
        return (
            f"In {data}, all coordinates of a point were set to missing where "
            f"{', or '.join(causes)}. {sentence([*trials, 'no other value was changed'])}"
        )

    def _describe_duration(self) -> str:
        if self._max_duration is not None:
            return f"{self._max_duration:g} s"
        limits = (
            f"{USUAL_SAMPLES} samples"
            if USUAL_DURATION * rate < USUAL_SAMPLES
            else f"{USUAL_DURATION:g} s"
            for rate in self._rates
        )
        return " or ".join(dict.fromkeys(limits))

    def _describe_threshold(self) -> str:
        untracked = f"{UNTRACKED_MARGIN * self._threshold:g}"
        yardstick = "times the local RMS second difference"
        if not self._any_tracked:
            return f"{untracked} {yardstick}"
        others = f" ({untracked} for signals other than positions)" if self._any_untracked else ""
        return f"{self._threshold:g} {yardstick}{others}"

    def _learn(self, recording: Recording) -> None:
        self._min_confidence = _check_confidence(self.min_confidence)
        self._threshold = check_positive("threshold", self.threshold)
        self._max_duration = _check_max_duration(self.max_duration)

    def _remember(self, recording: Recording) -> None:
        super()._remember(recording)
        points = recording.points
        self._any_scored = any(point.confidence is not None for point in points)
        self._any_tracked = any(point.tracked for point in points)
        self._any_untracked = not all(point.tracked for point in points)
        self._any_placeholders = _holds_placeholders(recording)
        self._by_trial = any(len(line.starts) > 1 for line in recording.timelines.values())

    def _operation(
        self, recording: Recording, tracked: bool = False, scored: bool = False
    ) -> Masking:
        return Masking(
            threshold=self._threshold,
            max_duration=self._max_duration,
            fastest_rate=max(recording.rates),
            min_confidence=self._min_confidence if scored else None,
            tracked=tracked,
        )

    def _results(self, recording: Recording, most_runs: list[float]) -> list[Any]:
        results = results_by_point(recording, partial(self._operation, recording))
        _note_erased(recording, results)
        return results


def _holds_placeholders(recording: Recording) -> bool:
    """Say whether any point has a code for "no reading". Lazy data is not looked at."""
    coordinates = [position for point in recording.schema.points for position in point.coordinates]
    for block in recording.blocks:
        if not is_lazy(block.values):
            flags = placeholders_in(block.values.reshape(len(block.values), -1))
            judged = block.per_channel(np.isin(block.columns, coordinates))
            if flags.any() and flags[:, judged.ravel()].any():
                return True
    return False


def _note_erased(recording: Recording, results: list[Any]) -> None:
    """To lose every sample is more likely a wrong setting than the truth."""
    scored = [point for point in recording.points if point.confidence is not None]
    if not scored or any(map(is_lazy, results)):
        return
    for point in scored:
        number, place = recording.places[point.coordinates[0]]
        if not np.isnan(recording.blocks[number].slicing.column(results[number], place)).all():
            return
    if any(not np.isnan(recording.table.read(point.coordinates[0])).all() for point in scored):
        recording.notes.add(
            Note(
                "erased",
                "Every sample of every point that has a confidence was masked. Check that "
                "`min_confidence=` is on the same scale as the confidences.",
            )
        )


def _check_confidence(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(unexpected("min_confidence", value, "a number; 0 to mask none"))
    if not 0 <= float(value) < math.inf:
        raise ValueError(unexpected("min_confidence", value, "a finite number, 0 or more"))
    return float(value)


def _check_max_duration(value: object) -> float | None:
    if value is None:
        return None
    seconds = check_duration("max_duration", value)
    if math.isinf(seconds):
        expected = "a finite time: in the end, any step may be undone"
        raise ValueError(unexpected("max_duration", seconds, expected))
    return seconds
