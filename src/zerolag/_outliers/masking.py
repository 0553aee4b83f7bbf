"""Turning the unsure, lost and misplaced samples of points into gaps."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Flags, Floats, Integers
from zerolag._filter.lazy import is_lazy
from zerolag._filter.operation import Operation, check_samples, result_type
from zerolag._filter.placeholders import placeholders_in
from zerolag._filter.recording import Recording
from zerolag._filter.threads import share, thread_count
from zerolag._labels import listing
from zerolag._notes import Note
from zerolag._outliers.kernel.excursions import RIVAL_PAUSES
from zerolag._outliers.kernel.path import TRIAL, Rules
from zerolag._outliers.kernel.points import Scratch, mask_points, new_scratch_for
from zerolag._outliers.kernel.roughness import QUANTUM_SIGHT
from zerolag._outliers.recurrence import FEWEST_ALIKE, resembles_movement
from zerolag._time.timeline import Timeline

USUAL_DURATION, USUAL_SAMPLES = 0.25, 3
"""By default an excursion may last this many seconds, or this many samples if that is longer."""

UNTRACKED_MARGIN = 1.5
"""Raises the threshold for a force, an acceleration or a voltage, which can truly spike."""

# Roughness is measured at about this rate, in Hz. At higher rates a marker looks so smooth that a
# change of cameras, a fraction of a millimetre, would stand out.
_ROUGHNESS_RATE = 60
# A tracker may flicker for a while. In a sensor, that is a burst of the signal.
_CALM_TRACKED = 0.4
_CALM_UNTRACKED = 0.55
# These are the fields `long` and `sight` of `TRIAL`, in seconds.
_LONG = 0.25
_SIGHT = 5.0
# Samples that the kernel is given at a time, if their overlap allows. They stay in the cache.
_PIECE = 2**15


class _Piece(NamedTuple):
    points: slice
    rows: slice
    seen: slice
    """The rows, and those around them that their verdicts depend on."""


@dataclass(frozen=True)
class Masking(Operation):
    """Masks points, shaped (time, ..., coordinates), and changes no other value.

    A point has one to three coordinates. If `min_confidence` is given, its confidence follows them.
    """

    threshold: float
    max_duration: float | None
    fastest_rate: float
    min_confidence: float | None = None
    tracked: bool = True
    """Whether the points are positions, and not forces or the like."""

    @property
    def reach(self) -> int:
        trial = self._trials(np.array([self.fastest_rate]))[0]
        # To a rival excursion, to its way back, and to the steps and bends around that.
        jumps = (RIVAL_PAUSES + 12) * trial["pause"] + QUANTUM_SIGHT * trial["lag"]
        return math.ceil(min(jumps + trial["sight"] + 2 * trial["pause"], 2**40))

    @property
    def coordinates(self) -> slice:
        """The part of the last axis that is not a confidence."""
        return slice(None if self.min_confidence is None else -1)

    def __call__(
        self, values: NDArray[Any], timeline: Timeline, periods: Floats | None
    ) -> NDArray[Any]:
        """Return a copy of `values` with outliers masked. Angles are unwrapped only to judge."""
        values = self._without_placeholders(values)
        result = super().__call__(values, timeline, periods)
        if periods is not None:
            np.copyto(result, values, where=~np.isnan(result))
        return result

    def masked_movement(self, point: NDArray[Any], masked: Flags) -> bool:
        """Say whether the `masked` rows of a (time, coordinate) point may have been movement."""
        samples = self._without_placeholders(point)[:, self.coordinates].astype(np.float64)
        rows = np.flatnonzero(masked)
        explained = self._unsure(point[rows])
        if self.tracked:
            explained |= (samples[rows] == 0).all(axis=1) | (samples[rows] == -1).all(axis=1)
        samples[rows[explained]] = np.nan
        return resembles_movement(samples, masked)

    def _without_placeholders(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return `values` with a gap wherever a coordinate of a point stands for "no reading"."""
        flags = placeholders_in(values.reshape(len(values), -1)).reshape(values.shape)
        if not flags.any():
            return values
        result = values.astype(result_type(values.dtype))
        result[..., self.coordinates][flags[..., self.coordinates].any(axis=-1)] = np.nan
        return result

    def _run(self, values: NDArray[Any], timeline: Timeline) -> NDArray[Any]:
        check_samples(values, refuse_gaps=False)
        result = values.astype(result_type(values.dtype), subok=False)
        points = result.reshape(len(result), -1, result.shape[-1])
        masked = self._faults(points, replace(timeline, order=None))
        result[..., self.coordinates][masked.T.reshape(result.shape[:-1])] = np.nan
        return result

    def _faults(self, points: NDArray[Any], timeline: Timeline) -> Flags:
        """Flag the samples to mask, as (point, time)."""
        masked = np.empty((points.shape[1], len(points)), bool)
        pieces = _pieces(points.shape, timeline.rows_spanning(self.reach))
        most_rows = max(piece.seen.stop - piece.seen.start for piece in pieces)

        def work(queue: Iterator[_Piece]) -> bool:
            scratch = new_scratch_for(most_rows)
            for piece in queue:
                seen = points[piece.seen, piece.points].transpose(1, 2, 0)
                part = timeline.between(piece.seen.start, piece.seen.stop)
                faults = self._judge(seen[:, self.coordinates], self._unsure(seen), part, scratch)
                skipped = piece.rows.start - piece.seen.start
                own = masked[piece.points, piece.rows]
                own[:] = faults[:, skipped : skipped + own.shape[1]]
            return True

        share(work, pieces, thread_count(points.size))
        return masked

    def _unsure(self, points: NDArray[Any]) -> Flags:
        if self.min_confidence is None:
            return np.zeros(points[:, -1].shape, bool)
        return np.ascontiguousarray(points[:, -1] < self.min_confidence)

    def _judge(
        self, points: NDArray[Any], masked: Flags, timeline: Timeline, scratch: Scratch
    ) -> Flags:
        """Add the lost and misplaced samples of (point, coordinate, time) values to `masked`."""
        trials = self._trials(timeline.rates)
        trials["start"] = timeline.starts
        trials["stop"] = timeline.stops
        times = _times(timeline)
        for samples in _by_coordinates_present(np.ascontiguousarray(points, np.float64)):
            rules = self._rules(samples.shape[1], points.dtype)
            mask_points(samples, times, trials, rules, scratch, masked)
        return masked

    def _rules(self, dimensions: int, dtype: np.dtype[Any]) -> Rules:
        tracked = self.tracked and dimensions > 1
        # A sensor's jump is held against the roughness of the whole vector, not of one coordinate.
        margin = 1.0 if tracked else UNTRACKED_MARGIN * math.sqrt(dimensions)
        return Rules(
            threshold=self.threshold * margin,
            tracked=tracked,
            scored=self.min_confidence is not None,
            calm_share=_CALM_TRACKED if tracked else _CALM_UNTRACKED,
            dimensions=dimensions,
            precision=4 * float(np.finfo(dtype).eps),
        )

    def _trials(self, rates: Floats) -> NDArray[Any]:
        """Return the limits in samples for trials at these rates."""
        trials = np.zeros(len(rates), TRIAL)
        seconds, fewest = USUAL_DURATION, USUAL_SAMPLES
        if self.max_duration is not None:
            seconds, fewest = self.max_duration, int(self.max_duration > 0)
        # A rate read from rounded stamps is a little off, which must not cost a whole sample.
        trials["longest"] = np.floor(seconds * rates + 0.05).clip(fewest)
        trials["long"] = np.maximum(trials["longest"], _LONG * rates)
        trials["lag"] = np.maximum(np.floor(rates / _ROUGHNESS_RATE + 0.55), 1)
        trials["pause"] = np.maximum(trials["long"], 3) + 1.5
        trials["sight"] = np.maximum(_SIGHT * rates, 100)
        return trials


def _pieces(shape: tuple[int, ...], overlap: int) -> list[_Piece]:
    rows, points = shape[:2]
    length = min(max(_PIECE, 16 * overlap), rows)
    width = math.ceil(_PIECE / length)
    return [
        _Piece(
            points=slice(point, point + width),
            rows=slice(row, row + length),
            seen=slice(max(row - overlap, 0), min(row + length + overlap, rows)),
        )
        for row in range(0, rows, length)
        for point in range(0, points, width)
    ]


def _by_coordinates_present(samples: Floats) -> Iterator[Floats]:
    """Yield (point, coordinate, time) samples, then the incomplete ones by what they have."""
    yield samples
    present = ~np.isnan(samples)
    if present.all():
        return
    bits = 1 << np.arange(samples.shape[1], dtype=np.uint8)
    patterns = (present * bits[:, None]).sum(axis=1, dtype=np.uint8)
    for pattern in range(1, bits.sum()):
        rows = patterns == pattern
        if rows.any():
            kept = samples[:, (pattern & bits) > 0]
            yield np.ascontiguousarray(np.where(rows[:, None], kept, np.nan))


def _times(timeline: Timeline) -> Floats:
    """Return each row's time in samples. Only differences within a trial mean anything."""
    times = np.arange(timeline.stops[-1], dtype=np.float64)
    for trial, positions in timeline.positions.items():
        times[timeline.starts[trial] : timeline.stops[trial]] = positions
    return times


def results_by_point(
    recording: Recording, operation_for: Callable[[bool, bool], Masking]
) -> list[Any]:
    """Run an operation on (time, point, ..., coordinate) values, as `Recording.results` does.

    `operation_for` is told whether the points are tracked positions, and whether a confidence
    follows their coordinates. Rotations and centres of pressure are left as they are.
    """
    results = recording.copies()
    moving: list[int] = []
    for (tracked, scored, _), points in _alike(recording).items():
        positions = np.array(points)
        values = recording.gather_groups(positions)
        if scored:
            values = _without_false_confidences(values, positions, recording.schema.pending)
        masking = operation_for(tracked, scored)
        new = recording.run_groups(masking, positions, values, 0)
        if tracked and not scored:
            new = _sparing_origins(new, values)
        coordinates = positions[:, masking.coordinates]
        recording.put_groups(results, coordinates, new[..., masking.coordinates])
        if not is_lazy(values):
            order = recording.timeline_of(points[0][0]).order
            moving += coordinates[_moving_points(masking, values, new, order)].ravel().tolist()
    if moving:
        template = (
            "What was masked in {names} recurs alike, so it may be movement, such as heel strikes "
            "or taps. To keep it, leave those out with `columns=`, or pass `max_duration=0`."
        )
        names = listing([recording.schema.labels[position] for position in sorted(moving)])
        recording.notes.add(Note("recurring", template, names=names))
    return results


def _moving_points(
    masking: Masking, values: NDArray[Any], new: NDArray[Any], order: Integers | None
) -> Flags:
    """Flag the points of (time, point, ..., coordinate) `values` that may have lost movement."""
    rows = slice(None) if order is None else order
    masked = (np.isnan(new) & ~np.isnan(values))[..., 0]
    moving = np.zeros(values.shape[1], bool)
    for index in np.argwhere(masked.sum(axis=0) >= FEWEST_ALIKE).tolist():
        own: Any = (rows, *index)
        moving[index[0]] |= masking.masked_movement(values[own], masked[own])
    return moving


def _alike(recording: Recording) -> dict[tuple[bool, bool, Hashable], list[tuple[int, ...]]]:
    """Group the positions of the points that one call can serve."""
    alike: dict[tuple[bool, bool, Hashable], list[tuple[int, ...]]] = defaultdict(list)
    for coordinates, tracked, confidence in recording.points:
        timeline = recording.timeline_of(coordinates[0])
        shape = len(coordinates), recording.schema.header.family(coordinates[0]), timeline
        members = coordinates if confidence is None else (*coordinates, confidence)
        alike[bool(tracked), confidence is not None, shape].append(members)
    return alike


def _without_false_confidences(values: Any, positions: Integers, pending: Mapping[int, Any]) -> Any:
    """Put NaN in place of a lazy confidence that turns out not to be one."""
    confidences = positions[:, -1].tolist()
    if pending.keys().isdisjoint(confidences):
        return values
    holds = np.stack([pending.get(position, np.True_) for position in confidences])
    is_coordinate = np.arange(values.shape[-1]) < values.shape[-1] - 1
    return np.where(holds.reshape(-1, *[1] * (values.ndim - 2)) | is_coordinate, values, np.nan)


def _sparing_origins(new: Any, values: Any) -> Any:
    """Restore the `values` of points that are always 0.

    A point that never leaves 0 is the origin, as a pelvis is in coordinates relative to it.
    """
    if not is_lazy(values) and values[0].any(axis=-1).all():
        return new
    is_origin = ~values.any(axis=0).any(axis=-1)
    return np.where(is_origin[..., np.newaxis], values, new)
