"""The shortest and longest steps of a clock, which is all that an even one needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._compile import kernel

_BLOCK = 256


def step_ranges(stamps: NDArray[Any], starts: Integers, stops: Integers) -> Floats:
    """The shortest and longest step of each trial, as two rows.

    They are NaN for a trial of one row, or with a missing stamp.
    """
    dtype = np.int64 if stamps.dtype.kind == "i" else np.float64
    readable = stamps.astype(dtype, "C", copy=False).view()
    readable.setflags(write=False)  # One compiled version, however the input is flagged.
    ranges = np.empty((2, len(starts)))
    _find_ranges(readable, starts, stops, ranges)
    return ranges


@kernel
def _find_ranges(stamps: NDArray[Any], starts: Integers, stops: Integers, ranges: Floats) -> None:
    for trial in range(len(starts)):
        low = np.inf
        high = -np.inf
        for first in range(starts[trial], stops[trial] - 1, _BLOCK):
            block = stamps[first : min(first + _BLOCK + 1, stops[trial])]
            inside = True
            for i in range(len(block) - 1):  # This loop is vectorised, and seldom finds news.
                step = float(block[i + 1] - block[i])
                inside &= (low <= step) & (step <= high)
            for i in range(0 if inside else len(block) - 1):
                step = float(block[i + 1] - block[i])
                if low == low:  # NaN stays.
                    low = low if step > low else step
                    high = high if step < high else step
        ranges[0, trial] = np.nan if low == np.inf else low
        ranges[1, trial] = np.nan if low == np.inf else high
