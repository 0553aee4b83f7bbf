"""Warnings of angles that wrap and of rotation vectors that flip."""

import math
from collections.abc import Hashable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Flags, Floats
from zerolag._columns.kinds import ANGLE, ROTATION_VECTOR, SIGNAL
from zerolag._columns.schema import Schema
from zerolag._columns.table import Block
from zerolag._diagnose.kernel import (
    LEAST_SPAN,
    TURNS,
    WIDEST,
)
from zerolag._diagnose.samples import (
    CLOSE_ROWS,
    RANGE_SAMPLES,
    SUSPECTS,
    close_up,
    open_channels,
    sample_of,
)
from zerolag._filter.recording import Recording
from zerolag._labels import listing
from zerolag._notes import Note

# A range between an odd and the next of these may be that of an angle that wraps.
_SPANS = np.array([share * turn for turn in TURNS for share in (LEAST_SPAN, WIDEST)])
_NEIGHBOURS = 3
_FULL_JUMP = 0.85  # A smooth angle steps by this share of a turn as it wraps.


def note_wraps(recording: Recording, blocks: list[Block]) -> None:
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


def _wrapping(recording: Recording, block: Block) -> Iterator[tuple[Hashable, float]]:
    values = block.values
    sample = sample_of(block, RANGE_SAMPLES)
    suspects = _spanning_a_turn(sample)
    if not suspects:
        return
    positions = block.per_channel(block.columns).ravel()
    schema = recording.schema
    unexplained = (one for one in suspects if _is_unexplained(schema, positions[one[0]], one[1]))
    for channel, turn in islice(unexplained, SUSPECTS):
        index = tuple(map(int, np.unravel_index(channel, values.shape[1:])))
        row = 0
        if len(values) > CLOSE_ROWS:
            steps = np.nan_to_num(np.abs(np.diff(sample[:, channel].astype(np.float64))))
            row = int(steps.argmax()) * len(values) // len(sample)
        if _wraps(close_up(values[:, *index], recording.timelines[block.rows].order, row), turn):
            yield block.label(index), turn


def _is_unexplained(schema: Schema, position: int, turn: float) -> bool:
    """Say whether a column has no such period yet. It may be in radians and state degrees."""
    is_open = schema.kinds[position] in (SIGNAL, ANGLE) and position not in schema.declared
    return is_open and schema.periods.get(position, math.inf) > 50 * turn


def _spanning_a_turn(sample: NDArray[Any]) -> list[tuple[int, float]]:
    """Return the channels of a (row, channel) sample that seem to wrap, with their turns."""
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
    """Say whether `signal` jumps by about `turn` somewhere, and would else be smooth there."""
    steps = np.abs(signal[1:] - signal[:-1])
    jumps = (steps > _FULL_JUMP * turn).nonzero()[0]
    if not len(jumps) or np.nanmax(np.abs(signal)) > WIDEST * turn:
        return False
    if np.nanmax(signal) - np.nanmin(signal) > WIDEST * turn:
        return False
    unwrapped = np.nan_to_num(np.minimum(steps, np.abs(turn - steps)))
    if _is_direction(signal, steps / turn, turn):
        return True
    if np.count_nonzero(unwrapped > 0.2 * turn) >= len(jumps):  # Large steps of every size.
        return False
    offsets = np.r_[-_NEIGHBOURS:0, 1 : _NEIGHBOURS + 1]
    around = unwrapped[np.clip(jumps[:, np.newaxis] + offsets, 0, len(steps) - 1)].mean(axis=1)
    # A pulse of that height has still neighbours, and noise has wild ones.
    fitting = (unwrapped[jumps] <= 2.5 * around + 0.005 * turn) & (around < 0.1 * turn)
    return bool(fitting.mean() >= 0.5)


def _is_direction(signal: Floats, shares: Floats, turn: float) -> bool:
    """A gusty direction fills its range to both ends, and often crosses from one to the other.

    `shares` are its steps, in turns. Noise of that range would step by half a turn more often.
    """
    low, high = np.nanmin(signal) / turn, np.nanmax(signal) / turn
    fills = any(
        0 <= low - start + 1e-6 < 0.03 and 0 <= start + 1 - high + 1e-6 < 0.03
        for start in (0, -0.5)
    )
    crossings = int(np.count_nonzero(shares > 0.75))
    is_gusty = np.nanmedian(np.minimum(shares, 1 - shares)) > 0
    return bool(
        fills
        and is_gusty
        and crossings >= max(10, 2 * int(np.count_nonzero(np.abs(shares - 0.5) < 0.1)))
    )


def note_flips(recording: Recording, block: Block) -> bool:
    """Note three neighbours that flip together at half a turn, as a rotation vector does."""
    shape = block.values.shape[1:]
    if not shape or shape[-1] < 3:
        return False
    suspects = np.zeros(shape, bool)
    suspects[..., :-2] = _may_flip(sample_of(block, RANGE_SAMPLES).reshape(-1, *shape))
    order = recording.timelines[block.rows].order
    for *others, first in open_channels(recording, block, suspects):
        vectors = close_up(block.values[:, *others, first : first + 3], order, 0)
        if turn := _turn_of_flips(vectors):
            labels = [block.label((*others, part)) for part in range(first, first + 3)]
            is_whole = recording.table.is_bare or len(shape) > 1
            kinds = ROTATION_VECTOR if is_whole else dict.fromkeys(labels, ROTATION_VECTOR)
            period = 360 if is_whole else dict.fromkeys(labels, 360)
            template = (
                "{names} flip together at half a turn, like a rotation vector, and the flips "
                "are treated as movement. If they are one, pass `kinds={kinds!r}`"
                + (" and `period={period!r}`." if turn == 360 else ".")
            )
            recording.notes.add(
                Note("flips", template, names=listing(labels), kinds=kinds, period=period)
            )
            return True
    return False


def _may_flip(sample: NDArray[Any]) -> Flags:
    """Flag the first of each three neighbours that reach half a turn, and span over a third."""
    with np.errstate(all="ignore"):
        squares = np.square(sample, dtype=np.float64)
        longest = np.sqrt(np.fmax.reduce(squares[..., :-2] + squares[..., 1:-1] + squares[..., 2:]))
        reach = np.minimum(np.fmax.reduce(sample), -np.fmin.reduce(sample).astype(np.float64))
    widest = np.fmax(np.fmax(reach[..., :-2], reach[..., 1:-1]), reach[..., 2:])
    radians, degrees = TURNS
    half = np.where(longest < radians, radians, degrees) / 2
    return np.asarray((longest > 0.75 * half) & (longest < 1.02 * half) & (widest > 0.4 * half))


def _turn_of_flips(vectors: Floats) -> float | None:
    """Return the full turn, if (row, 3) vectors turn into their negative at half of it."""
    norms = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    longest = np.fmax.reduce(norms)
    turn = next((turn for turn in TURNS if 0.9 < 2 * longest / turn < 1.02), None)
    if turn is None:
        return None
    leaps = np.flatnonzero(
        np.einsum("ij,ij->i", vectors[1:], vectors[:-1]) < -0.7 * (turn / 2) ** 2
    )
    if not 0 < len(leaps) < len(norms) / 10:
        return None
    # One Euler angle that wraps does likewise, but then the other two keep their signs.
    flips = np.abs(vectors[leaps + 1] + vectors[leaps]) < 0.5 * np.abs(
        vectors[leaps + 1] - vectors[leaps]
    )
    is_large = np.abs(vectors[leaps]) > 0.03 * turn
    are_together = ((flips & is_large).sum(axis=1) > 1) & (flips | ~is_large).all(axis=1)
    return turn if are_together.mean() > 0.5 else None
