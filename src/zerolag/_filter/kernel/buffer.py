"""The buffer in which pieces with gaps are filtered: copying in, closing gaps, and copying out.

In the buffer, each piece is contiguous float64, and they start `spacing` samples apart.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._compile import kernel, routine
from zerolag._filter.kernel.bridge import CONTEXT, bridge
from zerolag._filter.kernel.hum import SAMPLES, Hum, add_hum, fit_hum
from zerolag._filter.kernel.pieces import batch_at
from zerolag._filter.kernel.recipe import Band
from zerolag._filter.kernel.tile import ONE, ZERO, Lanes, copy_lanes, larger, smaller
from zerolag._filter.kernel.vector import (
    LANES,
    Pointer,
    all_finite,
    compile_as_written,
    lane_integers,
    load,
    pointer,
)

Spans: TypeAlias = NDArray[Any]
SPAN = np.dtype([(name, np.int64) for name in ("piece", "start", "stop", "gap", "closed")])
"""Samples of a piece with none missing. Of the `gap` missing ones that follow, `closed` are filled.

A run is spans that are joined into one.
"""

# Rows of a table that are copied for all of the batches in turn, while they are in the cache.
_STRIP = 512
# On each side of a gap, a hum is fitted to this many of its cycles and this many times the gap.
_HUM_CYCLES, _HUM_GAPS = 4, 4


@kernel
def find_spans(buffer: Floats, spacing: int, lengths: Integers, spans: Spans) -> int:
    """List the spans that there is room for. Return how many there are, or -1 for an infinity.

    Piece `i` is the `lengths[i]` samples from ``i * spacing``.
    """
    compile_as_written()
    samples = pointer(buffer, 0)
    count = 0
    for piece in range(len(lengths)):
        end = piece * spacing + lengths[piece]
        start = _past_missing(samples, piece * spacing, end)
        while start < end:
            stop = _past_present(samples, start, end)
            if stop == start:
                return -1
            following = _past_missing(samples, stop, end)
            if count < len(spans):
                span = spans[count]
                span.piece = piece
                span.start = start
                span.stop = stop
                span.gap = following - stop
            count += 1
            start = following
    return count


@routine
def _past_missing(samples: Pointer, start: int, end: int) -> int:
    compile_as_written()
    while start < end and math.isnan(samples[start]):
        start += 1
    return start


@routine
def _past_present(samples: Pointer, start: int, end: int) -> int:
    compile_as_written()
    while start + LANES <= end and all_finite(load(pointer(samples, start), 0)):
        start += LANES
    while start < end and math.isfinite(samples[start]):
        start += 1
    return start


@kernel
def close_gaps(
    buffer: Floats,
    spans: Spans,
    max_gap: int,
    causal: bool,
    per_order: int,
    band: Band,
    work: Floats,
    runs: Spans,
) -> int:
    """Close the short gaps, list the runs that result, and return how many there are."""
    compile_as_written()
    count = 0
    joined = False
    for index in range(len(spans)):
        span = spans[index]
        short = _is_short(spans, index, max_gap)
        gap = pointer(buffer, span.stop)
        span.closed = 0
        if causal:
            _hold(gap, span, max_gap)
        elif short:
            hum = _hum_around(gap, spans, index, max_gap, band, pointer(work, 0))
            _bridge(gap, span, spans[index + 1], per_order, hum, pointer(work, 0))
        if not joined:
            runs[count].piece = span.piece
            runs[count].start = span.start
            count += 1
        runs[count - 1].stop = span.stop + span.closed
        runs[count - 1].gap = span.gap - span.closed
        joined = short
    return count


@routine
def _hold(gap: Pointer, span: Any, max_gap: int) -> None:
    """Fill up to `max_gap` samples of a gap with the sample before it.

    A causal filter cannot know how long a gap will last, so it holds the start of every one.
    """
    compile_as_written()
    span.closed = smaller(span.gap, max_gap)
    for i in range(span.closed):
        gap[i] = gap[-1]


@routine
def _hum_around(
    gap: Pointer, spans: Spans, index: int, max_gap: int, band: Band, work: Pointer
) -> Hum:
    """Fit the hum around the gap after span `index`, with the gap's first sample as sample 0.

    Only measured samples of the same run count, so that no bridge depends on another.
    """
    compile_as_written()
    if not band.window:
        return Hum(0.0, 0.0, 0.0)
    span = spans[index]
    side = int(_HUM_CYCLES * 2 * math.pi / band.centre) + _HUM_GAPS * span.gap
    side = smaller(side, span.gap + band.window // 2)
    low, high = span.stop - side, span.stop + span.gap + side
    first = last = index
    while first > 0 and spans[first - 1].stop > low and _is_short(spans, first - 1, max_gap):
        first -= 1
    while _is_short(spans, last, max_gap) and spans[last + 1].start < high:
        last += 1
    low, high = larger(low, spans[first].start), smaller(high, spans[last].stop)

    for i in range(high - low):
        work[SAMPLES + i] = np.nan
    for other in range(first, last + 1):
        for i in range(larger(spans[other].start, low), smaller(spans[other].stop, high)):
            work[SAMPLES + i - low] = gap[i - span.stop]
    hum = fit_hum(work, high - low, False, band)
    return Hum(hum.amplitude, hum.frequency, hum.phase + hum.frequency * (span.stop - low))


@routine
def _is_short(spans: Spans, index: int, max_gap: int) -> bool:
    """Say whether a short gap joins span `index` to the next."""
    enclosed = index + 1 < len(spans) and spans[index + 1].piece == spans[index].piece
    return enclosed and spans[index].gap <= max_gap


@routine
def _bridge(
    gap: Pointer, span: Any, following: Any, per_order: int, hum: Hum, work: Pointer
) -> None:
    context = larger(span.gap, ONE * CONTEXT)
    before = smaller(span.stop - span.start, context)
    after = smaller(following.stop - following.start, context)
    add_hum(gap, ONE, -before, span.gap + after, hum, -1.0)
    bridge(gap, span.gap, before, after, per_order, work)
    add_hum(gap, ONE, -before, span.gap + after, hum, 1.0)
    span.closed = span.gap


@kernel
def reopen_gaps(buffer: Floats, spans: Spans) -> None:
    """Undo `close_gaps`."""
    compile_as_written()
    for index in range(len(spans)):
        gap = pointer(buffer, spans[index].stop)
        for i in range(spans[index].closed):
            gap[i] = np.nan


@kernel
def copy_in(
    source: NDArray[Any],
    step: int,
    batches: Integers,
    buffer: Floats,
    spacing: int,
    lengths: Integers,
) -> None:
    """Copy the pieces to the buffer, and note each one's length, which is 0 for a spare lane."""
    compile_as_written()
    starts, zeros = lane_integers(), lane_integers()
    for piece in range(len(lengths)):
        batch, lane = batch_at(batches, piece // LANES), piece % LANES
        lengths[piece] = batch.lengths[lane] * (batch.keep_to[lane] > 0)
        zeros[lane] = 0
    strip = spacing if step == 1 else _STRIP
    for first in range(0, spacing, strip):
        for index in range(len(batches)):
            reads = Lanes(pointer(source, 0), batch_at(batches, index).reads, step)
            writes = _in_buffer(pointer(buffer, 0), spacing, index, starts)
            highs = pointer(lengths, index * LANES)
            copy_lanes(reads, writes, zeros, highs, first, first + strip, ZERO)


@kernel
def copy_out(
    buffer: Floats, spacing: int, batches: Integers, target: NDArray[Any], step: int
) -> None:
    """Copy the part of each piece that is kept to the target."""
    compile_as_written()
    starts = lane_integers()
    strip = spacing if step == 1 else _STRIP
    for first in range(0, spacing, strip):
        for index in range(len(batches)):
            batch = batch_at(batches, index)
            reads = _in_buffer(pointer(buffer, 0), spacing, index, starts)
            writes = Lanes(pointer(target, 0), batch.writes, step)
            copy_lanes(reads, writes, batch.keep_from, batch.keep_to, first, first + strip, ZERO)


@routine
def _in_buffer(buffer: Pointer, spacing: int, index: int, starts: Pointer) -> Lanes:
    for lane in range(LANES):
        starts[lane] = (index * LANES + lane) * spacing
    return Lanes(buffer, starts, ONE)


@kernel
def list_runs(
    runs: Spans, order: Integers, pieces: Integers, spacing: int, pad: int, batches: Integers
) -> None:
    """Fill `batches` with `runs`, taken in `order`, as pieces from the buffer to the buffer."""
    compile_as_written()
    for place in range(len(batches) * LANES):
        spare = place >= len(runs)
        run = runs[order[len(runs) - 1 if spare else place]]
        # Where a run ends only because its piece does, it is extended as the piece is.
        owner, own_lane = batch_at(pieces, run.piece // LANES), run.piece % LANES
        after_gap = run.start > run.piece * spacing
        batch, lane = batch_at(batches, place // LANES), place % LANES
        batch.reads[lane] = batch.writes[lane] = run.start
        batch.lengths[lane] = run.stop - run.start
        batch.heads[lane] = pad if after_gap else owner.heads[own_lane]
        batch.tails[lane] = pad if run.gap else owner.tails[own_lane]
        batch.keep_from[lane] = 0
        batch.keep_to[lane] = 0 if spare else run.stop - run.start
