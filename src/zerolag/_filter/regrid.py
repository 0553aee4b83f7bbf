"""An uneven trial's way onto an even grid, and back.

Positions are times in samples. Only what is worked on is put on the grid, so a pause costs nothing.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from zerolag._arrays import Flags, Floats, Integers
from zerolag._filter.operation import SampleError
from zerolag._notes import Note
from zerolag._time.timeline import Timeline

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


class Grid(NamedTuple):
    """Even (time, channel) samples that stand for some rows and channels of a trial."""

    samples: Floats
    """The samples are NaN where a frame was dropped, or where no stamp is near."""
    bounds: Integers
    """The first sample of each run, and then the number of samples."""
    rows: slice
    channels: Any
    """A list, or a slice for all of them."""
    places: NDArray[Any]
    """Where each of the rows falls among the samples."""
    longest_hole: int | None = None
    """If the samples are interpolated: holes this long must be filled before the way back."""


@dataclass(frozen=True)
class Regrid(ABC):
    """The way for one trial. A hole of more than `max_gap` samples ends a run."""

    positions: NDArray[Any]
    max_gap: int

    is_exact = False
    """Whether every row is a sample of the grid, so that nothing is interpolated."""

    @abstractmethod
    def onto(self, values: NDArray[Any]) -> Iterator[Grid]:
        """Put (time, channel) values on grids. A row that is missing may be on none."""

    @abstractmethod
    def back(
        self, grid: Grid, result: Floats, values: NDArray[Any], target: NDArray[Any], is_rough: bool
    ) -> None:
        """Give `target` the `result` for a grid of `values`, at the trial's own rows.

        A result that `is_rough`, as a high-pass's is, interpolates badly. Then what was removed is
        interpolated instead. The grid's samples may be overwritten.
        """

    def after_gaps(self) -> Integers:
        """Return the rows that come after a gap in the clock."""
        return pauses(self.positions, 0 if self.is_exact else self.max_gap)

    def with_short_pauses(self, samples: int) -> Self:
        """Return a way that, if it can, leaves each pause as a hole of at most so many samples."""
        return self


def regrid_for(
    positions: NDArray[Any], max_gap: int, causal: bool = False, periodic: bool = False
) -> Regrid:
    """Choose how to regrid a trial whose rows lie at `positions`."""
    if positions.dtype.kind == "i":
        return _Drops(positions, max_gap)
    return _CausalJitter(positions, max_gap) if causal else _Jitter(positions, max_gap, periodic)


def refuse_clock_gaps(timeline: Timeline, max_gap: Callable[[float], int], ndim: int) -> None:
    """Raise for the first gap in the clock. `max_gap` is in samples, at a given rate."""
    for trial, positions in timeline.positions.items():
        regrid = regrid_for(positions, max_gap(timeline.rates[trial]))
        for row in timeline.starts[trial] + regrid.after_gaps()[:1]:
            raise SampleError("dropped", row, (0,) * (ndim - 1))


class _Drops(Regrid):
    """The rows lie on a grid from which some frames are absent."""

    is_exact = True

    def onto(self, values: NDArray[Any]) -> Iterator[Grid]:
        breaks = pauses(self.positions, self.max_gap)
        steps = np.diff(self.positions, prepend=self.positions[0])
        steps[breaks] = 1
        places = np.cumsum(steps)
        _check_grid_size(int(places[-1]), len(places))
        samples = np.full((places[-1] + 1, values.shape[1]), np.nan)
        samples[places] = values
        bounds = np.concatenate([[0], places[breaks], [len(samples)]])
        yield Grid(samples, bounds, slice(None), slice(None), places)

    def back(
        self, grid: Grid, result: Floats, values: NDArray[Any], target: NDArray[Any], is_rough: bool
    ) -> None:
        for strip in strips(*target.shape):
            target[strip] = result[grid.places[strip]]

    def with_short_pauses(self, samples: int) -> Self:
        steps = np.minimum(np.diff(self.positions, prepend=self.positions[0]), samples + 1)
        return replace(self, positions=np.cumsum(steps), max_gap=samples)


@dataclass(frozen=True)
class _Jitter(Regrid):
    """The rows lie anywhere, and splines take them there and back."""

    periodic: bool = False

    def onto(self, values: NDArray[Any]) -> Iterator[Grid]:
        for rows, channels in _jittery_runs(values, self.positions, self.max_gap):
            positions = self.positions[rows]
            positions = _spanning_whole_samples(positions) if self.periodic else positions
            first, samples = _on_lattice(values[rows, channels], positions)
            bounds = np.array([0, len(samples)])
            yield Grid(samples, bounds, rows, channels, positions - first, self.max_gap + 2)

    def back(
        self, grid: Grid, result: Floats, values: NDArray[Any], target: NDArray[Any], is_rough: bool
    ) -> None:
        values, target = values[grid.rows], target[grid.rows]
        if len(result) == 1:
            target[:, grid.channels] = result
            return
        removed = np.subtract(grid.samples, result, out=grid.samples) if is_rough else None
        for strip in strips(len(values), result.shape[1]):
            places = grid.places[strip]
            if removed is None:
                target[strip, grid.channels] = _spline_at(places, result)
                continue
            new = values[strip, grid.channels] - _spline_at(places, removed, self.max_gap + 2)
            if (missing := np.isnan(new)).any():
                new[missing] = _spline_at(places, result)[missing]
            target[strip, grid.channels] = new


class _CausalJitter(Regrid):
    """A sample uses stamps up to the first at or after it, and a result only earlier samples."""

    def onto(self, values: NDArray[Any]) -> Iterator[Grid]:
        held = _with_gaps_held(values, self.positions, self.max_gap)
        for rows, channels in _jittery_runs(held, self.positions, self.max_gap, True):
            run, positions = held[rows, channels], self.positions[rows]
            first = math.floor(positions[0])
            samples = np.empty((math.floor(positions[-1]) + 1 - first, run.shape[1]))
            for strip in strips(*samples.shape):
                lattice = first + strip.start + np.arange(float(len(samples[strip])))
                samples[strip] = _joined_at(lattice, run, positions)
            bounds = np.array([0, len(samples)])
            yield Grid(samples, bounds, rows, channels, positions - first, self.max_gap + 2)

    def back(
        self, grid: Grid, result: Floats, values: NDArray[Any], target: NDArray[Any], is_rough: bool
    ) -> None:
        run, target = values[grid.rows, grid.channels], target[grid.rows]
        if is_rough:
            run = _with_gaps_held(run, self.positions[grid.rows], self.max_gap)
            np.subtract(grid.samples, result, out=result)
        for strip in strips(*run.shape):
            latest = np.floor(grid.places[strip]).astype(np.int64)
            slopes = result[latest] - result[np.maximum(latest - 1, 0)]
            carried = result[latest] + (grid.places[strip] - latest)[:, None] * slopes
            target[strip, grid.channels] = run[strip] - carried if is_rough else carried


def pauses(positions: NDArray[Any], max_gap: int) -> Integers:
    """Return the rows that follow a hole of more than `max_gap` samples."""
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
    """Return strips of whole stamps: each one's rows, without and with `margin` stamps a side."""
    knots = np.flatnonzero(np.append(_new_stamps(positions), True))

    def rows(first: int, stop: int) -> slice:
        return slice(int(knots[max(first, 0)]), int(knots[min(stop, len(knots) - 1)]))

    return [
        (rows(strip.start, strip.stop), rows(strip.start - margin, strip.stop + margin))
        for strip in strips(len(knots) - 1, width)
    ]


def _jittery_runs(
    values: NDArray[Any], positions: Floats, max_gap: int, cut_at_missing: bool = False
) -> Iterator[tuple[slice, Any]]:
    """Yield the rows and channels of each run. Channels with the same gaps go together."""
    patterns: dict[bytes, list[int]] = {}
    for channel, column in enumerate(values.T):
        patterns.setdefault(np.packbits(np.isnan(column)).tobytes(), []).append(channel)
    for channels in patterns.values():
        for rows in _runs_of(values[:, channels[0]], positions, max_gap, cut_at_missing):
            yield rows, channels if len(patterns) > 1 else slice(None)  # A slice copies nothing.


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


def _on_lattice(values: NDArray[Any], positions: Floats) -> tuple[float, Floats]:
    """Interpolate one run at the whole positions within it.

    Return the first of those positions, and the values, which are NaN in holes.
    """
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
    """Interpolate at `lattice`, with NaN for those of its `inner` points that lie in a hole."""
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


def _spanning_whole_samples(positions: Floats) -> Floats:
    """Stretch `positions` by under half a sample, so that their grid is one whole period."""
    span = positions[-1] - positions[0]
    stretched: Floats = (positions - positions[0]) * (round(span) / span if span >= 1 else 1)
    return stretched


def _spline_at(places: Floats, grid: Floats, longest_hole: int = 0) -> Floats:
    """Evaluate at `places` the cubic spline through the nearby rows of `grid` that are not NaN."""
    margin = SPLINE_REACH * (longest_hole + 1)
    low = max(math.floor(places[0]) - margin, 0)
    near = grid[low : math.ceil(places[-1]) + margin]
    known: Integers = low + np.flatnonzero(~np.isnan(near[:, 0]))
    before, after = np.searchsorted(known, [places[0], places[-1]])
    known = known[max(before - SPLINE_REACH, 0) : after + SPLINE_REACH]
    interpolated: Floats = CubicSpline(known, grid[known])(places)
    return interpolated


def _joined_at(lattice: Floats, values: NDArray[Any], positions: Floats) -> Floats:
    """Interpolate `values` linearly from `positions` to `lattice`."""
    after = np.searchsorted(positions, lattice)
    before = np.maximum(after - 1, 0)
    share = (lattice - positions[before]) / np.maximum(positions[after] - positions[before], 1e-12)
    earlier = values[before].astype(np.float64)
    joined: Floats = earlier + share.clip(0, 1)[:, None] * (values[after] - earlier)
    return joined


def _check_grid_size(points: int, rows: int) -> None:
    if points > 100 * rows + 1_000_000:
        raise ValueError(
            Note(
                "max_gap",
                "Bridging the pauses of this clock would turn {rows} rows into {points} samples. "
                "Lower `max_gap`, so that long pauses split the signal.",
                rows=rows,
                points=points,
            )
        )
