"""The main kernel: 16 pieces at a time are copied to a tile, extended, filtered and copied out."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._compile import kernel, routine
from zerolag._filter.kernel.edges import predict, reflect
from zerolag._filter.kernel.pieces import Batch, batch_at
from zerolag._filter.kernel.recipe import PREDICT, REST, Recipe
from zerolag._filter.kernel.sections import STATES, run_strip, start_pass
from zerolag._filter.kernel.tile import (
    ONE,
    ROW,
    STRIP,
    ZERO,
    Lanes,
    copy_lanes,
    greatest,
    hold,
    larger,
    least,
    smaller,
)
from zerolag._filter.kernel.vector import (
    LANES,
    Pointer,
    aligned,
    all_finite,
    compile_as_written,
    lane_integers,
    load,
    pointer,
)


class _Placing(NamedTuple):
    """Where a batch lies in its tile."""

    tile: Lanes
    origin: int
    """The row of every lane's first sample."""
    tops: Pointer
    """Each lane's first row, once it is extended."""
    bottoms: Pointer
    """Each lane's last row, once it is extended."""
    middle: int
    """The samples from here to `middle_stop` are loaded during the first pass, and not before."""
    middle_stop: int
    zeros: Pointer


@kernel
def filter_batches(
    source: NDArray[Any],
    step: int,
    target: NDArray[Any],
    target_step: int,
    batches: Integers,
    recipe: Recipe,
    scratch: Floats,
    tile_rows: int,
) -> int:
    """Filter batches of pieces of the flat array `source` into the flat `target`.

    Stops at the first batch with a sample that is not finite, and gives the number before it.
    `scratch` holds the tile, then the sections' state, then the predictor's workspace.
    """
    compile_as_written()
    tile = Lanes(aligned(scratch), lane_integers(), ROW)
    state = pointer(tile.values, tile_rows * LANES)
    work = pointer(state, STATES * len(recipe.sections) * LANES)
    for index in range(len(batches)):
        batch = batch_at(batches, index)
        reads = Lanes(pointer(source, 0), batch.reads, step)
        writes = Lanes(pointer(target, 0), batch.writes, target_step)
        placing = _place(
            batch, recipe.window, tile, lane_integers(), lane_integers(), lane_integers()
        )
        _load_ends(reads, batch, placing)
        _extend(batch, placing, -ONE, recipe, work)
        _extend(batch, placing, ONE, recipe, work)
        for count in range(recipe.passes):
            if not _run_pass(count, reads, writes, batch, placing, recipe, state):
                return index
    return len(batches)


@routine
def _place(
    batch: Batch, window: int, tile: Lanes, tops: Pointer, bottoms: Pointer, zeros: Pointer
) -> _Placing:
    compile_as_written()
    origin = greatest(batch.heads)
    tail = greatest(batch.tails)
    for lane in range(LANES):
        tile.starts[lane] = origin * LANES + lane
        tops[lane] = origin - batch.heads[lane]
        bottoms[lane] = origin + batch.lengths[lane] - 1 + batch.tails[lane]
        zeros[lane] = 0
    # An extension looks this far into its run.
    head_depth = larger(window, origin + 1) if origin else ONE
    tail_depth = larger(window, tail + 1) if tail else ONE
    middle = smaller(head_depth, greatest(batch.lengths))
    middle_stop = larger(least(batch.lengths) - tail_depth, middle)
    return _Placing(tile, origin, tops, bottoms, middle, middle_stop, zeros)


@routine
def _load_ends(reads: Lanes, batch: Batch, placing: _Placing) -> None:
    tile, zeros, lengths = placing.tile, placing.zeros, batch.lengths
    copy_lanes(reads, tile, zeros, lengths, ZERO, placing.middle, ONE)
    copy_lanes(reads, tile, zeros, lengths, placing.middle_stop, greatest(lengths), ONE)


@routine
def _extend(batch: Batch, placing: _Placing, outward: int, recipe: Recipe, work: Pointer) -> None:
    """Extend each lane before its start if `outward` is -1, or else past its end."""
    compile_as_written()
    pads = batch.tails if outward > 0 else batch.heads
    ends, beyond = lane_integers(), lane_integers()
    for lane in range(LANES):
        ends[lane] = placing.tile.starts[lane] + (outward > 0) * (batch.lengths[lane] - 1) * LANES
        beyond[lane] = ends[lane] + outward * LANES
    inside = Lanes(placing.tile.values, ends, -outward * LANES)
    outside = Lanes(placing.tile.values, beyond, outward * LANES)
    if recipe.edges != PREDICT:
        reflect(inside, batch.lengths, pads, recipe.edges)
    elif greatest(pads):
        predict(inside, batch.lengths, outside, pads, batch.keep_to, recipe, work)
    if outward > 0:  # So that a short lane is finite as far down as the passes go.
        hold(placing.tile.values, placing.bottoms, greatest(placing.bottoms), ONE, 1.0)


@routine
def _run_pass(
    count: int,
    reads: Lanes,
    writes: Lanes,
    batch: Batch,
    placing: _Placing,
    recipe: Recipe,
    state: Pointer,
) -> bool:
    """Run pass number `count` over the tile, and return whether it stayed finite.

    The first pass loads each strip, and the last one stores it, while it is in the cache.
    """
    compile_as_written()
    tile = placing.tile
    bottom = greatest(placing.bottoms)
    forward = recipe.causal or count % 2 == 0
    direction = ONE if forward else -ONE
    start = ZERO if forward else bottom

    # A lane that starts late is held, so that it too starts in the steady state of its end.
    before = 0.0 if recipe.edges == REST else 1.0
    hold(tile.values, placing.tops if forward else placing.bottoms, start, -direction, before)
    start_pass(recipe.sections, state, load(tile.values, start) * before)

    for done in range(0, bottom + 1, STRIP):
        rows = smaller(bottom + 1 - done, ONE * STRIP)
        row = start + direction * done
        first = (row if forward else row - rows + 1) - placing.origin
        ahead = first + direction * STRIP
        if count == 0:
            low = larger(first, placing.middle)
            high = smaller(first + rows, placing.middle_stop)
            copy_lanes(reads, tile, placing.zeros, batch.lengths, low, high, ONE)
            run_strip(tile.values, row, rows, direction, recipe.sections, state, reads, ahead)
        else:
            run_strip(tile.values, row, rows, direction, recipe.sections, state, writes, ahead)
        if count == recipe.passes - 1:
            copy_lanes(tile, writes, batch.keep_from, batch.keep_to, first, first + rows, ONE)
    # Once a recursion has met NaN or an infinity, it never comes back.
    finite: bool = all_finite(load(tile.values, bottom))
    return finite
