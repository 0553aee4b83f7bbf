"""From rows to a timeline, weighing their clock against the rates in `fs` and `attrs`."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from zerolag._notes import Note, note_of
from zerolag._time.choosing import choose_clock
from zerolag._time.clocks import Clock, Role, Rows
from zerolag._time.durations import spoken_rate
from zerolag._time.rates import read_frames, read_times
from zerolag._time.timeline import Timeline

_NUMBERS = (float, int, Real)  # The first two are much the faster to test for.
_SMALL_UNITS = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
# A table is seldom thinned to fewer than one row in this many; a clock in milliseconds looks so.
_MOST_THINNING = 500


def read_timeline(rows: Rows, fs: float | None, tick: float | None) -> Timeline:
    """Read `rows`. A given `fs` wins over the clock, and a given `tick` over its stated unit."""
    has_rate = fs is not None or rows.stated_rate is not None
    fault = rows.unreadable
    try:
        timeline = _read(rows, fs, tick)
    except ValueError as error:
        certain = [clock for clock in rows.clocks if not clock.tentative]
        if not has_rate or len(certain) == len(rows.clocks):
            raise
        timeline = _read(replace(rows, clocks=certain), fs, tick)
        fault = note_of(error)
    if fault and math.isnan(timeline.rates[0]):
        raise ValueError(fault)
    if fault:
        timeline.notes.add(Note("clock", "{fault} Until then, it is ignored.", fault=fault))
    return timeline


def _read(rows: Rows, fs: float | None, tick: float | None) -> Timeline:
    timeline = Timeline.of_trials(rows)
    clock = choose_clock(rows, timeline, tick)
    stride = 1.0
    if clock is not None and clock.role is Role.TIME:
        _require_time(clock, fs)
        timeline = _read_clock(clock, timeline, fs, usable_rate(rows.stated_rate))
    elif clock is not None:
        timeline, stride = read_frames(clock, timeline.read_from(clock))
    if fs is not None:
        timeline.rates[:] = fs
    elif math.isnan(timeline.rates[0]) and rows.stated_rate is not None:
        timeline.rates[:] = _stated_rate(rows, stride, timeline)
    return timeline


def _read_clock(clock: Clock, trials: Timeline, fs: float | None, stated: float | None) -> Timeline:
    """Read the stamps, and again in another unit if `attrs` show that the first was wrong."""
    timeline = _read_stamps(clock, trials, fs, stated)
    rate = timeline.rates.item(0)
    conflict = None
    if _is_still_in_seconds(clock, rate, stated):
        timeline = _read_stamps(clock._replace(tick=1.0), trials, fs, stated)
        conflict = _ignored_unit_note(clock, timeline.rates.item(0))
    elif fs is None and stated is not None and not math.isnan(rate):
        if clock.unit_is_assumed and (tick := unit_implied(rate, stated)):
            timeline = _read_stamps(clock._replace(tick=tick), trials, fs, stated)
            conflict = _implied_unit_note(clock, rate, stated, tick)
        else:
            conflict = _conflict_with_attrs(clock, timeline, stated)
    if fs is not None:
        conflict = _conflict_with_fs(clock, timeline, fs) or conflict
    timeline.notes.add(conflict)
    return timeline


def _read_stamps(
    clock: Clock, trials: Timeline, fs: float | None, stated: float | None
) -> Timeline:
    timeline = read_times(clock, trials.read_from(clock), fs, stated)
    if len(timeline.rates) > 1 and (known := np.isfinite(timeline.rates)).any():
        timeline.rates[~known] = timeline.rates[known][0]  # A trial of one row has no rate.
    return timeline


def _require_time(clock: Clock, fs: float | None) -> None:
    # The rate in `attrs` is no way out: it dates from before the rows were put on this scale.
    if clock.other_unit and clock.tick is None and fs is None:
        raise ValueError(
            Note(
                "no rate",
                "No sampling rate: the clock {clock!r} is in {unit!r}, which is not a known "
                "unit of time. Pass `fs=` in Hz, or if it is one, say which with `time_unit=`.",
                clock=clock.name,
                unit=clock.other_unit,
            )
        )


def _stated_rate(rows: Rows, stride: float, timeline: Timeline) -> float:
    """Return the rate of rows that are `stride` frames apart, going by ``attrs["rate"]``."""
    stated = usable_rate(rows.stated_rate)
    if stated is None:
        template = (
            "`attrs['rate']`: got {rate!r}, expected a positive number in Hz. Correct it, or pass "
            "`fs=`."
        )
        raise ValueError(Note("stated rate", template, rate=rows.stated_rate))
    if stride != 1:
        template = (
            "`attrs['rate']` is {stated:g} Hz, but only one frame in {stride:g} is here, so the "
            "rate is taken to be {rate:g} Hz. Pass `fs=` to say what it is."
        )
        timeline.notes.add(
            Note("stride", template, stated=stated, stride=stride, rate=stated / stride)
        )
    elif timeline.clock is None and rows.stated_count and rows.count < rows.stated_count:
        template = (
            "The table has lost its clock, and has {count:,} of the {read:,} rows that were read, "
            "so `attrs['rate']` may be stale. Its {stated:g} Hz is used, which is wrong if the "
            "rows were thinned. Keep the time index, or pass `fs=`."
        )
        counts = {"count": rows.count, "read": rows.stated_count}
        timeline.notes.add(Note("fs", template, stated=stated, **counts))
    return stated / stride


def usable_rate(stated: Any) -> float | None:
    """Return ``attrs["rate"]`` as a number, if it is a positive one."""
    number = stated.item() if getattr(stated, "size", None) == 1 else stated
    if number is None or isinstance(number, bool) or not isinstance(number, _NUMBERS):
        return None
    return float(number) if 0 < float(number) < math.inf else None


def _is_still_in_seconds(clock: Clock, rate: float, stated: float | None) -> bool:
    """Say whether `attrs` rightly put a clock in seconds, though `time_unit` gave it `rate`.

    They are stale if the stamps were rescaled, for then `rate` is the stated one, or below it.
    """
    if not clock.was_in_seconds or stated is None or clock.tick in (None, 1):
        return False
    as_seconds = rate * (clock.tick or 1.0)
    return stated / _MOST_THINNING < as_seconds < 2 * stated and not 0.5 < rate / stated < 2


def _ignored_unit_note(clock: Clock, rate: float) -> Note:
    """Make the warning for a `time_unit` that `_is_still_in_seconds` has overruled."""
    return Note(
        "fs",
        "`time_unit=` is ignored: <attrs['time_unit'] says|the file says> that the clock "
        "{clock!r} is already in seconds, which makes the rate {rate}. Leave `time_unit` out<, or "
        "delete attrs['time_unit'] if it is wrong|>.",
        clock=clock.name,
        rate=spoken_rate(rate),
    )


def unit_implied(rate: float, stated: float) -> float | None:
    """Return the unit that gives the `stated` rate to a clock that has `rate` in seconds."""
    # Steps of 1 are just as likely a fast recording's means for each second.
    if rate == 1 or stated / rate < _MOST_THINNING:
        return None
    return next((tick for tick in _SMALL_UNITS if abs(rate / tick / stated - 1) < 0.05), None)


def _implied_unit_note(clock: Clock, rate: float, stated: float, tick: float) -> Note:
    """Make the warning for a clock that `unit_implied` has given its unit."""
    return Note(
        "fs",
        "The clock {clock!r} states no unit. In seconds it would run at {rate:.6g} Hz, but "
        "`attrs['rate']` is {stated:.6g} Hz, so it is taken to be in {unit}. Say which it "
        "is with `time_unit=`.",
        clock=clock.name,
        rate=rate,
        stated=stated,
        unit=_SMALL_UNITS[tick],
    )


def _conflict_with_attrs(clock: Clock, timeline: Timeline, stated: float) -> Note | None:
    """Make a warning if a clock is at odds with ``attrs["rate"]``, unless that is just stale.

    `attrs` outlive thinning and resampling, so an even clock of a known unit is simply believed.
    """
    rate = timeline.rates.item(0)
    # Up to 10 Hz, the stated rate may itself come from milliseconds that were taken for seconds.
    tick = clock.tick or 1.0
    if tick < 1 and stated > 10 and math.isclose(rate * tick, stated, rel_tol=0.25):
        return Note(
            "fs",
            "The unit of the clock {clock!r} makes the rate {rate}, but `attrs['rate']` is "
            "{stated}. If the clock is already in seconds, leave `time_unit` out.",
            clock=clock.name,
            rate=spoken_rate(rate),
            stated=spoken_rate(stated),
        )
    thinning = stated / rate
    if clock.unit_is_assumed and not clock.was_in_seconds:
        counts_frames = rate == 1 and thinning > 10
        is_at_odds = thinning < 0.8 or thinning > _MOST_THINNING or counts_frames
    else:
        is_at_odds = clock.unit_is_assumed and thinning > _MOST_THINNING
    if not (is_at_odds or (0 in timeline.positions and thinning < 0.5)):
        return None
    return Note(
        "fs",
        "The clock {clock!r} runs at {rate}, which is used, but `attrs['rate']` is {stated}. "
        "If the clock is not in seconds, pass `time_unit=`; to use the stated rate, pass "
        "`time=False`<; if that is out of date, delete it|>.",
        clock=clock.name,
        rate=spoken_rate(rate),
        stated=spoken_rate(stated),
    )


def _conflict_with_fs(clock: Clock, timeline: Timeline, fs: float) -> Note | None:
    """Make a warning if the clock of some trial is over 1% from `fs`."""
    rate = next((rate for rate in timeline.rates.tolist() if abs(rate / fs - 1) > 0.01), None)
    if rate is None:
        return None
    return Note(
        "fs",
        "`fs={fs:g}` Hz is used, but the clock {clock!r} runs at {rate}. Leave `fs` out to use "
        "the clock's rate, give its unit with `time_unit=`, or pass `time=False` to ignore it.",
        fs=fs,
        clock=clock.name,
        rate=spoken_rate(rate),
    )
