"""The kinds of column, and groups of sibling columns."""

from typing import Literal, NamedTuple

SIGNAL = "signal"
CLOCK = "clock"
LABEL = "label"
CONFIDENCE = "confidence"
QUALITY = "quality"
ANGLE = "angle"
QUATERNION = "quaternion"
ROTATION_MATRIX = "rotation_matrix"
ROTATION_VECTOR = "rotation_vector"
PRESSURE_CENTRE = "pressure_centre"

LEFT_ALONE = (CLOCK, LABEL, CONFIDENCE, QUALITY)
ROTATION_PARTS = {QUATERNION: 4, ROTATION_MATRIX: 9, ROTATION_VECTOR: 3}
KINDS = (SIGNAL, *LEFT_ALONE, ANGLE, *ROTATION_PARTS, PRESSURE_CENTRE)

Kind = Literal[
    "signal",
    "clock",
    "label",
    "confidence",
    "quality",
    "angle",
    "quaternion",
    "rotation_matrix",
    "rotation_vector",
    "pressure_centre",
]


class Group(NamedTuple):
    """Columns, by position, that are of one kind together."""

    kind: str
    members: tuple[int, ...]
    beside: tuple[int, ...] = ()
    """The force of a centre of pressure."""
    in_degrees: bool = False
    """Whether a rotation vector's length is in degrees, and not radians."""


class Point(NamedTuple):
    """The coordinates of one point or vector, by position, or a column that has no siblings."""

    coordinates: tuple[int, ...]
    tracked: bool | None
    """Whether it is a position, as opposed to a force, a rate or an angle. None if its name could
    be either, so that its unit or its values must decide."""
    confidence: int | None = None
