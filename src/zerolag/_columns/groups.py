"""Gathering columns into rotations, plates and points, once their kinds are known."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from zerolag._arrays import Integers
from zerolag._columns import evidence
from zerolag._columns.kinds import (
    ANGLE,
    CONFIDENCE,
    PRESSURE_CENTRE,
    ROTATION_PARTS,
    SIGNAL,
    Group,
    Point,
)
from zerolag._columns.siblings import Siblings
from zerolag._columns.table import Header, Table
from zerolag._columns.vocabulary import is_length
from zerolag._labels import listing
from zerolag._notes import Note


class Bundle(NamedTuple):
    """Groups of one kind and shape on one time axis, so that one call serves them all."""

    name: str
    """Tells it from the table's other bundles, whichever other columns the table has."""
    kind: str
    members: Integers
    """The positions of its columns, by (group, part)."""
    first_written: int
    """The parts before this one are only read."""
    in_degrees: bool


def groups_of(kinds: dict[int, str], header: Header) -> list[Group]:
    """Group columns of given `kinds` by their names, or else in the order that they come in.

    What is left over forms a group with too few members, or with no force beside it.
    """
    loose = {i: kind for i, kind in kinds.items() if kind in (*ROTATION_PARTS, PRESSURE_CENTRE)}
    groups = []
    for group, _, _ in header.siblings.proposals:
        members = tuple(i for i in group.members if loose.get(i) == group.kind)
        if members == group.members or (members and group.beside):
            groups.append(group._replace(members=members))
            for position in members:
                del loose[position]

    queues: dict[tuple[str, Hashable], list[int]] = defaultdict(list)
    for position in sorted(loose):
        queues[loose[position], header.family(position)].append(position)
    for (kind, _), queue in queues.items():
        size = ROTATION_PARTS.get(kind, 1)
        for start in range(0, len(queue), size):
            members = tuple(queue[start : start + size])
            beside = _force_before(members[0], header) if size == 1 else ()
            groups.append(Group(kind, members, beside))
    return groups


def bundles_of(groups: Sequence[Group], header: Header) -> list[Bundle]:
    """Gather rotations and centres of pressure. Each coordinate of the latter goes by itself."""
    found: dict[tuple[str, int, bool, Hashable], list[tuple[int, ...]]] = defaultdict(list)
    for kind, members, beside, in_degrees in groups:
        own = [(*beside, member) for member in members] if beside else [members]
        found[kind, len(beside), in_degrees, header.family(members[0])] += own
    return [
        Bundle(f"{kind} {number}", kind, np.array(members), read, in_degrees)
        for number, ((kind, read, in_degrees, _), members) in enumerate(found.items())
    ]


def fault_in(group: Group, header: Header) -> Note | None:
    """Explain why a group cannot be of its kind, or return None if it can."""
    names = listing(header.labels[position] for position in group.members)
    if group.kind == PRESSURE_CENTRE and not group.beside:
        return Note(
            "kinds",
            "`kinds`: found no force for the centre of pressure {names}, expected columns such as "
            "'Fx', 'Fy' and 'Fz' in the same header. Rename them so.",
            names=names,
        )
    parts = ROTATION_PARTS.get(group.kind, len(group.members))
    if len(group.members) != parts:
        return Note(
            "kinds",
            "`kinds`: got {count} column(s) for a {kind} ({names}), expected {parts}. Declare all "
            "of its parts, and nothing else.",
            count=len(group.members),
            kind=group.kind,
            names=names,
            parts=parts,
        )
    return None


def points_of(kinds: Sequence[str], worked: Sequence[int], siblings: Siblings) -> list[Point]:
    """Group the signals and angles among `worked` into points, each with any confidence."""
    free = {position for position in worked if kinds[position] in (SIGNAL, ANGLE)}
    confidences = _confidences(kinds, free, siblings)
    points = []
    for point in dict.fromkeys([*siblings.points, *confidences]):
        if coordinates := tuple(i for i in point.coordinates if i in free):
            is_vector = len(coordinates) > 1 and all(kinds[i] == SIGNAL for i in coordinates)
            tracked = is_vector and point.tracked
            points.append(Point(coordinates, tracked, confidences.get(point)))
            free.difference_update(coordinates)
    return [*points, *(Point((position,), False) for position in sorted(free))]


def settled(point: Point, table: Table) -> Point:
    """Decide whether a point is a position: by its stated unit, its name, or else its values."""
    if len(point.coordinates) < 2:
        return point
    unit = table.unit(point.coordinates[0])
    # One unit for a whole table is that of its markers, whatever else it holds.
    is_own = table.units is not None or isinstance(table.attrs.get("units"), Mapping)
    if unit and (point.tracked is None or (is_own and is_length(unit))):
        return point._replace(tracked=is_length(unit))
    if point.tracked is None:
        return point._replace(tracked=bool(table.passes(evidence.POSITIONS, point.coordinates)[0]))
    return point


def _confidences(kinds: Sequence[str], free: set[int], siblings: Siblings) -> dict[Point, int]:
    """Find the column of each point's confidence. A point's own wins over a shared one."""
    named = {i: own for i, own in siblings.attended.items() if kinds[i] == CONFIDENCE}
    confidences: dict[Point, int] = {}
    for position in sorted(named, key=lambda position: len(named[position]) > 1):
        for point in named[position]:
            confidences.setdefault(point, position)
    for position, kind in enumerate(kinds):
        if kind == CONFIDENCE and position not in named:
            for point in _point_before(position, free, siblings):
                confidences.setdefault(point, position)
    return confidences


def _point_before(position: int, free: set[int], siblings: Siblings) -> list[Point]:
    """Find the point that a confidence belongs to, when its name does not say.

    That is up to three lone columns just before it, or else the last point before it.
    """
    lone = free.difference(*(point.coordinates for point in siblings.points))
    before = takewhile(lone.__contains__, range(position - 1, position - 4, -1))
    if coordinates := tuple(sorted(before)):
        return [Point(coordinates, tracked=True)]
    return [point for point in siblings.points if min(point.coordinates) < position][-1:]


def _force_before(position: int, header: Header) -> tuple[int, ...]:
    """Return the last force before a column, or else the first after it."""
    family = header.family(position)
    forces = sorted(axes for axes in header.siblings.forces if header.family(axes[0]) == family)
    earlier = [axes for axes in forces if axes[0] < position]
    return earlier[-1] if earlier else next(iter(forces), ())
