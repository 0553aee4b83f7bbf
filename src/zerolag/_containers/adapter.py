"""What the adapters share: reading `axis`, finding the rows, and the metadata of a result."""

import copy
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from zerolag._columns.choice import Choice, choose
from zerolag._columns.kinds import LEFT_ALONE
from zerolag._columns.options import Options, is_clock_given, said_to_be_clock
from zerolag._columns.table import Block, Entries, Header
from zerolag._labels import listing
from zerolag._notes import Note
from zerolag._time.clocks import Rows
from zerolag._time.finding import Field, find_rows, numeric_clocks

# netCDF readers would mask or shift every value of a result that has lost its level.
_OF_THE_LEVEL = ("valid_range", "valid_min", "valid_max", "actual_range", "add_offset")
_ENOUGH_CELLS = 200

_IMMUTABLE = (str, float, int)
_EVERY_COLUMN = Choice()


def axis_number(axis: Any, ndim: int, names: Sequence[Hashable] = ()) -> int:
    """Return the number of an axis given by number, as "index" or "columns", or by name."""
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
    """Copy `attrs` for the result, less what no longer holds: an angle's rate is no angle."""
    result = {
        key: own if isinstance(own, _IMMUTABLE) else copy.deepcopy(own)
        for key, own in attrs.items()
    }
    if (options.derivative or options.in_hertz) and isinstance(kinds := result.get("kinds"), dict):
        result["kinds"] = {name: kind for name, kind in kinds.items() if kind in LEFT_ALONE}
    if options.derivative or options.in_hertz or not options.keeps_level:
        result = {key: own for key, own in result.items() if key not in _OF_THE_LEVEL}
    if options.in_hertz:
        result.pop("source", None)
        result |= {"units": "Hz"} if "units" in result else {}
    return result


def numbers_as_text(columns: Iterable[tuple[Hashable, Any]]) -> list[Note]:
    """Note the labelled columns of text that hold measurements, with words for some gaps."""
    found = {}
    for label, column in columns:
        cells = np.asarray(column[:: len(column) // _ENOUGH_CELLS + 1], object)
        texts = [cell for cell in cells if isinstance(cell, str)]
        numbers = np.asarray(pd.to_numeric(texts, errors="coerce"), float)
        known = numbers[~np.isnan(numbers)]
        # Keys and codes are whole, and take few values or rise.
        is_measured = (known % 1).any() or (np.diff(known) < 0).sum() > len(known) / 5
        if len(known) >= len(texts) / 2 and len(set(known)) > 10 and is_measured:
            found[label] = column
    if not found:
        return []
    first = pd.Series(np.asarray(next(iter(found.values()))[:100_000], object)).dropna()
    word = next(iter(first[pd.to_numeric(first, errors="coerce").isna()]), None)
    template = (
        "Left as they are, because they are text: {names}. They hold numbers{cause}. <Convert them "
        "with pandas.to_numeric(errors='coerce')|Correct the file> to have them filtered."
    )
    cause = "" if word is None else f", and cells such as {word!r}"
    return [Note("text", template, names=listing(found), cause=cause)]


def each_channel(block: Block, index: Any) -> Entries:
    """List every channel of an array as an entry, under a pandas `index` in C order."""
    places = list(np.ndindex(block.values.shape[1:]))
    columns = block.per_channel(block.columns).ravel().tolist()
    return Entries(index, columns, [(0, place) for place in places])
