"""How a recording is handled around the filter itself: its ends, gaps and kinds of column."""

from collections import defaultdict
from typing import NamedTuple, Self

from zerolag._checks import check_choice
from zerolag._columns.kinds import CLOCK, LEFT_ALONE, SIGNAL
from zerolag._columns.schema import Schema
from zerolag._filter.prepared import GAPS, MOST_BRIDGED
from zerolag._filter.recording import Recording
from zerolag._labels import flat
from zerolag._time.durations import check_duration

_USUAL_GAP = 0.1  # seconds
_FEWEST_BRIDGED = 3  # samples


class Treatment(NamedTuple):
    """A filter's checked parameters, and what `fit` found that `describe` must mention."""

    zero_phase: bool
    edges: str
    gaps: str
    max_gap: float | None
    """The longest gap to bridge in seconds, if it was given."""
    unwrapped: bool = False
    by_trial: bool = False
    resampled: bool = False

    def on(self, recording: Recording, by: object) -> Self:
        """Add what `describe` must mention of a recording."""
        return self._replace(
            unwrapped=any(recording.periods_of(block) is not None for block in recording.blocks),
            by_trial=by is not None,
            resampled=any(timeline.jitters for timeline in recording.timelines.values()),
        )


def treatment_of(*, zero_phase: bool, edges: str, gaps: object, max_gap: object) -> Treatment:
    """Make a `Treatment`, after checking `gaps` and `max_gap`."""
    longest_gap = None if max_gap is None else check_duration("max_gap", max_gap)
    return Treatment(zero_phase, edges, check_choice("gaps", gaps, GAPS), longest_gap)


def gap_in_samples(max_gap: float | None, fs: float, cutoff: float) -> int:
    """Return the longest gap that is bridged: by default 0.1 s, if that holds a whole sample."""
    slack = 1 + 1e-6
    if max_gap is not None:
        return int(min(max_gap * fs * slack, MOST_BRIDGED))
    return int(_USUAL_GAP * fs * slack) or max(int(fs / cutoff / 4 * slack), _FEWEST_BRIDGED)


def gap_in_seconds(max_gap: float | None, fs: float, cutoff: float) -> float:
    """Return the longest gap that is bridged in seconds, as `describe` states it."""
    if max_gap is not None:
        return max_gap
    return (
        _USUAL_GAP
        if gap_in_samples(_USUAL_GAP, fs, cutoff)
        else gap_in_samples(None, fs, cutoff) / fs
    )


def kinds_treated(schema: Schema) -> dict[str, list[str]]:
    """Return the names of the columns that were left alone or treated specially, by kind."""
    names = defaultdict(list)
    worked = set(schema.worked).difference(schema.pending)
    for position in schema.chosen:
        kind = schema.kinds[position]
        is_overruled = kind in LEFT_ALONE and position in worked
        if kind not in (SIGNAL, CLOCK) and not is_overruled:
            names[kind].append(flat(schema.labels[position]))
    return dict(names)
