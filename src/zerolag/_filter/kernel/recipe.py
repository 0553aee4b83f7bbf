"""A filter in plain numbers, for compiled code."""

from typing import NamedTuple

from zerolag._arrays import Floats

PREDICT, ODD, EVEN, STEADY, REST, WRAP = range(6)
"""The ways to extend a run. A tile does all but the last."""


class Band(NamedTuple):
    """Where a narrow filter looks for a hum. Frequencies are in radians a sample."""

    centre: float = 0.0
    spread: float = 0.0
    """How far from the centre the hum may lie."""
    window: int = 0
    """The most samples that the hum is fitted to. It is zero if no hum is looked for."""
    horizon: int = 0
    """For how many samples the hum is carried past an end."""


class Recipe(NamedTuple):
    """What compiled code needs of a filter. Lengths are in samples."""

    sections: Floats
    passes: int
    causal: bool
    """Whether every pass runs forward."""
    edges: int
    pad: int
    """How far a run is extended."""
    window: int
    """How much of a run's end the predictor is fitted to."""
    smooth: float
    """How much the steps of a motion near the cutoff decorrelate from one sample to the next."""
    cycle: float
    """The length of one cycle of the lowest cutoff."""
    brief: int
    """A shorter run shows the filter nothing but its trend, so no more than that is predicted."""
    band: Band
