"""Where the data lie and how a frame is made up, judged by the size of the file.

The header and the parameters state all of this twice or more, and real files get any of the
statements wrong. So each combination of them is held against the bytes that are there.

Frame numbers are handled here too. They outgrew 16 bits, and each vendor extended them differently.
"""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from zerolag._io.formats.c3d.header import BLOCK, FLOAT, INTEGER, MAX_WORD, FileHeader, offset_of
from zerolag._io.formats.c3d.parameters import Parameters, as_words

POINT_WORDS = 4  # X, Y, Z, and the cameras and residual.
ROTATION_WORDS = 17  # A 4 x 4 matrix and its reliability, always as floats.
_MOST_SLIPPED = 16  # Bytes.
_APART = 4  # Of pairs of frames this far apart, three in a row lie across any one frame.
_NOT_ZERO = re.compile(rb"[^\0]")
_DISPUTES = {
    "frames": "the number of frames",
    "points": "the number of markers",
    "channels": "the number of analog channels",
    "samples": "the analog samples in a frame",
    "poses": "the rotations in a frame",
    "word_size": "the bytes in a number",
    "start": "the byte at which the data start",
}
Statement = TypeVar("Statement")

MAX_FRAME = 2**31 - 1
_TRIAL_START = "TRIAL:ACTUAL_START_FIELD"
_TRIAL_END = "TRIAL:ACTUAL_END_FIELD"


@dataclass(frozen=True)
class DataLayout:
    """One reading of a file: frames of points and analog samples, and then any rotations."""

    start: int
    word_size: int
    points: int
    channels: int
    samples: int
    segments: int = 0
    poses: int = 0  # In a frame, of one segment.
    rotation_block: int = 0
    frames: int = 0

    @property
    def frame_size(self) -> int:
        return (POINT_WORDS * self.points + self.channels * self.samples) * self.word_size

    @property
    def rotation_size(self) -> int:
        return self.segments * self.poses * ROTATION_WORDS * FLOAT.itemsize

    @property
    def frames_end(self) -> int:
        return self.start + self.frames * self.frame_size

    @property
    def rotation_start(self) -> int:
        """The rotations follow the frames, even where their block's number overflowed at 32 MiB."""
        return self.frames_end + (offset_of(self.rotation_block) - self.frames_end) % 2**25

    @property
    def end(self) -> int:
        if self.segments:
            return self.rotation_start + self.frames * self.rotation_size
        return self.frames_end


class _Misfit(NamedTuple):
    """The bytes that a layout leaves unexplained. The layout with the least misfit is taken."""

    loose: bool  # More is left over than pads a block.
    dirty: bool  # What is left over is not all zeros.
    size: int  # Of two readings that leave only zeros, the longer takes padding for data.


def find_layout(
    content: bytes, header: FileHeader, parameters: Parameters
) -> tuple[DataLayout, int]:
    """Return the layout that fits the file, and how many unexplained bytes follow the data."""
    stated, possible = _readings(content, header, parameters)
    misfits = {
        layout: _misfit(layout, content)
        for layout in [*stated, *possible]
        if layout.frames and layout.start < layout.end <= len(content)
    }
    fitting = [layout for layout in misfits if layout in stated or not misfits[layout].loose]
    if fitting:
        best = min(fitting, key=misfits.__getitem__)
        if not (misfits[best].loose and misfits[best].dirty):
            return best, 0
        if len(stated) == 1:
            return best, len(content) - best.end
    raise ValueError(_refusal(stated, len(content)))


def check_alignment(content: bytes, layout: DataLayout) -> None:
    """Refuse data that lost or gained a few bytes, which the padding at the end would hide.

    The file's size is then not whole blocks. Frames near in time have many bytes in common, and
    across the damage they have them at a distance of that many bytes.
    """
    slip = (len(content) + BLOCK // 2) % BLOCK - BLOCK // 2
    if not 0 < abs(slip) <= _MOST_SLIPPED or len(content) == layout.end:
        return
    data = np.frombuffer(content + bytes(_MOST_SLIPPED), np.uint8)
    parts = (layout.start, layout.frame_size), (layout.rotation_start, layout.rotation_size)
    for start, size in parts:
        count = max(layout.frames - _APART, 0)
        before, after, slipped = (
            data[at : at + count * size].reshape(count, size)
            for at in (start, start + _APART * size, start + _APART * size + slip)
        )
        in_place, displaced = before == after, before == slipped
        gained, lost = (displaced & ~in_place).sum(axis=1), (in_place & ~displaced).sum(axis=1)
        across = gained > 4 + 2 * lost
        broken = across[:-2] & across[1:-1] & across[2:]
        if broken.any():
            raise ValueError(
                f"the C3D file is damaged: it has {'lost' if slip < 0 else 'gained'} {abs(slip)} "
                f"byte{'s' * (abs(slip) > 1)} near frame {broken.argmax() + _APART:,} of "
                f"{layout.frames:,}; copy or export it again"
            )


def _misfit(layout: DataLayout, content: bytes) -> _Misfit:
    spare = [(layout.end, len(content))]
    if layout.segments:
        spare.append((layout.frames_end, layout.rotation_start))
    loose = any(stop - start > BLOCK for start, stop in spare)
    dirty = any(_NOT_ZERO.search(content, start, stop) for start, stop in spare)
    return _Misfit(loose, dirty, 0 if dirty else layout.end)


def _readings(
    content: bytes, header: FileHeader, parameters: Parameters
) -> tuple[list[DataLayout], list[DataLayout]]:
    """Return the layouts that the file states, and those that only a close fit would justify."""
    shapes = _shapes(header, parameters)
    counts = frame_counts(header, parameters)
    if not counts.stated:
        if len(shapes) > 1:  # With the count left open, the size cannot tell them apart.
            return [], _with_frames(shapes, counts.possible)
        counted = _with_frames(shapes, [_frames_held(shapes[0], content, counts.at_least)])
        return counted, []
    stated = _with_frames(shapes, counts.stated)
    possible = _with_frames(shapes, counts.possible)
    for layout in stated:
        # A program that knows no rotations keeps their parameters, and drops their data.
        possible.append(replace(layout, segments=0, poses=0))
        if layout.frame_size:  # A count above 65,535 may have lost its high bits.
            lost = max(len(content) - layout.end, 0) // layout.frame_size & ~MAX_WORD
            possible.append(replace(layout, frames=layout.frames + lost))
    return stated, possible


def _with_frames(shapes: list[DataLayout], counts: list[int]) -> list[DataLayout]:
    return [replace(shape, frames=count) for shape in shapes for count in counts]


def _frames_held(shape: DataLayout, content: bytes, at_least: int) -> int:
    """Count the frames that lie before the padding at the end of the file."""
    start = shape.rotation_start if shape.segments else shape.start
    size = shape.rotation_size or shape.frame_size
    end = len(content)
    if end % BLOCK == 0:
        end += len(content[-BLOCK:].rstrip(b"\0")) - BLOCK
    return max(-((start - end) // size), at_least) if size else 0


def _shapes(header: FileHeader, parameters: Parameters) -> list[DataLayout]:
    """Return each layout of a frame that the file states, those of the parameters first."""
    blocks = _distinct([header.data_block, parameters.count("POINT:DATA_START")])
    starts = [offset_of(block) for block in blocks if block > header.parameter_block]
    if not starts:
        raise ValueError(f"the C3D file is damaged: its data cannot start at block {blocks[0]}")
    scales = [scale for scale in (parameters.number("POINT:SCALE"), header.scale) if scale]
    types = _distinct(FLOAT if scale < 0 else INTEGER for scale in scales or (-1, 1))
    points = _distinct([parameters.count("POINT:USED"), header.points])
    analogs = _analog_shapes(header, parameters)
    shapes = [
        DataLayout(start, dtype.itemsize, count, channels, samples)
        for start, dtype, count, (channels, samples) in itertools.product(
            starts, types, points, analogs
        )
    ]
    segments = parameters.count("ROTATION:USED")
    block = parameters.count("ROTATION:DATA_START")
    ratio = _ratio("ROTATION", header, parameters)
    poses = _distinct([parameters.count("ROTATION:RATIO") or None, ratio]) or [1]
    if not (segments and block):
        return shapes
    return [
        replace(shape, segments=segments, poses=count, rotation_block=block)
        for shape in shapes
        for count in poses
    ]


def _analog_shapes(header: FileHeader, parameters: Parameters) -> list[tuple[int, int]]:
    """Return each stated pair of the number of channels and their samples in a frame."""
    used = parameters.count("ANALOG:USED")
    ratio = _ratio("ANALOG", header, parameters)
    values = header.analog_values
    samples = header.analog_samples or 1
    of_header = [(values // samples, samples)] if values % samples == 0 else []
    shapes = []
    if used is not None:
        shapes += [(used, ratio or samples), (used, samples)]
        shapes += of_header if ratio == samples else []
        shapes += [(used, values // used)] if used and values % used == 0 else []
    shapes += of_header
    return _distinct(shape if all(shape) else (0, 0) for shape in shapes) or [(values, 1)]


def _ratio(group: str, header: FileHeader, parameters: Parameters) -> int | None:
    """Return the samples in a frame according to the rates, if that is a whole number."""
    rate = parameters.number(f"{group}:RATE") or 0
    frame_rate = parameters.number("POINT:RATE") or header.rate
    ratio = rate / frame_rate if frame_rate > 0 else 0
    return round(ratio) if 0.5 < ratio <= MAX_WORD and abs(ratio - round(ratio)) < 0.01 else None


def _distinct(statements: Iterable[Statement | None]) -> list[Statement]:
    return [statement for statement in dict.fromkeys(statements) if statement is not None]


def _refusal(stated: list[DataLayout], size: int) -> str:
    if not stated:
        return (
            "the C3D file does not count its frames, and its header and parameters disagree on "
            "what a frame holds"
        )
    ends = [layout.end for layout in stated if layout.frames and layout.end > layout.start]
    if not ends:
        return "the C3D file holds no markers, analog channels or rotations"
    if min(ends) > size:
        return f"the C3D file is cut off: got {size:,} bytes, expected {min(ends):,}"
    disputes = [
        f"{meaning} ({' or '.join(f'{value:,}' for value in values)})"
        for name, meaning in _DISPUTES.items()
        if len(values := _distinct(getattr(layout, name) for layout in stated)) > 1
    ]
    return (
        "the C3D file is damaged or cut off: its header and parameters disagree on "
        f"{' and '.join(disputes)}, and no reading fits its {size:,} bytes"
    )


@dataclass(frozen=True)
class FrameCounts:
    """What a file says of its number of frames."""

    stated: list[int]  # The most trusted first.
    possible: list[int]  # Those that are often stale, or that stopped at 65,535.
    at_least: int


def frame_counts(header: FileHeader, parameters: Parameters) -> FrameCounts:
    frames = parameters.count("POINT:FRAMES") or 0
    spanned = (header.last_frame - header.first_frame + 1) % 2**16 if header.last_frame else 0
    short = [frames] if frames != MAX_WORD else []
    short += [spanned] if header.last_frame != MAX_WORD else []
    short = [count for count in short if count]
    long = [parameters.count("POINT:LONG_FRAMES") or 0, _trial_count(parameters)]
    stated = short + [count for count in long if count > MAX_WORD or (count and not short)]
    possible = [frames, spanned, *long]
    if header.first_frame == 0:  # Which some writers put for 1.
        possible.append(header.last_frame)
    return FrameCounts(list(dict.fromkeys(stated)), possible, at_least=max(frames, spanned))


def frames_before(header: FileHeader, parameters: Parameters, frames: int) -> int:
    """Return how many frames lie between time 0 and the file's first."""
    first = header.first_frame
    late = _trial_frame(parameters, _TRIAL_START)
    borne_out = first in (MAX_WORD, late % 2**16) or _trial_count(parameters) == frames
    return max(late if late > MAX_WORD and borne_out else first, 1) - 1


def state_frames(parameters: Parameters, before: int, frames: int) -> None:
    """Number the frames wherever the parameters do; for a long recording, in every known way."""
    long = before + frames >= MAX_WORD
    parameters.set_count("POINT:FRAMES", min(frames, MAX_WORD))
    if long or parameters.find("POINT:LONG_FRAMES"):
        parameters.set_number("POINT:LONG_FRAMES", frames)
    for key, frame in ((_TRIAL_START, before + 1), (_TRIAL_END, before + frames)):
        if (long or parameters.find(key)) and _trial_frame(parameters, key) != frame:
            high, low = divmod(frame, 2**16)
            parameters.set(key, as_words([low, high]), (2,))


def _trial_count(parameters: Parameters) -> int:
    first = _trial_frame(parameters, _TRIAL_START)
    last = _trial_frame(parameters, _TRIAL_END)
    return max(last - first + 1, 0) if last else 0


def _trial_frame(parameters: Parameters, key: str) -> int:
    """Read a frame number that is stored in two words, the low one first. Return 0 if none is."""
    words = parameters.numbers(key)
    if len(words) < 2:
        return parameters.count(key) or 0
    if words.dtype != INTEGER and not (abs(words[:2]) <= MAX_FRAME).all():
        return 0
    low, high = (int(word) + (2**16 if word < 0 else 0) for word in words[:2])
    frame = low + high * 2**16
    return frame if 0 <= frame <= MAX_FRAME else 0
