"""Angles that wrap: unwrapping them for filtering, and putting results back in their range."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers


def carried_forward(values: NDArray[Any]) -> tuple[NDArray[Any], Integers]:
    """Fill each gap with the sample before it. Also return the row that each value came from."""
    rows = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    latest = np.maximum.accumulate(np.where(np.isfinite(values), rows, 0), axis=0)
    return np.take_along_axis(values, latest, axis=0), latest


def unwrapping(values: NDArray[Any], periods: Floats) -> Floats:
    """Return the whole turns that make `values` continuous. A period of NaN means no wrapping."""
    offsets = np.zeros_like(values, np.float64)
    is_angle = ~np.isnan(periods)
    held = carried_forward(values[:, is_angle])[0].astype(np.float64)
    with np.errstate(invalid="ignore"):
        turns = np.rint(np.diff(held, axis=0, prepend=held[:1]) / periods[is_angle])
    counts = np.cumsum(np.where(np.isfinite(turns), -turns, 0), axis=0)
    offsets[:, is_angle] = counts * periods[is_angle]
    return offsets


def into_range(result: Any, lowest: Any, highest: Any, periods: Floats) -> Any:
    """Wrap `result` into the range that input between `lowest` and `highest` is written in.

    Input that spans more than a turn is not wrapped, and input within the first half turn fits
    both conventions; both are left as they are. Works on lazy arrays too.
    """
    half, slack = periods / 2, periods * 1e-6
    signed = (lowest < 0) & (lowest >= -half - slack) & (highest <= half + slack)
    unsigned = (lowest >= 0) & (highest > half) & (highest <= periods + slack)
    shifted = (highest - lowest > half) & (highest - lowest <= periods) & ~signed & ~unsigned
    # Another convention, such as -90 to 270, is centred on what was seen.
    start = np.where(signed, -half, np.where(unsigned, 0, (lowest + highest) / 2 - half))
    outside = (signed | unsigned | shifted) & ((result < start) | (result > start + periods))
    return np.where(outside, start + (result - start) % periods, result).astype(result.dtype)
