"""The one rate estimator: each trial's rate, dropped frames and jitter, from a clock."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._time.calendars import across_midnight, calendar_grid, without_daylight_saving
from zerolag._time.choosing import require_present, running_backward
from zerolag._time.clocks import Clock, Role
from zerolag._time.durations import HOUR, spoken, spoken_rate
from zerolag._time.kernel import step_ranges
from zerolag._time.spacing import (
    Grid,
    bursts,
    fit_grid,
    repeated_stamps,
    rounded_grid,
    simplest,
    spread,
)
from zerolag._time.timeline import Timeline

# Steps that differ by less than this share are even.
_EVEN = 1e-3
# Steps this long may be days or months of the calendar.
_CALENDAR_STEP = 22 * HOUR


class _Fit(NamedTuple):
    """A trial's grid, and the warning if its rows had to be spread through packets."""

    grid: Grid
    packets: str | None = None


def read_times(
    clock: Clock, trials: Timeline, fs: float | None, stated: float | None, notes: dict[str, str]
) -> Timeline:
    """`trials` with the rates and positions that `clock` shows. Warnings are added to `notes`.

    `fs` is the rate that the user gave, and `stated` the one in `attrs`.
    """
    ranges = step_ranges(clock.stamps, trials.starts, trials.stops)
    if rate := _even_rate(clock, ranges):
        trials.rates[0] = rate
        return trials

    uneven = _uneven_trials(ranges, trials)
    if uneven:
        require_present(clock, ~np.isfinite(clock.stamps), trials.row)
        mended = _mended(clock, trials, ranges, notes)
        if mended is not clock:
            clock = mended
            ranges = step_ranges(clock.stamps, trials.starts, trials.stops)
            uneven = _uneven_trials(ranges, trials)
        if (ranges[0] < 0).any():
            raise ValueError(running_backward(clock, trials))

    fits = _fit_trials(clock, trials, uneven, fs, stated)
    rates = _rates(clock, trials, ranges, fits)
    positions = {i: fit.grid.positions for i, fit in fits.items() if fit.grid.positions is not None}
    jittery = [trial for trial, places in positions.items() if places.dtype.kind == "f"]
    if packets := next((fit.packets for fit in fits.values() if fit.packets), None):
        notes["jitter" if jittery else "packets"] = packets
    elif jittery:
        notes["jitter"] = _jitter_note(clock, ranges[:, jittery], len(rates))
    for trial in jittery:
        # If the two roughly agree, the stamps are true and fs only picks the grid.
        if fs is not None and abs(fs / rates[trial] - 1) < 0.25:
            positions[trial] = positions[trial] * (fs / rates[trial])
    return Timeline(trials.starts, trials.stops, rates, trials.order, positions)


def _even_rate(clock: Clock, ranges: NDArray[np.float64]) -> float | None:
    """The rate of a single even trial: the usual case, in plain numbers to cost microseconds."""
    if ranges.size > 2 or clock.tick is None:
        return None
    shortest, longest = ranges.item(0), ranges.item(1)
    if not 0 < shortest <= longest < math.inf:
        return None
    if longest - shortest > _EVEN * shortest:
        is_fast = longest * clock.tick < _CALENDAR_STEP
        grid = rounded_grid(clock.stamps, shortest, longest) if is_fast else None
        return grid and simplest(1 / (grid.step * clock.tick), grid.uncertainty)
    duration = clock.stamps.item(-1) - clock.stamps.item(0)
    step = duration / (len(clock.stamps) - 1)
    return simplest(1 / (step * clock.tick), (longest - shortest) / duration)


def _uneven_trials(ranges: NDArray[np.float64], trials: Timeline) -> list[int]:
    shortest, longest = ranges
    with np.errstate(invalid="ignore"):
        even = (longest - shortest <= _EVEN * shortest) & (shortest > 0)
    return list(np.flatnonzero(~even & (trials.stops - trials.starts > 1)).tolist())


def _mended(
    clock: Clock, trials: Timeline, ranges: NDArray[np.float64], notes: dict[str, str]
) -> Clock:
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
            notes["daylight"] = (
                f"The clock {clock.name!r} jumps by an hour at row {row}, just when local time "
                "changes for daylight saving, so no time is taken to have passed in the jump. To "
                "say so, give it its zone with tz_localize(zone, ambiguous='infer'), or use UTC."
            )
    if not mended:
        return clock
    stamps = clock.stamps.astype(np.result_type(clock.stamps, np.int64))
    for trial, new in mended.items():
        stamps[trials.starts[trial] : trials.stops[trial]] = new
    return clock._replace(stamps=stamps)


def _fit_trials(
    clock: Clock, trials: Timeline, uneven: list[int], fs: float | None, stated: float | None
) -> dict[int, _Fit]:
    fits = {}
    known: dict[bytes, _Fit] = {}  # Trials often share their stamps.
    for trial in uneven:
        own = clock.stamps[trials.starts[trial] : trials.stops[trial]]
        if own[0] == own[-1]:
            raise ValueError(
                f"The clock {clock.name!r} stands still in the {len(own)} rows from row "
                f"{trials.row(trials.starts[trial])}. Choose another with time=, or pass "
                "time=False and fs=."
            )
        key = own.tobytes() if len(uneven) > 1 else b""
        if key not in known:
            known[key] = _fit(clock, own, fs, stated)
        fits[trial] = known[key]
    return fits


def _fit(clock: Clock, stamps: NDArray[Any], fs: float | None, stated: float | None) -> _Fit:
    """The first explanation that fits uneven stamps: the calendar, a grid, packets, or jitter."""
    tick = clock.tick
    is_slow = tick and float(stamps[1] - stamps[0]) * tick > _CALENDAR_STEP
    if tick and is_slow and (grid := calendar_grid(stamps, tick, clock.year)):
        return _Fit(grid)

    grid = fit_grid(stamps, tick or 1.0, 1 / (fs * tick) if fs and tick else None)
    if grid.positions is None:
        return _Fit(grid)
    if grid.positions.dtype.kind == "f" and (firsts := repeated_stamps(stamps)) is not None:
        return _Fit(spread(stamps, firsts), _repeats_note(clock, len(stamps) / len(firsts)))
    known = fs or stated
    if tick and known and grid.step * tick * known < 0.5:
        firsts = bursts(stamps, 1 / (known * tick))
        if firsts is not None:
            note = _bursts_note(clock, 1 / (grid.step * tick), known, is_given=fs is not None)
            return _Fit(spread(stamps, firsts), note)
    return _Fit(grid)


def _rates(
    clock: Clock, trials: Timeline, ranges: NDArray[np.float64], fits: dict[int, _Fit]
) -> NDArray[np.float64]:
    if clock.tick is None:
        return np.full(len(trials.starts), np.nan)
    lasts = clock.stamps[trials.stops - 1].astype(np.result_type(clock.stamps, np.int64))
    with np.errstate(invalid="ignore", divide="ignore"):
        durations = lasts - clock.stamps[trials.starts]
        steps = durations / (trials.stops - trials.starts - 1)
        uncertainties = (ranges[1] - ranges[0]) / durations
    for trial, fit in fits.items():
        steps[trial] = fit.grid.step
        uncertainties[trial] = fit.grid.uncertainty
    return np.array([*map(simplest, (1 / (steps * clock.tick)).tolist(), uncertainties.tolist())])


def _jitter_note(clock: Clock, ranges: NDArray[np.float64], trials: int) -> str:
    shortest, longest = ranges[0].min(), ranges[1].max()
    low, high = (spoken(s * clock.tick) if clock.tick else f"{s:.3g}" for s in (shortest, longest))
    where = f" in {ranges.shape[1]} of {trials} trials" if trials > 1 else ""
    repeats = " If rows that share a stamp are different signals, separate them with by=."
    return (
        f"The clock {clock.name!r} is irregular{where}: its steps range from {low} to {high}. The "
        "stamps are taken as true: filters resample to a uniform grid at the typical rate, and "
        "results are given at the original stamps. If the sampling was even and only the stamps "
        f"jitter, pass time=False and fs=.{repeats if shortest == 0 else ''}"
    )


def _repeats_note(clock: Clock, size: float) -> str:
    return (
        f"The clock {clock.name!r} repeats each stamp for about {size:.3g} rows, which are taken "
        "as a packet of samples and spread evenly up to the next stamp. If rows that share a stamp "
        "are different signals, separate them with by=; to ignore the clock, pass time=False and "
        "fs=."
    )


def _bursts_note(clock: Clock, within: float, known: float, is_given: bool) -> str:
    source = "fs=" if is_given else "attrs['rate']"
    return (
        f"The clock {clock.name!r} runs in bursts at {spoken_rate(float(f'{within:.4g}'))}, which "
        f"average out at the {spoken_rate(known)} of {source}. They are taken as packets of "
        "samples, and their rows are spread evenly. If the stamps are true, pass the bursts' rate "
        "as fs=; to ignore the clock, pass time=False."
    )


def read_frames(clock: Clock, trials: Timeline, notes: dict[str, str]) -> tuple[Timeline, float]:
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
            notes["index"] = f"{message} The rows are taken as one signal, in the order given."
    elif stride == 0:
        notes["index"] = (
            f"Several rows share a frame number in {clock.name!r}, and are taken as consecutive "
            "samples. If they are different signals, separate them with by=; if not, pass "
            "time=False."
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
