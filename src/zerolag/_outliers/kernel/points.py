"""The kernel takes each point of each trial from its samples to the rows to mask.

It first masks the samples at a tracker's value for "lost", where every coordinate is 0 or every
coordinate is -1. It then looks for excursions among the rest.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Flags, Floats
from zerolag._compile import kernel, routine
from zerolag._outliers.kernel.excursions import (
    Schedule,
    mask_excursions,
    new_schedule,
    rate_excursions,
)
from zerolag._outliers.kernel.jumps import JUMP, Workspace, find_jumps, new_workspace
from zerolag._outliers.kernel.path import (
    AHEAD,
    BACK,
    ORIGIN,
    ZERO,
    Path,
    Rules,
    length,
    load,
    move,
    new_path,
    part,
    ranked,
    store,
)

# Fewer samples than this say nothing of what is ordinary.
_SHORTEST_RUN = 6

# A signal glides to a value that is within this many of its ordinary steps,
_STEPS_AWAY = 2.0
# or within this share of how far it then goes, as a force does when it is cut off at 20 N.
_SHARE_AWAY = 0.1
_STEPS_SEEN = 5


class Scratch(NamedTuple):
    """All that one thread works in. What is kept for jumps is mostly never touched."""

    path: Path
    work: Workspace
    jumps: NDArray[Any]
    schedule: Schedule


def new_scratch_for(rows: int) -> Scratch:
    """Allocate scratch memory for trials of up to this many rows."""
    return Scratch(
        new_path(rows), new_workspace(rows), np.empty(rows + 2, JUMP), new_schedule(rows + 2)
    )


@kernel
def mask_points(
    points: Floats,
    times: Floats,
    trials: NDArray[Any],
    rules: Rules,
    scratch: Scratch,
    masked: Flags,
) -> None:
    """Add to `masked`, (point, time), the faults of `points`, (point, coordinate, time)."""
    for point in range(len(points)):
        for index in range(len(trials)):
            trial = trials[index]
            path = _valid_samples(points[point], times, trial, masked[point], scratch.path)
            if rules.tracked:
                mask_lost(path, trial, rules, scratch.work.deviations, masked[point])
                path = _without_masked(path, masked[point])

            stop = ZERO
            while stop < len(path.times):
                start, stop = stop, _run_stop(path, stop, trial)
                if stop - start < _SHORTEST_RUN:
                    continue
                run = part(path, start, stop)
                count = find_jumps(run, trial, rules, scratch.work, scratch.jumps[1:])
                jumps = scratch.jumps[: count + 2]
                _set_ends(jumps, len(run.times))
                rate_excursions(run, jumps, trial, rules, scratch.schedule.merits)
                mask_excursions(run, jumps, trial, scratch.schedule, masked[point])


@routine
def _valid_samples(point: Floats, times: Floats, trial: Any, masked: Flags, path: Path) -> Path:
    count = ZERO
    for row in range(trial.start, trial.stop):
        x = point[0, row]
        y = point[1, row] if len(point) > 1 else 0.0
        z = point[2, row] if len(point) > 2 else 0.0
        if not (masked[row] or math.isnan(x + y + z)):
            store(path.places, count, (x, y, z))
            path.times[count] = times[row]
            path.rows[count] = row
            count += 1
    return part(path, ZERO, count)


@routine
def _without_masked(path: Path, masked: Flags) -> Path:
    count = ZERO
    for sample in range(len(path.times)):
        if not masked[path.rows[sample]]:
            store(path.places, count, load(path.places, sample))
            path.times[count] = path.times[sample]
            path.rows[count] = path.rows[sample]
            count += 1
    return part(path, ZERO, count)


@routine
def _run_stop(path: Path, start: int, trial: Any) -> int:
    stop = start + 1
    while stop < len(path.times) and path.times[stop] - path.times[stop - 1] <= trial.pause:
        stop += 1
    return stop


@routine
def _set_ends(jumps: NDArray[Any], samples: int) -> None:
    """An end of the run is a jump of no size, at which an excursion can start or stop."""
    for index, landing in ((0, 0), (len(jumps) - 1, samples)):
        jumps[index].landing = landing
        jumps[index].size = 0.0
        jumps[index].noise = 1.0


@routine
def mask_lost(path: Path, trial: Any, rules: Rules, steps: Floats, masked: Flags) -> None:
    """Flag each stretch at "lost", but for what is in sight of an edge that the signal glides to.

    A force, or a path that starts at the origin, arrives there by degrees. A lost point does not.
    """
    count = len(path.times)
    start = ZERO
    while start < count:
        if not _at_lost(path, start, rules):
            start += 1
            continue
        last = start
        while last + 1 < count and move(path, start, last + 1) == ORIGIN:
            last += 1
        glides_in = not rules.scored and _glides(path, start, BACK, trial, rules, steps)
        glides_out = not rules.scored and _glides(path, last, AHEAD, trial, rules, steps)
        for sample in range(start, last + 1):
            after_glide = glides_in and path.times[sample] - path.times[start] <= trial.sight
            before_glide = glides_out and path.times[last] - path.times[sample] <= trial.sight
            masked[path.rows[sample]] = not (after_glide or before_glide)
        start = last + 1


@routine
def _at_lost(path: Path, sample: int, rules: Rules) -> bool:
    value = path.places[sample, 0]
    if value != 0 and value != -1:
        return False
    return bool(path.places[sample, 1] == value == path.places[sample, rules.dimensions - 1])


@routine
def _glides(path: Path, edge: int, side: int, trial: Any, rules: Rules, steps: Floats) -> bool:
    """Whether the samples on one `side` of a stretch's `edge` lead smoothly to it."""
    nearest = farthest = 0.0
    seen = ZERO
    previous = edge
    sample = edge + side
    while 0 <= sample < len(path.times):
        if abs(path.times[sample] - path.times[edge]) > 2 * trial.pause:
            break
        if not _at_lost(path, sample, rules):
            away = length(move(path, edge, sample))
            farthest = max(farthest, away)
            if previous == edge:
                nearest = away
            elif seen < _STEPS_SEEN:
                steps[seen] = length(move(path, previous, sample))
                seen += 1
            previous = sample
        elif seen == _STEPS_SEEN:
            break
        sample += side
    if seen == 0:
        return False
    ordinary = ranked(steps, seen, (seen - 1) // 2)
    return nearest <= max(_STEPS_AWAY * ordinary, _SHARE_AWAY * farthest)
