"""Whether values bear out what a name proposes.

Each test takes a (group, part, line, row) sample of several groups of columns, and gives a truth
value for each group. A column has several lines if it is a slice of an array.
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

    def rows(self, count: int) -> Any:
        """Return the rows to test among `count`: all of them, or a few unbroken windows."""
        return (
            slice(None) if self.reads_all or count <= _WINDOWS * _WINDOW_ROWS else _windows(count)
        )

    def passed(self, samples: Any, groups: int) -> Any:
        """Test (time, column, ...) samples that hold this many groups. Lazy if they are."""
        if not isinstance(samples, np.ndarray):
            return _lazily(partial(self.passed, groups=groups), samples, groups)
        if not samples.size:
            return np.ones(groups, bool)
        by_row = samples.reshape(len(samples), groups, samples.shape[1] // groups, -1)
        with np.errstate(all="ignore"):
            return self.function(*self.arguments, by_row.transpose(1, 2, 3, 0).astype(float, "C"))


@lru_cache(maxsize=32)
def _windows(count: int) -> Any:
    starts = np.linspace(0, count - _WINDOW_ROWS, _WINDOWS).astype(int)
    return (starts[:, np.newaxis] + np.arange(_WINDOW_ROWS)).ravel()


def _lazily(test: Callable[[Any], Any], samples: Any, groups: int) -> Any:
    from dask.array import from_delayed
    from dask.delayed import delayed

    return from_delayed(delayed(test, pure=True)(samples), (groups,), bool)


def are_whole(sample: Floats) -> Flags:
    """Keys, triggers, events and status words are whole numbers."""
    return ~_any(np.rint(sample) != sample, where=np.isfinite(sample))


def are_states(sample: Floats) -> Flags:
    """States are whole numbers that seldom change, unlike counts from a converter."""
    changes = np.abs(np.diff(sample)) > 0
    return np.asarray(are_whole(sample) & (_count(changes) <= 0.1 * changes[0].size))


def are_sizes(highest: float, sample: Floats) -> Flags:
    """Sizes run from 0 to `highest`, but for the -1 that trackers write for "lost"."""
    known = np.where(sample == -1, np.nan, sample).reshape(len(sample), -1)
    low = np.fmin.reduce(known, axis=1)
    high = np.fmax.reduce(known, axis=1)
    is_signed = (low < 0) & (-low > 0.1 * high)  # At any scale, however small.
    return np.asarray(~((low < -0.01) | is_signed | (high > highest)))


def are_counts(sample: Floats) -> Flags:
    """Numbers of cameras are whole, and not negative."""
    return are_whole(sample) & are_sizes(np.inf, sample)


def are_within(turn: float, sample: Floats) -> Flags:
    """Angles that may wrap stay within a turn, unlike their rate of change."""
    return ~_any(np.abs(sample) > 1.001 * turn)


def are_unit_quaternions(sample: Floats) -> Flags:
    """Quaternions have length 1, where they are not missing or all zeros."""
    squares = np.einsum("gplr,gplr->glr", sample, sample)
    is_unit = (squares > (1 - _ROUNDING) ** 2) & (squares < (1 + _ROUNDING) ** 2)
    return _mostly(is_unit, present=squares > 0)


def are_rotation_matrices(sample: Floats) -> Flags:
    """Rotation matrices are orthonormal, where they are not missing or all zeros."""
    matrices = sample.reshape(len(sample), 3, 3, -1)
    products = np.einsum("gikr,gjkr->gijr", matrices, matrices)
    errors = np.abs(products - np.eye(3)[..., np.newaxis]).max(axis=(1, 2))
    return _mostly(errors < 2 * _ROUNDING, present=np.isfinite(errors) & matrices.any(axis=(1, 2)))


def are_undefined_without_load(forces: int, sample: Floats) -> Flags:
    """Centres of pressure are parked or erratic while the first `forces` parts are near zero."""
    return np.array([_is_undefined_without_load(own[:forces], own[forces:]) for own in sample])


def _is_undefined_without_load(force: Floats, centre: Floats) -> bool:
    load = np.fmax.reduce(np.abs(force), initial=0)
    unloaded = np.maximum(load[:, 1:], load[:, :-1]) < 0.05 * load.max()
    steps = np.fmax.reduce(np.abs(np.diff(centre)), initial=0)
    if not unloaded.any() or unloaded.all():
        return True
    idle = np.median(steps[unloaded])
    return bool(idle == 0 or idle > 5 * np.median(steps[~unloaded]))


def _count(flags: Flags) -> Any:
    return flags.reshape(len(flags), -1).sum(axis=1)


def _any(flags: Flags, where: Any = True) -> Flags:
    return np.asarray(flags.any(axis=_WITHIN_GROUP, where=where))


def _mostly(agreeing: Flags, present: Flags) -> Flags:
    return np.asarray(_count(agreeing) >= _MOSTLY * _count(present))


WHOLE = Test(are_whole, reads_all=True)
STATES = Test(are_states, reads_all=True)
LIKELIHOODS = Test(are_sizes, (100,))
SCORES = Test(are_sizes, (2,))  # A network's heat map may exceed 1 a little.
SIZES = Test(are_sizes, (np.inf,))
COUNTS = Test(are_counts)
QUATERNIONS = Test(are_unit_quaternions)
MATRICES = Test(are_rotation_matrices)
