"""Smoothing the runs between long gaps, in tiles: fit a curve, retune its penalties, and repeat."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._adaptive.kernel import ORDER, SUMS, TERMS, Tuning, bridge_between, fit_curve, retune
from zerolag._adaptive.levels import FEWEST_SAMPLES, SHORT_RUN
from zerolag._arrays import Flags, Floats, Integers
from zerolag._filter.kernel.vector import LANES
from zerolag._filter.scratch import bridging_scratch, new_tile

SHORTEST_RUN = ORDER + 1
"""The fewest samples that a curve is fitted to."""

# A window starts at no fewer cycles than this, and at no more radians per sample than this.
_FEWEST_CYCLES, _FASTEST_START = 1.5, 2.0
# A short run's spectrum understates its movement, so it starts at no fewer cycles than this.
_FEWEST_CYCLES_IF_SHORT = 4
# In units of the noise, a line may miss no sample by more than the first of these, and a curve
# through very few samples may have an RMS residual of the second.
_MOST_DEVIATIONS, _MOST_RESIDUAL = 3, 1.2

# More rounds sharpen peaks further, until they are sharper than the truth.
_ROUNDS = 10
_NEWTON_STEPS = 5


class _TileOfRuns(NamedTuple):
    """Holds one run in each lane of a tile."""

    samples: Floats
    """The samples by (time, lane), in units of their noise, and NaN where there are none."""
    lengths: Integers
    start: Floats
    """The frequency of the first round, in radians per sample."""
    has_say: Flags
    parts: int
    """So many adjacent lanes get the same penalties, from those of them that have a say."""


class _Fit(NamedTuple):
    """The outcome for a tile. It lasts until its `_Workspace` is used again."""

    curve: Floats
    """The smooth values, by (time, lane)."""
    penalties: Floats
    """The penalties that gave the curve, by (time, order, lane)."""


class _Workspace:
    """Memory for tiles of up to `rows`. Fresh pages for each tile would cost more than its fit."""

    def __init__(self, rows: int) -> None:
        self._tables = [_empty(rows, TERMS) for _ in range(2)]
        self._planes = [_empty(rows) for _ in range(3)]
        self._sums = _empty(rows, SUMS)

    def fit(self, tile: _TileOfRuns) -> _Fit:
        """Smooth `tile`."""
        rows = len(tile.samples)
        table, penalties = (whole[:rows] for whole in self._tables)
        tuning = self._first_tuning(tile)
        present = ~np.isnan(tile.samples)
        samples = np.where(present, tile.samples, 0.0)
        penalties[:] = 0
        penalties[:, 0] = present
        penalties[ORDER:, ORDER] = tile.start ** (-2 * ORDER)

        fit_curve(samples, penalties, table)
        for _ in range(_ROUNDS):
            if tile.parts > 1:
                _pool(table[:, 2:], tile)
            retune(table, penalties, tuning)
            fit_curve(samples, penalties, table)
        return _Fit(table[:, 0], penalties)

    def _first_tuning(self, tile: _TileOfRuns) -> Tuning:
        rows = len(tile.samples)
        frequencies, variances, decays = (whole[:rows] for whole in self._planes)
        frequencies[:] = tile.start
        lengths = tile.lengths.astype(np.float64)
        return Tuning(lengths, tile.start, frequencies, variances, decays, self._sums[:rows])


class Run(NamedTuple):
    """Samples between long gaps. Each array is by (time, part), or by part."""

    samples: Floats
    noise: Floats
    """A part with none has no say in the cutoff."""
    start: float
    """The frequency to start from, in radians per sample."""
    result: Floats


def cut_at_gaps(whole: Run, max_gap: int) -> Iterator[Run]:
    """Yield the runs into which long gaps cut a channel's window."""
    slowest = 2 * np.pi * _FEWEST_CYCLES / len(whole.samples)
    whole = whole._replace(start=min(max(whole.start, slowest), _FASTEST_START))
    present = ~np.isnan(whole.samples[:, 0])
    if present.all():
        yield whole
        return
    for start, stop in zip(*spans(present, max_gap), strict=True):
        yield whole._replace(samples=whole.samples[start:stop], result=whole.result[start:stop])


def smooth_runs(runs: list[Run], tells_cutoff: bool) -> None:
    """Set each run's result to its curve or, if asked, to its cutoff in radians per sample."""
    long_enough = []
    for run in runs:
        if np.count_nonzero(~np.isnan(run.samples[:, 0])) >= SHORTEST_RUN:
            long_enough.append(run)
        else:
            _straighten(run, tells_cutoff)
    if long_enough:
        _smooth_in_tiles(long_enough, tells_cutoff)


def _straighten(run: Run, tells_cutoff: bool) -> None:
    """Too few samples for a curve become a line, if noise explains their distance from it."""
    times = np.flatnonzero(~np.isnan(run.samples[:, 0]))
    if len(times) < 3:
        return
    values = run.samples[times]
    centred = np.arange(len(run.samples)) - times.mean()
    slope = centred[times] @ values / (centred[times] @ centred[times])
    line = values.mean(axis=0) + centred[:, None] * slope
    near = np.abs(values - line[times]) <= _MOST_DEVIATIONS * run.noise
    if near[:, run.noise > 0].all():
        run.result[:] = run.start if tells_cutoff else line


def _smooth_in_tiles(runs: list[Run], tells_cutoff: bool) -> None:
    runs = sorted(runs, key=lambda run: -len(run.samples))  # A tile takes as long as its longest.
    workspace = _Workspace(len(runs[0].samples))
    count = LANES // len(runs[0].noise)
    for first in range(0, len(runs), count):
        _smooth_tile(runs[first : first + count], workspace, tells_cutoff)


def _smooth_tile(runs: list[Run], workspace: _Workspace, tells_cutoff: bool) -> None:
    parts = len(runs[0].noise)
    lanes = [slice(index * parts, (index + 1) * parts) for index in range(len(runs))]
    samples = np.full((len(runs[0].samples), LANES), np.nan)
    samples[:, len(runs) * parts :] = 0  # Spare lanes need something that can be solved.
    lengths = np.full(LANES, len(samples))
    noise = np.zeros(LANES)
    start = np.ones(LANES)
    for run, own in zip(runs, lanes, strict=True):
        samples[: len(run.samples), own] = run.samples
        lengths[own] = len(run.samples)
        noise[own] = run.noise
        start[own] = _first_frequency(run)

    unit = np.where(noise > 0, noise, 1)
    origin = samples[0] - noise  # With no offset, a rest at the first value decays to subnormals.
    fit = workspace.fit(_TileOfRuns((samples - origin) / unit, lengths, start, noise > 0, parts))
    curves = fit.curve * unit + origin
    results = half_power_frequencies(fit.penalties, lengths) if tells_cutoff else curves
    for run, own in zip(runs, lanes, strict=True):
        rows = len(run.samples)
        if rows >= FEWEST_SAMPLES or _is_within_noise(run, curves[:rows, own]):
            run.result[:] = results[:rows, own]


def _first_frequency(run: Run) -> float:
    if len(run.samples) >= SHORT_RUN:
        return run.start
    slowest = 2 * np.pi * _FEWEST_CYCLES_IF_SHORT / len(run.samples)
    return min(max(run.start, slowest), _FASTEST_START)


def _is_within_noise(run: Run, curve: Floats) -> bool:
    """Say whether noise explains the samples' distance from `curve`."""
    residual = np.sqrt(np.nanmean((run.samples - curve) ** 2, axis=0))
    return bool((residual <= _MOST_RESIDUAL * run.noise)[run.noise > 0].all())


def _empty(*shape: int) -> Floats:
    return new_tile(math.prod(shape)).reshape(*shape, LANES)


def _pool(differences: Floats, tile: _TileOfRuns) -> None:
    """Replace each lane's differences by their root mean square over its group's say."""
    groups = np.arange(LANES) // tile.parts
    heeded = (groups[:, None] == groups) & tile.has_say[:, None]
    shares = heeded / np.maximum(heeded.sum(axis=0), 1)
    squares = np.square(differences).reshape(-1, LANES)
    differences[:] = np.sqrt(squares @ shares).reshape(differences.shape)


def half_power_frequencies(penalties: Floats, lengths: Integers) -> Floats:
    """Where the gain would be 3 dB down if each sample's penalties held throughout.

    With s = (2 sin(ω/2))², that gain is 1 / (1 + Σ penalty·s^order). The result is ω in radians per
    sample, by (time, lane), and π if the gain never falls so far.
    """
    # The highest difference that is centred on each sample, or the nearest that there is.
    rows = np.clip(np.arange(len(penalties))[:, None] + ORDER // 2, ORDER, lengths - 1)
    lanes = np.arange(LANES)
    terms = {
        2: penalties[rows - 2, 2, lanes],
        3: (penalties[rows - 2, 3, lanes] + penalties[rows - 1, 3, lanes]) / 2,
        ORDER: penalties[rows, ORDER, lanes],
    }
    excess = math.sqrt(2) - 1
    s = np.minimum.reduce([(excess / term) ** (1 / order) for order, term in terms.items()])
    for _ in range(_NEWTON_STEPS):
        values = {order: term * s**order for order, term in terms.items()}
        slope = sum(order * value for order, value in values.items()) / s
        s -= (sum(values.values()) - excess) / slope
    frequencies: Floats = 2 * np.arcsin(np.sqrt(np.minimum(s / 4, 1)))
    return frequencies


def spans(present: Flags, max_gap: int = 0) -> tuple[Integers, Integers]:
    """The starts and stops of the stretches of `present` with no gap longer than `max_gap`."""
    bounded = np.concatenate([[False], present, [False]])
    edges = np.flatnonzero(bounded[1:] != bounded[:-1])
    starts, stops = edges[::2], edges[1::2]
    kept = np.ones(len(starts) + 1, bool)
    kept[1:-1] = starts[1:] - stops[:-1] > max_gap
    return starts[kept[:-1]], stops[kept[1:]]


def bridged(samples: NDArray[np.floating[Any]], max_gap: int) -> Floats:
    """(time, channel, part) `samples`, with their short gaps filled as the fixed filters do."""
    filled = samples.astype(np.float64)
    work = bridging_scratch(min(max_gap, len(samples)), len(samples))
    for channel, part in np.argwhere(np.isnan(samples).any(axis=0)):
        column = filled[:, channel, part].copy()
        bridge_between(column, *spans(~np.isnan(column)), max_gap, work)
        filled[:, channel, part] = column
    return filled
