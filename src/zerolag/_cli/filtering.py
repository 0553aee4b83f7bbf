"""One file's table: which of its columns the flags mean, and masking and filtering them."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from sklearn.base import clone

from zerolag import read
from zerolag._cli.messages import CommandError
from zerolag._cli.settings import Settings
from zerolag._columns.kinds import CONFIDENCE, ROTATION_PARTS
from zerolag._labels import flat, listing
from zerolag._notes import note_of, warn


class Result(NamedTuple):
    """A table at each step, and the fitted estimators. A step that was not taken has None."""

    parameters: dict[str, Any]
    """Those that tell an estimator how to read the table."""
    worked: list[int]
    """The positions of the columns that were filtered."""
    spared: list[int]
    """Those that `--rotations` would have filtered."""
    raw: pd.DataFrame
    masked: pd.DataFrame
    filtered: pd.DataFrame
    mask: Any = None
    filter: Any = None


def read_table(path: Path, settings: Settings) -> pd.DataFrame:
    """The table that the flags speak of."""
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
    parameters = _parameters(raw, settings, _Names(raw))
    spared = () if settings.rotations else tuple(ROTATION_PARTS)
    filter_ = clone(settings.filter).set_params(**parameters)._sparing(spared)
    mask = settings.mask and clone(settings.mask).set_params(**parameters)._sparing(spared)
    try:
        masked = raw if mask is None else mask.fit_transform(raw)
        filtered = filter_.fit_transform(masked)
    except ValueError as error:
        if (note := note_of(error)).cause != "spared":
            raise
        warn("Nothing was filtered, as the only signals are rotations. Pass --rotations.")
        return Result(parameters, [], note.fields["positions"], raw, raw, raw)
    if settings.min_confidence and CONFIDENCE not in set(filter_.kinds_):
        warn(
            "--min-confidence had no effect, as no column was taken for a confidence. Name one "
            "with --kinds NAME=confidence."
        )
    schema = filter_._schema
    return Result(
        parameters, list(schema.worked), list(schema.spared), raw, masked, filtered, mask, filter_
    )


class _Names:
    """The names that can be typed: "Fz", "heel X", "heel" for all of its axes, or "Fx,Fy"."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._texts = {label for label, dtype in table.dtypes.items() if dtype.kind not in "fiu"}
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

    def columns(self, texts: Iterable[str]) -> list[Hashable] | None:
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
        return list(dict.fromkeys(given)) if texts else None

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
        "columns": names.columns(settings.columns),
        "period": names.by_label("period", settings.period),
        "kinds": names.by_label("kinds", settings.kinds),
    }
