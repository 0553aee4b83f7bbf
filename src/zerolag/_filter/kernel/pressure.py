"""A force plate, sample by sample: what to filter in place of its centre of pressure, and back.

Arrays are (plate, part, time). A plate's parts are its force, then one coordinate of the centre.
Limits are shares of the trial's peak force, which a causal filter knows only as far as it has come.
"""

import math

from zerolag._arrays import Floats
from zerolag._compile import kernel, routine

WEIGHT, MOMENT, PATH = range(3)
"""The signals to filter. The path is the centre, with the plate's unloaded stretches filled in."""
PEAK, LOWEST, HIGHEST, STATE = range(4)
"""What is known at each sample. The peak is 0 where the force is not that of an unloaded plate."""
_IN_CONTACT, _FREE, _PARKED, _ABSENT = 0.0, 1.0, 2.0, 3.0

_UNLOADED = 0.1  # A plate that never falls below this is stood on throughout.
_PULLED = -0.25  # No plate goes below this, but its rate of change does.
_LOADED = 0.05  # Above this, the raw centre can be trusted.
_DIVISIBLE = 0.025  # Below this, a causal filter keeps the quotient within the trusted range.
_NEGLIGIBLE = 0.002  # Below this, a causal filter leaves a parked centre parked.
# Between these, the quotient fades into the path, before the filtered force can ring through zero.
_FADE = (0.02, 0.1)
# The centre is parked where the filtered force stays under the first of these that it does for at
# least this share of the time between contacts.
_QUIET = (0.005, 0.02)
_QUIET_SHARE = 0.2


@kernel
def weigh(
    values: Floats,
    causal: bool,
    push: Floats,
    pull: Floats,
    seen: Floats,
    signals: Floats,
    facts: Floats,
) -> None:
    """Fill `signals` with what is to be filtered, and `facts` with what is known at each sample.

    `push` and `pull` are each force's extremes so far, by (plate, part). `seen` is the lowest and
    highest trusted centre and the latest one, by (plate, 3). All three are brought up to date.
    """
    forces, rows = values.shape[1] - 1, values.shape[2]
    for plate in range(len(values)):
        for row in range(0 if causal else rows):
            _widen(values, plate, row, push, pull)
        normal, sign, peak, is_plate = _bearing(push, pull, plate)
        for row in range(rows):
            if causal:
                _widen(values, plate, row, push, pull)
                normal, sign, peak, is_plate = _bearing(push, pull, plate)
            load = sign * values[plate, normal, row]
            centre = values[plate, forces, row]
            before = seen[plate, 2] if causal or row or rows == 1 else values[plate, forces, 1]
            seen[plate, 2] = centre
            state = _FREE
            if load > _LOADED * peak and centre == centre:
                state = _IN_CONTACT
                seen[plate, 0] = seen[plate, 0] if seen[plate, 0] < centre else centre
                seen[plate, 1] = seen[plate, 1] if seen[plate, 1] > centre else centre
            elif centre != centre and load <= _UNLOADED * peak and is_plate:
                state = _ABSENT  # Many programs write NaN here. That is no gap in the moment.
            elif centre == 0 or centre == before or (causal and load == 0):
                state = _PARKED
            signals[plate, WEIGHT, row] = 0.0 if state == _ABSENT else load + 0 * centre
            signals[plate, MOMENT, row] = 0.0 if state == _ABSENT else load * centre
            signals[plate, PATH, row] = centre
            facts[plate, PEAK, row] = peak * is_plate
            facts[plate, LOWEST, row] = seen[plate, 0]
            facts[plate, HIGHEST, row] = seen[plate, 1]
            facts[plate, STATE, row] = state
        if is_plate and not causal:
            _fill_path(signals, facts, plate)


@routine
def _widen(values: Floats, plate: int, row: int, push: Floats, pull: Floats) -> None:
    for part in range(push.shape[1]):
        force = values[plate, part, row]
        if force == force:
            push[plate, part] = push[plate, part] if push[plate, part] > force else force
            pull[plate, part] = pull[plate, part] if pull[plate, part] < force else force


@routine
def _bearing(push: Floats, pull: Floats, plate: int) -> tuple[int, float, float, bool]:
    """Return the normal force's part, sign and peak, and whether it ever falls to nothing.

    Conventions differ in the normal's axis and sign, but it always bears the most.
    """
    normal = 0
    sign = 1.0
    peak = least = 0.0
    for part in range(push.shape[1]):
        high, low = push[plate, part], pull[plate, part]
        if high >= -low and high > peak:
            normal, sign, peak, least = part, 1.0, high, low
        elif -low > high and -low > peak:
            normal, sign, peak, least = part, -1.0, -low, -high
    return normal, sign, peak, peak > 0 and _PULLED * peak < least < _UNLOADED * peak


@routine
def _next_contact(facts: Floats, plate: int, row: int) -> int:
    while row < facts.shape[2] and facts[plate, STATE, row] != _IN_CONTACT:
        row += 1
    return row


@routine
def _fill_path(signals: Floats, facts: Floats, plate: int) -> None:
    """Join the contacts by straight lines or, where the raw centre leaves them, hold their ends."""
    rows = facts.shape[2]
    first = 0
    while first < rows:
        stop = _next_contact(facts, plate, first)
        if stop > first and (first > 0 or stop < rows):
            start = signals[plate, PATH, first - 1 if first else stop]
            end = signals[plate, PATH, stop] if stop < rows else start
            leaves = facts[plate, STATE, (first + stop) // 2] != _FREE
            for row in range(first, stop):
                share = (row - first + 1) / (stop - first + 1)
                share = (1.0 if share > 0.5 else 0.0) if leaves else share
                raw = signals[plate, PATH, row]
                if raw == raw or facts[plate, STATE, row] == _ABSENT:
                    signals[plate, PATH, row] = start + share * (end - start)
        first = stop + 1


@kernel
def divide(raw: Floats, filtered: Floats, facts: Floats, causal: bool, centres: Floats) -> None:
    """Fill the (plate, time) `centres` from the `raw` ones and the `filtered` signals."""
    rows = raw.shape[1]
    for plate in range(len(raw)):
        for row in range(rows):
            weight, path = filtered[plate, WEIGHT, row], filtered[plate, PATH, row]
            peak, state = facts[plate, PEAK, row], facts[plate, STATE, row]
            known = row if causal else rows - 1
            low, high = facts[plate, LOWEST, known], facts[plate, HIGHEST, known]
            centre = raw[plate, row] if weight == 0 else filtered[plate, MOMENT, row] / weight
            if not peak or path != path:
                centre = path
            elif weight != weight or (state == _ABSENT and not causal):
                centre = raw[plate, row]
            elif not causal:
                centre = _faded(centre, _within(path, low, high), weight / peak)
            elif state == _PARKED and math.fabs(weight) <= _NEGLIGIBLE * peak:
                centre = raw[plate, row]
            elif not weight > _DIVISIBLE * peak:
                centre = _within(centre, low, high)
            centres[plate, row] = centre
        if not causal and facts[plate, PEAK, 0]:
            _park(raw, filtered, facts, plate, centres)


@routine
def _within(value: float, low: float, high: float) -> float:
    value = high if value > high or value != value else value
    return low if value < low else value


@routine
def _faded(quotient: float, path: float, load: float) -> float:
    share = (load - _FADE[0]) / (_FADE[1] - _FADE[0])
    if share <= 0 or share >= 1:
        return path if share <= 0 else quotient
    return path + share * share * (3 - 2 * share) * (quotient - path)


@routine
def _park(raw: Floats, filtered: Floats, facts: Floats, plate: int, centres: Floats) -> None:
    """Park the centre once between two contacts, when the filtered force has stopped ringing."""
    first = 0
    while first < raw.shape[1]:
        stop = _next_contact(facts, plate, first)
        for quiet in _QUIET:
            limit = quiet * facts[plate, PEAK, 0]
            start = longest_start = first
            longest = 0
            for row in range(first, stop):
                is_quiet = not math.fabs(filtered[plate, WEIGHT, row]) > limit
                if not (is_quiet and facts[plate, STATE, row] == _PARKED):
                    start = row + 1
                elif row + 1 - start > longest:
                    longest_start, longest = start, row + 1 - start
            if longest >= _QUIET_SHARE * (stop - first):
                for row in range(longest_start, longest_start + longest):
                    centres[plate, row] = raw[plate, row]
                break
        first = stop + 1
