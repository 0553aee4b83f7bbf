"""The recursion of second-order sections.

A section is run as ``y = gain * x + transient``, where only changes of `x` drive the transient.
It is the same filter as the direct form, but an offset costs no precision, a constant comes
through exactly, and zero state is the steady state. The second state variable is a difference,
which keeps round-off small when the poles are close to 1.
"""

import math
from typing import Any

from zerolag._arrays import Floats, Integers
from zerolag._compile import kernel, routine
from zerolag._filter.kernel.tile import Lanes, prefetch_strip, smaller
from zerolag._filter.kernel.vector import (
    LANES,
    Pointer,
    Vector,
    compile_as_written,
    load,
    pointer,
    splat,
    store,
)

STATES = 3
LAST, TRANSIENT, CHANGE = range(STATES)
"""What a section remembers: its last input, its transient and the transient's change."""

# So short that the processor overlaps the work of one section with that of the next.
_SCALAR_STRIP = 8
# Adding and subtracting this clears a decayed state before it turns subnormal, and slow.
_TINY = 1e-250


@routine
def advance(section: tuple[float, ...], x: Any, last: Any, transient: Any, change: Any) -> Any:
    """Run a float or a vector through one section, and return the output and the new state."""
    gain, direct, drive, carry, pull = section
    step = x - last
    transient = transient + direct * step
    change = change + drive * step
    return gain * x + transient, carry * transient + change, change - pull * transient


@routine
def section_at(sections: Floats, index: int) -> tuple[float, ...]:
    """Return a row of the C-ordered `coefficients` as a tuple, which stays in registers."""
    row = pointer(sections, 5 * index)
    return row[0], row[1], row[2], row[3], row[4]


@routine
def flushed(state: Any) -> Any:
    """Return `state`, or zero once it is too small to matter."""
    return (state + _TINY) - _TINY


@routine
def start_pass(sections: Floats, state: Pointer, before: Vector) -> None:
    """Set `state` as if the input had always been `before`."""
    compile_as_written()
    for index in range(len(sections)):
        store(state, STATES * index + LAST, before)
        store(state, STATES * index + TRANSIENT, splat(0.0))
        store(state, STATES * index + CHANGE, splat(0.0))
        before = before * section_at(sections, index)[0]


@routine
def run_strip(
    tile: Pointer,
    first: int,
    count: int,
    direction: int,
    sections: Floats,
    state: Pointer,
    upcoming: Lanes,
    sample: int,
) -> None:
    """Filter `count` rows in place, from row `first` in `direction`.

    The recursion leaves the memory idle, so the strip of `upcoming` at `sample` is fetched too.
    """
    compile_as_written()
    for index in range(len(sections)):
        section = section_at(sections, index)
        own = pointer(state, STATES * index * LANES)
        transient, change = load(own, TRANSIENT), load(own, CHANGE)
        for i in range(count):
            if index == 0:
                prefetch_strip(upcoming, sample, i)
            # The last input stays in memory: AVX2 has too few registers for it as well.
            x, last = load(tile, first + i * direction), load(own, LAST)
            store(own, LAST, x)
            y, transient, change = advance(section, x, last, transient, change)
            store(tile, first + i * direction, y)
        store(own, TRANSIENT, flushed(transient))
        store(own, CHANGE, flushed(change))


@kernel
def run_sections(runs: Floats, direction: int, sections: Floats, states: Floats) -> None:
    """Filter (run, time) samples in place, without a tile, from (run, section, 3) `states` on."""
    compile_as_written()
    length = runs.shape[1]
    for run in range(len(runs)):
        samples = pointer(runs, run * length + (0 if direction > 0 else length - 1))
        for first in range(0, length, _SCALAR_STRIP):
            stop = smaller(first + _SCALAR_STRIP, length)
            for index in range(len(sections)):
                section = section_at(sections, index)
                own = pointer(states, (run * len(sections) + index) * STATES)
                last, transient, change = own[LAST], own[TRANSIENT], own[CHANGE]
                for i in range(first, stop):
                    x = samples[i * direction]
                    y, transient, change = advance(section, x, last, transient, change)
                    samples[i * direction] = y
                    last = x
                own[LAST] = last
                own[TRANSIENT] = flushed(transient)
                own[CHANGE] = flushed(change)


@kernel
def filter_chunk(
    samples: Floats,
    sections: Floats,
    states: Floats,
    missing: Integers,
    max_gap: int,
    fill: bool,
    refuse_gaps: bool,
    from_rest: bool,
) -> bool:
    """Filter in place. Return False, with nothing changed, for an infinity or a refused gap."""
    for x in samples.flat:
        if math.isinf(x) or (refuse_gaps and math.isnan(x)):
            return False
    for row in range(len(samples)):
        for channel in range(len(states)):
            state = pointer(states, channel * len(sections) * STATES)
            x = samples[row, channel]
            present = not math.isnan(x)
            starting = missing[channel] > max_gap
            missing[channel] = 0 if present else missing[channel] + 1
            if missing[channel] > max_gap:
                continue
            y = _step(x if present else state[LAST], sections, state, starting, from_rest)
            if present or fill:
                samples[row, channel] = y
    return True


@routine
def _step(x: float, sections: Floats, state: Pointer, starting: bool, from_rest: bool) -> float:
    for index in range(len(sections)):
        own = pointer(state, index * STATES)
        if starting:
            own[LAST] = 0.0 if from_rest else x
            own[TRANSIENT] = own[CHANGE] = 0.0
        section = section_at(sections, index)
        y, transient, change = advance(section, x, own[LAST], own[TRANSIENT], own[CHANGE])
        own[LAST] = x
        own[TRANSIENT] = flushed(transient)
        own[CHANGE] = flushed(change)
        x = y
    return x
