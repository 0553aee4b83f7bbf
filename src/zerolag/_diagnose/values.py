"""Warnings where the values suggest what only the user can know.

Each looks at a bounded sample. A small table is first screened in one compiled pass, which clears
most of them of any closer look.
"""

import math
from collections.abc import Hashable, Iterator
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Flags, Floats, Integers
from zerolag._columns.kinds import ANGLE, SIGNAL
from zerolag._columns.schema import Schema
from zerolag._columns.table import Block
from zerolag._diagnose.kernel import (
    GAPS,
    JUMPS,
    LEAST_JUMP,
    LOSSES,
    LOST_VALUES,
    TURNS,
    WIDEST,
    screen_steps,
)
from zerolag._filter.kernel.vector import LANES
from zerolag._filter.recording import Recording
from zerolag._labels import listing
from zerolag._notes import Note

# A wrap shows in the range of a few rows, but a loss only in the rows that are lost.
_FEWEST_ROWS = 64
_RANGE_SAMPLES = 2**13
_LOSS_SAMPLES = 2**15
# A suspect is then looked at closely, but only so many of them, and only so far.
_SUSPECTS = 12
_CLOSE_ROWS = 2**15
_LONGEST_STRIDE = 500
_WIDEST = 2**14

_SMALL = 2**18
"""Up to this many samples, a look at all of them is cheaper than choosing some."""

# A range between an odd and the next of these may be that of an angle that wraps.
_SPANS = np.array([share * turn for turn in TURNS for share in (0.9, WIDEST)])
_NEIGHBOURS = 3
_PROBE_LINES = 16
_PROBE_LENGTH = 256


class Screening(NamedTuple):
    """What a block may have. What is ruled out here needs no closer look."""

    may_wrap: bool = True
    may_lose: bool = True
    may_have_gaps: bool = True
    most_runs: float = math.inf
    """Into how many runs gaps cut any one channel."""
    by_channel: Integers | None = None
    """The findings for each channel, if they lie one after another in memory."""


def screen(values: Any) -> Screening:
    """Look at every step of a small table of float64. Anything else may have anything."""
    if type(values) is not np.ndarray or values.dtype != np.float64 or values.ndim > 2:
        return Screening()
    if values.size > _SMALL or len(values) <= LANES or not values.flags.forc:
        return Screening()
    flat = values.ravel("K")
    flat.setflags(write=False)  # One compiled version, however the input is flagged.
    width = values.size // len(values)
    is_by_channel = values.flags.f_contiguous
    line, step = (len(values), 1) if is_by_channel else (values.size, width)
    found = np.empty(values.size // line, np.int64)
    bits, most_runs = screen_steps(flat, line, step, found)
    findings = bool(bits & JUMPS), bool(bits & LOSSES), bool(bits & GAPS)
    return Screening(*findings, most_runs, found if is_by_channel else None)


def screenings_of(recording: Recording) -> list[Screening]:
    """Screen each block. Steps mean nothing where the rows of several trials are interleaved."""
    return [
        screen(block.values) if recording.timelines[block.rows].order is None else Screening()
        for block in recording.blocks
    ]


def note_wrong_axis(recording: Recording) -> None:
    """Note a bare array whose time seems to run along another axis than the first."""
    values = recording.blocks[0].values
    if "short" in recording.notes or not isinstance(values, np.ndarray):  # That names axis= too.
        return
    if axis := _likelier_time_axis(values):
        template = (
            "Time is taken to run along axis 0 of this array of shape {shape}, but it seems to run "
            "along axis {axis}. If so, pass axis={axis}; if not, pass axis=0."
        )
        recording.notes.add(Note("axis", template, shape=values.shape, axis=axis))


def note_values(recording: Recording, screenings: list[Screening], of_losses: bool) -> None:
    """Note signals that jump by a full turn and, if asked, points that a tracker has lost."""
    of_losses = of_losses and recording.schema.header.siblings.has_positions
    wrapping = []
    losing = []
    for block, screening in zip(recording.blocks, screenings, strict=True):
        values = block.values
        if not isinstance(values, np.ndarray) or values.size > _WIDEST * len(values):
            continue
        if screening.may_wrap:
            wrapping.append(block)
        if of_losses and _may_lose(recording.schema, block, screening):
            losing.append(block)
    if wrapping:
        _note_wraps(recording, wrapping)
    _note_losses(recording, losing)


def _note_wraps(recording: Recording, blocks: list[Block]) -> None:
    """Note signals that jump by a full turn."""
    found = dict(wrap for block in blocks for wrap in _wrapping(recording, block))
    if not found:
        return
    label, turn = next(iter(found.items()))
    period: Any = 360 if turn == 360 else 6.283185307
    kinds: Any = SIGNAL
    subject = "The signal jumps"
    if recording.table.n_features > 1 or isinstance(label, str):
        subject = f"{listing(found, 6)} jump{'s' * (len(found) == 1)}"
        period, kinds = {label: period}, {label: kinds}
    template = (
        "{subject} by about a full turn, like an angle that wraps, and the jumps are treated as "
        "movement. If it is an angle, pass `period={period!r}`; if not, pass `kinds={kinds!r}`."
    )
    recording.notes.add(Note("wraps", template, subject=subject, period=period, kinds=kinds))


def _note_losses(recording: Recording, blocks: list[Block]) -> None:
    """Note the first point that a tracker has lost."""
    for block in blocks:
        for label, value in _losses(recording, block):
            template = (
                "All coordinates of the point of {label!r} jump to exactly {value} and back, as a "
                "tracker writes when it has lost a point, and that spoils the samples around. "
                "<Make them gaps first, with MaskOutliers() or by setting them to NaN|Pass "
                "`mask_outliers=`>."
            )
            recording.notes.add(Note("lost", template, label=label, value=value))
            return


def _may_lose(schema: Schema, block: Block, screening: Screening) -> bool:
    """One coordinate may pass through exactly 0, but a lost point has at least two that do."""
    if not screening.may_lose or screening.by_channel is None or block.slicing.named != 1:
        return screening.may_lose
    findings = zip(block.columns, screening.by_channel.tolist(), strict=True)
    hit = {position for position, bits in findings if bits & LOSSES}
    points = (point for point in schema.points if point.tracked and point.coordinates[0] in hit)
    return any(not hit.isdisjoint(point.coordinates[1:]) for point in points)


@lru_cache(maxsize=32)
def _rows(count: int, width: int, samples: int) -> Integers | slice:
    """Rows that hold about this many samples, or more of a large or wide array.

    They are unevenly spaced, so that no period can hide between them.
    """
    stride = min(count * width // samples, count // _FEWEST_ROWS, _LONGEST_STRIDE)
    if stride < 2:
        return slice(None)
    starts = np.arange(0, count - stride + 1, stride)
    return starts + np.random.default_rng(0).integers(stride, size=len(starts))


def _wrapping(recording: Recording, block: Block) -> Iterator[tuple[Hashable, float]]:
    values = block.values
    sample = values[_rows(len(values), values[0].size, _RANGE_SAMPLES)]
    sample = sample.reshape(len(sample), -1)
    suspects = _spanning_a_turn(sample)
    if not suspects:
        return
    positions = block.per_channel(block.columns).ravel()
    schema = recording.schema
    unexplained = (one for one in suspects if _is_unexplained(schema, positions[one[0]], one[1]))
    for channel, turn in islice(unexplained, _SUSPECTS):
        index = tuple(map(int, np.unravel_index(channel, values.shape[1:])))
        row = 0
        if len(values) > _CLOSE_ROWS:
            steps = np.nan_to_num(np.abs(np.diff(sample[:, channel].astype(np.float64))))
            row = int(steps.argmax()) * len(values) // len(sample)
        if _wraps(_close_up(values[:, *index], recording.timelines[block.rows].order, row), turn):
            yield block.label(index), turn


def _is_unexplained(schema: Schema, position: int, turn: float) -> bool:
    """An angle counts too if it is in radians, and `attrs` still say degrees."""
    is_open = schema.kinds[position] in (SIGNAL, ANGLE) and position not in schema.declared
    return is_open and schema.periods.get(position, math.inf) > 50 * turn


def _losses(recording: Recording, block: Block) -> Iterator[tuple[Hashable, int]]:
    values = block.values
    hits = _at_lost_value(values[_rows(len(values), values[0].size, _LOSS_SAMPLES)])
    if not hits.any():
        return
    hits = block.slicing.as_columns(hits)
    hits = hits & ~hits.all(axis=0)  # A coordinate that is always 0 was never lost.
    hit = hits.reshape(*hits.shape[:2], -1).any(axis=(0, 2))
    suspects = {block.columns[number]: number for number in np.flatnonzero(hit).tolist()}
    order = recording.timelines[block.rows].order
    points = (point for point in recording.schema.points if point.tracked)
    points = (point for point in points if point.coordinates[0] in suspects)
    for point in islice(points, _SUSPECTS):
        first = point.coordinates[0]
        own = hits[:, suspects[first]]
        row, *rest = np.unravel_index(own.argmax(), own.shape)
        columns = [recording.table.read(position)[:, *rest] for position in point.coordinates]
        near = row * len(values) // len(hits)
        close = np.column_stack([_close_up(column, order, near) for column in columns])
        if (value := _loss_of(close)) is not None:
            yield recording.schema.labels[first], value


def _close_up(signal: Any, order: Integers | None, row: Any) -> Floats:
    """Return consecutive samples around `row`, with each trial's together."""
    start = max(min(row - _CLOSE_ROWS // 8, len(signal) - _CLOSE_ROWS), 0)
    rows = slice(start, start + _CLOSE_ROWS)
    samples: Floats = np.array(signal[rows if order is None else order[rows]], np.float64)
    samples[np.isinf(samples)] = np.nan
    return samples


def _spanning_a_turn(sample: NDArray[Any]) -> list[tuple[int, float]]:
    """The channels of a (row, channel) sample that look as if they wrap, and their turn."""
    lines = np.ascontiguousarray(sample.T, np.float64)  # NumPy reduces short rows slowly.
    with np.errstate(invalid="ignore"):
        spans = np.fmax.reduce(lines, axis=1) - np.fmin.reduce(lines, axis=1)
    bins = _SPANS.searchsorted(spans)
    channels = (bins & 1).nonzero()[0]
    if not len(channels):
        return []
    turns = np.take(TURNS, bins[channels] // 2)
    leaps = (np.abs(np.diff(lines[channels])) > turns[:, np.newaxis] / 2).any(axis=1)
    return list(zip(channels[leaps].tolist(), turns[leaps].tolist(), strict=True))


def _wraps(signal: Floats, turn: float) -> bool:
    """Whether `signal` jumps by about `turn` somewhere, and would be smooth there if it did not."""
    steps = np.abs(signal[1:] - signal[:-1])
    jumps = (steps > LEAST_JUMP * turn).nonzero()[0]
    if not len(jumps) or np.nanmax(np.abs(signal)) > WIDEST * turn:
        return False
    if np.nanmax(signal) - np.nanmin(signal) > WIDEST * turn:
        return False
    unwrapped = np.nan_to_num(np.minimum(steps, np.abs(turn - steps)))
    if np.count_nonzero(unwrapped > 0.2 * turn) >= len(jumps):  # Large steps of every size.
        return False
    offsets = np.r_[-_NEIGHBOURS:0, 1 : _NEIGHBOURS + 1]
    around = unwrapped[np.clip(jumps[:, np.newaxis] + offsets, 0, len(steps) - 1)].mean(axis=1)
    # A pulse of that height has still neighbours, and noise has wild ones.
    fitting = (unwrapped[jumps] <= 2.5 * around + 0.005 * turn) & (around < 0.1 * turn)
    return bool(fitting.mean() >= 0.5)


def _at_lost_value(sample: NDArray[Any]) -> Flags:
    """Where samples have a value that trackers write for "lost"."""
    lost: Flags = (sample == LOST_VALUES[0]) | (sample == LOST_VALUES[1])
    return lost


def _loss_of(point: Floats) -> int | None:
    """The value that all (row, coordinate) samples jump to and come back from, if there is one."""
    steps = np.linalg.norm(np.diff(point, axis=0), axis=1)
    for value in LOST_VALUES:
        lost = (point == value).all(axis=1)
        usual = steps[~lost[1:] & ~lost[:-1] & np.isfinite(steps)]
        if not lost.any() or not usual.any():
            continue
        jumps = steps > 5 * np.quantile(usual, 0.9)
        away = np.flatnonzero(jumps & lost[1:])
        back = np.flatnonzero(jumps & lost[:-1])
        if len(away) and len(back) and away[0] < back[-1]:
            return int(value)
    return None


def _likelier_time_axis(values: NDArray[Any]) -> int | None:
    """The axis along which time plainly runs, if that is not the first."""
    axis = int(np.argmax(values.shape))
    length = values.shape[axis]
    if axis == 0 or length < 100:
        return None
    first = _roughness(values, 0)
    other = _roughness(values, axis)
    if first > 1 and other < 0.1 * first:
        return axis
    # In noise only the shape can tell, as it does for (channel, time) or (epoch, channel, time).
    is_lopsided = length >= (20 if values.ndim == 2 else 4) * len(values) and length > 250
    return axis if is_lopsided and first > max(0.5 * other, 0.01) else None


def _roughness(values: NDArray[Any], axis: int) -> float:
    """The variance of the steps over that of the values: 2 for noise, near 0 if smooth."""
    moved = np.moveaxis(values, axis, -1)[..., :_PROBE_LENGTH]
    picks = np.linspace(0, math.prod(moved.shape[:-1]) - 1, _PROBE_LINES).astype(int)
    lines = moved[np.unravel_index(picks, moved.shape[:-1])].astype(np.float64)
    with np.errstate(all="ignore"):
        ratios = np.square(np.diff(lines)).sum(axis=1) / (lines.var(axis=1) * lines.shape[1])
    ratios = ratios[np.isfinite(ratios)]
    return float(np.median(ratios)) if len(ratios) else 0.0
