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
LEAST_SPAN, WIDEST = 0.9, 1.001
"""Shares of a turn: the least step of an angle that wraps or a vector that flips, and its range."""
LOST_VALUES = (0.0, -1.0)

# A step to -99, which stands for "no reading", is this large, and one to -999 ten times so.
_LEAP = 19.0

_BLOCK = 512

JUMPS, LOSSES, GAPS, LEAPS, CODES, FLIPS = 1, 2, 4, 8, 16, 32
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
        own |= FLIPS if own & JUMPS else 0
        if own & (JUMPS | LEAPS) or (step == 1 and own & GAPS):
            allowed = 0
            for channel in range(step):
                low, high, runs = _range_and_runs(pointer(values, channel), line // step, step)
                allowed |= _allowed_by_range(low, high)
                most_runs = larger(most_runs, runs)
            own &= allowed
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
def _range_and_runs(values: Pointer, count: int, step: int) -> tuple[float, float, int]:
    low = math.inf
    high = -math.inf
    runs = 0
    was_present = False
    for i in range(count):
        value = values[i * step]
        low = value if value < low else low
        high = value if value > high else high
        runs += (value == value) & (not was_present)
        was_present = value == value
    return low, high, runs


@routine
def _allowed_by_range(low: float, high: float) -> int:
    """Return the findings that a channel with these extremes can have."""
    allowed = (
        LOSSES | GAPS | CODES | LEAPS * (_may_be_placeholder(low) or _may_be_placeholder(high))
    )
    for turn in TURNS:
        allowed |= JUMPS * (LEAST_SPAN * turn <= high - low <= WIDEST * turn)
        allowed |= FLIPS * (high - low >= LEAST_JUMP * turn and max(high, -low) < 0.51 * turn)
    return allowed


@routine
def _may_be_placeholder(value: float) -> bool:
    """Say whether a value is all nines, the limit of a 16-bit integer, or huge."""
    size = abs(value)
    power = 100.0
    while power < size < 1e7:
        power *= 10
    return size >= 1e7 or power - 1.1 < size < power or 32767 <= size <= 32768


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
