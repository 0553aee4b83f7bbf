"""What markers, analog channels and rotations have in common: named items, sampled in frames."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._io.formats.c3d.file import C3dFile
from zerolag._io.frames import labelled, origins, time_index
from zerolag._labels import flat
from zerolag._notes import warn

Values = NDArray[np.float64]  # The axes: row, item, part.
Places = list[int | None]  # Where each item stood in the file; None if it is new.

_HUGE = 1e30


class DataSection(ABC):
    """One table of a file. An item is a marker, a channel or a segment."""

    title: ClassVar[str]  # As `table=` names it.
    group: ClassVar[str]
    parts: ClassVar[tuple[str, ...]]  # An item's columns.
    blank: ClassVar[tuple[float, ...]]  # An item's words before it has values.
    needs: ClassVar[tuple[str, ...]]  # The parameters that give the words their meaning.

    def __init__(self, file: C3dFile):
        self.file = file
        self.parameters = file.parameters

    @abstractmethod
    def values(self) -> Values:
        """Return the physical values, with NaN for gaps."""

    @abstractmethod
    def units(self) -> list[str]:
        """Return each column's unit, or "" where the file gives none."""

    @abstractmethod
    def arranged(self, table: pd.DataFrame) -> tuple[list[str], pd.DataFrame]:
        """Return the names of a table's items, and the table with each item's columns together."""

    @abstractmethod
    def store(self, values: Values) -> None:
        """Change the words of the values that differ, and no others."""

    def state_units(self, table: pd.DataFrame) -> None:  # noqa: B027
        """Record the units of an arranged table, other than the file's unit of length."""

    def kinds(self, values: Values) -> NDArray[np.str_]:
        """Return each column's kind, or "" where the format says none."""
        return np.full(values.shape[1:], "")

    def warnings(self) -> list[str]:
        """Return what may be wrong with the table, as phrases that follow "The C3D file"."""
        records = {key: self.parameters.find(key) for key in self.needs}
        return self.file.warnings.get(self.group, []) + [
            f"has a {key} whose size does not match its shape, so it may be damaged"
            for key, record in records.items()
            if record and record.misfit
        ]

    @property
    def words(self) -> NDArray[Any]:
        """The stored numbers, with axes for the row, the item and the word."""
        words = self.file.words[self.group]
        return words.reshape(len(words) * self.samples, *words.shape[2:])

    @words.setter
    def words(self, words: NDArray[Any]) -> None:
        self.file.words[self.group] = words.reshape(-1, self.samples, *words.shape[1:])

    @property
    def samples(self) -> int:
        """The number of rows in a frame."""
        return int(self.file.words[self.group].shape[1])

    @property
    def count(self) -> int:
        return int(self.file.words[self.group].shape[2])

    def names(self) -> list[str]:
        names = self.parameters.texts(f"{self.group}:LABELS", self.count)
        return [name or f"{self.group.lower()} {i + 1}" for i, name in enumerate(names)]

    def shown(self) -> list[int]:
        """Return the places of the items that the table holds."""
        return list(range(self.count))

    def times(self) -> NDArray[np.float64]:
        """Return each row's time in seconds. Frame 1 is at time 0."""
        rows = np.arange(self.file.frames * self.samples)
        return (self.file.frames_before * self.samples + rows) / self.file.rates[self.group]

    def table(self) -> pd.DataFrame:
        self.check()
        for warning in self.warnings():
            warn(f"The C3D file {warning}.")
        values = self.values()
        shown, width = self.shown(), len(self.parts)
        names, all_units = self.names(), self.units()
        labels = [(names[i], part) if part else names[i] for i in shown for part in self.parts]
        units = [all_units[i * width + part] for i in shown for part in range(width)]
        if len(shown) < self.count:
            values = values[:, shown]
        self._warn_of_huge(values)
        columns = pd.DataFrame(values.reshape(len(values), -1), copy=False)
        rate = self.file.rates[self.group]
        table = labelled(columns, time_index(self.times()), labels, units, rate)
        table.attrs["time_unit"] = "s"
        kinds = _by_name(labels, self.kinds(values).ravel().tolist())
        if kinds:
            table.attrs["kinds"] = kinds
        return table

    def _warn_of_huge(self, values: Values) -> None:
        """Warn of values too large for a measurement, as floats read from the wrong bytes are."""
        huge = (abs(values) > _HUGE) & np.isfinite(values)
        if huge.any():
            time = self.times()[huge.any(axis=(1, 2)).argmax()]
            warn(
                f"The C3D file has values as large as {abs(values[huge]).max():.0e} from "
                f"{time:g} s on, so it may have lost a byte there; copy or export it again."
            )

    def check(self) -> None:
        """Refuse a file whose needed parameters were lost to damage, rather than use defaults."""
        for key in self.needs:
            if self.parameters.was_lost(key):
                raise ValueError(f"the C3D file is damaged: its {key} cannot be read")

    def places(self, names: list[str]) -> Places:
        """Return each name's place in the file. A new name in a lost one's place renames it."""
        shown, old_names = self.shown(), self.names()
        places = origins(names, [old_names[place] for place in shown])
        if len(names) == len(shown) and all(place in (None, i) for i, place in enumerate(places)):
            return list(shown)
        return [None if place is None else shown[place] for place in places]

    def rearrange(self, names: list[str], places: Places) -> None:
        """Name the items anew, and move along their words and all that is listed by item."""
        if names != self.names():
            self.parameters.set_texts(f"{self.group}:LABELS", names)
        if places != list(range(self.count)):
            self.move_strings("DESCRIPTIONS", places)
            self.words = gathered(self.words, places, self.blank, axis=1)

    def move_strings(self, name: str, places: Places) -> None:
        key = f"{self.group}:{name}"
        strings: dict[int | None, bytes] = dict(enumerate(self.parameters.strings(key)))
        if strings or not self.count:
            self.parameters.set_strings(key, [strings.get(place, b"") for place in places])

    def complete(self) -> None:
        """Give each item the entries that other readers take for granted."""
        self.check()
        self.parameters.extend_strings(f"{self.group}:LABELS", self.count)


def gathered(array: NDArray[Any], places: Any, blank: Any, axis: int = 0) -> NDArray[Any]:
    """Take the entries at `places` on an axis, with `blank` for None, -1 and those past the end."""
    shape = (*array.shape[:axis], 1, *array.shape[axis + 1 :])
    extended = np.concatenate([array, np.full(shape, blank, array.dtype)], axis)
    if isinstance(places, list):
        places = [-1 if place is None else place for place in places]
    return np.asarray(extended.take(np.minimum(places, array.shape[axis]), axis))


def differing(new: Values, old: Values) -> NDArray[np.bool_]:
    """Say for each row and item whether any part has changed."""
    same = (new == old) | (np.isnan(new) & np.isnan(old))
    return np.asarray(~same.all(axis=2))


def _by_name(labels: Sequence[Hashable], kinds: list[str]) -> dict[str, str]:
    """Return the kinds by name. Columns that share a name have a kind only if they agree."""
    found: dict[str, str] = {}
    for name, kind in zip(map(flat, labels), kinds, strict=True):
        found[name] = kind if found.get(name, kind) == kind else ""
    return {name: kind for name, kind in found.items() if kind}
