"""A filter ready to run: its sections as the kernel takes them, and its lengths in samples."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from zerolag._arrays import Floats
from zerolag._filter.kernel.bridge import CONTEXT, SAMPLES_PER_ORDER
from zerolag._filter.kernel.recipe import EVEN, ODD, PREDICT, REST, STEADY, WRAP, Band, Recipe
from zerolag.design import Cascade

# A filter has settled once what it remembers is this fraction of the signal's variation.
_SETTLED = 1e-12

EDGES = {
    "predict": PREDICT,
    "odd": ODD,
    "even": EVEN,
    "constant": STEADY,
    "wrap": WRAP,
    "scipy": ODD,
    "matlab": ODD,
    "zero": REST,
}
Edges = Literal["predict", "odd", "even", "constant", "wrap", "scipy", "matlab", "zero"]
Gaps = Literal["keep", "fill", "raise"]

GAPS = ("keep", "fill", "raise")

MOST_BRIDGED = 2**40
"""The `max_gap`, in samples, that stands for any gap."""

# The predictor is fitted to fifteen cycles of the cutoff, within these limits in samples.
_WINDOW_CYCLES, _WINDOW_LIMITS = 15, (64, 2048)
# A run is brief if it lasts under this part of a cycle, and a cycle has at least so many samples.
_BRIEF_CYCLES, _SLOW_CYCLE = 0.25, 256
# A band is narrow if its width is at most this part of its centre.
_NARROW = 0.25
# A hum is looked for this many widths from the centre, and at least this part of the centre.
_HUM_SPREAD, _LEAST_HUM_SPREAD = 0.75, 0.015
# It is fitted over this many times the inverse of the width, but no more than so many cycles.
_HUM_WIDTHS, _MOST_HUM_CYCLES = 4, 128
# Neither its fit nor its continuation takes more samples than this.
_MOST_HUM_SAMPLES = 2**16
# This is longer than any recording.
_ENDLESS = 2**40


def coefficients(cascade: Cascade) -> Floats:
    """Return five numbers for each section, in the order that `advance` takes them."""
    rows = []
    for b0, b1, b2, _, a1, a2 in cascade.sos.tolist():
        numerator, pull = math.fsum((b0, b1, b2)), math.fsum((1, a1, a2))
        rounding = 4 * math.ulp(1) * (abs(b0) + abs(b1) + abs(b2))
        gain = 1.0 if abs(numerator - pull) <= rounding else numerator / pull
        rows.append((gain, b0 - gain, (2 * b0 + b1) - gain * (2 + a1), -1 - a1, pull))
    return np.array(rows)


def settling_length(cascade: Cascade, passes: int) -> int:
    """Count the samples until the response of `passes` passes in one direction has died away.

    By Cauchy's estimate ``|h[n]| <= radius**n * max |H|`` on any circle that encloses the poles.
    Unlike the largest pole alone, this is also right for repeated poles.
    """
    poles = cascade.poles
    radii = max(np.abs(poles).max(), 0.1) ** np.array([0.97, 0.9, 0.75, 0.5])
    angles = np.concatenate([np.angle(poles), [0, np.pi]])
    z = (radii[:, None] * np.exp(1j * angles))[..., None]
    gains = np.abs(z - cascade.zeros).prod(-1) / np.abs(z - poles).prod(-1)
    peaks = np.maximum(gains.max(1) * abs(cascade.sos[:, 0].prod()), 1)
    lengths = (math.log(_SETTLED) - passes * np.log(peaks)) / np.log(radii)
    return math.ceil(float(lengths.min()))


class Filter(NamedTuple):
    """A cascade with its treatment of ends and gaps. Lengths are in samples."""

    cascade: Cascade
    edges: str
    gaps: str
    max_gap: int
    """The longest gap that is bridged."""
    settling: int
    """How long the response lasts."""
    recipe: Recipe
    """What compiled code needs of all this, in plain numbers."""
    keeps_level: bool
    """Whether a constant comes out as itself."""
    keeps_detail: bool
    """Whether the fastest changes come out as they are."""

    @property
    def steps(self) -> int:
        """How many sections each sample goes through."""
        return len(self.recipe.sections) * self.cascade.passes

    @property
    def samples_per_order(self) -> int:
        """How many samples of context a bridge needs for each order of its model.

        A slow series needs fewer, so that five-day weeks can carry an oscillation.
        """
        return SAMPLES_PER_ORDER - (self.cascade.fs < 1)

    @property
    def looks_ahead(self) -> bool:
        """Whether an output can depend on a later sample."""
        return not self.recipe.causal or self.edges == "wrap"

    @property
    def reach(self) -> int:
        """No output depends, beyond round-off, on a sample further away than this."""
        if self.edges == "wrap":
            return _ENDLESS
        if self.recipe.causal:
            return self.settling + self.max_gap
        extent = max(self.settling, self.recipe.window, self.recipe.pad)
        return extent + self.max_gap + max(self.max_gap + self.recipe.band.window // 2, CONTEXT)


@lru_cache(maxsize=256)
def prepare(
    cascade: Cascade,
    lowest_cutoff: float,
    zero_phase: bool,
    edges: str,
    gaps: str,
    max_gap: int,
    highest_cutoff: float = 0.0,
) -> Filter:
    """Work out the lengths that follow from a cascade. A band also has a `highest_cutoff`."""
    cycle = float(cascade.fs / lowest_cutoff)
    settling = settling_length(cascade, cascade.passes // 2 if zero_phase else cascade.passes)
    pad = _pad(cascade, edges, settling) if zero_phase else 0
    slow = cycle >= _SLOW_CYCLE and pad == settling
    predicts = zero_phase and edges == "predict"
    recipe = Recipe(
        sections=coefficients(cascade),
        passes=cascade.passes,
        causal=not zero_phase,
        edges=EDGES[edges],
        pad=pad,
        window=int(np.clip(round(_WINDOW_CYCLES * cycle), *_WINDOW_LIMITS)),
        smooth=min((2 * np.pi / cycle) ** 2, 0.3),
        cycle=cycle,
        brief=int(_BRIEF_CYCLES * cycle) if slow else 0,
        band=_band(lowest_cutoff, highest_cutoff, cascade.fs, settling) if predicts else Band(),
    )
    return Filter(
        cascade=cascade,
        edges=edges,
        gaps=gaps,
        max_gap=max_gap,
        settling=settling,
        recipe=recipe,
        keeps_level=bool(cascade.gain(0) > 0.5),
        keeps_detail=bool(cascade.gain(cascade.fs / 2) > 0.5),
    )


def _band(low: float, high: float, fs: float, settling: int) -> Band:
    """Return where to look for a hum, which is nowhere unless the cutoffs make a narrow band."""
    centre, width = float((low + high) / 2 / fs), float((high - low) / fs)
    if not 0 < width <= _NARROW * centre:
        return Band()
    spread = max(_HUM_SPREAD * width, _LEAST_HUM_SPREAD * centre)
    window = round(min(_HUM_WIDTHS / width, _MOST_HUM_CYCLES / centre))
    return Band(
        centre=math.tau * centre,
        spread=math.tau * spread,
        window=min(window, settling, _MOST_HUM_SAMPLES),
        horizon=min(settling // 2, _MOST_HUM_SAMPLES),  # What lies further counts for a millionth.
    )


def _pad(cascade: Cascade, edges: str, settling: int) -> int:
    if edges == "scipy":
        sos = cascade.sos
        first_order = min(np.count_nonzero(sos[:, 2] == 0), np.count_nonzero(sos[:, 5] == 0))
        return int(3 * (2 * len(sos) + 1 - first_order))
    if edges == "matlab":
        return 3 * len(cascade.poles)
    return 0 if edges == "zero" else settling
