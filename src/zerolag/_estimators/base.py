"""What every estimator shares: scikit-learn's protocol, and how the input is read."""

import sys
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from zerolag._checks import check_choice, check_positive
from zerolag._columns.options import Layout, Options, check_declarations
from zerolag._containers import Parts
from zerolag._diagnose.values import note_symptoms, note_wrong_axis
from zerolag._estimators.treatment import Treatment, kinds_treated
from zerolag._filter.recording import Recording
from zerolag._labels import listing
from zerolag._notes import warn
from zerolag._stored import State, Stored
from zerolag._time.clocks import TIME_UNITS

# Attributes that are pickled as plain data, and rebuilt on loading.
_LABELLED = ("kinds_", "channel_cutoffs_")
_RECORDS: dict[str, Any] = {"_layout": Layout, "_treatment": Treatment}


class SignalTransformer(Stored, OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """A transformer that works along time, and gives back the container it was given."""

    fs: float | None
    axis: Any
    time: Any
    time_unit: str | None
    by: Any
    columns: Any
    period: Any
    kinds: Any
    _kinds_treated: dict[str, list[str]]
    _layout: Layout | None = None
    _finds_lost_points = False

    def fit(self, X: Any, y: Any = None) -> Self:
        """Read the sampling rate and layout of `X`, and prepare for them. `y` is ignored."""
        recording = self._read(X)
        self._fit(recording)
        self._remember(recording)
        if "fs" in recording.notes:  # The other notes are about what `transform` does.
            warn(recording.notes["fs"])
        return self

    def transform(self, X: Any) -> Any:
        """A new object of the same type, labels and metadata as `X`, with its signals replaced."""
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)  # Only for its message: it is slow beside a small transform.
        return self._transform(self._read_again(X))

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """`fit`, then `transform`, reading `X` once. `y` is ignored."""
        recording = self._read(X)
        self._fit(recording)
        self._remember(recording)
        return self._transform(recording)

    def __call__(self, X: Any) -> Any:
        """Transform `X`, as in ``df.pipe(estimator)``.

        An unfitted estimator fits a copy of itself, and stays unfitted. `set_output` has no
        effect here: the result always has the type and labels of `X`.
        """
        if self.__sklearn_is_fitted__():
            return self._transform(self._read_again(X))
        return self._call_unfitted(X)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "fs_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = getattr(self, "gaps", None) != "raise"
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    @abstractmethod
    def _learn(self, recording: Recording) -> None:
        """Check the estimator's own parameters and set its own fitted attributes."""

    @abstractmethod
    def _results(self, recording: Recording) -> list[Any]:
        """New values for each of the recording's tracks. Warnings are added to its notes."""

    def _call_unfitted(self, X: Any) -> Any:
        twin, recording = self._fitted_copy(X)
        return twin._transform(recording)

    def _fitted_copy(self, X: Any) -> tuple[Self, Recording]:
        """A passing copy, fitted only as far as it takes to transform `X`; and `X`, read."""
        twin = self._shallow_copy()
        recording = twin._read(X)
        twin._fit(recording)
        return twin, recording

    def _shallow_copy(self) -> Self:
        """As `copy.copy`, without its detour through the pickled state."""
        twin: Self = object.__new__(type(self))
        twin.__dict__ = dict(vars(self))
        return twin

    def _fit(self, recording: Recording) -> None:
        self._learn(recording)
        self.fs_ = recording.rates[0]
        self._rates = recording.rates

    def _remember(self, recording: Recording) -> None:
        """Keep what only later calls need, which a passing copy can do without."""
        parts = recording.parts
        survey = parts.survey
        self.kinds_ = parts.kinds()
        self.n_features_in_ = parts.n_features
        self.__dict__.pop("feature_names_in_", None)
        if (names := parts.feature_names) is not None:
            self.feature_names_in_ = names
        self._fixed_width = parts.fixed_width
        self._kinds_treated = kinds_treated(survey)
        is_table = parts.fixed_width and not parts.is_bare
        layout = Layout(survey.table.labels, survey.kinds, survey.periods, is_table)
        self._layout = None if survey.pending else layout  # Of lazy data, nothing is sure.

    def _to_plain(self) -> State:
        state = super()._to_plain()
        labelled = {name: to_plain(state[name]) for name in _LABELLED if name in state}
        records = {name: state[name]._asdict() for name in _RECORDS if state.get(name)}
        return state | labelled | records

    def _from_plain(self, state: State) -> None:
        labelled = {name: from_plain(state[name]) for name in _LABELLED if name in state}
        records = {name: _RECORDS[name](**state[name]) for name in _RECORDS if state.get(name)}
        super()._from_plain(state | labelled | records)

    def _transform(self, recording: Recording) -> Any:
        result = recording.parts.rebuild(self._results(recording))
        self._note_doubts(recording)
        for note in recording.notes.values():
            warn(note)
        return result

    def _note_doubts(self, recording: Recording) -> None:
        if recording.parts.is_bare and self.axis is None:
            note_wrong_axis(recording)
        if not isinstance(self.kinds, str):  # Or the user has said what every column is.
            note_symptoms(recording, of_losses=not self._finds_lost_points)

    def _options(self) -> Options:
        if self.time is True or isinstance(self.time, list | np.ndarray):
            raise TypeError(
                f"time: got {self.time!r}, expected the name of the clock, None to detect it, or "
                "False to ignore it."
            )
        check_declarations(self.kinds, self.period)
        return Options(self.axis, self.time, self.by, self.columns, self.period, self.kinds)

    def _read(
        self, X: Any, fitted: Layout | None = None, fallback_rate: float | None = None
    ) -> Recording:
        fs = None if self.fs is None else check_positive("fs", self.fs)
        options = self._options()._replace(fitted=fitted) if fitted else self._options()
        return Recording(X, options, fs=fs, tick=self._tick(), fallback_rate=fallback_rate)

    def _read_again(self, X: Any) -> Recording:
        """Data that states no rate is taken to have the fitted one, if there was only one."""
        recording = self._read(X, self._layout, self.fs_ if len(self._rates) == 1 else None)
        is_as_fitted = self._layout and self._layout.labels == recording.parts.features
        if self._fixed_width and recording.parts.fixed_width and not is_as_fitted:
            self._check_columns(recording.parts)
        return recording

    def _tick(self) -> float | None:
        if self.time_unit is None:
            return None
        return TIME_UNITS[check_choice("time_unit", self.time_unit, TIME_UNITS)]

    def _check_columns(self, parts: Parts) -> None:
        # scikit-learn's own check cannot read every table that we can.
        fitted = getattr(self, "feature_names_in_", None)
        names = parts.feature_names
        remedy = "Fit again on this table, or call an unfitted estimator on it."
        if fitted is not None and names is not None and not np.array_equal(fitted, names):
            differing = listing(sorted(set(fitted) ^ set(names))) or "their order"
            raise ValueError(
                "The feature names should match those that were passed during fit. They differ "
                f"in {differing}. {remedy}"
            )
        if parts.n_features != self.n_features_in_:
            raise ValueError(
                f"X has {parts.n_features} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input. {remedy}"
            )


def to_plain(value: Any) -> Any:
    """A Series or a DataArray as a dict, and anything else as it is."""
    if isinstance(value, pd.Series):
        index = value.index
        return {"values": value.to_numpy(), "labels": index.tolist(), "names": list(index.names)}
    if isinstance(value, getattr(sys.modules.get("xarray"), "DataArray", ())):
        array: Any = value
        return array.to_dict(data="array")
    return value


def from_plain(value: Any) -> Any:
    """The inverse of `to_plain`."""
    if not isinstance(value, dict):
        return value
    if "dims" in value:
        import xarray as xr

        return xr.DataArray.from_dict(value)
    labels, names = value["labels"], value["names"]
    index: pd.Index = pd.Index(labels, name=names[0], tupleize_cols=False)
    if len(names) > 1:
        index = pd.MultiIndex.from_tuples(labels, names=names)
    return pd.Series(value["values"], index, value["values"].dtype)
