"""Warnings of numbers that are no measurements: classes, placeholders and lost points."""

from collections.abc import Hashable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Flags, Floats
from zerolag._columns.evidence import is_label
from zerolag._columns.groups import settled
from zerolag._columns.kinds import LABEL, SIGNAL
from zerolag._columns.schema import Schema
from zerolag._columns.table import Block
from zerolag._diagnose.kernel import (
    LOSSES,
    LOST_VALUES,
)
from zerolag._diagnose.samples import (
    RANGE_SAMPLES,
    SUSPECTS,
    close_up,
    open_channels,
    sample_of,
    spread_rows,
)
from zerolag._diagnose.screening import Screening
from zerolag._filter.placeholders import placeholders_in
from zerolag._filter.recording import Recording
from zerolag._labels import listing
from zerolag._notes import Note

# A loss shows only in the rows that are lost, so it takes a larger sample than a range does.
_LOSS_SAMPLES = 2**15
_FEWEST_CODE_CHANGES = 5
_MOST_CODES = 10


def note_codes(recording: Recording, block: Block) -> None:
    """Note columns beside other signals that look like classes or marks of no known name."""
    schema = recording.schema
    sample = sample_of(block, RANGE_SAMPLES)
    with np.errstate(invalid="ignore"):
        is_whole = ~(np.abs(sample - np.rint(sample)) > 0).any(axis=0)
        is_small = (np.fmin.reduce(sample) >= -1) & (np.fmax.reduce(sample) < 256)
    if len(schema.worked) < 2 or (is_whole.all() and len(recording.blocks) == 1):
        return  # A table of nothing but codes is what the user wants filtered.
    named = {
        own.group.members[0] for own in schema.header.siblings.proposals if own.group.kind == LABEL
    }
    found = []
    for place in open_channels(recording, block, is_whole & is_small):
        position = block.per_channel(block.columns)[place]
        values = close_up(block.values[:, *place], recording.timelines[block.rows].order, 0)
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


def note_placeholders(recording: Recording, block: Block) -> None:
    sample = sample_of(block, _LOSS_SAMPLES)
    found = placeholders_in(sample)
    places = list(open_channels(recording, block, found.any(axis=0)))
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


def note_losses(recording: Recording, block: Block) -> None:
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


def may_lose(schema: Schema, block: Block, screening: Screening) -> bool:
    """Say whether some point has two coordinates at a lost value. One may just pass through 0."""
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


def _losses(recording: Recording, block: Block) -> Iterator[tuple[Hashable, int]]:
    values = block.values
    hits = _at_lost_value(values[spread_rows(len(values), values[0].size, _LOSS_SAMPLES)])
    if not hits.any():
        return
    hits = block.slicing.as_columns(hits)
    hits = hits & ~hits.all(axis=0)  # A coordinate that is always 0 was never lost.
    hit = hits.reshape(*hits.shape[:2], -1).any(axis=(0, 2))
    suspects = {block.columns[number]: number for number in np.flatnonzero(hit).tolist()}
    order = recording.timelines[block.rows].order
    points = (point for point in recording.schema.points if point.tracked is not False)
    points = (point for point in points if point.coordinates[0] in suspects)
    for point in islice(points, SUSPECTS):
        first = point.coordinates[0]
        own = hits[:, suspects[first]]
        row, *rest = np.unravel_index(own.argmax(), own.shape)
        columns = [recording.table.read(position)[:, *rest] for position in point.coordinates]
        near = row * len(values) // len(hits)
        close = np.column_stack([close_up(column, order, near) for column in columns])
        if (value := _loss_of(close)) is not None and settled(point, recording.table).tracked:
            yield recording.schema.labels[first], value


def _at_lost_value(sample: NDArray[Any]) -> Flags:
    """Flag the samples that have a value that trackers write for "lost"."""
    lost: Flags = (sample == LOST_VALUES[0]) | (sample == LOST_VALUES[1])
    return lost


def _loss_of(point: Floats) -> int | None:
    """Return the value that all coordinates of a point jump to and come back from, if any."""
    for value in LOST_VALUES:
        lost = np.logical_and.reduce([coordinate == value for coordinate in point.T])
        if not lost.any():
            continue
        steps = np.sqrt(sum(np.diff(coordinate) ** 2 for coordinate in point.T))
        usual = steps[~lost[1:] & ~lost[:-1] & np.isfinite(steps)]
        if not usual.any():
            continue
        jumps = steps > 5 * np.quantile(usual, 0.9)
        away = np.flatnonzero(jumps & lost[1:])
        back = np.flatnonzero(jumps & lost[:-1])
        if len(away) and len(back) and away[0] < back[-1]:
            return int(value)
    return None
