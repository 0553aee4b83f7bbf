"""Filtering pieces in tiles, 16 at a time. This is the fast way, and the usual one."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from zerolag._arrays import Floats, Integers
from zerolag._filter.buffered import Mended, filter_buffered
from zerolag._filter.kernel.batches import filter_batches
from zerolag._filter.kernel.buffer import list_runs
from zerolag._filter.kernel.recipe import Recipe
from zerolag._filter.kernel.vector import LANES
from zerolag._filter.pieces import FlatArray, Pieces, new_batches
from zerolag._filter.prepared import Filter
from zerolag._filter.scratch import filtering_rows, kept_scratch, tile_rows
from zerolag._filter.threads import share
from zerolag._filter.whole import filter_mended

# With a longer extension than this, a brief run is quicker to filter without a tile.
_LONG_PAD = 16384


class _Scratch:
    """One thread's scratch memory, which grows to fit."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self._longest = -1
        self._scratch: Floats

    def filter(self, source: FlatArray, target: FlatArray, batches: Integers, longest: int) -> int:
        """Filter `batches`, and return how many came before one that is not all finite."""
        if longest > self._longest:
            self._longest = longest
            self._scratch = kept_scratch(filtering_rows(self.recipe, longest))
        return filter_batches(
            source.values,
            source.step,
            target.values,
            target.step,
            batches,
            self.recipe,
            self._scratch,
            tile_rows(self.recipe, self._longest),
        )


def filter_until_gaps(
    pieces: Pieces, tasks: list[range], recipe: Recipe, threads: int
) -> list[range]:
    """Filter straight from source to target, and return the rest of each task that met a gap."""
    unfinished = []

    def work(queue: Iterator[range]) -> bool:
        tile = _Scratch(recipe)
        for task in queue:
            batches, longest = pieces.batches(task)
            done = tile.filter(pieces.source, pieces.target, batches, longest)
            if done < len(batches):
                unfinished.append(task[done * LANES :])
        return True

    if threads > 1:  # Any compiling is done here, as Ctrl-C reaches no other thread.
        _Scratch(recipe).filter(pieces.source, pieces.target, new_batches(0), 0)
    share(work, tasks, threads)
    return unfinished


def filter_around_gaps(pieces: Pieces, tasks: list[range], filter_: Filter, threads: int) -> bool:
    """Filter pieces that may have gaps. Return False for an infinity or an overflow."""

    def work(queue: Iterator[range]) -> bool:
        filter_runs = partial(_filter_runs, filter_, _Scratch(filter_.recipe))
        return all(filter_buffered(pieces, task, filter_, filter_runs, LANES) for task in queue)

    return share(work, tasks, threads)


def _filter_runs(filter_: Filter, tile: _Scratch, mended: Mended) -> bool:
    if filter_.recipe.pad <= _LONG_PAD:
        return _in_tiles(tile, mended)
    brief = mended.runs["stop"] - mended.runs["start"] < filter_.recipe.brief
    if brief.any() and not filter_mended(filter_, None, mended._replace(runs=mended.runs[brief])):
        return False
    return bool(brief.all()) or _in_tiles(tile, mended._replace(runs=mended.runs[~brief]))


def _in_tiles(tile: _Scratch, mended: Mended) -> bool:
    runs = mended.runs
    lengths = runs["stop"] - runs["start"]
    order = (-lengths).argsort(kind="stable")  # A tile takes as long as its longest lane.
    batches = new_batches(len(runs))
    list_runs(runs, order, mended.batches, mended.spacing, tile.recipe.pad, batches)
    # The user's input is read-only, so a read-only view lets one compiled kernel serve both.
    readable = mended.buffer.view()
    readable.setflags(write=False)
    starts = np.zeros(1, np.int64)
    source, target = FlatArray(readable, starts, 1), FlatArray(mended.buffer, starts, 1)
    return tile.filter(source, target, batches, int(lengths[order[0]])) == len(batches)
