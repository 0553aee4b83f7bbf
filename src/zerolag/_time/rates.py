"""The one rate estimator: each trial's rate, dropped frames and jitter, from a clock."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats
from zerolag._notes import Note
from zerolag._time.calendars import across_midnight, calendar_spacing, without_daylight_saving
from zerolag._time.choosing import require_present, running_backward
from zerolag._time.clocks import Clock, Role, Rows
from zerolag._time.durations import HOUR, spoken, spoken_rate
from zerolag._time.kernel import step_ranges
from zerolag._time.spacing import (
    Spacing,
    bursts,
    fit_spacing,
    rate_across_bursts,
    repeated_stamps,
    rounded_spacing,
    simplest,
    spread,
)
from zerolag._time.timeline import Timeline

# Steps that differ by less than this share are even.
_EVEN = 1e-3
# Steps this long may be days or months of the calendar.
_CALENDAR_STEP = 22 * HOUR


class _Explained(NamedTuple):
    """A trial's grid, and the warning if its rows had to be spread through packets."""

    spacing: Spacing
    packets: Note | None = None


def rate_shown_by(seconds: Floats, stated: float | None = None) -> float | None:
    """Return the rate that a filter would read from these times, or None if they show none.

    A file may hold times that a filter would refuse. So missing ones are passed over, and where
    they restart, the longest stretch that runs forward is read.
    """
    seconds = seconds[np.isfinite(seconds)]
    stamps = max(np.split(seconds, np.flatnonzero(seconds[1:] < seconds[:-1]) + 1), key=len)
    if len(stamps) < 2 or stamps[0] == stamps[-1]:
        return None
    trial = Timeline.of_trials(Rows(len(stamps)))
    return read_times(Clock("time", stamps, Role.TIME, 1.0), trial, None, stated).rates.item(0)


def read_times(clock: Clock, trials: Timeline, fs: float | None, stated: float | None) -> Timeline:
    """Return `trials` with the rates and positions that `clock` shows, and add to its notes.

    `fs` is the rate that the user gave, and `stated` the one in `attrs`.
    """
    ranges = step_ranges(clock.stamps, trials.starts, trials.stops)
    if rate := _even_rate(clock, ranges):
        trials.rates[0] = rate
        return trials

    uneven = _uneven_trials(ranges, trials)
    if uneven:
        require_present(clock, ~np.isfinite(clock.stamps), trials.row)
        mended = _mended(clock, trials, ranges)
        if mended is not clock:
            clock = mended
            ranges = step_ranges(clock.stamps, trials.starts, trials.stops)
            uneven = _uneven_trials(ranges, trials)
        if (ranges[0] < 0).any():
            raise ValueError(running_backward(clock, trials))

    fits = _explain_trials(clock, trials, uneven, fs, stated)
    rates = _rates(clock, trials, ranges, fits)
    positions = {
        i: fit.spacing.positions for i, fit in fits.items() if fit.spacing.positions is not None
    }
    jittery = [trial for trial, places in positions.items() if places.dtype.kind == "f"]
    if packets := next((fit.packets for fit in fits.values() if fit.packets), None):
        trials.notes.add(packets)
    elif jittery and _are_scattered(clock.stamps[trials.trial(jittery[0])]):
        trials.notes.add(_scattered_note(clock))
    elif jittery:
        trials.notes.add(_jitter_note(clock, ranges[:, jittery], len(rates)))
    for trial in jittery:
        # If the two roughly agree, the stamps are true and fs only picks the grid.
        if fs is not None and abs(fs / rates[trial] - 1) < 0.25:
            positions[trial] = positions[trial] * (fs / rates[trial])
    return replace(trials, rates=rates, positions=positions)


def _even_rate(clock: Clock, ranges: NDArray[np.float64]) -> float | None:
    """The rate of a single even trial: the usual case, in plain numbers to cost microseconds."""
    if ranges.size > 2 or clock.tick is None:
        return None
    shortest, longest = ranges.item(0), ranges.item(1)
    if not 0 < shortest <= longest < math.inf:
        return None
    if longest - shortest > _EVEN * shortest:
        is_fast = longest * clock.tick < _CALENDAR_STEP
        grid = rounded_spacing(clock.stamps, shortest, longest) if is_fast else None
        return grid and simplest(1 / (grid.step * clock.tick), grid.uncertainty)
    duration = clock.stamps.item(-1) - clock.stamps.item(0)
    step = duration / (len(clock.stamps) - 1)
    return simplest(1 / (step * clock.tick), (longest - shortest) / duration)


def _uneven_trials(ranges: NDArray[np.float64], trials: Timeline) -> list[int]:
    shortest, longest = ranges
    with np.errstate(invalid="ignore"):
        even = (longest - shortest <= _EVEN * shortest) & (shortest > 0)
    return list(np.flatnonzero(~even & (trials.stops - trials.starts > 1)).tolist())


def _mended(clock: Clock, trials: Timeline, ranges: NDArray[np.float64]) -> Clock:
    """`clock` without the jumps that midnight and daylight saving make."""
    if clock.tick is None:
        return clock
    shortest, longest = ranges * clock.tick
    mended = {}
    for trial in np.flatnonzero((shortest < 0) | (longest - shortest > 0.9 * HOUR)).tolist():
        own = clock.stamps[trials.starts[trial] : trials.stops[trial]]
        if shortest[trial] < -12 * HOUR:
            mended[trial] = across_midnight(own, clock.tick)
        elif clock.has_dates and (new := without_daylight_saving(own, clock.tick)) is not None:
            mended[trial] = new
            row = trials.row(trials.starts[trial] + (new != own).argmax())
            trials.notes.add(
                Note(
                    "daylight",
                    "The clock {clock!r} jumps by an hour at row {row}, just when local time "
                    "changes for daylight saving, so no time is taken to have passed in the jump. "
                    "To say so, <give it its zone with tz_localize(zone, ambiguous='infer'), or "
                    "use UTC|give the times in UTC>.",
                    clock=clock.name,
                    row=row,
                )
            )
    if not mended:
        return clock
    stamps = clock.stamps.astype(np.result_type(clock.stamps, np.int64))
    for trial, new in mended.items():
        stamps[trials.starts[trial] : trials.stops[trial]] = new
    return clock._replace(stamps=stamps)


def _explain_trials(
    clock: Clock, trials: Timeline, uneven: list[int], fs: float | None, stated: float | None
) -> dict[int, _Explained]:
    fits = {}
    known: dict[bytes, _Explained] = {}  # Trials often share their stamps.
    for trial in uneven:
        own = clock.stamps[trials.starts[trial] : trials.stops[trial]]
        if own[0] == own[-1]:
            raise ValueError(
                Note(
                    "still clock",
                    "The clock {clock!r} stands still in the {count} rows from row {row}. Choose "
                    "another with `time=`, or pass `time=False` and `fs=`.",
                    clock=clock.name,
                    count=len(own),
                    row=trials.row(trials.starts[trial]),
                )
            )
        key = own.tobytes() if len(uneven) > 1 else b""
        if key not in known:
            known[key] = _explain(clock, own, fs, stated)
        fits[trial] = known[key]
    return fits


def _explain(
    clock: Clock, stamps: NDArray[Any], fs: float | None, stated: float | None
) -> _Explained:
    """The first explanation that fits uneven stamps: the calendar, a grid, packets, or jitter."""
    tick = clock.tick
    is_slow = tick and float(stamps[1] - stamps[0]) * tick > _CALENDAR_STEP
    if tick and is_slow and (grid := calendar_spacing(stamps, tick, clock.year)):
        return _Explained(grid)

    grid = fit_spacing(stamps, tick or 1.0, 1 / (fs * tick) if fs and tick else None)
    if grid.positions is None:
        return _Explained(grid)
    if grid.positions.dtype.kind == "f" and (firsts := repeated_stamps(stamps)) is not None:
        return _Explained(spread(stamps, firsts), _repeats_note(clock, len(stamps) / len(firsts)))
    packets = _in_bursts(clock, stamps, tick, grid.step, fs, stated) if tick else None
    return packets or _Explained(grid)


def _in_bursts(
    clock: Clock,
    stamps: NDArray[Any],
    tick: float,
    step: float,
    fs: float | None,
    stated: float | None,
) -> _Explained | None:
    """Spread the rows evenly, if their usual `step` is only that within a packet as it arrives."""
    rate = fs or stated or rate_across_bursts(stamps, tick, step)
    if not rate or step * tick * rate >= 0.5:
        return None
    firsts = bursts(stamps, 1 / (rate * tick))
    if firsts is None:
        return None
    source = (
        "the {rate} of `fs=`" if fs else "the {rate} of `attrs['rate']`" if stated else "{rate}"
    )
    note = _bursts_note(clock, 1 / (step * tick), rate, source)
    return _Explained(spread(stamps, firsts), note)


def _rates(
    clock: Clock, trials: Timeline, ranges: NDArray[np.float64], fits: dict[int, _Explained]
) -> NDArray[np.float64]:
    if clock.tick is None:
        return np.full(len(trials.starts), np.nan)
    lasts = clock.stamps[trials.stops - 1].astype(np.result_type(clock.stamps, np.int64))
    with np.errstate(invalid="ignore", divide="ignore"):
        durations = lasts - clock.stamps[trials.starts]
        steps = durations / (trials.stops - trials.starts - 1)
        uncertainties = (ranges[1] - ranges[0]) / durations
    for trial, fit in fits.items():
        steps[trial] = fit.spacing.step
        uncertainties[trial] = fit.spacing.uncertainty
    return np.array([*map(simplest, (1 / (steps * clock.tick)).tolist(), uncertainties.tolist())])


def _are_scattered(stamps: NDArray[Any]) -> bool:
    """Say whether the stamps are a minority of those of an even clock, drawn from all over it."""
    steps = np.diff(stamps[:4096]).astype(np.float64)
    if len(steps) < 8 or steps.min() <= 0:
        return False
    frames = steps / steps.min()
    is_whole = np.abs(frames - np.rint(frames)) < 0.02 * np.sqrt(frames)
    return bool(is_whole.all() and np.std(frames) > 0.4 * np.mean(frames))


def _scattered_note(clock: Clock) -> Note:
    template = (
        "The rows are scattered: the clock {clock!r} shows that most of those in between are "
        "absent, as after a shuffled KFold, train_test_split or sample. They are filtered at "
        "their true times, but too few are left to smooth well. Split by whole trials or unbroken "
        "stretches, as GroupKFold and TimeSeriesSplit do, or filter before splitting."
    )
    return Note("jitter", template, clock=clock.name)


def _jitter_note(clock: Clock, ranges: NDArray[np.float64], trials: int) -> Note:
    shortest, longest = ranges[0].min(), ranges[1].max()
    low, high = (spoken(s * clock.tick) if clock.tick else f"{s:.3g}" for s in (shortest, longest))
    where = f" in {ranges.shape[1]} of {trials} trials" if trials > 1 else ""
    repeats = Note(
        "jitter", " If rows that share a stamp are different signals, separate them with `by=`."
    )
    return Note(
        "jitter",
        "The clock {clock!r} is irregular{where}: its steps range from {low} to {high}. The "
        "stamps are taken as true: filters resample to a uniform grid at the typical rate, and "
        "results are given at the original stamps. If the sampling was even and only the stamps "
        "jitter, pass `time=False` and `fs=`.{repeats}",
        clock=clock.name,
        where=where,
        low=low,
        high=high,
        repeats=repeats if shortest == 0 else "",
    )


def _repeats_note(clock: Clock, size: float) -> Note:
    return Note(
        "packets",
        "The clock {clock!r} repeats each stamp for about {size:.3g} rows, which are taken as a "
        "packet of samples and spread evenly up to the next stamp. If rows that share a stamp are "
        "different signals, separate them with `by=`; to ignore the clock, pass `time=False` and "
        "`fs=`.",
        clock=clock.name,
        size=size,
    )


def _bursts_note(clock: Clock, within: float, rate: float, source: str) -> Note:
    return Note(
        "packets",
        "The clock {clock!r} runs in bursts at {within}, which average out at {source}. They are "
        "taken as packets of samples, and their rows are spread evenly. If the stamps are true, "
        "pass the bursts' rate as `fs=`; to ignore the clock, pass `time=False`.",
        clock=clock.name,
        within=spoken_rate(float(f"{within:.4g}")),
        source=Note("packets", source, rate=spoken_rate(rate)),
    )


def read_frames(clock: Clock, trials: Timeline) -> tuple[Timeline, float]:
    """Find dropped frames from a counter. Also gives the number of frames from row to row."""
    clock = clock._replace(stamps=unrolled(clock.stamps))
    shortest, longest = step_ranges(clock.stamps, trials.starts, trials.stops)
    several = trials.stops - trials.starts > 1
    if not several.any():
        return trials, 1.0
    stride = float(shortest[several].min())
    if stride < 0 and (message := running_backward(clock, trials)):
        if clock.role is Role.FRAME:
            raise ValueError(message)
        if longest.max() >= 0:  # An index that only falls is a recording played backward.
            template = "{fault} The rows are taken as one signal, in the order given."
            trials.notes.add(Note("index", template, fault=message))
    elif stride == 0:
        trials.notes.add(
            Note(
                "index",
                "Several rows share a frame number in {clock!r}, and are taken as consecutive "
                "samples. If they are different signals, separate them with `by=`; if not, pass "
                "`time=False`.",
                clock=clock.name,
            )
        )
    if stride <= 0:
        return trials, 1.0
    positions = {}
    for trial in np.flatnonzero(longest >= 1.5 * shortest).tolist():
        steps = np.diff(clock.stamps[trials.starts[trial] : trials.stops[trial]]) / stride
        positions[trial] = np.concatenate([[0], np.cumsum(np.rint(steps).astype(np.int64))])
    return replace(trials, positions=positions), stride


def unrolled(counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """Undo the rollover of a sensor's 8-, 16- or 32-bit packet counter."""
    falls = np.flatnonzero(counts[1:] < counts[:-1])
    for limit in (2**8, 2**16, 2**32) if len(falls) else ():
        rolls = falls[(counts[falls + 1] - counts[falls]) % limit <= limit // 128]
        if len(rolls) and counts.min() >= 0 and limit * 0.99 < counts.max() < limit:
            return counts + limit * np.searchsorted(rolls, np.arange(len(counts)))
    return counts
