"""Deciding each column's kind.

The first of these to speak of a column wins: the user, `fit`, the file's format, and the column's
name together with its siblings and its values.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from zerolag._columns import evidence
from zerolag._columns.groups import fault_in, groups_of, points_of
from zerolag._columns.kinds import (
    ANGLE,
    KINDS,
    LABEL,
    LEFT_ALONE,
    QUATERNION,
    ROTATION_MATRIX,
    ROTATION_PARTS,
    SIGNAL,
    Group,
    Point,
)
from zerolag._columns.options import Layout, Options, by_position
from zerolag._columns.selection import Selection
from zerolag._columns.siblings import find_siblings
from zerolag._columns.table import Table
from zerolag._columns.vocabulary import turn_in
from zerolag._labels import flat, listing

_ROTATION_TESTS = {
    QUATERNION: evidence.are_unit_quaternions,
    ROTATION_MATRIX: evidence.are_rotation_matrices,
}


class Survey:
    """What each column of a table is, and so what is done to it. All is by position."""

    kinds: list[str]
    worked: list[int]
    """The columns that get new values."""
    groups: list[Group]
    """The rotations and centres of pressure among them."""
    periods: dict[int, float]
    declared: dict[int, str]
    """The kinds that the user gave."""
    pending: dict[int, Any]
    """For lazy columns, a lazy truth value: whether their values bear their kind out."""

    def __init__(self, table: Table, selection: Selection, options: Options) -> None:
        self.table = table
        self.selection = selection
        self.siblings = find_siblings(table.names or table.labels, table.families)
        self.groups = []
        self.periods = {}
        self.pending = {}
        self._found = dict(selection.reserved)
        self.declared = self._declare(options)
        if not isinstance(options.kinds, str):
            fitted = options.fitted
            fitted = fitted if fitted and fitted.labels == table.labels else None
            if fitted:
                self._recall(fitted)
            self._believe(self._stated(), {})
            self._guess(fitted)
        self._settle(options)

    def points(self) -> list[Point]:
        """Every signal and angle that is worked on, grouped with its sibling coordinates."""
        return points_of(self.kinds, self.worked, self.siblings)

    def _declare(self, options: Options) -> dict[int, str]:
        labels = self.table.labels
        self.periods = by_position("period", options.period, labels)
        declared = dict.fromkeys(self.periods, ANGLE) | by_position("kinds", options.kinds, labels)
        if isinstance(options.kinds, str) and options.kinds != SIGNAL:
            declared = dict.fromkeys(self.selection.chosen, options.kinds)
        declared = {i: kind for i, kind in declared.items() if i not in self._found}
        for group in groups_of(declared, self.table, self.siblings) if declared else ():
            if fault := fault_in(group, self.table):
                raise ValueError(fault)
            # Any four numbers can be made a unit quaternion, but not any nine a rotation.
            if group.kind == ROTATION_MATRIX and self._verdict(group, None) is False:
                raise ValueError(
                    f"kinds: {listing(labels[i] for i in group.members)} are not the entries of "
                    "rotation matrices: their rows are not orthonormal. Give them row by row or "
                    "column by column, or leave kinds= out."
                )
            self.groups.append(group)
        self._found |= declared
        return declared

    def _recall(self, fitted: Layout) -> None:
        special = {i: kind for i, kind in enumerate(fitted.kinds) if kind != SIGNAL}
        for group, _ in self.siblings.claims if not fitted.trusted else ():
            (position, *_) = group.members
            # In `fit`, an analog channel may have been idle, and so all whole numbers.
            if group.kind == special.get(position) == LABEL and position not in self._found:
                del special[position]
                self._weigh(group, evidence.are_whole)
        self._believe(special, fitted.periods, fitted.trusted)
        if fitted.trusted:
            self._found = dict.fromkeys(range(len(fitted.kinds)), SIGNAL) | self._found

    def _stated(self) -> dict[int, str]:
        stated = self.table.attrs.get("kinds")
        if not isinstance(stated, Mapping):
            return {}
        kinds = (stated.get(label) or stated.get(flat(label)) for label in self.table.labels)
        return {position: kind for position, kind in enumerate(kinds) if kind in KINDS}

    def _believe(
        self, kinds: dict[int, str], periods: dict[int, float], trusted: bool = False
    ) -> None:
        """Take `kinds` as given, but for angles and rotations that arithmetic has since undone."""
        kinds = {i: kind for i, kind in kinds.items() if i not in self._found}
        for position, kind in kinds.items():
            if kind == ANGLE:
                turn = periods.get(position) or self._turn(position) or 360.0
                group = Group(ANGLE, (position,))
                if trusted or self._verdict(group, partial(evidence.are_within, turn)) is not False:
                    self.periods[position] = turn
                    self._found[position] = ANGLE
            elif kind == SIGNAL or kind in LEFT_ALONE:
                self._found[position] = kind
        for group in groups_of(kinds, self.table, self.siblings) if kinds else ():
            if not fault_in(group, self.table):
                self._weigh(group, None if trusted else _ROTATION_TESTS.get(group.kind))

    def _guess(self, fitted: Layout | None) -> None:
        for group, test in self.siblings.claims:
            if group.kind in LEFT_ALONE and fitted:  # It was a signal in `fit`.
                continue
            if group.beside:  # A plate's other coordinates are still centres of pressure.
                free = tuple(i for i in group.members if i not in self._found)
                group = group._replace(members=free)
            if group.members and self._found.keys().isdisjoint(group.members):
                self._weigh(group, test)

    def _weigh(self, group: Group, test: evidence.Test | None) -> None:
        if any(self.table.dtypes[position] not in "fiu" for position in group.beside):
            return
        verdict = True if test is None else self._verdict(group, test)
        if verdict is False:
            return
        self._found |= dict.fromkeys(group.members, group.kind)
        if verdict is not True:
            self.pending |= dict.fromkeys(group.members, verdict)
        if group.kind not in LEFT_ALONE:
            self.groups.append(group)

    def _verdict(self, group: Group, test: evidence.Test | None) -> Any:
        """Whether the group's values pass `test`: True, False, or a lazy one of those."""
        test = test or _ROTATION_TESTS[group.kind]
        if test is evidence.are_whole and self.table.dtypes[group.members[0]] != "f":
            return True
        columns = [self.table.read(position) for position in (*group.beside, *group.members)]
        if group.kind != LABEL:  # An analog channel may be idle for all but a moment.
            columns = [evidence.excerpt(column) for column in columns]
        sample = np.stack(columns, axis=-1).astype(np.float64)
        if isinstance(sample, np.ndarray):
            return not sample.size or bool(test(sample))
        return evidence.later(test, sample)

    def _turn(self, position: int) -> float | None:
        return turn_in(self.table.unit(position), self.table.labels[position])

    def _settle(self, options: Options) -> None:
        self.kinds = [SIGNAL] * len(self.table.labels)
        for position, kind in self._found.items():
            self.kinds[position] = kind
        self.worked = self._worked()
        worked = set(self.worked) if self._found else None
        self.groups = [group for group in self._within(worked or set()) if group.members]
        self._set_periods(None if isinstance(options.period, Mapping) else options.period)

    def _worked(self) -> list[int]:
        chosen = self.selection.chosen
        left = {i for i, kind in self._found.items() if kind in LEFT_ALONE}
        left -= self.selection.named.union(self.pending)
        for position in self.selection.named:
            if self.kinds[position] in LEFT_ALONE:
                self.pending.pop(position, None)
        worked = [i for i in chosen if i not in left] if left else chosen
        if worked:
            return worked
        # Someone who passes only a trigger wants it filtered.
        worked = [i for i in chosen if i not in self.declared]
        for position in worked:
            self.kinds[position] = SIGNAL
        return worked

    def _within(self, worked: set[int]) -> Sequence[Group]:
        """The groups as far as they are worked on. Part of a rotation is a plain signal."""
        groups = []
        for group in self.groups:
            members = tuple(position for position in group.members if position in worked)
            if members == group.members or group.kind not in ROTATION_PARTS:
                groups.append(group._replace(members=members))
                continue
            for position in members:
                self.kinds[position] = SIGNAL
                self.pending.pop(position, None)
        return groups

    def _set_periods(self, period: float | None) -> None:
        for position, kind in self.declared.items():
            if kind != ANGLE:
                self.periods.pop(position, None)
            elif position not in self.periods:
                self.periods[position] = period or self._turn(position) or self._no_turn(position)
        for position in self.worked if period else ():
            if self.kinds[position] in (SIGNAL, ANGLE) and position not in self.declared:
                self.kinds[position] = ANGLE
                self.periods[position] = float(period or 0)

    def _no_turn(self, position: int) -> float:
        label = self.table.labels[position]
        raise ValueError(
            f"kinds: {label!r} is an angle of no known unit. Give its full turn, such as "
            f"period={{{label!r}: 360}}."
        )
