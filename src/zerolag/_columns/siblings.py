"""What the names of a table's columns suggest: points, rotations, plates and what attends them."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from functools import lru_cache
from typing import NamedTuple

from zerolag._columns import evidence, vocabulary
from zerolag._columns.kinds import (
    CONFIDENCE,
    LABEL,
    PRESSURE_CENTRE,
    QUALITY,
    QUATERNION,
    ROTATION_MATRIX,
    Group,
    Point,
)
from zerolag._columns.vocabulary import Words, cells, spell, splits
from zerolag._time.names import suggests_trials


class Proposal(NamedTuple):
    """A kind that names suggest, and the test for the values of `beside` and `members`."""

    group: Group
    test: evidence.Test
    reason: str
    """What `report` says if the values pass."""


class Siblings(NamedTuple):
    """What the names propose, by column position. Of two proposals, the first that holds wins."""

    proposals: list[Proposal]
    points: list[Point]
    attended: dict[int, list[Point]]
    """The points that a column may be the confidence of. The likeliest columns come first."""
    forces: list[tuple[int, ...]]
    loose: list[int]
    """The columns that are in no point and have no proposal."""
    has_positions: bool
    """Whether any point may be a tracked position."""


class _Thing(NamedTuple):
    """What several columns may be parts of."""

    scope: Hashable
    """The family, and how often the same label has come before, as it does for a second plate."""
    stem: Words
    head: str = ""


class _Name(NamedTuple):
    position: int
    scope: Hashable
    words: Words


_Things = dict[_Thing, dict[str, int]]

# Where a point has several confidences, the first of these is read.
_ATTENDANTS = (
    (vocabulary.LIKELIHOODS, CONFIDENCE, evidence.LIKELIHOODS),
    (vocabulary.VISIBILITIES, CONFIDENCE, evidence.LIKELIHOODS),
    (vocabulary.SCORES, CONFIDENCE, evidence.SCORES),
    (vocabulary.CAMERA_COUNTS, QUALITY, evidence.COUNTS),
    (vocabulary.ERRORS, QUALITY, evidence.SIZES),
)


@lru_cache(maxsize=32)
def find_siblings(labels: tuple[Hashable, ...], families: tuple[Hashable, ...] | None) -> Siblings:
    """Read the names. Nothing here looks at a value, so one reading serves every like table."""
    names = _names(labels, families)
    things = _things(names)
    points = _points(things)
    forces = {_plate(thing): _axes(parts) for thing, parts in things.items() if _is_force(thing)}
    forces = {plate: axes for plate, axes in forces.items() if axes}
    attendants = list(_attendants(names, points))
    in_points = {position for point in points.values() for position in point.coordinates}
    proposals = [
        *_quaternions(things),
        *_matrices(names, things),
        *_pressure_centres(things, forces),
        *(proposal for proposal, _ in attendants),
        *_labels([name for name in names if name.position not in in_points]),
    ]
    attended = {proposal.group.members[0]: own for proposal, own in attendants}
    has_positions = any(point.tracked is not False for point in points.values())
    spoken_for = in_points.union(*(proposal.group.members for proposal in proposals))
    loose = [position for position in range(len(labels)) if position not in spoken_for]
    return Siblings(
        proposals, list(points.values()), attended, list(forces.values()), loose, has_positions
    )


def _names(labels: tuple[Hashable, ...], families: tuple[Hashable, ...] | None) -> list[_Name]:
    names = []
    seen: Counter[Hashable] = Counter()
    for position, label in enumerate(labels):
        if words := spell(label):
            family = families[position] if families else None
            names.append(_Name(position, (family, seen[family, words]), words))
            seen[family, words] += 1
    return names


def _things(names: list[_Name]) -> _Things:
    things: _Things = defaultdict(dict)
    for name in names:
        for split in splits(name.words):
            thing = _Thing(name.scope, split.stem, split.head)
            things[thing].setdefault(split.part, name.position)
    return things


def _axes(parts: dict[str, int]) -> tuple[int, ...]:
    return tuple(parts[axis] for axis in "xyz" if axis in parts)


def _points(things: _Things) -> dict[_Thing, Point]:
    points = {}
    taken: set[int] = set()
    for thing, parts in things.items():
        coordinates = _axes(parts)
        if len(coordinates) > 1 and taken.isdisjoint(coordinates):
            tracked = "w" not in parts and vocabulary.names_position(thing.stem)
            points[thing] = Point(coordinates, tracked)
            taken.update(coordinates)
    return points


def _quaternions(things: _Things) -> Iterator[Proposal]:
    for thing, parts in things.items():
        spellings = dict.fromkeys(["wxyz", "0xyz"], evidence.QUATERNIONS)
        if len(parts) == 4:
            # Four numbered columns of unit norm may as well be classes, one of them hot.
            is_named = not vocabulary.ROTATIONS.isdisjoint(thing.stem)
            test = evidence.QUATERNIONS if is_named else evidence.NAMELESS_QUATERNIONS
            spellings |= dict.fromkeys(["0123", "1234", "rxyz"], test)
        for spelling, test in spellings.items():
            if all(part in parts for part in spelling):
                members = tuple(parts[part] for part in spelling)
                yield Proposal(Group(QUATERNION, members), test, "named as its parts; of unit norm")


def _matrices(names: list[_Name], things: _Things) -> Iterator[Proposal]:
    grids: dict[_Thing, dict[tuple[int, int], int]] = defaultdict(dict)
    for name in names:
        for stem, row, column in cells(name.words):
            grids[_Thing(name.scope, stem)][row, column] = name.position
    found = []
    for grid in grids.values():
        first = min(map(min, grid))
        corner = [(first + row, first + column) for row in range(3) for column in range(3)]
        if len(grid) <= 16 and all(cell in grid for cell in corner):  # A pose is 4 x 4.
            found.append([grid[cell] for cell in corner])
    for thing, parts in things.items():
        if not vocabulary.MATRICES.isdisjoint(thing.stem):
            spellings = (digits for digits in ("012345678", "123456789") if {*digits} == {*parts})
            found += [[parts[digit] for digit in digits] for digits in spellings]
    for members in found:
        yield Proposal(
            Group(ROTATION_MATRIX, tuple(members)),
            evidence.MATRICES,
            "named as its entries; orthonormal",
        )


def _plate(thing: _Thing) -> Hashable:
    """Return what the names of one plate's force and centre of pressure have in common."""
    words = list(vocabulary.with_sides_apart(thing.stem))
    if thing.head in ("a", "c", "p", "v"):
        words.remove(thing.head)
    return thing.scope, *sorted(word for word in words if word not in vocabulary.PLATE_FILLERS)


def _is_force(thing: _Thing) -> bool:
    words = vocabulary.with_sides_apart(thing.stem)
    is_other = thing.head in ("a", "c", "m", "p") or _says_pressure_centre(thing)
    return not is_other and not vocabulary.FORCES.isdisjoint(words)


def _says_pressure_centre(thing: _Thing) -> bool:
    words = set(vocabulary.with_sides_apart(thing.stem))
    if thing.head in ("p", "point") and "force" in words:  # OpenSim's ground_force_px.
        return True
    return not vocabulary.PRESSURE_CENTRES.isdisjoint(words)


def _pressure_centres(
    things: _Things, forces: dict[Hashable, tuple[int, ...]]
) -> Iterator[Proposal]:
    for thing, parts in things.items() if forces else ():
        members = _axes(parts)
        force = forces.get(_plate(thing), ())
        if not members or not force or _is_force(thing):
            continue
        group = Group(PRESSURE_CENTRE, members, force)
        is_kistler = thing.head == "a" and "z" not in parts  # With Az, an accelerometer.
        is_cortex = len(thing.stem) == 1 and thing.stem[0].isdecimal()  # X1 beside FX1.
        is_named = _says_pressure_centre(thing) and not _may_mean_otherwise(thing)
        is_likely = (
            is_kistler or is_cortex or thing.head in ("c", "p") or _says_pressure_centre(thing)
        )
        if is_named or (is_likely and len(members) > 1):
            test = evidence.Test(
                evidence.are_pressure_centres, (len(force), is_named), not is_named
            )
            yield Proposal(group, test, "named as one, beside the force of a plate")


def _may_mean_otherwise(thing: _Thing) -> bool:
    """Say whether a name may mean something other than a centre of pressure.

    ``CPz`` is an electrode, and ``pressure_x`` may be any gradient.
    """
    words = set(vocabulary.with_sides_apart(thing.stem))
    return words.isdisjoint({"cop", "center", "centre", "force"})


def _owner(scope: Hashable, words: Words) -> tuple[Hashable, ...]:
    return scope, *sorted(word for word in words if word not in vocabulary.FILLERS)


def _attendants(
    names: list[_Name], points: dict[_Thing, Point]
) -> Iterator[tuple[Proposal, list[Point]]]:
    """Yield the proposed confidences and qualities, each with the points that it describes."""
    owners = defaultdict(list)
    for thing, point in points.items():
        owners[_owner(thing.scope, thing.stem)].append(point)
    coordinates = {position for point in points.values() for position in point.coordinates}
    for known, kind, test in _ATTENDANTS:
        for name in names:
            if known.isdisjoint(name.words) or name.position in coordinates:
                continue
            owner = _owner(name.scope, tuple(word for word in name.words if word not in known))
            own = owners.get(owner, [])
            if not own and known is vocabulary.LIKELIHOODS:  # Of a whole hand, say, or of all.
                sharing = (own for other, own in owners.items() if set(owner).issubset(other))
                own = [point for own in sharing for point in own if point.tracked is not False]
            if own and name.words != ("c",):  # Alone, that is as likely a concentration.
                yield (
                    Proposal(Group(kind, (name.position,)), test, "named as one, beside its point"),
                    own,
                )


def _labels(names: list[_Name]) -> Iterator[Proposal]:
    for name in names:
        words = [word for word in name.words if not word.isdecimal()]
        if len(words) > 1 and words[-1] in vocabulary.LABEL_ENDINGS:
            words.pop()
        group = Group(LABEL, (name.position,))
        if suggests_trials(name.words) or not vocabulary.LABELS.isdisjoint(words[-1:]):
            yield Proposal(group, evidence.KEYS, "named as a label")
        elif not vocabulary.NANOSECONDS.isdisjoint(words[-1:]):
            yield Proposal(group, evidence.NANOSECONDS, "named as part of a stamp")
        elif not vocabulary.STATES.isdisjoint(words[-1:]):
            yield Proposal(group, evidence.STATES, "named as a state")
        elif not vocabulary.CLASSES.isdisjoint(words[-1:]):
            yield Proposal(group, evidence.CLASSES, "named as a class or a mark")
