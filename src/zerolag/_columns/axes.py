"""Seeing an array of any dimension as columns, one for each label along the axes that matter."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from zerolag._columns import vocabulary
from zerolag._columns.kinds import QUATERNION, ROTATION_MATRIX, ROTATION_VECTOR
from zerolag._columns.options import Options, declared_keys
from zerolag._columns.siblings import find_siblings
from zerolag._notes import Note

# Along a longer axis, names are kept apart only if some of them mean something.
_FEW = 32
_SHAPES: dict[str, list[tuple[int, ...]]] = {
    QUATERNION: [(4,)],
    ROTATION_MATRIX: [(3, 3), (9,), (4, 4), (16,)],
    ROTATION_VECTOR: [(3,)],
}
_SHAPES_IN_WORDS = {
    QUATERNION: "a last axis of 4",
    ROTATION_MATRIX: "last axes of 3 x 3 or 4 x 4",
    ROTATION_VECTOR: "a last axis of 3, or of a multiple of 3",
}

_Names = dict[int, Sequence[Hashable]]


class Axis(NamedTuple):
    """A dimension other than time."""

    name: Hashable
    labels: Any
    """A pandas index, or a range."""


def part_names(title: Hashable, axes: Sequence[Axis], options: Options) -> _Names:
    """Return the names of the entries of each axis that tells columns apart, in order."""
    if isinstance(options.kinds, str) and options.kinds in _SHAPES:
        return _declared(options.kinds, axes)
    keys = declared_keys(options)
    implied = _implied(title, axes)
    names: _Names = {}
    for number, axis in enumerate(axes):
        if _is_text(axis) and _is_telling(axis):
            names[number] = list(axis.labels)
        elif number in implied:
            names[number] = implied[number]
        elif keys and (len(axis.labels) <= _FEW or not keys.isdisjoint(axis.labels)):
            names[number] = list(axis.labels)
    return names


def _declared(kind: str, axes: Sequence[Axis]) -> _Names:
    sizes = tuple(len(axis.labels) for axis in axes)
    side_by_side = [sizes[-1:]] if kind == ROTATION_VECTOR and sizes and sizes[-1] % 3 == 0 else []
    for shape in _SHAPES[kind] + side_by_side:
        if sizes[-len(shape) :] == shape:
            return {axis: range(sizes[axis]) for axis in range(len(axes))[-len(shape) :]}
    expected = _SHAPES_IN_WORDS[kind]
    raise ValueError(
        Note(
            "kinds",
            "`kinds={kind!r}`: got the shape {sizes} apart from time, expected {expected}.< "
            "Transpose the data, or say where time runs with axis=.|>",
            kind=kind,
            sizes=sizes,
            expected=expected,
        )
    )


def _implied(title: Hashable, axes: Sequence[Axis]) -> _Names:
    """Name the entries of unlabelled axes, going by the name of the axis or the array."""
    plain = [number for number, axis in enumerate(axes) if not _is_text(axis)]
    fours, threes = ([n for n in plain if len(axes[n].labels) == size] for size in (4, 3))
    if len(fours) > 1 and vocabulary.may_hold_poses(title, *(axes[n].name for n in fours)):
        return dict.fromkeys(fours[-2:], "0123")
    named_so = [number for number in fours if vocabulary.may_hold_rotations(axes[number].name)]
    if named_so or (fours and vocabulary.may_hold_rotations(title)):
        return {(named_so or fours)[-1]: "wxyz"}
    if len(threes) > 1 and vocabulary.may_hold_rotations(title, *(axes[n].name for n in threes)):
        return dict.fromkeys(threes[-2:], "012")
    for number in plain:
        size = len(axes[number].labels)
        if vocabulary.is_space(axes[number].name, size):
            return {number: "xyz"[:size]}
    return {}


def _is_text(axis: Axis) -> bool:
    return len(axis.labels) > 0 and isinstance(axis.labels[0], str | tuple)


def _is_telling(axis: Axis) -> bool:
    if len(axis.labels) <= _FEW:
        return True
    siblings = find_siblings(tuple(axis.labels), None)
    return bool(siblings.proposals or siblings.points or siblings.forces)


class Slicing(NamedTuple):
    """How a (time, ...) array becomes (time, column, ...), and back. Works on lazy arrays too."""

    order: tuple[int, ...] = (0, 1)
    """Time, the axes that tell columns apart, and then the axes that each column keeps."""
    named: int = 1

    def column(self, values: Any, number: int) -> Any:
        """Return a view of one column."""
        moved = values.transpose(self.order)
        place = np.unravel_index(number, moved.shape[1 : 1 + self.named]) if self.named else ()
        return moved[:, *map(int, place)]

    def as_columns(self, values: Any) -> Any:
        """Arrange `values` as (time, column, ...), as a view where the layout allows it."""
        moved = values.transpose(self.order)
        return moved.reshape(len(moved), -1, *moved.shape[1 + self.named :])

    def from_columns(self, columns: Any, shape: tuple[int, ...]) -> Any:
        """Undo `as_columns`, for values of this `shape`."""
        moved = columns.reshape(tuple(shape[axis] for axis in self.order))
        return moved.transpose(tuple(np.argsort(self.order).tolist()))

    def spread(self, items: Any, shape: tuple[int, ...]) -> Any:
        """Broadcast one item per column to one per channel, for channels of this `shape`."""
        named = self.order[1 : 1 + self.named]
        thin = (1, *(size if axis in named else 1 for axis, size in enumerate(shape, 1)))
        return np.broadcast_to(self.from_columns(items, thin), (1, *shape))[0, ...]


class Slices(NamedTuple):
    """The columns of one array."""

    slicing: Slicing
    labels: list[Hashable]
    names: list[Hashable]
    """The names to recognise the columns by, as in `Table.names`."""
    kept: tuple[Hashable, ...]
    """The axes that each column keeps. Siblings must keep the same."""


def slice_up(
    prefix: tuple[Hashable, ...], title: Hashable, axes: Sequence[Axis], options: Options
) -> Slices:
    """Divide the array `title`, with these non-time `axes`, into columns.

    Their labels start with `prefix`.
    """
    spelled = part_names(title, axes, options)
    # By name, so that siblings agree however their axes are ordered.
    kept = sorted(set(range(len(axes))) - set(spelled), key=lambda axis: str(axes[axis].name))
    order = (0, *(axis + 1 for axis in (*spelled, *kept)))
    paths = itertools.product(*(list(axes[axis].labels) for axis in spelled))
    labels = [_label((*prefix, *path), title) for path in paths]
    names: list[Hashable] = [(title, *path) for path in itertools.product(*spelled.values())]
    slicing = Slicing(order, len(spelled))
    return Slices(slicing, labels, names, tuple(axes[axis].name for axis in kept))


def _label(path: tuple[Hashable, ...], title: Hashable) -> Hashable:
    return path if len(path) > 1 else path[0] if path else title
