"""Whether values bear out what a name suggests. Each test takes a (row, ..., column) sample.

A sample with nothing in it contradicts nothing.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats

Test = Callable[[Floats], bool]

_WINDOWS = 8
_WINDOW_ROWS = 128
# Rotations are often written with two or three decimals, or interpolated part by part.
_ROUNDING = 0.03
_MOSTLY = 0.9


def excerpt(values: Any) -> Any:
    """A bounded sample of rows, in a few unbroken windows. Lazy if `values` is."""
    if len(values) <= _WINDOWS * _WINDOW_ROWS:
        return values
    starts = np.linspace(0, len(values) - _WINDOW_ROWS, _WINDOWS).astype(int)
    return np.concatenate([values[start : start + _WINDOW_ROWS] for start in starts])


def later(test: Test, sample: Any) -> Any:
    """`test` of a dask array, as a lazy truth value."""
    from dask.array import from_delayed
    from dask.delayed import delayed

    verdict = delayed(test, pure=True)(sample)
    return from_delayed(delayed(np.array, pure=True)(verdict), (), bool)


def are_whole(sample: Floats) -> bool:
    """Keys, triggers, events and status words."""
    known = _known(sample)
    return bool((known == np.rint(known)).all())


def are_states(sample: Floats) -> bool:
    """Whole numbers of few values that seldom change, unlike counts from a converter."""
    steps = np.abs(np.diff(sample, axis=0))
    return are_whole(sample) and bool(np.count_nonzero(steps > 0) <= 0.1 * steps.size)


def are_likelihoods(sample: Floats) -> bool:
    """Shares or percentages."""
    return are_sizes(sample) and not (sample > 100).any()


def are_scores(sample: Floats) -> bool:
    """Shares, which a network's heat map may exceed a little."""
    return are_sizes(sample) and not (sample > 2).any()


def are_sizes(sample: Floats) -> bool:
    """Nothing clearly negative, but for the -1 that trackers write for "lost"."""
    return not ((sample < -0.01) & (sample != -1)).any() and not _is_signed(sample)


def are_counts(sample: Floats) -> bool:
    """Numbers of cameras."""
    return are_whole(sample) and are_sizes(sample)


def are_within(turn: float, sample: Floats) -> bool:
    """Angles that may wrap, and not their rate of change."""
    return not (np.abs(sample) > 1.001 * turn).any()


def are_unit_quaternions(sample: Floats) -> bool:
    """Of length 1, where they are not missing or all zeros."""
    norms = np.linalg.norm(_present(sample), axis=-1)
    return _mostly(np.abs(norms - 1) < _ROUNDING)


def are_rotation_matrices(sample: Floats) -> bool:
    """Orthonormal, where they are not missing or all zeros."""
    matrices = _present(sample).reshape(-1, 3, 3)
    errors = matrices @ matrices.transpose(0, 2, 1) - np.eye(3)
    return _mostly(np.abs(errors).max(axis=(1, 2), initial=0) < 2 * _ROUNDING)


def is_undefined_without_load(forces: int, sample: Floats) -> bool:
    """Parked or erratic while the first `forces` columns are near zero, as no real position is."""
    load = np.nan_to_num(np.abs(sample[..., :forces])).max(axis=-1)
    unloaded = np.maximum(load[1:], load[:-1]) < 0.05 * load.max()
    steps = np.nan_to_num(np.abs(np.diff(sample[..., forces:], axis=0))).max(axis=-1)
    if not unloaded.any() or unloaded.all():
        return True
    idle = np.median(steps[unloaded])
    return bool(idle == 0 or idle > 5 * np.median(steps[~unloaded]))


def _known(sample: Floats) -> Floats:
    return sample[np.isfinite(sample)]


def _is_signed(sample: Floats) -> bool:
    """Whether values of any scale go about as far below zero as above."""
    known = _known(sample[sample != -1])
    return bool(known.size and -known.min() > 0.1 * known.max() and known.min() < 0)


def _present(sample: Floats) -> Floats:
    rows = sample.reshape(-1, sample.shape[-1])
    return rows[np.isfinite(rows).all(axis=1) & rows.any(axis=1)]


def _mostly(agreeing: NDArray[np.bool_]) -> bool:
    return bool(np.count_nonzero(agreeing) >= _MOSTLY * agreeing.size)
