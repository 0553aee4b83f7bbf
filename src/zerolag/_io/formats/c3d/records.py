"""The parameter section as it is stored: a chain of records, each a group or a parameter."""

import math
import struct
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._io.formats.c3d.header import (
    BLOCK,
    FLOAT,
    INTEGER,
    MAX_WORD,
    FileHeader,
    Processor,
    blocks_for,
    offset_of,
)

MAX_LENGTH = 255  # One byte holds each dimension, and the section's number of blocks.
CHARACTER = np.dtype("S1")
_TYPES: dict[int, np.dtype[Any]] = {-1: CHARACTER, 1: np.dtype("u1"), 2: INTEGER, 4: FLOAT}
_CODES = {dtype: code for code, dtype in _TYPES.items()}
_MAX_DIMENSIONS = 7


@dataclass(frozen=True)
class Record:
    """A group, or with `values` one of its parameters."""

    group: int
    name: bytes
    values: NDArray[Any] | None = None  # Flat; the first dimension changes fastest.
    shape: tuple[int, ...] = ()
    description: bytes = b""
    locked: bool = False
    misfit: bool = False  # Its shape and description do not account for the room that it took.


@dataclass
class Chain:
    """The records that could be read, and the bytes that could not."""

    records: list[Record] = field(default_factory=list)
    unread: bytearray = field(default_factory=bytearray)
    broken_at: int | None = None  # The first byte of a record that makes no sense.
    blocks: int = 0


def decode_records(content: bytes, header: FileHeader, processor: Processor) -> Chain:
    start = offset_of(header.parameter_block)
    # Files get both the section's length and the data's start wrong, so allow the later.
    end = max(start + content[start + 2] * BLOCK, offset_of(header.data_block))
    end = min(end, len(content)) if end > start else len(content)
    chain = Chain()
    at = start + 4
    while at + 2 <= end and content[at] and content[at + 1]:
        following = _add_record(chain, content, at, end, processor)
        if following is None:
            break
        at = following
    chain.unread += content[at:end]
    chain.blocks = blocks_for(at - start)
    return chain


def _add_record(
    chain: Chain, content: bytes, at: int, end: int, processor: Processor
) -> int | None:
    """Add the record at byte `at` to the chain, and say where the next one starts."""
    letters, group = struct.unpack_from("bb", content, at)
    link = at + 2 + abs(letters)
    if link + 2 > end:
        return None
    following = link + processor.decode(content, "u2", 1, link).item()
    linked = link + 2 <= following <= end  # The last record links to nothing, or to anywhere.
    body = content[link + 2 : following if linked else min(end, link + MAX_WORD)]
    name = content[at + 2 : link]
    parsed = _parameter(body, linked, processor) if group > 0 else _group(name, body)
    if not parsed:
        chain.broken_at = chain.broken_at or at
        chain.unread += content[at:following] if linked else b""
        return following if linked else None
    values, shape, rest = parsed
    length = rest[0] if rest else 0
    surplus = rest[1 + length :]
    record = Record(
        group=abs(group),
        name=name,
        values=values,
        shape=shape,
        description=rest[1 : 1 + length],
        locked=letters < 0,
        misfit=linked and (length > len(rest[1:]) or bool(surplus.strip(b"\0 "))),
    )
    chain.records.append(record)
    chain.unread += surplus
    return following if linked else end


def _group(name: bytes, body: bytes) -> tuple[None, tuple[int, ...], bytes] | None:
    """Accept a group only if its name is printable, since any other bytes could pass for one."""
    return (None, (), body) if min(name.rstrip(b"\0"), default=0) >= ord(" ") else None


def _parameter(
    body: bytes, linked: bool, processor: Processor
) -> tuple[NDArray[Any], tuple[int, ...], bytes] | None:
    """Return a parameter's values, its shape and the bytes after them, or None if malformed."""
    if len(body) < 2:
        return None
    code, dimensions = struct.unpack_from("bB", body)
    start = 2 + dimensions
    if code not in _TYPES or dimensions > _MAX_DIMENSIONS or start > len(body):
        return None
    shape = tuple(body[2:start])
    if linked:
        shape = _true_shape(shape, abs(code), body[start:])
    count = math.prod(shape)
    stop = start + count * abs(code)
    if stop > len(body):
        return None
    return processor.decode(body, _TYPES[code], count, start), shape, body[stop:]


def _true_shape(shape: tuple[int, ...], item_size: int, room: bytes) -> tuple[int, ...]:
    """Return the shape that fills the record.

    ezc3d stores a length above 255 without its high byte.
    """

    def fills(shape: tuple[int, ...]) -> bool:
        size = math.prod(shape) * item_size
        return size < len(room) and size + 1 + room[size] == len(room)

    if len(room) <= MAX_LENGTH or fills(shape):
        return shape
    for axis in reversed(range(len(shape))):
        for length in range(shape[axis] + 256, len(room), 256):
            if fills(longer := (*shape[:axis], length, *shape[axis + 1 :])):
                return longer
    return shape


def encode_records(chain: Chain) -> bytes:
    """Encode the parameter section for an Intel processor, in whole blocks."""
    records = b"".join(map(_encode_record, chain.records))
    blocks = blocks_for(4 + len(records) + 2)  # An empty record ends the chain.
    if blocks > max(MAX_LENGTH, chain.blocks + 1):
        raise ValueError(
            f"a C3D file has room for {MAX_LENGTH * BLOCK:,} bytes of names and parameters, "
            f"got {len(records):,}; shorten the names, or write fewer columns"
        )
    opening = bytes([1, ord("P"), min(blocks, MAX_LENGTH), Processor.INTEL.value])
    return (opening + records).ljust(blocks * BLOCK, b"\0")


def _encode_record(record: Record) -> bytes:
    body = b""
    if record.values is not None:
        body += struct.pack("bB", _CODES[record.values.dtype], len(record.shape))
        body += bytes(length % 256 for length in record.shape) + record.values.tobytes()
    description = record.description[: max(MAX_WORD - 3 - len(body), 0)]
    body += bytes([len(description)]) + description
    letters = -len(record.name) if record.locked else len(record.name)
    group = -record.group if record.values is None else record.group
    link = struct.pack("<H", min(2 + len(body), MAX_WORD))
    return struct.pack("bb", letters, group) + record.name + link + body
