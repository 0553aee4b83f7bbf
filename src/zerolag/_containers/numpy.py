"""NumPy arrays of any dimension, masked arrays, dask arrays, and whatever converts to an array."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse

from zerolag._arrays import Floats
from zerolag._columns.axes import Axis, slice_up
from zerolag._columns.choice import complex_error
from zerolag._columns.kinds import LEFT_ALONE, SIGNAL
from zerolag._columns.options import Options, is_clock_given
from zerolag._columns.schema import Schema
from zerolag._columns.table import Block, Entries, Table, header_of
from zerolag._containers import pint
from zerolag._containers.adapter import axis_number, each_channel
from zerolag._containers.pandas import FrameTable, frame_of
from zerolag._filter.lazy import is_lazy
from zerolag._labels import listing
from zerolag._notes import Note
from zerolag._time.clocks import Rows
from zerolag._time.retiming import Retiming


def table_of(data: Any, options: Options) -> Table:
    """A list comes back as an array."""
    if options.fitted and _lost_its_labels(data, options.fitted, options):
        return LabelledArray(data, options, options.fitted.labels)
    if options.by is not None or options.columns is not None or is_clock_given(options):
        return LabelledArray(data, options)
    return ArrayTable(data, options)


class ArrayTable(Table):
    """An array with no labels, whose time runs along `axis`."""

    is_bare = True

    def __init__(self, data: Any, options: Options) -> None:
        self._data = data
        self._options = options
        values = _signal(data)
        self._axis = axis_number(options.axis, values.ndim)
        self._values = np.moveaxis(values, self._axis, 0) if self._axis else values
        shape = self._values.shape[1:]
        axes = [Axis(number, range(size)) for number, size in enumerate(shape)]
        if len(axes) > 1:  # As in (frame, marker, coordinate).
            axes[-1] = axes[-1]._replace(name="space")
        slices = slice_up((), 0, axes, options)
        self._slicing = slices.slicing
        dtypes = values.dtype.kind * len(slices.labels)
        self.header = header_of(tuple(slices.labels), dtypes, tuple(slices.names))
        self.n_features = values.shape[1] if values.ndim == 2 else math.prod(shape)
        self.count = len(values)
        self.fixed_width = values.ndim <= 2 and self._axis == 0

    def read(self, position: int) -> Any:
        return self._slicing.column(self._values, position)

    def blocks(self, positions: Sequence[int]) -> list[Block]:
        columns = range(len(self.header.labels))
        rows = Rows(len(self._values))
        return [Block(self._values, rows, _position_label, columns, self._slicing)]

    def rebuild(self, blocks: list[Block], results: list[Any]) -> Any:
        result = np.moveaxis(results[0], 0, self._axis) if self._axis else results[0]
        return _like(self._data, result, self._options)

    def retimed(
        self,
        blocks: list[Block],
        results: list[Any],
        retimings: Mapping[Rows, Retiming],
        kinds: Sequence[str],
    ) -> Any:
        return self.rebuild(blocks, results)

    def per_channel(self, blocks: list[Block], numbers: list[Floats]) -> Any:
        return np.atleast_1d(numbers[0])

    def kinds(self, kinds: Sequence[str]) -> Any:
        return np.atleast_1d(self._slicing.spread(np.array(kinds, object), self._values.shape[1:]))

    def entries(self, blocks: list[Block], kinds: Sequence[str]) -> Entries:
        sizes = self._values.shape[1:] or (1,)
        axes = [pd.RangeIndex(size) for size in sizes]
        return each_channel(
            blocks[0], pd.MultiIndex.from_product(axes) if len(axes) > 1 else axes[0]
        )


class LabelledArray(FrameTable):
    """A 2-D array whose columns go by their positions, or by the labels of a fitted table."""

    def __init__(
        self, data: Any, options: Options, labels: Sequence[Hashable] | None = None
    ) -> None:
        self._data = data
        self._is_relabelled = labels is not None
        values = data if self._is_relabelled else _signal(data)
        if values.ndim != 2 or is_lazy(values):
            raise ValueError(
                "by=, columns= and time= name columns, and this array has none. Pass a DataFrame "
                "or an xarray object, or a 2-D NumPy array with columns given by position."
            )
        super().__init__(frame_of(values, labels), options)

    def _as_given(self, frame: Any) -> Any:
        return _like(self._data, frame.to_numpy(copy=True), self._options)

    def notes(self, blocks: list[Block]) -> list[Note]:
        notes = super().notes(blocks)
        fitted = self._options.fitted
        if not (fitted and self._is_relabelled):
            return notes
        if left := [
            label for label in self.untouched(blocks) if fitted.kind_of[label] in LEFT_ALONE
        ]:
            template = (
                "This array has no labels, but the fitted table had {names}, which are not "
                "signals. To keep those columns as they are, they were found by their position. "
                "Pass the table itself to be sure, or fit on the signals alone."
            )
            notes.append(Note("bare", template, names=listing(left)))
        return notes


def real_array(data: Any, what: str = "the input") -> Any:
    """`data` as an array of real numbers, with NaN where it is masked."""
    values = data if type(data) is np.ndarray else _converted(pint.magnitude(data))
    if values.dtype.kind == "c":
        raise complex_error(what)
    if values.dtype.kind == "O":
        _refuse_unequal_trials(values)
    if values.dtype.kind in "bO":
        values = values.astype(np.float64)
    if values.dtype.kind not in "fiu":
        raise TypeError(f"Got dtype {values.dtype} for {what}, expected real numbers.")
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, values)
    return values


def _signal(data: Any) -> Any:
    values = real_array(data)
    if values.ndim == 0:
        raise ValueError(f"Got the single value {data!r}, expected a signal with a time axis.")
    return values


def _converted(data: Any) -> Any:
    if is_lazy(data):
        return data
    if scipy.sparse.issparse(data):
        raise TypeError("Got a sparse matrix, expected dense samples. Call .toarray() on it first.")
    if isinstance(data, str | bytes | dict | set) or data is None:
        raise TypeError(
            f"Got a {type(data).__name__}, expected samples: an array, a DataFrame or an xarray "
            "object. To load a file, use zerolag.read(path)."
        )
    _refuse_other_containers(data)
    try:
        return np.asarray(data)
    except ValueError:
        if isinstance(data, list | tuple):
            _refuse_unequal_trials(data)
        raise


def _refuse_other_containers(data: Any) -> None:
    """Refuse what holds signals but is no array, and say how to get them out."""
    # The partitions of a dask table are of unknown length, so they cannot be overlapped.
    if hasattr(data, "npartitions") and hasattr(data, "divisions"):
        raise TypeError(
            f"Got a dask {type(data).__name__}, expected data whose rows can be counted. Call "
            ".compute() on it first. For data larger than memory, use a dask-backed xarray "
            "Dataset, or .map_partitions() if each partition holds whole trials."
        )
    name = type(data).__name__
    if "GroupBy" in name or name.endswith(("Resampler", "Rolling")):
        raise TypeError(
            f"Got a {name}, expected the table itself. To filter each group alone, pass the table "
            "and name its keys with by=."
        )
    if type(data).__module__.startswith("mne."):
        raise TypeError(
            f"Got an MNE {name}, expected its samples. Filter .get_data() with fs=.info['sfreq'] "
            "and axis=-1, or pass such a filter to .apply_function()."
        )


def _refuse_unequal_trials(items: Any) -> None:
    if getattr(items, "ndim", 1) == 1 and len(items) and np.ndim(items[0]):
        raise ValueError(
            f"Got a sequence of {len(items)} separate arrays, expected one array with time along "
            "one axis. If they are trials, filter each in turn, or stack them with "
            "pandas.concat(trials, keys=range(len(trials)), names=['trial']) and pass by='trial'."
        ) from None


def _position_label(index: tuple[int, ...]) -> int | tuple[int, ...]:
    return index if len(index) > 1 else sum(index)


def _lost_its_labels(data: Any, fitted: Schema, options: Options) -> bool:
    """Say whether `data` is the bare array of a fitted table whose labels mattered."""
    if not fitted.is_table or options.axis not in (None, 0, "index"):
        return False
    fits = type(data) is np.ndarray and data.shape[1:] == (len(fitted.labels),)
    has_points = options.by_point and bool(fitted.header.siblings.points)
    return fits and (has_points or any(kind != SIGNAL for kind in fitted.kinds))


def _like(original: Any, result: Any, options: Options) -> Any:
    """Give a result the mask or the units of the array that it came from."""
    if isinstance(original, np.ma.MaskedArray):
        return _masked(result, original)
    return pint.with_units_of(original, result, options)


def _masked(result: Any, original: Any) -> Any:
    mask = np.isnan(result)
    if result.shape == original.shape:  # A NaN that was not masked stays so.
        mask &= np.ma.getmaskarray(original) | ~np.isnan(original.data)
    fill_value = original.fill_value if original.dtype.kind == "f" else None
    return np.ma.MaskedArray(result, mask, fill_value=fill_value)
