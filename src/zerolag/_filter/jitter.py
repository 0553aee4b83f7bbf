"""Filtering samples whose clock jitters: onto a grid, through the filter, and back."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from zerolag._arrays import Floats, Integers
from zerolag._filter.prepared import Filter
from zerolag._filter.regrid import SPLINE_REACH, jittery_runs, strips, with_jitter_on_grid
from zerolag._filter.uniform import filter_uniform

_Results = Iterator[tuple[slice, Floats]]
"""A run's rows and their results, a strip at a time."""


def filter_with_jitter(
    values: NDArray[Any],
    target: NDArray[Any],
    positions: Floats,
    filter_: Filter,
    periods: Floats | None,
) -> None:
    """Filter (time, channel) samples taken at any `positions`, and give `target` them there."""
    causal = not filter_.looks_ahead
    samples = _with_gaps_held(values, positions, filter_.max_gap) if causal else values
    target[:] = np.nan
    for rows, channels in jittery_runs(samples, positions, filter_.max_gap, causal):
        columns = channels if len(channels) < values.shape[1] else slice(None)  # Not a copy.
        run = samples[rows, columns]
        if causal:
            results = _causal_run(run, positions[rows], filter_)
        else:
            own_periods = None if periods is None else periods[channels]
            results = _two_sided_run(run, positions[rows], filter_, own_periods)
        for strip, filtered in results:
            target[rows][strip, columns] = filtered
    if filter_.gaps != "fill":
        target[np.isnan(values)] = np.nan


def _with_gaps_held(values: NDArray[Any], positions: Floats, max_gap: int) -> NDArray[Any]:
    """Repeat the sample before each gap for up to `max_gap`. What is still missing ends a run."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    held = values.copy()
    for column, absent in zip(held.T, missing.T, strict=True):
        rows = np.flatnonzero(absent)
        opens = np.diff(rows, prepend=-2) > 1
        latest = np.maximum.accumulate(np.where(opens, rows - 1, 0)).clip(0)
        recent = positions[rows] - positions[latest] < max_gap + 0.5
        column[rows[recent]] = column[latest[recent]]
    return held


def _two_sided_run(
    values: NDArray[Any], positions: Floats, filter_: Filter, periods: Floats | None
) -> _Results:
    if filter_.edges == "wrap":
        positions = _spanning_whole_samples(positions)
    first, grid = with_jitter_on_grid(values, positions)
    smooth = _filtered(grid, filter_, periods)
    if len(grid) == 1:
        yield slice(None), smooth
        return
    detail = _passes_detail(filter_)
    removed = np.subtract(grid, smooth, out=grid)
    for strip in strips(*values.shape):
        places = positions[strip] - first
        if not detail:
            yield strip, _spline_at(places, smooth)
            continue
        result = values[strip] - _spline_at(places, removed, filter_.max_gap + 2)
        missing = np.isnan(values[strip])
        yield (
            strip,
            np.where(missing, _spline_at(places, smooth), result) if missing.any() else result,
        )


def _spanning_whole_samples(positions: Floats) -> Floats:
    """Stretched by under half a sample, so that a grid of them is one whole period."""
    span = positions[-1] - positions[0]
    stretched: Floats = (positions - positions[0]) * (round(span) / span if span >= 1 else 1)
    return stretched


def _spline_at(places: Floats, grid: Floats, longest_hole: int = 0) -> Floats:
    """The cubic spline through the rows of `grid` that are not NaN and are near `places`."""
    margin = SPLINE_REACH * (longest_hole + 1)
    low = max(math.floor(places[0]) - margin, 0)
    near = grid[low : math.ceil(places[-1]) + margin]
    known: Integers = low + np.flatnonzero(~np.isnan(near[:, 0]))
    before, after = np.searchsorted(known, [places[0], places[-1]])
    known = known[max(before - SPLINE_REACH, 0) : after + SPLINE_REACH]
    interpolated: Floats = CubicSpline(known, grid[known])(places)
    return interpolated


def _causal_run(values: NDArray[Any], positions: Floats, filter_: Filter) -> _Results:
    """A grid point uses stamps up to the first at or after it; an output, only earlier points."""
    first = math.floor(positions[0])
    grid = np.empty((math.floor(positions[-1]) + 1 - first, values.shape[1]))
    for strip in strips(*grid.shape):
        lattice = first + strip.start + np.arange(float(len(grid[strip])))
        grid[strip] = _joined_at(lattice, values, positions)
    smooth = _filtered(grid, filter_, None)
    detail = _passes_detail(filter_)
    if detail:
        np.subtract(grid, smooth, out=smooth)
    for strip in strips(*values.shape):
        whole = np.floor(positions[strip])
        latest = (whole - first).astype(np.int64)
        slopes = smooth[latest] - smooth[np.maximum(latest - 1, 0)]
        carried = smooth[latest] + (positions[strip] - whole)[:, None] * slopes
        yield strip, values[strip] - carried if detail else carried


def _joined_at(lattice: Floats, values: NDArray[Any], positions: Floats) -> Floats:
    """Linear interpolation."""
    after = np.searchsorted(positions, lattice)
    before = np.maximum(after - 1, 0)
    share = (lattice - positions[before]) / np.maximum(positions[after] - positions[before], 1e-12)
    earlier = values[before].astype(np.float64)
    joined: Floats = earlier + share.clip(0, 1)[:, None] * (values[after] - earlier)
    return joined


def _passes_detail(filter_: Filter) -> bool:
    """Whether the smooth part, which interpolates well, is what the filter takes away."""
    return bool(filter_.cascade.gain(filter_.cascade.fs / 2) > 0.5)


def _filtered(grid: Floats, filter_: Filter, periods: Floats | None) -> Floats:
    """Filter one run, with its holes bridged and filled."""
    result = np.empty_like(grid)
    bridging = filter_._replace(gaps="fill", max_gap=filter_.max_gap + 2)
    filter_uniform(grid, result, np.array([0]), np.array([len(grid)]), bridging, periods)
    return result
