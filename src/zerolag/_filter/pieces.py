"""Cutting an array's runs into the pieces that the kernels take."""

from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from zerolag._arrays import Integers
from zerolag._filter.kernel.pieces import FIELDS, list_pieces
from zerolag._filter.kernel.vector import LANES
from zerolag._filter.threads import TASK_STEPS, task_count

# A task's pieces are listed at once, and should stay in the cache.
_MOST_TASK_BATCHES = 256

_FEW_CHANNELS = 4096  # Up to this many, their addresses are worth keeping.


class FlatArray(NamedTuple):
    """Flat memory in which sample `i` of a channel is ``values[starts[channel] + i * step]``."""

    values: NDArray[Any]
    starts: Integers
    step: int


def flat_array(array: NDArray[Any], writeable: bool) -> FlatArray:
    """Address a (time, ...) array so that one compiled kernel serves any order and strides."""
    address = _known_addresses if array.size <= _FEW_CHANNELS * len(array) else _addresses
    starts, step, span = address(array.shape, array.strides, array.itemsize)
    if span:
        lowest = array[tuple(slice(None, None, -1 if own < 0 else 1) for own in array.strides)]
        flat = as_strided(lowest, (span,), (array.itemsize,))
    else:
        flat = array.ravel("K")
    if not writeable:
        flat.setflags(write=False)
    return FlatArray(flat, starts, step)


def _addresses(
    shape: tuple[int, ...], strides: tuple[int, ...], itemsize: int
) -> tuple[Integers, int, int]:
    """Return each channel's start, the step in time, and the memory's span, or 0 if it is dense."""
    steps = [stride // itemsize for stride in strides]
    spans = [step * (size - 1) for step, size in zip(steps, shape, strict=True)]
    starts = np.array([-sum(span for span in spans if span < 0)], np.int64)
    for step, size in zip(steps[1:], shape[1:], strict=True):
        starts = (starts[:, None] + step * np.arange(size)).ravel()
    filled = 1
    for step, size in sorted(zip(steps, shape, strict=True)):
        if size > 1:
            filled = filled * size if step == filled else 0
    return starts, steps[0], 0 if filled else sum(map(abs, spans)) + 1


_known_addresses = lru_cache(maxsize=64)(_addresses)


def cut_runs(starts: Integers, stops: Integers, size: int) -> Integers:
    """Cut runs into stretches of `size` rows or more, as (run start, start, stop, run stop)."""
    if len(starts) == 1 and (length := int(stops[0] - starts[0])) < LANES * size:
        first = int(starts[0])  # For a few stretches, lists are quicker.
        parts = max(length // size, 1)
        cuts = [first + length * part // parts for part in range(parts + 1)]
        return np.array([(first, start, stop, first + length) for start, stop in pairwise(cuts)])
    lengths = stops - starts
    counts = np.maximum(lengths // size, 1)
    run = np.repeat(np.arange(len(starts)), counts)
    part = np.arange(len(run)) - (np.cumsum(counts) - counts)[run]
    start, rows, count = starts[run], lengths[run], counts[run]
    bounds = start + rows * part // count, start + rows * (part + 1) // count
    # A tile takes as long as its longest lane, so like lengths go together.
    order = np.argsort(np.rint(4 * np.log2(rows // count)), kind="stable")
    return np.column_stack([start, *bounds, start + rows])[order]


class Pieces(NamedTuple):
    """Every stretch of every channel, numbered, with the overlap that warms the filter up."""

    source: FlatArray
    target: FlatArray
    stretches: Integers
    before: int
    after: int
    pad: int

    @property
    def total(self) -> int:
        return len(self.stretches) * len(self.source.starts)

    def tasks(self, samples: int, steps: int) -> list[range]:
        """Split the pieces into tasks of whole batches, given all `samples` and a piece's `steps`.

        The tasks do not depend on the number of threads, so neither do the results.
        """
        most = min(TASK_STEPS // (LANES * steps) + 1, _MOST_TASK_BATCHES)
        batches = -(-self.total // LANES)
        size = LANES * min(-(-batches // task_count(samples)), most)
        return split(range(self.total), size)

    def batches(self, numbers: range) -> tuple[Integers, int]:
        """Return the pieces `numbers` as a (batch, field, lane) array, and the greatest length."""
        batches = new_batches(len(numbers))
        longest = list_pieces(
            self.stretches,
            self.source.starts,
            self.source.step,
            self.target.starts,
            self.target.step,
            self.before,
            self.after,
            self.pad,
            numbers.start,
            numbers.stop,
            batches,
        )
        return batches, longest


def new_batches(pieces: int) -> Integers:
    """Allocate the batches that describe this many pieces."""
    return np.empty((-(-pieces // LANES), FIELDS, LANES), np.int64)


def split(numbers: range, size: int) -> list[range]:
    """Split `numbers` into consecutive parts of at most `size`."""
    return [numbers[first : first + size] for first in range(0, len(numbers), size)]
