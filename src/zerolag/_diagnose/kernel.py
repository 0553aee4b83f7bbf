"""One quick pass over a small table, which clears most of any closer look."""

import math

import numpy as np

from zerolag._arrays import Floats, Integers
from zerolag._compile import kernel, routine
from zerolag._filter.kernel.tile import ONE, larger, smaller
from zerolag._filter.kernel.vector import (
    LANES,
    Pointer,
    Vector,
    all_finite,
    if_less,
    load,
    pointer,
    splat,
)

TURNS = (2 * math.pi, 360.0)
LEAST_JUMP = 0.5
WIDEST = 1.001
"""Shares of a turn: the least step of an angle that wraps or a vector that flips, and its range."""
LOST_VALUES = (0.0, -1.0)

# A step to -99, which stands for "no reading", is this large, and one to -999 ten times so.
_LEAP = 19.0

_BLOCK = 512

JUMPS, LOSSES, GAPS, LEAPS, CODES = 1, 2, 4, 8, 16
"""The bits of a finding."""


@kernel
def screen_steps(samples: Floats, line: int, step: int, found: Integers) -> tuple[int, int]:
    """Find whole numbers, and steps that wrap, leap, go to a value for "lost" or are not finite.

    In each `line` of the flat memory, neighbours in time are `step` apart, and there are at least
    `LANES` steps. Each line's findings go to `found`. The result is all of them together, and the
    most runs that gaps cut a line into.
    """
    everything = 0
    most_runs = 1
    steps = line - step
    for number in range(len(found)):
        values = pointer(samples, number * line)
        own = 0
        for offset in range(0, steps, _BLOCK):
            first = smaller(offset, steps - LANES)
            count = smaller(steps - first, ONE * _BLOCK)
            earlier = pointer(values, first)
            later = pointer(earlier, step)
            if not _is_calm(earlier, later, count):
                own |= _findings(earlier, later, count)
        for channel in range(step):
            own |= CODES * _has_codes(pointer(values, channel), line // step, step)
        if step == 1 and own & (JUMPS | GAPS):
            span, runs = _span_and_runs(values, line)
            own -= own & JUMPS if not _is_a_turn(span) else 0
            most_runs = larger(most_runs, runs)
        elif own & GAPS:
            most_runs = line
        found[number] = own
        everything |= own
    return everything, most_runs


@routine
def _has_codes(values: Pointer, count: int, step: int) -> bool:
    """Say whether a channel holds only whole numbers, and changes at all."""
    changes = False
    for i in range(count):
        value = values[i * step]
        if value - np.floor(value) > 0:
            return False
        changes |= value != values[0]
    return changes


@routine
def _span_and_runs(values: Pointer, count: int) -> tuple[float, int]:
    low = math.inf
    high = -math.inf
    runs = 0
    was_present = False
    for i in range(count):
        value = values[i]
        low = value if value < low else low
        high = value if value > high else high
        runs += (value == value) & (not was_present)
        was_present = value == value
    return high - low, runs


@routine
def _is_a_turn(span: float) -> bool:
    radians, degrees = TURNS
    return span <= WIDEST * radians or LEAST_JUMP * degrees <= span <= WIDEST * degrees


@routine
def _is_calm(earlier: Pointer, later: Pointer, count: int) -> bool:
    """Say whether all steps are small and end on no lost value.

    This takes a third of the work of `_findings`.
    """
    found = splat(0.0)
    for offset in range(0, count, LANES):
        first = smaller(offset, count - LANES)
        value = load(pointer(later, first), 0)
        change = value - load(pointer(earlier, first), 0)
        away = (value - LOST_VALUES[0]) * (value - LOST_VALUES[1])
        limit = if_less(0.0, away * away, (LEAST_JUMP * TURNS[0]) ** 2, 0.0)
        found = if_less(change * change, limit, found, math.inf)
    return bool(all_finite(found))


@routine
def _findings(earlier: Pointer, later: Pointer, count: int) -> int:
    """Return bit flags for the jumps, losses, gaps and leaps from `earlier` to `later`.

    Within the loop, a finding is kept as an infinity in its lane.
    """
    radians, degrees = TURNS
    middle = (WIDEST + LEAST_JUMP) / 2
    leeway = (WIDEST - LEAST_JUMP) / 2
    jumps = losses = broken = leaps = splat(0.0)
    for offset in range(0, count, LANES):
        first = smaller(offset, count - LANES)
        value = load(pointer(later, first), 0)
        size = _magnitude(value - load(pointer(earlier, first), 0))
        extent = _magnitude(value) + size
        turns = size * if_less(extent, 2 * WIDEST * radians, 1 / radians, 1 / degrees)
        jumps = if_less(_magnitude(turns - middle), leeway, math.inf, jumps)
        away = _magnitude((value - LOST_VALUES[0]) * (value - LOST_VALUES[1]))
        losses = if_less(away, size * 1e-100, math.inf, losses)
        broken = if_less(size, math.inf, broken, math.inf)
        least = if_less(_magnitude(value + 99.5), 0.6, _LEAP, 10 * _LEAP)
        leaps = if_less(least, size, math.inf, leaps)
    found = JUMPS * (not all_finite(jumps)) | LOSSES * (not all_finite(losses))
    return found | GAPS * (not all_finite(broken)) | LEAPS * (not all_finite(leaps))


@routine
def _magnitude(value: Vector) -> Vector:
    return if_less(value, 0.0, 0.0 - value, value)
