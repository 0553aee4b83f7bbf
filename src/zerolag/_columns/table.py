"""A container as every adapter shows it: named columns, arrays of samples, and the way back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from zerolag._arrays import Floats
from zerolag._columns.axes import Slicing
from zerolag._columns.choice import Choice
from zerolag._columns.evidence import Test
from zerolag._columns.siblings import Siblings, find_siblings
from zerolag._labels import flat
from zerolag._notes import Note
from zerolag._time.clocks import Rows
from zerolag._time.finding import has_telling_name
from zerolag._time.retiming import Retiming


@dataclass(frozen=True, eq=False)
class Header:
    """The labels and types of a table's columns, and all that follows from those alone.

    Make one with `header_of`, so that tables with equal labels share it.
    """

    labels: tuple[Hashable, ...]
    dtypes: str
    """A letter for each column, as NumPy's ``dtype.kind``."""
    names: tuple[Hashable, ...] | None = None
    """What to recognise the columns by, where the names of axes say more than the labels."""
    families: tuple[Hashable, ...] | None = None
    """Columns can be siblings only if these are equal. By default any can."""

    @cached_property
    def siblings(self) -> Siblings:
        """What the names propose."""
        return find_siblings(self.names or self.labels, self.families)

    @cached_property
    def telling(self) -> list[int]:
        """The positions of the columns whose names may be those of clocks or trial keys."""
        return [i for i, label in enumerate(self.labels) if has_telling_name(label)]

    def family(self, position: int) -> Hashable:
        """Return what a column must have in common with its siblings."""
        return self.families[position] if self.families else None


header_of = lru_cache(maxsize=64)(Header)


class Block(NamedTuple):
    """The samples of some columns that share a dtype and a time axis."""

    values: Any
    """A NumPy or dask array with time on axis 0, and NaN where a sample is missing."""
    rows: Rows
    label: Callable[[tuple[int, ...]], Hashable]
    """Gives the label of the channel at an index into the other axes."""
    columns: Sequence[int]
    """The positions in the table of the columns that `slicing` gives."""
    slicing: Slicing = Slicing()

    def per_channel(self, items: Any) -> Any:
        """Turn one item for each column into one for each channel."""
        return self.slicing.spread(np.asarray(items), self.values.shape[1:])


class Entries(NamedTuple):
    """The entries of `kinds_` as the rows of a table."""

    index: Any
    columns: list[int | None]
    """A column that each stands for, or None for a variable that does not run along time."""
    channels: list[tuple[int, Any] | None]
    """The block that holds each, if any does, and the index of its channels there."""


class Table(ABC):
    """A column is one of a DataFrame's, or an array's slice at one label of each named axis."""

    header: Header
    choice = Choice()
    attrs: Mapping[Any, Any] = MappingProxyType({})
    units: tuple[str | None, ...] | None = None
    """Each column's unit, where it has metadata of its own."""
    stated: tuple[str | None, ...] | None = None
    """Each column's kind, where standard metadata of its own gives it."""
    count = 0
    """The number of rows, if the width is fixed."""

    n_features: int
    features: Sequence[Hashable] | None = None
    """The labels of the columns or variables, as scikit-learn counts them."""
    fixed_width = False
    """Whether time runs down the rows of a table whose columns scikit-learn holds fixed."""
    is_bare = False
    """Whether nothing but `axis` says where time runs."""

    convert: Callable[..., Any] | None = None
    """For an adapter that works through another's table: turns its result into the user's type.

    After `retimed` it is also given the `retiming`.
    """

    @abstractmethod
    def read(self, position: int) -> Any:
        """Return the (time, ...) samples of a numeric column. They may be lazy."""

    @abstractmethod
    def blocks(self, positions: Sequence[int]) -> list[Block]:
        """Return arrays that hold these columns, without copying where that can be avoided."""

    @abstractmethod
    def rebuild(self, blocks: list[Block], results: list[Any]) -> Any:
        """Return the container again, with new values for each block."""

    @abstractmethod
    def retimed(
        self,
        blocks: list[Block],
        results: list[Any],
        retimings: Mapping[Rows, Retiming],
        kinds: Sequence[str],
    ) -> Any:
        """Return the container with new rows, for which each block has new values.

        Clocks are rewritten, and the other columns take the nearest row.
        """

    @abstractmethod
    def per_channel(self, blocks: list[Block], numbers: list[Floats]) -> Any:
        """Label one number for each channel of each block, in the container's own way."""

    @abstractmethod
    def kinds(self, kinds: Sequence[str]) -> Any:
        """Label the kind of each column, in the container's own way."""

    def entries(self, blocks: list[Block], kinds: Sequence[str]) -> Entries:
        """List the entries that `kinds` gives. By default there is one for each column."""
        held = {
            i: (number, place)
            for number, own in enumerate(blocks)
            for place, i in enumerate(own.columns)
        }
        positions = range(len(kinds))
        return Entries(self.kinds(kinds).index, list(positions), [held.get(i) for i in positions])

    def missing_in(self, entry: int) -> Any:
        """Count the missing values of an entry that is in no block."""
        raise NotImplementedError

    def take(self, positions: Sequence[int], rows: Any = slice(None)) -> Any:
        """Return some rows of columns of one family, as (time, column, ...)."""
        return np.stack([self.read(position)[rows] for position in positions], axis=1)

    def passes(self, test: Test, positions: Sequence[int], groups: int = 1) -> Any:
        """Test this many equal groups of columns. The truth values are lazy if the columns are."""
        rows = test.rows(len(self.read(positions[0])))
        return test.passed(self.take(positions, rows), groups)

    def untouched(self, blocks: list[Block]) -> list[Hashable]:
        """Return the features that are in none of the blocks."""
        held = {position for block in blocks for position in block.columns}
        return [label for position, label in enumerate(self.header.labels) if position not in held]

    def notes(self, blocks: list[Block]) -> list[Note]:
        """Return the warnings about how the container was taken."""
        return []

    def unit(self, position: int) -> str:
        """Return the stated unit of a column, or ""."""
        own = self.units[position] if self.units else None
        return unit_in(self.attrs, self.header.labels[position]) if own is None else own


def unit_in(attrs: Mapping[Any, Any], label: Hashable) -> str:
    """What ``attrs["units"]`` says of a column, by its label or else by its marker's; or ""."""
    units = attrs.get("units")
    if isinstance(units, Mapping):
        marker = label[0] if isinstance(label, tuple) else label
        units = units.get(label) or units.get(flat(label)) or units.get(marker)
    return units if isinstance(units, str) else ""
