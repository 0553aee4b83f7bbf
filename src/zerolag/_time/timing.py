"""From rows to a timeline, weighing their clock against the rates in `fs` and `attrs`."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from zerolag._time.choosing import choose_clock
from zerolag._time.clocks import Clock, Role, Rows, trials_of
from zerolag._time.durations import spoken_rate
from zerolag._time.rates import read_frames, read_times
from zerolag._time.timeline import Timeline

_NUMBERS = (float, int, Real)  # The first two are much the faster to test for.
_SMALL_UNITS = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
# A table is seldom thinned to fewer than one row in this many; a clock in milliseconds looks so.
_MOST_THINNING = 500


class Reading(NamedTuple):
    """A timeline whose unknown rates are NaN, and what there is to say about it."""

    timeline: Timeline
    clock: Clock | None
    notes: dict[str, str]
    """Warnings, by cause. The one under "fs" is about the rate, and so concerns `fit` too."""


def read_timeline(rows: Rows, fs: float | None, tick: float | None) -> Reading:
    """Read `rows`. A given `fs` wins over the clock, and a given `tick` over its stated unit."""
    has_rate = fs is not None or rows.stated_rate is not None
    fault = rows.unreadable
    try:
        reading = _read(rows, fs, tick)
    except ValueError as error:
        certain = [clock for clock in rows.clocks if not clock.tentative]
        if not has_rate or len(certain) == len(rows.clocks):
            raise
        reading = _read(replace(rows, clocks=certain), fs, tick)
        fault = str(error)
    if fault and math.isnan(reading.timeline.rates[0]):
        raise ValueError(fault)
    if fault:
        reading.notes["clock"] = f"{fault} Until then, it is ignored."
    return reading


def _read(rows: Rows, fs: float | None, tick: float | None) -> Reading:
    timeline = trials_of(rows)
    clock = choose_clock(rows, timeline, tick)
    notes: dict[str, str] = {}
    stride = 1.0
    if clock is not None and clock.role is Role.TIME:
        _require_time(clock, fs)
        stated = usable_rate(rows.stated_rate)
        timeline, clock, notes = _read_clock(clock, timeline, fs, stated)
    elif clock is not None:
        timeline, stride = read_frames(clock, timeline, notes)

    if fs is not None:
        timeline.rates[:] = fs
    elif math.isnan(timeline.rates[0]) and rows.stated_rate is not None:
        timeline.rates[:] = _stated_rate(rows, stride, notes)
    return Reading(timeline, clock, notes)


def _read_clock(clock: Clock, trials: Timeline, fs: float | None, stated: float | None) -> Reading:
    """Read the stamps, and again in another unit if `attrs` show that the first was wrong."""
    reading = _read_stamps(clock, trials, fs, stated)
    rate = reading.timeline.rates.item(0)
    doubt = None
    if is_still_in_seconds(clock, rate, stated):
        reading = _read_stamps(clock._replace(tick=1.0), trials, fs, stated)
        doubt = ignored_unit_note(clock, reading.timeline.rates.item(0))
    elif fs is None and stated is not None and not math.isnan(rate):
        if clock.unit_is_assumed and (tick := unit_implied(rate, stated)):
            reading = _read_stamps(clock._replace(tick=tick), trials, fs, stated)
            doubt = implied_unit_note(clock, rate, stated, tick)
        else:
            doubt = doubt_of(clock, reading.timeline, stated)
    if fs is not None:
        doubt = disagreement(clock, reading.timeline, fs) or doubt
    if doubt:
        reading.notes["fs"] = doubt
    return reading


def _read_stamps(clock: Clock, trials: Timeline, fs: float | None, stated: float | None) -> Reading:
    notes: dict[str, str] = {}
    timeline = read_times(clock, trials, fs, stated, notes)
    if len(timeline.rates) > 1 and (known := np.isfinite(timeline.rates)).any():
        timeline.rates[~known] = timeline.rates[known][0]  # A trial of one row has no rate.
    return Reading(timeline, clock, notes)


def _require_time(clock: Clock, fs: float | None) -> None:
    # The rate in `attrs` is no way out: it dates from before the rows were put on this scale.
    if clock.other_unit and clock.tick is None and fs is None:
        raise ValueError(
            f"No sampling rate: the clock {clock.name!r} is in {clock.other_unit!r}, which is not "
            "a known unit of time. Pass fs= in Hz, or if it is one, say which with time_unit=."
        )


def _stated_rate(rows: Rows, stride: float, notes: dict[str, str]) -> float:
    """The rate of rows that are `stride` frames apart, going by ``attrs["rate"]``."""
    stated = usable_rate(rows.stated_rate)
    if stated is None:
        raise ValueError(
            f"attrs['rate']: got {rows.stated_rate!r}, expected a positive number in Hz. Correct "
            "it, or pass fs=."
        )
    if stride != 1:
        notes["stride"] = (
            f"attrs['rate'] is {stated:g} Hz, but only one frame in {stride:g} is here, so the "
            f"rate is taken to be {stated / stride:g} Hz. Pass fs= to say what it is."
        )
    return stated / stride


def usable_rate(stated: Any) -> float | None:
    """``attrs["rate"]`` as a number, if it is a positive one."""
    number = stated.item() if getattr(stated, "size", None) == 1 else stated
    if number is None or isinstance(number, bool) or not isinstance(number, _NUMBERS):
        return None
    return float(number) if 0 < float(number) < math.inf else None


def is_still_in_seconds(clock: Clock, rate: float, stated: float | None) -> bool:
    """Whether `attrs` are right that a clock is in seconds, though `time_unit` gave it `rate`.

    They are stale if the stamps were rescaled, for then `rate` is the stated one, or below it.
    """
    if not clock.was_in_seconds or stated is None or clock.tick in (None, 1):
        return False
    as_seconds = rate * (clock.tick or 1.0)
    return stated / _MOST_THINNING < as_seconds < 2 * stated and not 0.5 < rate / stated < 2


def ignored_unit_note(clock: Clock, rate: float) -> str:
    """The warning for a `time_unit` that `is_still_in_seconds` has overruled."""
    return (
        f"time_unit= is ignored: attrs['time_unit'] says that the clock {clock.name!r} is already "
        f"in seconds, which makes the rate {spoken_rate(rate)}. Leave time_unit out, or delete "
        "attrs['time_unit'] if it is wrong."
    )


def unit_implied(rate: float, stated: float) -> float | None:
    """The unit that gives the `stated` rate to a clock that has `rate` if taken as seconds."""
    # Steps of 1 are just as likely a fast recording's means for each second.
    if rate == 1 or stated / rate < _MOST_THINNING:
        return None
    return next((tick for tick in _SMALL_UNITS if abs(rate / tick / stated - 1) < 0.05), None)


def implied_unit_note(clock: Clock, rate: float, stated: float, tick: float) -> str:
    """The warning for a clock that `unit_implied` has given its unit."""
    return (
        f"The clock {clock.name!r} states no unit. In seconds it would run at {rate:.6g} Hz, but "
        f"attrs['rate'] is {stated:.6g} Hz, so it is taken to be in {_SMALL_UNITS[tick]}. Say "
        "which it is with time_unit=."
    )


def doubt_of(clock: Clock, timeline: Timeline, stated: float) -> str | None:
    """A warning if a clock is at odds with ``attrs["rate"]``, and not just because that is stale.

    `attrs` outlive thinning and resampling, so an even clock of a known unit is simply believed.
    """
    rate = timeline.rates.item(0)
    # Up to 10 Hz, the stated rate may itself come from milliseconds that were taken for seconds.
    tick = clock.tick or 1.0
    if tick < 1 and stated > 10 and math.isclose(rate * tick, stated, rel_tol=0.25):
        return (
            f"The unit of the clock {clock.name!r} makes the rate {spoken_rate(rate)}, but "
            f"attrs['rate'] is {spoken_rate(stated)}. If the clock is already in seconds, leave "
            "time_unit out."
        )
    thinning = stated / rate
    if clock.unit_is_assumed and not clock.was_in_seconds:
        counts_frames = rate == 1 and thinning > 10
        doubtful = thinning < 0.8 or thinning > _MOST_THINNING or counts_frames
    else:
        doubtful = clock.unit_is_assumed and thinning > _MOST_THINNING
    if not (doubtful or (0 in timeline.positions and thinning < 0.5)):
        return None
    return (
        f"The clock {clock.name!r} runs at {spoken_rate(rate)}, which is used, but attrs['rate'] "
        f"is {spoken_rate(stated)}. If the clock is not in seconds, pass time_unit=; to use the "
        "stated rate, pass time=False; if that is out of date, delete it."
    )


def disagreement(clock: Clock, timeline: Timeline, fs: float) -> str | None:
    """A warning if the clock of some trial is over 1% from `fs`."""
    rate = next((rate for rate in timeline.rates.tolist() if abs(rate / fs - 1) > 0.01), None)
    if rate is None:
        return None
    return (
        f"fs={fs:g} Hz is used, but the clock {clock.name!r} runs at {spoken_rate(rate)}. Leave fs "
        "out to use the clock's rate, give its unit with time_unit=, or pass time=False to ignore "
        "it."
    )
