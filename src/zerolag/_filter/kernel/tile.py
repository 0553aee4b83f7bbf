"""Tiles: the working copy of 16 signals, small enough to stay in the processor's cache.

A tile is flat float64 memory with one signal in each lane: sample `row` of `lane` is at
``row * LANES + lane``. Lanes may hold any channel, trial or part of one, and differ in length.
"""

from typing import NamedTuple, cast

import numpy as np

from zerolag._compile import routine
from zerolag._filter.kernel.vector import (
    LANES,
    SQUARE,
    Pointer,
    columns_to_rows,
    compile_as_written,
    if_less,
    load,
    move_row,
    prefetch,
    rows_to_columns,
    store,
)

# Rows handled at a time, so that they stay in the first-level cache between loops.
STRIP = 128
# How many samples ahead a transposing copy fetches.
_AHEAD = 24

# For a plain integer argument, Numba would compile the routine that takes it anew.
ZERO, ONE, ROW = (cast(int, np.int64(number)) for number in (0, 1, LANES))


class Lanes(NamedTuple):
    """16 signals in any memory: sample `i` of a lane is ``values[starts[lane] + i * step]``."""

    values: Pointer
    starts: Pointer
    step: int


@routine
def smaller(a: int, b: int) -> int:
    """Return the smaller. This is far quicker to compile than `min`."""
    return a if a < b else b


@routine
def larger(a: int, b: int) -> int:
    """Return the larger. This is far quicker to compile than `max`."""
    return a if a > b else b


@routine
def least(values: Pointer) -> int:
    """Return the least of the lanes' integers."""
    found: int = values[0]
    for lane in range(LANES):
        found = smaller(found, values[lane])
    return found


@routine
def greatest(values: Pointer) -> int:
    """Return the greatest of the lanes' integers."""
    found: int = values[0]
    for lane in range(LANES):
        found = larger(found, values[lane])
    return found


@routine
def copy_lanes(
    source: Lanes, target: Lanes, lows: Pointer, highs: Pointer, first: int, stop: int, tiled: int
) -> None:
    """Copy each lane's samples `lows[lane]` to `highs[lane]`, of those from `first` to `stop`.

    If one side is a tile (`tiled`), its lanes may be read or overwritten past their `highs`.
    """
    compile_as_written()
    for group in range(0, LANES, SQUARE):
        low = larger(first, _bounds(lows, group)[1])
        shortest, longest = _bounds(highs, group)
        shared = smaller(stop, shortest)
        from_rows = _side_by_side(source.starts, group)
        to_rows = _side_by_side(target.starts, group)

        # Squares of 8 lanes by 8 samples go by vector, as far as `high`.
        high = shared
        if from_rows and to_rows:
            _copy_rows(source, target, group, low, high)
        elif source.step == 1 and target.step == 1:
            _copy_columns(source, target, group, low, high)
        elif (to_rows and source.step == 1) or (from_rows and target.step == 1):
            high = smaller(stop, longest) if tiled else shared
            _transpose(source, target, group, low, high, highs, shared, tiled)
        else:
            high = low

        # Each lane's leftovers go one by one.
        for lane in range(group, group + SQUARE):
            end = smaller(stop, highs[lane])
            moved = larger(smaller(high, end) - low, ZERO)
            if not (from_rows and to_rows):
                moved -= moved % SQUARE
            _copy_samples(source, target, lane, larger(first, lows[lane]), smaller(low, end))
            _copy_samples(source, target, lane, low + moved, end)


@routine
def _bounds(values: Pointer, group: int) -> tuple[int, int]:
    """Return the least and the greatest of a square's lanes."""
    low = high = values[group]
    for lane in range(SQUARE):
        low = smaller(low, values[group + lane])
        high = larger(high, values[group + lane])
    return low, high


@routine
def _side_by_side(starts: Pointer, group: int) -> bool:
    adjacent = True
    for lane in range(SQUARE):
        adjacent &= starts[group + lane] == starts[group] + lane
    return adjacent


@routine
def _copy_rows(source: Lanes, target: Lanes, group: int, low: int, high: int) -> None:
    compile_as_written()
    start, to = source.starts[group], target.starts[group]
    for i in range(low, high):
        move_row(source.values, start + i * source.step, target.values, to + i * target.step)


@routine
def _copy_columns(source: Lanes, target: Lanes, group: int, low: int, high: int) -> None:
    compile_as_written()
    for lane in range(group, group + SQUARE):
        start, to = source.starts[lane], target.starts[lane]
        for i in range(low, high - SQUARE + 1, SQUARE):
            move_row(source.values, start + i, target.values, to + i)


@routine
def _transpose(
    source: Lanes,
    target: Lanes,
    group: int,
    low: int,
    high: int,
    highs: Pointer,
    shared: int,
    tiled: int,
) -> None:
    """Copy between rows and columns. Past `shared`, the columns that have ended are left out."""
    compile_as_written()
    for i in range(low, high - SQUARE + 1, SQUARE):
        for lane in range(0 if tiled else SQUARE):  # `run_strip` does this for a tile.
            ahead, last = i + _AHEAD + lane, SQUARE - 1 - lane
            prefetch(source.values, source.starts[group + lane] + ahead * source.step + last)
            prefetch(target.values, target.starts[group + lane] + ahead * target.step + last)
        mask = 2**SQUARE - 1
        for lane in range(SQUARE if i + SQUARE > shared else 0):
            mask -= (i + SQUARE > highs[group + lane]) << lane
        if source.step == 1:
            row = target.starts[group] + i * target.step
            columns_to_rows(
                source.values, source.starts, group, i, mask, target.values, row, target.step
            )
        else:
            row = source.starts[group] + i * source.step
            rows_to_columns(
                target.values, target.starts, group, i, mask, source.values, row, source.step
            )


@routine
def _copy_samples(source: Lanes, target: Lanes, lane: int, low: int, high: int) -> None:
    start, to = source.starts[lane], target.starts[lane]
    for i in range(low, high):
        target.values[to + i * target.step] = source.values[start + i * source.step]


@routine
def prefetch_strip(lanes: Lanes, first: int, i: int) -> None:
    """Take step `i` of `STRIP` in fetching the samples from `first`, in rows or in columns."""
    lane = i & SQUARE - 1
    offset = (first + i) * lanes.step + SQUARE - 1 - lane
    prefetch(lanes.values, lanes.starts[lane] + offset)
    prefetch(lanes.values, lanes.starts[SQUARE + lane] + offset)


@routine
def hold(tile: Pointer, ends: Pointer, limit: int, direction: int, scale: float) -> None:
    """Repeat `scale` times each lane's sample at row `ends[lane]`, outward to row `limit`."""
    compile_as_written()
    nearest = least(ends) if direction > 0 else greatest(ends)
    held = load(tile, nearest)
    last = load(ends, 0)
    for row in range(nearest + direction, limit + direction, direction):
        inside = (last - float(row)) * float(direction)
        held = if_less(inside, 0.0, held * scale, load(tile, row))
        store(tile, row, held + 0.0)  # Or LLVM makes it a masked store, which is slow on AMD.
