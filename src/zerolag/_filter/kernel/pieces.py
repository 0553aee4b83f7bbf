"""Pieces: the parts of channels that fill the lanes of a tile, 16 to a batch."""

from typing import NamedTuple

from zerolag._arrays import Integers
from zerolag._compile import kernel, routine
from zerolag._filter.kernel.tile import larger, smaller
from zerolag._filter.kernel.vector import LANES, Pointer, compile_as_written, pointer


class Batch(NamedTuple):
    """Each field has an integer for each lane. A spare lane repeats a piece, and keeps nothing."""

    reads: Pointer
    """Where the piece starts in the source."""
    writes: Pointer
    """Where it starts in the target."""
    lengths: Pointer
    heads: Pointer
    """By how many samples it is extended at its start."""
    tails: Pointer
    keep_from: Pointer
    """The first result that is written. Those before overlap another piece, to warm up."""
    keep_to: Pointer
    channels: Pointer


FIELDS = len(Batch._fields)
CHANNELS = Batch._fields.index("channels")
RUN_START, START, STOP, RUN_STOP = range(4)
"""The columns of a table of stretches: the bounds of each, and of the run that it is cut from."""


@routine
def batch_at(batches: Integers, index: int) -> Batch:
    """Return batch `index` of a (batch, field, lane) array."""
    first = pointer(batches, index * FIELDS * LANES)
    return Batch(
        first,
        pointer(first, LANES),
        pointer(first, 2 * LANES),
        pointer(first, 3 * LANES),
        pointer(first, 4 * LANES),
        pointer(first, 5 * LANES),
        pointer(first, 6 * LANES),
        pointer(first, 7 * LANES),
    )


@kernel
def list_pieces(
    stretches: Integers,
    reads: Integers,
    read_step: int,
    writes: Integers,
    write_step: int,
    before: int,
    after: int,
    pad: int,
    first: int,
    stop: int,
    batches: Integers,
) -> int:
    """Fill `batches` with pieces `first` to `stop`, and return the length of the longest.

    A piece is a stretch of a channel that starts at `reads` and `writes`, with up to `before` and
    `after` more samples of its run. Pieces are counted as they lie in memory.
    """
    compile_as_written()
    group = LANES if read_step == 1 else len(reads)
    longest = 0
    for place in range(len(batches) * LANES):
        number = smaller(first + place, stop - 1)
        lowest = number // (group * len(stretches)) * group
        within = number - lowest * len(stretches)
        width = smaller(group, len(reads) - lowest)
        stretch = pointer(stretches, within // width * 4)
        channel = lowest + within % width
        start = larger(stretch[START] - before, stretch[RUN_START])
        end = smaller(stretch[STOP] + after, stretch[RUN_STOP])
        longest = larger(longest, end - start)

        batch, lane = batch_at(batches, place // LANES), place % LANES
        batch.reads[lane] = reads[channel] + start * read_step
        batch.writes[lane] = writes[channel] + start * write_step
        batch.lengths[lane] = end - start
        batch.heads[lane] = pad * (start == stretch[RUN_START])
        batch.tails[lane] = pad * (end == stretch[RUN_STOP])
        batch.keep_from[lane] = stretch[START] - start
        batch.keep_to[lane] = (stretch[STOP] - start) * (first + place < stop)
        batch.channels[lane] = channel
    return longest
