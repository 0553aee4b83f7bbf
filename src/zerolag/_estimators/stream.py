"""Filtering live data, chunk by chunk."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats, Integers
from zerolag._columns.groups import Bundle
from zerolag._columns.kinds import ANGLE, LEFT_ALONE, SIGNAL
from zerolag._columns.options import Options, is_clock_given
from zerolag._columns.schema import Schema
from zerolag._containers import table_of
from zerolag._containers.numpy import LabelledArray, real_array
from zerolag._filter.live import LiveFilter
from zerolag._filter.operation import SampleError, check_samples, result_type
from zerolag._filter.prepared import Filter, prepare
from zerolag._filter.recording import Recording, located, step_for
from zerolag._notes import warn
from zerolag._stored import State, Stored, public
from zerolag._time.live import LiveClock


@public
class Stream(Stored):
    """A causal filter that remembers where it is. Made by ``estimator.stream()``; can be pickled.

    Chunks of any size give what one `transform` of them all would, gaps and dropped frames
    included. Samples are taken at the fitted rate: a jittery clock is not resampled, and warns.
    """

    def __init__(
        self,
        filter_: Filter,
        shape: tuple[int, ...],
        options: Options,
        tick: float | None,
        row: State | None,
    ) -> None:
        self._filter = filter_
        self._shape = shape
        self._options = options
        self._tick = tick
        self._row = row
        self._takes_rows = not is_clock_given(options) and options.columns is None
        is_special = row is not None or options.kinds not in (None, SIGNAL)
        self._is_plain = self._takes_rows and not is_special
        self.reset()

    def reset(self) -> None:
        """Forget every sample pushed so far, to start a new recording."""
        self._live: LiveFilter | None = None
        self._clock = LiveClock(self._filter.cascade.fs, self._tick)
        self._bundles: dict[str, State] = {}
        self._by_position = True

    def push(self, chunk: Any) -> Any:
        """Filter the next samples, and give them back in the same type and shape.

        A chunk is laid out like the data that was fitted. One sample may also come without its
        time axis: a row of channels, or a number. A chunk that is refused changes nothing.
        """
        if (
            self._is_plain
            and type(chunk) is np.ndarray
            and self._live
            and chunk.dtype == np.float64
        ):
            one_row = chunk.shape == self._shape
            if one_row or (chunk.shape[1:] == self._shape and not self._options.axis):
                try:  # The common case, kept short because it is all overhead.
                    samples = chunk.copy().reshape(-1, self._live.channels)
                    return self._live.push(samples).reshape(chunk.shape)
                except SampleError:
                    pass  # The long way round has the labels for the message.
        if self._takes_rows and not hasattr(chunk, "attrs") and not hasattr(chunk, "schema"):
            if self._row:
                return self._push_unlabelled(real_array(chunk), self._row)
            if np.shape(chunk) == self._shape:
                row = real_array(chunk)[np.newaxis]
                return self._push(row, self._options._replace(axis=None))[0]
        return self._push(chunk, self._options)

    def _to_plain(self) -> State:
        live = self._live
        fitted = self._options.fitted
        fields = ("cascade", "edges", "gaps", "max_gap")
        return {
            "filter": {field: getattr(self._filter, field) for field in fields},
            "shape": self._shape,
            "options": self._options._asdict() | {"fitted": fitted and fitted.to_plain()},
            "tick": self._tick,
            "row": self._row,
            "periods": live and live.periods,
            "live": live and live.memory(),
            "clock": self._clock.memory(),
            "bundles": self._bundles,
            "by_position": self._by_position,
        }

    def _from_plain(self, state: State) -> None:
        # The cutoff only sizes the predictor of ends, which a causal filter has no use for.
        filter_ = prepare(lowest_cutoff=1.0, zero_phase=False, **state["filter"])
        fitted = state["options"]["fitted"]
        options = Options(**state["options"] | {"fitted": fitted and Schema.from_plain(fitted)})
        Stream.__init__(self, filter_, state["shape"], options, state["tick"], state["row"])
        self._clock.recall(state["clock"])
        self._bundles = dict(state["bundles"])
        self._by_position = state["by_position"]
        if state["live"]:
            self._live = LiveFilter(filter_, math.prod(self._shape), state["periods"])
            self._live.recall(state["live"])

    def _push_unlabelled(self, values: NDArray[Any], row: State) -> Any:
        """Filter a chunk of bare numbers in a stream that was fitted on labels which matter."""
        schema = Schema.from_plain(row | {"trusted": True})
        width = len(schema.labels)
        if values.shape not in (self._shape, (width,)) and math.prod(values.shape[1:]) != width:
            raise ValueError(
                f"The chunk has the shape {values.shape}, expected the {width} channel(s) that "
                "were fitted after its time axis. Push the same type of container as was fitted."
            )
        options = Options(None, False, None, None, fitted=schema)
        table = LabelledArray(values.reshape(-1, width), options, schema.labels)
        return self._filtered(Recording(table, options)).reshape(values.shape)

    def _push(self, chunk: Any, options: Options) -> Any:
        return self._filtered(Recording(table_of(chunk, options), options))

    def _filtered(self, recording: Recording) -> Any:
        warn(*recording.notes.values())
        arrays = self._checked_samples(recording)
        rows = recording.blocks[0].rows
        # A dropped frame is a row of NaN; past the longest gap, more of them change nothing.
        dropped = self._clock.advance(rows, self._filter.gaps == "raise")
        places = np.arange(rows.count) + np.cumsum(dropped.clip(max=self._filter.max_gap + 1))
        results = self._push_signals(recording, arrays, places)
        if rows.count:
            results = recording.with_kinds(results, partial(self._push_bundle, places=places))
        return recording.rebuild(results)

    def _checked_samples(self, recording: Recording) -> list[NDArray[Any]]:
        arrays = [np.asarray(block.values) for block in recording.blocks]
        width = sum(math.prod(values.shape[1:]) for values in arrays)
        if width != math.prod(self._shape):
            raise ValueError(
                f"The chunk has {width} channel(s), expected the {math.prod(self._shape)} "
                "that were fitted. For one row of a table, push df.iloc[[i]] or an array."
            )
        for block, values in zip(recording.blocks, arrays, strict=True):
            try:
                check_samples(values, self._filter.gaps == "raise")
            except SampleError as error:
                raise located(error, block) from None
        return arrays

    def _push_signals(
        self, recording: Recording, arrays: list[NDArray[Any]], places: Integers
    ) -> list[NDArray[Any]]:
        widths = [math.prod(values.shape[1:]) for values in arrays]
        tables = [values.reshape(len(places), w) for values, w in zip(arrays, widths, strict=True)]
        order = np.arange(sum(widths))
        positions = [position for block in recording.blocks for position in block.columns]
        if self._by_position and len(positions) == len(order):  # Dtypes vary between chunks.
            order = np.argsort(positions)
        if self._live is None:
            periods = _periods(recording, widths)
            self._live = LiveFilter(
                self._filter, len(order), None if periods is None else periods[order]
            )
        filtered = self._live.push(_on_grid(np.hstack(tables)[:, order], places))
        results = np.split(filtered[places][:, np.argsort(order)], np.cumsum(widths)[:-1], axis=1)
        return [
            result.reshape(values.shape).astype(result_type(values.dtype))
            for result, values in zip(results, arrays, strict=True)
        ]

    def _push_bundle(self, bundle: Bundle, values: Any, places: Integers) -> Floats:
        memory = self._bundles.get(bundle.name)
        step = step_for(bundle)(self._filter.keeps_level, causal=True)
        step.memory = dict(memory["step"]) if memory else {}
        signals = step.before(_on_grid(values, places))
        # The chunk has passed as it is, so what the step sets aside must not be refused.
        filter_ = self._filter._replace(gaps="fill" if self._filter.gaps == "fill" else "keep")
        live = LiveFilter(filter_, signals[0].size, None)
        if memory:
            live.recall(memory["live"])
        filtered = live.push(signals.reshape(len(signals), -1).copy()).reshape(signals.shape)
        self._bundles[bundle.name] = {"step": step.memory, "live": live.memory()}
        return step.after(filtered)[places]


def bare_row(recording: Recording, period: Any) -> State | None:
    """Return the labels and kinds for an array that is pushed in place of labelled data.

    Return None if the labels do not matter.
    """
    schema = recording.schema
    chosen = schema.chosen
    worked = set(schema.worked)
    kinds = [schema.kinds[position] for position in chosen]
    usual = SIGNAL if period is None or isinstance(period, Mapping) else ANGLE
    if recording.table.is_bare or all(kind == usual for kind in kinds):
        return None
    return {
        "labels": tuple(schema.labels[position] for position in chosen),
        "kinds": [
            SIGNAL if kind in LEFT_ALONE and position in worked else kind
            for position, kind in zip(chosen, kinds, strict=True)
        ],
        "periods": {n: schema.periods[i] for n, i in enumerate(chosen) if i in schema.periods},
        "turns": {n: schema.turns[i] for n, i in enumerate(chosen) if i in schema.turns},
    }


def _periods(recording: Recording, widths: list[int]) -> Floats | None:
    found = [recording.periods_of(block) for block in recording.blocks]
    if all(periods is None for periods in found):
        return None
    pairs = zip(found, widths, strict=True)
    return np.concatenate([np.full(w, np.nan) if own is None else own.ravel() for own, w in pairs])


def _on_grid(values: NDArray[Any], places: Integers) -> Floats:
    """Return an array with `values` at the rows `places`, and NaN between them."""
    grid = np.full((places[-1] + 1 if len(places) else 0, *values.shape[1:]), np.nan)
    grid[places] = values
    return grid
