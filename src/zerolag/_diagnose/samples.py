"""The bounded samples of a block that the warnings about values look at."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._columns.kinds import SIGNAL
from zerolag._columns.table import Block
from zerolag._filter.recording import Recording

RANGE_SAMPLES = 2**13
"""These many samples are enough to show the channels' ranges."""
_FEWEST_ROWS = 64
_LONGEST_STRIDE = 500
# A suspect is then looked at closely, but only so many of them, and only so far.
SUSPECTS = 12
CLOSE_ROWS = 2**15


def sample_of(block: Block, samples: int) -> NDArray[Any]:
    """Return about this many samples, from rows all over a block, as (row, channel)."""
    values = block.values
    sample: NDArray[Any] = values[spread_rows(len(values), values[0].size, samples)]
    return sample.reshape(len(sample), -1)


@lru_cache(maxsize=32)
def spread_rows(count: int, width: int, samples: int) -> Integers | slice:
    """Choose rows that hold about this many samples, or more of a large or wide array.

    They are unevenly spaced, so that no period can hide between them.
    """
    stride = min(count * width // samples, count // _FEWEST_ROWS, _LONGEST_STRIDE)
    if stride < 2:
        return slice(None)
    starts = np.arange(0, count - stride + 1, stride)
    return starts + np.random.default_rng(0).integers(stride, size=len(starts))


def open_channels(recording: Recording, block: Block, suspects: Any) -> Iterator[tuple[int, ...]]:
    """Yield the first few suspects that are signals only because nothing said otherwise."""
    schema = recording.schema
    positions = block.per_channel(block.columns) if suspects.any() else suspects
    places = (
        tuple(place) for place in np.argwhere(suspects.reshape(block.values.shape[1:])).tolist()
    )
    signals = (place for place in places if schema.kinds[positions[place]] == SIGNAL)
    yield from islice((own for own in signals if positions[own] not in schema.declared), SUSPECTS)


def close_up(signal: Any, order: Integers | None, row: Any) -> Floats:
    """Return consecutive samples around `row`, with each trial's together."""
    start = max(min(row - CLOSE_ROWS // 8, len(signal) - CLOSE_ROWS), 0)
    rows = slice(start, start + CLOSE_ROWS)
    samples: Floats = np.array(signal[rows if order is None else order[rows]], np.float64)
    samples[np.isinf(samples)] = np.nan
    return samples
