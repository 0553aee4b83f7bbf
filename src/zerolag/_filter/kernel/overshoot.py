"""Limiting a prediction that would drag an oscillating signal out of its range.

The predictor sees only steps, so a glitch at the very end can send it far away. A fast filter
hardly notices, but a slow one weighs the extension as much as the data. The more harm it would do,
the more the prediction gives way to the data's trend line, which is also what an ever slower
low-pass tends to. The change is continuous in the data, so round-off cannot tip it.
"""

import math

from zerolag._compile import routine
from zerolag._filter.kernel.recipe import Recipe
from zerolag._filter.kernel.tile import ZERO, Lanes, greatest, larger, least, smaller
from zerolag._filter.kernel.vector import (
    LANES,
    Pointer,
    Vector,
    compile_as_written,
    if_less,
    load,
    pointer,
    splat,
    store,
)

# Harm is judged for two passes of a two-pole Butterworth low-pass. Its response decays, and turns,
# by this many radians in a cycle of the cutoff; and is followed for this many cycles.
_DECAY = 2 * math.pi / (math.sqrt(2) - 1) ** 0.25 / math.sqrt(2)
_CYCLES = 1.25
# Distrust grows from none to all between two parts of the signal's range, for how far outside it
# the filtered end lies. It starts later for a fast filter, which rests on a short prediction.
_OVERSHOOT = 0.05, 0.15
_FAST_OVERSHOOT = 0.09, 0.19
_FAST_CYCLE = 40
# A wild extension can also do harm away from the end. So for a slow filter, distrust grows too
# with how far outside the range the extension lies, on a weighted average.
_STRAYING = 0.6, 1.1
# Distrust counts in full only if the signal both rises and falls by the second of these parts. One
# that does so by less than the first is on its way somewhere, and may rightly go on.
_SWING = 0.2, 0.4
# For a fast filter, the signal must also go up and down its range so often in a cycle of the
# cutoff. A slower movement is what the filter is there to keep, a burst at the very end included.
_PACE = 0.2, 0.4
# Rows of the workspace.
_SAMPLE, _FILTERED, _LOWEST, _HIGHEST, _DISTRUST, _SWUNG, _TRIPS, _LEVEL, _SLOPE = range(9)


@routine
def limit_overshoot(
    inside: Lanes,
    lengths: Pointer,
    outside: Lanes,
    pads: Pointer,
    recipe: Recipe,
    work: Pointer,
    predicted: Pointer,
) -> None:
    """Mend the extensions `outside` where they need it. The tile `predicted` has a copy of them."""
    compile_as_written()
    pad = greatest(pads)
    span = smaller(int(_CYCLES * recipe.cycle), recipe.pad) * (greatest(lengths) >= recipe.brief)

    # The range of the nearest samples clears most lanes. The rest are judged on more of their run.
    _filter_ends(inside, lengths, predicted, pad, span, recipe.cycle, work)
    _judge(predicted, pad, span, recipe.cycle, work)
    flagged = 0
    for lane in range(LANES):
        own = pointer(work, lane)
        own[_SWUNG * LANES] = own[_TRIPS * LANES] = 0.0
        is_flagged = own[_DISTRUST * LANES] > 0 or lengths[lane] < recipe.brief
        if is_flagged and pads[lane]:
            count = smaller(lengths[lane], larger(recipe.window, recipe.pad))
            _measure_run(pointer(inside.values, inside.starts[lane]), inside.step, count, own)
            flagged += 1
    if not flagged:
        return
    _judge(predicted, pad, span, recipe.cycle, work)
    distrust = load(work, _DISTRUST) * _between(load(work, _SWUNG), _SWING)
    if recipe.cycle <= _FAST_CYCLE:
        distrust *= _between(load(work, _TRIPS) * recipe.cycle, _PACE)
    store(work, _DISTRUST, distrust)

    for lane in range(LANES):
        own = pointer(work, lane)
        trust = 0.0 if lengths[lane] < recipe.brief else 1 - own[_DISTRUST * LANES]
        extension = pointer(outside.values, outside.starts[lane])
        for i in range(pads[lane] if trust < 1 else 0):
            trend = own[_LEVEL * LANES] + (i + 1) * own[_SLOPE * LANES]
            extension[i * outside.step] = trend + trust * (extension[i * outside.step] - trend)


@routine
def _filter_ends(
    inside: Lanes,
    lengths: Pointer,
    predicted: Pointer,
    pad: int,
    span: int,
    cycle: float,
    work: Pointer,
) -> None:
    """Low-pass each end sample, and find the range of the `span` samples that it took."""
    compile_as_written()
    decay = _DECAY / cycle
    real = math.exp(-decay) * math.cos(decay)
    imaginary = math.exp(-decay) * math.sin(decay)
    weight = quadrature = decay / 2
    end = lowest = highest = _samples_at(inside, lengths, ZERO, work)
    shift = splat(0.0)
    # As far as all lanes go side by side, one load fetches them.
    together = least(lengths) if _are_side_by_side(inside) else ZERO
    for distance in range(1, span + 1):
        weight, quadrature = (
            real * weight + imaginary * quadrature,
            real * quadrature - imaginary * weight,
        )
        extension = _extensions_at(predicted, pad, distance)
        if distance < together:
            sample = load(pointer(inside.values, inside.starts[0] + distance * inside.step), 0)
        else:
            sample = _samples_at(inside, lengths, distance, work)
        lowest = if_less(sample, lowest, sample, lowest)
        highest = if_less(highest, sample, sample, highest)
        # What lies past the far end is unknown, and is taken to be as wild as this extension.
        sample = if_less(float(distance), load(lengths, 0), sample, extension)
        shift += weight * ((sample - end) + (extension - end))
    store(work, _FILTERED, end + shift)
    store(work, _LOWEST, lowest)
    store(work, _HIGHEST, highest)


@routine
def _are_side_by_side(lanes: Lanes) -> bool:
    adjacent = True
    for lane in range(LANES):
        adjacent &= lanes.starts[lane] == lanes.starts[0] + lane
    return adjacent


@routine
def _samples_at(inside: Lanes, lengths: Pointer, distance: int, work: Pointer) -> Vector:
    """Return each run's sample `distance` from the end, or its farthest."""
    for lane in range(LANES):
        place = inside.starts[lane] + smaller(distance, lengths[lane] - 1) * inside.step
        work[_SAMPLE * LANES + lane] = inside.values[place]
    return load(work, _SAMPLE)


@routine
def _extensions_at(predicted: Pointer, pad: int, distance: int) -> Vector:
    """Return the extensions at `distance`. They go straight on past `pad`."""
    if distance <= pad:
        return load(predicted, distance - 1)
    last = load(predicted, pad - 1)
    return last + float(distance - pad) * (last - load(predicted, pad - 2))


@routine
def _judge(predicted: Pointer, pad: int, span: int, cycle: float, work: Pointer) -> None:
    """Score how far to distrust each prediction, from 0 to 1. A wider range only lowers it."""
    compile_as_written()
    lowest, highest = load(work, _LOWEST), load(work, _HIGHEST)
    extent = highest - lowest + 1e-300
    overshoot = _outside(load(work, _FILTERED), lowest, highest) / extent
    if cycle <= _FAST_CYCLE:
        store(work, _DISTRUST, _between(overshoot, _FAST_OVERSHOOT))
        return
    weight = _DECAY / cycle
    fading = math.exp(-weight)
    straying = splat(0.0)
    for distance in range(1, span + 1):
        weight *= fading
        straying += weight * _outside(_extensions_at(predicted, pad, distance), lowest, highest)
    by_straying = _between(straying / extent, _STRAYING)
    by_overshoot = _between(overshoot, _OVERSHOOT)
    store(work, _DISTRUST, if_less(by_straying, by_overshoot, by_overshoot, by_straying))


@routine
def _outside(value: Vector, lowest: Vector, highest: Vector) -> Vector:
    return if_less(value, lowest, lowest - value, if_less(highest, value, value - highest, 0.0))


@routine
def _between(value: Vector, limits: tuple[float, float]) -> Vector:
    """Return 0 up to the first limit, rising to 1 at the second."""
    share = (value - limits[0]) / (limits[1] - limits[0])
    return if_less(share, 0.0, 0.0, if_less(share, 1.0, share, 1.0))


@routine
def _measure_run(run: Pointer, step: int, count: int, own: Pointer) -> None:
    """Put the range, swing, pace and trend line of `count` samples in a lane of the workspace."""
    compile_as_written()
    lowest = highest = rise = fall = travel = last = total = moment = 0.0
    middle = (count - 1) / 2
    for i in range(count):
        x = run[i * step] - run[0]
        lowest = x if x < lowest else lowest
        highest = x if x > highest else highest
        rise = x - lowest if x - lowest > rise else rise
        fall = highest - x if highest - x > fall else fall
        travel += abs(x - last)
        last = x
        total += x
        moment += (middle - i) * x
    own[_LOWEST * LANES] = run[0] + lowest
    own[_HIGHEST * LANES] = run[0] + highest
    extent = highest - lowest + 1e-300
    own[_SWUNG * LANES] = _within(rise, 0.0, fall) / extent
    own[_TRIPS * LANES] = travel / (2 * extent * count)

    # The least-squares line, tilted back if it would leave the range within the run.
    mean = total / count
    room = _within(mean - lowest, 0.0, highest - mean)
    tilt = _within(6 * moment / (count * (count + 1.0)), -room, room)
    own[_LEVEL * LANES] = run[0] + (mean + tilt)
    own[_SLOPE * LANES] = tilt / middle if count > 1 else 0.0


@routine
def _within(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
