"""xarray DataArrays, Datasets and DataTrees, in memory or backed by dask.

Datasets are handled as their `Variable`s, since each DataArray costs time for every variable.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from zerolag._columns.axes import Axis, Slices, slice_up
from zerolag._columns.kinds import CLOCK, SIGNAL
from zerolag._columns.options import Options, is_clock_given, is_declared_signal
from zerolag._columns.schema import Survey
from zerolag._columns.selection import Selection, select
from zerolag._columns.table import Table
from zerolag._containers import pint
from zerolag._containers.adapter import Channels, Parts, attrs_for, axis_number
from zerolag._containers.numpy import real_array
from zerolag._labels import as_labels, find, listing
from zerolag._time.clocks import Role, Rows
from zerolag._time.finding import Field, read_rows
from zerolag._time.names import is_time_dimension, role_of

# How the old values were packed on disk, which would round or clip the new ones.
_PACKING = {"dtype", "scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}

Variables = Mapping[Any, xr.Variable]


class Member(NamedTuple):
    """A data variable, and the path of the tree node that holds it."""

    path: str
    name: Hashable
    variable: xr.Variable

    @property
    def label(self) -> Hashable:
        return self.name if self.path == "." else f"{self.path}/{self.name}"


class Signal(NamedTuple):
    """A data variable of real numbers that runs along time."""

    member: Member
    dimension: Hashable
    axes: list[Axis]
    prefix: tuple[Hashable, ...]
    slices: Slices
    columns: range

    def values(self) -> Any:
        name, variable = self.member.name, self.member.variable
        values = real_array(variable.data, "the DataArray" if name is None else repr(name))
        return np.moveaxis(values, variable.get_axis_num(self.dimension), 0)

    def channels(self, rows: Rows) -> Channels:
        return Channels(self.values(), rows, self.label, self.columns, self.slices.slicing)

    def label(self, index: tuple[int, ...]) -> Hashable:
        entries = (
            next(iter(axis.labels[i : i + 1])) for axis, i in zip(self.axes, index, strict=True)
        )
        path = (*self.prefix, *entries) or (self.member.name,)
        return path if len(path) > 1 else path[0]

    def kinds(self, survey: Survey) -> NDArray[np.object_]:
        own = np.array(survey.kinds[self.columns.start : self.columns.stop], object)
        shape = tuple(len(axis.labels) for axis in self.axes)
        kinds: NDArray[np.object_] = self.slices.slicing.spread(own, shape)
        return kinds

    def replaced(self, original: Any, values: Any, options: Options) -> Any:
        """The DataArray or Variable `original` with new (time, ...) values."""
        data = np.moveaxis(values, 0, original.get_axis_num(self.dimension))
        data = pint.with_units_of(original.data, data, options)
        result = original.copy(deep=False, data=data)
        result.attrs = attrs_for(original.attrs, options)
        result.encoding = {k: value for k, value in original.encoding.items() if k not in _PACKING}
        return result


def take_apart(data: Any, options: Options) -> Parts:
    """Variables without the time dimension pass through."""
    return _array(data, options) if isinstance(data, xr.DataArray) else _datasets(data, options)


def _array(array: xr.DataArray, options: Options) -> Parts:
    if options.columns is not None:
        raise ValueError(
            "columns= chooses among the variables of a Dataset, and this is a DataArray. Select "
            "with .sel() first, or convert it with .to_dataset(dim)."
        )
    _check_names(options, [*array.coords, *array.dims])
    coords = dict(array.coords.variables)
    if options.axis is not None:
        dimension = array.dims[axis_number(options.axis, array.ndim, array.dims)]
    else:
        dimension = TimeFinder(coords, array.dims, options).among(array.dims) or only(array.dims)
    rows = rows_along(dimension, array.sizes[dimension], coords, array.attrs, options)
    signal = signal_of(Member(".", array.name, array.variable), array, dimension, (), 0, options)
    channels = signal.channels(rows)
    survey = Survey(table_of([signal], array.attrs), Selection(list(signal.columns)), options)

    def labelled(items: NDArray[Any]) -> xr.DataArray:
        kept = array.coords.to_dataset().drop_dims([dimension], errors="ignore").coords
        return xr.DataArray(items, kept, [axis.name for axis in signal.axes])

    return Parts(
        [channels],
        rebuild=lambda results: signal.replaced(array, results[0], options),
        per_channel=lambda numbers: labelled(numbers[0]),
        survey=survey,
        kinds=lambda: labelled(signal.kinds(survey)),
        n_features=math.prod(channels.values.shape[1:]),
    )


def _datasets(data: Any, options: Options) -> Parts:
    is_tree = isinstance(data, xr.DataTree)
    nodes = {n.relative_to(data): n.to_dataset() for n in data.subtree} if is_tree else {".": data}
    _check_names(options, [name for n in nodes.values() for name in (*n.variables, *n.dims)])
    members = [
        Member(path, name, variable)
        for path, node in nodes.items()
        for name, variable in node.data_vars.variables.items()
    ]
    names = tuple(member.name for member in members)
    dtypes = [member.variable.dtype.kind for member in members]
    variables = select(data, names, dtypes, lambda number: members[number].variable.data, options)
    signals = _signals(nodes, members, variables, options)
    rows = dict(_rows(data, nodes, signals, variables, options))
    selection = _columns_of(signals, variables, rows)
    survey = Survey(table_of(list(signals.values()), data.attrs), selection, options)
    columns = set(survey.worked)
    worked = {n: signal for n, signal in signals.items() if not columns.isdisjoint(signal.columns)}
    channels = [signal.channels(rows[number]) for number, signal in worked.items()]

    def rebuild(results: list[Any]) -> Any:
        new: dict[str, dict[Hashable, xr.Variable]] = {}
        for signal, values in zip(worked.values(), results, strict=True):
            path, name, variable = signal.member
            new.setdefault(path, {})[name] = signal.replaced(variable, values, options)
        result = data.copy()
        for path, replacements in new.items():
            (result if path == "." else result[path]).update(replacements)
        result.attrs = attrs_for(data.attrs, options)
        return result

    def per_channel(numbers: list[NDArray[np.float64]]) -> Any:
        labels = [part.label(i) for part in channels for i in np.ndindex(part.values.shape[1:])]
        return pd.Series(np.concatenate(numbers, axis=None), pd.Index(labels, tupleize_cols=False))

    return Parts(
        channels,
        rebuild,
        per_channel,
        survey,
        kinds=partial(_kinds, members, signals, variables, survey),
        n_features=len(names),
        features=names,
        untouched=[name for number, name in enumerate(names) if number not in worked],
    )


def _check_names(options: Options, names: list[Hashable]) -> None:
    if options.by is not None:
        find("by", options.by, names)
    if is_clock_given(options):
        find("time", [options.time], names)


def _signals(
    nodes: dict[str, xr.Dataset], members: list[Member], variables: Selection, options: Options
) -> dict[int, Signal]:
    """The members that run along time, by number. One that is not chosen may still be a force."""
    dimensions = _time_dimensions(nodes, [members[number] for number in variables.chosen], options)
    chosen = dict(zip(variables.chosen, dimensions, strict=True))
    known = set(dimensions)
    signals = {}
    width = 0
    for number, member in enumerate(members):
        own = member.variable.dims
        dimension = chosen.get(number, next((name for name in own if name in known), None))
        if dimension in own and member.variable.dtype.kind in "fiu":
            is_other = number not in chosen and isinstance(options.kinds, str)
            how = options._replace(kinds=None) if is_other else options
            owner = nodes[member.path]
            signals[number] = signal_of(member, owner, dimension, (member.label,), width, how)
            width = signals[number].columns.stop
    return signals


def _time_dimensions(
    nodes: dict[str, xr.Dataset], members: list[Member], options: Options
) -> list[Hashable | None]:
    dimensions = list(dict.fromkeys(name for node in nodes.values() for name in node.dims))
    if options.axis is not None:
        if options.axis not in dimensions:
            raise ValueError(f"axis: got {options.axis!r}, expected one of {listing(dimensions)}.")
        return [options.axis] * len(members)
    finders = {path: TimeFinder(n.variables, n.dims, options) for path, n in nodes.items()}
    found = [finders[member.path].among(member.variable.dims) for member in members]
    return found if any(found) or not members else [only(dimensions)] * len(members)


def _rows(
    data: Any,
    nodes: dict[str, xr.Dataset],
    signals: dict[int, Signal],
    variables: Selection,
    options: Options,
) -> Iterator[tuple[int, Rows]]:
    """Each chosen signal's number and rows. Signals share rows where they can."""
    shared: dict[tuple[str, Hashable, str], Rows] = {}
    for number in variables.chosen:
        if signal := signals.get(number):
            node = nodes[signal.member.path]
            attrs = {**data.attrs, **node.attrs, **signal.member.variable.attrs}
            key = signal.member.path, signal.dimension, repr(attrs.get("rate"))
            if key not in shared:
                count = signal.member.variable.sizes[signal.dimension]
                shared[key] = rows_along(signal.dimension, count, node.variables, attrs, options)
            yield number, shared[key]


def _columns_of(
    signals: dict[int, Signal], variables: Selection, rows: dict[int, Rows]
) -> Selection:
    """A choice of variables as a choice of their columns."""
    reserved = dict(variables.reserved)
    for number, own in rows.items():
        if any(clock.name == signals[number].member.name for clock in own.clocks):
            reserved[number] = CLOCK
    columns = {number: signal.columns for number, signal in signals.items()}
    return Selection(
        [i for number in rows if number not in reserved for i in columns[number]],
        frozenset(i for number in variables.named for i in columns.get(number, ())),
        {i: kind for number, kind in reserved.items() for i in columns.get(number, ())},
    )


def _kinds(
    members: list[Member], signals: dict[int, Signal], variables: Selection, survey: Survey
) -> Any:
    """One entry a variable, or one a channel where a variable holds several kinds."""
    found: list[tuple[Hashable, str]] = []
    for number, member in enumerate(members):
        signal = signals.get(number)
        if signal is None:
            found.append((member.label, variables.reserved.get(number, SIGNAL)))
        elif len(own := {survey.kinds[position] for position in signal.columns}) == 1:
            found.append((member.label, own.pop()))
        else:
            found += [(signal.label(i), kind) for i, kind in np.ndenumerate(signal.kinds(survey))]
    labels = pd.Index([label for label, _ in found], tupleize_cols=False)
    return pd.Series([kind for _, kind in found], labels, object)


def signal_of(
    member: Member,
    owner: xr.Dataset | xr.DataArray,
    dimension: Hashable,
    prefix: tuple[Hashable, ...],
    first_column: int,
    options: Options,
) -> Signal:
    others = [name for name in member.variable.dims if name != dimension]
    axes = [Axis(name, _labels(owner, name, member.variable.sizes[name])) for name in others]
    slices = slice_up(prefix, member.name, axes, options)
    columns = range(first_column, first_column + len(slices.labels))
    return Signal(member, dimension, axes, prefix, slices, columns)


def _labels(owner: xr.Dataset | xr.DataArray, dimension: Hashable, size: int) -> Any:
    if dimension not in owner.coords:
        return range(size)
    variables = owner.variables if isinstance(owner, xr.Dataset) else owner.coords.variables
    coordinate = variables[dimension]
    if isinstance(coordinate, xr.IndexVariable):
        return coordinate.to_index()
    return pd.Index(coordinate.to_numpy())


def table_of(signals: list[Signal], attrs: Mapping[Any, Any]) -> Table:
    owners = [signal for signal in signals for _ in signal.columns]

    def read(position: int) -> Any:
        signal = owners[position]
        return signal.slices.slicing.column(signal.values(), position - signal.columns.start)

    return Table(
        labels=tuple(label for signal in signals for label in signal.slices.labels),
        dtypes=[signal.member.variable.dtype.kind for signal in owners],
        read=read,
        attrs=attrs,
        names=tuple(name for signal in signals for name in signal.slices.names),
        families=tuple((s.member.path, s.dimension, s.slices.kept) for s in owners),
        units=[signal.member.variable.attrs.get("units") for signal in owners],
    )


class TimeFinder:
    """Ranks the dimensions of one DataArray or Dataset by how much they look like time."""

    def __init__(self, variables: Variables, sizes: Iterable[Hashable], options: Options) -> None:
        lines = {name: variable for name, variable in variables.items() if variable.ndim == 1}
        if is_clock_given(options):
            self._ranks = [{lines[options.time].dims[0]} if options.time in lines else set()]
            return
        dimensions = list(sizes)
        self._ranks = [
            {name for name in dimensions if role_of(name) is Role.TIME},
            {line.dims[0] for name, line in lines.items() if role_of(name) is Role.TIME},
            {name for name in dimensions if is_time_dimension(name)},
            {name for name in dimensions if name in lines and _holds_dates(lines[name])},
        ]

    def among(self, dimensions: tuple[Hashable, ...]) -> Hashable | None:
        """The one of these that looks most like time, if any does."""
        for rank in self._ranks:
            if found := [name for name in dimensions if name in rank]:
                return only(found)
        return None


def only(dimensions: Any) -> Hashable:
    """The one dimension that can be time."""
    if len(dimensions) != 1:
        raise ValueError(
            f"Cannot tell which dimension is time, among {listing(dimensions) or 'none'}. Name it "
            "with axis=."
        )
    dimension: Hashable = dimensions[0]
    return dimension


def rows_along(
    dimension: Hashable,
    count: int,
    variables: Variables,
    attrs: Mapping[Any, Any],
    options: Options,
) -> Rows:
    """The clocks and trials among the `variables` that run along `dimension` alone."""
    fields = [
        Field(name, v.dtype.kind, partial(_read, v), name == dimension, v.attrs.get("units"))
        for name, v in variables.items()
        if v.dims == (dimension,) and not is_declared_signal(name, options)
    ]
    if options.by is not None:
        # A key along another dimension has nothing to separate: its trials are channels already.
        keys = as_labels(options.by, list(variables))
        keys = [key for key in keys if key in variables and dimension in variables[key].dims]
        options = options._replace(by=keys or None)
    return read_rows(count, fields, options, attrs)


def _read(variable: xr.Variable) -> Any:
    if pint.is_quantity(variable.data):
        return variable.data
    if isinstance(variable, xr.IndexVariable) and variable.dtype.kind == "O":
        return variable.to_index()  # Periods and cftime dates.
    return variable.to_numpy()


def _holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind != "O" or not variable.size:
        return variable.dtype.kind in "mM"
    return hasattr(variable[0].to_numpy().item(), "year")
