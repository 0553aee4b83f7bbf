"""How rough a path ordinarily is near a step: the yardstick for a jump.

Roughness is the RMS second difference of the samples around the step, about 1/60 s apart. It holds
both noise and acceleration, and means the same at every rate.

`screen` first takes a quick look at every step, and leaves few to be measured. It is most of a
clean path's cost, so its loops run along the steps of a block, where they are vectorised.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from zerolag._arrays import Floats
from zerolag._compile import routine
from zerolag._outliers.kernel.path import (
    AHEAD,
    BACK,
    ORIGIN,
    Path,
    Rules,
    Vector,
    bend,
    dot,
    elapsed,
    length,
    minus,
    move,
    velocity,
)

BENDS = 20
"""Second differences used on each side of a step."""
QUANTUM_SIGHT = 256
"""Over how many lags each side a signal that stands still is searched for its smallest moves."""

# Bends over this share of a jump belong to other jumps, and are left out.
_OTHER_JUMP = 0.6
# The limit is then set at this many times the RMS of the rest, to leave out smaller jumps too.
_SMALLER_JUMP = 2.5

# A signal stands still if, on each side, this many of the nearest steps do not move at all.
_REPEATS = 2
_NEAR = 8

BLOCK = 512
"""Steps screened together, so that their neighbours stay in the cache."""

# The vote of a bend of exactly 0. They win on a constant signal, but not on one that flickers.
_STILL_VOTE = 0.18


class _Bends(NamedTuple):
    seen: int
    calm: int
    power: float
    """The sum of the calm bends' squared lengths."""


@routine
def horizon(trial: Any) -> float:
    """How far from a step, in time, its bends are taken: gaps spread them out."""
    return float(2 * BENDS * trial.lag + trial.pause)


@routine
def measure_bends(path: Path, trial: Any, powers: Floats) -> None:
    """Each sample's squared bend, or NaN where it would reach past an end or too far in time."""
    lag = trial.lag
    count = len(path.times)
    longest = 2 * lag + trial.pause
    for middle in range(min(lag, count)):
        powers[middle] = powers[count - 1 - middle] = np.nan
    for middle in range(lag, count - lag):
        curve = bend(path, middle, lag)
        close = elapsed(path, middle - lag, middle + lag) <= longest
        powers[np.uint64(middle)] = dot(curve, curve) if close else np.nan


@routine
def roughness(
    path: Path, powers: Floats, step: int, jump: Vector, trial: Any, rules: Rules
) -> float:
    """The roughness, in one coordinate, that `jump` must stand out from.

    It is that of the average coordinate or, if more, that along the jump. It is infinite where the
    path is all jumps.
    """
    earlier = _samples(path, step, BACK, trial)
    later = _samples(path, step + 1, AHEAD, trial)
    limit = _OTHER_JUMP**2 * dot(jump, jump)
    before = _bends(powers, earlier, limit)
    after = _bends(powers, later, limit)
    calm = before.calm + after.calm
    if calm == 0 or calm < rules.calm_share * (before.seen + after.seen):
        return math.inf

    if rules.tracked:
        limit = _SMALLER_JUMP**2 * (before.power + after.power) / calm
        before = _bends(powers, earlier, limit)
        after = _bends(powers, later, limit)
        calm = before.calm + after.calm
        power = (before.power + after.power) / calm
    else:  # An impact or a burst is calm on one side only.
        power = max(before.power / max(before.calm, 1), after.power / max(after.calm, 1))

    along = 0.0
    for samples in (earlier, later):
        for middle in range(*samples):
            if powers[middle] <= limit:
                along += dot(bend(path, middle, trial.lag), jump) ** 2
    return math.sqrt(max(power / rules.dimensions, along / (calm * dot(jump, jump))))


@routine
def _samples(path: Path, sample: int, side: int, trial: Any) -> tuple[int, int, int]:
    """The range of the samples on one `side` whose bends count."""
    stride = side * trial.lag
    last = sample + BENDS * stride
    while not (
        0 <= last < len(path.times) and abs(path.times[last] - path.times[sample]) <= horizon(trial)
    ):
        last -= stride
    return sample + stride, last + stride, stride


@routine
def _bends(powers: Floats, samples: tuple[int, int, int], limit: float) -> _Bends:
    """Count the bends of these samples, and sum those whose power is within `limit`."""
    seen = calm = 0
    power = 0.0
    for middle in range(*samples):
        seen += not math.isnan(powers[middle])
        calm += powers[middle] <= limit
        power += powers[middle] if powers[middle] <= limit else 0.0
    return _Bends(seen, calm, power)


@routine
def quantum(path: Path, step: int, trial: Any) -> float:
    """The mean size of the nearest other moves if the signal stands still between them, or 0.

    Most bends of a quantised or held signal are 0, which any move would stand out from.
    """
    steps = len(path.times) - 1
    for side in (BACK, AHEAD):
        repeats = 0
        for other in range(step + side, step + side * (_NEAR + 1), side):
            repeats += not 0 <= other < steps or move(path, other, other + 1) == ORIGIN
        if repeats < _REPEATS:
            return 0.0

    moves = 0
    total = 0.0
    for side in (BACK, AHEAD):
        enough = moves + _NEAR
        other = step + side
        while 0 <= other < steps and moves < enough:
            if abs(path.times[other] - path.times[step]) > QUANTUM_SIGHT * trial.lag:
                break
            if move(path, other, other + 1) != ORIGIN:
                moves += 1
                total += length(move(path, other, other + 1))
            other += side
    # Up to three are the way back and one more excursion, on a signal that is truly constant.
    return total / moves if moves > 3 else 0.0


class Tally(NamedTuple):
    """Holds, for each step of a block, the power under which a bend is calm, and the votes."""

    limits: Floats
    votes: Floats


def new_tally() -> Tally:
    return Tally(np.empty(BLOCK), np.empty(BLOCK))


@routine
def screen(
    path: Path, powers: Floats, start: int, stop: int, trial: Any, rules: Rules, tally: Tally
) -> None:
    """Have the bends around each step vote on whether it is much sharper than they are."""
    _set_limits(path, start, stop, rules.dimensions / rules.threshold**2, tally)
    for order in range(1, BENDS + 1, 2):
        for shift in (-order * trial.lag, order * trial.lag + 1):
            first = max(start, -shift)
            last = min(stop, len(path.times) - shift)
            if first < last:
                _vote(
                    tally.votes[first - start : last - start],
                    tally.limits[first - start :],
                    powers[first + shift :],
                    path.times[first:],
                    path.times[first + shift :],
                    horizon(trial),
                    rules.calm_share / (1 - rules.calm_share),
                )


@routine
def _set_limits(path: Path, start: int, stop: int, share: float, tally: Tally) -> None:
    """A step's sharpness is how far its velocity is from the second nearest of four neighbours'.

    So a jump that takes two steps is sharp, and a step beside a jump is not. In a flicker every
    other step is alike, so it is enough to differ from the two adjacent ones.
    """
    second_last = _velocity_if_any(path, start - 2)
    last = _velocity_if_any(path, start - 1)
    own = _velocity_if_any(path, start)
    following = _velocity_if_any(path, start + 1)
    for step in range(start, stop):
        second_next = _velocity_if_any(path, step + 2)
        before = _apart(own, last)
        after = _apart(own, following)
        second_nearest = _second(before, after, _apart(own, second_last), _apart(own, second_next))
        sharpness = max(second_nearest, min(before, after))
        tally.limits[step - start] = share * sharpness
        tally.votes[step - start] = 0.0
        second_last, last, own, following = last, own, following, second_next


@routine
def _velocity_if_any(path: Path, step: int) -> Vector:
    if 0 <= step < len(path.times) - 1:
        return velocity(path, step)
    return math.inf, math.inf, math.inf


@routine
def _apart(one: Vector, other: Vector) -> float:
    """Return the squared distance between two vectors."""
    difference = minus(one, other)
    return dot(difference, difference)


@routine
def _second(a: float, b: float, c: float, d: float) -> float:
    """Return the second smallest of four numbers, without branching."""
    return min(max(min(a, b), min(c, d)), max(a, b), max(c, d))


@routine
def _vote(
    votes: Floats,
    limits: Floats,
    powers: Floats,
    times: Floats,
    others: Floats,
    sight: float,
    against: float,
) -> None:
    for step in range(len(votes)):
        weight = 1.0 if powers[step] > 0 else _STILL_VOTE
        calmer = weight if powers[step] < limits[step] else 0.0
        rougher = against if powers[step] >= limits[step] else 0.0
        in_sight = abs(others[step] - times[step]) <= sight
        votes[step] += calmer - rougher if in_sight else 0.0
