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
from zerolag._columns.evidence import is_label
from zerolag._columns.groups import settled
from zerolag._columns.kinds import ANGLE, LABEL, ROTATION_VECTOR, SIGNAL
from zerolag._columns.schema import Schema
from zerolag._columns.table import Block
from zerolag._diagnose.kernel import (
    CODES,
    GAPS,
    JUMPS,
    LEAPS,
    LOSSES,
    LOST_VALUES,
    TURNS,
    WIDEST,
    screen_steps,
)
from zerolag._filter.kernel.vector import LANES
from zerolag._filter.placeholders import placeholders_in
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

_FULL_JUMP = 0.85  # The share of a turn by which a smooth angle steps as it wraps.
_FEWEST_CODE_CHANGES = 5
_MOST_CODES = 10
# The landmarks of the usual pose, hand and face models.
_LANDMARK_COUNTS = (17, 21, 33, 133, 468, 478, 543)
_PROBE_LINES = 16
_PROBE_LENGTH = 256


class Screening(NamedTuple):
    """What a block may have. What is ruled out here needs no closer look."""

    may_wrap: bool = True
    may_lose: bool = True
    may_have_gaps: bool = True
    may_leap: bool = True
    may_have_codes: bool = True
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
    findings = [bool(bits & bit) for bit in (JUMPS, LOSSES, GAPS, LEAPS, CODES)]
    return Screening._make([*findings, most_runs, found if is_by_channel else None])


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
    """Note what the values suggest. Lost samples are noted only if asked, as masking finds them."""
    has_positions = recording.schema.header.siblings.has_positions
    wrapping = []
    for block, screening in zip(recording.blocks, screenings, strict=True):
        values = block.values
        if not isinstance(values, np.ndarray) or values.size > _WIDEST * len(values):
            continue
        if screening.may_wrap and not _note_flips(recording, block):
            wrapping.append(block)
        if screening.may_have_codes and not recording.table.is_bare:
            _note_codes(recording, block)
        if of_losses and screening.may_leap:
            _note_placeholders(recording, block)
        if of_losses and has_positions and _may_lose(recording.schema, block, screening):
            _note_losses(recording, block)
    if wrapping:
        _note_wraps(recording, wrapping)


def pose_frame_note(shape: tuple[int, ...] | None) -> Note | None:
    """Note that a stream was fitted on a bare array with the shape of one frame of landmarks."""
    if not shape or len(shape) != 2 or shape[0] not in _LANDMARK_COUNTS or not 2 <= shape[1] <= 4:
        return None
    template = (
        "The stream was fitted on an array of shape {shape}, whose {rows} rows are taken as "
        "successive samples. If they are the landmarks of one frame, fit on frame[None], so that "
        "time runs along a new axis 0; if not, pass axis=0."
    )
    return Note("axis", template, shape=shape, rows=shape[0])


def _open_channels(recording: Recording, block: Block, suspects: Any) -> Iterator[tuple[int, ...]]:
    """Yield the first few suspects that are signals only because nothing said otherwise."""
    schema = recording.schema
    positions = block.per_channel(block.columns) if suspects.any() else suspects
    places = (
        tuple(place) for place in np.argwhere(suspects.reshape(block.values.shape[1:])).tolist()
    )
    signals = (place for place in places if schema.kinds[positions[place]] == SIGNAL)
    yield from islice((own for own in signals if positions[own] not in schema.declared), _SUSPECTS)


def _sample_of(block: Block, samples: int) -> NDArray[Any]:
    """Return about this many samples, from rows all over a block, as (row, channel)."""
    values = block.values
    sample: NDArray[Any] = values[_rows(len(values), values[0].size, samples)]
    return sample.reshape(len(sample), -1)


def _note_placeholders(recording: Recording, block: Block) -> None:
    sample = _sample_of(block, _LOSS_SAMPLES)
    found = placeholders_in(sample)
    places = list(_open_channels(recording, block, found.any(axis=0)))
    if places:
        first = np.ravel_multi_index(places[0], block.values.shape[1:]) if places[0] else 0
        template = (
            "The samples of {names} leap to exactly {value:g}, as a logger writes for 'no "
            "reading', and that spoils the samples around. <Make them gaps first, with "
            "MaskOutliers() or by setting them to NaN|Pass `mask_outliers=`>."
        )
        value = sample[:, first][found[:, first]][0]
        names = listing(map(block.label, places), 6)
        recording.notes.add(Note("placeholder", template, names=names, value=value))


def _note_codes(recording: Recording, block: Block) -> None:
    """Note columns beside other signals that look like classes or marks of no known name."""
    schema = recording.schema
    sample = _sample_of(block, _RANGE_SAMPLES)
    with np.errstate(invalid="ignore"):
        is_whole = ~(np.abs(sample - np.rint(sample)) > 0).any(axis=0)
        is_small = (np.fmin.reduce(sample) >= -1) & (np.fmax.reduce(sample) < 256)
    if len(schema.worked) < 2 or (is_whole.all() and len(recording.blocks) == 1):
        return  # A table of nothing but codes is what the user wants filtered.
    named = {
        own.group.members[0] for own in schema.header.siblings.proposals if own.group.kind == LABEL
    }
    found = []
    for place in _open_channels(recording, block, is_whole & is_small):
        position = block.per_channel(block.columns)[place]
        values = _close_up(block.values[:, *place], recording.timelines[block.rows].order, 0)
        if position not in recording.table.choice.named and _are_codes(values, position in named):
            found.append(block.label(place))
    if found:
        template = (
            "Filtered as signals, though they look like codes or marks: {names}. If they are, pass "
            "`kinds={label!r}`; if not, pass `kinds={signal!r}`."
        )
        kinds = {"label": {found[0]: LABEL}, "signal": {found[0]: SIGNAL}}
        recording.notes.add(Note("codes", template, names=listing(found, 6), **kinds))


def _are_codes(values: Floats, is_named: bool) -> bool:
    """Codes take few values. Unless they are named as labels, they must also behave as labels."""
    known = values[np.isfinite(values)]
    levels = np.unique(known)
    if not 1 < len(levels) <= _MOST_CODES or (levels % 1).any():
        return False
    if is_named and len(levels) <= _MOST_CODES // 2 and 0 <= levels[0] <= 1:
        return bool(np.count_nonzero(np.diff(known)) >= _FEWEST_CODE_CHANGES)
    # A coarse sensor at rest flickers between neighbouring levels too, but seldom from zero.
    is_flicker = np.ptp(levels) == len(levels) - 1 and levels[0] not in (0, 1)
    return not is_flicker and is_label(known, False, _FEWEST_CODE_CHANGES)


def _note_flips(recording: Recording, block: Block) -> bool:
    """Note three neighbours that flip together at half a turn, as a rotation vector does."""
    shape = block.values.shape[1:]
    if not shape or shape[-1] < 3:
        return False
    sample = _sample_of(block, _RANGE_SAMPLES)
    with np.errstate(invalid="ignore"):
        reach = np.minimum(np.fmax.reduce(sample), -np.fmin.reduce(sample).astype(float))
    halves = np.array(TURNS)[:, np.newaxis] / 2
    suspects = ((reach > halves / 2) & (reach < WIDEST * halves)).any(axis=0)
    order = recording.timelines[block.rows].order
    for *others, last in _open_channels(recording, block, suspects):
        for first in range(max(last - 2, 0), min(last, shape[-1] - 3) + 1):
            vectors = _close_up(block.values[:, *others, first : first + 3], order, 0)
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


def _turn_of_flips(vectors: Floats) -> float | None:
    """Return the full turn, if (row, 3) vectors turn into their negative at half of it."""
    norms = np.sqrt((vectors**2).sum(axis=1))
    longest = np.fmax.reduce(norms)
    turn = next((turn for turn in TURNS if 0.9 < 2 * longest / turn < 1.02), None)
    if turn is None:
        return None
    leaps = np.flatnonzero((vectors[1:] * vectors[:-1]).sum(axis=1) < -0.7 * (turn / 2) ** 2)
    # One Euler angle that wraps does likewise, but then the other two keep their signs.
    flips = np.abs(vectors[leaps + 1] + vectors[leaps]) < 0.5 * np.abs(
        vectors[leaps + 1] - vectors[leaps]
    )
    is_large = np.abs(vectors[leaps]) > 0.03 * turn
    are_together = ((flips & is_large).sum(axis=1) > 1) & (flips | ~is_large).all(axis=1)
    return (
        turn if len(leaps) and are_together.mean() > 0.5 and len(leaps) < len(norms) / 10 else None
    )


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


def _note_losses(recording: Recording, block: Block) -> None:
    """Note the first point that a tracker has lost."""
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
    points = (
        point
        for point in schema.points
        if point.tracked is not False and point.coordinates[0] in hit
    )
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
    sample = _sample_of(block, _RANGE_SAMPLES)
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
    points = (point for point in recording.schema.points if point.tracked is not False)
    points = (point for point in points if point.coordinates[0] in suspects)
    for point in islice(points, _SUSPECTS):
        first = point.coordinates[0]
        own = hits[:, suspects[first]]
        row, *rest = np.unravel_index(own.argmax(), own.shape)
        columns = [recording.table.read(position)[:, *rest] for position in point.coordinates]
        near = row * len(values) // len(hits)
        close = np.column_stack([_close_up(column, order, near) for column in columns])
        if (value := _loss_of(close)) is not None and settled(point, recording.table).tracked:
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
    is_panel = axis == 2 == values.ndim - 1 and length >= 2 * len(values) and length >= 20
    if axis == 0 or (length < 100 and not is_panel):
        return None
    first = _roughness(values, 0)
    if is_panel and first > 1.2:  # The cases of a (case, channel, time) panel are unrelated.
        return axis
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
