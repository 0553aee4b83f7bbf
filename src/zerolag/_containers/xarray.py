"""xarray DataArrays, Datasets and DataTrees, in memory or backed by dask.

Datasets are handled as their `Variable`s, since each DataArray costs time for every variable.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from zerolag._arrays import Floats
from zerolag._columns.axes import Axis, Slices, slice_up
from zerolag._columns.choice import Choice, choose
from zerolag._columns.kinds import CLOCK, LABEL, SIGNAL
from zerolag._columns.options import Options, is_clock_given, said_to_be_clock
from zerolag._columns.table import Block, Entries, Table, header_of
from zerolag._containers import pint
from zerolag._containers.adapter import attrs_for, axis_number, each_channel
from zerolag._containers.numpy import real_array
from zerolag._containers.xarray_rows import retimed_node, stamps_of
from zerolag._filter.operation import result_type
from zerolag._labels import as_labels, find, listing
from zerolag._time.clocks import Role, Rows
from zerolag._time.finding import Field, find_rows, numeric_clocks
from zerolag._time.names import is_time_dimension, role_of
from zerolag._time.retiming import Retiming

# How the old values were packed on disk, which would round or clip the new ones.
_PACKING = {"dtype", "scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}

_CHUNKING = {"chunks", "chunksizes", "preferred_chunks", "original_shape", "shards"}
# A DataArray is taken as a Dataset with one variable of this name.
_LONE: Hashable = "<values>"

_Variables = Mapping[Any, xr.Variable]


def table_of(data: Any, options: Options) -> Table:
    """Variables without the time dimension pass through."""
    return (_DataArrayTable if isinstance(data, xr.DataArray) else _DatasetTable)(data, options)


class _Member(NamedTuple):
    """A data variable, and the path of the tree node that holds it."""

    path: str
    name: Hashable
    variable: xr.Variable

    @property
    def label(self) -> Hashable:
        return self.name if self.path == "." else f"{self.path}/{self.name}"


class _Timed(NamedTuple):
    """A data variable of real numbers that runs along time, and its columns in the table."""

    member: _Member
    dimension: Hashable
    axes: list[Axis]
    prefix: tuple[Hashable, ...]
    slices: Slices
    columns: range

    def values(self) -> Any:
        name, variable = self.member.name, self.member.variable
        values = real_array(variable.data, "the DataArray" if name is None else repr(name))
        if fills := _fill_values(variable):
            values = np.where(np.isin(values, fills), result_type(values.dtype)(np.nan), values)
        return np.moveaxis(values, variable.get_axis_num(self.dimension), 0)

    def block(self, rows: Rows) -> Block:
        return Block(self.values(), rows, self.label, self.columns, self.slices.slicing)

    def label(self, index: tuple[int, ...]) -> Hashable:
        entries = (
            next(iter(axis.labels[i : i + 1])) for axis, i in zip(self.axes, index, strict=True)
        )
        path = (*self.prefix, *entries) or (self.member.name,)
        return path if len(path) > 1 else path[0]

    def per_channel(self, items: Sequence[Any]) -> NDArray[np.object_]:
        """Turn an item for each column of the table into one for each of this one's channels."""
        own = np.array(items[self.columns.start : self.columns.stop], object)
        shape = tuple(len(axis.labels) for axis in self.axes)
        spread: NDArray[np.object_] = self.slices.slicing.spread(own, shape)
        return spread

    def replaced(self, values: Any, options: Options) -> xr.Variable:
        """Return the variable with new (time, ...) values."""
        original = self.member.variable
        data = np.moveaxis(values, 0, original.get_axis_num(self.dimension))
        if fills := _fill_values(original):
            data = np.where(np.isnan(data), data.dtype.type(fills[0]), data)
        data = pint.with_units_of(original.data, data, options)
        stale = _PACKING if data.shape == original.shape else _PACKING | _CHUNKING
        encoding = {key: own for key, own in original.encoding.items() if key not in stale}
        return xr.Variable(original.dims, data, attrs_for(original.attrs, options), encoding)


class _XarrayTable(Table):
    """The columns of one variable or several."""

    def _set_columns(self, timed: list[_Timed], coords: Iterable[xr.Variable]) -> None:
        self._owners = [own for own in timed for _ in own.columns]
        self.header = header_of(
            tuple(label for own in timed for label in own.slices.labels),
            "".join(own.member.variable.dtype.kind for own in self._owners),
            tuple(name for own in timed for name in own.slices.names),
            tuple((own.member.path, own.dimension, own.slices.kept) for own in self._owners),
        )
        units = (own.member.variable.attrs.get("units") for own in self._owners)
        bounds = {
            own.attrs.get("bounds") for own in coords if isinstance(own.attrs.get("bounds"), str)
        }
        self.stated = tuple(_stated_kind(own.member, bounds) for own in self._owners)
        self.units = tuple(unit if isinstance(unit, str) else None for unit in units)

    def read(self, position: int) -> Any:
        own = self._owners[position]
        return own.slices.slicing.column(own.values(), position - own.columns.start)


class _DataArrayTable(_XarrayTable):
    def __init__(self, array: xr.DataArray, options: Options) -> None:
        if options.columns is not None:
            raise ValueError(
                "columns= chooses among the variables of a Dataset, and this is a DataArray. "
                "Select with .sel() first, or convert it with .to_dataset(dim)."
            )
        _check_names(options, [*array.coords, *array.dims])
        coords = dict(array.coords.variables)
        if options.axis is not None:
            dimension = array.dims[axis_number(options.axis, array.ndim, array.dims)]
        else:
            finder = _TimeFinder(coords, array.dims, options)
            dimension = finder.among(array.dims) or _only(array.dims)
        self._array = array
        self._options = options
        self.attrs = array.attrs
        self._rows = _rows_along(dimension, array.sizes[dimension], coords, array.attrs, options)
        self._timed = _timed_of(
            _Member(".", array.name, array.variable), array, dimension, (), 0, options
        )
        self._set_columns([self._timed], [])
        self.n_features = math.prod(len(axis.labels) for axis in self._timed.axes)

    def blocks(self, positions: Sequence[int]) -> list[Block]:
        return [self._timed.block(self._rows)]

    def rebuild(self, blocks: list[Block], results: list[Any]) -> Any:
        variable = self._timed.replaced(results[0], self._options)
        result = self._array.copy(deep=False, data=variable.data)
        result.attrs, result.encoding = variable.attrs, variable.encoding
        return result

    def retimed(
        self,
        blocks: list[Block],
        results: list[Any],
        retimings: Mapping[Rows, Retiming],
        kinds: Sequence[str],
    ) -> Any:
        new = {_LONE: self._timed.replaced(results[0], self._options)}
        node = self._array.to_dataset(name=_LONE)
        result = retimed_node(node, self._timed.dimension, retimings[self._rows], new, set())[_LONE]
        result.name = self._array.name
        return result

    def per_channel(self, blocks: list[Block], numbers: list[Floats]) -> Any:
        return self._labelled(numbers[0])

    def kinds(self, kinds: Sequence[str]) -> Any:
        return self._labelled(self._timed.per_channel(kinds))

    def entries(self, blocks: list[Block], kinds: Sequence[str]) -> Entries:
        labelled = self.kinds(kinds)
        name: Any = self._array.name or 0
        index = (
            labelled.to_series().index if labelled.ndim else pd.Index([name], tupleize_cols=False)
        )
        return each_channel(blocks[0], index)

    def _labelled(self, items: NDArray[Any]) -> xr.DataArray:
        coords = self._array.coords.to_dataset()
        kept = coords.drop_dims([self._timed.dimension], errors="ignore").coords
        return xr.DataArray(items, kept, [axis.name for axis in self._timed.axes])


class _DatasetTable(_XarrayTable):
    """A Dataset or a DataTree. `columns` chooses among its variables, which go by number."""

    def __init__(self, data: Any, options: Options) -> None:
        self._data = data
        self._options = options
        self.attrs = data.attrs
        self._nodes = {".": data}
        if isinstance(data, xr.DataTree):
            self._nodes = {node.relative_to(data): node.to_dataset() for node in data.subtree}
        nodes = self._nodes.values()
        _check_names(options, [name for node in nodes for name in (*node.variables, *node.dims)])
        self._members = [
            _Member(path, name, variable)
            for path, node in self._nodes.items()
            for name, variable in node.data_vars.variables.items()
        ]
        self.features = tuple(member.name for member in self._members)
        self.n_features = len(self._members)
        self._variables = self._choose_variables()
        chosen = self._variables.chosen(self.n_features)
        self._timed = self._find_timed(chosen)
        self._rows = self._find_rows([number for number in chosen if number in self._timed])
        self._set_columns(
            list(self._timed.values()), (v for n in nodes for v in n.variables.values())
        )
        self.choice = self._choose_columns()

    def blocks(self, positions: Sequence[int]) -> list[Block]:
        wanted = set(positions)
        numbers = [n for n, own in self._timed.items() if not wanted.isdisjoint(own.columns)]
        return [self._timed[number].block(self._rows[number]) for number in numbers]

    def rebuild(self, blocks: list[Block], results: list[Any]) -> Any:
        result = self._data.copy()
        for path, replacements in self._replacements(blocks, results).items():
            (result if path == "." else result[path]).update(replacements)
        result.attrs = attrs_for(self.attrs, self._options)
        return result

    def retimed(
        self,
        blocks: list[Block],
        results: list[Any],
        retimings: Mapping[Rows, Retiming],
        kinds: Sequence[str],
    ) -> Any:
        new = self._replacements(blocks, results)
        axes = self._retimings_by_axis(blocks, retimings)
        clocks = {name for (_, name, _), kind in self._kinds_of_members(kinds) if kind == CLOCK}
        nodes = {}
        for path, node in self._nodes.items():
            for dimension in list(node.dims):
                if retiming := axes.get((path, dimension)) or self._shared(path, dimension, axes):
                    node = retimed_node(node, dimension, retiming, new.get(path, {}), clocks)
            nodes[path] = node.copy()
        if not isinstance(self._data, xr.DataTree):
            return nodes["."]
        return xr.DataTree.from_dict(nodes, name=self._data.name)

    def _replacements(
        self, blocks: list[Block], results: list[Any]
    ) -> dict[str, dict[Hashable, xr.Variable]]:
        """Return the new variables of each node."""
        new: dict[str, dict[Hashable, xr.Variable]] = {}
        for block, values in zip(blocks, results, strict=True):
            timed = self._owners[block.columns[0]]
            path, name, _ = timed.member
            new.setdefault(path, {})[name] = timed.replaced(values, self._options)
        return new

    def _retimings_by_axis(
        self, blocks: list[Block], retimings: Mapping[Rows, Retiming]
    ) -> dict[tuple[str, Hashable], Retiming]:
        axes: dict[tuple[str, Hashable], Retiming] = {}
        for block in blocks:
            timed, own = self._owners[block.columns[0]], retimings[block.rows]
            first = axes.setdefault((timed.member.path, timed.dimension), own)
            if not np.array_equal(first.nearest, own.nearest):
                raise ValueError(
                    f"The variables along {timed.dimension!r} state different rates, so they "
                    "would get different rows. Resample each alone, or pass fs=."
                )
        return axes

    def _shared(
        self, path: str, dimension: Hashable, axes: dict[tuple[str, Hashable], Retiming]
    ) -> Retiming | None:
        """Find the new rows for a node with no signals, among the nodes on the same time axis."""
        own = self._nodes[path][dimension].variable
        alike = (
            retiming
            for (other, name), retiming in axes.items()
            if name == dimension and own.equals(self._nodes[other][name].variable)
        )
        return next(alike, None)

    def _kinds_of_members(self, kinds: Sequence[str]) -> Iterable[tuple[_Member, str]]:
        labelled = self.kinds(kinds)
        return zip((self._members[number] for number in self._listed), labelled, strict=True)

    def per_channel(self, blocks: list[Block], numbers: list[Floats]) -> Any:
        labels = [block.label(i) for block in blocks for i in np.ndindex(block.values.shape[1:])]
        return pd.Series(np.concatenate(numbers, axis=None), pd.Index(labels, tupleize_cols=False))

    def kinds(self, kinds: Sequence[str]) -> Any:
        index, columns, _ = self.entries([], kinds)
        reserved = {number: kind for number, kind, _ in self._variables.reserved}
        pairs = zip(self._listed, columns, strict=True)
        found = [reserved.get(number, SIGNAL) if i is None else kinds[i] for number, i in pairs]
        return pd.Series(found, index, object)

    def entries(self, blocks: list[Block], kinds: Sequence[str]) -> Entries:
        """List one entry a variable, or one a channel where a variable holds several kinds."""
        held = {block.columns[0]: number for number, block in enumerate(blocks)}
        found: list[tuple[int, Hashable, int | None, Any]] = []
        for number, member in enumerate(self._members):
            timed = self._timed.get(number)
            if timed is None or not timed.columns:
                found.append((number, member.label, None, None))
                continue
            block = held.get(timed.columns[0])
            places: list[tuple[Hashable, int, Any]] = [(member.label, timed.columns[0], ...)]
            if len({kinds[position] for position in timed.columns}) > 1:
                by_channel = np.ndenumerate(timed.per_channel(range(len(kinds))))
                places = [(timed.label(index), position, index) for index, position in by_channel]
            found += [
                (number, label, i, None if block is None else (block, at))
                for label, i, at in places
            ]
        self._listed = [own[0] for own in found]
        index = pd.Index([own[1] for own in found], tupleize_cols=False)
        return Entries(index, [own[2] for own in found], [own[3] for own in found])

    def missing_in(self, entry: int) -> Any:
        return self._members[self._listed[entry]].variable.isnull().sum().data

    def untouched(self, blocks: list[Block]) -> list[Hashable]:
        held = {self._owners[block.columns[0]].member.label for block in blocks}
        return [member.name for member in self._members if member.label not in held]

    def _choose_variables(self) -> Choice:
        fields = [
            _field(name, variable, False, self._options) for _, name, variable in self._members
        ]
        indexes = [
            _field(name, node.variables[name], True, self._options)
            for node in self._nodes.values()
            for name in node.dims
            if name in node.variables and is_time_dimension(name)
        ]
        clocks = {id(field) for field in numeric_clocks([*indexes, *fields])}
        numbers = [number for number, field in enumerate(fields) if id(field) in clocks]
        names = tuple(field.name for field in fields)
        dtypes = "".join(field.kind for field in fields)
        return choose(self._data, names, dtypes, self._options, numbers)

    def _find_timed(self, chosen: list[int]) -> dict[int, _Timed]:
        """Find the members that run along time. One that is not chosen may still be a force."""
        options = self._options
        dimensions = _time_dimensions(self._nodes, [self._members[n] for n in chosen], options)
        dimension_of = dict(zip(chosen, dimensions, strict=True))
        known = set(dimensions)
        timed = {}
        width = 0
        for number, member in enumerate(self._members):
            own = member.variable.dims
            dimension = dimension_of.get(
                number, next((name for name in own if name in known), None)
            )
            if dimension in own and member.variable.dtype.kind in "fiu":
                is_other = number not in dimension_of and isinstance(options.kinds, str)
                how = options._replace(kinds=None) if is_other else options
                owner = self._nodes[member.path]
                timed[number] = _timed_of(member, owner, dimension, (member.label,), width, how)
                width = timed[number].columns.stop
        return timed

    def _find_rows(self, numbers: list[int]) -> dict[int, Rows]:
        """Find the rows of these members, which share them where they can."""
        shared: dict[tuple[str, Hashable, str], Rows] = {}
        rows = {}
        for number in numbers:
            (path, _, variable), dimension = self._timed[number][:2]
            node = self._nodes[path]
            attrs = {**self.attrs, **node.attrs, **variable.attrs}
            key = path, dimension, repr(attrs.get("rate"))
            if key not in shared:
                count = variable.sizes[dimension]
                shared[key] = _rows_along(dimension, count, node.variables, attrs, self._options)
            rows[number] = shared[key]
        return rows

    def _choose_columns(self) -> Choice:
        """Turn the choice of variables into a choice of their columns."""
        reserved = {number: why for number, *why in self._variables.reserved}
        for number, rows in self._rows.items():
            if any(clock.name == self._members[number].name for clock in rows.clocks):
                reserved[number] = [CLOCK, "holds times"]

        def columns(numbers: Iterable[int]) -> list[int]:
            return [i for n in numbers if n in self._timed for i in self._timed[n].columns]

        return Choice(
            tuple(columns(self._rows)),
            frozenset(columns(self._variables.named)),
            tuple((i, kind, why) for n, (kind, why) in reserved.items() for i in columns([n])),
            tuple(columns(self._variables.timelike)),
        )


class _TimeFinder:
    """Ranks the dimensions of one DataArray or Dataset by how much they look like time."""

    def __init__(self, variables: _Variables, sizes: Iterable[Hashable], options: Options) -> None:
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
                return _only(found)
        return None


def _check_names(options: Options, names: list[Hashable]) -> None:
    if options.by is not None:
        find("by", options.by, names)
    if is_clock_given(options):
        find("time", [options.time], names)


def _time_dimensions(
    nodes: dict[str, xr.Dataset], members: list[_Member], options: Options
) -> list[Hashable | None]:
    dimensions = list(dict.fromkeys(name for node in nodes.values() for name in node.dims))
    if options.axis is not None:
        if options.axis not in dimensions:
            raise ValueError(f"axis: got {options.axis!r}, expected one of {listing(dimensions)}.")
        return [options.axis] * len(members)
    finders = {path: _TimeFinder(n.variables, n.dims, options) for path, n in nodes.items()}
    found = [finders[member.path].among(member.variable.dims) for member in members]
    return found if any(found) or not members else [_only(dimensions)] * len(members)


def _only(dimensions: Any) -> Hashable:
    """The one dimension that can be time."""
    if len(dimensions) != 1:
        raise ValueError(
            f"Cannot tell which dimension is time, among {listing(dimensions) or 'none'}. Name it "
            "with axis=."
        )
    dimension: Hashable = dimensions[0]
    return dimension


def _timed_of(
    member: _Member,
    owner: xr.Dataset | xr.DataArray,
    dimension: Hashable,
    prefix: tuple[Hashable, ...],
    first_column: int,
    options: Options,
) -> _Timed:
    others = [name for name in member.variable.dims if name != dimension]
    axes = [Axis(name, _labels(owner, name, member.variable.sizes[name])) for name in others]
    slices = slice_up(prefix, member.name, axes, options)
    columns = range(first_column, first_column + len(slices.labels))
    return _Timed(member, dimension, axes, prefix, slices, columns)


def _stated_kind(member: _Member, bounds: set[Any]) -> str | None:
    """Return what the CF conventions say that a variable is, if they say it is no signal."""
    if not member.variable.attrs.keys().isdisjoint(("flag_values", "flag_masks")):
        return LABEL
    return CLOCK if member.name in bounds else None


def _fill_values(variable: Any) -> list[Any]:
    """Return the numbers that stand for "missing" in data that was opened without decoding."""
    stated = (
        variable.attrs[key] for key in ("_FillValue", "missing_value") if key in variable.attrs
    )
    numbers = [own for value in stated for own in np.ravel(value) if isinstance(own, np.number)]
    return [variable.dtype.type(number) for number in numbers if np.isfinite(number)]


def _labels(owner: xr.Dataset | xr.DataArray, dimension: Hashable, size: int) -> Any:
    if dimension not in owner.coords:
        return range(size)
    variables = owner.variables if isinstance(owner, xr.Dataset) else owner.coords.variables
    coordinate = variables[dimension]
    if isinstance(coordinate, xr.IndexVariable):
        return coordinate.to_index()
    return pd.Index(coordinate.to_numpy())


def _rows_along(
    dimension: Hashable,
    count: int,
    variables: _Variables,
    attrs: Mapping[Any, Any],
    options: Options,
) -> Rows:
    """Find the clocks and trials among the `variables` that run along `dimension` alone."""
    fields = [
        _field(name, variable, name == dimension, options)
        for name, variable in variables.items()
        if variable.dims == (dimension,)
    ]
    # A key along another dimension has nothing to separate: its trials are channels already.
    keys = [] if options.by is None else as_labels(options.by, list(variables))
    keys = [key for key in keys if key in variables and dimension in variables[key].dims]
    return find_rows(count, fields, numeric_clocks(fields), attrs, options.time, keys or None)


def _field(name: Hashable, variable: xr.Variable, is_index: bool, options: Options) -> Field:
    units = variable.attrs.get("units")
    read = partial(stamps_of, variable)
    return Field(
        name, variable.dtype.kind, read, is_index, units, was_clock=said_to_be_clock(name, options)
    )


def _holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind != "O" or not variable.size:
        return variable.dtype.kind in "mM"
    return hasattr(variable[0].to_numpy().item(), "year")
