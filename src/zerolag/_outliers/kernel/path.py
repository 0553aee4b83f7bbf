"""A point's path through one run, and the rules by which it is judged.

Times are in samples. Vectors are tuples, which stay in registers, and fewer than three coordinates
are padded with 0.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._compile import routine

Vector: TypeAlias = tuple[float, float, float]

ORIGIN = (0.0, 0.0, 0.0)

# What is known of a trial. Step `i` leads from sample `i` to sample `i + 1`.
TRIAL = np.dtype(
    [
        ("start", np.int64),
        ("stop", np.int64),
        ("longest", np.float64),  # The longest excursion.
        ("long", np.float64),  # An excursion this long needs jumps about twice as large.
        ("lag", np.int64),  # The spacing of the samples that show how rough the motion is.
        ("pause", np.float64),  # Samples further apart than this are in different runs.
        ("sight", np.float64),  # How far a sample at "lost" looks for the edge of its stretch.
    ]
)

# Numba would compile a routine again for each literal that it is given.
ZERO: Any = np.int64(0)
BACK: Any = np.int64(-1)
AHEAD: Any = np.int64(1)

# Samples with the same stamp still have a finite velocity between them.
_SHORTEST_STEP = 0.5


@routine
def load(table: Floats, row: int) -> Vector:
    index = np.uint64(row)  # Spares the test for a negative index.
    return table[index, 0], table[index, 1], table[index, 2]


@routine
def store(table: Floats, row: int, vector: Vector) -> None:
    table[row, 0], table[row, 1], table[row, 2] = vector


@routine
def unpack(values: Floats) -> Vector:
    return values[0], values[1], values[2]


@routine
def pack(values: Floats, vector: Vector) -> None:
    values[0], values[1], values[2] = vector


@routine
def plus(left: Vector, right: Vector) -> Vector:
    return left[0] + right[0], left[1] + right[1], left[2] + right[2]


@routine
def minus(left: Vector, right: Vector) -> Vector:
    return left[0] - right[0], left[1] - right[1], left[2] - right[2]


@routine
def scaled(vector: Vector, factor: float) -> Vector:
    return vector[0] * factor, vector[1] * factor, vector[2] * factor


@routine
def dot(left: Vector, right: Vector) -> float:
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2]


@routine
def length(vector: Vector) -> float:
    return math.sqrt(dot(vector, vector))


@routine
def distance(left: Vector, right: Vector) -> float:
    return length(minus(left, right))


class Rules(NamedTuple):
    """What holds for every point of a call."""

    threshold: float
    tracked: bool
    """Whether the points are positions, which inertia keeps smooth and a tracker can lose."""
    scored: bool
    """Whether they come with a confidence, and so certainly from a tracker."""
    calm_share: float
    """Where fewer of the bends are calm than this, jumps are the rule and none stands out."""
    dimensions: int
    precision: float
    """The relative rounding error of the samples."""


class Path(NamedTuple):
    """Valid samples in order, without the gaps between them."""

    places: Floats
    times: Floats
    rows: Integers


def new_path(rows: int) -> Path:
    """Allocate scratch memory for a path of up to this many samples."""
    return Path(np.empty((rows, 3)), np.empty(rows), np.empty(rows, np.int64))


@routine
def part(path: Path, start: int, stop: int) -> Path:
    return Path(path.places[start:stop], path.times[start:stop], path.rows[start:stop])


@routine
def elapsed(path: Path, first: int, last: int) -> float:
    return max(path.times[np.uint64(last)] - path.times[np.uint64(first)], _SHORTEST_STEP)


@routine
def move(path: Path, first: int, last: int) -> Vector:
    return minus(load(path.places, last), load(path.places, first))


@routine
def velocity(path: Path, step: int) -> Vector:
    return scaled(move(path, step, step + 1), 1 / elapsed(path, step, step + 1))


@routine
def bend(path: Path, middle: int, lag: int) -> Vector:
    """The second difference of the samples `lag` either side of `middle`."""
    before = scaled(move(path, middle - lag, middle), lag / elapsed(path, middle - lag, middle))
    after = scaled(move(path, middle, middle + lag), lag / elapsed(path, middle, middle + lag))
    return minus(after, before)


@routine
def ranked(values: NDArray[Any], count: int, rank: int) -> float:
    """Sort the first few `values` in place, and give the one of this rank."""
    for sorted_count in range(1, count):
        value = values[sorted_count]
        slot = sorted_count
        while slot > 0 and values[slot - 1] > value:
            values[slot] = values[slot - 1]
            slot -= 1
        values[slot] = value
    return float(values[rank])
