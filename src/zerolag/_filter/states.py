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
        """From the next sample on, going back."""
        return Line(self.level + self.slope, -self.slope)


class Sweep:
    """`passes` passes of a cascade in one direction."""

    def __init__(self, cascade: Cascade, passes: int) -> None:
        self._sections = np.tile(coefficients(cascade), (passes, 1))
        self._settling = settling_length(cascade, passes)
        self._size = STATES * len(self._sections)
        self.gain = float(self._sections[:, 0].prod())
        """For a constant."""

    def run(self, runs: Floats, direction: int, states: Floats) -> None:
        """Filter contiguous (run, time) samples in place, and bring `states` up to date."""
        size = TASK_STEPS // len(self._sections) if len(runs) == 1 else max(runs.shape[1], 1)
        for first in range(0, runs.shape[1], size)[::direction]:
            run_sections(runs[:, first : first + size], direction, self._sections, states)

    def at_rest(self, runs: int) -> Floats:
        """The states after nothing but zeros."""
        return np.zeros((runs, self._size))

    def after_line(self, line: Line) -> tuple[Floats, Line]:
        """The states after following `line` for ever, up to its sample; and the output's line."""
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
        """The states of a second sweep, back over the output as the input goes on along `line`."""
        steady, output = self.after_line(line)
        returning: Floats = self.after_line(output.turned())[0] + (states - steady) @ self._echo.T
        return returning

    def periodic(self, periods: Floats, direction: int, rise: Floats) -> Floats:
        """The states at the start of (run, time) `periods` that repeat, each `rise` higher."""
        length = periods.shape[1]
        latest = periods[:, -self._settling :] if direction > 0 else periods[:, : self._settling]
        reached = self.at_rest(len(periods))
        self.run(latest.copy(), direction, reached)
        reached -= self.after_line(Line(rise, np.zeros_like(rise)))[0]
        if length < self._settling:  # Earlier periods are still remembered.
            forgotten = np.eye(self._size) - np.linalg.matrix_power(self._matrices.a, length)
            reached = np.ascontiguousarray(np.linalg.solve(forgotten, reached.T).T)
        return reached

    @cached_property
    def _matrices(self) -> "_Matrices":
        """Measured by giving the recursion each unit state with no input, and a unit input."""
        states = np.eye(self._size + 1, self._size)
        samples = np.zeros((self._size + 1, 1))
        samples[-1] = 1
        self.run(samples, FORWARD, states)
        return _Matrices(a=states[:-1].T, b=states[-1], c=samples[:-1, 0])

    @cached_property
    def _echo(self) -> Floats:
        """What a state that rings out leaves in a sweep back: the sum of ``A**k B C A**k``."""
        echo = np.outer(self._matrices.b, self._matrices.c)
        power = self._matrices.a
        for _ in range(self._settling.bit_length()):  # Each round doubles the terms.
            echo = echo + power @ echo @ power
            power = power @ power
        return echo


class _Matrices(NamedTuple):
    a: Floats
    b: Floats
    c: Floats


sweep_of = lru_cache(maxsize=32)(Sweep)
