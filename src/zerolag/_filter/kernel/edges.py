"""Extending 16 runs past an end, by reflection or by prediction.

`inside` is always the runs from that end inward, and `outside` their extensions from it outward.
"""

from typing import cast

import numpy as np

from zerolag._arrays import Floats
from zerolag._compile import kernel, routine
from zerolag._filter.kernel import burg
from zerolag._filter.kernel.hum import SAMPLES, Hum, add_hum, fit_hum
from zerolag._filter.kernel.overshoot import limit_overshoot
from zerolag._filter.kernel.recipe import EVEN, ODD, Recipe
from zerolag._filter.kernel.tile import ONE, ROW, ZERO, Lanes, copy_lanes, greatest, smaller
from zerolag._filter.kernel.vector import (
    LANES,
    Pointer,
    Vector,
    aligned,
    compile_as_written,
    if_less,
    lane_integers,
    load,
    pointer,
    splat,
    store,
)

HORIZON = 8192
"""The predictor runs for this many samples. Beyond them, the extension is a straight line."""
# The first row of the steps in the workspace. Before it are the fit, then the latest steps.
BODY = cast(int, np.int64(burg.ROWS + burg.ORDER))
HUM_ROWS = len(Hum._fields)
"""The rows that keep each lane's hum, ahead of the predictor's workspace."""
# The extension is never steeper than this many times the steepest step that it was fitted to.
_STEEPEST = 5.0


@routine
def reflect(inside: Lanes, lengths: Pointer, pads: Pointer, edges: int) -> None:
    """Mirror each run about its end, as often as it takes, into the memory beyond that end."""
    compile_as_written()
    sign = -1.0 if edges == ODD else 1.0 if edges == EVEN else 0.0
    for lane in range(LANES):
        pivot = pointer(inside.values, inside.starts[lane])
        distance = 0
        for _ in range(pads[lane]):
            distance += 1
            mirrored = pivot[distance * inside.step] if lengths[lane] > 1 else pivot[0]
            pivot[-distance * inside.step] = pivot[0] + sign * (mirrored - pivot[0])
            if distance == lengths[lane] - 1:
                pivot = pointer(pivot, -distance * inside.step)
                distance = 0


@routine
def predict(
    inside: Lanes,
    lengths: Pointer,
    outside: Lanes,
    pads: Pointer,
    kept: Pointer,
    recipe: Recipe,
    scratch: Pointer,
) -> None:
    """Continue each run as its hum, if it has one, plus a linear prediction of the rest.

    No hum is fitted in a spare lane, for which `kept` is zero.
    """
    compile_as_written()
    band = recipe.band
    work = pointer(scratch, HUM_ROWS * LANES)
    for lane in range(LANES if band.window else 0):
        run = pointer(inside.values, inside.starts[lane])
        count = smaller(lengths[lane], band.window) if pads[lane] and kept[lane] else 0
        for i in range(count):
            work[SAMPLES + i] = run[i * inside.step]
        hum = fit_hum(work, count, True, band)
        add_hum(run, inside.step, ZERO, smaller(lengths[lane], recipe.window), hum, -1.0)
        own = pointer(scratch, HUM_ROWS * lane)
        own[0], own[1], own[2] = hum
    _predict_linearly(inside, lengths, outside, pads, recipe, work)
    for lane in range(LANES if band.window else 0):
        own = pointer(scratch, HUM_ROWS * lane)
        hum = Hum(own[0], own[1], own[2])
        run = pointer(inside.values, inside.starts[lane])
        add_hum(run, inside.step, ZERO, smaller(lengths[lane], recipe.window), hum, 1.0)
        end = pointer(outside.values, outside.starts[lane] - outside.step)
        add_hum(end, -outside.step, -smaller(pads[lane], band.horizon), ZERO, hum, 1.0)


@routine
def _predict_linearly(
    inside: Lanes, lengths: Pointer, outside: Lanes, pads: Pointer, recipe: Recipe, work: Pointer
) -> None:
    """Continue each run with a linear predictor of its steps, fitted to the last `recipe.window`.

    Predicting steps and not values makes offsets irrelevant and carries a ramp on exactly.
    """
    compile_as_written()
    body = Lanes(work, lane_integers(), ROW)
    counts, zeros = lane_integers(), lane_integers()
    for lane in range(LANES):
        body.starts[lane] = BODY * LANES + lane
        counts[lane] = smaller(lengths[lane], recipe.window)
        zeros[lane] = 0
    size = greatest(counts) - 1
    pad = greatest(pads)

    copy_lanes(inside, body, zeros, counts, ZERO, size + 1, ONE)
    level = load(work, BODY)
    steepest = _to_steps(work, size, counts)
    burg.fit(work, BODY, size, counts, recipe.smooth)
    _continue_steps(work, pad)
    for row in range(BODY, BODY + pad):
        level += load(work, row) * steepest
        store(work, row, level)
    copy_lanes(body, outside, zeros, pads, ZERO, pad, ONE)
    limit_overshoot(inside, lengths, outside, pads, recipe, work, pointer(work, BODY * LANES))


@routine
def _to_steps(work: Pointer, size: int, counts: Pointer) -> Vector:
    """Turn samples into steps toward the end, scaled to at most 1, and return the scale.

    They are zero where a lane has run out.
    """
    compile_as_written()
    steepest = splat(1e-300)
    available = load(counts, 0) - 1.0
    for i in range(size + burg.ORDER + 2):
        step = load(work, BODY + i) - load(work, BODY + i + 1)
        step = if_less(float(i), available, step, 0.0)
        store(work, BODY + i, step)
        magnitude = if_less(step, 0.0, 0.0 - step, step)
        steepest = if_less(steepest, magnitude, magnitude, steepest)
    scale = 1.0 / steepest
    for row in range(BODY, BODY + size):
        store(work, row, load(work, row) * scale)
    return steepest


@routine
def _continue_steps(work: Pointer, pad: int) -> None:
    """Replace the steps that were fitted by the `pad` that follow them."""
    compile_as_written()
    for i in range(burg.ORDER):
        store(work, BODY - 1 - i, load(work, BODY + i))
    horizon = BODY + smaller(pad, ONE * HORIZON)
    for row in range(BODY, horizon):
        step = splat(0.0)
        for lag in range(burg.ORDER, 0, -1):
            step -= load(work, lag) * load(work, row - lag)
        # Adding and subtracting keeps a dying prediction from going subnormal.
        store(work, row, (burg.limited(step, _STEEPEST) + 1e-30) - 1e-30)
    if pad > HORIZON:  # On average, so that an oscillation is not left on its steepest slope.
        total = splat(0.0)
        for row in range(horizon - HORIZON // 2, horizon):
            total += load(work, row)
        for row in range(horizon, BODY + pad):
            store(work, row, total / float(HORIZON // 2))


@kernel
def predict_runs(
    runs: Floats, outward: int, extensions: Floats, recipe: Recipe, scratch: Floats
) -> None:
    """Fill (run, distance) `extensions` past the start (`outward` -1) or end of (run, time)."""
    compile_as_written()
    length, pad = runs.shape[1], extensions.shape[1]
    inside = Lanes(pointer(runs, 0 if outward < 0 else length - 1), lane_integers(), -outward)
    outside = Lanes(pointer(extensions, 0), lane_integers(), ONE)
    lengths, pads = lane_integers(), lane_integers()
    for first in range(0, len(runs), LANES):
        for lane in range(LANES):
            run = smaller(first + lane, len(runs) - 1)
            inside.starts[lane] = run * length
            outside.starts[lane] = run * pad
            lengths[lane] = length
            pads[lane] = pad if run == first + lane else 0
        predict(inside, lengths, outside, pads, pads, recipe, aligned(scratch))
