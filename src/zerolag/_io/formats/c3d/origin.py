"""Finding where a table's rows stood in its file, since its index may have been changed.

The index is believed unless there is evidence against it. The evidence is the table's length, its
values, and the round-off that subtracting the first time leaves in the other times.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._io.formats.c3d.lengths import length_factor
from zerolag._io.formats.c3d.section import DataSection, Values
from zerolag._io.frames import units_of

SAME_TIME = 0.01  # This is a share of a sampling interval.
_DELAY = 0.25  # A causal filter, or making up for a latency, moves values by fewer seconds.
_CLOSE = 0.1  # The largest ratio of squared errors at which one fit is clearly better.
_COLUMNS_COMPARED = 12
_TIMES_COMPARED = 200


def time_moved(
    section: DataSection, names: list[str], table: pd.DataFrame, rate: float, replaced: bool
) -> float | None:
    """Return the seconds that were added to the rows' times, or None if that is in doubt.

    `replaced` says that the index is not the one that was read, and so proves nothing.
    """
    times, own = table.index.to_numpy(), section.times()
    own_rate = section.file.rates[section.group]
    spare = own[-1] - own[0] - (times[-1] - times[0])
    if abs(spare) * max(rate, own_rate) < 0.5:
        return float(times[0] - own[0])
    is_resampled_whole = times[0] == own[0] and spare * rate < 1 - SAME_TIME
    is_uneven = not abs(np.diff(times) * rate - 1).max(initial=0) < 0.5
    if spare < 0 or is_resampled_whole or is_uneven:
        return 0
    new, old = _comparable(section, names, table, own_rate)
    errors = _errors(new, old)
    best = int(errors.argmin())
    stated = round((times[0] - own[0]) * own_rate)
    rezeroed = _rezeroed_from(times, own, own_rate)
    is_inside = 0 <= stated < len(errors)
    if not (replaced or len(rezeroed)) and (is_inside or times[0] != 0):
        fits_elsewhere = errors[best] < _CLOSE * min(errors[stated] if is_inside else 1, 1)
        may_be_delayed = times[0] != 0 and abs(best - stated) < _DELAY * own_rate
        if may_be_delayed or not fits_elsewhere:
            return 0
    rivals = rezeroed if len(rezeroed) else np.arange(len(errors))
    is_clear = errors[best] < _CLOSE * errors[rivals[rivals != best]].min(initial=1)
    is_exact = np.allclose(new, old[best : best + len(new)], rtol=1e-9, atol=0, equal_nan=True)
    # A causal filter's values fit best at earlier rows, so the round-off must confirm a fit.
    is_certain = is_clear and (is_exact or best in rezeroed)
    if is_certain or (best == stated and errors[best] < _CLOSE and not len(rezeroed)):
        return float(times[0] - own[best])
    return None


def _rezeroed_from(times: Values, own: Values, rate: float) -> NDArray[np.intp]:
    """Return the rows from which subtracting the first time gives these times, to the last bit."""
    starts = np.arange(max(len(own) - len(times) + 1, 0))
    if times[0] != 0 or np.array_equal(times, np.arange(len(times)) / rate):
        return starts[:0]  # There is no round-off to go by.
    for row in np.random.default_rng(0).permutation(len(times))[:_TIMES_COMPARED]:
        starts = starts[own[starts + row] - own[starts] == times[row]]
    return starts


def _comparable(
    section: DataSection, names: list[str], table: pd.DataFrame, rate: float
) -> tuple[Values, Values]:
    """Return the most varied columns of the table and of the file, in the file's rate and unit."""
    width = len(section.parts)
    pairs = [
        (item * width + part, place * width + part)
        for item, place in enumerate(section.places(names))
        if place is not None
        for part in range(width)
    ]
    spreads = np.nan_to_num(table.astype(float).var().to_numpy())
    pairs = [pair for pair in pairs if spreads[pair[0]] > 0]
    pairs = sorted(pairs, key=lambda pair: -spreads[pair[0]])[:_COLUMNS_COMPARED]
    old = section.values().reshape(len(section.words), -1)[:, [place for _, place in pairs]]
    rows = (table.index.to_numpy() - table.index[0]) * rate
    rows = np.where(abs(rows - rows.round()) < SAME_TIME, rows.round(), rows)
    new = np.empty((min(math.floor(rows[-1]) + 1, len(old)), len(pairs)))
    units, old_units = units_of(table), section.units()
    for i, (column, place) in enumerate(pairs):
        values = table.iloc[:, column].to_numpy(float, na_value=np.nan)
        new[:, i] = np.interp(np.arange(len(new)), rows, values)
        new[:, i] *= length_factor(units[column], old_units[place])
    return new, old


def _errors(new: Values, old: Values) -> Values:
    """Return the mean squared difference from each row of `old` on, over the variance of `new`."""
    size = 1 << len(old).bit_length()
    starts = len(old) - len(new) + 1

    def products(short: NDArray[Any], long: NDArray[Any]) -> Values:
        spectra = np.fft.rfft(short, size, axis=0).conj() * np.fft.rfft(long, size, axis=0)
        return np.fft.irfft(spectra.sum(axis=1), size)[:starts]

    in_new, in_old = np.isfinite(new), np.isfinite(old)
    mean = np.where(in_new, new, 0).sum(axis=0) / in_new.sum(axis=0)
    new, old = np.where(in_new, new - mean, 0), np.where(in_old, old - mean, 0)
    squares = products(new**2, in_old) - 2 * products(new, old) + products(in_new, old**2)
    round_off = 1e-13 * (old**2).sum()
    shared = products(in_new, in_old) / in_new.sum()
    errors = np.maximum(squares, round_off) / shared / (new**2).sum()
    return np.where((shared > 0.5) & np.isfinite(errors), errors, np.inf)
