"""A filter in plain numbers, for compiled code."""

from typing import NamedTuple

from zerolag._arrays import Floats

PREDICT, ODD, EVEN, STEADY, REST, WRAP = range(6)
"""The ways to extend a run. A tile does all but the last."""


class Recipe(NamedTuple):
    """What compiled code needs of a `Filter`, which says what each field is."""

    sections: Floats
    passes: int
    causal: bool
    edges: int
    pad: int
    window: int
    smooth: float
    cycle: float
    brief: int
