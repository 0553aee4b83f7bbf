"""New rows for a time axis: where each falls among the old rows, and what its clocks then read."""

import math
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._arrays import Flags, Floats, Integers
from zerolag._notes import Note, Notes
from zerolag._time.calendars import part_of_dates
from zerolag._time.clocks import Clock, Role, Rows, advanced, stamps_like, with_stamps
from zerolag._time.durations import DAY, spoken_rate
from zerolag._time.names import PERCENT, date_part_of, role_of
from zerolag._time.rates import rate_shown_by
from zerolag._time.targets import Percent, Rate, Target, Times
from zerolag._time.timeline import Timeline
from zerolag._time.timing import usable_rate

# In samples: round-off that is no offset from a row, and how far past an end is still on it.
_SAME_PLACE, _END_SLACK = 1e-6, 0.01
# Fewer given times than these are moments, and have no rate.
_FEWEST_EVEN, _FEWEST_UNEVEN = 10, 50
# Uneven times that are slower than the first rate may be events, if the data is over the second.
_EVENT_RATE, _MOVEMENT_RATE = 3.0, 20.0
# Given times may be in another unit if this many fall in a sample, and span so small a part.
_CROWDED = 100
# These name a rate in `attrs` if they hold the old one. Only "rate" is read.
_RATE_NAMES = ("fs", "sfreq", "fps", "srate", "sampling_rate", "sample_rate", "sampling_frequency")
# More rows than this come of a mistaken unit.
_MOST_ROWS = 2**31


def retiming_of(rows: Rows, timeline: Timeline, target: Target) -> "Retiming":
    """Work out the new rows for one time axis."""
    if isinstance(target, Rate):
        return _AtRate(rows, timeline, target.hertz)
    if isinstance(target, Percent):
        return _InPercent(rows, timeline, target.steps)
    return _AtTimes(rows, timeline, target)


class Retiming:
    """The new rows go trial by trial. A place is a time in samples from a trial's first row."""

    rate: float | None = None
    """The rate of the new rows in Hz, if they have one."""
    steps: Floats
    """For each trial, the old samples from one new row to the next; 1 if they have no rate."""
    trials: Integers
    """The trial of each new row."""
    anchors: Integers
    """The old row nearest to each new one, once the old rows are sorted by trial."""
    shifts: Floats
    """How many samples each new row lies after that one."""
    outside: Flags
    """Whether each lies before its trial starts, or after it ends."""
    stamps: Any = None
    """A pandas index, if the new stamps do not follow from the old."""
    new_name: Hashable = None
    """The name that the clock then takes, if its own would mislead."""

    def __init__(self, rows: Rows, timeline: Timeline) -> None:
        self._rows = rows
        self._timeline = timeline
        self.notes = Notes()
        self._clock = clock = timeline.clock
        self._is_timed = clock is not None and clock.role is Role.TIME
        self._spans = (timeline.stops - timeline.starts - 1).astype(np.float64)
        for trial, positions in timeline.positions.items():
            self._spans[trial] = positions[-1] - positions[0]

    @cached_property
    def nearest(self) -> Integers:
        """The input row nearest to each new one."""
        order = self._timeline.order
        return self.anchors if order is None else order[self.anchors]

    @property
    def lacks_clock(self) -> bool:
        """Whether there are new `stamps`, and no column, level or coordinate to hold them."""
        return self.stamps is not None and (self._clock is None or bool(self._clock.parts))

    def is_key(self, name: Hashable) -> bool:
        """Say whether a field tells the trials apart, and so keeps its value outside them."""
        return name in self._rows.keys

    def is_clock(self, name: Hashable) -> bool:
        """Say whether a field is one of the clocks that were found."""
        return self._found(name) is not None or any(name in own.parts for own in self._rows.clocks)

    def renamed(self, name: Hashable) -> Hashable:
        """Return the name that a field has among the new rows."""
        return self.new_name if self.new_name and self._is_main(name) else name

    def restamped(self, name: Hashable, values: Any) -> Any:
        """Return a clock's new values, or None if they are those of the nearest rows."""
        if self.is_key(name):
            return None
        if self._is_main(name) and self.stamps is not None:
            return self.stamps
        return None if date_part_of(name) else self._other_clock(name, values)

    def restated(self, attrs: Mapping[Any, Any]) -> dict[Any, Any]:
        """Return metadata in which what is stated of time holds for the new rows."""
        old = self._timeline.rates.item(0)
        others = (key for key in _RATE_NAMES if key in attrs)
        stale = {"rate", *(key for key in others if _is_near(usable_rate(attrs[key]), old))}
        result = {
            key: self.rate if key in stale else own
            for key, own in attrs.items()
            if self.rate or key not in stale
        }
        if self.new_name:
            result.pop("time_unit", None)
        return result

    def _set_places(self, counts: Integers, places: Floats) -> None:
        """Find the nearest old rows, given how many of the `places` each trial has."""
        timeline = self._timeline
        self.trials = np.repeat(np.arange(len(counts)), counts)
        self._firsts = np.cumsum(counts) - counts
        spans = self._spans[self.trials]
        self.outside = (places < -_END_SLACK) | (places > spans + _END_SLACK)
        places = places.clip(0, spans)
        rows = np.ceil(places - 0.5 - _SAME_PLACE)  # Of two that are as near, the earlier.
        self.shifts = places - rows
        for trial in timeline.positions:
            own = slice(self._firsts[trial], self._firsts[trial] + counts[trial])
            positions = self._positions(trial)
            middles = (positions[1:] + positions[:-1]) / 2
            rows[own] = found = np.searchsorted(middles, places[own] - _SAME_PLACE)
            self.shifts[own] = places[own] - positions[found]
        self.shifts[np.abs(self.shifts) < _SAME_PLACE] = 0
        self.anchors = timeline.starts[self.trials] + rows.astype(np.int64)

    @cached_property
    def _is_on_rows(self) -> bool:
        return not self.shifts.any() and not self.outside.any()

    def _is_main(self, name: Hashable) -> bool:
        return self._clock is not None and self._clock.name == ("index" if name is None else name)

    def _found(self, name: Hashable) -> Clock | None:
        """Return the clock of that name, with its stamps as they came."""
        name = "index" if name is None else name
        return next((own for own in self._rows.clocks if own.name == name), None)

    def _positions(self, trial: int) -> NDArray[Any]:
        positions = self._timeline.positions.get(trial)
        return np.arange(self._spans[trial] + 1) if positions is None else positions - positions[0]

    def _counts(self) -> Integers:
        """Number the new rows within each trial."""
        return np.arange(len(self.trials)) - self._firsts[self.trials]

    def _ticks_per_sample(self, clock: Clock) -> Floats:
        """Return each trial's step on the clock. A given `fs` may be at odds with the stamps."""
        timeline = self._timeline
        elapsed = clock.stamps[timeline.stops - 1] - clock.stamps[timeline.starts]
        shown = elapsed / np.maximum(self._spans, _SAME_PLACE)
        if clock.tick is None:
            return np.where(shown > 0, shown, 1.0)
        usual = 1 / (timeline.rates * clock.tick)
        return np.where(np.abs(usual * self._spans - elapsed) <= usual, usual, shown)

    def _follows_calendar(self, clock: Clock, trial: int) -> bool:
        """Say whether a trial's samples are days or months, which need not be equally long."""
        return bool(clock.tick and self._timeline.rates[trial] < 1.1 / DAY)

    def _other_clock(self, name: Hashable, values: Any) -> Any:
        """Count frames anew, and move other stamps on by their own mean step."""
        found = self._found(name)
        role = found.role if found else role_of(name)
        if role is Role.SUBFRAME:
            return np.zeros(len(self.trials), np.int64)
        clock = found or with_stamps(Clock(name, np.empty(0), role), values)
        if clock is None or not np.isfinite(clock.stamps).all():
            return None
        timeline = self._timeline
        stamps = clock.stamps if timeline.order is None else clock.stamps[timeline.order]
        firsts = stamps[timeline.starts]
        if role is Role.FRAME:
            return firsts[self.trials] + self._counts()
        if np.count_nonzero(stamps[1:] > stamps[:-1]) <= (len(stamps) - len(firsts)) / 2:
            return None  # It marks a day or a subject, and no moment.
        if role is Role.ROW_LABEL:
            return firsts[self.trials] + self._counts() if name else np.arange(len(self.trials))
        slopes = (stamps[timeline.stops - 1] - firsts).astype(np.float64) / self._spans.clip(1)
        if self._clock is None:  # The rows were taken as even, whatever these stamps say.
            places = self.anchors - timeline.starts[self.trials] + self.shifts
            return stamps_like(values, advanced(firsts[self.trials], places * slopes[self.trials]))
        if self._is_on_rows:
            return None
        moved = advanced(stamps[self.anchors], self.shifts * slopes[self.trials])
        return stamps_like(values, moved)


class _AtRate(Retiming):
    rate: float

    def __init__(self, rows: Rows, timeline: Timeline, hertz: float) -> None:
        super().__init__(rows, timeline)
        self.rate = hertz
        self.steps = timeline.rates / hertz
        counts = np.floor((self._spans + _SAME_PLACE) / self.steps) + 1
        if counts.sum() > _MOST_ROWS:
            template = (
                "`to`: a rate of {rate} would turn {old:,} rows into {new:,.0f}. A number is a "
                "rate in Hz; give a step with its unit, such as '10min'."
            )
            sizes = {"old": rows.count, "new": counts.sum()}
            raise ValueError(Note("argument", template, rate=spoken_rate(hertz), **sizes))
        whole = counts.astype(np.int64)
        numbers = np.arange(whole.sum()) - np.repeat(np.cumsum(whole) - whole, whole)
        self._set_places(whole, numbers * np.repeat(self.steps, whole))

    def restamped(self, name: Hashable, values: Any) -> Any:
        clock = self._clock
        if clock and not self.is_key(name):
            if name in clock.parts:
                return self._date_part(clock, name, values)
            if self._is_main(name) and self._is_timed:
                return None if self._is_on_rows else stamps_like(values, self._new_stamps(clock))
        return super().restamped(name, values)

    def _date_part(self, clock: Clock, name: Hashable, values: Any) -> NDArray[Any]:
        dates = self._new_stamps(clock)
        last = str(date_part_of(clock.parts[-1]))
        unit = {"month": "M", "hour": "h", "minute": "m", "second": "ns"}.get(last, "D")
        if last != "second" and (dates != dates.astype(f"M8[{unit}]")).any():
            template = (
                "The clock is made of the columns {names}, which cannot hold the new times. Join "
                "them into one column of datetimes< with pandas.to_datetime|>, and drop them."
            )
            raise ValueError(Note("date parts", template, names=", ".join(map(str, clock.parts))))
        part = str(date_part_of(name))
        numbers = part_of_dates(part, dates)
        return numbers % 100 if part == "year" and np.max(np.asarray(values)) < 100 else numbers

    def _new_stamps(self, clock: Clock) -> NDArray[Any]:
        """Return the new stamps of the clock that was read, as a plain array."""
        old = (self._found(clock.name) or clock).stamps
        if self._is_on_rows:
            return old[self.nearest]
        steps = self._ticks_per_sample(clock) * self.steps
        steps = np.where(np.isclose(steps, np.rint(steps), 1e-12, 0), np.rint(steps), steps)
        starts = clock.stamps[self._timeline.starts]
        if old.dtype.kind == "f":
            # Whole steps from zero give the very numbers that another table at this rate has.
            per_tick = np.where(np.isclose(1 / steps, self.rate, 1e-12, 0), self.rate, 1 / steps)
            before = starts.astype(np.float64) * per_tick
            before = np.where(np.abs(before - np.rint(before)) < 1e-9, np.rint(before), before)
            numbers = before[self.trials] + self._counts()
            is_whole = (steps % 1 == 0).all()
            return numbers * steps[self.trials] if is_whole else numbers / per_tick[self.trials]
        # Going from the nearest row keeps the jumps of midnight and daylight saving.
        elapsed = clock.stamps[self.anchors] - starts[self.trials]
        return advanced(old[self.nearest], self._counts() * steps[self.trials] - elapsed)


class _InPercent(Retiming):
    def __init__(self, rows: Rows, timeline: Timeline, steps: int) -> None:
        super().__init__(rows, timeline)
        self.steps = self._spans / steps
        numbers = np.arange(steps + 1)
        kept = self._are_labelled()
        self._set_places(kept * (steps + 1), np.outer(self.steps[kept], numbers).ravel())
        self.stamps = pd.Index(np.tile(numbers * 100 / steps, kept.sum()), name=PERCENT)
        self.new_name = PERCENT
        self._note_pieces(kept)

    def _are_labelled(self) -> Flags:
        """Flag the trials with no missing key. As for `groupby`, other rows are in no cycle."""
        timeline = self._timeline
        firsts = timeline.starts if timeline.order is None else timeline.order[timeline.starts]
        labelled = np.ones(len(firsts), bool)
        for read in self._rows.keys.values():
            labelled &= ~pd.isna(np.asarray(read())[firsts])
        return labelled if labelled.any() else ~labelled

    def _note_pieces(self, kept: Flags) -> None:
        """Note a trial that is stretched over a long pause, as when one label marks many cycles."""
        for trial, positions in self._timeline.positions.items():
            steps = np.diff(positions)
            if kept[trial] and self._rows.keys and steps[steps > 10].sum() > self._spans[trial] / 4:
                template = (
                    "The trial from {place} is in several pieces, and 0 to 100% spans them all. If "
                    "each is a cycle, give each a label of its own in `by=`."
                )
                place = self._rows.place(self._timeline.row(self._timeline.starts[trial]))
                self.notes.add(Note("pieces", template, place=place))
                return


class _AtTimes(Retiming):
    def __init__(self, rows: Rows, timeline: Timeline, times: Times) -> None:
        super().__init__(rows, timeline)
        self._given = times.clock
        count = len(timeline.starts)
        self.stamps = times.given[np.tile(np.arange(len(times.given)), count)]
        clock = self._clock if self._is_timed else None
        self._check(clock, times)
        self._tick = self._tick_of_given(clock)
        if clock and self._tick != clock.tick and self._given.stamps.dtype.kind not in "mM":
            self.new_name = self._given.name or "time"
        places = np.array([self._places_in(trial, clock) for trial in range(count)])
        self._set_places(np.full(count, places.shape[1]), places.ravel())
        if self.outside.all():
            template = (
                "`to`: none of the times, from {first} to {last}, lies within the recording, from "
                "{start} to {end}. Give them on its own clock, and in its unit."
            )
            ends = {"start": rows.place(0), "end": rows.place(rows.count - 1)}
            first, last = times.given[0], times.given[-1]
            raise ValueError(Note("argument", template, first=first, last=last, **ends))
        self.steps = np.ones(count)
        elapsed = (self._given.stamps - self._given.stamps[0]).astype(np.float64)
        are_even = _are_even(elapsed)
        if _have_a_rate(elapsed, are_even):
            self.rate = rate_shown_by(elapsed * self._tick) if self._tick else None
            usual = np.median(np.diff(places), axis=1)
            exact = timeline.rates / self.rate if self.rate else usual
            self.steps = np.where(np.isclose(exact, usual, 0.25), exact, usual)
            self._note_doubts(places, are_even)

    def _note_doubts(self, places: Floats, are_even: bool) -> None:
        """Note times that may be events, or that may be in another unit than was taken."""
        old_rate = self._timeline.rates.item(0)
        if self.rate and not are_even and self.rate < _EVENT_RATE and old_rate > _MOVEMENT_RATE:
            template = (
                "The times in `to` are taken as a clock of {rate}, so all faster movement is "
                "removed. For the values at events, pass fewer than {fewest} at a time."
            )
            rate = spoken_rate(float(f"{self.rate:.3g}"))
            self.notes.add(Note("events", template, rate=rate, fewest=_FEWEST_UNEVEN))
        span = float(np.ptp(places[0]))
        if self.steps[0] * _CROWDED < 1 and span * _CROWDED < self._spans[0]:
            template = (
                "All the times in `to` fall within {span:.3g} samples. If they are in another unit "
                "than the clock, convert them, or give them as timedeltas."
            )
            self.notes.add(Note("crowded", template, span=span))

    def _check(self, clock: Clock | None, times: Times) -> None:
        fault = None
        if clock is None and self._clock is not None:
            fault = (
                f"the rows are counted by {self._clock.name!r}, and have no times to match these "
                "to. Give the data a clock in units of time, or pass `time=False` to have the "
                "first row at 0 s"
            )
        elif clock is None and isinstance(times.given, pd.RangeIndex):
            fault = "got an index that only numbers rows, expected times in seconds"
        elif self._given.has_dates != bool(clock and clock.has_dates):
            kinds = ["numbers or durations", "datetimes"][:: -1 if self._given.has_dates else 1]
            fault = f"got {kinds[0]}, but the recording's times are {kinds[1]}. Convert one of them"
        elif clock and self._given.has_dates and self._given.has_zone != clock.has_zone:
            fault = (
                "only one of these times and the recording's has a time zone. Localize the other"
            )
        if fault:
            raise ValueError(Note("argument", "`to`: {fault}.", fault=Note("argument", fault)))

    def _tick_of_given(self, clock: Clock | None) -> float | None:
        """Return the seconds in a unit of the given times. Plain numbers are in the clock's."""
        given = self._given
        if given.tick or clock is None:
            return given.tick or 1.0
        old = (self._found(clock.name) or clock).stamps
        is_another_clock = given.name not in (None, clock.name) and given.stamps.dtype.kind == "f"
        return 1.0 if old.dtype.kind == "m" or (clock.tick and is_another_clock) else clock.tick

    def _places_in(self, trial: int, clock: Clock | None) -> Floats:
        given = self._given.stamps
        given = given.view(np.int64) if given.dtype.kind in "mM" else given
        if clock is None:
            return np.asarray(given * ((self._tick or 1.0) * self._timeline.rates[trial]), float)
        if self._tick and clock.tick is None:
            template = "The clock {clock!r} states no unit, and `to` has one. Pass `time_unit=`."
            raise ValueError(Note("argument", template, clock=clock.name))
        stamps = clock.stamps[self._timeline.trial(trial)]
        scale = self._tick / clock.tick if self._tick and clock.tick else 1.0
        elapsed = _since(stamps[0].item(), given, scale)
        old = (stamps - stamps[0]).astype(np.float64)
        places: Floats = elapsed / self._sample_ticks[trial]
        # Rounded stamps, and months, are not where even steps would put them.
        within = (elapsed >= 0) & (elapsed <= old[-1])
        found = np.searchsorted(old, elapsed[within])
        is_on_rows = np.array_equal(old[found], elapsed[within])
        if is_on_rows or self._follows_calendar(clock, trial):
            places[within] = np.interp(elapsed[within], old, self._positions(trial))
        places[within] = places[within].clip(max=self._spans[trial])
        return places

    @cached_property
    def _sample_ticks(self) -> Floats:
        return self._ticks_per_sample(self._clock) if self._clock else np.ones(1)


def _is_near(stated: float | None, rate: float) -> bool:
    return stated is not None and math.isclose(stated, rate, rel_tol=0.01)


def _since(start: float, stamps: NDArray[Any], scale: float) -> Floats:
    """Return `stamps`, which are in units of `scale`, less `start`. Whole numbers stay exact."""
    if stamps.dtype.kind == "f" or isinstance(start, float):
        return stamps.astype(np.float64) * scale - start
    first = stamps[0].item()
    if math.isclose(scale, round(scale)):
        offset = float(first * round(scale) - start)
        return (stamps - first) * float(round(scale)) + offset
    parts = round(1 / scale) if math.isclose(1 / scale, round(1 / scale)) else 1 / scale
    return ((stamps - first) + float(first - start * parts)) / parts


def _are_even(times: Floats) -> bool:
    """Say whether times are evenly spaced, but for round-off."""
    steps = np.diff(times)
    return len(steps) > 0 and bool(np.ptp(steps) <= 1e-3 * steps.min())


def _have_a_rate(times: Floats, are_even: bool) -> bool:
    """Say whether times are those of a recording, and not a few moments that were picked out."""
    fewest = _FEWEST_EVEN if are_even else _FEWEST_UNEVEN
    return len(times) >= fewest and bool(np.median(np.diff(times)) > 0)
