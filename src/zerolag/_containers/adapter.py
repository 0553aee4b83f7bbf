"""What the adapters share: reading `axis`, finding the rows, and the metadata of a result."""

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from zerolag._columns.choice import Choice, choose
from zerolag._columns.kinds import LEFT_ALONE
from zerolag._columns.options import Options, is_clock_given, said_to_be_clock
from zerolag._columns.table import Header
from zerolag._labels import listing
from zerolag._time.clocks import Rows
from zerolag._time.finding import Field, find_rows, numeric_clocks

_IMMUTABLE = (str, float, int)
_EVERY_COLUMN = Choice()


def axis_number(axis: Any, ndim: int, names: Sequence[Hashable] = ()) -> int:
    """The axis that is given by number, as "index" or "columns", or by one of `names`."""
    aliases = ["index", "columns"][:ndim]
    if axis is None:
        return 0
    if isinstance(axis, bool) or not isinstance(axis, Hashable | int) or isinstance(axis, float):
        raise TypeError(f"axis: got {axis!r}, expected an integer or the name of an axis.")
    if axis in names:
        return list(names).index(axis)
    if axis in aliases:
        return aliases.index(axis)
    if isinstance(axis, int | np.integer) and -ndim <= axis < ndim:
        return int(axis) % ndim
    valid = [*(name for name in names if name is not None), *aliases, *range(ndim)]
    raise ValueError(f"axis: got {axis!r}, expected one of {listing(valid)}.")


def rows_and_choice(
    data: Any,
    header: Header,
    count: int,
    row_labels: list[Field],
    field_at: Callable[[int], Field],
    options: Options,
) -> tuple[Rows, Choice]:
    """Find the clocks and trials of a table with time down its rows, and choose its columns.

    `row_labels` are the levels of its index, and `field_at` makes a field of a column.
    """
    any_column = options.by is not None or is_clock_given(options)
    positions = range(len(header.labels)) if any_column else header.telling
    attrs = getattr(data, "attrs", {})
    if not positions and options.columns is None and not header.dtypes.strip("fiu"):
        clocks = numeric_clocks(row_labels)  # There is nothing to choose among plain signals.
        return find_rows(count, row_labels, clocks, attrs, options.time, options.by), _EVERY_COLUMN
    columns = {
        position: field_at(position)._replace(
            was_clock=said_to_be_clock(header.labels[position], options)
        )
        for position in positions
    }
    fields = [*row_labels, *columns.values()]
    clocks = numeric_clocks(fields)
    rows = find_rows(count, fields, clocks, attrs, options.time, options.by)
    places = [i for i, field in columns.items() if any(field is clock for clock in clocks)]
    in_use = [clock.name for clock in rows.clocks]
    return rows, choose(data, header.labels, header.dtypes, options, places, in_use)


def attrs_for(attrs: Mapping[Any, Any], options: Options) -> dict[Any, Any]:
    """A copy of `attrs` for the result. The rate of an angle, say, is not an angle."""
    result = {
        key: own if isinstance(own, _IMMUTABLE) else copy.deepcopy(own)
        for key, own in attrs.items()
    }
    if (options.derivative or options.in_hertz) and isinstance(kinds := result.get("kinds"), dict):
        result["kinds"] = {name: kind for name, kind in kinds.items() if kind in LEFT_ALONE}
    if options.in_hertz:
        result.pop("source", None)
        result |= {"units": "Hz"} if "units" in result else {}
    return result
