"""dask arrays: each chunk is worked on with enough of its neighbours to come out the same."""

import sys
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._filter.operation import Operation, SampleError, result_type
from zerolag._time.timeline import Timeline

_Periods = NDArray[np.float64] | None


def is_lazy(values: Any) -> bool:
    """Whether `values` is a dask array, without importing dask."""
    return isinstance(values, getattr(sys.modules.get("dask.array"), "Array", ()))


def computed(*things: Any) -> tuple[Any, ...]:
    """Compute together whatever is lazy within these lists, dicts or arrays."""
    dask = sys.modules.get("dask")
    return tuple(dask.compute(*things)) if dask else things


def run_lazily(operation: Operation, values: Any, timeline: Timeline, periods: _Periods) -> Any:
    """`operation` as a dask array with the chunks of `values`."""
    from dask.array import map_blocks
    from dask.array.overlap import ensure_minimum_chunksize, overlap, trim_internal

    original = values.chunks
    depth = min(timeline.rows_spanning(operation.reach), len(values))
    # dask overlaps only with the next chunk, so chunks shorter than the depth are joined.
    values = values.rechunk({0: ensure_minimum_chunksize(max(depth, 1), original[0])})
    bounds = [np.cumsum([0, *sizes]) for sizes in values.chunks]
    depths = dict.fromkeys(range(values.ndim), 0) | {0: depth if values.numblocks[0] > 1 else 0}
    padded = overlap(values, depths, boundary="none")
    dtype = result_type(values.dtype)
    result = map_blocks(
        partial(_run_chunk, operation, periods, bounds, depth),
        padded,
        _timelines(timeline, bounds[0], depth, values.ndim),
        chunks=padded.chunks,
        dtype=dtype,
        meta=np.empty((0,) * values.ndim, dtype),
    )
    return trim_internal(result, depths, boundary="none").rechunk(original)


def _timelines(timeline: Timeline, bounds: NDArray[np.int64], depth: int, ndim: int) -> Any:
    """Each chunk's own part of the timeline, so that no task carries the whole clock."""
    from dask.array import from_array

    own = np.empty((len(bounds) - 1, *[1] * (ndim - 1)), object)
    for chunk, (first, stop) in enumerate(pairwise(bounds.tolist())):
        own[chunk] = timeline.between(max(first - depth, 0), min(stop + depth, int(bounds[-1])))
    return from_array(own, chunks=1, name=False)


def extreme(function: np.ufunc, values: Any, running: bool) -> Any:
    """`numpy.fmin` or `numpy.fmax` over time, or over the time so far. Lazy if `values` is."""
    if not is_lazy(values):
        return function.accumulate(values) if running else function.reduce(values)
    from dask.array import reduction
    from dask.array.reductions import cumreduction

    values = values.astype(np.float64)
    if running:
        return cumreduction(function.accumulate, function, np.nan, values, axis=0, dtype=float)
    reduce = partial(_reduce, function)
    return reduction(values, reduce, reduce, axis=0, dtype=float)


def _reduce(function: np.ufunc, chunk: NDArray[Any], axis: Any, keepdims: bool) -> Any:
    """dask reads the signature, which `function.reduce` lacks in older NumPy."""
    return function.reduce(chunk, axis=axis, keepdims=keepdims)


def _run_chunk(
    operation: Operation,
    periods: _Periods,
    bounds: list[NDArray[np.int64]],
    depth: int,
    chunk: NDArray[Any],
    timeline: NDArray[np.object_],
    block_id: tuple[int, ...] = (),
) -> NDArray[Any]:
    first, *corner = (int(edges[i]) for edges, i in zip(bounds, block_id, strict=True))
    first = max(first - depth, 0)
    if periods is not None:
        periods = periods[tuple(map(slice, corner, np.add(corner, chunk.shape[1:])))]
    if isinstance(chunk, np.ma.MaskedArray):
        chunk = np.where(np.ma.getmaskarray(chunk), np.nan, chunk.data)
    try:
        return operation(chunk, timeline.item(), periods)
    except SampleError as error:
        channel = [start + i for start, i in zip(corner, error.channel, strict=True)]
        raise ValueError(error.note(str(channel or 0), f"row {first + error.row}")) from None
