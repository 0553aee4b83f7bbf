"""Burg's method for a stable linear predictor, in every lane at once.

It is worked from the autocorrelation, as in Vos, "A Fast Implementation of Burg's Method", so the
samples are read a few times and never rewritten. With C the covariance matrix of the forward and
backward prediction errors, each stage needs only C times the predictor, and C's last row,
which is the autocorrelation less the terms at the two ends.
"""

from zerolag._compile import routine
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

ORDER = 10
# Vectors of the workspace, by first row. The predictor, with a leading 1, is at row 0.
_CORRELATION, _PRODUCT, _FAR_END, ROWS = (n * (ORDER + 2) for n in range(1, 5))
# Added to the energy that each stage divides by, so that round-off is not modelled.
_RIDGE = 1e-10


@routine
def limited(value: Vector, limit: float) -> Vector:
    """Return `value`, kept within plus and minus `limit`."""
    return if_less(value, -limit, -limit, if_less(value, limit, value, limit))


@routine
def fit(work: Pointer, first: int, size: int, counts: Pointer, smooth: float) -> None:
    """Fit ``counts[lane] - 1`` steps from row `first`, which zeros follow, into row 0 onward.

    A lane whose neighbouring steps decorrelate by less than about `smooth` is taken to keep its
    velocity. Burg's own estimate lets that decay, as it must in a stationary signal.
    """
    compile_as_written()
    steps = pointer(work, first * LANES)
    far_end = pointer(work, _FAR_END * LANES)
    _correlate(steps, size, work)
    for lane in range(LANES):
        for i in range(ORDER + 1):
            row = counts[lane] - 2 - i if i + 2 <= counts[lane] else size
            far_end[i * LANES + lane] = steps[row * LANES + lane]

    ridge = _RIDGE * load(work, _CORRELATION) + 1e-300
    store(work, 0, splat(1.0))
    store(work, _PRODUCT, load(work, _CORRELATION))
    for order in range(1, ORDER + 1):
        _leave_out(steps, order, work)
        _leave_out(far_end, order, work)
        energy, cross = _lengthen(order, work)
        if order == 1:  # With no evidence at all, this is a straight line.
            change = 1.0 - limited((cross + ridge) / (energy + ridge), 1.0)
            reflection = change * change / (change + smooth) - 1.0
        else:  # A short lane has too few samples for a long predictor.
            reflection = limited((0.0 - cross) / (energy + ridge), 1.0)
            reflection = if_less(3.0 * order, load(counts, 0), reflection, 0.0)
        _add_reflected(work, order, reflection)
        _add_reflected(pointer(work, _PRODUCT * LANES), order, reflection)


@routine
def _correlate(steps: Pointer, size: int, work: Pointer) -> None:
    """Store twice the autocorrelation. Four lags go at a time, so that no sum waits for itself."""
    compile_as_written()
    for lag in range(0, ORDER + 2, 4):
        a = b = c = d = splat(0.0)
        for row in range(lag, size):
            x = load(steps, row - lag)
            a += x * load(steps, row)
            b += x * load(steps, row + 1)
            c += x * load(steps, row + 2)
            d += x * load(steps, row + 3)
        store(work, _CORRELATION + lag, a + a)
        store(work, _CORRELATION + lag + 1, b + b)
        store(work, _CORRELATION + lag + 2, c + c)
        store(work, _CORRELATION + lag + 3, d + d)


@routine
def _leave_out(end: Pointer, order: int, work: Pointer) -> None:
    """Take out of C the next sample at this end, which has no prediction at this order."""
    compile_as_written()
    error = splat(0.0)
    for lag in range(order):
        error += load(work, lag) * load(end, order - 1 - lag)
    for lag in range(order):
        x = load(end, order - 1 - lag)
        store(work, _PRODUCT + lag, load(work, _PRODUCT + lag) - error * x)
    for lag in range(1, order):
        outer = load(end, order - 1 - lag) * load(end, order - 1)
        store(work, _CORRELATION + lag, load(work, _CORRELATION + lag) - outer)


@routine
def _lengthen(order: int, work: Pointer) -> tuple[Vector, Vector]:
    """Add a lag to the predictor and to C times it. Return the errors' energy and product."""
    compile_as_written()
    newest = energy = cross = splat(0.0)
    for lag in range(order):
        newest += load(work, lag) * load(work, _CORRELATION + order - lag)
    store(work, _PRODUCT + order, newest)
    store(work, order, splat(0.0))
    for lag in range(order):
        energy += load(work, lag) * load(work, _PRODUCT + lag)
        cross += load(work, lag) * load(work, _PRODUCT + order - lag)
    return energy, cross


@routine
def _add_reflected(rows: Pointer, order: int, reflection: Vector) -> None:
    compile_as_written()
    for lag in range(order // 2 + 1):
        low, high = load(rows, lag), load(rows, order - lag)
        store(rows, lag, low + reflection * high)
        store(rows, order - lag, high + reflection * low)
