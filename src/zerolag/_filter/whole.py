"""Filtering runs whole and without a tile, in time and memory that ignore how slow the filter is.

An extension is never written out in full. Sooner or later it is a straight line or it repeats, and
the state that either leaves the filter in has a closed form.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from zerolag._arrays import Floats, Integers
from zerolag._filter.buffered import BUFFER_SAMPLES, Mended, filter_buffered
from zerolag._filter.kernel.edges import HORIZON, predict_runs
from zerolag._filter.kernel.pieces import CHANNELS
from zerolag._filter.kernel.recipe import Recipe
from zerolag._filter.kernel.vector import SQUARE
from zerolag._filter.pieces import FlatArray, Pieces, cut_runs, split
from zerolag._filter.prepared import Filter
from zerolag._filter.scratch import new_scratch, prediction_rows
from zerolag._filter.states import BACKWARD, FORWARD, Line, Sweep, sweep_of
from zerolag._filter.threads import TASK_STEPS, share, thread_count


def filter_whole_runs(
    source: FlatArray,
    target: FlatArray,
    starts: Integers,
    stops: Integers,
    filter_: Filter,
    periods: Floats | None = None,
) -> bool:
    """Filter rows `starts[i]` to `stops[i]`.

    Return False for an infinity, an overflow or a refused gap.
    """
    magnitudes = np.frexp(stops - starts)[1]  # A buffer has room for its longest piece throughout.
    return all(
        _filter_alike(source, target, starts[alike], stops[alike], filter_, periods)
        for alike in _groups(magnitudes)
    )


def _filter_alike(
    source: FlatArray,
    target: FlatArray,
    starts: Integers,
    stops: Integers,
    filter_: Filter,
    periods: Floats | None,
) -> bool:
    longest = int((stops - starts).max())
    pieces = Pieces(source, target, cut_runs(starts, stops, longest), before=0, after=0, pad=0)
    # The columns of a table that is stored by rows are quicker to copy side by side.
    together = SQUARE if source.step >= SQUARE and len(source.starts) >= SQUARE else 1
    tasks = split(range(pieces.total), together * (BUFFER_SAMPLES // (together * longest) + 1))
    filter_runs = partial(filter_mended, filter_, periods)

    def work(queue: Iterator[range]) -> bool:
        return all(filter_buffered(pieces, task, filter_, filter_runs, together) for task in queue)

    # A task cannot be less than a run, and only the calling thread can be interrupted within one.
    lengthy = together * longest * filter_.steps > TASK_STEPS
    return share(work, tasks, 1 if lengthy else thread_count(pieces.total * longest))


def filter_mended(filter_: Filter, periods: Floats | None, mended: Mended) -> bool:
    """Filter the runs in place. Those of one length go together, as the rows of a table."""
    starts = mended.runs["start"]
    lengths = mended.runs["stop"] - starts
    channels = mended.batches[:, CHANNELS].ravel()[mended.runs["piece"]]
    for equal in _groups(lengths):
        length = int(lengths[equal[0]])
        windows = sliding_window_view(mended.buffer, length, writeable=True)
        extended = length + 2 * _predicted_length(length, filter_.recipe)
        for part in split(range(len(equal)), BUFFER_SAMPLES // extended + 1):
            chosen = equal[part.start : part.stop]
            first = starts[chosen[0]]
            places = starts[chosen] if len(chosen) > 1 else slice(first, first + 1)  # No copy.
            table = windows[places]
            with np.errstate(over="ignore", invalid="ignore"):
                filter_with_ends(
                    table, filter_, None if periods is None else periods[channels[chosen]]
                )
            if not np.isfinite(table[:, [0, -1]]).all():
                return False
            windows[places] = table
    return True


def _groups(keys: Integers) -> list[Integers]:
    """Return the places of each distinct key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def filter_with_ends(runs: Floats, filter_: Filter, periods: Floats | None) -> None:
    """Filter (run, time) samples in place, with the ends that the filter asks for.

    `periods` are the full turns of the runs that are unwrapped angles, and NaN for the rest.
    """
    cascade, edges = filter_.cascade, filter_.edges
    if edges in ("zero", "scipy", "matlab") and not filter_.recipe.causal:
        _pass_by_pass(runs, filter_)
        return
    sweep = sweep_of(cascade, cascade.passes if filter_.recipe.causal else cascade.passes // 2)
    if edges == "zero":
        sweep.run(runs, FORWARD, sweep.at_rest(len(runs)))
        return

    offsets = runs[:, :1].copy()  # Taken out, so that they cost no precision.
    runs -= offsets
    if edges == "wrap":
        _repeating(runs, _turns_gained(runs, periods), sweep, filter_.recipe.causal)
    elif filter_.recipe.causal:
        sweep.run(runs, FORWARD, sweep.at_rest(len(runs)))
    elif edges in ("odd", "even"):
        _mirrored(runs, sweep, odd=edges == "odd")
    else:
        extend = _predicted if edges == "predict" else _held
        head, tail = extend(runs, BACKWARD, filter_), extend(runs, FORWARD, filter_)
        _between_lines(head, runs, tail, sweep)
    runs += offsets * sweep.gain ** (1 if filter_.recipe.causal else 2)


def _pass_by_pass(runs: Floats, filter_: Filter) -> None:
    """Filter as other tools do: extend a little, and start each pass at rest or steady."""
    one = sweep_of(filter_.cascade, 1)
    head = _reflected(runs, filter_.recipe.pad)[:, ::-1].copy()
    tail = _reflected(runs[:, ::-1], filter_.recipe.pad)
    for count in range(filter_.cascade.passes):
        direction = BACKWARD if count % 2 else FORWARD
        parts = [head, runs, tail][::direction]
        states = one.at_rest(len(runs))
        if filter_.recipe.pad:
            level = parts[0][:, -1 if count % 2 else 0]
            states = one.after_line(Line(level, np.zeros_like(level)))[0]
        for part in parts:
            one.run(part, direction, states)


def _reflected(inward: Floats, pad: int) -> Floats:
    """Return the odd reflection about the first sample, going outward."""
    padded = np.pad(inward[:, : pad + 1], [(0, 0), (pad, 0)], "reflect", reflect_type="odd")
    return padded[:, :pad][:, ::-1].copy()


def _turns_gained(runs: Floats, periods: Floats | None) -> Floats:
    """Return the whole turns that each angle, such as a crank's, gains before it repeats."""
    if periods is None:
        return np.zeros(len(runs))
    return np.nan_to_num(np.rint((runs[:, -1] - runs[:, 0]) / periods) * periods)


def _repeating(runs: Floats, rise: Floats, sweep: Sweep, causal: bool) -> None:
    sweep.run(runs, FORWARD, sweep.periodic(runs, FORWARD, rise))
    if not causal:
        sweep.run(runs, BACKWARD, sweep.periodic(runs, BACKWARD, -sweep.gain * rise))


def _mirrored(runs: Floats, sweep: Sweep, odd: bool) -> None:
    """Filter `runs` in place, as if each were mirrored at its ends without limit.

    Mirrored again and again, a run repeats after twice its length.
    """
    length = runs.shape[1]
    doubled = np.concatenate([runs, runs[:, -2:0:-1]], axis=1)
    if odd:
        np.subtract(2 * runs[:, -1:], doubled[:, length:], out=doubled[:, length:])
    rise = 2 * (runs[:, -1] - runs[:, 0]) if odd else np.zeros(len(runs))
    _repeating(doubled, rise, sweep, causal=False)
    runs[:] = doubled[:, :length]


def _held(runs: Floats, outward: int, filter_: Filter) -> Floats:
    return np.repeat(runs[:, [-1 if outward > 0 else 0]], 2, axis=1)


def _predicted(runs: Floats, outward: int, filter_: Filter) -> Floats:
    """Return the prediction beyond one end of each run, going outward."""
    length = runs.shape[1]
    pad = _predicted_length(length, filter_.recipe)
    extensions = np.empty((len(runs), pad))
    scratch = new_scratch(prediction_rows(min(filter_.recipe.window, length), pad))
    predict_runs(runs, outward, extensions, filter_.recipe, scratch)
    return extensions


def _predicted_length(length: int, recipe: Recipe) -> int:
    """Return how far a run's prediction bends, plus two samples. A brief run's never bends."""
    bending = 0 if length < recipe.brief else max(HORIZON, recipe.band.horizon)
    return min(recipe.pad, bending + 2)


def _between_lines(head: Floats, runs: Floats, tail: Floats, sweep: Sweep) -> None:
    """Filter between `head` and `tail`, which go outward and then straight on for ever."""
    states = sweep.after_line(_onward(head).turned())[0]
    beyond = _onward(tail)
    sweep.run(head, BACKWARD, states)
    sweep.run(runs, FORWARD, states)
    sweep.run(tail, FORWARD, states)
    states = sweep.back_from_line(states, beyond)
    sweep.run(tail, BACKWARD, states)
    sweep.run(runs, BACKWARD, states)


def _onward(extensions: Floats) -> Line:
    return Line(extensions[:, -1].copy(), extensions[:, -1] - extensions[:, -2])
