"""polars DataFrames and Series."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
from numpy.typing import NDArray

from zerolag._columns.options import Options, is_declared_signal
from zerolag._columns.schema import Survey
from zerolag._columns.selection import select
from zerolag._columns.table import Table
from zerolag._containers import numpy
from zerolag._containers.adapter import Channels, Parts, axis_number
from zerolag._time.finding import Field, read_rows


def take_apart(data: Any, options: Options) -> Parts:
    """A null stays a null and a NaN a NaN."""
    if isinstance(data, pl.LazyFrame):
        raise TypeError(
            "Got a polars LazyFrame, expected a DataFrame. Call .collect() on it first."
        )
    if isinstance(data, pl.Series):
        parts = numpy.take_apart(data.to_numpy(), options)
        return replace(parts, rebuild=lambda results: _like(data, results[0]))
    if isinstance(options.columns, pl.Expr):
        names = data.select(options.columns).columns
        is_selector = pl.selectors.is_selector(options.columns)  # That names none in full.
        options = options._replace(columns=(lambda _: names) if is_selector else names)
    labels = tuple(data.columns)
    dtypes = [_kind(dtype) for dtype in data.dtypes]
    table = Table(labels, dtypes, lambda position: _values(data, labels[position]), {})
    if axis_number(options.axis, 2) == 1:
        return _along_columns(data, table, options)
    return _down_rows(data, table, options)


def _down_rows(frame: pl.DataFrame, table: Table, options: Options) -> Parts:
    labels = frame.columns
    fields = [
        Field(label, dtype, partial(_values, frame, label))
        for label, dtype in zip(labels, table.dtypes, strict=True)
        if not is_declared_signal(label, options)
    ]
    rows = read_rows(frame.height, fields, options, {})
    clocks = [clock.name for clock in rows.clocks]
    survey = Survey(
        table, select(frame, table.labels, table.dtypes, table.read, options, clocks), options
    )
    by_dtype: dict[Any, list[int]] = {}
    dtypes = frame.dtypes
    for position in survey.worked:
        by_dtype.setdefault(dtypes[position], []).append(position)
    groups = [[labels[position] for position in group] for group in by_dtype.values()]
    worked = [label for group in groups for label in group]

    def rebuild(results: list[Any]) -> Any:
        columns = zip(worked, (column for result in results for column in result.T), strict=True)
        return frame.with_columns(_like(frame[label], column) for label, column in columns)

    def per_channel(numbers: list[NDArray[np.float64]]) -> Any:
        return pd.Series(np.concatenate(numbers), worked)[[labels[i] for i in survey.worked]]

    channels = [
        Channels(_samples(frame, names), rows, partial(_label, names), positions)
        for names, positions in zip(groups, by_dtype.values(), strict=True)
    ]
    return Parts(
        channels,
        rebuild,
        per_channel,
        survey,
        kinds=lambda: pd.Series(survey.kinds, labels, object),
        n_features=len(labels),
        features=labels,
        fixed_width=True,
        untouched=[labels[i] for i in sorted(set(range(len(labels))).difference(survey.worked))],
    )


def _along_columns(frame: pl.DataFrame, table: Table, options: Options) -> Parts:
    selection = select(frame, table.labels, table.dtypes, table.read, options)
    chosen = [frame.columns[position] for position in selection.chosen]
    options = options._replace(axis=1, time=None, columns=None)
    parts = numpy.take_apart(_samples(frame, chosen), options)

    def rebuild(results: list[Any]) -> Any:
        columns = zip(chosen, parts.rebuild(results).T, strict=True)
        return frame.with_columns(_like(frame[label], column) for label, column in columns)

    return replace(parts, rebuild=rebuild, n_features=frame.width, features=frame.columns)


def _kind(dtype: Any) -> str:
    if dtype.is_numeric():
        return "i" if dtype.is_integer() else "f"
    return (
        "M" if dtype in (pl.Datetime, pl.Date) else "m" if dtype in (pl.Duration, pl.Time) else "O"
    )


def _samples(frame: pl.DataFrame, labels: list[str]) -> NDArray[Any]:
    return frame[labels].cast({pl.Decimal: pl.Float64}).to_numpy()


def _values(frame: pl.DataFrame, label: str) -> NDArray[Any]:
    column = frame[label]
    if column.dtype == pl.Time:
        return column.to_physical().to_numpy().astype("m8[ns]")
    return (column.cast(pl.Float64) if column.dtype.is_decimal() else column).to_numpy()


def _label(labels: list[str], index: tuple[int, ...]) -> str:
    return labels[index[0]]


def _like(original: pl.Series, values: NDArray[Any]) -> pl.Series:
    result = pl.Series(original.name, values)
    if original.has_nulls():
        result = result.scatter((original.is_null() & result.is_nan()).arg_true(), None)
    return result
