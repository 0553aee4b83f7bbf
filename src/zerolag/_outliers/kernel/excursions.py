"""Excursions: pairs of jumps, of which the second undoes the first.

Each plausible pair gets a merit. Pairs that overlap or share a jump exclude each other, as the way
back from one ghost and the way out to the next do. Of those, the set with the most merit in all is
masked.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Flags, Floats, Integers
from zerolag._compile import routine
from zerolag._outliers.kernel.jumps import WEAKEST
from zerolag._outliers.kernel.path import (
    AHEAD,
    BACK,
    ORIGIN,
    Path,
    Rules,
    bend,
    distance,
    elapsed,
    length,
    minus,
    move,
    plus,
    scaled,
    unpack,
)

MOST_JUMPS = 12
"""An excursion's way back is among this many jumps after its way out."""

# The share of the two jumps' sizes by which the path may miss its old course; beyond that they are
# steps. A tracked point cannot truly step, so a swap or a brief excursion gets more of the doubt.
_MISS = 0.35
_MISS_TRACKED = 0.5
_BRIEF = 0.3  # of `long`
# Jumps of this many times the threshold may be a swap, however unlike they are. Lesser ones that
# are far apart must cancel, because a path can also regain its course by chance.
_UNMISTAKABLE = 3.5
# A miss within this many times the roughness is none.
_EXACT = 1.5
# With no more of a miss than this share, the point is back, and later jumps are another matter.
_UNDONE = 0.08
# The smaller jump is at least this share of the larger.
_SMALLER_SHARE = 0.3
# This share of the samples must be off course by `_AWAY` of the mean jump.
_AWAY_SHARE = 0.75
_AWAY = 0.3

# A jump of `_CLEAR` times the threshold adds 1 to a merit, or `_INNER` from within the excursion.
_CLEAR = 1.5
_INNER = 0.75
# What a miss, and the logarithm of the duration, take from it.
_MISS_COST = 2.0
_DURATION_COST = 0.3

# At the end of a run one jump is all that can be seen. It must be this much larger, and cut off
# no more than this many samples of a tracked point, or one of another signal.
_STUB_MARGIN = 1.3
_STUB_SAMPLES = 5
_STUB_EVIDENCE = 0.7

RIVAL_PAUSES = 4
"""Rivals are looked for within this many times the longest pause, on each side."""

# And among this many jumps on each side.
_RIVALS = 24


@routine
def rate_excursions(
    path: Path, jumps: NDArray[Any], trial: Any, rules: Rules, merits: Floats
) -> None:
    """Set ``merits[i, k]`` for leaving at jump `i` and returning at `i + k`; 0 if implausible.

    The first and last of `jumps` stand for the ends of the run.
    """
    last = len(jumps) - 1
    for out in range(last):
        for span in range(MOST_JUMPS + 1):
            merits[out, span] = 0.0
        if out > 0:
            _rate_returns(path, jumps[out:last], trial, rules, merits[out])
    for span in range(1, min(MOST_JUMPS + 1, last)):
        merits[0, span] = _stub_merit(path, jumps[: span + 1], trial, rules)
        merits[last - span, span] = _stub_merit(path, jumps[last - span :], trial, rules)


@routine
def _rate_returns(
    path: Path, jumps: NDArray[Any], trial: Any, rules: Rules, merits: Floats
) -> None:
    """Rate each later jump as the way back from the first, up to one that undoes it exactly."""
    out = jumps[0]
    offset = unpack(out.offset)
    for span in range(1, min(MOST_JUMPS + 1, len(jumps))):
        back = jumps[span]
        duration = _duration(path, out.landing, back.landing)
        if duration > trial.longest + 0.5:
            return
        offset = plus(offset, unpack(back.offset))
        lasting = (duration - 1) / trial.long
        sizes = out.size + back.size
        swap = _may_be_swap(out, back, rules)
        # A ghost keeps its offset. After a swap the offset drifts, but the old course is regained.
        miss = length(offset)
        tolerance = _MISS
        if swap or (rules.tracked and lasting < _BRIEF):
            miss = min(miss, _off_course(path, out, back))
            tolerance = _MISS_TRACKED
        if miss > tolerance * sizes:
            continue

        shortfall = max(miss - _EXACT * (out.noise_before + back.noise_after) / 2, 0.0) / sizes
        if (
            (swap or _stands_out(out, back, shortfall, lasting, rules))
            and _stays_away(path, out, back, min(out.size, back.size) if swap else sizes / 2)
            and not _switches_on(path, out.landing, back.landing)
        ):
            merit = _evidence(jumps[: span + 1], rules) - _MISS_COST * shortfall
            merits[span] = _less_duration(merit, duration)
        if shortfall < _UNDONE:
            return


@routine
def _may_be_swap(out: Any, back: Any, rules: Rules) -> bool:
    weaker = min(out.size / out.noise, back.size / back.noise)
    return bool(rules.tracked and weaker > _UNMISTAKABLE * rules.threshold)


@routine
def _stands_out(out: Any, back: Any, shortfall: float, lasting: float, rules: Rules) -> bool:
    """Whether two jumps are alike in size, and their common part passes the threshold."""
    if min(out.size, back.size) < _SMALLER_SHARE * max(out.size, back.size):
        return False
    leaving = out.size / out.noise_before
    returning = back.size / back.noise_after
    # There are many more long pairs than short ones, so chance makes more of them.
    needed = rules.threshold * (1 + 2 * lasting**2)
    return bool(
        min(leaving, returning) > WEAKEST * rules.threshold
        and (1 - shortfall) * (leaving + returning) / 2 > needed
    )


@routine
def _stub_merit(path: Path, jumps: NDArray[Any], trial: Any, rules: Rules) -> float:
    """The merit of a few samples that a jump cuts off at the start or the end of a run."""
    start = jumps[0].landing
    stop = jumps[len(jumps) - 1].landing
    duration = _duration(path, start, stop)
    longest = min(_STUB_SAMPLES if rules.tracked else 1, trial.longest)
    if duration > longest + 0.5 or 2 * (stop - start) >= len(path.times):
        return 0.0
    leading = start == 0
    jump = jumps[len(jumps) - 1] if leading else jumps[0]
    outside = jump.noise_after if leading else jump.noise_before
    inside = jump.noise_before if leading else jump.noise_after
    # If the steps inside are as far from the expected velocity, the point is only accelerating.
    noise = max(outside, inside / 2, _acceleration(path, jump, AHEAD if leading else BACK, rules))
    # Nothing confirms this jump, so a gap in it is held against it a second time.
    noise *= math.sqrt(max(elapsed(path, jump.landing - 1, jump.landing), 1.0))
    if jump.size <= _STUB_MARGIN * rules.threshold * noise:
        return 0.0
    return _less_duration(_STUB_EVIDENCE * _evidence(jumps, rules), duration)


@routine
def _acceleration(path: Path, jump: Any, side: int, rules: Rules) -> float:
    """The median of the three bends on one side of a jump, in one coordinate; 0 near an end."""
    nearest = jump.landing + 1 if side == AHEAD else jump.landing - 2
    if not 0 < nearest + 2 * side < len(path.times) - 1:
        return 0.0
    first = length(bend(path, nearest, AHEAD))
    second = length(bend(path, nearest + side, AHEAD))
    third = length(bend(path, nearest + 2 * side, AHEAD))
    median = max(min(first, second), min(max(first, second), third))
    return median / math.sqrt(rules.dimensions)


@routine
def _duration(path: Path, start: int, stop: int) -> float:
    return float(path.times[stop - 1] - path.times[start] + 1)


@routine
def _off_course(path: Path, out: Any, back: Any) -> float:
    """How far the return lands from where the velocities on both sides would have led."""
    before = out.landing - 1
    mean_velocity = scaled(plus(unpack(out.velocity_before), unpack(back.velocity_after)), 0.5)
    course = scaled(mean_velocity, elapsed(path, before, back.landing))
    return distance(move(path, before, back.landing), course)


@routine
def _stays_away(path: Path, out: Any, back: Any, size: float) -> bool:
    """Whether the samples between the jumps keep off the parabola that would replace them."""
    before = out.landing - 1
    whole = elapsed(path, before, back.landing)
    chord = move(path, before, back.landing)
    bulge = scaled(minus(unpack(out.velocity_before), unpack(back.velocity_after)), whole / 2)
    away = 0
    for sample in range(out.landing, back.landing):
        share = (path.times[sample] - path.times[before]) / whole
        course = plus(scaled(chord, share), scaled(bulge, share * (1 - share)))
        away += distance(move(path, before, sample), course) > _AWAY * size
    return bool(away >= _AWAY_SHARE * (back.landing - out.landing))


@routine
def _switches_on(path: Path, start: int, stop: int) -> bool:
    """Whether a signal moves only between the jumps, as a plate's do during a contact."""
    if stop - start <= 3 or start < 2 or stop + 1 >= len(path.times):
        return False
    idle = move(path, start - 2, start - 1) == ORIGIN and move(path, stop, stop + 1) == ORIGIN
    return idle and move(path, start, stop - 1) != ORIGIN


@routine
def _evidence(jumps: NDArray[Any], rules: Rules) -> float:
    """How many jumps an excursion explains. Weak ones count for less, and so do inner ones."""
    last = len(jumps) - 1
    outer_size = max(jumps[0].size, jumps[last].size)
    total = 0.0
    for index in range(len(jumps)):
        jump = jumps[index]
        weight = min(jump.size / (_CLEAR * rules.threshold * jump.noise), 1.0)
        if 0 < index < last:
            weight *= _INNER * min(jump.size / outer_size, 1.0)
        total += weight
    return total


@routine
def _less_duration(merit: float, duration: float) -> float:
    """Of two ways to explain the same jumps, the shorter wins. Alone, any will do."""
    return max(merit - _DURATION_COST * math.log(duration), 0.01 / duration)


class Schedule(NamedTuple):
    """Each excursion's merit, and scratch to weigh them."""

    merits: Floats
    totals: Floats
    spans: Integers


def new_schedule(jumps: int) -> Schedule:
    """Allocate scratch memory for this many jumps."""
    window = 2 * _RIVALS + MOST_JUMPS + 2
    return Schedule(np.empty((jumps, MOST_JUMPS + 1)), np.empty(window), np.empty(window, np.int64))


@routine
def mask_excursions(
    path: Path, jumps: NDArray[Any], trial: Any, schedule: Schedule, masked: Flags
) -> None:
    """Flag the rows of the excursions that win.

    Each is judged in a window of its own. One choice for the whole run could pass a mistake along
    a chain of any length, and would depend on where a chunk starts.
    """
    for out in range(len(jumps) - 1):
        if not _any_merit(schedule.merits[out]):
            continue
        first = _last_rival(path, jumps, out, BACK, trial)
        last = _last_rival(path, jumps, out, AHEAD, trial)
        span = _chosen_span(schedule, first, last, out)
        for sample in range(jumps[out].landing, jumps[out + span].landing):
            masked[path.rows[sample]] = True


@routine
def _any_merit(merits: Floats) -> bool:
    total = 0.0
    for merit in merits:
        total += merit
    return total > 0


@routine
def _last_rival(path: Path, jumps: NDArray[Any], out: int, side: int, trial: Any) -> int:
    now = path.times[jumps[out].landing]
    rival = out
    while 0 <= rival + side < len(jumps) - 1 and abs(rival - out) < _RIVALS:
        if abs(path.times[jumps[rival + side].landing] - now) > RIVAL_PAUSES * trial.pause:
            break
        rival += side
    return rival


@routine
def _chosen_span(schedule: Schedule, first: int, last: int, out: int) -> int:
    """Schedule the excursions that leave at jumps `first` to `last`: the span of `out`'s, or 0."""
    merits, totals, spans = schedule.merits[first : last + 1], schedule.totals, schedule.spans
    for jump in range(len(merits), len(merits) + MOST_JUMPS + 1):
        totals[jump] = 0.0
    for jump in range(len(merits) - 1, -1, -1):
        totals[jump] = totals[jump + 1]
        spans[jump] = 0
        for span in range(1, MOST_JUMPS + 1):
            total = merits[jump, span] + totals[jump + span + 1]
            if merits[jump, span] > 0 and total > totals[jump] + 1e-9:
                totals[jump] = total
                spans[jump] = span

    jump = 0
    while jump < out - first:
        jump += spans[jump] + 1
    return int(spans[jump]) if jump == out - first else 0
