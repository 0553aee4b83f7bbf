"""The state that an endless signal leaves a filter in, worked out without running through it.

A sweep is all the passes that go one way. Its state after a sample is ``A @ state + B * x``, and
its output is ``C @ state`` plus a multiple of `x`. States are (run, 3 * sections) arrays.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from zerolag._arrays import Floats
from zerolag._filter.kernel.sections import CHANGE, LAST, STATES, TRANSIENT, run_sections
from zerolag._filter.prepared import coefficients, settling_length
from zerolag._filter.threads import TASK_STEPS
from zerolag.design import Cascade

FORWARD, BACKWARD = 1, -1


class Line(NamedTuple):
    """For each run, a straight signal: one of its samples, and the step to the next."""

    level: Floats
    slope: Floats

    def turned(self) -> "Line":
        """Return the same line, going back from its next sample."""
        return Line(self.level + self.slope, -self.slope)


class Sweep:
    """A sweep runs `passes` passes of a cascade in one direction."""

    def __init__(self, cascade: Cascade, passes: int) -> None:
        self._sections = np.tile(coefficients(cascade), (passes, 1))
        self._settling = settling_length(cascade, passes)
        self._size = STATES * len(self._sections)
        self.gain = float(self._sections[:, 0].prod())
        """The gain for a constant input."""

    def run(self, runs: Floats, direction: int, states: Floats) -> None:
        """Filter contiguous (run, time) samples in place, and bring `states` up to date."""
        size = TASK_STEPS // len(self._sections) if len(runs) == 1 else max(runs.shape[1], 1)
        for first in range(0, runs.shape[1], size)[::direction]:
            run_sections(runs[:, first : first + size], direction, self._sections, states)

    def at_rest(self, runs: int) -> Floats:
        """Return the states after nothing but zeros."""
        return np.zeros((runs, self._size))

    def after_line(self, line: Line) -> tuple[Floats, Line]:
        """Return the states after following `line` up to its sample, and the output's line."""
        level, slope = line
        states = np.empty((len(level), len(self._sections), STATES))
        for index, (gain, direct, drive, carry, pull) in enumerate(self._sections.tolist()):
            lag = drive / pull  # The transient in the output, for a slope of 1.
            states[:, index, LAST] = level
            states[:, index, TRANSIENT] = (lag - direct) * slope
            states[:, index, CHANGE] = ((1 - carry) * lag - direct - drive) * slope
            level, slope = gain * level + lag * slope, gain * slope
        return states.reshape(len(level), -1), Line(level, slope)

    def back_from_line(self, states: Floats, line: Line) -> Floats:
        """Return the states that the sweep back starts from, if the input goes on along `line`."""
        steady, output = self.after_line(line)
        returning: Floats = (
            self.after_line(output.turned())[0] + (states - steady) @ self._carryover.T
        )
        return returning

    def periodic(self, cycles: Floats, direction: int, rise: Floats) -> Floats:
        """Return the starting states of (run, time) `cycles` that repeat, each `rise` higher."""
        length = cycles.shape[1]
        latest = cycles[:, -self._settling :] if direction > 0 else cycles[:, : self._settling]
        reached = self.at_rest(len(cycles))
        self.run(latest.copy(), direction, reached)
        reached -= self.after_line(Line(rise, np.zeros_like(rise)))[0]
        if length < self._settling:  # Earlier cycles are still remembered.
            forgotten = np.eye(self._size) - np.linalg.matrix_power(self._matrices.a, length)
            reached = np.ascontiguousarray(np.linalg.solve(forgotten, reached.T).T)
        return reached

    @cached_property
    def _matrices(self) -> "_Matrices":
        """Measure A, B and C by running each unit state with no input, and then a unit input."""
        states = np.eye(self._size + 1, self._size)
        samples = np.zeros((self._size + 1, 1))
        samples[-1] = 1
        self.run(samples, FORWARD, states)
        return _Matrices(a=states[:-1].T, b=states[-1], c=samples[:-1, 0])

    @cached_property
    def _carryover(self) -> Floats:
        """Sum ``A**k B C A**k``, which is what a decaying state leaves in the sweep back."""
        carryover = np.outer(self._matrices.b, self._matrices.c)
        power = self._matrices.a
        for _ in range(self._settling.bit_length()):  # Each round doubles the terms.
            carryover = carryover + power @ carryover @ power
            power = power @ power
        return carryover


class _Matrices(NamedTuple):
    a: Floats
    b: Floats
    c: Floats


sweep_of = lru_cache(maxsize=32)(Sweep)
