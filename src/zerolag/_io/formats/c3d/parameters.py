"""A file's parameters by name, such as "POINT:RATE", whatever type a writer gave them."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zerolag._io.formats.c3d.header import FLOAT, INTEGER, MAX_WORD
from zerolag._io.formats.c3d.records import CHARACTER, MAX_LENGTH, Chain, Record

_MAX_GROUPS = 127


class Parameters:
    """Reads and changes a chain of records. What is missing reads as empty, or as None."""

    def __init__(self, chain: Chain):
        self.chain = replace(chain, records=list(chain.records))

    def find(self, key: str) -> Record | None:
        """Return a parameter. If it is repeated, take the last one that holds anything."""
        found = [self.chain.records[place] for place in self._places(key)]
        filled = [record for record in found if all(record.shape)]
        return (filled or found)[-1] if found else None

    def was_lost(self, key: str) -> bool:
        """Say whether a parameter is missing because of damage, rather than left out."""
        if self.find(key):
            return False
        name = key.partition(":")[2].encode()
        groups = {record.group for record in self.chain.records if record.values is None}
        orphans = {record.name for record in self.chain.records if record.group not in groups}
        return name in self.chain.unread or name in orphans

    def numbers(self, key: str) -> NDArray[Any]:
        """Return a parameter's numbers, in their stored type."""
        parts = [record.values for record in self._parts(key)]
        numeric = [part for part in parts if part is not None and part.dtype != CHARACTER]
        return np.concatenate(numeric) if numeric else np.empty(0, FLOAT)

    def number(self, key: str) -> float | None:
        values = self.numbers(key)
        return float(values[0]) if len(values) and np.isfinite(values[0]) else None

    def count(self, key: str) -> int | None:
        """Read a number that cannot be negative, taking a 16-bit integer as unsigned."""
        values = self.numbers(key)[:1]
        if values.dtype == INTEGER:
            values = values.view("<u2")
        return round(values.item()) if len(values) and 0 <= values.item() < 2**32 else None

    def strings(self, key: str) -> list[bytes]:
        """Return a parameter's texts, without padding but still in the file's encoding."""
        strings = []
        for record in self._parts(key):
            if record.values is None or record.values.dtype != CHARACTER:
                continue
            width, *others = record.shape or (1,)
            if not width:
                strings += [b""] * (others[0] if others else 0)
                continue
            content = record.values.tobytes()
            cells = (content[at : at + width] for at in range(0, len(content), width))
            strings += [cell.lstrip(b"\0").partition(b"\0")[0].strip() for cell in cells]
        return strings

    def texts(self, key: str, count: int | None = None) -> list[str]:
        """Return a parameter's decoded texts, cut or padded to `count`."""
        texts = [_decoded(string) for string in self.strings(key)[:count]]
        return texts if count is None else texts + [""] * (count - len(texts))

    def text(self, key: str) -> str:
        return self.texts(key, 1)[0]

    def set_number(self, key: str, value: float) -> None:
        self._set_scalar(key, np.array([value], FLOAT))

    def set_count(self, key: str, value: int) -> None:
        """Store a count as an integer if 16 bits hold it, and otherwise as a float."""
        self._set_scalar(key, as_words([value]) if value <= MAX_WORD else np.array([value], FLOAT))

    def set_text(self, key: str, text: str) -> None:
        if text != self.text(key):
            string = _fitting(key, text.encode())
            self._remove_continuations(key)
            self.set(key, np.frombuffer(string, CHARACTER), (len(string),))

    def set_numbers(self, key: str, values: NDArray[Any]) -> None:
        for part_key, part in self._split(key, values):
            self.set(part_key, part, (len(part),))

    def set_strings(self, key: str, strings: Sequence[bytes]) -> None:
        width = max([1, *(len(_fitting(key, string)) for string in strings)])
        for part_key, part in self._split(key, strings):
            content = b"".join(string.ljust(width) for string in part)
            self.set(part_key, np.frombuffer(content, CHARACTER), (width, len(part)))

    def set_texts(self, key: str, texts: Sequence[str]) -> None:
        """Set a parameter's texts. New ones are stored as UTF-8; the rest keep their encoding."""
        stored = {_decoded(string): string for string in self.strings(key)}
        self.set_strings(key, [stored.get(text, text.encode()) for text in texts])

    def extend_strings(self, key: str, count: int) -> None:
        """See that a list has at least `count` entries."""
        strings = self.strings(key)
        if len(strings) < count or self._overflows(key):
            self.set_strings(key, strings[:count] + [b""] * (count - len(strings)))

    def extend_numbers(self, key: str, values: NDArray[Any]) -> None:
        """See that a list starts with `values`, in their type. Surplus entries may stay."""
        old = self.numbers(key)[: len(values)]
        if old.dtype != values.dtype or not np.array_equal(old, values) or self._overflows(key):
            self.set_numbers(key, values)

    def set(self, key: str, values: NDArray[Any], shape: tuple[int, ...] | None = None) -> None:
        """Give a parameter new values. It keeps its place and description, and by default shape."""
        group, _, name = key.partition(":")
        old = self.find(key) or Record(self._group_number(group), name.encode())
        new = replace(old, values=values, shape=old.shape if shape is None else shape)
        place = min(self._places(key), default=len(self.chain.records))
        self._remove(key)
        self.chain.records.insert(place, new)

    def _set_scalar(self, key: str, value: NDArray[Any]) -> None:
        old = self.numbers(key)
        if old.dtype != value.dtype or not np.array_equal(old[:1], value):
            self.set(key, value, ())

    def _places(self, key: str) -> list[int]:
        group, _, name = key.encode().partition(b":")
        numbers = self._group_numbers(group)
        return [
            place
            for place, record in enumerate(self.chain.records)
            if record.group in numbers and record.values is not None and _is_named(record, name)
        ]

    def _group_numbers(self, name: bytes) -> list[int]:
        groups = (record for record in self.chain.records if record.values is None)
        return [group.group for group in groups if _is_named(group, name)]

    def _group_number(self, name: str) -> int:
        """Return the number of a group, which is added if need be."""
        if numbers := [n for n in self._group_numbers(name.encode()) if n <= _MAX_GROUPS]:
            return numbers[0]
        taken = {record.group for record in self.chain.records}
        for number in range(1, _MAX_GROUPS + 1):
            if number not in taken:
                self.chain.records.append(Record(number, name.encode()))
                return number
        raise ValueError(f"the C3D file has {_MAX_GROUPS} groups, and so no room for {name}")

    def _parts(self, key: str) -> Iterator[Record]:
        for part_key in _continued(key):
            if not (record := self.find(part_key)):
                return
            yield record

    def _overflows(self, key: str) -> bool:
        return any(length > MAX_LENGTH for record in self._parts(key) for length in record.shape)

    def _split(self, key: str, values: Any) -> Iterator[tuple[str, Any]]:
        self._remove_continuations(key)
        starts = range(0, max(len(values), 1), MAX_LENGTH)
        for part_key, start in zip(_continued(key), starts, strict=False):
            yield part_key, values[start : start + MAX_LENGTH]

    def _remove_continuations(self, key: str) -> None:
        for part_key in itertools.takewhile(self.find, itertools.islice(_continued(key), 1, None)):
            self._remove(part_key)

    def _remove(self, key: str) -> None:
        for place in reversed(self._places(key)):
            del self.chain.records[place]


def as_words(values: ArrayLike) -> NDArray[Any]:
    """Return whole numbers in 16 bits, whether they are signed or unsigned."""
    return np.asarray(values).astype(np.int64).astype(INTEGER)


def _continued(key: str) -> Iterator[str]:
    """Yield NAME, NAME2, NAME3 and so on, which hold a list of more than 255 entries."""
    yield key
    yield from (f"{key}{part}" for part in itertools.count(2))


def _is_named(record: Record, name: bytes) -> bool:
    return record.name.rstrip(b"\0 ").upper() == name


def _decoded(string: bytes) -> str:
    try:
        return string.decode().strip()
    except UnicodeDecodeError:
        return string.decode("cp1252", errors="replace").strip()


def _fitting(key: str, string: bytes) -> bytes:
    if len(string) > MAX_LENGTH or b"\0" in string:
        raise ValueError(
            f"a text in a C3D file's {key} has up to {MAX_LENGTH} bytes and no NUL, and "
            f"{_decoded(string)[:40]!r} has {len(string)} bytes; shorten or change it"
        )
    return string
