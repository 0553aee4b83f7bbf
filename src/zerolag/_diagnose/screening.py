"""One compiled pass over a small table, which clears most of any closer look."""

import math
from typing import Any, NamedTuple

import numpy as np

from zerolag._arrays import Integers
from zerolag._diagnose.kernel import (
    CODES,
    FLIPS,
    JUMPS,
    LEAPS,
    LOSSES,
    screen_steps,
)
from zerolag._filter.kernel.vector import LANES
from zerolag._filter.recording import Recording

_SMALL = 2**18
"""Up to this many samples, a look at all of them is cheaper than choosing some."""


class Screening(NamedTuple):
    """What a block may have. What is ruled out here needs no closer look."""

    may_wrap: bool = True
    may_lose: bool = True
    may_leap: bool = True
    may_have_codes: bool = True
    may_flip: bool = True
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
    findings = [bool(bits & bit) for bit in (JUMPS, LOSSES, LEAPS, CODES, FLIPS)]
    return Screening._make([*findings, most_runs, found if is_by_channel else None])


def screenings_of(recording: Recording) -> list[Screening]:
    """Screen each block. Steps mean nothing where the rows of several trials are interleaved."""
    return [
        screen(block.values) if recording.timelines[block.rows].order is None else Screening()
        for block in recording.blocks
    ]
