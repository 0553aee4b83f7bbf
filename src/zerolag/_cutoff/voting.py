"""Which of a recording's channels have a say in its cutoff."""

from dataclasses import replace
from typing import Any

import numpy as np

from zerolag._arrays import Flags
from zerolag._columns.kinds import LEFT_ALONE, ROTATION_PARTS, SIGNAL
from zerolag._columns.schema import Schema
from zerolag._cutoff.choosing import CutoffChoice, choose_cutoff
from zerolag._cutoff.sampling import Stretch, stretches_of
from zerolag._filter.recording import Recording
from zerolag._notes import Notes
from zerolag.design import FilterDesigner


def choose_for_recording(
    method: str, designer: FilterDesigner, recording: Recording
) -> CutoffChoice:
    """Choose as if the recording held only its signals, so that other columns change nothing.

    Rotations are measured apart, and decide only if no other signal varies. The command leaves
    them unfiltered, and must reach the same cutoff.
    """
    signals = recording.signals()
    groups = [_channels_of(recording, own) for own in _plain_and_rotations(recording.schema)]
    channel_cutoffs = np.full(len(groups[0]), np.nan)
    outcomes = []
    for chosen in [group for group in groups if group.any()] or [~groups[0]]:
        notes = Notes()
        stretches = _stretches(recording, signals, chosen)
        choice = choose_cutoff(method, designer, stretches, int(chosen.sum()), notes)
        channel_cutoffs[chosen] = choice.channel_cutoffs
        outcomes.append((choice, notes))
    varying = (own for own in outcomes if not np.isnan(own[0].channel_cutoffs).all())
    choice, notes = next(varying, outcomes[0])
    recording.notes.add(*notes.values())
    return replace(choice, channel_cutoffs=channel_cutoffs)


def _plain_and_rotations(schema: Schema) -> tuple[list[int], list[int]]:
    """Return the positions of the columns that are filtered. Lazy verdicts are computed."""
    plain, rotations = [], []
    for position in schema.worked:
        kind = schema.kinds[position] if schema.pending.get(position, True) else SIGNAL
        if kind in ROTATION_PARTS:
            rotations.append(position)
        elif kind not in LEFT_ALONE or position not in schema.pending:
            plain.append(position)
    return plain, rotations


def _channels_of(recording: Recording, positions: list[int]) -> Flags:
    """Flag the channels of these columns, among those of all blocks."""
    flags = [block.per_channel(np.isin(block.columns, positions)) for block in recording.blocks]
    return np.concatenate(flags, axis=None)


def _stretches(recording: Recording, signals: list[Any], chosen: Flags) -> list[Stretch]:
    """Return the stretches of the blocks that hold `chosen` channels, which alone are numbered."""
    numbers = np.where(chosen, np.cumsum(chosen) - 1, -1)
    bounds = np.cumsum([values.size // len(values) for values in signals])
    count = int(chosen.sum())
    stretches: list[Stretch] = []
    for block, values, own in zip(
        recording.blocks, signals, np.split(numbers, bounds[:-1]), strict=True
    ):
        if own.max() >= 0:
            timeline = recording.timelines[block.rows]
            stretches += stretches_of(values, timeline, recording.periods_of(block), own, count)
    return stretches
