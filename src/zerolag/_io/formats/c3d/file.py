"""A C3D file taken apart into its header, parameters, data words and analog calibration."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from zerolag._io.formats.c3d.header import (
    BLOCK,
    FLOAT,
    INTEGER,
    MAX_WORD,
    FileHeader,
    Processor,
    count_events,
    first_block,
    with_events_moved,
)
from zerolag._io.formats.c3d.layout import (
    POINT_WORDS,
    ROTATION_WORDS,
    DataLayout,
    check_alignment,
    find_layout,
    frames_before,
)
from zerolag._io.formats.c3d.parameters import Parameters, as_words
from zerolag._io.formats.c3d.rates import settle_rates
from zerolag._io.formats.c3d.records import Chain, decode_records

_MID_RANGE = 2**14  # Only a 16-bit converter without a sign has its zero this far out.

WORDS = {"POINT": POINT_WORDS, "ANALOG": 1, "ROTATION": ROTATION_WORDS}


@dataclass
class Calibration:
    """A channel's value is (stored - its offset) * its scale * general_scale."""

    offsets: NDArray[np.float64]
    scales: NDArray[np.float64]
    general_scale: float

    @classmethod
    def of(cls, parameters: Parameters, channels: int, unsigned: bool) -> Self:
        offsets = _stated_offsets(parameters)
        if unsigned and offsets.dtype == INTEGER:
            offsets = offsets.view("<u2")
        general_scale = parameters.numbers("ANALOG:GEN_SCALE")
        return cls(
            offsets=_padded(offsets, channels, 0),
            scales=_padded(parameters.numbers("ANALOG:SCALE"), channels, 1),
            general_scale=_padded(general_scale, 1, 1).item() or 1.0,  # 0 stands for none.
        )

    def apply(self, stored: NDArray[Any]) -> NDArray[np.float64]:
        values: NDArray[np.float64] = stored - self.offsets
        values *= self.scales
        values *= self.general_scale
        return values

    def state(self, parameters: Parameters, unsigned: bool) -> None:
        """Write the scales and offsets to `parameters`, as other readers assume no defaults."""
        whole = (self.offsets % 1 == 0) & (self.offsets >= -(2**15))
        whole &= self.offsets <= (MAX_WORD if unsigned else 2**15 - 1)
        offsets = as_words(self.offsets) if whole.all() else self.offsets.astype(FLOAT)
        parameters.extend_numbers("ANALOG:OFFSET", offsets)
        parameters.extend_numbers("ANALOG:SCALE", self.scales.astype(FLOAT))
        parameters.set_number("ANALOG:GEN_SCALE", self.general_scale)
        if unsigned:
            parameters.set_text("ANALOG:FORMAT", "UNSIGNED")


def is_unsigned(parameters: Parameters, stored: NDArray[Any]) -> bool:
    """Say whether offsets and integer samples run from 0 to 65,535. Samples are in rows."""
    if stated := parameters.text("ANALOG:FORMAT").upper():
        return stated.startswith("UNSIGNED")
    # Files older than that parameter show it by samples that lie around such offsets.
    offsets = _padded(_stated_offsets(parameters), stored.shape[1], 0)
    telling = abs(offsets) >= _MID_RANGE
    samples = stored[:, telling].astype(float)
    as_signed = np.nansum(abs(samples - offsets[telling]))
    if stored.dtype == INTEGER:
        samples %= 2**16
    as_unsigned = np.nansum(abs(samples - offsets[telling] % 2**16))
    return bool(as_unsigned < as_signed / 2)


def _stated_offsets(parameters: Parameters) -> NDArray[Any]:
    offsets = parameters.numbers("ANALOG:OFFSET")
    return offsets if len(offsets) else parameters.numbers("ANALOG:OFFSETS")  # Motion Analysis'.


def _padded(values: NDArray[Any], count: int, default: float) -> NDArray[np.float64]:
    padded = np.full(count, default, dtype=float)
    padded[: len(values)] = values[:count]
    return padded


@dataclass
class C3dFile:
    """All that a file holds. Where it contradicts itself, the fields have what was settled."""

    # By group, as stored. The axes: frame, sample in the frame, marker or channel, word.
    words: dict[str, NDArray[Any]]
    rates: dict[str, float]
    parameters: Parameters
    header_block: bytes = bytes(BLOCK)
    frames_before: int = 0
    scale: float = 1.0  # This scales residuals, and coordinates that are integers.
    unsigned: bool = False
    warnings: dict[str, list[str]] = field(default_factory=dict)  # To warn of, by group.

    @classmethod
    def empty(cls) -> Self:
        parameters = Parameters(Chain())
        for group in ("POINT", "ANALOG", "FORCE_PLATFORM"):
            parameters.set_count(f"{group}:USED", 0)
        words = {group: np.empty((0, 0, 0, count), FLOAT) for group, count in WORDS.items()}
        return cls(words, dict.fromkeys(WORDS, 0.0), parameters)

    @classmethod
    def decode(cls, content: bytes) -> Self:
        processor = Processor.of(content)
        block = first_block(content, processor)
        header = FileHeader.decode(block)
        parameters = Parameters(decode_records(content, header, processor))
        layout, unexplained = find_layout(content, header, parameters)
        check_alignment(content, layout)
        warning = f"goes on for {unexplained:,} bytes after its last frame, which were left out"
        warnings = {group: [warning] if unexplained else [] for group in WORDS}
        words = _data_words(content, layout, processor)
        analogs = words["ANALOG"].reshape(layout.frames * layout.samples, layout.channels)
        unsigned = is_unsigned(parameters, analogs)
        if unsigned and analogs.dtype == INTEGER:
            words["ANALOG"] = words["ANALOG"].view("<u2")
        return cls(
            words=words,
            rates=settle_rates(header, parameters, layout, warnings),
            parameters=parameters,
            header_block=block,
            frames_before=frames_before(header, parameters, layout.frames),
            scale=_point_scale(header, parameters, layout, warnings["POINT"]),
            unsigned=unsigned,
            warnings=warnings,
        )

    @property
    def frames(self) -> int:
        return len(self.words["POINT"])

    @property
    def of_integers(self) -> bool:
        return bool(self.words["POINT"].dtype == INTEGER)

    def copy(self) -> Self:
        """Return a copy to change. It shares the arrays, which are replaced but never changed."""
        parameters = Parameters(self.parameters.chain)
        return replace(self, words=dict(self.words), rates=dict(self.rates), parameters=parameters)

    @property
    def has_events(self) -> bool:
        return bool(self.parameters.count("EVENT:USED") or count_events(self.header_block))

    def move_events(self, seconds: float) -> None:
        """Add to the time of every event, in the header and in the parameters."""
        self.header_block = with_events_moved(self.header_block, seconds)
        stated = self.parameters.numbers("EVENT:TIMES")
        if len(stated) and len(stated) % 2 == 0:
            minutes, rest = stated.reshape(-1, 2).T.astype(float)
            times = 60 * minutes + rest + seconds
            minutes = np.clip(times // 60, 0, minutes)  # Some programs read only the seconds.
            moved = np.column_stack([minutes, times - 60 * minutes])
            self.parameters.set("EVENT:TIMES", moved.ravel().astype(FLOAT))

    def use_floats(self) -> None:
        """Convert integer points and analogs to floats. The format has one flag for both."""
        if self.of_integers:
            scales = np.array([self.scale, self.scale, self.scale, 1])
            self.words["POINT"] = (self.words["POINT"] * scales).astype(FLOAT)
            self.words["ANALOG"] = self.words["ANALOG"].astype(FLOAT)


def _data_words(
    content: bytes, layout: DataLayout, processor: Processor
) -> dict[str, NDArray[Any]]:
    frames = layout.frames
    dtype = FLOAT if layout.word_size == FLOAT.itemsize else INTEGER
    width = layout.frame_size // layout.word_size
    rows = processor.decode(content, dtype, frames * width, layout.start).reshape(frames, width)
    points, analogs = np.hsplit(rows, [layout.points * POINT_WORDS])
    shape = (frames, layout.poses, layout.segments, ROTATION_WORDS)
    start = layout.rotation_start if layout.segments else 0
    return {
        "POINT": points.reshape(frames, 1, layout.points, POINT_WORDS),
        "ANALOG": analogs.reshape(frames, layout.samples, layout.channels, 1),
        "ROTATION": processor.decode(content, FLOAT, math.prod(shape), start).reshape(shape),
    }


def _point_scale(
    header: FileHeader, parameters: Parameters, layout: DataLayout, warnings: list[str]
) -> float:
    stated = (parameters.number("POINT:SCALE"), header.scale)
    scales = [abs(scale) for scale in stated if scale and math.isfinite(scale)]
    if layout.word_size == FLOAT.itemsize or not layout.points:
        return scales[0] if scales else 1.0
    if not scales:
        raise ValueError("the C3D file holds its markers as integers, but gives no POINT:SCALE")
    if math.isclose(scales[0], scales[-1], rel_tol=1e-5):
        return scales[0]
    # Motion Analysis' files have the true scale in the header, but a 1 there is a placeholder.
    of_parameter, of_header = scales
    scale = of_parameter if of_header == 1 else of_header
    warnings.append(
        f"scales its markers by {of_header:g} in its header and by {of_parameter:g} in "
        f"POINT:SCALE; {scale:g} was taken, so check a known length"
    )
    return scale
