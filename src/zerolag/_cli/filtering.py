"""One file's table: which of its columns the flags mean, and masking and filtering them."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from sklearn.base import clone

from zerolag import Derivative, read
from zerolag._cli.messages import CommandError
from zerolag._cli.settings import Settings
from zerolag._columns.kinds import CLOCK, CONFIDENCE, LEFT_ALONE, ROTATION_PARTS
from zerolag._labels import flat, listing
from zerolag._notes import warn


class Plan(NamedTuple):
    """What is done to one table's columns."""

    parameters: dict[str, Any]
    """Those that tell an estimator how to read the table."""
    kinds: pd.Series
    filtered: list[int]
    """By position, as is the next."""
    spared_rotations: list[int]
    """Those that `--rotations` would have filtered."""


class Result(NamedTuple):
    """A table at each step, and the fitted estimators. A step that was not taken has None."""

    plan: Plan
    raw: pd.DataFrame
    masked: pd.DataFrame
    filtered: pd.DataFrame
    mask: Any = None
    filter: Any = None


def read_table(path: Path, settings: Settings) -> pd.DataFrame:
    """The table that the flags speak of."""
    if settings.time_unit:
        warnings.filterwarnings("ignore", ".* give time_unit")  # It was given, but not to `read`.
    if settings.time or settings.time_unit:
        # These flags speak of the file's own columns, not of an index that was made from one.
        table = read(path, time=False, **settings.reading)
        has_names = not any(isinstance(label, int) for label in table.columns)
        # Messages call the clock "time" once it is the index, whatever the file calls it.
        means_index = settings.time == "time" and "time" not in table.columns
        if means_index and (timed := read(path, **settings.reading)).index.name == "time":
            return timed
        if settings.time or has_names:
            return table
    return read(path, **settings.reading)


def filter_table(raw: pd.DataFrame, settings: Settings) -> Result:
    """Mask, if asked to, and filter."""
    plan = plan_for(raw, settings)
    if plan.spared_rotations and not plan.filtered:
        warn("Nothing was filtered, as the only signals are rotations. Pass --rotations.")
        return Result(plan, raw, raw, raw)
    mask = None
    masked = raw
    if settings.mask is not None:
        mask = clone(settings.mask).set_params(**plan.parameters)
        masked = mask.fit_transform(raw)
        _doubt_confidence(settings, plan)
    filter_ = clone(settings.filter).set_params(**plan.parameters)
    return Result(plan, raw, masked, filter_.fit_transform(masked), mask, filter_)


def _doubt_confidence(settings: Settings, plan: Plan) -> None:
    if settings.min_confidence and CONFIDENCE not in set(plan.kinds):
        warn(
            "--min-confidence had no effect, as no column was taken for a confidence. Name one "
            "with --kinds NAME=confidence."
        )


def plan_for(table: pd.DataFrame, settings: Settings) -> Plan:
    """Choose the columns: what is a signal, and whatever else `--columns` names in full."""
    names = _Names(table)
    parameters = _parameters(table, settings, names)
    chosen = names.labels("columns", settings.columns) or list(table.columns)
    kinds = _kinds(table, parameters, chosen)
    candidates = set(chosen).difference(parameters["by"] or ())
    named = set(names.split(settings.columns))

    filtered = []
    spared = []
    for position, (label, kind) in enumerate(kinds.items()):
        if label not in candidates or kind == CLOCK:
            continue
        if flat(label) in named and table.dtypes.iloc[position].kind in "fiu":
            filtered.append(position)
        elif kind in ROTATION_PARTS and not settings.rotations:
            spared.append(position)
        elif kind not in LEFT_ALONE:
            filtered.append(position)
    parameters["columns"] = _selector(table.columns[filtered], kinds.iloc[filtered])
    return Plan(parameters, kinds, filtered, spared)


def _selector(labels: Iterable[Hashable], kinds: pd.Series) -> Any:
    """A list overrules the kinds, but is refused if a column of text shares one of its labels."""
    wanted = list(labels)
    return wanted if kinds.isin(LEFT_ALONE).any() else lambda _: wanted


def _kinds(table: pd.DataFrame, parameters: dict[str, Any], chosen: list[Hashable]) -> pd.Series:
    """Each column's kind, from the estimator that has the least to learn in `fit`."""
    with warnings.catch_warnings(action="ignore"):  # The filter gives those that apply.
        fitted = Derivative(**parameters, columns=lambda _: chosen).fit(table)
    kinds: pd.Series = fitted.kinds_
    return kinds


class _Names:
    """The names that can be typed: "Fz", "heel X", "heel" for all of its axes, or "Fx,Fy"."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._known: dict[str, list[Hashable]] = defaultdict(list)
        for label in table.columns:
            first = str(label[0] if isinstance(label, tuple) else label)
            for name in dict.fromkeys([first, flat(label)]):
                self._known[name].append(label)

    def split(self, texts: Iterable[str]) -> list[str]:
        """The single names in what was typed."""
        names: list[str] = []
        for text in texts:
            names += [text] if text in self._known else map(str.strip, text.split(","))
        return names

    def labels(self, flag: str, texts: Iterable[str]) -> list[Hashable]:
        """The labels that they stand for."""
        labels = []
        for name in self.split(texts):
            if name not in self._known:
                known = listing(self._known, 12)
                raise CommandError(f"got --{flag} {name!r}, expected one of {known}")
            labels += self._known[name]
        return labels

    def by_label(self, flag: str, given: Any) -> Any:
        """A dict by name as one by label. One value for all columns stays as it is."""
        if not isinstance(given, dict):
            return given
        return {label: given[name] for name in given for label in self.labels(flag, [name])}


def _parameters(table: pd.DataFrame, settings: Settings, names: _Names) -> dict[str, Any]:
    time: Any = settings.time
    if time:
        is_index = time.lower() == table.index.name
        time = table.index.name if is_index else names.labels("time", [time])[0]
    return {
        "fs": settings.fs,
        "time": time,
        "time_unit": settings.time_unit,
        "by": names.labels("by", settings.by) or None,
        "period": names.by_label("period", settings.period),
        "kinds": names.by_label("kinds", settings.kinds),
    }
