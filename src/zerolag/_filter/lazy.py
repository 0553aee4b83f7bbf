"""dask arrays: each chunk is worked on with enough of its neighbours to come out the same."""

import sys
from collections.abc import Callable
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
    """Return the result of `operation` as a dask array with the chunks of `values`."""

    def job(own: range, padded: range) -> tuple[Any, int]:
        kept = slice(own.start - padded.start, own.stop - padded.start)
        return partial(_trimmed, operation, timeline.between(padded.start, padded.stop), kept), len(
            own
        )

    depth = timeline.rows_spanning(operation.reach)
    return map_overlapping(job, values, depth, periods).rechunk(values.chunks)


def _trimmed(
    operation: Operation, timeline: Timeline, kept: slice, chunk: NDArray[Any], periods: _Periods
) -> NDArray[Any]:
    return operation(chunk, timeline, periods)[kept]


def map_overlapping(
    job: Callable[[range, range], tuple[Any, int]], values: Any, depth: int, periods: _Periods
) -> Any:
    """Work on each chunk of time together with `depth` rows on either side.

    `job` is given a chunk's own rows and those with its neighbours'. It returns a function of the
    samples and `periods`, and the length of that function's result. Each chunk has a function of
    its own, so that no task carries the whole clock.
    """
    from dask.array import from_array, map_blocks
    from dask.array.overlap import ensure_minimum_chunksize, overlap

    depth = min(depth, len(values))
    # dask overlaps only with the next chunk, so chunks shorter than the depth are joined.
    values = values.rechunk({0: ensure_minimum_chunksize(max(depth, 1), values.chunks[0])})
    bounds = [np.cumsum([0, *sizes]) for sizes in values.chunks]
    functions = np.empty((values.numblocks[0], *[1] * (values.ndim - 1)), object)
    lengths = []
    for chunk, (first, stop) in enumerate(pairwise(bounds[0].tolist())):
        padded = range(max(first - depth, 0), min(stop + depth, len(values)))
        functions[chunk], length = job(range(first, stop), padded)
        lengths.append(length)
    depths = dict.fromkeys(range(values.ndim), 0) | {0: depth if values.numblocks[0] > 1 else 0}
    dtype = result_type(values.dtype)
    return map_blocks(
        partial(_run_chunk, periods, bounds, depth),
        overlap(values, depths, boundary="none"),
        from_array(functions, chunks=1, name=False),
        chunks=(tuple(lengths), *values.chunks[1:]),
        dtype=dtype,
        meta=np.empty((0,) * values.ndim, dtype),
    )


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
    periods: _Periods,
    bounds: list[NDArray[np.int64]],
    depth: int,
    chunk: NDArray[Any],
    function: NDArray[np.object_],
    block_id: tuple[int, ...] = (),
) -> NDArray[Any]:
    first, *corner = (int(edges[i]) for edges, i in zip(bounds, block_id, strict=True))
    first = max(first - depth, 0)
    if periods is not None:
        periods = periods[tuple(map(slice, corner, np.add(corner, chunk.shape[1:])))]
    if isinstance(chunk, np.ma.MaskedArray):
        chunk = np.where(np.ma.getmaskarray(chunk), np.nan, chunk.data)
    try:
        return np.asarray(function.item()(chunk, periods=periods))
    except SampleError as error:
        channel = [start + i for start, i in zip(corner, error.channel, strict=True)]
        raise ValueError(error.note(str(channel or 0), f"row {first + error.row}")) from None
