"""Arrow tables and record batches, by way of pandas."""

from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa

from zerolag._columns.options import Options
from zerolag._columns.table import Table
from zerolag._containers import pandas
from zerolag._time.retiming import Retiming


def table_of(data: Any, options: Options) -> Table:
    """A column that pandas wrote for its index is taken as that index."""
    frame = data.to_pandas(types_mapper=_nullable_numbers)
    table = pandas.table_of(frame, options)
    table.convert = partial(_as_arrow, data, frame)
    return table


def _as_arrow(data: Any, frame: Any, result: Any, retiming: Retiming | None = None) -> Any:
    """Put the columns of `result` that differ from those of `frame` into the Arrow table."""
    if retiming:
        return _with_new_rows(data, result)
    indexes = (data.schema.pandas_metadata or {}).get("index_columns", [])
    places = [place for place, name in enumerate(data.column_names) if name not in indexes]
    for position, place in enumerate(places):
        if not result.iloc[:, position].equals(frame.iloc[:, position]):
            new = pa.array(result.iloc[:, position])
            data = data.set_column(place, data.schema.field(place).with_type(new.type), new)
    return data


def _with_new_rows(data: Any, result: Any) -> Any:
    """Convert a whole frame, and give back the types and the metadata that pandas changed."""
    has_index = not isinstance(result.index, pd.RangeIndex)
    new = type(data).from_pandas(result, preserve_index=has_index)
    for place, field in enumerate(new.schema):
        if field.name in data.column_names and not pa.types.is_primitive(field.type):
            old = data.schema.field(field.name)
            new = new.set_column(place, old, new.column(place).cast(old.type))
    metadata = dict(data.schema.metadata or {})
    if b"pandas" in metadata:
        metadata[b"pandas"] = new.schema.metadata[b"pandas"]
    return new.replace_schema_metadata(metadata or None)


def _nullable_numbers(dtype: Any) -> Any:
    is_number = pa.types.is_floating(dtype) or pa.types.is_integer(dtype)
    return pd.ArrowDtype(dtype) if is_number else None
