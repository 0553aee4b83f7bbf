"""The schema: what each column of a table is, and why.

The first of these to speak of a column wins: the user, `fit`, the file's format, and the column's
name together with its siblings and its values.

Judging takes longer than filtering a trial. So a schema keeps the tests of values that it rests on,
and serves any later table that has the same labels and parameters and gives the same answers.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

from zerolag._columns import evidence
from zerolag._columns.evidence import Test
from zerolag._columns.groups import Bundle, bundles_of, fault_in, groups_of, points_of
from zerolag._columns.kinds import (
    ANGLE,
    CLOCK,
    KINDS,
    LABEL,
    LEFT_ALONE,
    QUATERNION,
    ROTATION_MATRIX,
    ROTATION_PARTS,
    ROTATION_VECTOR,
    SIGNAL,
    Group,
    Point,
)
from zerolag._columns.options import Options, by_position
from zerolag._columns.table import Header, Table, header_of
from zerolag._columns.vocabulary import turn_in
from zerolag._labels import flat, listing
from zerolag._notes import Note, unexpected
from zerolag._stored import State

_STILL_ROTATIONS = {
    QUATERNION: evidence.QUATERNIONS._replace(needs_values=False),
    ROTATION_MATRIX: evidence.MATRICES._replace(needs_values=False),
}
_POSE = 16
_POSE_CORNER = (0, 1, 2, 4, 5, 6, 8, 9, 10)
_EMPTY = "holds no values"
_BY_DEFAULT = "nothing shows it to be anything else"


class _Answers(NamedTuple):
    """What one test said of several groups of columns."""

    test: Test
    positions: list[int]
    passed: list[bool]


@dataclass(frozen=True, eq=False)
class Schema:
    """What each column is, and so what is done to it. Columns go by their position."""

    header: Header
    kinds: tuple[str, ...]
    reasons: tuple[str, ...]
    periods: Mapping[int, float]
    """The full turn of each angle."""
    turns: Mapping[int, float] = field(default_factory=dict)
    """The full turn of each part of a rotation vector, which does not wrap as an angle does."""
    is_table: bool = False
    """Whether the columns are those of a table with time down its rows, and labels of its own."""
    is_final: bool = False
    """Whether it holds for later data whatever the values, as it must in a stream's chunks."""
    chosen: tuple[int, ...] = ()
    """The columns of real numbers that `columns` takes in, less the clocks and trial keys."""
    worked: tuple[int, ...] = ()
    """The chosen columns that get new values."""
    spared: tuple[int, ...] = ()
    """The columns that are left alone only because the command spares their kind."""
    groups: tuple[Group, ...] = ()
    """The rotations and centres of pressure among those."""
    declared: frozenset[int] = frozenset()
    """The columns whose kind the user gave."""
    pending: Mapping[int, Any] = field(default_factory=dict)
    """For lazy columns, a lazy truth value: whether their values bear their kind out."""
    answers: tuple[_Answers, ...] = ()

    @property
    def labels(self) -> tuple[Hashable, ...]:
        return self.header.labels

    @cached_property
    def points(self) -> list[Point]:
        """Every signal and angle that is worked on, with the siblings that its name shows."""
        return points_of(self.kinds, self.worked, self.header.siblings)

    @cached_property
    def grouped(self) -> frozenset[int]:
        """The members of the groups."""
        return frozenset(position for group in self.groups for position in group.members)

    @cached_property
    def bundles(self) -> list[Bundle]:
        """The groups, gathered by kind and shape."""
        return bundles_of(self.groups, self.header)

    @cached_property
    def kind_of(self) -> dict[Hashable, str]:
        """Each column's kind, by its label."""
        return dict(zip(self.labels, self.kinds, strict=True))

    def to_plain(self) -> State:
        """Return what later calls need of a fitted schema. Pickles hold this, in a fixed form."""
        return {
            "labels": self.labels,
            "kinds": list(self.kinds),
            "reasons": list(self.reasons),
            "periods": dict(self.periods),
            "turns": dict(self.turns),
            "is_table": self.is_table,
            "trusted": self.is_final,
        }

    @classmethod
    def from_plain(cls, state: State) -> Self:
        """Undo `to_plain`. Releases before 0.3.0 kept no reasons."""
        labels = state["labels"]
        return cls(
            header_of(labels, "f" * len(labels)),
            tuple(state["kinds"]),
            tuple(state.get("reasons") or ["as in fit"] * len(labels)),
            state["periods"],
            state.get("turns", {}),
            state.get("is_table", False),
            state.get("trusted", False),
        )


def schema_of(table: Table, options: Options) -> Schema:
    """Judge the columns of `table`, unless the latest table like it was judged on equal grounds."""
    stated = table.attrs.get("kinds")
    units = table.attrs.get("units") if stated or options.kinds or options.fitted else None
    given = [
        None if own is None else _content(own)
        for own in (options.kinds, options.period, options.spared, stated, units)
    ]
    is_table = table.fixed_width and not table.is_bare
    try:
        latest = _latest(
            table.header, table.choice, table.units, table.stated, is_table, options.fitted, *given
        )
    except TypeError:  # Something in `attrs` cannot be hashed.
        latest = []
    for schema in latest:
        if all(_gives(table, answers) for answers in schema.answers):
            return schema
    judge = _Judge(table, options)
    schema = judge.schema(is_table)
    if not judge.met_lazy_values:
        latest[:] = [schema]
    return schema


@lru_cache(maxsize=128)
def _latest(*grounds: Hashable) -> list[Schema]:
    """Return the place that holds the latest schema for these labels and parameters, if any."""
    return []


def _content(given: Any) -> Any:
    return tuple(given.items()) if isinstance(given, Mapping) else given


def _gives(table: Table, answers: _Answers) -> bool:
    passed = table.passes(answers.test, answers.positions, len(answers.passed))
    return not hasattr(passed, "dask") and passed.tolist() == answers.passed


class _Judge:
    """Decides each column's kind. It sees values only through `_passes`, which keeps a record."""

    def __init__(self, table: Table, options: Options) -> None:
        self._table = table
        self._header = table.header
        self._options = options
        self._chosen = table.choice.chosen(len(table.header.labels))
        self._kinds = {position: kind for position, kind, _ in table.choice.reserved}
        self._reasons = {position: reason for position, _, reason in table.choice.reserved}
        self._groups: list[Group] = []
        self._periods: dict[int, float] = {}
        self._turns: dict[int, float] = {}
        self._pending: dict[int, Any] = {}
        self._answers: dict[Hashable, _Answers] = {}
        self.met_lazy_values = False

    def schema(self, is_table: bool) -> Schema:
        """Judge the columns by the user's declarations, `fit`, the file and the names in turn."""
        options = self._options
        declared = self._take_declared()
        if not isinstance(options.kinds, str):
            fitted = options.fitted
            fitted = fitted if fitted and fitted.labels == self._header.labels else None
            if fitted:
                self._take_fitted(fitted)
            self._take_stated(self._stated_by_file(), {}, defaultdict(lambda: "stated by the file"))
            self._take_proposed(fitted)
            self._take_nameless_quaternions(fitted)
        spared = [i for i in self._chosen if self._kinds.get(i) in (options.spared or ())]
        spared = [position for position in spared if position not in self._table.choice.named]
        worked = self._worked(declared, spared)
        groups = [self._with_unit(group) for group in self._groups_within(set(worked))]
        self._set_periods(declared, worked)
        positions = range(len(self._header.labels))
        return Schema(
            self._header,
            tuple(self._kinds.get(position, SIGNAL) for position in positions),
            tuple(self._reasons.get(position, _BY_DEFAULT) for position in positions),
            self._periods,
            self._turns,
            is_table,
            chosen=tuple(self._chosen if options.spared is None else worked),
            spared=tuple(spared),
            worked=tuple(worked),
            groups=tuple(groups),
            declared=frozenset(declared),
            pending=self._pending,
            answers=tuple(self._answers.values()),
        )

    def _decide(self, positions: Sequence[int], kind: str, reason: str) -> None:
        self._kinds |= dict.fromkeys(positions, kind)
        self._reasons |= dict.fromkeys(positions, reason)

    def _take_declared(self) -> dict[int, str]:
        kinds, labels = self._options.kinds, self._header.labels
        self._periods = by_position("period", self._options.period, labels)
        declared = dict.fromkeys(self._periods, ANGLE) | by_position("kinds", kinds, labels)
        if isinstance(kinds, str):
            self._reasons |= dict.fromkeys(self._chosen, "declared")
            declared = declared if kinds == SIGNAL else dict.fromkeys(self._chosen, kinds)
        declared = {i: kind for i, kind in declared.items() if i not in self._kinds}
        declared |= dict.fromkeys(self._beside_rotations(declared), SIGNAL)
        for group in groups_of(declared, self._header):
            if fault := fault_in(group, self._header):
                raise ValueError(fault)
            # Any four numbers can be made a unit quaternion, but not any nine a rotation.
            if (
                group.kind == ROTATION_MATRIX
                and self._passes(group, _STILL_ROTATIONS[group.kind]) is False
            ):
                template = (
                    "`kinds`: {names} are not the entries of rotation matrices: their rows are not "
                    "orthonormal. Give them row by row or column by column, or leave `kinds=` out."
                )
                names = listing(labels[position] for position in group.members)
                raise ValueError(Note("kinds", template, names=names))
            self._groups.append(group)
        for position, kind in declared.items():
            self._decide([position], kind, "declared")
        return declared

    def _beside_rotations(self, declared: dict[int, str]) -> list[int]:
        """If declared matrices are 4 x 4 poses, return their positions and last rows."""
        entries = [
            position for position in sorted(declared) if declared[position] == ROTATION_MATRIX
        ]
        if not entries or len(entries) % _POSE:
            return []
        first = Group(ROTATION_MATRIX, tuple(entries[:9]))
        if len(entries) % 9 == 0 and self._passes(first, evidence.MATRICES) is not False:
            return []
        return [position for i, position in enumerate(entries) if i % _POSE not in _POSE_CORNER]

    def _take_fitted(self, fitted: Schema) -> None:
        special = {i: kind for i, kind in enumerate(fitted.kinds) if kind != SIGNAL}
        for group, test, reason in () if fitted.is_final else self._header.siblings.proposals:
            position = group.members[0]
            # In `fit`, an analog channel may have been idle, and so have passed for a label.
            if group.kind == special.get(position) == LABEL and position not in self._kinds:
                del special[position]
                self._accept(group, evidence.STATES if test == evidence.CLASSES else test, reason)
        self._take_stated(special, fitted.periods, fitted.reasons, fitted.is_final)
        kept = {i: own for i, own in enumerate(fitted.reasons) if fitted.kinds[i] == SIGNAL}
        self._reasons = kept | self._reasons
        if fitted.is_final:
            self._kinds = dict.fromkeys(range(len(fitted.kinds)), SIGNAL) | self._kinds

    def _stated_by_file(self) -> dict[int, str]:
        kinds = list(self._table.stated or [None] * len(self._header.labels))
        if isinstance(stated := self._table.attrs.get("kinds"), Mapping):
            pairs = zip(self._header.labels, kinds, strict=True)
            kinds = [stated.get(label) or stated.get(flat(label)) or own for label, own in pairs]
        return {position: kind for position, kind in enumerate(kinds) if kind and kind in KINDS}

    def _take_stated(
        self,
        kinds: dict[int, str],
        periods: Mapping[int, float],
        reasons: Mapping[int, str] | Sequence[str],
        is_final: bool = False,
    ) -> None:
        """Take `kinds` as given, but for angles and rotations that arithmetic has since undone."""
        kinds = {i: kind for i, kind in kinds.items() if i not in self._kinds}
        for position, kind in kinds.items():
            if kind == ANGLE:
                turn = periods.get(position) or self._turn(position) or 360.0
                test = Test(evidence.are_within, (turn,), needs_values=False)
                if is_final or self._passes(Group(ANGLE, (position,)), test) is not False:
                    self._periods[position] = turn
                    self._decide([position], ANGLE, reasons[position])
            elif kind == SIGNAL or kind in LEFT_ALONE:
                self._decide([position], kind, reasons[position])
        for group in groups_of(kinds, self._header):
            if not fault_in(group, self._header):
                rotation_test = None if is_final else _STILL_ROTATIONS.get(group.kind)
                self._accept(group, rotation_test, reasons[group.members[0]])

    def _take_proposed(self, fitted: Schema | None) -> None:
        for group, test, reason in self._header.siblings.proposals:
            if group.kind in LEFT_ALONE and fitted and fitted.reasons[group.members[0]] != _EMPTY:
                continue  # It was a signal in `fit`.
            if group.beside:  # A plate's other coordinates are still centres of pressure.
                free = tuple(i for i in group.members if i not in self._kinds)
                group = group._replace(members=free)
            if group.members and self._kinds.keys().isdisjoint(group.members):
                self._accept(group, test, reason)
        timelike = [i for i in self._table.choice.timelike if i not in self._kinds]
        self._decide(timelike, CLOCK, "its name hints at time, and it runs like a clock")

    def _take_nameless_quaternions(self, fitted: Schema | None) -> None:
        """Find four neighbours of unit norm in a labelled table, whatever they are called."""
        header = self._header
        if self._table.is_bare or header.families or (fitted and fitted.is_final):
            return
        loose = [
            i for i in header.siblings.loose if header.dtypes[i] == "f" and i not in self._kinds
        ]
        if len(loose) < 4 or not self._passes(
            Group(QUATERNION, tuple(loose)), evidence.ANY_QUATERNIONS
        ):
            return
        for first in range(len(loose) - 3):
            members = tuple(loose[first : first + 4])
            group = Group(QUATERNION, members)
            is_free = members[-1] - members[0] == 3 and self._kinds.keys().isdisjoint(members)
            if is_free and self._passes(group, evidence.NAMELESS_QUATERNIONS):
                self._accept(group, None, "four varying neighbours of unit norm")

    def _accept(self, group: Group, test: Test | None, reason: str) -> None:
        """Give a group its kind, unless its values fail the test."""
        if any(self._header.dtypes[position] not in "fiu" for position in group.beside):
            return
        verdict = True if test is None else self._passes(group, test)
        if (
            test
            and verdict is False
            and test.needs_values
            and not self._passes(group, evidence.VALUES)
        ):
            # The rows that were tested are empty, which says nothing of the others.
            verdict = self._passes(group, test._replace(reads_all=True))
            if verdict is False:
                self._reasons |= dict.fromkeys(group.members, _EMPTY)
                return
        if verdict is False:
            refuted = f"named like a {group.kind.replace('_', ' ')}, but its values do not agree"
            self._reasons = dict.fromkeys(group.members, refuted) | self._reasons
            return
        self._decide(group.members, group.kind, reason)
        if verdict is not True:
            self._pending |= dict.fromkeys(group.members, verdict)
        if group.kind not in LEFT_ALONE:
            self._groups.append(group)

    def _passes(self, group: Group, test: Test) -> Any:
        """Say whether the group's values pass `test`: True, False, or a lazy one of those."""
        positions = [*group.beside, *group.members]
        passed = self._table.passes(test, positions)[0]
        if hasattr(passed, "dask"):
            self.met_lazy_values = True
            return passed
        # Like questions go together, so that a later table answers them in one call.
        alike = test, len(positions), self._header.family(positions[0])
        answers = self._answers.setdefault(alike, _Answers(test, [], []))
        answers.positions.extend(positions)
        answers.passed.append(bool(passed))
        return bool(passed)

    def _turn(self, position: int) -> float | None:
        return turn_in(self._table.unit(position), self._header.labels[position])

    def _worked(self, declared: dict[int, str], spared: list[int]) -> list[int]:
        named = self._table.choice.named
        left = {position for position, kind in self._kinds.items() if kind in LEFT_ALONE}
        for position in left & named:
            self._pending.pop(position, None)
        left -= named.union(self._pending)
        left.update(spared)
        worked = [position for position in self._chosen if position not in left]
        if worked or spared:
            return worked
        # Someone who passes only a trigger wants it filtered.
        worked = [position for position in self._chosen if position not in declared]
        self._decide(worked, SIGNAL, "there is nothing else to work on")
        return worked

    def _groups_within(self, worked: set[int]) -> list[Group]:
        """Return the groups as far as they are worked on. Part of a rotation is a plain signal."""
        groups = []
        for group in self._groups:
            members = tuple(position for position in group.members if position in worked)
            if members == group.members or group.kind not in ROTATION_PARTS:
                groups.append(group._replace(members=members))
                continue
            self._decide(members, SIGNAL, "only part of a rotation was chosen")
            for position in members:
                self._pending.pop(position, None)
        return [group for group in groups if group.members]

    def _with_unit(self, group: Group) -> Group:
        """Give a rotation vector the unit that `period`, `fit` or the file states."""
        if group.kind != ROTATION_VECTOR:
            return group
        first = group.members[0]
        period, fitted = self._options.period, self._options.fitted
        given = self._periods.get(first) if isinstance(period, Mapping) else period
        known = fitted.turns.get(first) if fitted and fitted.labels == self._header.labels else None
        turn = given or known or self._turn(first) or math.tau
        if not any(math.isclose(turn, usual, rel_tol=1e-3) for usual in (360, math.tau)):
            raise ValueError(unexpected("period", turn, "360 or 2 * pi for a rotation vector"))
        for position in group.members:
            self._periods.pop(position, None)
            self._turns[position] = turn
        return group._replace(in_degrees=turn > 7)

    def _set_periods(self, declared: dict[int, str], worked: list[int]) -> None:
        period = None if isinstance(self._options.period, Mapping) else self._options.period
        for position, kind in declared.items():
            if kind != ANGLE:
                self._periods.pop(position, None)
            elif position not in self._periods:
                self._periods[position] = period or self._turn(position) or self._no_turn(position)
        for position in worked if period else ():
            if self._kinds.get(position, SIGNAL) in (SIGNAL, ANGLE) and position not in declared:
                self._decide([position], ANGLE, "declared")
                self._periods[position] = float(period or 0)

    def _no_turn(self, position: int) -> float:
        label = self._header.labels[position]
        template = (
            "`kinds`: {label!r} is an angle of no known unit. Give its full turn, such as "
            "`period={example!r}`."
        )
        raise ValueError(Note("kinds", template, label=label, example={label: 360}))
