"""NumPy arrays of any dimension, masked arrays, dask arrays, and whatever converts to an array."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from zerolag._columns.axes import Axis, slice_up
from zerolag._columns.kinds import LEFT_ALONE, SIGNAL
from zerolag._columns.options import Layout, Options, is_clock_given
from zerolag._columns.schema import Survey
from zerolag._columns.selection import Selection, complex_error
from zerolag._columns.table import Table
from zerolag._containers import pandas, pint
from zerolag._containers.adapter import Channels, Parts, axis_number
from zerolag._filter.lazy import is_lazy, refuse_dask_table
from zerolag._labels import listing
from zerolag._time.clocks import Rows


def take_apart(data: Any, options: Options) -> Parts:
    """A list comes back as an array."""
    if options.fitted and _lost_its_labels(data, options.fitted, options):
        return _relabelled(data, options.fitted, options)
    values = real_array(data)
    if values.ndim == 0:
        raise ValueError(f"Got the single value {data!r}, expected a signal with a time axis.")
    if options.by is not None or options.columns is not None or is_clock_given(options):
        parts = as_table(values, options)
    else:
        parts = _as_array(values, options)
    if isinstance(data, np.ma.MaskedArray):
        return replace(parts, rebuild=lambda results: _masked(parts.rebuild(results), data))
    if pint.is_quantity(data):
        with_units = partial(pint.with_units_of, data, options=options)
        return replace(parts, rebuild=lambda results: with_units(parts.rebuild(results)))
    return parts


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


def as_table(values: Any, options: Options, labels: Sequence[Hashable] | None = None) -> Parts:
    """A 2-D array as a table. By default, the labels of the columns are their positions."""
    if values.ndim != 2 or is_lazy(values):
        raise ValueError(
            "by=, columns= and time= name columns, and this array has none. Pass a DataFrame or an "
            "xarray object, or a 2-D NumPy array with columns given by position."
        )
    parts = pandas.take_apart(pandas.frame_of(values, labels), options)
    return replace(parts, rebuild=lambda results: parts.rebuild(results).to_numpy(copy=True))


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
    refuse_dask_table(data)
    try:
        return np.asarray(data)
    except ValueError:
        if isinstance(data, list | tuple):
            _refuse_unequal_trials(data)
        raise


def _refuse_unequal_trials(items: Any) -> None:
    if getattr(items, "ndim", 1) == 1 and len(items) and np.ndim(items[0]):
        raise ValueError(
            f"Got a sequence of {len(items)} separate arrays, expected one array with time along "
            "one axis. If they are trials, filter each in turn, or stack them with "
            "pandas.concat(trials, keys=range(len(trials)), names=['trial']) and pass by='trial'."
        ) from None


def _as_array(values: Any, options: Options) -> Parts:
    axis = axis_number(options.axis, values.ndim)
    moved = np.moveaxis(values, axis, 0) if axis else values
    shape = moved.shape[1:]
    axes = [Axis(number, range(size)) for number, size in enumerate(shape)]
    if len(axes) > 1:  # As in (frame, marker, coordinate).
        axes[-1] = axes[-1]._replace(name="space")
    slices = slice_up((), 0, axes, options)
    columns = range(len(slices.labels))
    read = partial(slices.slicing.column, moved)
    table = Table(
        tuple(slices.labels), values.dtype.kind * len(columns), read, {}, tuple(slices.names)
    )
    survey = Survey(table, Selection(list(columns)), options)
    return Parts(
        [Channels(moved, Rows(len(moved)), _position_label, columns, slices.slicing)],
        rebuild=lambda results: np.moveaxis(results[0], 0, axis) if axis else results[0],
        per_channel=lambda numbers: np.atleast_1d(numbers[0]),
        survey=survey,
        kinds=lambda: np.atleast_1d(slices.slicing.spread(np.array(survey.kinds, object), shape)),
        n_features=values.shape[1] if values.ndim == 2 else math.prod(shape),
        fixed_width=values.ndim <= 2 and axis == 0,
        is_bare=True,
    )


def _position_label(index: tuple[int, ...]) -> int | tuple[int, ...]:
    return index if len(index) > 1 else sum(index)


def _lost_its_labels(data: Any, fitted: Layout, options: Options) -> bool:
    """Whether `data` is the bare array of a fitted table whose labels mattered."""
    if not fitted.is_table or options.axis not in (None, 0, "index"):
        return False
    fits = type(data) is np.ndarray and data.shape[1:] == (len(fitted.labels),)
    return fits and any(kind != SIGNAL for kind in fitted.kinds)


def _relabelled(values: Any, fitted: Layout, options: Options) -> Parts:
    parts = as_table(values, options, fitted.labels)
    pairs = zip(fitted.labels, fitted.kinds, strict=True)
    left = [label for label, kind in pairs if kind in LEFT_ALONE and label in parts.untouched]
    if left:
        parts.notes["bare"] = (
            f"This array has no labels, but the fitted table had {listing(left)}, which are not "
            "signals. To keep those columns as they are, they were found by their position. Pass "
            "the table itself to be sure, or fit on the signals alone."
        )
    return parts


def _masked(result: Any, original: Any) -> Any:
    mask = np.isnan(result) & (np.ma.getmaskarray(original) | ~np.isnan(original.data))
    fill_value = original.fill_value if original.dtype.kind == "f" else None
    return np.ma.MaskedArray(result, mask, fill_value=fill_value)
