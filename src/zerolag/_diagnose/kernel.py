"""One quick pass over a small table, which clears most of any closer look."""

import math

from zerolag._arrays import Floats
from zerolag._compile import kernel, routine
from zerolag._filter.kernel.tile import ONE, smaller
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
LEAST_JUMP = 0.85
WIDEST = 1.001
"""Shares of a turn: the step of an angle that wraps, and its range."""
LOST_VALUES = (0.0, -1.0)

_BLOCK = 512


@kernel
def screen_steps(samples: Floats, line: int, step: int) -> tuple[bool, bool, bool]:
    """Whether any step is of about a turn, goes to a value for "lost", or is not finite.

    In each `line` of the flat memory, neighbours in time are `step` apart, and there are at least
    `LANES` steps.
    """
    jumps = losses = broken = False
    steps = line - step
    for start in range(0, len(samples), line):
        for offset in range(0, steps, _BLOCK):
            first = smaller(offset, steps - LANES)
            count = smaller(steps - first, ONE * _BLOCK)
            earlier = pointer(samples, start + first)
            later = pointer(earlier, step)
            if not _is_calm(earlier, later, count):
                jump, loss, gap = _findings(earlier, later, count)
                jumps |= jump
                losses |= loss
                broken |= gap
    return jumps, losses, broken


@routine
def _is_calm(earlier: Pointer, later: Pointer, count: int) -> bool:
    """Whether all steps are small and end on no lost value: a third of the work of `_findings`."""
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
def _findings(earlier: Pointer, later: Pointer, count: int) -> tuple[bool, bool, bool]:
    """A finding is kept as an infinity in its lane."""
    radians, degrees = TURNS
    middle = (WIDEST + LEAST_JUMP) / 2
    leeway = (WIDEST - LEAST_JUMP) / 2
    jumps = losses = broken = splat(0.0)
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
    return not all_finite(jumps), not all_finite(losses), not all_finite(broken)


@routine
def _magnitude(value: Vector) -> Vector:
    return if_less(value, 0.0, 0.0 - value, value)
