"""Warnings of a bare array whose time does not seem to run along the first axis."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._filter.recording import Recording
from zerolag._notes import Note

# The usual pose, hand and face models have this many landmarks.
_LANDMARK_COUNTS = (17, 21, 33, 133, 468, 478, 543)
_PROBE_LINES = 16
_PROBE_LENGTH = 256


def note_wrong_axis(recording: Recording) -> None:
    """Note a bare array whose time seems to run along another axis than the first."""
    values = recording.blocks[0].values
    if "short" in recording.notes or not isinstance(values, np.ndarray):  # That names axis= too.
        return
    if axis := _likelier_time_axis(values):
        template = (
            "Time is taken to run along axis 0 of this array of shape {shape}, but it seems to run "
            "along axis {axis}. If so, pass axis={axis}; if not, pass axis=0."
        )
        recording.notes.add(Note("axis", template, shape=values.shape, axis=axis))


def pose_frame_note(shape: tuple[int, ...] | None) -> Note | None:
    """Note that a stream was fitted on a bare array with the shape of one frame of landmarks."""
    if not shape or len(shape) != 2 or shape[0] not in _LANDMARK_COUNTS or not 2 <= shape[1] <= 4:
        return None
    template = (
        "The stream was fitted on an array of shape {shape}, whose {rows} rows are taken as "
        "successive samples. If they are the landmarks of one frame, fit on frame[None], so that "
        "time runs along a new axis 0; if not, pass axis=0."
    )
    return Note("axis", template, shape=shape, rows=shape[0])


def _likelier_time_axis(values: NDArray[Any]) -> int | None:
    """Return the axis along which time plainly runs, if that is not the first."""
    axis = int(np.argmax(values.shape))
    length = values.shape[axis]
    is_panel = axis == 2 == values.ndim - 1 and length >= 2 * len(values) and length >= 20
    if axis == 0 or (length < 100 and not is_panel):
        return None
    first = _roughness(values, 0)
    if is_panel and first > 1.2:  # The cases of a (case, channel, time) panel are unrelated.
        return axis
    other = _roughness(values, axis)
    if first > 1 and other < 0.1 * first:
        return axis
    # In noise only the shape can tell, as it does for (channel, time) or (epoch, channel, time).
    is_lopsided = length >= (20 if values.ndim == 2 else 4) * len(values) and length > 250
    return axis if is_lopsided and first > max(0.5 * other, 0.01) else None


def _roughness(values: NDArray[Any], axis: int) -> float:
    """Return the steps' variance over the values': 2 for noise, near 0 if smooth."""
    moved = np.moveaxis(values, axis, -1)[..., :_PROBE_LENGTH]
    picks = np.linspace(0, math.prod(moved.shape[:-1]) - 1, _PROBE_LINES).astype(int)
    lines = moved[np.unravel_index(picks, moved.shape[:-1])].astype(np.float64)
    with np.errstate(all="ignore"):
        ratios = np.square(np.diff(lines)).sum(axis=1) / (lines.var(axis=1) * lines.shape[1])
    ratios = ratios[np.isfinite(ratios)]
    return float(np.median(ratios)) if len(ratios) else 0.0
