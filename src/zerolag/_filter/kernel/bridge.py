"""Bridging a short gap with the likeliest path between its two sides.

A small autoregressive model of the steps is fitted to the samples around the gap, and the bridge
is the path that needs the least innovation to join them. On a smooth marker that is close to a
spline; on noise or EMG, where a slope says little, it is close to a straight line.
"""

import math

from zerolag._compile import routine
from zerolag._filter.kernel.tile import ONE, smaller
from zerolag._filter.kernel.vector import Pointer, compile_as_written, pointer

CONTEXT = 16
"""A bridge uses this many samples on each side, or as many as the gap has if that is more."""
ORDER = 3

SAMPLES_PER_ORDER = 6
"""Each order of the model needs this many samples of context."""

# Keeps the model off the unit circle, and so the bridge well conditioned, on noise-free signals.
_RIDGE = 1e-7
# The bridge leaves the range of its context by at most this fraction of that range.
_OVERSHOOT = 0.5


@routine
def bridge(
    samples: Pointer, gap: int, before: int, after: int, per_order: int, work: Pointer
) -> None:
    """Fill the first `gap` of `samples`, given the valid ones `before` and `after` them.

    `work` has room for the model, three copies of the gap with its context, and `ORDER` + 1 of it
    without; each with `CONTEXT` to spare.
    """
    compile_as_written()
    size = before + gap + after
    model = work
    path = pointer(model, CONTEXT)
    forward = pointer(path, size + CONTEXT)
    backward = pointer(forward, size + CONTEXT)
    rows = pointer(backward, size + CONTEXT)

    origin = samples[-1]
    low = high = 0.0
    for i in range(size):
        path[i] = value = samples[i - before] - origin
        low = value if value < low else low
        high = value if value > high else high
    scale = 1 / (high - low + 1e-300)
    for i in range(size - 1):
        forward[i] = backward[i] = (path[i + 1] - path[i]) * scale
    supported = smaller(smaller(before, after) - 1, (before + after) // per_order)
    lags = 1 + smaller(supported, ONE * ORDER)
    _fit(forward, backward, size - 1, lags, model)
    _join(pointer(path, before), gap, model, lags, forward, backward, rows)

    margin = _OVERSHOOT * (high - low)
    low, high = low - margin, high + margin
    for i in range(gap):
        value = path[before + i]
        samples[i] = origin + (low if value < low else high if value > high else value)


@routine
def _fit(forward: Pointer, backward: Pointer, size: int, lags: int, model: Pointer) -> None:
    """Fit the steps by Burg's method, skipping the gap. `model` predicts values, not steps."""
    compile_as_written()
    model[0] = 1.0
    ridge = 1e-300
    for stage in range(1, lags):
        product = energy = 0.0
        for i in range(size - stage):
            f, b = forward[i], backward[i + stage]
            if not math.isnan(f + b):
                product += f * b
                energy += f * f + b * b
        ridge += _RIDGE * energy * (stage == 1)
        reflection = -2 * product / (energy + ridge)
        for i in range(size - stage):
            f, b = forward[i], backward[i + stage]
            forward[i], backward[i + stage] = f + reflection * b, b + reflection * f
        model[stage] = 0.0
        for lag in range(stage // 2 + 1):
            low, high = model[lag], model[stage - lag]
            model[lag], model[stage - lag] = low + reflection * high, high + reflection * low
    model[lags] = 0.0
    for lag in range(lags):
        model[lags - lag] -= model[lags - lag - 1]


@routine
def _join(
    path: Pointer,
    gap: int,
    model: Pointer,
    lags: int,
    response: Pointer,
    innovations: Pointer,
    rows: Pointer,
) -> None:
    """Fill the first `gap` of `path`, so that the model runs on into the `lags` after them."""
    compile_as_written()
    span = gap + lags
    width = span + 1
    for j in range(lags):
        rows[j * width + span] = path[gap + j]

    # Carry on from the left with no innovation, to see by how much that misses the right.
    for i in range(span):
        path[i] = response[lags + i] = innovations[i] = 0.0
    for i in range(lags):
        response[i] = 0.0
    response[lags] = 1.0
    _recur(path, span, model, lags)
    _recur(pointer(response, lags), span, model, lags)

    # Row j holds how each innovation moves sample j on the right, and then that sample's miss.
    # Making the rows orthogonal gives the smallest innovations that leave no miss.
    for j in range(lags):
        row = pointer(rows, j * width)
        for i in range(span):
            row[i] = response[lags + gap + j - i]
        row[span] -= path[gap + j]
        for k in range(j):
            earlier = pointer(rows, k * width)
            _add(row, earlier, -_dot(row, earlier, span) / _dot(earlier, earlier, span), width)
        _add(innovations, row, row[span] / _dot(row, row, span), span)

    for i in range(gap):
        path[i] = innovations[i]
    _recur(path, gap, model, lags)


@routine
def _recur(path: Pointer, count: int, model: Pointer, lags: int) -> None:
    """Replace innovations by the values that they lead to."""
    compile_as_written()
    for i in range(count):
        value = path[i]
        for lag in range(1, lags + 1):
            value -= model[lag] * path[i - lag]
        path[i] = value


@routine
def _dot(left: Pointer, right: Pointer, count: int) -> float:
    compile_as_written()
    total = 0.0
    for i in range(count):
        total += left[i] * right[i]
    return total


@routine
def _add(target: Pointer, source: Pointer, weight: float, count: int) -> None:
    compile_as_written()
    for i in range(count):
        target[i] += weight * source[i]
