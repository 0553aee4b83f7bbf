"""Finding numbers such as -9999 that a logger or an archive writes for "no reading"."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Flags

_NINES = [
    10**digits - last
    for digits in range(3, 8)
    for last in (1, 0.1, 0.01)
    if 10**digits / last <= 1e7
]
# netCDF's default is among these, and so is the largest float32, in full and as it is printed.
_HUGE = [1e20, 1e30, 1e32, 1e34, 1e35, 1e36, 1e37, 1e38, 9.96921e36, 3.40282e38, 3.4028235e38]
# A sensor may well rest or saturate at these, so they count only beside readings that vary.
_PLAUSIBLE = np.array([-99, -99.9, -99.99, 999, 999.9, 999.99, -32767, -32768], np.float32)
_CODES = np.union1d(
    _PLAUSIBLE, np.outer([-1, 1], [*_NINES, *_HUGE, 999.25, 2**31]).astype(np.float32)
)

# A placeholder is further from every reading than this share of its size and of their range,
_SHARE_APART = 0.2
# and than this many times the widest space between the sorted readings.
_SPACES_APART = 4


def placeholders_in(samples: NDArray[Any]) -> Flags:
    """Flag the samples of a (time, channel) array that stand for "no reading".

    Such a sample is one of the customary codes, and lies far outside the range of its channel's
    other values. So a signal that passes through a code, or is clipped at one, is not flagged. The
    order of the rows does not matter.
    """
    flags = np.zeros(samples.shape, bool)
    if not samples.size:
        return flags
    suspect = _is_code(np.fmin.reduce(samples)) | _is_code(np.fmax.reduce(samples))
    for channel in np.flatnonzero(suspect):
        values = samples[:, channel].astype(np.float64)
        coded = _is_code(values)
        readings = np.unique(values[~coded & np.isfinite(values)])
        flags[coded, channel] = _stand_apart(values[coded], readings)
    return flags


def _is_code(values: NDArray[Any]) -> Flags:
    """Compare in single precision, in which a code may once have been stored."""
    with np.errstate(over="ignore", under="ignore"):
        single = values.astype(np.float32)
    matches: Flags = _CODES.take(_CODES.searchsorted(single), mode="clip") == single
    return matches


def _stand_apart(codes: NDArray[Any], readings: NDArray[Any]) -> Flags:
    """Say which `codes` cannot belong to a signal with these sorted, distinct `readings`."""
    eligible: Flags = (len(readings) > 1) | ~np.isin(codes.astype(np.float32), _PLAUSIBLE)
    if not len(readings):
        return eligible
    lowest, highest = readings[0], readings[-1]
    distance = np.maximum(lowest - codes, codes - highest)
    apart: Flags = distance > _SHARE_APART * np.maximum(np.abs(codes), highest - lowest)
    apart &= distance > _SPACES_APART * np.diff(readings).max(initial=0)
    if lowest >= 0:  # A quantity that is never negative, such as a river's flow, may range widely.
        apart |= codes <= -999
    return eligible & apart
