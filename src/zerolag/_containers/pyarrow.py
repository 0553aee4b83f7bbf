"""Arrow tables and record batches, by way of pandas."""

from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa

from zerolag._columns.options import Options
from zerolag._columns.table import Table
from zerolag._containers import pandas


def table_of(data: Any, options: Options) -> Table:
    """A column that pandas wrote for its index is taken as that index."""
    frame = data.to_pandas(types_mapper=_nullable_numbers)
    table = pandas.table_of(frame, options)
    table.convert = partial(_as_arrow, data, frame)
    return table


def _as_arrow(data: Any, frame: Any, result: Any) -> Any:
    """Put the columns of `result` that differ from those of `frame` into the Arrow table."""
    indexes = (data.schema.pandas_metadata or {}).get("index_columns", [])
    places = [place for place, name in enumerate(data.column_names) if name not in indexes]
    for position, place in enumerate(places):
        if not result.iloc[:, position].equals(frame.iloc[:, position]):
            new = pa.array(result.iloc[:, position])
            data = data.set_column(place, data.schema.field(place).with_type(new.type), new)
    return data


def _nullable_numbers(dtype: Any) -> Any:
    is_number = pa.types.is_floating(dtype) or pa.types.is_integer(dtype)
    return pd.ArrowDtype(dtype) if is_number else None
