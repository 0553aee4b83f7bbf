"""Central differences of evenly spaced samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._compile import kernel
from zerolag._filter.kernel.vector import pointer


@kernel
def central_differences(
    source: NDArray[Any],
    target: NDArray[Any],
    first: int,
    stop: int,
    step: int,
    order: int,
    scale: float,
) -> bool:
    """Fill `first` to `stop` of flat memory in which neighbours in time are `step` apart.

    A result is NaN wherever one of its three samples is. Gives whether all samples were finite.
    """
    before = pointer(source, first - step)
    here = pointer(source, first)
    after = pointer(source, first + step)
    results = pointer(target, first)
    finite = True
    for i in range(stop - first):
        a, b, c = np.float64(before[i]), np.float64(here[i]), np.float64(after[i])
        poison = (a - a) + (b - b) + (c - c)  # Zero, or NaN.
        difference = (c - a) / 2 if order == 1 else (c - b) - (b - a)
        results[i] = difference * scale + poison
        finite &= poison == 0
    return finite
