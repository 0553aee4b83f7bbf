"""How a recording is handled around the filter itself: its ends, gaps and kinds of column."""

from collections import defaultdict
from numbers import Real
from typing import NamedTuple

import numpy as np

from zerolag._checks import check_choice
from zerolag._columns.kinds import CLOCK, LEFT_ALONE, SIGNAL
from zerolag._columns.schema import Survey
from zerolag._filter.prepared import GAPS
from zerolag._filter.recording import Recording
from zerolag._labels import flat
from zerolag._time.durations import as_seconds

_USUAL_GAP = 0.1  # seconds
_FEWEST_BRIDGED = 3  # samples
MOST_BRIDGED = 2**40


class Treatment(NamedTuple):
    """A filter's checked parameters, and what `fit` found that `describe` must mention."""

    zero_phase: bool
    edges: str
    gaps: str
    max_gap: float | None
    """In seconds, if it was given."""
    unwrapped: bool
    by_trial: bool
    resampled: bool


def treatment_of(
    recording: Recording, *, zero_phase: bool, edges: str, gaps: object, max_gap: object, by: object
) -> Treatment:
    """Check `gaps` and `max_gap`, and note what the recording needs."""
    return Treatment(
        zero_phase=zero_phase,
        edges=edges,
        gaps=check_choice("gaps", gaps, GAPS),
        max_gap=None if max_gap is None else check_duration("max_gap", max_gap),
        unwrapped=any(track.periods is not None for track in recording.tracks),
        by_trial=by is not None,
        resampled="jitter" in recording.notes,
    )


def check_duration(name: str, value: object) -> float:
    """Seconds from 0 to infinity, given as a number or as a duration."""
    seconds = duration_of(name, value)
    if seconds is None:
        if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real):
            raise TypeError(
                f"{name}: got {value!r}, expected a number of seconds, or a duration such as '3h'."
            )
        seconds = float(value)
    if not seconds >= 0:
        raise ValueError(f"{name}: got {value!r}, expected 0 seconds or more.")
    return seconds


def duration_of(name: str, value: object) -> float | None:
    """The seconds in a parameter that is a duration; None if it is anything else."""
    if type(value) in (int, float):
        return None
    try:
        return as_seconds(value)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def gap_in_samples(max_gap: float | None, fs: float, cutoff: float) -> int:
    """The longest gap that is bridged. By default 0.1 s, unless that holds no whole sample."""
    slack = 1 + 1e-6
    if max_gap is not None:
        return int(min(max_gap * fs * slack, MOST_BRIDGED))
    return int(_USUAL_GAP * fs * slack) or max(int(fs / cutoff / 4 * slack), _FEWEST_BRIDGED)


def gap_in_seconds(max_gap: float | None, fs: float, cutoff: float) -> float:
    """The same, as `describe` states it."""
    if max_gap is not None:
        return max_gap
    return (
        _USUAL_GAP
        if gap_in_samples(_USUAL_GAP, fs, cutoff)
        else gap_in_samples(None, fs, cutoff) / fs
    )


def kinds_treated(survey: Survey) -> dict[str, list[str]]:
    """The names of the columns that were left alone or treated specially, by kind."""
    names = defaultdict(list)
    worked = set(survey.worked).difference(survey.pending)
    chosen = set(survey.selection.chosen)
    for position, kind in enumerate(survey.kinds):
        is_overruled = kind in LEFT_ALONE and position in worked
        if kind not in (SIGNAL, CLOCK) and position in chosen and not is_overruled:
            names[kind].append(flat(survey.table.labels[position]))
    return dict(names)
