"""A recording: a container's arrays, with their schema and their timelines."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from zerolag._arrays import Flags, Floats, Integers
from zerolag._columns.groups import Bundle, settled
from zerolag._columns.kinds import (
    CLOCK,
    LEFT_ALONE,
    PRESSURE_CENTRE,
    QUATERNION,
    ROTATION_MATRIX,
    ROTATION_VECTOR,
    Point,
)
from zerolag._columns.options import Options
from zerolag._columns.schema import schema_of
from zerolag._columns.table import Block, Table
from zerolag._filter.angles import into_range
from zerolag._filter.lazy import extreme, is_lazy, run_lazily
from zerolag._filter.operation import Operation, SampleError, result_type
from zerolag._filter.pressure import PressureCentre
from zerolag._filter.rotations import (
    Quaternions,
    RotationMatrices,
    RotationVectors,
    RotationVectorsInDegrees,
)
from zerolag._filter.steps import AsSignals, Step, Stepped
from zerolag._labels import listing
from zerolag._notes import Note, Notes
from zerolag._time.clocks import Clock, Role, Rows
from zerolag._time.names import role_of
from zerolag._time.retiming import Retiming
from zerolag._time.timeline import Timeline
from zerolag._time.timing import read_timeline

_STEPS: dict[str, type[Step]] = {
    QUATERNION: Quaternions,
    ROTATION_MATRIX: RotationMatrices,
    ROTATION_VECTOR: RotationVectors,
    PRESSURE_CENTRE: PressureCentre,
}


class Recording:
    """A container, read once for both `fit` and `transform`.

    Results are lists with an array for each of `blocks`, until `rebuild` makes a container of them.
    """

    timelines: dict[Rows, Timeline]
    """Set by `read_clocks`, as `rates` is. A stream follows the clock in its own way."""
    rates: list[float]
    has_rate = True
    """Whether the rates are in Hz, and do not just count samples."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table = table
        self.schema = schema_of(table, options)
        self.blocks = table.blocks(self.schema.worked)
        self.notes = Notes()
        self.retimings: dict[Rows, Retiming] = {}
        for block in self.blocks:
            self.notes.add(block.rows.stacked)
        self._left_in_blocks = self._find_left_in_blocks()

    def read_clocks(self, fs: float | None, tick: float | None, fallback: float | None) -> None:
        """Read each time axis. One that shows no rate gets `fallback`, or else is an error."""
        self._require_samples()
        self.timelines = {}
        rates = []
        for block in self.blocks:
            if block.rows not in self.timelines:
                timeline = self.timelines[block.rows] = read_timeline(block.rows, fs, tick)
                self.notes.add(*timeline.notes.values())
                if math.isnan(timeline.rates[0]):
                    timeline.rates[:] = fallback or self._no_rate(timeline.clock, block.rows)
                rates += timeline.rates.tolist()
        self.notes.add(*self.table.notes(self.blocks))
        self.rates = list(dict.fromkeys(rates))

    def read_clocks_in_samples(self) -> None:
        """Read time axes of no known unit, for work that needs only the spacing of their rows."""
        clocks = (clock for block in self.blocks for clock in block.rows.clocks)
        self.read_clocks(None, 1.0 if any(own.role is Role.TIME for own in clocks) else None, 1.0)
        for timeline in self.timelines.values():
            timeline.rates[:] = 1.0
        self.rates = [1.0]
        self.has_rate = False

    @property
    def clock(self) -> Clock | None:
        """The first clock that was read."""
        return next((line.clock for line in self.timelines.values() if line.clock), None)

    @cached_property
    def places(self) -> dict[int, tuple[int, int]]:
        """For each column in a block, the number of that block, and its own number there."""
        return {
            position: (number, place)
            for number, block in enumerate(self.blocks)
            for place, position in enumerate(block.columns)
        }

    @cached_property
    def points(self) -> list[Point]:
        """The schema's points, each known to be a position or not."""
        return [settled(point, self.table) for point in self.schema.points]

    def longest_trial(self) -> int:
        """Return the number of samples in the longest trial."""
        return max(int((line.stops - line.starts).max()) for line in self.timelines.values())

    def lasts(self, seconds: float) -> bool:
        """Say whether any trial is that long."""
        for line in self.timelines.values():
            if line.stops.item(0) >= seconds * line.rates.item(0):  # As a rule this is enough.
                return True
            if (line.stops - line.starts >= seconds * line.rates).any():
                return True
        return False

    def timeline_of(self, position: int) -> Timeline:
        """Return the timeline of a column that is in a block."""
        return self.timelines[self.blocks[self.places[position][0]].rows]

    def periods_of(self, block: Block) -> Floats | None:
        """Return each channel's period, which is NaN if it does not wrap; or None if none does."""
        known = self.schema.periods
        if not known or known.keys().isdisjoint(block.columns):
            return None
        periods: Floats = block.per_channel([float(known.get(i, np.nan)) for i in block.columns])
        return periods

    def is_worked(self, block: Block) -> Flags:
        """Say for each channel whether it is worked on. An array may have slices that are not."""
        if not self._left_in_blocks:
            return np.ones(block.values.shape[1:], bool)
        return np.asarray(block.per_channel(np.isin(block.columns, self.schema.worked)))

    def rebuild(self, results: list[Any]) -> Any:
        """Return the container again, with these results."""
        container = self.table.rebuild(self.blocks, results)
        return self.table.convert(container) if self.table.convert else container

    def retimed(self, results: list[Any], retimings: Mapping[Rows, Retiming]) -> Any:
        """Return the container with new rows, for which these are the results."""
        container = self.table.retimed(self.blocks, results, retimings, self.schema.kinds)
        convert = self.table.convert
        return convert(container, retimings[self.blocks[0].rows]) if convert else container

    def results(self, operation: Operation, undoes: bool = True) -> list[Any]:
        """Do `operation` to each column as its kind requires.

        Unless it `undoes` its steps, it measures something, and the parts of a group share that.
        """
        results = [self._plain_result(operation, block) for block in self.blocks]
        return self.with_kinds(
            results, partial(self._run_bundle, partial(Stepped, operation, undoes=undoes))
        )

    def signals(self) -> list[Any]:
        """Return the blocks as continuous signals, to learn from. What is no signal is constant."""
        if not self.schema.groups and not self._left_in_blocks:
            return [block.values for block in self.blocks]
        results = self.with_kinds(self.copies(), partial(self._run_bundle, AsSignals))
        for position in self.places.keys() - set(self.schema.worked):
            self.put(results, [position], np.zeros_like(self.gather([position])))
        return results

    def copies(self) -> list[Any]:
        """Return each block's values, as results that nothing has changed yet."""
        return [block.values.astype(result_type(block.values.dtype)) for block in self.blocks]

    def with_kinds(
        self,
        results: list[Any],
        run: Callable[[Bundle, Any], Any],
        keep: Callable[[Block, Any], Any] = lambda block, columns: columns,
    ) -> list[Any]:
        """Complete plain `results` with what `run` makes of each bundle, and `keep` of the rest."""
        for bundle in self.schema.bundles:
            new = run(bundle, self.gather_groups(bundle.members))
            written = slice(bundle.first_written, None)
            self.put_groups(results, bundle.members[:, written], new[..., written])
        for positions in self._left_in_blocks:
            block = self.blocks[self.places[positions[0]][0]]
            self.put(results, positions, keep(block, self.gather(positions)))
        return results

    def run(
        self,
        operation: Callable[[Any, Timeline, Floats | None], Any],
        block: Block,
        periods: Floats | None,
        lazily: Callable[[Any, Any, Timeline, Floats | None], Any] = run_lazily,
    ) -> Any:
        """Run on one block, `lazily` if it is a dask array. A refused sample is named by label."""
        timeline = self.timelines[block.rows]
        if is_lazy(block.values):
            return lazily(operation, block.values, timeline, periods)
        try:
            return operation(block.values, timeline, periods)
        except SampleError as error:
            raise located(error, block) from None

    def run_groups(self, operation: Operation, members: Integers, values: Any, own: int) -> Any:
        """Run on (time, group, ..., part) `values`, whose part `own` is in a block."""
        return self.run(operation, *self.block_of_groups(members, values, own))

    def block_of_groups(
        self, members: Integers, values: Any, own: int
    ) -> tuple[Block, Floats | None]:
        """Return the arguments of `run_groups` as a block, with the periods of its channels."""
        block = self.blocks[self.places[int(members[0, own])][0]]
        known = self.schema.periods
        periods = None
        if known and not known.keys().isdisjoint(members.flat):
            turns = np.array([[known.get(i, np.nan) for i in row] for row in members])
            spread = turns.reshape(len(turns), *[1] * (values.ndim - 3), -1)
            periods = np.broadcast_to(spread, values.shape[1:])
        groups = block._replace(
            values=values.rechunk({values.ndim - 1: -1}) if is_lazy(values) else values,
            label=lambda index: self.schema.labels[members[index[0], index[-1]]],
        )
        return groups, periods

    def gather(self, positions: Sequence[int]) -> Any:
        """Return these columns as (time, column, ...)."""
        places = [self.places.get(position) for position in positions]
        numbers = {place and place[0] for place in places}
        if len(numbers) > 1 or (number := numbers.pop()) is None:
            return self.table.take(positions)
        block = self.blocks[number]
        return block.slicing.as_columns(block.values)[:, [place[1] for place in places if place]]

    def gather_groups(self, members: Integers) -> Any:
        """Return the columns at (group, part) positions, as (time, group, ..., part)."""
        columns = self.gather(members.ravel().tolist())
        groups = columns.reshape(len(columns), *members.shape, *columns.shape[2:])
        return groups if groups.ndim == 3 else np.moveaxis(groups, 2, -1)

    def put_groups(self, results: list[Any], members: Integers, groups: Any) -> None:
        """Undo `gather_groups`, into `results`."""
        by_part = groups if groups.ndim == 3 else np.moveaxis(groups, -1, 2)
        columns = by_part.reshape(len(groups), members.size, *by_part.shape[3:])
        self.put(results, members.ravel().tolist(), columns)

    def put(self, results: list[Any], positions: Sequence[int], columns: Any) -> None:
        """Replace these columns of `results`, which are ours to overwrite."""
        by_block: dict[int, list[int]] = defaultdict(list)
        for index, position in enumerate(positions):
            by_block[self.places[position][0]].append(index)
        for number, indices in by_block.items():
            places = [self.places[positions[index]][1] for index in indices]
            new = columns if len(by_block) == 1 else columns[:, indices]
            verdicts = [self.schema.pending.get(positions[index]) for index in indices]
            results[number] = _replaced(self.blocks[number], results[number], places, new, verdicts)

    def _find_left_in_blocks(self) -> list[list[int]]:
        """Find what is left alone but cannot be set aside: slices of arrays, and lazy columns."""
        schema = self.schema
        if (
            sum([len(own.columns) for own in self.blocks]) == len(schema.worked)
            and not schema.pending
        ):
            return []
        unproven = {position for position in schema.pending if schema.kinds[position] in LEFT_ALONE}
        worked = set(schema.worked) - unproven
        left = ([i for i in block.columns if i not in worked] for block in self.blocks)
        return [positions for positions in left if positions]

    def _plain_result(self, operation: Operation, block: Block) -> Any:
        """Work on the columns of a block that are in no group. `with_kinds` fills in the others."""
        periods = self.periods_of(block)
        grouped = self.schema.grouped
        # A lazy group may yet turn out to be plain signals.
        if (
            not grouped
            or grouped.isdisjoint(block.columns)
            or self.schema.pending
            or is_lazy(block.values)
        ):
            return self._wrapped_result(operation, block, periods)
        result = np.empty_like(block.values, result_type(block.values.dtype), subok=False)
        places = [place for place, position in enumerate(block.columns) if position not in grouped]
        if not places:
            return result
        slicing = block.slicing
        part = block._replace(
            values=slicing.as_columns(block.values)[:, places],
            label=lambda index: self.schema.labels[block.columns[places[index[0]]]],
        )
        own = None if periods is None else slicing.as_columns(periods[np.newaxis])[0, places]
        return _replaced(block, result, places, self._wrapped_result(operation, part, own), [])

    def _wrapped_result(self, operation: Operation, block: Block, periods: Floats | None) -> Any:
        """Run on a block, and put its angles back in the range that they came in."""
        result = self.run(operation, block, periods)
        if periods is None or not operation.keeps_level:
            return result
        if is_lazy(block.values):
            return wrapped(result, block.values, periods, operation.causal)
        angles = ~np.isnan(periods)
        result[:, angles] = wrapped(
            result[:, angles], block.values[:, angles], periods[angles], operation.causal
        )
        return result

    def _run_bundle(
        self, operation_for: Callable[[type[Step]], Operation], bundle: Bundle, values: Any
    ) -> Any:
        operation = operation_for(step_for(bundle))
        return self.run_groups(operation, bundle.members, values, bundle.first_written)

    def _require_samples(self) -> None:
        if not self.table.n_features and self.table.fixed_width:  # In scikit-learn's words.
            shape = self.table.count, 0
            raise ValueError(
                f"The input is empty: got 0 feature(s) (shape={shape}) while a minimum of 1 is "
                "required."
            )
        if not self.blocks and self.schema.spared:
            positions = list(self.schema.spared)
            raise ValueError(Note("spared", "Every signal is spared.", positions=positions))
        if not self.blocks:
            template = (
                "Nothing to filter among {names}: expected real numbers along the time axis, other "
                "than clocks, frame counters and `by=`. <Convert text with pandas.to_numeric, or "
                "choose|Choose> with `columns=`< and axis=|>.< If pandas read it from a "
                "lab's file, with the header among the rows, load it with zerolag.read instead.|>"
            )
            names = listing(self.table.untouched(self.blocks)) or "no columns"
            raise ValueError(Note("nothing", template, names=names))
        for block in self.blocks:
            if not block.values.size > 0:
                raise ValueError(
                    f"The input is empty or of unknown length: got shape {block.values.shape} "
                    "with time first, expected at least 1 sample of 1 channel."
                )

    def _no_rate(self, clock: Clock | None, rows: Rows) -> float:
        pairs = zip(self.schema.labels, self.schema.kinds, strict=True)
        unread = [label for label, kind in pairs if kind == CLOCK and role_of(label) is Role.SIGNAL]
        name = clock.name if clock else next(iter(unread), None)
        remedy = "<give it a time index or column in seconds|name a column of times with `time=`>"
        if clock is None and unread:
            fault = "{name!r} looks like the clock, but its name does not say so"
            remedy = "pass `time={name!r}`, with `time_unit=` if it does not count seconds"
        elif clock is None:
            fault = "the input has no clock"
        elif clock.role is Role.TIME and clock.tick is None:
            fault = "the clock {name!r} holds integers of no stated unit"
            remedy = "give the unit with `time_unit=` ('s', 'ms', 'us' or 'ns')"
        elif clock.role is Role.TIME:
            fault = "the clock {name!r} has no two stamps in one trial"
            remedy = "check <axis= and |>`by=`" if rows.count > 1 else "give it more than 1 sample"
        else:
            fault = "the integers of {name!r} count frames, not seconds"
            if clock.role is not Role.FRAME:
                remedy = "if they are times, give their unit with `time_unit=`"
        template = f"No sampling rate: {fault}. Pass `fs=` in Hz, or {remedy}."
        raise ValueError(Note("no rate", template, name=name))


def step_for(bundle: Bundle) -> type[Step]:
    """Return the step that turns a bundle's groups into plain signals."""
    return RotationVectorsInDegrees if bundle.in_degrees else _STEPS[bundle.kind]


def located(error: SampleError, block: Block) -> ValueError:
    """Return `error` with the channel's label and the row's time."""
    label = repr(block.label(error.channel) or 0)  # A lone signal may have no name.
    return ValueError(error.note(label, block.rows.place(error.row)))


def wrapped(result: Any, values: Any, periods: Floats, causal: bool) -> Any:
    """Put the angles in `result` back in the range that `values` came in."""
    lowest = extreme(np.fmin, values, causal)
    highest = extreme(np.fmax, values, causal)
    return into_range(result, lowest, highest, periods)


def _replaced(block: Block, result: Any, places: list[int], new: Any, verdicts: list[Any]) -> Any:
    """Put `new` columns in a block's result, but for those whose lazy verdict is false."""
    columns = block.slicing.as_columns(result)
    if any(verdict is not None for verdict in verdicts):
        holds = np.stack([np.True_ if verdict is None else verdict for verdict in verdicts])
        new = np.where(holds.reshape(-1, *[1] * (new.ndim - 2)), new, columns[:, places])
    if not is_lazy(result):
        columns[:, places] = new
        return block.slicing.from_columns(columns, result.shape)
    picks = np.arange(columns.shape[1])
    picks[places] = len(picks) + np.arange(len(places))
    columns = np.concatenate([columns, new.astype(result.dtype)], axis=1)[:, picks]
    return block.slicing.from_columns(columns, result.shape).rechunk(result.chunks)
