"""What is done to a (time, ...) array along a timeline, and which samples are refused."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats
from zerolag._filter.angles import unwrapping
from zerolag._notes import Note
from zerolag._time.timeline import Timeline

_REMEDY = "Pass `gaps='keep'` to filter around gaps, or `gaps='fill'` to fill the short ones."
_FAULTS = {
    "infinite": "Channel {channel} is infinite at {place}. Replace infinities with NaN to have "
    "them treated as gaps.",
    "missing": "Channel {channel} has a gap at {place}, and `gaps='raise'`. " + _REMEDY,
    "dropped": "The clock has a gap before {place}, and `gaps='raise'`. " + _REMEDY,
}


class SampleError(ValueError):
    """An infinity or a refused gap. The caller knows the labels, and so makes the note."""

    def __init__(self, cause: str, row: int, channel: tuple[int, ...]) -> None:
        super().__init__(cause, row, channel)
        self.cause, self.row, self.channel = cause, row, channel

    def note(self, channel: str, place: str) -> Note:
        """Make the note, given the names of the channel and the row."""
        return Note(self.cause, _FAULTS[self.cause], channel=channel, place=place)


def check_samples(values: NDArray[Any], refuse_gaps: bool) -> None:
    """Raise for the first infinity or, if they are refused, the first gap."""
    for cause, test in [("infinite", np.isinf), ("missing", np.isnan)][: 1 + refuse_gaps]:
        bad = test(values)
        if bad.any():
            row, *channel = map(int, np.unravel_index(bad.argmax(), bad.shape))
            raise SampleError(cause, row, tuple(channel))


def result_type(dtype: np.dtype[Any]) -> type[np.floating[Any]]:
    """Return float32 for float32, and float64 for every other type."""
    return np.float32 if dtype.kind == "f" and dtype.itemsize == 4 else np.float64


def sorted_and_unwrapped(
    values: NDArray[Any], timeline: Timeline, periods: Floats | None
) -> tuple[NDArray[Any], Floats | None]:
    """Return `values` sorted by trial and with angles unwrapped, and the turns that were added."""
    samples = values if timeline.order is None else values[timeline.order]
    if periods is None:
        return samples, None
    turns = unwrapping(samples, periods)
    starting = turns[timeline.starts]
    turns -= np.repeat(starting, timeline.stops - timeline.starts, axis=0)
    return samples + turns, turns


class Operation(ABC):
    """Works on each trial alone, whatever the order of the rows, and on unwrapped angles."""

    @property
    @abstractmethod
    def reach(self) -> int:
        """How many samples away an input can still matter."""

    @property
    def keeps_level(self) -> bool:
        """Whether a constant comes out as itself, so that an angle is still an angle."""
        return False

    @property
    def causal(self) -> bool:
        """Whether no output depends on a later sample."""
        return False

    @property
    def periodic(self) -> bool:
        """Whether each run is taken as one period, so that its ends meet."""
        return False

    @property
    def refuses_gaps(self) -> bool:
        """Whether a missing sample is an error."""
        return False

    def joined(self, leading: int | None = None) -> "Operation":
        """Return this operation for channels whose last axis holds the parts of one thing.

        An operation that adapts to the signal must treat those parts alike, and if `leading` is
        given, go by that many of them alone.
        """
        return self

    @abstractmethod
    def _run(self, values: NDArray[Any], timeline: Timeline) -> NDArray[Any]:
        """Work on rows that are sorted by trial."""

    def __call__(
        self, values: NDArray[Any], timeline: Timeline, periods: Floats | None
    ) -> NDArray[Any]:
        """Run the operation. The result has the order and memory layout of `values`."""
        dtype = result_type(values.dtype)
        samples, turns = sorted_and_unwrapped(values, timeline, periods)
        try:
            result = self._run(samples, timeline)
        except SampleError as error:
            raise SampleError(error.cause, timeline.row(error.row), error.channel) from None
        if turns is not None and self.keeps_level:
            result -= turns
        if timeline.order is None:
            return result.astype(dtype, copy=False)
        restored = np.empty_like(values, dtype)
        restored[timeline.order] = result
        return restored
