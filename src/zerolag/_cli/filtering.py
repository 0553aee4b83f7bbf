"""One file's tables: which of their columns the flags mean, and masking and filtering them."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from sklearn.base import clone

from zerolag import read
from zerolag._cli.messages import CommandError
from zerolag._cli.settings import Settings
from zerolag._cli.wording import fault_of, worded
from zerolag._columns.kinds import CONFIDENCE, ROTATION_PARTS
from zerolag._io.disk import suffix_of
from zerolag._io.writer import can_rewrite
from zerolag._labels import flat, listing
from zerolag._notes import note_of, warn


class Result(NamedTuple):
    """A table at each step, and the fitted estimators. A step that was not taken has None."""

    name: str
    """This is the table's name as it was typed, or "" for the default one."""
    parameters: dict[str, Any]
    """These tell an estimator how to read the table."""
    worked: list[int]
    """These are the positions of the columns that were filtered."""
    spared: list[int]
    """These are the positions of the columns that `--rotations` would have filtered."""
    raw: pd.DataFrame
    masked: pd.DataFrame
    filtered: pd.DataFrame
    mask: Any = None
    filter: Any = None
    report: pd.DataFrame | None = None
    """This is the estimators' `report`, for both steps together."""


def read_tables(path: Path, settings: Settings, may_lack_some: bool) -> dict[str, pd.DataFrame]:
    """Read the tables that were asked for. In a study, not every file has them all."""
    tables: dict[str, pd.DataFrame] = {}
    lacking: list[ValueError] = []
    for name in settings.tables or [""]:
        try:
            tables[name] = _read_table(path, settings, settings.reading | {"table": name or None})
        except ValueError as error:
            if not may_lack_some or fault_of(note_of(error)).cause not in ("table", "one table"):
                raise
            lacking.append(error)
    if not tables:
        raise lacking[0]
    if len(tables) > 1 and not all(map(can_rewrite, tables.values())):
        raise CommandError("a workbook is written as CSV, which holds one sheet; give one --table")
    has_one = any(fault_of(note_of(error)).cause == "one table" for error in lacking)
    if has_one and suffix_of(path.name) != ".trc":  # Such a file answers to "markers" regardless.
        warn("--table does not apply to a file with one table, so all its signals were worked on.")
        return {"": next(iter(tables.values()))}
    warn(*(f"A table was passed over: {worded(note_of(error))}." for error in lacking))
    return tables


def _read_table(path: Path, settings: Settings, reading: dict[str, Any]) -> pd.DataFrame:
    if settings.time or settings.time_unit:
        # These flags speak of the file's own columns, not of an index that was made from one.
        table = read(path, time=False, **reading)
        has_names = not any(isinstance(label, int) for label in table.columns)
        # Messages call the clock "time" once it is the index, whatever the file calls it.
        means_index = settings.time == "time" and "time" not in table.columns
        if means_index and (timed := read(path, **reading)).index.name == "time":
            return timed
        if settings.time or has_names:
            return table
    return read(path, **reading)


def filter_tables(
    raws: dict[str, pd.DataFrame], settings: Settings, wants_report: bool
) -> list[Result]:
    """Mask each table, if asked to, and filter it. A flag's name need be in only one of them."""
    anywhere = [name for raw in raws.values() for name in _labels_by_name(raw)]
    results = [
        _filter_table(name, raw, settings, _Names(raw, anywhere), wants_report)
        for name, raw in raws.items()
    ]
    if len({own.filter.cutoff_ for own in results if hasattr(own.filter, "cutoff_")}) > 1:
        warn(
            "Each table got its own cutoff. For inverse dynamics, markers and forces need the same "
            "one: give it as a number."
        )
    return results


def _filter_table(
    name: str, raw: pd.DataFrame, settings: Settings, names: "_Names", wants_report: bool
) -> Result:
    parameters = _parameters(raw, settings, names)
    if settings.columns and not names.labels("columns", settings.columns):
        return Result(name, parameters, [], [], raw, raw, raw)
    spared = () if settings.rotations else tuple(ROTATION_PARTS)
    filter_ = clone(settings.filter).set_params(**parameters)._sparing(spared)
    mask = settings.mask and clone(settings.mask).set_params(**parameters)._sparing(spared)
    try:
        masked, of_mask = (raw, None) if mask is None else _apply(mask, raw, wants_report)
        filtered, report = _apply(filter_, masked, wants_report)
    except ValueError as error:
        if (note := note_of(error)).cause != "spared":
            raise
        warn("Nothing was filtered, as the only signals are rotations. Pass --rotations.")
        return Result(name, parameters, [], note.fields["positions"], raw, raw, raw)
    if settings.min_confidence and CONFIDENCE not in set(filter_.kinds_):
        warn(
            "--min-confidence had no effect, as no column was taken for a confidence. Name one "
            "with --kinds NAME=confidence."
        )
    if report is not None and of_mask is not None:
        report["missing"] = of_mask["missing"].to_numpy()
        report["masked"] += of_mask["masked"].to_numpy()
    worked, alone = list(filter_._schema.worked), list(filter_._schema.spared)
    return Result(name, parameters, worked, alone, raw, masked, filtered, mask, filter_, report)


def _apply(estimator: Any, table: pd.DataFrame, wants_report: bool) -> tuple[Any, Any]:
    if wants_report:
        return tuple(estimator._fit_transform_and_report(table))
    return estimator.fit_transform(table), None


def _labels_by_name(table: pd.DataFrame) -> dict[str, list[Hashable]]:
    known: dict[str, list[Hashable]] = defaultdict(list)
    for label in table.columns:
        first = str(label[0] if isinstance(label, tuple) else label)
        for name in dict.fromkeys([first, flat(label)]):
            known[name].append(label)
    return known


class _Names:
    """The names that can be typed: "Fz", "heel X", "heel" for all of its axes, or "Fx,Fy"."""

    def __init__(self, table: pd.DataFrame, anywhere: list[str]) -> None:
        self._texts = {label for label, dtype in table.dtypes.items() if dtype.kind not in "fiu"}
        # The names in the file's other tables stand for nothing here.
        self._known: dict[str, list[Hashable]] = {name: [] for name in anywhere}
        self._known |= _labels_by_name(table)

    def split(self, texts: Iterable[str]) -> list[str]:
        """Return the single names in what was typed."""
        names: list[str] = []
        for text in texts:
            names += [text] if text in self._known else map(str.strip, text.split(","))
        return names

    def labels(self, flag: str, texts: Iterable[str]) -> list[Hashable]:
        """Return the labels that the typed names stand for."""
        labels = []
        for name in self.split(texts):
            if name not in self._known:
                known = listing(self._known, 12)
                raise CommandError(f"got --{flag} {name!r}, expected one of {known}")
            labels += self._known[name]
        return labels

    def columns(self, texts: Iterable[str]) -> list[Hashable]:
        """Return `--columns` as the estimators take it. Only a name in full overrules a kind."""
        given: list[Hashable] = []
        for name in self.split(texts):
            numeric = [
                label for label in self.labels("columns", [name]) if label not in self._texts
            ]
            given += [
                own if flat(own) == name or not isinstance(own, tuple) else own[0]
                for own in numeric
            ]
        return list(dict.fromkeys(given))

    def by_label(self, flag: str, given: Any) -> Any:
        """Key a dict by label instead of by name. One value for all columns stays as it is."""
        if not isinstance(given, dict):
            return given
        return {label: given[name] for name in given for label in self.labels(flag, [name])}


def _parameters(table: pd.DataFrame, settings: Settings, names: _Names) -> dict[str, Any]:
    time: Any = settings.time
    if time:
        is_index = time.lower() == table.index.name
        time = table.index.name if is_index else next(iter(names.labels("time", [time])), None)
    parameters = {
        "fs": settings.fs,
        "time": time,
        "time_unit": settings.time_unit,
        "by": names.labels("by", settings.by) or None,
        "period": names.by_label("period", settings.period),
        "kinds": names.by_label("kinds", settings.kinds),
    }
    if settings.columns:
        parameters["columns"] = names.columns(settings.columns)
    return parameters
