"""Channels with their timeline, and running an operation on them."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._columns.kinds import CLOCK, LEFT_ALONE, PRESSURE_CENTRE, QUATERNION, ROTATION_MATRIX
from zerolag._columns.options import Options
from zerolag._containers import Channels, Parts, take_apart
from zerolag._filter.angles import into_range
from zerolag._filter.lazy import extreme, is_lazy, run_lazily
from zerolag._filter.operation import Operation, SampleError, result_type
from zerolag._filter.pressure import PressureCentre
from zerolag._filter.rotations import Quaternions, RotationMatrices
from zerolag._filter.steps import AsSignals, Step, Stepped
from zerolag._labels import listing
from zerolag._time.clocks import Clock, Role, Rows
from zerolag._time.names import role_of
from zerolag._time.timeline import Timeline
from zerolag._time.timing import Reading, read_timeline

_STEPS: dict[str, type[Step]] = {
    QUATERNION: Quaternions,
    ROTATION_MATRIX: RotationMatrices,
    PRESSURE_CENTRE: PressureCentre,
}


class Track(NamedTuple):
    """Channels that share a time axis, with what is needed to work on them."""

    channels: Channels
    timeline: Timeline
    periods: NDArray[np.float64] | None


def periods_of(channels: Channels, parts: Parts) -> Floats | None:
    """Each channel's period, NaN if it does not wrap; None if none does."""
    known = parts.survey.periods
    if not known or known.keys().isdisjoint(channels.columns):
        return None
    turns = np.array([known.get(position, np.nan) for position in channels.columns], float)
    periods: Floats = channels.slicing.spread(turns, channels.values.shape[1:])
    return periods


def worded(error: SampleError, channels: Channels) -> ValueError:
    """`error`, with the channel's label and the row's time."""
    label = repr(channels.label(error.channel) or 0)  # A lone signal may have no name.
    return ValueError(error.message(label, channels.rows.place(error.row)))


def run(operation: Operation, track: Track) -> Any:
    """`operation` of a track's values, lazily if they are lazy."""
    channels, timeline, periods = track
    if is_lazy(channels.values):
        return run_lazily(operation, channels.values, timeline, periods)
    try:
        return operation(channels.values, timeline, periods)
    except SampleError as error:
        raise worded(error, channels) from None


def run_and_wrap(operation: Operation, track: Track) -> Any:
    """As `run`, with angles put back in the range that they came in."""
    result = run(operation, track)
    values, periods = track.channels.values, track.periods
    if periods is None or not operation.keeps_level:
        return result
    if is_lazy(values):
        return _wrapped(result, values, periods, operation.causal)
    angles = ~np.isnan(periods)
    result[:, angles] = _wrapped(
        result[:, angles], values[:, angles], periods[angles], operation.causal
    )
    return result


def _wrapped(result: Any, values: Any, periods: Floats, causal: bool) -> Any:
    lowest = extreme(np.fmin, values, causal)
    highest = extreme(np.fmax, values, causal)
    return into_range(result, lowest, highest, periods)


class Bundle(NamedTuple):
    """Like things on one time axis."""

    name: str
    """Tells it from the table's other bundles, whichever other columns the table has."""
    step: type[Step]
    members: Integers
    """Positions, by (thing, part)."""
    first_written: int
    """The parts before this one are only read."""


def bundles_of(parts: Parts) -> list[Bundle]:
    """The rotations and centres of pressure."""
    found: dict[tuple[str, int, Hashable], list[tuple[int, ...]]] = defaultdict(list)
    for kind, members, beside in parts.survey.groups:
        things = [(*beside, member) for member in members] if beside else [members]
        found[kind, len(beside), parts.survey.table.family(members[0])] += things
    return [
        Bundle(f"{kind} {number}", _STEPS[kind], np.array(things), read)
        for number, ((kind, read, _), things) in enumerate(found.items())
    ]


def with_kinds(parts: Parts, results: list[Any], run: Callable[[Bundle, Any], Any]) -> list[Any]:
    """Correct plain `results`: each bundle gets what `run` makes of its values, and labels stay."""
    for bundle in bundles_of(parts):
        things = run(bundle, gather_things(parts, bundle.members))
        written = slice(bundle.first_written, None)
        put_things(parts, results, bundle.members[:, written], things[..., written])
    for positions in _left_among_channels(parts):
        put(parts, results, positions, gather(parts, positions))
    return results


def _left_among_channels(parts: Parts) -> list[list[int]]:
    """Slices of an array, and lazy columns, cannot be set aside beforehand."""
    survey = parts.survey
    if sum(len(own.columns) for own in parts.channels) == len(survey.worked) and not survey.pending:
        return []
    doubtful = {position for position in survey.pending if survey.kinds[position] in LEFT_ALONE}
    worked = set(survey.worked) - doubtful
    left = ([i for i in channels.columns if i not in worked] for channels in parts.channels)
    return [positions for positions in left if positions]


def gather(parts: Parts, positions: Sequence[int]) -> Any:
    """These columns as (time, column, ...)."""
    places = [parts.places.get(position) for position in positions]
    groups = {place and place[0] for place in places}
    if len(groups) > 1 or (group := groups.pop()) is None:
        return np.stack([parts.survey.table.read(position) for position in positions], axis=1)
    channels = parts.channels[group]
    return channels.slicing.as_columns(channels.values)[:, [place[1] for place in places if place]]


def gather_things(parts: Parts, members: NDArray[np.int64]) -> Any:
    """The columns at (thing, part) positions, as (time, thing, ..., part)."""
    return np.stack([gather(parts, part) for part in members.T.tolist()], axis=-1)


def put_things(parts: Parts, results: list[Any], members: NDArray[np.int64], things: Any) -> None:
    """The inverse of `gather_things`, into the `results` for `parts.channels`."""
    for part, positions in enumerate(members.T.tolist()):
        put(parts, results, positions, things[..., part])


def put(parts: Parts, results: list[Any], positions: Sequence[int], columns: Any) -> None:
    """Replace these columns of `results`, which are ours to overwrite."""
    by_group: dict[int, list[int]] = defaultdict(list)
    for index, position in enumerate(positions):
        by_group[parts.places[position][0]].append(index)
    for group, indices in by_group.items():
        numbers = [parts.places[positions[index]][1] for index in indices]
        new = columns if len(by_group) == 1 else columns[:, indices]
        verdicts = [parts.survey.pending.get(positions[index]) for index in indices]
        results[group] = _replaced(parts.channels[group], results[group], numbers, new, verdicts)


def _replaced(
    channels: Channels, result: Any, numbers: list[int], new: Any, verdicts: list[Any]
) -> Any:
    columns = channels.slicing.as_columns(result)
    if any(verdict is not None for verdict in verdicts):
        holds = np.stack([np.True_ if verdict is None else verdict for verdict in verdicts])
        new = np.where(holds.reshape(-1, *[1] * (new.ndim - 2)), new, columns[:, numbers])
    if not is_lazy(result):
        columns[:, numbers] = new
        return channels.slicing.from_columns(columns, result.shape)
    picks = np.arange(columns.shape[1])
    picks[numbers] = len(picks) + np.arange(len(numbers))
    columns = np.concatenate([columns, new.astype(result.dtype)], axis=1)[:, picks]
    return channels.slicing.from_columns(columns, result.shape).rechunk(result.chunks)


class Recording:
    """Reads a container once, for both `fit` and `transform`."""

    def __init__(
        self,
        data: Any,
        options: Options,
        *,
        fs: float | None,
        tick: float | None,
        fallback_rate: float | None = None,
    ) -> None:
        self.parts = take_apart(data, options)
        self._require_samples(np.shape(data) if not self.parts.n_features else ())
        self.notes = dict(self.parts.notes)
        self.clock: Clock | None = None
        readings: dict[Rows, Reading] = {}
        for channels in self.parts.channels:
            if channels.rows not in readings:
                reading = readings[channels.rows] = read_timeline(channels.rows, fs, tick)
                self.notes = reading.notes | self.notes
                self.clock = self.clock or reading.clock
                if math.isnan(reading.timeline.rates[0]):
                    reading.timeline.rates[:] = fallback_rate or self._no_rate(
                        reading.clock, channels
                    )
        self.tracks = [
            Track(channels, readings[channels.rows].timeline, periods_of(channels, self.parts))
            for channels in self.parts.channels
        ]
        self._timelines = [reading.timeline for reading in readings.values()]
        rates = (rate for timeline in self._timelines for rate in timeline.rates.tolist())
        self.rates = list(dict.fromkeys(rates))

    def _require_samples(self, shape: tuple[int, ...]) -> None:
        if shape:
            raise ValueError(
                f"The input is empty: got 0 feature(s) (shape={shape}) while a minimum of 1 is "
                "required."
            )
        if not self.parts.channels:
            raise ValueError(
                f"Nothing to filter among {listing(self.parts.untouched) or 'no columns'}: "
                "expected real numbers along the time axis, other than clocks, frame counters and "
                "by=. Convert text with pandas.to_numeric, or choose with columns= and axis=."
            )
        for channels in self.parts.channels:
            if not channels.values.size > 0:
                raise ValueError(
                    f"The input is empty or of unknown length: got shape {channels.values.shape} "
                    "with time first, expected at least 1 sample of 1 channel."
                )

    def _no_rate(self, clock: Clock | None, channels: Channels) -> float:
        pairs = zip(self.parts.survey.table.labels, self.parts.survey.kinds, strict=True)
        unread = [label for label, kind in pairs if kind == CLOCK and role_of(label) is Role.SIGNAL]
        if clock is None and unread:
            cause = f"{unread[0]!r} looks like the clock, but its name does not say so"
            remedy = f"pass time={unread[0]!r}, with time_unit= if it does not count seconds"
        elif clock is None:
            cause, remedy = "the input has no clock", "give it a time index or column in seconds"
        elif clock.role is Role.TIME and clock.tick is None:
            cause = f"the clock {clock.name!r} holds integers of no stated unit"
            remedy = "give the unit with time_unit= ('s', 'ms', 'us' or 'ns')"
        elif clock.role is Role.TIME:
            cause = f"the clock {clock.name!r} has no two stamps in one trial"
            remedy = (
                "check axis= and by=" if channels.rows.count > 1 else "give it more than 1 sample"
            )
        else:
            cause = f"the integers of {clock.name!r} count frames, not seconds"
            remedy = "if they are times, give their unit with time_unit="
            if clock.role is Role.FRAME:
                remedy = "give it a time index or column in seconds"
        raise ValueError(f"No sampling rate: {cause}. Pass fs= in Hz, or {remedy}.")

    def longest_trial(self) -> int:
        """The samples in the longest trial."""
        return max(int((line.stops - line.starts).max()) for line in self._timelines)

    def lasts(self, seconds: float) -> bool:
        """Whether any trial is that long."""
        return any(
            line.stops[0] >= seconds * line.rates[0]  # Enough, as a rule, and far quicker.
            or (line.stops - line.starts >= seconds * line.rates).any()
            for line in self._timelines
        )

    def results(self, operation: Operation) -> list[Any]:
        """Each track's values, with `operation` done to each column as its kind requires."""
        results = [run_and_wrap(operation, track) for track in self.tracks]
        return self._with_kinds(results, lambda step: Stepped(operation, step))

    def measure(self, operation: Operation) -> Any:
        """The container, holding a quantity about each signal. A thing's parts share theirs."""
        results = [run(operation, track) for track in self.tracks]
        measuring = partial(Stepped, operation, undoes=False)
        return self.parts.rebuild(self._with_kinds(results, measuring))

    def signals(self) -> list[Track]:
        """The tracks as continuous signals, to learn from. What is not a signal is constant."""
        survey = self.parts.survey
        if not survey.groups and len(self.parts.places) == len(survey.worked):
            return self.tracks
        results = self._with_kinds(self.copies(), AsSignals)
        for position in self.parts.places.keys() - set(survey.worked):
            put(self.parts, results, [position], np.zeros_like(gather(self.parts, [position])))
        return [
            track._replace(channels=track.channels._replace(values=values))
            for track, values in zip(self.tracks, results, strict=True)
        ]

    def copies(self) -> list[Any]:
        """Each track's values, as results that nothing has changed yet."""
        arrays = (track.channels.values for track in self.tracks)
        return [values.astype(result_type(values.dtype)) for values in arrays]

    def track_of(self, position: int) -> Track:
        """The track that holds a column."""
        return self.tracks[self.parts.places[position][0]]

    def _with_kinds(
        self, results: list[Any], operation_for: Callable[[type[Step]], Operation]
    ) -> list[Any]:
        def run_bundle(bundle: Bundle, values: Any) -> Any:
            operation = operation_for(bundle.step)
            return self.run_things(operation, bundle.members, values, bundle.first_written)

        return with_kinds(self.parts, results, run_bundle)

    def run_things(self, operation: Operation, members: Integers, values: Any, own: int) -> Any:
        """Run on (time, thing, ..., part) `values`. Part `own` is among the tracks."""
        survey = self.parts.survey
        track = self.track_of(int(members[0, own]))
        periods = None
        if not survey.periods.keys().isdisjoint(members.flat):
            turns = np.array([[survey.periods.get(i, np.nan) for i in row] for row in members])
            spread = turns.reshape(len(turns), *[1] * (values.ndim - 3), -1)
            periods = np.broadcast_to(spread, values.shape[1:])
        channels = track.channels._replace(
            values=values.rechunk({values.ndim - 1: -1}) if is_lazy(values) else values,
            label=lambda index: survey.table.labels[members[index[0], index[-1]]],
        )
        return run(operation, Track(channels, track.timeline, periods))
