"""How the stamps of one uneven trial are spaced: rounded, with drops, in packets, or jittery."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._time.durations import DAY, HOUR
from zerolag._time.kernel import straight_line

# Stamps this close to a grid, in steps, are on it whatever the reason.
_ON_GRID = 0.02
# After a hole of more steps than this, a clock need not resume in phase with its grid.
_PAUSE = 8
_BLOCK = 2**16  # Long clocks are tested in blocks, to need little memory.


# With fewer repeats than this, the stamps are those of single samples, and some coincide.
_SHARE_OF_REPEATS = 0.2
# A packet is lost if the next is this late, in packets, and its neighbours do not make up for it.
_LATE = 0.6

# A sensor that truly samples in bursts has longer or rarer ones than these: rows, and seconds.
_LARGEST_PACKET = 256
_SLOWEST_PACKET = 2.0


class Spacing(NamedTuple):
    """The typical step of a clock in its own ticks, and how well the stamps fix it."""

    step: float
    uncertainty: float
    positions: NDArray[Any] | None
    """Each row's position in steps, or None if every stamp is one step after the last."""


def fit_spacing(stamps: NDArray[Any], tick: float, expected: float | None) -> Spacing:
    """Fit stamps that never decrease and are not all equal.

    `tick` is their unit in seconds; `expected` is the step that a known rate implies.
    """
    first = stamps[0] if stamps.dtype.kind == "i" else np.float64(stamps[0])
    elapsed = (stamps - first).astype(np.float64, copy=False)
    steps = np.diff(elapsed)
    resolution, quantum = _quantum(stamps, elapsed)
    shortest = steps.min(where=steps > 0, initial=np.inf)

    if shortest < 1.5 * quantum:
        # Steps of 1, 2, 1 units are either a rounded clock or an exact one with frames dropped.
        grid = _fit_counts(elapsed, _counts(steps, quantum, single=2.5), quantum)
        if grid and _looks_rounded(steps / quantum, grid.step / quantum, quantum, tick, expected):
            return grid
        quantum = resolution if resolution < shortest / 2 else 0.0

    single = steps <= shortest * (1 + _ON_GRID) + 1.01 * quantum
    if steps.min() > 0 and np.count_nonzero(single) >= 0.25 * len(steps):
        grid = _fit_counts(elapsed, _counts(steps, steps[single].mean()), quantum)
        if grid:
            return grid

    step = _typical(steps)
    elapsed /= step
    return Spacing(step, 0.0, elapsed)


def rounded_spacing(stamps: NDArray[Any], shortest: float, longest: float) -> Spacing | None:
    """Find quickly what `fit_spacing` would, for steps that differ by one in their last digit."""
    quantum = 10.0 ** round(math.log10(longest - shortest))
    units = round(shortest / quantum)
    error = abs(shortest / quantum - units) + abs(longest / quantum - units - 1)
    if units < 2 or error > 1e-6:
        return None
    return _if_on_line(*straight_line(stamps), len(stamps) - 1, quantum)


def positions_from(counts: NDArray[Any]) -> NDArray[np.int64] | None:
    """Return the positions of rows that are `counts` steps apart, or None if those are all 1."""
    if counts.max() <= 1:
        return None
    positions = np.zeros(len(counts) + 1, np.int64)
    np.minimum(counts, 2**40, out=positions[1:], casting="unsafe")
    return np.cumsum(positions, out=positions)


@lru_cache(maxsize=1024)
def simplest(rate: float, uncertainty: float) -> float:
    """Round a rate to the fewest digits or the roundest period within a relative `uncertainty`."""
    tolerance = max(min(uncertainty, 0.01), 1e-10)
    for unit in (DAY, HOUR, 60, 1) if 0 < rate < 1 else ():
        period = unit * round(1 / rate / unit)
        if abs(period * rate - 1) <= tolerance:
            return 1 / period
    for digits in range(1, 7):
        rounded = float(f"{rate:.{digits}g}")
        if abs(rounded - rate) <= rate * tolerance:
            return rounded
    return float(f"{rate:.13g}")


def _typical(steps: Floats) -> float:
    """Return the usual step, or the mean if steps vary, since bursts mislead the median."""
    usual = np.quantile(steps[steps > 0], 0.9, method="lower", overwrite_input=True)
    alike = (steps >= 0.999 * usual) & (steps <= 1.001 * usual)
    return float(steps[alike if alike.mean() > 0.9 else steps <= 3 * usual].mean())


def _quantum(stamps: NDArray[Any], elapsed: Floats) -> tuple[float, float]:
    """Return the spacing of the stamps' number format, and the unit they were rounded to.

    The second is never less than the first.
    """
    if stamps.dtype.kind == "i":
        resolution, slack = 1.0, 0.25
    else:
        largest = max(abs(stamps[0]), abs(stamps[-1]))
        resolution = float(np.spacing(largest))
        slack = 2 * resolution
        if np.array_equal(stamps.astype(np.float32), stamps):  # Perhaps widened since.
            resolution = float(np.spacing(np.float32(largest)))
    # Only the last half counts: a format such as %g drops decimals as the stamps grow.
    late = elapsed[len(elapsed) // 2 * (len(elapsed) > 64) :]
    late = late - late[0] if late[-1] > late[0] else elapsed
    quantum = 10.0 ** math.ceil(math.log10(late[-1]))
    last = late[-8:].tolist()  # These are only a quick way to say no.
    while quantum > 4 * slack:
        if all(abs(time - quantum * round(time / quantum)) <= slack for time in last):
            blocks = (late[first : first + _BLOCK] for first in range(0, len(late), _BLOCK))
            if all(np.abs(t - quantum * np.rint(t / quantum)).max() <= slack for t in blocks):
                return resolution, max(quantum, resolution)
        quantum /= 10
    return resolution, resolution


def _counts(steps: Floats, unit: float, single: float = 0.0) -> Floats:
    """Round `steps` to whole units. Those of under `single` units count as one."""
    counts = steps / unit
    counts[counts < single] = 1
    return np.rint(counts, out=counts)


def _fit_counts(elapsed: Floats, counts: Floats, quantum: float) -> Spacing | None:
    """Fit the grid on which stamps are `counts` steps apart, if they are on it but for rounding."""
    if (
        len(counts) > _BLOCK
        and _fit_line(elapsed[: _BLOCK + 1], counts[:_BLOCK], 2 * quantum) is None
    ):
        return None  # Jitter shows at once, which spares the memory for the rest.
    line = _fit_line(elapsed, counts, quantum)
    if line is None:
        return None
    pauses = np.flatnonzero(counts > _PAUSE)
    counts[pauses] = np.rint((elapsed[pauses + 1] - elapsed[pauses]) / line.step)
    return line._replace(positions=positions_from(counts))


def _fit_line(elapsed: Floats, counts: Floats, quantum: float) -> Spacing | None:
    """Fit one slope to all the stretches between pauses, each with an offset of its own."""
    starts = np.append(0, np.flatnonzero(counts > _PAUSE) + 1)
    frames = np.zeros(len(elapsed))
    np.minimum(counts, _PAUSE, out=frames[1:])
    frames = _centred(np.cumsum(frames, out=frames), starts)
    span = float(frames.max() - frames.min())
    if not span:
        return None
    elapsed = _centred(elapsed, starts)
    step = float(np.einsum("i,i", frames, elapsed) / np.einsum("i,i", frames, frames))
    frames *= step
    elapsed -= frames
    return _if_on_line(step, float(elapsed.max() - elapsed.min()), span, quantum)


def _if_on_line(step: float, spread: float, span: float, quantum: float) -> Spacing | None:
    """Accept a line over `span` frames, if rounding explains the `spread` of stamps around it."""
    if spread > 1.5 * quantum + _ON_GRID * step:
        return None
    return Spacing(step, spread / (step * span), None)


def _centred(values: Floats, starts: NDArray[np.int64]) -> Floats:
    """Subtract from each of `values` the mean of the stretch that it is in."""
    if len(starts) == 1:
        return values - float(values.sum()) / len(values)
    sizes = np.diff(starts, append=len(values))
    means: Floats = np.repeat(np.add.reduceat(values, starts) / sizes, sizes)
    return np.subtract(values, means, out=means)


def _looks_rounded(
    steps: Floats, mean: float, quantum: float, tick: float, expected: float | None
) -> bool:
    """Say whether rounding explains `steps` that average a fraction of the clock's last digit."""
    if expected and abs(expected / quantum - 1) < 1e-3:
        return False
    if expected and abs(expected / quantum / mean - 1) < 1e-2:
        return True
    odd = np.count_nonzero((np.rint(steps) != round(mean)) & (steps < 2.5))
    repeats = np.diff(np.flatnonzero(steps > 0.5), prepend=-1, append=len(steps))
    stacked = repeats.min() == repeats.max() > 1  # Each stamp equally often: a long-format table.
    plausible = quantum * tick < 1.001e-3 or mean > 1.55
    return bool(plausible and not stacked and odd >= max(3, 0.02 * len(steps)))


class _PacketRate(NamedTuple):
    """One rate for all packets. Times are in the clock's ticks."""

    step: float
    lost: Floats
    """How many rows are missing after each packet."""
    wander: float
    """How far the packets' stamps stray from this pace."""


def repeated_stamps(stamps: NDArray[Any]) -> Integers | None:
    """Return the first row of each packet, if rows commonly share a stamp."""
    moves = stamps[1:] != stamps[:-1]
    if np.count_nonzero(moves) > (1 - _SHARE_OF_REPEATS) * len(moves):
        return None
    return np.append(0, np.flatnonzero(moves) + 1)


def bursts(stamps: NDArray[Any], step: float) -> Integers | None:
    """Return each burst's first row, if bursts come as often as rows `step` apart fill them."""
    firsts = np.append(0, np.flatnonzero(np.diff(stamps) > step) + 1)
    sizes = np.diff(firsts)
    if len(sizes) < 2 or np.median(sizes) < 2:
        return None
    pace = np.median(np.diff(stamps[firsts]) / sizes)
    return firsts if abs(pace / step - 1) < 0.1 else None


def rate_across_bursts(stamps: NDArray[Any], tick: float, step: float) -> float | None:
    """Return the mean rate of rows that arrive in small packets, each in a fraction of its time."""
    firsts = np.append(0, np.flatnonzero(np.diff(stamps) > 4 * step) + 1)
    sizes = np.diff(firsts, append=len(stamps))
    if len(sizes) < 5 or np.median(sizes) < 3 or sizes.max() > _LARGEST_PACKET:
        return None
    intervals = np.diff(stamps[firsts])
    pace = float(np.median(intervals / sizes[:-1]))
    is_packed = pace > 3 * step and np.median(intervals) * tick <= _SLOWEST_PACKET
    return 1 / (pace * tick) if is_packed else None


def spread(stamps: NDArray[Any], firsts: Integers) -> Spacing:
    """Return the grid of rows that are spread evenly through the packets that start at `firsts`."""
    intervals = np.diff(stamps[firsts]).astype(np.float64)
    sizes = np.diff(firsts)
    late = _before_a_loss(intervals, sizes)
    # Packets that were merely late leave the stamps nearer to one rate if none is taken as lost.
    paces = (_packet_rate(intervals, sizes, holes) for holes in (late, np.zeros_like(late)))
    step, lost, wander = min(paces, key=lambda pace: pace.wander)

    counts = np.ones(len(stamps) - 1)
    if wander > 2 * np.median(sizes) * step:  # No one rate fits, so each packet has its own.
        counts[: firsts[-1]] = np.repeat(np.where(lost, 1, intervals / sizes / step), sizes)
        counts[firsts[1:] - 1] += np.where(lost, intervals / step - sizes, 0)
        return Spacing(step, 0.0, np.append(0, np.cumsum(counts, out=counts)))
    counts[firsts[1:] - 1] += lost
    return Spacing(step, wander / (step * len(stamps)), positions_from(counts))


def _before_a_loss(intervals: Floats, sizes: Integers) -> NDArray[np.bool_]:
    """Flag the packets whose successor is later than their rows explain."""
    whole = _whole(sizes)
    period = np.median(intervals[whole])
    size = sizes[whole & (intervals < 3 * period)].mean()
    excess = intervals / period - sizes / size
    excess[0] = intervals[0] / period - max(sizes[0] / size, 1)
    early = np.pad(np.minimum(excess, 0), 1)
    unpaid = excess + np.minimum(early[:-2], early[2:])
    return np.asarray((unpaid > _LATE) & (intervals > 1.5 * period))


def _packet_rate(intervals: Floats, sizes: Integers, holes: NDArray[np.bool_]) -> _PacketRate:
    whole = _whole(sizes)
    step = float(intervals[whole & ~holes].sum() / sizes[whole & ~holes].sum())
    # Packets of one size are lost whole, which tells more than a stamp that jitters.
    unit = sizes[-1] if np.ptp(sizes[whole]) == 0 else 1
    lost = np.where(holes, unit * np.rint((intervals / step - sizes) / unit).clip(min=0), 0)
    lags = np.cumsum((intervals - (sizes + lost) * step)[whole])
    return _PacketRate(step, lost, float(np.ptp(np.append(0, lags))))


def _whole(sizes: Integers) -> NDArray[np.bool_]:
    """Flag the packets that are whole. The first may have been cut short."""
    whole = np.ones(len(sizes), bool)
    whole[0] = sizes[0] >= np.median(sizes)
    return whole
