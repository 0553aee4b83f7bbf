"""pint quantities, bare or within xarray."""

import sys
from typing import Any

from zerolag._columns.options import Options


def is_quantity(values: Any) -> bool:
    """Say whether `values` has pint units, without importing pint."""
    facets = sys.modules.get("pint.facets.plain")
    return facets is not None and isinstance(values, facets.PlainQuantity)


def magnitude(values: Any) -> Any:
    """Return the numbers of a quantity, or anything else as it is."""
    return values.magnitude if is_quantity(values) else values


def with_units_of(original: Any, values: Any, options: Options) -> Any:
    """Give `values` the units of `original`, if it has any, or those that follow from them."""
    if not is_quantity(original):
        return values
    quantity = type(original)
    if options.in_hertz:
        return quantity(values, "Hz")
    if not options.derivative:
        return quantity(values, original.units)
    one = quantity(1.0, original.units)
    step = one - one  # The difference of two temperatures has a unit of its own.
    return quantity(values, step.units / quantity(1.0, "s").units ** options.derivative)
