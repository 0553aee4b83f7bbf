"""Fitting a hum: a steady sinusoid in a narrow band, which is carried past ends and across gaps.

A narrow filter remembers many cycles, and the small models that extend a run or bridge a gap
forget an oscillation within a few. So the hum is taken out before they are fitted, and is added
to what they give. It is fitted to the steps between samples, in which drift counts for little.
"""

import math
from typing import NamedTuple

from zerolag._compile import routine
from zerolag._filter.kernel.recipe import Band
from zerolag._filter.kernel.tile import ONE, ZERO
from zerolag._filter.kernel.vector import (
    LANES,
    Pointer,
    compile_as_written,
    load,
    pointer,
    splat,
    store,
)

# Rows of the workspace, which have a lane for each frequency that is tried.
_COSINE, _SINE, _IN_PHASE, _QUADRATURE, _ENERGY, _ROWS = range(6)
SAMPLES = _ROWS * LANES
"""Where the samples start in the workspace. It has room for three times their number from there."""

_MIDDLE = LANES // 2
# Fewer cycles than this cannot be told from noise.
_FEWEST_CYCLES = 3
# A hum counts from not at all to in full between these multiples of the noise's energy around it.
_PROMINENCE = 20.0, 50.0
_QUIET_LANES = 12
# It must also be there still at the end, where it counts between these parts of its amplitude.
_PRESENCE = 0.3, 0.8
# That is tested on no fewer cycles than this, and allowing so many standard errors.
_FEWEST_NEAR_CYCLES, _STANDARD_ERRORS = 1.5, 3.0


class Hum(NamedTuple):
    """The sinusoid ``amplitude * cos(frequency * i + phase)`` at sample `i`."""

    amplitude: float
    frequency: float
    phase: float


@routine
def add_hum(samples: Pointer, step: int, first: int, stop: int, hum: Hum, sign: float) -> None:
    """Add `sign` times the hum to the samples from `first` to `stop`, which are `step` apart."""
    compile_as_written()
    if hum.amplitude == 0:
        return
    doubled = 2 * math.cos(hum.frequency)
    value = sign * hum.amplitude * math.cos(hum.frequency * first + hum.phase)
    previous = sign * hum.amplitude * math.cos(hum.frequency * (first - 1) + hum.phase)
    for i in range(first, stop):
        samples[i * step] += value
        value, previous = doubled * value - previous, value


@routine
def fit_hum(work: Pointer, count: int, at_end: bool, band: Band) -> Hum:
    """Fit the `count` samples in `work`, which may have gaps, and are overwritten.

    The amplitude is zero unless the hum stands out of the noise, and lasts up to the first sample
    if that is `at_end` of its run. It fades in by degrees, so round-off cannot switch it on.
    """
    compile_as_written()
    size = count - 1
    if size * band.centre < _FEWEST_CYCLES * 2 * math.pi:
        return Hum(0.0, 0.0, 0.0)
    steps = pointer(work, SAMPLES)
    weights, model = pointer(steps, size), pointer(steps, 2 * size)
    scale = _to_weighted_steps(steps, weights, size)

    # The frequencies that are tried lie a resolution apart, but stay between 0 and Nyquist.
    room = band.centre if band.centre < math.pi / 2 else math.pi - band.centre
    spacing = 2 * math.pi / size
    spacing = spacing if spacing < room / (_MIDDLE + 2) else room / (_MIDDLE + 2)
    _scan(steps, weights, size, band.centre, spacing, work)
    frequency = band.centre + spacing * _peak(work, band.spread / spacing)
    _scan(steps, weights, size, frequency, spacing / _MIDDLE, work)
    frequency += spacing / _MIDDLE * _peak(work, float(_MIDDLE))
    _scan(steps, weights, size, frequency, 0.0, work)
    in_phase, quadrature = work[_IN_PHASE * LANES], work[_QUADRATURE * LANES]
    energy = work[_ENERGY * LANES]
    fitted = Hum(math.hypot(in_phase, quadrature), frequency, math.atan2(-quadrature, in_phase))

    for i in range(size):
        model[i] = 0.0
    add_hum(model, ONE, ZERO, size, fitted, 1.0)
    for i in range(size):
        steps[i] -= weights[i] * model[i]
    _scan(steps, weights, size, band.centre, spacing, work)
    prominence = energy / _noise(work)

    # The hum may have stopped before the end, so ever fewer of the nearest steps are tested.
    presence = 1.0
    near = size // 2 if at_end else 0
    while near * frequency > _FEWEST_NEAR_CYCLES * 2 * math.pi:
        held = _presence(steps, weights, model, near)
        presence = held if held < presence else presence
        near //= 2
    trust = _between(prominence, _PROMINENCE) * _between(presence, _PRESENCE)
    if not trust > 0:
        return Hum(0.0, 0.0, 0.0)
    # These are the amplitude and phase of the sinusoid whose steps were fitted.
    amplitude = trust * scale * fitted.amplitude / (2 * math.sin(frequency / 2))
    return Hum(amplitude, frequency, fitted.phase - (frequency + math.pi) / 2)


@routine
def _to_weighted_steps(steps: Pointer, weights: Pointer, size: int) -> float:
    """Turn samples into steps less their mean, scaled and tapered, and return the scale.

    The taper keeps other frequencies from leaking into the band. A missing step has no weight.
    """
    compile_as_written()
    for i in range(size):
        steps[i] = steps[i + 1] - steps[i]
    total = mean = 0.0
    scale = 1e-300
    for i in range(size):
        if math.isnan(steps[i]):
            steps[i] = weights[i] = 0.0
        else:
            weights[i] = (i + 1.0) * (size - i)
        total += weights[i]
        mean += weights[i] * steps[i]
        scale = abs(steps[i]) if abs(steps[i]) > scale else scale
    mean /= total
    inverse = 1 / scale
    for i in range(size):
        steps[i] = (steps[i] - mean) * inverse * weights[i]
    return scale


@routine
def _scan(
    steps: Pointer, weights: Pointer, size: int, middle: float, spacing: float, work: Pointer
) -> None:
    """Fit a sinusoid by least squares at each of 16 frequencies, and note the energy it explains.

    Goertzel's recursion sums the steps at each frequency, and the weights at twice that.
    """
    compile_as_written()
    for lane in range(LANES):
        frequency = middle + (lane - _MIDDLE) * spacing
        work[_COSINE * LANES + lane] = math.cos(frequency)
        work[_SINE * LANES + lane] = math.sin(frequency)
    cosine, sine = load(work, _COSINE), load(work, _SINE)
    cosine2, sine2 = cosine * cosine - sine * sine, 2.0 * sine * cosine
    doubled, doubled2 = 2.0 * cosine, 2.0 * cosine2
    x = earlier_x = w = earlier_w = splat(0.0)
    total = 0.0
    for i in range(size - 1, -1, -1):
        x, earlier_x = doubled * x + (steps[i] - earlier_x), x
        w, earlier_w = doubled2 * w + (weights[i] - earlier_w), w
        total += weights[i]
    x_real, x_imaginary = x - cosine * earlier_x, sine * earlier_x
    w_real, w_imaginary = w - cosine2 * earlier_w, sine2 * earlier_w

    total *= 1 + 1e-9  # This keeps the equations solvable however few steps there are.
    inverse = 2.0 / (total * total - w_real * w_real - w_imaginary * w_imaginary)
    in_phase = ((total - w_real) * x_real - w_imaginary * x_imaginary) * inverse
    quadrature = ((total + w_real) * x_imaginary - w_imaginary * x_real) * inverse
    store(work, _IN_PHASE, in_phase)
    store(work, _QUADRATURE, quadrature)
    store(work, _ENERGY, in_phase * x_real + quadrature * x_imaginary)


@routine
def _peak(work: Pointer, limit: float) -> float:
    """Return how many lanes from the middle the energy is highest, looking about `limit` away."""
    compile_as_written()
    energies = pointer(work, _ENERGY * LANES + _MIDDLE)
    best = 0
    for lane in range(1 - _MIDDLE, _MIDDLE - 1):
        if abs(lane) < limit + 0.5 and energies[lane] > energies[best]:
            best = lane
    below, above = energies[best] - energies[best - 1], energies[best] - energies[best + 1]
    return best + (0.5 * (below - above) / (below + above) if below > 0 and above > 0 else 0.0)


@routine
def _noise(work: Pointer) -> float:
    """Return the mean energy of the quieter lanes, as the loudest may hold another oscillation."""
    compile_as_written()
    energies = pointer(work, _ENERGY * LANES)
    total = 1e-300
    for lane in range(LANES):
        quieter = 0
        for other in range(LANES):
            quieter += energies[other] < energies[lane]
        total += energies[lane] if quieter < _QUIET_LANES else 0.0
    return total / _QUIET_LANES


@routine
def _presence(residuals: Pointer, weights: Pointer, model: Pointer, count: int) -> float:
    """Return the most that the first `count` steps plausibly held, as a multiple of `model`."""
    compile_as_written()
    product = scatter = 0.0
    energy = 1e-300
    for i in range(count):
        if weights[i] > 0:
            taper, residual = (i + 1.0) * (count - i), residuals[i] / weights[i]
            product += taper * model[i] * residual
            energy += taper * model[i] * model[i]
            scatter += taper * residual * residual
    excess = product / energy
    standard_error = math.sqrt(abs(scatter / energy - excess * excess) / count)
    return 1 + excess + _STANDARD_ERRORS * standard_error


@routine
def _between(value: float, limits: tuple[float, float]) -> float:
    """Return 0 up to the first limit, rising to 1 at the second."""
    share = (value - limits[0]) / (limits[1] - limits[0])
    return 0.0 if share < 0 else 1.0 if share > 1 else share
