"""Saying when gaps keep an operation from much of the data. Lazy values are never computed."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._columns.table import Block
from zerolag._filter.lazy import is_lazy
from zerolag._filter.prepared import MOST_BRIDGED
from zerolag._filter.recording import Recording
from zerolag._filter.regrid import pauses
from zerolag._labels import listing
from zerolag._notes import Note
from zerolag._time.durations import spoken
from zerolag._time.timeline import Timeline

MaxGap = Callable[[float], int]
"""The longest gap that is bridged at a rate, in samples."""

# Gaps are looked for in this many rows, and then this many channels are read in full.
_PROBED_ROWS = 512
_MOST_SUSPECTS = 6
_GOLDEN_RATIO = (5**0.5 - 1) / 2
# Shares of the length, spread so that no pattern of gaps keeps in step with them.
_PROBES = np.sort(np.arange(_PROBED_ROWS) * _GOLDEN_RATIO % 1)

# A trial is cut up if this many short runs stand for this share of its time,
_MANY_RUNS = 5
_SOME_TIME = 0.1
# or if short runs, however few, hold this share of its rows.
_MOST_ROWS = 0.5


class _Runs(NamedTuple):
    """One entry a run. Rows are sorted by trial, and times are in samples from its start."""

    trials: Integers
    first_rows: Integers
    last_rows: Integers
    begins: Floats
    ends: Floats

    @property
    def lengths(self) -> Floats:
        """How many samples each lasts."""
        return self.ends - self.begins + 1

    @property
    def gaps(self) -> Floats:
        """The samples missing between each and the next; infinite where a trial ends."""
        between = self.begins[1:] - self.ends[:-1] - 1
        return np.where(self.trials[1:] == self.trials[:-1], between, np.inf)


class _Damage(NamedTuple):
    """What short runs do to the trial that they harm most."""

    share: float
    """The share of the trial's time that short runs take up."""
    row: int
    """The input row that starts its first short run."""
    gap: float
    """Bridging gaps of this many seconds would join most of its short runs to others."""


class _Suspect(NamedTuple):
    """A channel that may be cut up, or with no `channel`, all that share a clock with pauses."""

    block: int
    channel: tuple[int, ...] | None = None


def note_short_runs(
    recording: Recording,
    cycle: float,
    max_gap: MaxGap,
    most_runs: Sequence[float],
    limit: str = "one cycle of the cutoff",
) -> None:
    """Note channels that lie largely in runs of under `cycle` seconds, which `limit` explains."""
    if "short" in recording.notes:
        return
    harmed = {}
    for suspect in _suspects(recording, cycle, max_gap, most_runs):
        block = recording.blocks[suspect.block]
        timeline = recording.timelines[block.rows]
        runs = _runs_of(_missing(block, suspect), timeline, _for_each_trial(max_gap, timeline))
        short = runs.lengths < cycle * timeline.rates[runs.trials]
        if harm := _damage(runs, short, timeline):
            harmed[suspect] = harm
    if harmed:
        worst = max(harmed.values())
        recording.notes.add(
            Note(
                "runs",
                "{extent} in runs shorter than {limit} ({cycle}), which come back barely "
                "filtered. To bridge the gaps, raise `max_gap` to {gap} or more; if "
                "those samples have a lower rate of their own, filter them apart, without the "
                "empty rows.",
                extent=_extent(recording, harmed),
                limit=limit,
                cycle=spoken(cycle),
                gap=spoken(worst.gap),
            )
        )


def note_lost_derivatives(
    recording: Recording, results: list[Any], order: int, most_runs: Sequence[float]
) -> None:
    """Note channels that lie largely in runs too short to differentiate."""
    if "short" in recording.notes:
        return
    harmed = {}
    for suspect in _suspects(recording, 0.0, lambda rate: 0, most_runs):
        block = recording.blocks[suspect.block]
        timeline = recording.timelines[block.rows]
        runs = _runs_of(_missing(block, suspect), timeline, np.zeros_like(timeline.starts))
        short = runs.last_rows - runs.first_rows < order
        if not is_lazy(result := results[suspect.block]):  # Jitter may only look like a pause.
            rows = runs.first_rows if timeline.order is None else timeline.order[runs.first_rows]
            short &= np.isnan(result[rows, *(suspect.channel or (0,) * (result.ndim - 1))])
        if harm := _damage(runs, short, timeline):
            harmed[suspect] = harm
    if harmed:
        recording.notes.add(
            Note(
                "runs",
                "{extent} in runs of under {fewest} samples, whose derivative is missing. If those "
                "samples have a lower rate of their own, differentiate them apart, without the "
                "empty rows. Otherwise give every step a row, and filter first with `gaps='fill'` "
                "and a `max_gap` of {gap} or more.",
                extent=_extent(recording, harmed),
                fewest=order + 1,
                gap=spoken(max(harmed.values()).gap),
            )
        )


def note_unfilled(recording: Recording, results: list[Any], max_gap: MaxGap, causal: bool) -> None:
    """Note what ``gaps="fill"`` has left missing."""
    count = 0
    labels: list[Hashable] = []
    for block, result in zip(recording.blocks, results, strict=True):
        timeline = recording.timelines[block.rows]
        if is_lazy(result) or not (causal or _may_be_unfilled(result, timeline, max_gap)):
            continue
        counts = np.count_nonzero(np.isnan(result), axis=0) * recording.is_worked(block)
        count += int(counts.sum())
        labels += [block.label(tuple(index)) for index in np.argwhere(counts).tolist()]
    if count:
        rate = recording.rates[0]
        longer = "gaps longer than `max_gap` ({gap}), " if max_gap(rate) < MOST_BRIDGED else ""
        template = (
            "`gaps='fill'` left {count:,} sample(s) missing, in {names}. It does not fill "
            + longer
            + "gaps at the ends of a trial, or empty channels."
        )
        gap = spoken(max_gap(rate) / rate)
        recording.notes.add(Note("unfilled", template, count=count, names=_names(labels), gap=gap))


def note_split_periods(recording: Recording, max_gap: MaxGap) -> None:
    """Note a trial that a gap cuts in two, as ``edges="wrap"`` then repeats each part."""
    for suspect in _with_gaps(recording):
        block = recording.blocks[suspect.block]
        timeline = recording.timelines[block.rows]
        runs = _runs_of(_missing(block, suspect), timeline, _for_each_trial(max_gap, timeline))
        seconds = runs.gaps / timeline.rates[runs.trials[1:]]
        if len(cuts := np.flatnonzero(np.isfinite(seconds))):
            label = None if suspect.channel is None else block.label(suspect.channel)
            place = block.rows.place(timeline.row(runs.last_rows[cuts[0]]))
            recording.notes.add(
                Note(
                    "split",
                    "A gap of {gap} splits {names} after {place}, so `edges='wrap'` takes "
                    "each part for a whole period. Raise `max_gap` to bridge the gap, or choose "
                    "other edges.",
                    gap=spoken(seconds[cuts[0]]),
                    names=_names([label]),
                    place=place,
                )
            )
            return


def _with_gaps(recording: Recording) -> Iterator[_Suspect]:
    """Yield each uneven clock, and every channel that has a missing sample."""
    for number, block in enumerate(recording.blocks):
        timeline = recording.timelines[block.rows]
        if timeline.positions:
            yield _Suspect(number)
        if not is_lazy(values := block.values):
            gappy = np.isnan(values.min(axis=0)) & recording.is_worked(block)
            yield from (_Suspect(number, tuple(index)) for index in np.argwhere(gappy).tolist())


def _suspects(
    recording: Recording, cycle: float, max_gap: MaxGap, most_runs: Sequence[float]
) -> Iterator[_Suspect]:
    """Yield each uneven clock, and the few channels whose sampled rows have the most gaps."""
    clocks: dict[Timeline, int] = {}
    scores: dict[_Suspect, float] = {}
    for number, block in enumerate(recording.blocks):
        timeline = recording.timelines[block.rows]
        if timeline.positions:
            clocks.setdefault(timeline, number)
        values = block.values
        if is_lazy(values) or values.dtype.kind != "f":
            continue
        if not _may_be_cut_up(most_runs[number], timeline, cycle):
            continue
        missing = np.isnan(_probe(values, max_gap(min(recording.rates))))
        if np.count_nonzero(missing):  # On a small array, this is faster than `any`.
            cycles = len(values) / max(cycle * recording.rates[0], 1)
            own = np.asarray(_brokenness(missing, cycles) * recording.is_worked(block))
            for place in np.argsort(-own, axis=None, kind="stable")[:_MOST_SUSPECTS]:
                index = tuple(map(int, np.unravel_index(place, own.shape)))
                scores[_Suspect(number, index)] = float(own[index])
    yield from map(_Suspect, clocks.values())
    if not scores:
        return
    worst = sorted(scores, key=scores.__getitem__, reverse=True)[:_MOST_SUSPECTS]
    yield from (suspect for suspect in worst if scores[suspect])


def _may_be_cut_up(runs: float, timeline: Timeline, cycle: float) -> bool:
    """Say whether so few runs of under `cycle` seconds could do what `_damage` looks for."""
    if runs < 2 or runs >= _MANY_RUNS or timeline.positions or len(timeline.starts) > 1:
        return runs >= 2 or bool(timeline.positions)
    return runs * (cycle * timeline.rates.item(0) + 2) > _MOST_ROWS * timeline.stops.item(0)


def _probe(values: NDArray[Any], bridged: int) -> NDArray[Any]:
    """Return a sample of the rows. If they are few, it meets every gap longer than `bridged`."""
    if len(values) <= _PROBED_ROWS * (bridged + 1):
        return values[:: bridged + 1]
    return values[(_PROBES * len(values)).astype(np.int64)]


def _brokenness(missing: NDArray[np.bool_], cycles: float) -> NDArray[Any]:
    """Score how broken up each channel is, with 0 for too few gaps to make short runs."""
    changes = np.count_nonzero(missing[1:] != missing[:-1], axis=0)
    share = missing.mean(axis=0)
    # The probe can miss the samples of a sparse channel, and one gap can spoil a brief recording.
    is_suspect = (changes >= 6) | (share > 0.5) | ((changes > 0) & (cycles < 10))
    return np.asarray(is_suspect * (changes + share))


def _may_be_unfilled(result: NDArray[Any], timeline: Timeline, max_gap: MaxGap) -> bool:
    """Say whether any of the result may still be missing, from a few of its rows.

    What stays missing is at the end of a trial, or too long for a stride to step over.
    """
    if timeline.positions or timeline.order is not None:
        return True
    stride = max_gap(float(timeline.rates.min())) + 1
    probes = (result[::stride], result[timeline.starts], result[timeline.stops - 1])
    return any(np.isnan(probe).any() for probe in probes)


def _missing(block: Block, suspect: _Suspect) -> NDArray[np.bool_] | None:
    return None if suspect.channel is None else np.isnan(block.values[:, *suspect.channel])


def _for_each_trial(max_gap: MaxGap, timeline: Timeline) -> Integers:
    rates = timeline.rates.tolist()
    by_rate = {rate: max_gap(rate) for rate in set(rates)}
    return np.array([by_rate[rate] for rate in rates])


def _extent(recording: Recording, harmed: dict[_Suspect, _Damage]) -> str:
    """Begin a message that says what cuts which channels, by how much, and from where."""
    by_clock = [suspect for suspect in harmed if suspect.channel is None]
    worst = max(by_clock or harmed, key=harmed.__getitem__)
    harm = harmed[worst]
    place = recording.blocks[worst.block].rows.place(harm.row)
    if by_clock:
        return f"From {place}, pauses in the clock leave {harm.share:.0%} of the time"
    labels = (recording.blocks[block].label(index or ()) for block, index in harmed)
    names = _names(list(labels)) + (" and perhaps others" if len(harmed) == _MOST_SUSPECTS else "")
    return f"From {place}, gaps in {names} leave up to {harm.share:.0%} of the time"


def _names(labels: list[Hashable]) -> str:
    return "the signal" if labels == [None] else listing(labels, _MOST_SUSPECTS)


def _runs_of(missing: NDArray[np.bool_] | None, timeline: Timeline, max_gaps: Integers) -> _Runs:
    """Find the runs of a channel, or of the clock alone. `max_gaps` is in samples, by trial."""
    cuts = [timeline.starts]
    for trial, positions in timeline.positions.items():
        cuts.append(timeline.starts[trial] + pauses(positions, int(max_gaps[trial])))
    if missing is not None:
        missing = missing if timeline.order is None else missing[timeline.order]
        cuts.append(np.flatnonzero(missing[1:] != missing[:-1]) + 1)
    firsts = np.unique(np.concatenate(cuts))
    lasts = np.append(firsts[1:], timeline.stops[-1]) - 1
    present = slice(None) if missing is None else ~missing[firsts]
    stretches = _timed(firsts[present], lasts[present], timeline)

    bridged = stretches.gaps < max_gaps[stretches.trials[1:]] + 0.5
    opens = np.append(True, ~bridged)[: len(stretches.trials)]
    closes = np.roll(opens, -1)
    return _Runs(
        stretches.trials[opens],
        stretches.first_rows[opens],
        stretches.last_rows[closes],
        stretches.begins[opens],
        stretches.ends[closes],
    )


def _damage(runs: _Runs, short: NDArray[np.bool_], timeline: Timeline) -> _Damage | None:
    """Return the worst harm that the `short` runs do to one trial, if it merits a warning."""
    if np.count_nonzero(short) < 2:
        return None
    # A run stands for the time up to its nearer neighbour, as the samples of a slow sensor do.
    gaps = np.concatenate([[np.inf], runs.gaps, [np.inf]])
    nearest = np.minimum(gaps[:-1], gaps[1:])
    short = short & np.isfinite(nearest)
    times = runs.lengths + np.nan_to_num(nearest, posinf=0)

    def total(amounts: NDArray[np.generic]) -> Floats:
        sums = np.bincount(runs.trials, amounts.astype(np.float64), len(timeline.starts))
        return sums.astype(np.float64)

    shares = total(times * short) / np.maximum(total(times), 1)
    rows = total((runs.last_rows - runs.first_rows + 1) * short)
    is_cut_up = (total(short) >= _MANY_RUNS) & (shares >= _SOME_TIME)
    is_cut_up |= rows > _MOST_ROWS * (timeline.stops - timeline.starts)
    if not is_cut_up.any():
        return None
    trial = int(np.argmax(shares * is_cut_up))
    own = short & (runs.trials == trial)
    gap = np.ceil(np.quantile(nearest[own], 0.9, method="higher")) / timeline.rates[trial]
    return _Damage(float(shares[trial]), timeline.row(runs.first_rows[own][0]), float(gap))


def _timed(firsts: Integers, lasts: Integers, timeline: Timeline) -> _Runs:
    trials = np.searchsorted(timeline.stops, firsts, side="right")
    begins = firsts - timeline.starts[trials]
    ends = lasts - timeline.starts[trials]
    runs = _Runs(trials, firsts, lasts, begins.astype(float), ends.astype(float))
    for trial, positions in timeline.positions.items():
        own = slice(*np.searchsorted(trials, [trial, trial + 1]))
        runs.begins[own] = positions[begins[own]]
        runs.ends[own] = positions[ends[own]]
    return runs
