"""The columns of any container, as an adapter shows them to be recognised."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from zerolag._labels import flat


class Table(NamedTuple):
    """A column is one of a DataFrame's, or an array's slice at one label of each named axis."""

    labels: tuple[Hashable, ...]
    dtypes: Sequence[str]
    """As NumPy's ``dtype.kind``."""
    read: Callable[[int], Any]
    """The (time, ...) samples of the numeric column at a position. They may be lazy."""
    attrs: Mapping[Any, Any]
    names: tuple[Hashable, ...] | None = None
    """What to recognise the columns by, where the names of axes say more than the labels."""
    families: tuple[Hashable, ...] | None = None
    """Columns can be siblings only if these are equal. By default any can."""
    units: Sequence[object] | None = None
    """Each column's unit, where it has metadata of its own."""

    def family(self, position: int) -> Hashable:
        """What a column must have in common with its siblings."""
        return self.families[position] if self.families else None

    def unit(self, position: int) -> str:
        """The stated unit of a column, or ""."""
        own = self.units[position] if self.units else None
        return own if isinstance(own, str) else unit_in(self.attrs, self.labels[position])


def unit_in(attrs: Mapping[Any, Any], label: Hashable) -> str:
    """What ``attrs["units"]`` says of a column, by its label or else by its marker's; or ""."""
    units = attrs.get("units")
    if isinstance(units, Mapping):
        marker = label[0] if isinstance(label, tuple) else label
        units = units.get(label) or units.get(flat(label)) or units.get(marker)
    return units if isinstance(units, str) else ""
