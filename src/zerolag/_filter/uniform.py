"""Filtering evenly sampled arrays of any layout: choosing the way that bounds time and memory.

Tiles are fastest, but hold 16 pieces with their whole extensions. Where those dwarf the data, runs
are filtered whole instead. The two ways agree to round-off.
"""

from typing import Any

from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._filter.kernel.pieces import START, STOP
from zerolag._filter.kernel.vector import LANES
from zerolag._filter.operation import check_samples
from zerolag._filter.pieces import FlatArray, Pieces, cut_runs, flat_array
from zerolag._filter.prepared import Filter
from zerolag._filter.scratch import filtering_rows
from zerolag._filter.threads import thread_count
from zerolag._filter.tiled import filter_around_gaps, filter_until_gaps
from zerolag._filter.whole import filter_whole_runs

# A long run is cut into stretches that fit in the cache. For a slow filter they are longer, to
# repay their overlap, unless that would leave lanes empty.
_STRETCH_ROWS, _STRETCH_OVERLAPS = 4096, 8
# A run of more rows than this is also cut to fill lanes that would be empty. A causal filter's
# is not: it has little to gain, and even its round-off should not depend on later samples.
_WORTH_CUTTING = 2048
# All threads' tiles together may take this many bytes, or this many times the result's size.
_FREE_BYTES, _MOST_COPIES = 2**22, 4
# A stretch's overlap must span the gaps that are bridged. Past this, it is most of the work.
_LONGEST_TILED_GAP = 4096


def filter_uniform(
    source: NDArray[Any],
    target: NDArray[Any],
    starts: Integers,
    stops: Integers,
    filter_: Filter,
    periods: Floats | None = None,
) -> None:
    """Filter rows `starts[i]` to `stops[i]` of `source` into `target`, along axis 0.

    `periods` are those of channels that are unwrapped angles, and NaN for the rest.
    """
    if not _readable(source):
        source = source.astype(target.dtype)
    reads, writes, periods = _flat_arrays(source, target, periods)
    if filter_.edges == "wrap":
        succeeded = filter_whole_runs(reads, writes, starts, stops, filter_, periods)
    elif filter_.recipe.brief and (brief := stops - starts < filter_.recipe.brief).any():
        succeeded = filter_whole_runs(reads, writes, starts[brief], stops[brief], filter_)
        if succeeded and not brief.all():
            succeeded = _filter_in_tiles(reads, writes, starts[~brief], stops[~brief], filter_)
    else:
        succeeded = _filter_in_tiles(reads, writes, starts, stops, filter_)

    # The kernels only notice that something is wrong. Finding what and where takes another look.
    if not succeeded:
        check_samples(source, refuse_gaps=filter_.gaps == "raise")
        raise ValueError("The samples are so large that filtering overflows. Rescale them.")


def _readable(source: NDArray[Any]) -> bool:
    """Say whether compiled code can take the array as it is."""
    if not (source.dtype.isnative and source.dtype.char in "fdbhilqBHILQ"):
        return False
    return source.flags.forc or not any(stride % source.itemsize for stride in source.strides)


def _flat_arrays(
    source: NDArray[Any], target: NDArray[Any], periods: Floats | None
) -> tuple[FlatArray, FlatArray, Floats | None]:
    """Flatten all three, with their channels in the order of the source's memory."""
    if source.ndim > 2:
        axes = sorted(range(1, source.ndim), key=lambda axis: -abs(source.strides[axis]))
        source, target = source.transpose(0, *axes), target.transpose(0, *axes)
        periods = None if periods is None else periods.transpose([axis - 1 for axis in axes])
    periods = None if periods is None else periods.ravel()
    return flat_array(source, writeable=False), flat_array(target, writeable=True), periods


def _filter_in_tiles(
    reads: FlatArray, writes: FlatArray, starts: Integers, stops: Integers, filter_: Filter
) -> bool:
    """Filter in tiles if memory allows, taking the pieces to be free of gaps until one is met."""
    tiling = _Tiling(reads, writes, starts, stops, filter_)
    clean = tiling.pieces(overlap=filter_.settling)
    if threads := tiling.affordable_threads(clean, buffered=False):
        unfinished = filter_until_gaps(clean, tiling.tasks(clean), filter_.recipe, threads)
        if not unfinished or filter_.gaps == "raise":
            return not unfinished
        gappy = tiling.pieces(overlap=filter_.reach)
        threads = tiling.affordable_threads(gappy, buffered=True)
        if threads and min(filter_.max_gap, tiling.longest_run) <= _LONGEST_TILED_GAP:
            return filter_around_gaps(gappy, unfinished, filter_, threads)
    return filter_whole_runs(reads, writes, starts, stops, filter_)


class _Tiling:
    """How runs are cut into stretches, and what tiles for those would take."""

    def __init__(
        self,
        reads: FlatArray,
        writes: FlatArray,
        starts: Integers,
        stops: Integers,
        filter_: Filter,
    ) -> None:
        self._reads = reads
        self._writes = writes
        self._filter = filter_
        lengths: list[int] = (stops - starts).tolist()
        self._samples = sum(lengths) * len(reads.starts)
        self.longest_run = self._longest_stretch = max(lengths)
        stretch_rows = _stretch_rows(filter_, self._samples, self.longest_run)
        self._stretches = cut_runs(starts, stops, stretch_rows)
        if len(self._stretches) > len(starts):
            self._longest_stretch = int(
                (self._stretches[:, STOP] - self._stretches[:, START]).max()
            )

    def pieces(self, overlap: int) -> Pieces:
        after = 0 if self._filter.recipe.causal else overlap
        return Pieces(
            self._reads, self._writes, self._stretches, overlap, after, self._filter.recipe.pad
        )

    def tasks(self, pieces: Pieces) -> list[range]:
        rows = self._longest_stretch + 2 * self._filter.settling
        return pieces.tasks(self._samples, rows * self._filter.steps)

    def affordable_threads(self, pieces: Pieces, buffered: bool) -> int:
        """Return how many threads can each have a tile, which is zero if one is too large."""
        longest = min(self._longest_stretch + pieces.before + pieces.after, self.longest_run)
        rows = filtering_rows(self._filter.recipe, longest) + buffered * longest
        allowance = max(_FREE_BYTES, _MOST_COPIES * self._samples * self._writes.values.itemsize)
        return min(thread_count(self._samples), allowance // (rows * LANES * 8))


def _stretch_rows(filter_: Filter, samples: int, longest_run: int) -> int:
    filling = samples // LANES
    if filling < _STRETCH_ROWS and longest_run > _WORTH_CUTTING and not filter_.recipe.causal:
        # An end's stretch holds all that the predictor is fitted to.
        return max(filling, filter_.recipe.window, min(filter_.settling, _STRETCH_ROWS))
    return max(_STRETCH_ROWS, min(_STRETCH_OVERLAPS * filter_.settling, filling))
