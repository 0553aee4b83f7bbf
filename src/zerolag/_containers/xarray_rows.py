"""An xarray Dataset with new rows along one dimension."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from zerolag._containers import pint
from zerolag._time.clocks import Role
from zerolag._time.names import role_of
from zerolag._time.retiming import Retiming


def retimed_node(
    node: xr.Dataset,
    dimension: Hashable,
    retiming: Retiming,
    new: Mapping[Hashable, xr.Variable],
    clocks: set[Hashable],
) -> xr.Dataset:
    """Put in the `new` variables, rewrite the clocks, and give all else its nearest row.

    `clocks` names the data variables of that kind. The bounds of the old time steps are dropped.
    """
    index = node.indexes.get(dimension)
    levels: Any = list(index.names) if isinstance(index, pd.MultiIndex) else []
    node = node.reset_index(dimension) if levels else node
    along = {name: own for name, own in node.variables.items() if dimension in own.dims}
    bounds = {str(own.attrs.get("bounds")) for own in along.values() if own.ndim == 1}
    variables = {}
    for name, old in along.items():
        if name in new:
            variables[name] = new[name].copy(deep=False)
        elif name not in bounds:
            is_named = name in node.coords and role_of(name) is not Role.SIGNAL
            is_clock = is_named or name in clocks or retiming.is_clock(name)
            variables[name] = _at_new_rows(name, old, dimension, is_clock, retiming)
    for variable in variables.values():
        variable.attrs = retiming.restated(variable.attrs)
    coords = {name: own for name, own in variables.items() if name in node.coords}
    if retiming.lacks_clock:
        name = retiming.new_name or dimension
        coords[dimension if dimension not in coords else name] = xr.Variable(
            dimension, retiming.stamps
        )
    data = {
        name: variables.get(name, own)
        for name, own in node.data_vars.variables.items()
        if name in variables or name not in along
    }
    others = node.coords.to_dataset().drop_dims([dimension], errors="ignore").coords
    result = xr.Dataset(data, others, retiming.restated(node.attrs)).assign_coords(coords)
    result.encoding = dict(node.encoding)
    result = result.set_index({dimension: levels}) if levels else result
    names = {name: retiming.renamed(name) for name in variables if retiming.renamed(name) != name}
    if retiming.lacks_clock and retiming.new_name and dimension not in variables:
        names[dimension] = retiming.new_name
    return result.rename(names)


def _at_new_rows(
    name: Hashable, old: xr.Variable, dimension: Hashable, is_clock: bool, retiming: Retiming
) -> xr.Variable:
    stamps = retiming.restamped(name, stamps_of(old)) if is_clock and old.ndim == 1 else None
    if stamps is None:
        nearest: xr.Variable = old.to_base_variable().isel({dimension: retiming.nearest})
        nearest.encoding = {}
        if not (is_clock or retiming.is_key(name)) and retiming.outside.any():
            nearest = nearest.where(xr.Variable(dimension, ~retiming.outside))  # type: ignore[no-untyped-call]
    else:
        nearest = xr.Variable(dimension, stamps, old.attrs)
        nearest.encoding = {key: own for key, own in old.encoding.items() if key == "calendar"}
    stale = {"bounds", "actual_range"} if is_clock else set()
    if retiming.renamed(name) != name:
        stale |= {"units", "standard_name", "long_name", "axis", "calendar"}
    nearest.attrs = {key: own for key, own in old.attrs.items() if key not in stale}
    return nearest


def stamps_of(variable: xr.Variable) -> Any:
    """Return the values of a variable that may be a clock, in the type that shows most of them."""
    if pint.is_quantity(variable.data) or variable.ndim != 1:
        return variable.data
    if isinstance(variable, xr.IndexVariable) and (
        variable.dtype.kind == "O" or not isinstance(variable.dtype, np.dtype)
    ):
        return variable.to_index()  # Periods, cftime's dates, and datetimes with a zone.
    return variable.to_numpy()
