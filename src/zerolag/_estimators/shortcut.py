"""A short way for the commonest call: an unfitted filter on one more small table of plain signals.

There, deciding what the columns and parameters mean takes several times as long as filtering
(`benchmarks/small.py`). Those decisions follow from the names alone, so they are kept from the
first such table, which goes the long way. The clock and the values are read every time, and
anything of note in them sends a table the long way too.
"""

import copy
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zerolag._arrays import Floats
from zerolag._containers.pandas import frame_like, labels_of, only_counts_rows, only_dtype
from zerolag._diagnose.values import SMALL, screen
from zerolag._filter.prepared import Filter
from zerolag._filter.recording import Recording
from zerolag._filter.uniform import filter_uniform
from zerolag._time.clocks import Clock, Role, Rows
from zerolag._time.finding import telling_names
from zerolag._time.names import is_plain_clock
from zerolag._time.timing import read_timeline

_ABOUT_COLUMNS = ("axis", "time", "by", "columns", "period", "kinds")
_FLOAT = np.dtype(np.float64)
_MOST_PRECEDENTS = 64


class Case(NamedTuple):
    """A table, and all that the long way decides by but for its values and stamps."""

    frame: pd.DataFrame
    key: Hashable


class _Precedent(NamedTuple):
    clock: Clock | None
    fs: float | None
    tick: float | None
    has_positions: bool
    filter_at: Callable[[float], Filter]


_precedents: dict[Hashable, _Precedent] = {}


def case_of(estimator: Any, X: Any) -> Case | None:
    """None if the call is not of the kind that can take the short way."""
    if type(X) is not pd.DataFrame or type(estimator).__module__ != "zerolag":
        return None
    parameters = vars(estimator)
    if any(parameters[name] is not None for name in _ABOUT_COLUMNS) or "kinds" in X.attrs:
        return None
    index = X.index
    counts_rows = only_counts_rows(index)
    if not (counts_rows or index.dtype is _FLOAT) or only_dtype(X) is not _FLOAT:
        return None
    if len(index) * len(X.columns) > SMALL or not X.flags.allows_duplicate_labels:
        return None
    settings = (*parameters.values(), X.attrs.get("rate"), X.attrs.get("time_unit"))
    # With their types, since 2.0 and True equal numbers that are valid where they are not.
    key: Any = (
        type(estimator),
        settings,
        *map(type, settings),
        labels_of(X),
        index.name,
        counts_rows,
    )
    try:
        hash(key)
    except TypeError:
        return None
    return Case(X, key)


def remember(
    case: Case,
    recording: Recording,
    fs: float | None,
    tick: float | None,
    filter_at: Callable[[float], Filter],
) -> None:
    """Keep what the long way decided, if no value had a say in it."""
    survey = recording.parts.survey
    name = case.frame.index.name
    if survey.siblings.claims or telling_names(survey.table.labels):
        return
    if name is not None and not (is_plain_clock(name) and "%" not in str(name)):
        return
    clocks = recording.tracks[0].channels.rows.clocks
    if any(clock.role is not Role.TIME for clock in clocks):
        return
    clock = clocks[0]._replace(stamps=np.empty(0), shown=None) if clocks else None
    if len(_precedents) >= _MOST_PRECEDENTS:
        _precedents.clear()
    _precedents[case.key] = _Precedent(clock, fs, tick, survey.siblings.has_positions, filter_at)


def follow(case: Case) -> pd.DataFrame | None:
    """The filtered table, or None if it must go the long way."""
    precedent = _precedents.get(case.key)
    if precedent is None:
        return None
    values = case.frame.to_numpy()
    found = screen(values)
    if found.may_have_gaps or found.may_wrap or (found.may_lose and precedent.has_positions):
        return None
    try:
        result = _filtered(values, case.frame, precedent)
    except ValueError:  # The long way has the words for it.
        return None
    if result is None:
        return None
    filtered: pd.DataFrame = frame_like(case.frame, result)
    if case.frame.attrs:
        filtered.attrs = copy.deepcopy(case.frame.attrs)
    return filtered


def _filtered(values: Floats, frame: pd.DataFrame, precedent: _Precedent) -> Floats | None:
    clocks = [precedent.clock._replace(stamps=frame.index.values)] if precedent.clock else []
    rows = Rows(len(values), clocks, stated_rate=frame.attrs.get("rate"))
    timeline, _, notes = read_timeline(rows, precedent.fs, precedent.tick)
    if notes or timeline.positions:
        return None
    filter_ = precedent.filter_at(timeline.rates.item(0))
    if len(values) <= filter_.cycle + 1:  # Too short, or nearly.
        return None
    result = np.empty_like(values)
    filter_uniform(values, result, timeline.starts, timeline.stops, filter_)
    return result
