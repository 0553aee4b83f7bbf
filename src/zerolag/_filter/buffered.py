"""Filtering pieces by way of a buffer, in which their gaps are mended and their runs are found."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from zerolag._arrays import Floats, Integers
from zerolag._filter.kernel.buffer import (
    SPAN,
    Spans,
    close_gaps,
    copy_in,
    copy_out,
    find_spans,
    reopen_gaps,
)
from zerolag._filter.kernel.vector import LANES
from zerolag._filter.pieces import Pieces, split
from zerolag._filter.prepared import Filter
from zerolag._filter.scratch import bridging_scratch

# Pieces are mended many at a time, up to about this many samples. Their runs then sort into
# batches of more even length, and a table's rows are read whole.
BUFFER_SAMPLES = 2**18
# Spans are looked for again if a piece has more than this many on average.
_USUAL_SPANS = 16
# Up to this `max_gap`, there is no saving in looking for the longest gap.
_SHORT_GAP = 1024


class Mended(NamedTuple):
    """Runs without gaps, in the buffer that `batches` of pieces were copied to."""

    buffer: Floats
    runs: Spans
    batches: Integers
    spacing: int
    """The distance from the start of one piece to that of the next."""


def filter_buffered(
    pieces: Pieces,
    numbers: range,
    filter_: Filter,
    filter_runs: Callable[[Mended], bool],
    together: int,
) -> bool:
    """Have `filter_runs` work in place on the pieces `numbers`, in multiples of `together`.

    Return False for an infinity, an overflow or a refused gap.
    """
    longest = pieces.batches(numbers)[1]
    spacing = (longest // LANES + 1 | 1) * LANES  # Odd, so that lanes share no cache sets.
    size = min((BUFFER_SAMPLES // (together * spacing) + 1) * together, len(numbers))
    buffer = np.empty(size * spacing)
    for group in split(numbers, size):
        batches = pieces.batches(group)[0]
        lengths = np.empty(len(batches) * LANES, np.int64)
        copy_in(pieces.source.values, pieces.source.step, batches, buffer, spacing, lengths)
        spans = _spans_of(buffer, spacing, lengths)
        if spans is None or (filter_.gaps == "raise" and _any_missing(spans, lengths)):
            return False
        runs = _joined(buffer, spans, longest, filter_)
        if len(runs) and not filter_runs(Mended(buffer, runs, batches, spacing)):
            return False
        if filter_.gaps != "fill":
            reopen_gaps(buffer, spans)
        copy_out(buffer, spacing, batches, pieces.target.values, pieces.target.step)
    return True


def _spans_of(buffer: Floats, spacing: int, lengths: Integers) -> Spans | None:
    """Return the spans of samples between gaps, or None if there is an infinity."""
    spans = np.empty(_USUAL_SPANS * len(lengths), SPAN)
    count = find_spans(buffer, spacing, lengths, spans)
    if count > len(spans):
        spans = np.empty(count, SPAN)
        find_spans(buffer, spacing, lengths, spans)
    return spans[:count] if count >= 0 else None


def _any_missing(spans: Spans, lengths: Integers) -> bool:
    return bool((spans["stop"] - spans["start"]).sum() < lengths.sum())


def _joined(buffer: Floats, spans: Spans, longest: int, filter_: Filter) -> Spans:
    """Close the short gaps, and give the runs."""
    gap = 0 if filter_.recipe.causal else filter_.max_gap
    if gap > _SHORT_GAP:
        enclosed = spans["gap"][:-1][spans["piece"][:-1] == spans["piece"][1:]]
        gap = int(enclosed[enclosed <= gap].max(initial=0))
    runs = np.empty_like(spans)
    causal, band = filter_.recipe.causal, filter_.recipe.band
    work = bridging_scratch(gap, longest, band.window)
    per_order = filter_.samples_per_order
    return runs[: close_gaps(buffer, spans, filter_.max_gap, causal, per_order, band, work, runs)]
