"""The first block of a C3D file, and the three ways in which a file stores its numbers.

The block has a summary of the parameters, and up to 18 events.
"""

from dataclasses import asdict, dataclass
from enum import Enum
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

BLOCK = 512  # Sections start at whole blocks, which are numbered from 1.
MAX_WORD = 65_535
INTEGER = np.dtype("<i2")
FLOAT = np.dtype("<f4")


_KEY = 12345  # Marks an optional part as present.
_FIELDS = np.dtype(
    [
        ("parameter_block", "u1"),
        ("signature", "S1"),
        ("points", "<u2"),
        ("analog_values", "<u2"),
        ("first_frame", "<u2"),
        ("last_frame", "<u2"),
        ("longest_filled_gap", "<u2"),
        ("scale", "<f4"),
        ("data_block", "<u2"),
        ("analog_samples", "<u2"),
        ("rate", "<f4"),
        ("reserved", "<u2", 135),
        ("range_key", "<u2"),
        ("range_block", "<u2"),
        ("long_event_labels_key", "<u2"),
        ("events", "<u2", 2),
        ("event_times", "<f4", 18),
        ("event_flags_and_labels", "u1", 136),
    ]
)


class Processor(Enum):
    """The machine that wrote a file, by its code in the parameter section."""

    INTEL = 84
    DEC = 85
    MIPS = 86

    @classmethod
    def of(cls, content: bytes) -> "Processor":
        at = offset_of(content[0]) + 3
        if at >= len(content):
            raise ValueError("the C3D file is cut off: it ends before its parameters")
        code = content[at]
        if code not in (1, 2, 3, 84, 85, 86):  # Some writers forget to add 83.
            raise ValueError(
                f"the C3D file is damaged: got processor type {code} at byte {at}, "
                "expected 84 (Intel), 85 (DEC) or 86 (MIPS)"
            )
        return cls(code % 83 + 83)

    def decode(self, content: bytes, dtype: DTypeLike, count: int, at: int) -> NDArray[Any]:
        """Return `count` numbers from byte `at`, as an Intel processor stores them."""
        intel = np.dtype(dtype).newbyteorder("<")
        if self is Processor.MIPS:
            return np.frombuffer(content, intel.newbyteorder(">"), count, at).astype(intel)
        if self is Processor.DEC and intel == FLOAT:
            # The two halves change places, and the exponent is two higher.
            bits = np.frombuffer(content, "<u4", count, at)
            return np.asarray((bits << 16 | bits >> 16).view(np.float32) / 4, FLOAT)
        return np.frombuffer(content, intel, count, at)


def offset_of(block: int) -> int:
    """Return the byte at which a block starts."""
    return (block - 1) * BLOCK


def blocks_for(size: int) -> int:
    """Return how many blocks it takes to hold `size` bytes."""
    return -(-size // BLOCK)


def as_floats(values: NDArray[Any]) -> NDArray[Any]:
    """Return `values` as 32-bit floats, and refuse any that is too large."""
    floats = values.astype(FLOAT)
    if (too_large := np.isinf(floats) & np.isfinite(values)).any():
        raise ValueError(
            f"a C3D file holds 32-bit floats, and {values[too_large][0]:g} is too large for one; "
            "change the unit, or write a CSV"
        )
    return floats


@dataclass(frozen=True)
class FileHeader:
    """What the header says about the data."""

    parameter_block: int
    data_block: int
    points: int
    analog_values: int  # In a frame, of all channels together.
    analog_samples: int  # In a frame, of one channel.
    first_frame: int
    last_frame: int
    scale: float
    rate: float

    @classmethod
    def decode(cls, block: bytes) -> Self:
        fields = np.frombuffer(block, _FIELDS)[0]
        return cls(**{name: fields[name].item() for name in cls.__annotations__})

    def encode(self, old_block: bytes) -> bytes:
        """Return the bytes of this header, with the events and reserved words of an earlier one."""
        fields = np.frombuffer(old_block, _FIELDS).copy()
        for name, value in asdict(self).items():
            fields[name] = value
        fields["signature"] = b"P"
        if fields["range_key"] == _KEY:  # It would point to a section that is not written.
            fields["range_key"] = fields["range_block"] = 0
        if not fields["events"].any():
            fields["long_event_labels_key"] = _KEY
        return fields.tobytes()


def count_events(block: bytes) -> int:
    """Return how many events a header's block holds."""
    return int(np.frombuffer(block, _FIELDS)["events"][0, 0])


def with_events_moved(block: bytes, seconds: float) -> bytes:
    fields = np.frombuffer(block, _FIELDS).copy()
    fields["event_times"][0, : count_events(block)] += seconds
    return fields.tobytes()


def first_block(content: bytes, processor: Processor) -> bytes:
    """Return the header's block, as an Intel processor would have written it."""
    if len(content) < BLOCK or content[0] < 2:
        raise ValueError("the C3D file is damaged or cut off: it has no whole header")
    block = b""
    for name in _FIELDS.names or ():
        field = _FIELDS[name]
        count = field.itemsize // field.base.itemsize
        block += processor.decode(content, field.base, count, len(block)).tobytes()
    return block
