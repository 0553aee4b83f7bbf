"""Following a clock from one chunk to the next, at a known rate."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._notes import warn
from zerolag._time.choosing import choose_clock
from zerolag._time.clocks import Clock, Role, Rows
from zerolag._time.durations import DAY, HOUR, spoken_rate
from zerolag._time.rates import unrolled
from zerolag._time.timeline import Timeline
from zerolag._time.timing import unit_implied


class LiveClock:
    """Counts the frames dropped before each row."""

    def __init__(self, fs: float, tick: float | None) -> None:
        self._fs = fs
        self._tick = tick
        self._latest: NDArray[Any] = np.empty(0, np.int64)
        self._warned = False

    def memory(self) -> dict[str, Any]:
        """Return what the stamps have shown so far. Pickles hold this, so its form is fixed."""
        return {"latest": self._latest, "warned": self._warned}

    def recall(self, memory: dict[str, Any]) -> None:
        """Restore the state that `memory` returned."""
        self._latest = memory["latest"]
        self._warned = memory["warned"]

    def advance(self, rows: Rows, refuse_gaps: bool) -> NDArray[np.int64]:
        """Count the frames dropped before each of `rows`. If they are refused, nothing changes."""
        clock = self._clock_of(rows)
        if clock is None:
            return np.zeros(rows.count, np.int64)
        steps = self._steps(clock)
        if not clock.tentative:
            _require_forward(clock, rows, steps)
        rounding = self._rounding() if clock.tick else 0.0
        frames = np.where(steps >= 1.5 + min(rounding, 0.25), np.rint(steps), 1)
        on_time = (np.abs(steps - frames) <= 0.02 + rounding) | (frames >= 8)
        if refuse_gaps and frames.max() > 1:
            place = rows.place(int(frames.argmax()))
            raise ValueError(f"The clock has a gap before {place}, and gaps='raise'.")
        is_slower = rows.count > 8 and frames[1:].min() > 1
        is_in_other_unit = clock.unit_is_assumed and unit_implied(self._fs / frames.min(), self._fs)
        if is_slower or is_in_other_unit or not on_time.all():
            self._warn_once(clock)
        self._latest = clock.stamps[-1:].copy()
        if clock.tentative and self._warned:  # It has shown itself unfit to say what is missing.
            return np.zeros(rows.count, np.int64)
        return frames.clip(max=2**40).astype(np.int64) - 1

    def _clock_of(self, rows: Rows) -> Clock | None:
        usable = [c for c in rows.clocks if not (c.tentative and np.isnan(c.stamps).any())]
        if not rows.count or not usable:
            return None
        clock = choose_clock(replace(rows, clocks=usable), Timeline.of_trials(rows), self._tick)
        # Chunks often number their own rows, and integers of no unit give no frame length.
        return clock if clock and (clock.tick or clock.role is Role.FRAME) else None

    def _steps(self, clock: Clock) -> NDArray[np.float64]:
        """Count the frames from the previous row to each row."""
        stamps = np.concatenate([self._latest, clock.stamps])
        if clock.tick:
            seconds = np.diff(stamps) * clock.tick
            midnight = (seconds >= -DAY) & (seconds < min(60 + 2 / self._fs, DAY / 2) - DAY)
            steps = (seconds + DAY * midnight) * self._fs
        else:
            steps = np.diff(unrolled(stamps))
        return np.concatenate([np.ones(len(clock.stamps) - len(steps)), steps])

    def _rounding(self) -> float:
        """Return the number of frames by which a step may be off with nothing wrong."""
        if self._fs < 1 / (28 * DAY):
            return 3 * DAY * self._fs  # Months differ in length.
        if self._fs < 1 / (23 * HOUR):
            return HOUR * self._fs  # So do local days.
        return 1e-3 * self._fs  # Stamps are often rounded to milliseconds.

    def _warn_once(self, clock: Clock) -> None:
        if not self._warned:
            warn(
                f"The clock {clock.name!r} does not keep the fitted rate of "
                f"{spoken_rate(self._fs)}, and a stream does not resample. Fit on data like this, "
                "or pass time=False to ignore it."
            )
        self._warned = True


def _require_forward(clock: Clock, rows: Rows, steps: NDArray[np.float64]) -> None:
    forward = steps >= 0
    if not forward.all():
        raise ValueError(
            f"The clock {clock.name!r} runs backward or is missing at "
            f"{rows.place(int(forward.argmin()))} of the chunk. Call reset() to start a new "
            "recording, or pass time=False to ignore the clock. If it is local time, which steps "
            "back when daylight saving ends, use UTC."
        )
