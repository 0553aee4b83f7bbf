"""Noticing excursions that recur alike, as heel strikes and taps do.

They are masked all the same, because a tracker can also return to one wrong place, and a stimulator
also keeps time. Only the user can tell.
"""

import numpy as np
from scipy.ndimage import median_filter

from zerolag._arrays import Flags, Floats, Integers

FEWEST_ALIKE = 3
"""It takes this many excursions, and half of all, to be a pattern."""

# Alike excursions point within the angle that has this cosine of the typical one.
_ALIKE = 0.9
# A rhythm has at least this many beats, each of which reaches this share of the typical excursion.
_FEWEST_BEATS, _LOWEST_BEAT = 6, 0.4
# This share of its intervals are within this share of their median.
_STEADY_SHARE, _UNSTEADY = 0.7, 0.25
# A sample between these shares of an excursion's height is on its way there.
_PARTWAY = 0.2, 0.8
# Samples on each side of an excursion that may belong to the same event.
_FLANK = 2


def resembles_movement(samples: Floats, misplaced: Flags) -> bool:
    """Say whether a point's excursions are alike, and either keep time or build up gradually.

    `samples` is by (time, coordinate), with NaN wherever it is missing or masked for other reasons.
    """
    rows = np.flatnonzero(~np.isnan(samples.sum(axis=1)))
    edges = np.flatnonzero(np.diff(misplaced[rows], prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    inner = (starts >= _FLANK) & (stops + _FLANK <= len(rows))
    starts, stops = starts[inner], stops[inner]
    if len(starts) < FEWEST_ALIKE:
        return False

    middles = (starts + stops - 1) // 2
    courses = (samples[rows[starts - _FLANK]] + samples[rows[stops + _FLANK - 1]]) / 2
    offsets = samples[rows[middles]] - courses
    if samples.shape[1] > 1:  # An impact that rings may be sampled on either side of its course.
        offsets *= np.sign(offsets[:, np.abs(offsets).sum(axis=0).argmax(), None])
    typical = np.median(offsets, axis=0)
    size = np.hypot.reduce(np.abs(typical))
    direction = typical / (size or 1)
    alike = offsets @ direction > _ALIKE * np.hypot.reduce(np.abs(offsets), axis=1)
    if alike.sum() < max(FEWEST_ALIKE, len(alike) / 2):
        return False

    along = samples[rows] @ direction / size
    width = int(np.median(stops - starts)) + 2 * _FLANK
    heights = np.abs(along - median_filter(along, 2 * width + 1))
    return _keeps_time(heights, rows, width) or _builds_up(heights, starts[alike], stops[alike])


def _keeps_time(heights: Floats, rows: Integers, width: int) -> bool:
    """Say whether the events come at steady intervals, counting those that were not masked too."""
    high = rows[heights > _LOWEST_BEAT]
    beats = high[np.diff(high, prepend=-np.inf) > width / 2]
    if len(beats) < _FEWEST_BEATS:
        return False
    intervals = np.diff(beats)
    steady = np.abs(intervals / np.median(intervals) - 1) <= _UNSTEADY
    return bool(steady.mean() >= _STEADY_SHARE)


def _builds_up(heights: Floats, starts: Integers, stops: Integers) -> bool:
    """Say whether most excursions have a sample partway on both slopes. A ghost has none."""
    lowest, highest = _PARTWAY
    gradual = 0
    for start, stop in zip(starts, stops, strict=True):
        event = heights[start - _FLANK : stop + _FLANK]
        partway = (lowest * event.max() < event) & (event < highest * event.max())
        gradual += bool(partway[: event.argmax()].any() and partway[event.argmax() :].any())
    return gradual >= max(FEWEST_ALIKE, len(starts) / 2)
