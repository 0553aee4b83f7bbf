"""The one test of whether values run like a clock."""

from enum import IntEnum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats

UNIX_SECONDS = (6e8, 4e9)  # From 1989 to 2096.
_ENOUGH_ROWS = 100_000


class Pace(IntEnum):
    """How much like a clock values must run. The less that a name says, the more they must."""

    RISING = auto()
    """They seldom fall."""
    ROUGH = auto()
    """Most steps are alike, and they may restart."""
    STEADY = auto()
    """They never fall, and they keep their pace but for jitter and dropped rows."""
    EXACT = auto()
    """Their steps differ only by rounding and dropped rows, as no measurement's do."""


def runs_like_clock(stamps: NDArray[Any], pace: Pace) -> bool:
    """Say whether numbers, datetimes or timedeltas keep this pace, or a stricter one."""
    values = _as_floats(stamps)
    steps = values[1:] - values[:-1]
    rises = np.count_nonzero(steps > 0)
    falls = np.count_nonzero(steps < 0)
    if pace is Pace.RISING and rises and falls <= rises / 20:
        return True
    is_rough = pace <= Pace.ROUGH and len(steps) >= 3 and rises >= 0.9 * len(steps)
    if is_rough and (stamps.dtype.kind in "mM" or _are_mostly_alike(steps)):
        return True
    if falls or len(values) < 3:
        return False
    if _is_unix_time(values):
        return True
    # Single steps forgive dropped samples, and long strides average out jitter.
    stride = min(20, len(values) // 2)
    is_steady = _are_steady(steps) or _are_steady(values[stride:] - values[:-stride])
    return is_steady and (pace < Pace.EXACT or _is_exact(values[np.isfinite(values)]))


def wanders(stamps: NDArray[Any]) -> bool:
    """Say whether values go up and down as a signal's do, and not as a disordered clock's."""
    values = _as_floats(stamps)
    steps = values[1:] - values[:-1]
    rises = np.count_nonzero(steps > 0)
    falls = np.count_nonzero(steps < 0)
    if len(steps) < 3 or falls <= rises / 20:
        return False
    if runs_like_clock(values, Pace.ROUGH) or runs_like_clock(values[::-1], Pace.ROUGH):
        return False
    return not _restarts_briefly(values, steps) and not _is_shuffled(values, steps)


def counts_by_one(values: NDArray[Any]) -> bool:
    """Say whether integers count the rows, with few exceptions."""
    if values.dtype.kind != "i" or len(values) < 3:
        return False
    return bool(np.count_nonzero(np.diff(values) == 1) > 0.6 * len(values))


def _as_floats(stamps: NDArray[Any]) -> Floats:
    stamps = stamps[:_ENOUGH_ROWS]
    if stamps.dtype.kind in "mM":
        return np.where(np.isnat(stamps), np.nan, stamps.view(np.int64))
    values = stamps.astype(np.float64)
    values[np.isinf(values)] = np.nan
    return values


def _are_mostly_alike(steps: Floats) -> bool:
    usual = np.median(steps[steps > 0])
    return bool((np.abs(steps - usual) < usual / 2).mean() > 0.7)


def _are_steady(strides: Floats) -> bool:
    known = strides[np.isfinite(strides)]
    if not len(known):
        return False
    usual = np.median(known)
    return bool(usual > 0 and np.quantile(np.abs(known - usual), 0.9) < 0.04 * usual)


def _is_unix_time(values: Floats) -> bool:
    low, high = UNIX_SECONDS
    first, last = values.item(0), values.item(-1)
    return any(low * scale < first < last < high * scale for scale in (1, 1e3, 1e6, 1e9))


def _is_exact(values: Floats) -> bool:
    latest = values[-50:]
    decimals = next((n for n in range(9) if (latest.round(n) == latest).all()), 9)
    rounding = 1.001 * 10.0**-decimals + 4 * np.spacing(np.abs(values).max())
    steps = np.diff(values)
    usual = np.median(steps)
    drops = np.flatnonzero(steps > max(1.5 * usual, usual + rounding))
    if np.ptp(np.delete(steps, drops)) > rounding:
        return False
    # Rounding does not add up, but a change of pace too small to show in one step does.
    run = max(np.split(values, drops + 1), key=len)
    return bool(np.abs(run - np.linspace(run[0], run[-1], len(run))).max() <= rounding)


def _restarts_briefly(values: Floats, steps: Floats) -> bool:
    """Say whether values always fall back to where they began, as subframes do.

    So do the clocks of tiny trials.
    """
    return bool(
        (values[1:][steps < 0] == np.nanmin(values)).all() and _are_steady(steps[steps > 0])
    )


def _is_shuffled(values: Floats, steps: Floats) -> bool:
    """Say whether stamps leap about, but once sorted are evenly spaced and equally common."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(distinct) < 8 or np.nanmedian(np.abs(steps)) < np.ptp(distinct) / 10:
        return False
    return bool((np.diff(counts) == 0).mean() > 0.6) and _are_mostly_alike(np.diff(distinct))
