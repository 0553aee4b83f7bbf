"""What every estimator shares: scikit-learn's protocol, and how the input is read."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from datetime import timedelta
from typing import Any, Literal, Self, TypeAlias, TypeVar, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from zerolag._checks import check_positive
from zerolag._columns.kinds import Kind
from zerolag._columns.options import Options, check_declarations
from zerolag._columns.schema import Schema
from zerolag._columns.table import Table
from zerolag._containers import table_of
from zerolag._containers.pandas import pass_on
from zerolag._diagnose.report import report_of
from zerolag._diagnose.values import (
    note_values,
    note_wrong_axis,
    screenings_of,
)
from zerolag._estimators.treatment import Treatment, kinds_treated
from zerolag._filter.recording import Recording
from zerolag._labels import listing
from zerolag._notes import Note, unexpected, warn
from zerolag._stored import State, Stored
from zerolag._time.clocks import TimeUnit, tick_for

# The causes of the warnings that `fit` gives. The others are about what `transform` does.
_OF_FITTING = ("fs", "stacked", "no noise", "classic", "negative pole")

# Attributes that are pickled as plain data, and rebuilt on loading.
_LABELLED = ("kinds_", "channel_cutoffs_")
_Container = TypeVar("_Container")

Duration: TypeAlias = float | str | timedelta | np.timedelta64
Period: TypeAlias = float | Mapping[Any, float] | None
Kinds: TypeAlias = (
    Literal["signal", "quaternion", "rotation_matrix", "rotation_vector"]
    | Mapping[Any, Kind]
    | Mapping[Any, str]
    | None
)


class SignalTransformer(Stored, OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """A transformer that works along time, and gives back the container it was given."""

    fs: float | None
    axis: Any
    time: Any
    time_unit: TimeUnit | None
    by: Any
    columns: Any
    period: Period
    kinds: Kinds

    fs_: float
    kinds_: Any
    n_features_in_: int
    feature_names_in_: NDArray[np.object_]
    _kinds_treated: dict[str, list[str]]
    _schema: Schema | None = None
    _finds_lost_points = False
    _keeps_level = True
    _bare_shape: tuple[int, ...] | None = None
    _spared: tuple[str, ...] | None = None

    def fit(self, X: Any, y: Any = None) -> Self:
        """Read the sampling rate and layout of `X`, and prepare for them. `y` is ignored."""
        recording = self._read(X)
        self._fit(recording)
        self._remember(recording)
        warn(*(note for cause, note in recording.notes.items() if cause in _OF_FITTING))
        return self

    @overload
    def transform(self, X: list[Any] | tuple[Any, ...]) -> NDArray[np.floating[Any]]: ...
    @overload
    def transform(self, X: _Container) -> _Container: ...
    def transform(self, X: Any) -> Any:
        """A new object of the same type, labels and metadata as `X`, with its signals replaced."""
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)  # Only for its message: it is slow beside a small transform.
        return self._for_pipeline(self._read_again(X))

    @overload
    def fit_transform(
        self, X: list[Any] | tuple[Any, ...], y: Any = None
    ) -> NDArray[np.floating[Any]]: ...
    @overload
    def fit_transform(self, X: _Container, y: Any = None) -> _Container: ...
    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """`fit`, then `transform`, reading `X` once. `y` is ignored."""
        recording = self._read(X)
        self._fit(recording)
        self._remember(recording)
        return self._for_pipeline(recording)

    @overload
    def __call__(self, X: list[Any] | tuple[Any, ...]) -> NDArray[np.floating[Any]]: ...
    @overload
    def __call__(self, X: _Container) -> _Container: ...
    def __call__(self, X: Any) -> Any:
        """Transform `X`, as in ``df.pipe(estimator)``.

        An unfitted estimator fits a copy of itself, and stays unfitted. `set_output` has no
        effect here: the result always has the type and labels of `X`.
        """
        estimator, recording = self._ready_for(X)
        return estimator._transform(recording)

    def report(self, X: Any) -> pd.DataFrame:
        """Say what each column of `X` is taken for, and what becomes of it.

        Like a call, it works whether or not the estimator is fitted. Lazy data is computed.

        Returns
        -------
        pandas.DataFrame
            A row for each entry of `kinds_`, with its ``kind`` and the ``reason`` for it. Then
            ``missing``, the count of missing samples in `X`; ``filled``, how many of those the
            result fills; ``masked``, how many others it leaves missing; and ``removed``, the RMS
            of input less result in the column's unit. That is 0 for a column that is left alone,
            and NaN where the two cannot be compared, as after `Derivative` or `Resample`.
        """
        estimator, recording = self._ready_for(X)
        return estimator._report(recording, estimator._checked_results(recording))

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
    def _results(self, recording: Recording, most_runs: list[float]) -> list[Any]:
        """Return new values for each block, and add any warnings to the recording's notes.

        `most_runs` says into how many runs gaps may cut a channel of each block.
        """

    def _sparing(self, kinds: tuple[str, ...]) -> Self:
        """Leave these kinds alone too, as the command does with rotations."""
        self._spared = kinds
        return self

    def _ready_for(self, X: Any) -> tuple[Self, Recording]:
        """Return this estimator if it is fitted, or else a fitted copy; and `X`, read."""
        if self.__sklearn_is_fitted__():
            return self, self._read_again(X)
        return self._fitted_copy(X)

    def _fit_transform_and_report(self, X: Any) -> tuple[Any, pd.DataFrame]:
        """Do both with the work of one, for the command."""
        recording = self._read(X)
        self._fit(recording)
        self._remember(recording)
        results = self._checked_results(recording)
        return self._rebuild(recording, results), self._report(recording, results)

    def _report(self, recording: Recording, results: list[Any]) -> pd.DataFrame:
        return report_of(recording, results, is_comparable=not self._options().derivative)

    def _rebuild(self, recording: Recording, results: list[Any]) -> Any:
        return recording.rebuild(results)

    def _for_pipeline(self, recording: Recording) -> Any:
        """Transform, and see that what is known of the columns outlives their renaming."""
        result = self._transform(recording)
        if self._output() == "pandas":
            pass_on(result, recording.table, recording.schema, not self._options().derivative)
        return result

    def _output(self) -> str:
        """Return the container that `set_output` asks for."""
        own = getattr(self, "_sklearn_output_config", {}).get("transform")
        return str(own or get_config()["transform_output"])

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
        table, schema = recording.table, recording.schema
        self.kinds_ = table.kinds(schema.kinds)
        self.n_features_in_ = table.n_features
        self.__dict__.pop("feature_names_in_", None)
        if (names := _feature_names(table)) is not None:
            self.feature_names_in_ = names
        self._fixed_width = table.fixed_width
        self._bare_shape = (
            recording.blocks[0].values.shape if table.is_bare and self.axis is None else None
        )
        self._kinds_treated = kinds_treated(schema)
        self._schema = None if schema.pending else schema  # Of lazy data, nothing is sure.

    def _to_plain(self) -> State:
        state = super()._to_plain()
        state |= {name: _labelled_to_plain(state[name]) for name in _LABELLED if name in state}
        if schema := state.pop("_schema", None):
            state["_layout"] = schema.to_plain()
        if treatment := state.get("_treatment"):
            state["_treatment"] = treatment._asdict()
        return state

    def _from_plain(self, state: State) -> None:
        state = state | {
            name: _labelled_from_plain(state[name]) for name in _LABELLED if name in state
        }
        if schema := state.pop("_layout", None):
            state["_schema"] = Schema.from_plain(schema)
        if treatment := state.get("_treatment"):
            state["_treatment"] = Treatment(**treatment)
        super()._from_plain(state)

    def _transform(self, recording: Recording) -> Any:
        return self._rebuild(recording, self._checked_results(recording))

    def _checked_results(self, recording: Recording) -> list[Any]:
        """Work out the results, and give the warnings."""
        screenings = screenings_of(recording)
        results = self._results(recording, [own.most_runs for own in screenings])
        if recording.table.is_bare and self.axis is None:
            note_wrong_axis(recording)
        if not isinstance(self.kinds, str):  # Or the user has said what every column is.
            note_values(recording, screenings, of_losses=not self._finds_lost_points)
        warn(*recording.notes.values())
        return results

    def _options(self, fitted: Schema | None = None) -> Options:
        if self.time is True or isinstance(self.time, list | np.ndarray):
            expected = "the name of the clock, None to detect it, or False to ignore it"
            raise TypeError(unexpected("time", self.time, expected))
        check_declarations(self.kinds, self.period)
        return Options(
            self.axis,
            self.time,
            self.by,
            self.columns,
            self.period,
            self.kinds,
            fitted,
            keeps_level=self._keeps_level,
            by_point=self._finds_lost_points,
            spared=self._spared,
        )

    def _read(
        self, X: Any, fitted: Schema | None = None, fallback_rate: float | None = None
    ) -> Recording:
        fs = None if self.fs is None else check_positive("fs", self.fs)
        tick = tick_for(self.time_unit)
        options = self._options(fitted)
        recording = Recording(table_of(X, options), options)
        self._read_clocks(recording, fs, tick, fallback_rate)
        return recording

    def _read_clocks(
        self, recording: Recording, fs: float | None, tick: float | None, fallback: float | None
    ) -> None:
        recording.read_clocks(fs, tick, fallback)

    def _read_again(self, X: Any) -> Recording:
        """Data that states no rate is taken to have the fitted one, if there was only one."""
        recording = self._read(X, self._schema, self.fs_ if len(self._rates) == 1 else None)
        is_as_fitted = self._schema and self._schema.labels == recording.table.features
        if self._fixed_width and recording.table.fixed_width and not is_as_fitted:
            self._check_columns(recording.table)
        if not is_as_fitted:
            recording.notes.add(self._other_labels(recording.table))
        return recording

    def _other_labels(self, table: Table) -> Note | None:
        """Note labels that differ from those in `fit`, where scikit-learn's rule does not reach."""
        fitted = getattr(self, "feature_names_in_", None)
        if self._fixed_width:
            labels = self._schema.labels if self._schema else ()
            fitted = labels if any(isinstance(label, tuple) for label in labels) else None
        if fitted is None or table.features is None or table.fixed_width != self._fixed_width:
            return None
        differing = set(fitted) ^ set(table.features)
        if not differing and (not table.fixed_width or list(fitted) == list(table.features)):
            return None
        template = (
            "The labels differ from those in fit, in {names}, so the columns were judged anew. Fit "
            "again on this table, or call an unfitted estimator on it."
        )
        return Note(
            "labels", template, names=listing(sorted(differing, key=str), 6) or "their order"
        )

    def _check_columns(self, table: Table) -> None:
        # scikit-learn's own check cannot read every table that we can.
        fitted = getattr(self, "feature_names_in_", None)
        names = _feature_names(table)
        remedy = "Fit again on this table, or call an unfitted estimator on it."
        if fitted is not None and names is not None and not np.array_equal(fitted, names):
            differing = listing(sorted(set(fitted) ^ set(names))) or "their order"
            raise ValueError(
                "The feature names should match those that were passed during fit. They differ "
                f"in {differing}. {remedy}"
            )
        if table.n_features != self.n_features_in_:
            raise ValueError(
                f"X has {table.n_features} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input. {remedy}"
            )


def _feature_names(table: Table) -> NDArray[np.object_] | None:
    """Return scikit-learn's feature names, which must all be strings."""
    if table.features is None or not all(isinstance(label, str) for label in table.features):
        return None
    return np.array(table.features, object)


def _labelled_to_plain(value: Any) -> Any:
    """Turn a Series or a DataArray into a dict, as neither library promises to open old pickles."""
    if isinstance(value, pd.Series):
        index = value.index
        return {"values": value.to_numpy(), "labels": index.tolist(), "names": list(index.names)}
    if isinstance(value, getattr(sys.modules.get("xarray"), "DataArray", ())):
        array: Any = value
        return array.to_dict(data="array")
    return value


def _labelled_from_plain(value: Any) -> Any:
    """Undo `_labelled_to_plain`."""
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
