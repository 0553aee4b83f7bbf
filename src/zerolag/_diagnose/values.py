"""Warnings where the values suggest what only the user can know."""

import numpy as np

from zerolag._diagnose.codes import may_lose, note_codes, note_losses, note_placeholders
from zerolag._diagnose.screening import Screening
from zerolag._diagnose.turns import note_flips, note_wraps
from zerolag._filter.recording import Recording

_WIDEST = 2**14
"""A block of more channels than this is not looked at."""


def note_values(recording: Recording, screenings: list[Screening], of_losses: bool) -> None:
    """Note what the values suggest. Lost samples are noted only if asked, as masking finds them."""
    has_positions = recording.schema.header.siblings.has_positions
    wrapping = []
    for block, screening in zip(recording.blocks, screenings, strict=True):
        values = block.values
        if not isinstance(values, np.ndarray) or values.size > _WIDEST * len(values):
            continue
        has_flips = screening.may_flip and note_flips(recording, block)
        if screening.may_wrap and not has_flips:
            wrapping.append(block)
        if screening.may_have_codes and not recording.table.is_bare:
            note_codes(recording, block)
        if of_losses and screening.may_leap:
            note_placeholders(recording, block)
        if of_losses and has_positions and may_lose(recording.schema, block, screening):
            note_losses(recording, block)
    if wrapping:
        note_wraps(recording, wrapping)
