"""Choosing among clocks, and refusing one that cannot be right."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from zerolag._notes import Note
from zerolag._time.clocks import Clock, Role, Rows
from zerolag._time.durations import DAY, HOUR, spoken, tick_of
from zerolag._time.timeline import Timeline


def choose_clock(rows: Rows, trials: Timeline, tick: float | None) -> Clock | None:
    """Return the best of the rows' clocks, as plain numbers sorted by trial."""
    if len(rows.clocks) == 1 and rows.clocks[0].role is Role.TIME:  # The usual case, kept cheap.
        return _as_numbers(rows.clocks[0], trials, tick)
    times = [clock for clock in rows.clocks if clock.role is Role.TIME]
    labels = [clock for clock in rows.clocks if clock.role is Role.ROW_LABEL]
    if not times and tick is not None:
        times = [clock._replace(role=Role.TIME) for clock in labels]
    if times:
        times = [_as_numbers(clock, trials, tick) for clock in times]
        first, *others = [clock for clock in times if clock.tick is not None] or times[:1]
        for other in () if first.tentative else others:
            _check_agreement(first, other, trials)
        return first
    if any(clock.role is Role.SUBFRAME for clock in rows.clocks):
        return None  # Frames then repeat, and tell nothing alone.
    frames = [clock for clock in rows.clocks if clock.role is Role.FRAME]
    for clock in frames + (labels if rows.trials is None else []):
        if clock.stamps.dtype.kind != "f" or (clock.stamps % 1 == 0).all():
            counter = clock._replace(stamps=clock.stamps.astype(np.int64))
            return _as_numbers(counter, trials, None)
    return None


def require_present(
    clock: Clock, missing: NDArray[np.bool_], row: Callable[[int], int] = int
) -> None:
    """Refuse a clock with `missing` stamps. `row` turns a stamp's place into its input row."""
    if missing.any():
        raise ValueError(
            Note(
                "missing stamp",
                "The clock {clock!r} has no valid time at row {row}. Drop the rows without a "
                "time, or pass `time=False` and `fs=` to ignore the clock.",
                clock=clock.name,
                row=row(int(missing.argmax())),
            )
        )


def running_backward(clock: Clock, trials: Timeline) -> Note | None:
    """Say where the clock first runs backward within a trial, if it does."""
    back = clock.stamps[1:] < clock.stamps[:-1]
    back[trials.stops[:-1] - 1] = False
    if not back.any():
        return None
    at = int(back.argmax()) + 1
    verb, link = ("add", "to") if len(trials.starts) > 1 else ("name", "with")
    shuffled = np.count_nonzero(back) > max(0.1 * len(back), 1)
    advice = "If they are shuffled, sort them by time."
    if np.count_nonzero(back) > max(0.9 * len(back), 1):
        advice = "If the newest come first, as they seem to, sort them by time."
    calendar = None if shuffled else _calendar_cause(clock, at)
    return Note(
        "backward",
        "The clock {clock!r} runs backward or restarts at row {row}. If the rows hold several "
        "trials, {verb} the column that tells them apart {link} `by=`. {advice} If {clock!r} is "
        "not a clock, pass `time=False`.",
        clock=clock.name,
        row=trials.row(at),
        verb=verb,
        link=link,
        advice=calendar or advice,
    )


def _calendar_cause(clock: Clock, at: int) -> str | None:
    """Explain a fall in the stamps by daylight saving or midnight, if it looks like either.

    Sorting such stamps would corrupt the data.
    """
    if clock.role is not Role.TIME or clock.tick is None:
        return None
    fall = float(clock.stamps[at - 1] - clock.stamps[at]) * clock.tick
    step = float(clock.stamps[at - 1] - clock.stamps[max(at - 2, 0)]) * clock.tick
    if step <= HOUR and abs(fall + step - HOUR) <= max(step, 60):
        return Note(
            "daylight saving",
            "It steps back an hour, as local time does when daylight saving ends; if so, <give it "
            "its zone with tz_localize(zone, ambiguous='infer'), or use UTC|give the times in "
            "UTC>.",
        )
    if DAY / 2 < fall < DAY and float(np.ptp(clock.stamps)) * clock.tick < DAY:
        return "If it is a time of day that passes midnight, add the date to it."
    return None


def _as_numbers(clock: Clock, trials: Timeline, tick: float | None) -> Clock:
    stamps = clock.stamps
    kind = stamps.dtype.kind
    assumed = kind == "f" and not (tick or clock.tick or clock.other_unit)
    if kind in "mM":
        require_present(clock, np.isnat(stamps))
        tick = tick_of(stamps.dtype)
        stamps = stamps.view(np.int64)
    elif kind == "f":
        tick = 1.0 if assumed else tick or clock.tick
    else:
        tick = tick or clock.tick
        stamps = stamps.astype(np.int64, copy=False)
    if trials.order is not None:
        stamps = stamps[trials.order]
    return clock._replace(stamps=stamps, tick=tick, has_dates=kind == "M", unit_is_assumed=assumed)


def _check_agreement(first: Clock, other: Clock, trials: Timeline) -> None:
    starts = np.repeat(trials.starts, trials.stops - trials.starts)
    a, b = ((clock.stamps - clock.stamps[starts]) * (clock.tick or 1.0) for clock in (first, other))
    if len(a) < 2:
        return
    step = min(np.median(np.abs(np.diff(a))), np.median(np.abs(np.diff(b))))
    apart = np.abs(a - b) > max(step / 2, 1e-3) + 1e-3 * np.abs(a)
    if apart.any():
        at = int(apart.argmax())
        raise ValueError(
            Note(
                "two clocks",
                "The clocks {first!r} and {other!r} disagree: by row {row}, one has run for "
                "{duration} and the other for {others}. Choose one with `time=`.",
                first=first.name,
                other=other.name,
                row=trials.row(at),
                duration=spoken(a[at]),
                others=spoken(b[at]),
            )
        )
