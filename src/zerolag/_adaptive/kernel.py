"""The adaptive filter's compiled code: fitting a curve, and retuning its penalties.

`fit_curve` minimises the curve's weighted misfit plus the penalised squares of its differences.

The banded normal equations would lose every digit at a cutoff of a hundredth of the rate. So the
unknown is the curve's table of backward differences, each of which keeps its own scale. A pass
backward carries the cost of all later samples, a quadratic in one row of that table, and finds the
best highest difference as a linear feedback of the row before. A pass forward applies it.

`retune` then sets each penalty to the inverse of its difference's local variance.

The noise has unit variance, and frequencies are in radians per sample. Row `time` holds what is
known of the highest difference that ends there, so the first `ORDER` rows are unused.
"""

import math
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types

from zerolag._arrays import Floats, Integers
from zerolag._compile import kernel, routine
from zerolag._filter.kernel.bridge import CONTEXT, SAMPLES_PER_ORDER, bridge
from zerolag._filter.kernel.tile import ONE, larger, smaller
from zerolag._filter.kernel.vector import (
    DOUBLE,
    LANES,
    Pointer,
    Vector,
    if_less,
    intrinsic,
    load,
    pointer,
    prefetch,
    splat,
    store,
)

ORDER = 6
"""The highest difference."""
TERMS = ORDER + 1
"""Values in a row of the table: the curve, and each of its differences."""

_COST_ROWS = ORDER * TERMS
_ROWS_AHEAD = 8
_CACHE_LINE = 8  # values

# The smoother removes most of the highest difference: the share of its variance that is left is
# the smoother's degrees of freedom per sample, which are this many times its frequency.
_FREEDOM = 1 / (2 * ORDER * math.sin(math.pi / (2 * ORDER)))

# The rest were chosen by trial; docs/adaptive.md says on what.
# The time constants of local means, in cycles: the first of the local frequency, the others of
# the starting one.
_NEAR, _AROUND, _END = 0.055, 1.0, 2.0
# The strength of the penalties on the highest difference, on acceleration, on jerk and at the ends.
_HIGHEST, _ACCELERATION, _JERK, _AT_ENDS = 1.5, 0.8, 0.4, 2.0
# The frequency stays above this share of the starting one.
_LOWEST = 0.3

# Beyond this frequency nothing is removed. The least penalty keeps a gap from dividing by zero.
_FASTEST = 4.0
LEAST_PENALTY = 1e-9
_ROOT_STEPS = 4
_END_REACH = 5 * _END * 2 * math.pi  # Five time constants, in radians.
SUMS = 4
_FREEDOMS, _HIGHESTS, _ACCELERATIONS, _JERKS = range(SUMS)


@kernel
def fit_curve(samples: Floats, penalties: Floats, table: Floats) -> None:
    """Fill `table`, by (time, order, lane), with the best curve and its backward differences.

    `penalties` is shaped likewise. Its order 0 is the samples' weight, its order 1 is ignored, and
    it must be zero for differences that reach before the first row.
    """
    quadratic = _new_cost()
    linear = pointer(quadratic, ORDER * ORDER * LANES)
    _clear(quadratic, 0, _COST_ROWS)
    for time in range(len(samples) - 1, -1, -1):
        penalty = pointer(penalties, time * TERMS * LANES)
        _fetch_ahead(penalty)
        _add_row(quadratic, linear, load(samples, time), penalty)
        _step_back(quadratic, linear)
        feedback = pointer(table, time * TERMS * LANES)
        _fetch_ahead(feedback)
        _choose_highest(quadratic, linear, load(penalty, ORDER), feedback)
        # Differences that reach before the first row are free. What rounding leaves of them would
        # swamp the lower ones, so they are cleared, here and on the way forward.
        if time < ORDER:
            _clear(quadratic, time * ORDER, ORDER * ORDER)
            _clear(linear, time, ORDER)

    latest = linear
    for time in range(len(samples)):
        _clear(latest, time, ORDER)
        _advance(latest, pointer(table, time * TERMS * LANES))


@intrinsic
def _new_cost(_: Any) -> Any:
    """Room on the stack, where the compiler knows that it may keep the rows in registers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        with builder.goto_entry_block():
            rows = builder.alloca(ir.ArrayType(ir.VectorType(DOUBLE, LANES), _COST_ROWS))
        return builder.bitcast(rows, DOUBLE.as_pointer())

    return types.CPointer(types.float64)(), emit


@routine
def _add_row(quadratic: Pointer, linear: Pointer, sample: Vector, penalty: Pointer) -> None:
    """The cost is d'Qd - 2l'd for differences d. Only the lower triangle of Q is kept."""
    weight = load(penalty, 0)
    _add(quadratic, 0, weight)
    _add(linear, 0, weight * sample)
    for order in range(2, ORDER):
        _add(quadratic, order * ORDER + order, load(penalty, order))


@routine
def _step_back(quadratic: Pointer, linear: Pointer) -> None:
    """Substitute for each difference its earlier value plus the next higher difference."""
    for i in range(1, ORDER):
        _add(linear, i, load(linear, i - 1))
        row = pointer(quadratic, i * ORDER * LANES)
        mixed = load(row, i - 1)
        for j in range(ORDER):  # Of fixed length, so that it is unrolled.
            if j < i:
                _add(row, j, load(row, j - ORDER))
            elif j == i:
                _add(row, i, mixed + load(row, i - 1))
            else:
                _add(quadratic, j * ORDER + i, load(quadratic, j * ORDER + i - 1))


@routine
def _choose_highest(
    quadratic: Pointer, linear: Pointer, penalty: Vector, feedback: Pointer
) -> None:
    """Minimise over the highest difference, and note how its best value follows from the rest."""
    last = pointer(quadratic, (ORDER - 1) * ORDER * LANES)
    inverse = 1.0 / (penalty + load(last, ORDER - 1))
    pull = load(linear, ORDER - 1)
    store(feedback, ORDER, pull * inverse)
    for i in range(ORDER - 1):
        gain = load(last, i) * inverse
        store(feedback, i, gain)
        store(linear, i, load(linear, i) - gain * pull)
        for j in range(ORDER - 1):
            if j <= i:
                place = i * ORDER + j
                store(quadratic, place, load(quadratic, place) - gain * load(last, j))
    store(feedback, ORDER - 1, load(last, ORDER - 1) * inverse)

    kept = penalty * inverse  # As a product, since the subtraction would cancel.
    store(linear, ORDER - 1, pull * kept)
    for j in range(ORDER):
        store(last, j, load(last, j) * kept)


@routine
def _advance(latest: Pointer, row: Pointer) -> None:
    """Replace the feedback in `row` by the differences that it leads to from `latest`."""
    difference = load(row, ORDER)
    for order in range(ORDER - 1, -1, -1):
        difference -= load(row, order) * load(latest, order)
    store(row, ORDER, difference)
    for order in range(ORDER - 1, -1, -1):
        difference += load(latest, order)
        store(latest, order, difference)
        store(row, order, difference)


@routine
def _add(values: Pointer, row: int, term: Vector) -> None:
    store(values, row, load(values, row) + term)


@routine
def _fetch_ahead(row: Pointer) -> None:
    """A long tile outgrows the cache, and the processor does not foresee a walk backward."""
    for place in range(0, TERMS * LANES, _CACHE_LINE):
        prefetch(row, place - _ROWS_AHEAD * TERMS * LANES)


@routine
def _clear(values: Pointer, start: int, stop: int) -> None:
    for row in range(start, stop):
        store(values, row, splat(0.0))


class Tuning(NamedTuple):
    """What is carried from one round to the next, and room to work in. The last axis is lanes."""

    lengths: Floats
    start: Floats
    """The frequency of the first round."""
    frequencies: Floats
    variances: Floats
    decays: Floats
    sums: Floats
    """The terms of the local means, by (time, `SUMS`, lane)."""


@kernel
def retune(table: Floats, penalties: Floats, tuning: Tuning) -> None:
    """Replace the `penalties` that gave `table` by better ones."""
    rows = len(table)
    differences = pointer(table, 0)
    targets = pointer(penalties, 0)
    _gather_squares(differences, tuning, rows)
    _sum_locally(pointer(tuning.sums, 0), SUMS, pointer(tuning.decays, 0), rows)
    _penalise_lower_orders(targets, tuning, rows)
    _gather_frequencies(tuning, rows)
    _sum_locally(pointer(tuning.sums, 0), 2, pointer(tuning.decays, 0), rows)
    _penalise_highest_order(targets, tuning, rows)
    for order in range(2, ORDER):
        _penalise_ends(differences, targets, order, tuning, rows)


@routine
def _gather_squares(table: Pointer, tuning: Tuning, rows: int) -> None:
    """The terms of the local variances, all centred on the same instant."""
    lengths = load(tuning.lengths, 0)
    lowest = _LOWEST * load(tuning.start, 0)
    least_acceleration = _power(lowest, 4)
    least_jerk = _power(lowest, 6)
    least_highest = _power(lowest, 2 * ORDER)
    for time in range(ORDER, rows):
        frequency = load(tuning.frequencies, time)
        store(tuning.decays, time, if_less(float(time), lengths, _decay(frequency, _NEAR), 0.0))
        freedom = _FREEDOM * frequency
        highest = _square(table, time, ORDER)
        acceleration = _square(table, time - 2, 2)
        jerk = 0.5 * (_square(table, time - 2, 3) + _square(table, time - 1, 3))
        sums = pointer(tuning.sums, time * SUMS * LANES)
        store(sums, _FREEDOMS, freedom)
        store(sums, _HIGHESTS, highest + freedom * least_highest)
        store(sums, _ACCELERATIONS, acceleration + freedom * least_acceleration)
        store(sums, _JERKS, jerk + freedom * least_jerk)


@routine
def _sum_locally(sums: Pointer, count: int, decays: Pointer, rows: int) -> None:
    """Add to each row's first `count` terms those of all others, decayed over the rows between."""
    for time in range(ORDER + 1, rows):
        link = load(decays, time - 1) * load(decays, time)
        for place in range(time * SUMS, time * SUMS + count):
            store(sums, place, load(sums, place) + link * load(sums, place - SUMS))
    for time in range(rows - 2, ORDER - 1, -1):
        link = load(decays, time) * load(decays, time + 1)
        own = 1.0 - link * link  # The rest comes back with the next row's sum.
        for place in range(time * SUMS, time * SUMS + count):
            store(sums, place, own * load(sums, place) + link * load(sums, place + SUMS))


@routine
def _penalise_lower_orders(penalties: Pointer, tuning: Tuning, rows: int) -> None:
    """Hold down acceleration and jerk where they are small, which stops ringing beside a peak."""
    lengths = load(tuning.lengths, 0)
    earlier_jerk = splat(0.0)
    for time in range(ORDER, rows):
        sums = pointer(tuning.sums, time * SUMS * LANES)
        freedom = if_less(float(time), lengths, load(sums, _FREEDOMS), 0.0)
        acceleration = _ACCELERATION * freedom / load(sums, _ACCELERATIONS)
        jerk = 0.5 * _JERK * freedom / load(sums, _JERKS)  # Two differences share this instant.
        store(penalties, (time - 2) * TERMS + 2, acceleration)
        store(penalties, (time - 2) * TERMS + 3, earlier_jerk + jerk)
        earlier_jerk = jerk
    store(penalties, (rows - 2) * TERMS + 3, earlier_jerk)


@routine
def _gather_frequencies(tuning: Tuning, rows: int) -> None:
    """Find the frequency that the highest difference calls for, and the terms of its wider mean."""
    lengths = load(tuning.lengths, 0)
    decay = _decay(load(tuning.start, 0), _AROUND)
    for time in range(ORDER, rows):
        sums = pointer(tuning.sums, time * SUMS * LANES)
        variance = load(sums, _HIGHESTS) / (_HIGHEST * load(sums, _FREEDOMS))
        frequency = _towards_root(load(tuning.frequencies, time), variance, _ROOT_STEPS)
        store(tuning.variances, time, variance)
        store(tuning.frequencies, time, frequency)
        store(tuning.decays, time, if_less(float(time), lengths, decay, 0.0))
        store(sums, 0, splat(1.0))
        store(sums, 1, frequency)


@routine
def _penalise_highest_order(penalties: Pointer, tuning: Tuning, rows: int) -> None:
    """The curve understates a peak, so the frequency is raised further where it stands out."""
    for time in range(ORDER, rows):
        sums = pointer(tuning.sums, time * SUMS * LANES)
        frequency = load(tuning.frequencies, time)
        prominence = frequency * load(sums, 0) / load(sums, 1)
        boost = _power(if_less(prominence, 1.0, 1.0, prominence), 4)
        variance = boost * load(tuning.variances, time)
        store(tuning.frequencies, time, _towards_root(frequency, variance, 2))
        store(penalties, time * TERMS + ORDER, 1.0 / variance + LEAST_PENALTY)


@routine
def _penalise_ends(
    table: Pointer, penalties: Pointer, order: int, tuning: Tuning, rows: int
) -> None:
    """Expect the first and last difference to be like those nearby, or the ends would flail."""
    lengths = load(tuning.lengths, 0)
    start = load(tuning.start, 0)
    decay = _power(_decay(start, _END), 2)
    least = _power(_LOWEST * start, 2 * order + 1)
    reach = _END_REACH / start
    head, tail = _near_the_ends(tuning, order, rows)

    count = squares = splat(0.0)
    for time in range(head - 1, order - 1, -1):
        near = if_less(float(time), lengths, if_less(float(time - order), reach, 1.0, 0.0), 0.0)
        count = decay * count + near
        squares = decay * squares + near * (_square(table, time, order) + least)
    store(penalties, order * TERMS + order, _AT_ENDS * count / squares)

    count = squares = splat(0.0)
    for time in range(tail, rows):
        near = if_less(float(time), lengths, if_less(lengths - (time + 1.0), reach, 1.0, 0.0), 0.0)
        kept = if_less(float(time), lengths, decay, 1.0)
        count = kept * count + near
        squares = kept * squares + near * (_square(table, time, order) + least)
    store(tuning.variances, 0, _AT_ENDS * count / squares)  # A spare row, to read the lanes from.
    for lane in range(LANES):
        last = int(tuning.lengths[lane]) - 1
        penalties[(last * TERMS + order) * LANES + lane] = tuning.variances[0, lane]


@routine
def _near_the_ends(tuning: Tuning, order: int, rows: int) -> tuple[int, int]:
    """Rows before the first, and from the second, hold all that matters to any lane's ends."""
    head, tail = 0, rows
    for lane in range(LANES):
        reach = int(_END_REACH / tuning.start[lane]) + 1
        head = larger(head, order + reach)
        tail = smaller(tail, int(tuning.lengths[lane]) - reach)
    return smaller(head, rows), larger(tail, order)


@routine
def _square(table: Pointer, time: int, order: int) -> Vector:
    difference = load(table, time * TERMS + order)
    return difference * difference


@routine
def _decay(frequency: Vector, cycles: float) -> Vector:
    """Return the decay over half a sample, for a time constant of `cycles`."""
    return 1.0 / (1.0 + frequency * (1 / (4 * math.pi * cycles)))


@routine
def _towards_root(frequency: Vector, variance: Vector, steps: int) -> Vector:
    """Halley's steps towards the frequency whose power 2 * `ORDER` is `variance`.

    They cost far less than a root, and the frequency only sizes windows and shares.
    """
    more, less = 2.0 * ORDER + 1, 2.0 * ORDER - 1
    for _ in range(steps):
        reached = _power(_power(_power(frequency, 3), 2), 2)
        frequency *= (more * variance + less * reached) / (less * variance + more * reached)
    return if_less(frequency, _FASTEST, frequency, _FASTEST)


@routine
def _power(base: Vector, exponent: int) -> Vector:
    product = base
    for _ in range(exponent - 1):
        product *= base
    return product


@kernel
def bridge_between(
    samples: Floats, starts: Integers, stops: Integers, max_gap: int, work: Floats
) -> None:
    """Fill each gap of up to `max_gap` between two of the unbroken spans of `samples`."""
    for span in range(len(starts) - 1):
        gap = starts[span + 1] - stops[span]
        if gap <= max_gap:
            context = larger(gap, ONE * CONTEXT)
            before = smaller(stops[span] - starts[span], context)
            after = smaller(stops[span + 1] - starts[span + 1], context)
            bridge(
                pointer(samples, stops[span]),
                gap,
                before,
                after,
                ONE * SAMPLES_PER_ORDER,
                pointer(work, 0),
            )
