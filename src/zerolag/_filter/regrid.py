"""Putting a trial that is not evenly sampled on a uniform grid.

Positions are times in samples. Only what is filtered is put on the grid, so a pause costs nothing.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline

from zerolag._arrays import Flags, Floats, Integers

SPLINE_REACH = 32
"""Samples over which the interpolation to and from the grid still has an effect."""

# Stamps closer than this many samples count as one.
_SAME_TIME = 0.02
# Grid points between samples further apart than this are bridged, as a gap is.
_HOLE = 2.5
# A grid point this near a run's first or last stamp is within the run.
_SLACK = 1e-6
# SciPy's splines take a dozen copies of their data, so they are given it in this many strips.
_STRIPS, _LEAST_STRIP_SAMPLES, _LEAST_STRIP_ROWS = 16, 4096, 256


def pauses(positions: NDArray[Any], max_gap: int) -> Integers:
    """The rows that follow a hole of more than `max_gap` samples."""
    limit = max_gap + 1.5 if positions.dtype.kind == "i" else max(max_gap + 1.5, _HOLE)
    return np.flatnonzero(np.diff(positions) > limit) + 1


def strips(rows: int, width: int) -> list[slice]:
    """Cut a table into parts that are small beside it, yet repay a call to SciPy."""
    size = max(rows // _STRIPS, _LEAST_STRIP_SAMPLES // width, _LEAST_STRIP_ROWS)
    return [slice(first, first + size) for first in range(0, rows, size)]


def merge_repeats(positions: Floats, values: Floats) -> tuple[Floats, Floats, Integers]:
    """Average the rows that share a stamp: new positions and values, and each old row's new one."""
    first = _new_stamps(positions)
    merged = np.cumsum(first, dtype=np.int64)
    merged -= 1
    if first.all():
        return positions, values, merged
    knots = np.flatnonzero(first)
    present = ~np.isnan(values)
    means = np.add.reduceat(np.where(present, values, 0), knots, dtype=np.float64)
    with np.errstate(invalid="ignore"):
        means /= np.add.reduceat(present, knots)
    return np.add.reduceat(positions, knots) / np.bincount(merged), means, merged


def _new_stamps(positions: Floats) -> Flags:
    return np.concatenate([[True], np.diff(positions) > _SAME_TIME])


def stamp_strips(positions: Floats, width: int, margin: int) -> list[tuple[slice, slice]]:
    """Strips of whole stamps: each one's rows, and the same with `margin` stamps on each side."""
    knots = np.flatnonzero(np.append(_new_stamps(positions), True))

    def rows(first: int, stop: int) -> slice:
        return slice(int(knots[max(first, 0)]), int(knots[min(stop, len(knots) - 1)]))

    return [
        (rows(strip.start, strip.stop), rows(strip.start - margin, strip.stop + margin))
        for strip in strips(len(knots) - 1, width)
    ]


def with_drops_on_grid(
    values: NDArray[Any], positions: Integers, max_gap: int
) -> tuple[Floats, Integers, Integers]:
    """Put NaN for dropped frames: the grid, the bounds of its runs, and each row's place on it."""
    breaks = pauses(positions, max_gap)
    steps = np.diff(positions, prepend=positions[0])
    steps[breaks] = 1
    rows = np.cumsum(steps)
    _check_grid_size(int(rows[-1]), len(rows))
    grid = np.full((rows[-1] + 1, values.shape[1]), np.nan)
    grid[rows] = values
    return grid, np.concatenate([[0], rows[breaks], [len(grid)]]), rows


def jittery_runs(
    values: NDArray[Any], positions: Floats, max_gap: int, cut_at_missing: bool = False
) -> Iterator[tuple[slice, list[int]]]:
    """The rows and channels of each run. Channels with the same gaps go together."""
    patterns: dict[bytes, list[int]] = {}
    for channel, column in enumerate(values.T):
        patterns.setdefault(np.packbits(np.isnan(column)).tobytes(), []).append(channel)
    for channels in patterns.values():
        for rows in _runs_of(values[:, channels[0]], positions, max_gap, cut_at_missing):
            yield rows, channels


def _runs_of(
    column: NDArray[Any], positions: Floats, max_gap: int, cut_at_missing: bool
) -> list[slice]:
    present = np.flatnonzero(~np.isnan(column))
    breaks = pauses(positions[present], max_gap)
    if cut_at_missing:
        breaks = np.union1d(breaks, np.flatnonzero(np.diff(present) > 1) + 1)
    runs = np.split(present, breaks) if len(present) else []
    for run in runs:
        _check_grid_size(int(positions[run[-1]] - positions[run[0]]), len(run))
    return [slice(run[0], run[-1] + 1) for run in runs]


def with_jitter_on_grid(values: NDArray[Any], positions: Floats) -> tuple[float, Floats]:
    """One run at the whole positions within it: the first of those, and values, NaN in holes."""
    present = ~np.isnan(values[:, 0])
    if not present.all():
        values, positions = values[present], positions[present]
    parts = stamp_strips(positions, values.shape[1], margin=3)
    opening, closing = parts[0][0], parts[-1][0]
    earliest = merge_repeats(positions[opening], values[opening])[0][0]
    latest = merge_repeats(positions[closing], values[closing])[0][-1]
    first, stop = math.ceil(earliest - _SLACK), math.floor(latest + _SLACK) + 1
    if stop - first < 2:
        knots = merge_repeats(positions, values)[1]
        return earliest, knots.mean(0, keepdims=True, dtype=np.float64)

    grid = np.empty((stop - first, values.shape[1]))
    cuts = [first, *(min(math.ceil(positions[own.start]), stop) for own, _ in parts[1:]), stop]
    for (low, high), (_, rows) in zip(pairwise(cuts), parts, strict=True):
        lattice = np.arange(float(low), high)
        inner = (lattice > first) & (lattice < stop - 1)
        grid[low - first : high - first] = _interpolated(
            values[rows], positions[rows], lattice, inner
        )
    return first, grid


def _interpolated(values: NDArray[Any], positions: Floats, lattice: Floats, inner: Flags) -> Floats:
    """At `lattice`, with NaN for those of its `inner` points that lie in a hole."""
    times, knots, _ = merge_repeats(positions, values.astype(np.float64, copy=False))
    # A slope taken across both neighbours stays tame however close two stamps are.
    index = np.arange(len(times))
    before = np.maximum(index - 1, 0)
    after = np.minimum(index + 1, index[-1])
    slopes = (knots[after] - knots[before]) / (times[after] - times[before])[:, None]
    grid: Floats = CubicHermiteSpline(times, knots, slopes)(lattice)

    following = np.searchsorted(times, lattice).clip(1, index[-1])
    since = lattice - times[following - 1]
    until = times[following] - lattice
    grid[inner & (since + until > _HOLE) & (np.minimum(since, until) > 0.5)] = np.nan
    return grid


def _check_grid_size(points: int, rows: int) -> None:
    if points > 100 * rows + 1_000_000:
        raise ValueError(
            f"Bridging the pauses of this clock would turn {rows} rows into {points} samples. "
            "Lower max_gap, so that long pauses split the signal."
        )
