"""Whether values bear out what a name proposes. An ordinary signal fails each of these tests.

Each takes a (group, part, line, row) sample of several groups of columns, and gives a truth value
for each group. A column has several lines if it is a slice of an array.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from zerolag._arrays import Flags, Floats

_WINDOWS = 8
_WINDOW_ROWS = 128
# Rotations are often written with two or three decimals, or interpolated part by part.
_ROUNDING = 0.03
_MOSTLY = 0.9
_WITHIN_GROUP = (1, 2, 3)


class Test(NamedTuple):
    """A test of values, in a form that can be compared."""

    function: Callable[..., Flags]
    arguments: tuple[Any, ...] = ()
    reads_all: bool = False
    """Whether it needs every row, as it does where a channel may be idle for all but a moment."""

    needs_values: bool = True
    """Whether a group with no values fails, as it must unless its kind was stated."""
    most_rows: int | None = None
    """If given, this many rows from all over serve, in place of a few unbroken windows."""

    def rows(self, count: int) -> Any:
        """Return the rows to test among `count`."""
        if self.most_rows:
            return slice(None, None, count // self.most_rows + 1)
        is_short = count <= _WINDOWS * _WINDOW_ROWS
        return slice(None) if self.reads_all or is_short else _windows(count)

    def passed(self, samples: Any, groups: int) -> Any:
        """Test (time, column, ...) samples that hold this many groups. Lazy if they are."""
        if not isinstance(samples, np.ndarray):
            return _lazily(partial(self.passed, groups=groups), samples, groups)
        if not samples.size:
            return np.full(groups, not self.needs_values)
        by_row = samples.reshape(len(samples), groups, samples.shape[1] // groups, -1)
        sample = by_row.transpose(1, 2, 3, 0).astype(float, "C")
        with np.errstate(all="ignore"):
            return self.function(*self.arguments, sample) & (
                has_values(sample) if self.needs_values else True
            )


@lru_cache(maxsize=32)
def _windows(count: int) -> Any:
    starts = np.linspace(0, count - _WINDOW_ROWS, _WINDOWS).astype(int)
    return (starts[:, np.newaxis] + np.arange(_WINDOW_ROWS)).ravel()


def _lazily(test: Callable[[Any], Any], samples: Any, groups: int) -> Any:
    from dask.array import from_delayed
    from dask.delayed import delayed

    return from_delayed(delayed(test, pure=True)(samples), (groups,), bool)


def has_values(sample: Floats) -> Flags:
    """Say whether any row has all of a group's parts."""
    return np.asarray(np.isfinite(sample.sum(axis=1)).any(axis=(1, 2)))


def are_whole(sample: Floats) -> Flags:
    """Say whether all known values are whole numbers."""
    return ~_any(np.rint(sample) != sample, where=np.isfinite(sample))


def are_labels(may_count: bool, fewest_changes: int, sample: Floats) -> Flags:
    """Test for labels: whole numbers that seldom change, or that pulse from rest.

    With `may_count`, numbers that only rise pass too.
    """
    verdicts = are_whole(sample)
    for group in np.flatnonzero(verdicts):
        lines = (line[np.isfinite(line)] for line in sample[group, 0])
        verdicts[group] = all(is_label(line, may_count, fewest_changes) for line in lines)
    return verdicts


def is_label(values: Floats, may_count: bool, fewest_changes: int) -> bool:
    """Say whether a line of whole numbers, with no gaps, behaves as a label does."""
    steps = np.diff(values)
    moves = steps != 0
    changes = np.count_nonzero(moves)
    if changes <= 2:
        return bool(changes >= fewest_changes)
    falls = np.count_nonzero(steps < 0)
    if may_count and falls <= changes / 20 and not (steps[:-1] < 0)[steps[1:] < 0].any():
        return True  # A count may restart, but does not come down step by step.
    # A signal passes through its levels, where a label stays at each, or goes straight back.
    passes = np.count_nonzero(moves[1:] & moves[:-1] & (values[2:] != values[:-2]))
    sizes = np.abs(steps[moves])
    is_staircase = (sizes == sizes.min()).mean() > 0.9 and np.ptp(values) >= 6 * sizes.min()
    if passes > 0.2 * changes or (is_staircase and falls > changes / 5):
        return False
    at_rest = max(np.mean(values == values.min()), np.mean(values == values.max()))
    return bool(changes >= fewest_changes and (changes <= 0.1 * len(steps) or at_rest > 0.6))


def are_sizes(highest: float, sample: Floats) -> Flags:
    """Test for values from 0 to `highest`, ignoring the -1 that trackers write for "lost"."""
    known = np.where(sample == -1, np.nan, sample).reshape(len(sample), -1)
    low = np.fmin.reduce(known, axis=1)
    high = np.fmax.reduce(known, axis=1)
    is_signed = (low < 0) & (-low > 0.1 * high)  # At any scale, however small.
    return np.asarray(~((low < -0.01) | is_signed | (high > highest)))


def are_counts(sample: Floats) -> Flags:
    """Test for counts, as of cameras: whole numbers that are not negative."""
    return are_whole(sample) & are_sizes(np.inf, sample)


def are_nanoseconds(sample: Floats) -> Flags:
    """Test for the nanoseconds of a stamp: whole numbers that fill their range in any order."""
    return np.asarray(are_whole(sample) & are_sizes(1e9, sample) & _any(sample > 1e7))


def are_within(turn: float, sample: Floats) -> Flags:
    """Test for values that stay within a turn, as wrapped angles do and their rates need not."""
    return ~_any(np.abs(sample) > 1.001 * turn)


def are_unit_quaternions(sample: Floats) -> Flags:
    """Test for quaternions of length 1, ignoring rows that are missing or all zeros."""
    squares = np.einsum("gplr,gplr->glr", sample, sample)
    is_unit = (squares > (1 - _ROUNDING) ** 2) & (squares < (1 + _ROUNDING) ** 2)
    return _mostly(is_unit, present=squares > 0)


def are_tied_quaternions(sample: Floats) -> Flags:
    """Test for unit quaternions by their values alone.

    With no name to go by, all four parts must vary, and keep their norm as chance would not.
    """
    are_unit = are_unit_quaternions(sample)
    if not are_unit.any():
        return are_unit
    whole_rows = np.where(np.isfinite(sample.sum(axis=1, keepdims=True)), sample, 0)
    present = whole_rows.any(axis=1, keepdims=True)
    count = np.maximum(present.sum(axis=(2, 3), keepdims=True), 1)

    def variance(values: Floats) -> Any:
        centred = values - (values * present).sum(axis=(2, 3), keepdims=True) / count
        return (centred**2 * present).sum(axis=(2, 3)) / count[..., 0, 0]

    squares = whole_rows**2
    by_chance = variance(squares)
    is_tied = variance(squares.sum(axis=1, keepdims=True))[:, 0] < 0.1 * by_chance.sum(axis=1)
    varies = (by_chance > 1e-24).all(axis=1) & ~are_whole(sample)
    return np.asarray(are_unit & is_tied & varies)


def may_hold_quaternions(sample: Floats) -> Flags:
    """Say whether any four neighbours among many parts have unit norm in several rows."""
    squares = sample * sample
    sums = squares[:, 3:] + squares[:, 2:-1] + squares[:, 1:-2] + squares[:, :-3]
    is_unit = np.abs(sums - 1) < 2 * _ROUNDING
    return np.asarray((is_unit.sum(axis=(2, 3)) > 2).any(axis=1))


def are_rotation_matrices(sample: Floats) -> Flags:
    """Test for orthonormal matrices, ignoring those that are missing or all zeros."""
    matrices = sample.reshape(len(sample), 3, 3, -1)
    products = np.einsum("gikr,gjkr->gijr", matrices, matrices)
    errors = np.abs(products - np.eye(3)[..., np.newaxis]).max(axis=(1, 2))
    return _mostly(errors < 2 * _ROUNDING, present=np.isfinite(errors) & matrices.any(axis=(1, 2)))


def are_pressure_centres(forces: int, is_named: bool, sample: Floats) -> Flags:
    """Test for centres of pressure, which are constant or erratic while the force is near 0.

    The first `forces` parts are the force. One that `is_named` as such outright also passes if its
    plate rests or is never unloaded.
    """
    return np.array([_is_centre(own[:forces], own[forces:], is_named) for own in sample])


def _is_centre(force: Floats, centre: Floats, is_named: bool) -> bool:
    load = np.fmax.reduce(np.abs(force), initial=0)
    peak = load.max()
    if is_named and (
        np.count_nonzero(load < 0.02 * peak) > 0.15 * load.size or load.min() >= 0.1 * peak
    ):
        return True
    unloaded = np.maximum(load[:, 1:], load[:, :-1]) < (0.1 if is_named else 0.05) * peak
    if not unloaded.any() or unloaded.all():
        return False
    steps = np.fmax.reduce(np.abs(np.diff(centre)), initial=0)
    idle, loaded = np.median(steps[unloaded]), np.median(steps[~unloaded])
    return bool(idle > 5 * loaded or (idle == 0 and (is_named or steps[~unloaded].any())))


def are_positions(sample: Floats) -> Flags:
    """Test for positions, which move smoothly and avoid the origin except where they are lost."""
    return np.array([_is_position(own) for own in sample])


def _is_position(point: Floats) -> bool:
    norms = np.sqrt((point**2).sum(axis=0))
    bends = np.sqrt((np.diff(point, 2) ** 2).sum(axis=0))
    norms, bends = norms[norms > 0], bends[bends > 0]
    if not len(norms) or not len(bends):
        return False
    near, usual = np.quantile(norms, [0.02, 0.5])
    # An accelerometer at rest is steady too, but its norm is that of gravity.
    is_gravity = any(np.median(np.abs(norms / gravity - 1)) < 0.05 for gravity in (1, 9.81))
    return bool(near > 0.1 * usual and np.median(bends) < 0.05 * usual and not is_gravity)


def _mostly(agreeing: Flags, present: Flags) -> Flags:
    return np.asarray(_count(agreeing) >= _MOSTLY * _count(present))


def _count(flags: Flags) -> Any:
    return flags.reshape(len(flags), -1).sum(axis=1)


def _any(flags: Flags, where: Any = True) -> Flags:
    return np.asarray(flags.any(axis=_WITHIN_GROUP, where=where))


VALUES = Test(has_values)
KEYS = Test(are_labels, (True, 0), reads_all=True)
STATES = Test(are_labels, (False, 0), reads_all=True)
CLASSES = Test(are_labels, (False, 1), reads_all=True)

LIKELIHOODS = Test(are_sizes, (100,))
SCORES = Test(are_sizes, (2,))  # A network's heat map may exceed 1 a little.
SIZES = Test(are_sizes, (np.inf,))
COUNTS = Test(are_counts)

NANOSECONDS = Test(are_nanoseconds)
QUATERNIONS = Test(are_unit_quaternions)
MATRICES = Test(are_rotation_matrices)


NAMELESS_QUATERNIONS = Test(are_tied_quaternions)
ANY_QUATERNIONS = Test(may_hold_quaternions, needs_values=False, most_rows=16)
POSITIONS = Test(are_positions)
