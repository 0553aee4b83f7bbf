"""One adapter for each library. It shows a container as a `Table`, and puts it back together."""

import sys
from functools import lru_cache
from importlib import import_module
from types import ModuleType
from typing import Any

from zerolag._columns.options import Options
from zerolag._columns.table import Table
from zerolag._containers import numpy

# Each library has an adapter of the same name here. One that is not imported yet has no instances.
_ADAPTERS = {
    "pandas": ("DataFrame", "Series"),
    "xarray": ("DataArray", "Dataset", "DataTree"),
    "polars": ("DataFrame", "Series", "LazyFrame"),
    "pyarrow": ("Table", "RecordBatch"),
}


def table_of(data: Any, options: Options) -> Table:
    """Show any container as a table, without copying its samples."""
    table: Table = _adapter(type(data)).table_of(data, options)  # type: ignore[arg-type]
    return table


@lru_cache(maxsize=64)
def _adapter(container: type) -> ModuleType:
    for name, types in _ADAPTERS.items():
        library = sys.modules.get(name)
        if issubclass(container, tuple(getattr(library, kind, ()) for kind in types)):
            return import_module(f"zerolag._containers.{name}")
    return numpy
