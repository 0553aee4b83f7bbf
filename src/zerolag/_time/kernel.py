"""The compiled passes over a clock, which are all that an even or a rounded one needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._compile import kernel

_BLOCK = 256


def step_ranges(stamps: NDArray[Any], starts: Integers, stops: Integers) -> Floats:
    """Return the shortest and longest step of each trial, as two rows.

    They are NaN for a trial of one row, or with a missing stamp.
    """
    ranges = np.empty((2, len(starts)))
    _find_ranges(_readable(stamps), starts, stops, ranges)
    return ranges


def straight_line(stamps: NDArray[Any]) -> tuple[float, float]:
    """Fit a line to stamps by least squares: its step, and the range of their distances from it."""
    return _fit_line(_readable(stamps))


def _readable(stamps: NDArray[Any]) -> NDArray[Any]:
    dtype = np.int64 if stamps.dtype.kind == "i" else np.float64
    readable = stamps.astype(dtype, "C", copy=False).view()
    readable.setflags(write=False)  # One compiled version, however the input is flagged.
    return readable


@kernel
def _fit_line(stamps: NDArray[Any]) -> tuple[float, float]:
    count = len(stamps)
    middle = (count - 1) / 2
    moment = 0.0
    for i in range(count):
        moment += (i - middle) * (stamps[i] - stamps[0])
    step = 12 * moment / (count * (float(count) * count - 1))
    low = high = 0.0
    for i in range(count):
        distance = (stamps[i] - stamps[0]) - i * step
        low = low if low < distance else distance
        high = high if high > distance else distance
    return step, high - low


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
