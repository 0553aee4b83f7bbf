"""Values between even samples, from the polynomial through the nearest of them."""

import math

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._compile import kernel, routine

SIDE = 8
"""The samples that are used on each side. They keep a tone at a fifth of the rate to 0.01%."""
SCRATCH = (2, 2 * SIDE)
# Near the end of a run there are fewer on one side, and a lopsided polynomial amplifies noise.
_LOPSIDED, _BEYOND = 6, 3


@kernel
def interpolate(
    samples: Floats,
    places: Floats,
    starts: Integers,
    stops: Integers,
    reach: float,
    scratch: Floats,
    result: NDArray[np.floating],
) -> None:
    """Fill (place, channel) `result` from (time, channel) `samples`.

    Each place uses only its own rows from `starts` to `stops`, and none beyond a missing sample.
    One that lies more than `reach` outside those is missing. `scratch` has the shape `SCRATCH`.
    """
    weights, own_weights = scratch[0], scratch[1]
    weighed = math.nan
    for row in range(len(places)):
        place, start, stop = places[row], starts[row], stops[row]
        left = math.floor(place)
        first = left + 1 - SIDE
        is_inside = start <= first and first + 2 * SIDE <= stop
        is_on_sample = place == left and start <= left < stop
        if is_inside and not is_on_sample and place - first != weighed:
            weighed = place - first
            _weigh(weighed, 2 * SIDE, weights)
        for channel in range(samples.shape[1]):
            value = math.nan
            if is_on_sample:
                value = samples[left, channel]
            elif is_inside:
                value = _weighted(samples, first, 2 * SIDE, channel, weights)
            if value != value:
                value = _near_end(samples, place, start, stop, channel, reach, own_weights)
            result[row, channel] = value


@routine
def _near_end(
    samples: Floats,
    place: float,
    start: int,
    stop: int,
    channel: int,
    reach: float,
    weights: Floats,
) -> float:
    left = math.floor(place)
    known = min(max(left, start), stop - 1)
    if math.isnan(samples[known, channel]):
        known = min(max(left + 1, start), stop - 1)
    if math.isnan(samples[known, channel]) or abs(place - known) > reach:
        return math.nan
    low, high = known, known + 1
    while low > max(start, known - SIDE) and not math.isnan(samples[low - 1, channel]):
        low -= 1
    while high < min(stop, known + SIDE + 1) and not math.isnan(samples[high, channel]):
        high += 1
    side = min(left + 1 - low, high - 1 - left, SIDE)
    count = min(max(2 * side, _LOPSIDED) if side > 0 else _BEYOND, high - low)
    first = min(max(left + 1 - count // 2, low), high - count)
    _weigh(place - first, count, weights)
    return _weighted(samples, first, count, channel, weights)


@routine
def _weigh(place: float, count: int, weights: Floats) -> None:
    """Find Lagrange's weights for samples at 0, 1 and so on, from products taken both ways."""
    product = 1.0
    for i in range(count):
        weights[i] = product
        product *= (place - i) / (i + 1)
    product = 1.0
    for i in range(count - 1, -1, -1):
        weights[i] *= product
        product *= (i - place) / (count - i)


@routine
def _weighted(samples: Floats, first: int, count: int, channel: int, weights: Floats) -> float:
    """Sum differences from one of the samples, so that a constant comes out exactly."""
    level = samples[first + count // 2, channel]
    total = 0.0
    for i in range(count):
        total += weights[i] * (samples[first + i, channel] - level)
    return float(level + total)
