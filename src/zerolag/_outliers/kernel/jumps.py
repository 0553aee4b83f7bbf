"""Jumps: steps that the velocities around them do not explain."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats
from zerolag._compile import routine
from zerolag._outliers.kernel.path import (
    AHEAD,
    BACK,
    ORIGIN,
    ZERO,
    Path,
    Rules,
    Vector,
    distance,
    dot,
    elapsed,
    length,
    load,
    minus,
    move,
    pack,
    plus,
    ranked,
    scaled,
    store,
    velocity,
)
from zerolag._outliers.kernel.roughness import (
    BLOCK,
    Tally,
    measure_bends,
    new_tally,
    quantum,
    roughness,
    screen,
)

JUMP = np.dtype(
    [
        ("landing", np.int64),  # The first sample after it.
        ("offset", np.float64, 3),  # How far that is from where it was expected.
        ("velocity_before", np.float64, 3),
        ("velocity_after", np.float64, 3),
        ("size", np.float64),
        ("noise", np.float64),  # The roughness around it.
        ("noise_before", np.float64),  # The same, or that of the few steps before it if more.
        ("noise_after", np.float64),
    ]
)

WEAKEST = 0.6
"""One jump of a pair may be this share of the threshold, if the other makes up for it."""

# Steps on each side that say which velocity to expect.
_NEIGHBOURS = 3
# Steps on each side that show whether the signal settles at once, or rings as after an impact.
_FLANK = 5
# Motion is no surer than this share of the distance covered in one lag.
_SPEED_SHARE = 0.05
# The share of a jump that the two adjacent steps must fail to explain. One that takes two steps
# leaves a half; the peak of a brisk but smooth move leaves less.
_ABRUPT = 0.45
# A step of more samples than this crosses a gap.
_GAP = 1.5


class Workspace(NamedTuple):
    """Scratch for `find_jumps` to work in."""

    powers: Floats
    tally: Tally
    velocities: Floats
    deviations: Floats


def new_workspace(rows: int) -> Workspace:
    """Allocate scratch memory for paths of up to this many samples."""
    return Workspace(
        powers=np.empty(rows),
        tally=new_tally(),
        velocities=np.empty((2 * _NEIGHBOURS + 1, 3)),
        deviations=np.empty(2 * _NEIGHBOURS + 1),
    )


@routine
def find_jumps(path: Path, trial: Any, rules: Rules, work: Workspace, jumps: NDArray[Any]) -> int:
    """Write the path's jumps to `jumps`, and count them."""
    measure_bends(path, trial, work.powers)
    steps = len(path.times) - 1
    count = ZERO
    for start in range(0, steps, BLOCK):
        stop = min(start + BLOCK, steps)
        screen(path, work.powers, start, stop, trial, rules, work.tally)
        for step in range(start, stop):
            if work.tally.votes[step - start] > 0 or elapsed(path, step, step + 1) > _GAP:
                count += _measure(path, step, trial, rules, work, jumps[count])
    return int(count)


@routine
def _measure(path: Path, step: int, trial: Any, rules: Rules, work: Workspace, jump: Any) -> bool:
    """Whether `step` is a jump. If so, it is described in `jump`."""
    moved = move(path, step, step + 1)
    if moved == ORIGIN:
        return False
    expected = _expected_velocity(path, step, work)
    duration = path.times[step + 1] - path.times[step]
    offset = minus(moved, scaled(expected, duration))
    size = length(offset)
    abrupt = dot(_abruptness(path, step), offset) * elapsed(path, step, step + 1)
    if abrupt < _ABRUPT * size**2:
        return False
    widening = math.sqrt(max(duration, 1.0))
    tolerated = size / (WEAKEST * rules.threshold * widening)

    noise = max(
        rules.precision * max(length(load(path.places, step)), size),
        _SPEED_SHARE * trial.lag * length(expected),
        quantum(path, step, trial) / 2,
    )
    if noise < tolerated:
        noise = max(noise, roughness(path, work.powers, step, offset, trial, rules))
    if not noise < tolerated:
        return False

    jump.landing = step + 1
    pack(jump.offset, offset)
    pack(jump.velocity_before, _velocity_beside(path, step, BACK, expected, work))
    pack(jump.velocity_after, _velocity_beside(path, step, AHEAD, expected, work))
    jump.size = size
    jump.noise = widening * noise
    jump.noise_before = widening * max(noise, _scatter(path, step, BACK, expected, rules, work))
    jump.noise_after = widening * max(noise, _scatter(path, step, AHEAD, expected, rules, work))
    return True


@routine
def _abruptness(path: Path, step: int) -> Vector:
    """How far a step's velocity is from the mean of the adjacent ones."""
    before = step - 1 if step > 0 else step + 1
    after = step + 1 if step + 2 < len(path.times) else step - 1
    mean = scaled(plus(velocity(path, before), velocity(path, after)), 0.5)
    return minus(velocity(path, step), mean)


@routine
def _expected_velocity(path: Path, step: int, work: Workspace) -> Vector:
    """Interpolate between the neighbouring steps, but for those that are jumps themselves."""
    first = max(step - _NEIGHBOURS, 0)
    count = min(step + _NEIGHBOURS + 1, len(path.times) - 1) - first
    for slot in range(count):
        store(work.velocities, slot, velocity(path, first + slot))
    own = step - first
    typical = _medoid(work.velocities, count, own, work.deviations)
    tolerance = 0.6 * distance(load(work.velocities, own), typical)

    before, since = _mean_velocity(work.velocities[:count], own, BACK, typical, tolerance)
    after, until = _mean_velocity(work.velocities[:count], own, AHEAD, typical, tolerance)
    if since == 0 or until == 0:
        return plus(before, after)
    return plus(before, scaled(minus(after, before), since / (since + until)))


@routine
def _medoid(velocities: Floats, count: int, own: int, totals: Floats) -> Vector:
    """The neighbour's velocity that is nearest to all the rest: a median that ignores the axes."""
    for slot in range(count):
        totals[slot] = 0.0
        for other in range(slot):
            apart = distance(load(velocities, slot), load(velocities, other))
            totals[slot] += apart
            totals[other] += apart
    totals[own] = math.inf
    best = ZERO
    for slot in range(1, count):
        if totals[slot] < totals[best] * (1 - 1e-9):  # Rounding must not settle a tie.
            best = slot
    return load(velocities, best)


@routine
def _mean_velocity(
    velocities: Floats, own: int, side: int, typical: Vector, tolerance: float
) -> tuple[Vector, float]:
    """The mean of one side's typical velocities, and how many steps away it is; 0 if none is."""
    total = ORIGIN
    weights = steps_away = 0.0
    for order in range(1, _NEIGHBOURS + 1):
        slot = own + side * order
        if 0 <= slot < len(velocities) and distance(load(velocities, slot), typical) <= tolerance:
            weight = _NEIGHBOURS + 1.0 - order
            total = plus(total, scaled(load(velocities, slot), weight))
            steps_away += weight * order
            weights += weight
    weights = max(weights, 1.0)
    return scaled(total, 1 / weights), steps_away / weights


@routine
def _velocity_beside(path: Path, step: int, side: int, expected: Vector, work: Workspace) -> Vector:
    """The velocity on one side alone. In a swap, that on the other side is another point's."""
    if not 0 <= step + side * _NEIGHBOURS < len(path.times) - 1:
        return expected
    store(work.velocities, ZERO, expected)
    for order in range(1, _NEIGHBOURS + 1):
        store(work.velocities, order, velocity(path, step + side * order))
    return _medoid(work.velocities, ZERO + _NEIGHBOURS + 1, ZERO, work.deviations)


@routine
def _scatter(
    path: Path, step: int, side: int, expected: Vector, rules: Rules, work: Workspace
) -> float:
    """How far the steps on one side typically are from the expected velocity, in one coordinate."""
    count = ZERO
    for order in range(1, _FLANK + 1):
        other = step + side * order
        if 0 <= other < len(path.times) - 1:
            work.deviations[count] = distance(velocity(path, other), expected)
            count += 1
    if count == 0:
        return 0.0
    # Several of a tracker's faults can come together; only a sensor rings.
    rank = (count - 1) // 3 if rules.tracked else max(count - 2, 0)
    return ranked(work.deviations, count, rank) / math.sqrt(rules.dimensions)
