"""A causal filter that keeps its state from one chunk of samples to the next."""

from typing import Any, NamedTuple

import numpy as np

from zerolag._arrays import Floats, Integers
from zerolag._filter.angles import carried_forward, into_range, unwrapping
from zerolag._filter.kernel.sections import STATES, filter_chunk
from zerolag._filter.operation import check_samples
from zerolag._filter.prepared import Filter


class _Angles(NamedTuple):
    """The latest value and the range of each channel's angles so far."""

    latest: Floats
    """The latest angle, unwrapped."""
    lowest: Floats
    highest: Floats


class LiveFilter:
    """Gives, chunk by chunk, what `Filtering` gives for the whole (time, channel) array."""

    def __init__(self, filter_: Filter, channels: int, periods: Floats | None) -> None:
        if filter_.looks_ahead:
            raise ValueError(
                f"edges={filter_.edges!r} cannot stream: it starts the filter from the end of the "
                "recording, which has not arrived yet. Choose another value of edges=."
            )
        self.channels = channels
        self.periods = periods
        self._filter = filter_
        self._keeps_level = filter_.keeps_level
        self._sections = np.tile(filter_.recipe.sections, (filter_.cascade.passes, 1))
        self._state = np.zeros((channels, len(self._sections), STATES))
        self._missing = np.full(channels, filter_.max_gap + 1)  # As after a long gap.
        self._angles = _Angles(*np.full((3, channels), np.nan))

    def push(self, samples: Floats) -> Floats:
        """Filter a C-ordered chunk, which may be overwritten. A bad chunk changes no state."""
        if self.periods is None:
            return self._advance(samples)
        history = np.vstack([self._angles.latest, samples])
        turns = unwrapping(history, self.periods)
        result = self._advance(samples + turns[1:])
        lowest = np.fmin.accumulate(np.vstack([self._angles.lowest, samples]))
        highest = np.fmax.accumulate(np.vstack([self._angles.highest, samples]))
        latest = carried_forward(history + turns)[0][-1]
        self._angles = _Angles(*np.array([latest, lowest[-1], highest[-1]]))
        if self._keeps_level:
            result = into_range(result - turns[1:], lowest[1:], highest[1:], self.periods)
        return result

    def memory(self) -> dict[str, Floats | Integers]:
        """Return the state after the samples so far. Pickles hold this, so its form is fixed."""
        return {"state": self._state, "missing": self._missing, "angles": np.array(self._angles)}

    def recall(self, memory: dict[str, Any]) -> None:
        """Restore the state that `memory` returned."""
        self._state = np.array(memory["state"], order="C")
        self._missing = np.array(memory["missing"])
        self._angles = _Angles(*np.array(memory["angles"]))

    def _advance(self, samples: Floats) -> Floats:
        filter_ = self._filter
        refuse_gaps = filter_.gaps == "raise"
        accepted = filter_chunk(
            samples,
            self._sections,
            self._state,
            self._missing,
            filter_.max_gap,
            filter_.gaps == "fill",
            refuse_gaps,
            filter_.edges == "zero",
        )
        if not accepted:
            check_samples(samples, refuse_gaps)
        return samples
