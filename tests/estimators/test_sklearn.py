"""The estimators as scikit-learn sees them."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from signals import FILTERS, close, expected_failures, movement, table
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from zerolag import Derivative, HighpassIIR, LowpassIIR, Resample
from zerolag.design import bessel


@parametrize_with_checks(
    [
        *(estimator(cutoff, fs=100) for estimator, cutoff in FILTERS),
        Derivative(fs=100),
        Resample(100, fs=100),
    ],
    expected_failed_checks=expected_failures,
)
@pytest.mark.filterwarnings("ignore::zerolag.ZerolagWarning")
def test_estimator_checks(estimator, check):
    check(estimator)


def test_calling_fits_a_copy_or_uses_the_fit():
    smooth = LowpassIIR(6)
    expected = table().pipe(smooth)
    with pytest.raises(NotFittedError):
        smooth.transform(table())
    close(smooth.fit(table())(table().to_numpy()), expected)


def test_clone_and_pickle():
    fitted = LowpassIIR(6, family=bessel(3), period={"x": 360}).fit(table())
    close(pickle.loads(pickle.dumps(fitted)).transform(table()), fitted.transform(table()))
    assert clone(fitted).get_params() == fitted.get_params()
    assert not hasattr(clone(fitted), "sos_")


def test_column_transformer():
    steps = [("low", LowpassIIR(6), ["x"]), ("high", HighpassIIR(6), ["y", "z"])]
    result = ColumnTransformer(steps).set_output(transform="pandas").fit_transform(table())
    assert list(result) == ["low__x", "high__y", "high__z"]
    close(result.iloc[:, 1:], HighpassIIR(6)(table()[["y", "z"]]))


def test_grid_search_over_whole_trials():
    frame = pd.concat({n: table(seed=n) for n in range(4)}, names=["trial", "time"])
    target = np.tile(movement(np.arange(400) / 100)[:, 0], 4)
    grid = {
        "lowpassiir__cutoff": [0.5, 4, 12],
        "lowpassiir__order": [2, 4],
        "lowpassiir__family": ["butterworth", "bessel"],
    }
    model = make_pipeline(LowpassIIR(1, by="trial"), Ridge())
    search = GridSearchCV(model, grid, cv=GroupKFold(2), n_jobs=2, error_score="raise")
    search.fit(frame, target, groups=frame.index.get_level_values("trial"))
    assert search.best_params_["lowpassiir__cutoff"] == 4


def test_feature_names_and_set_output():
    fitted = LowpassIIR(6, fs=100).set_output(transform="pandas").fit(table())
    assert fitted.get_feature_names_out().tolist() == ["x", "y", "z"]
    assert list(fitted.fit_transform(table().to_numpy())) == ["x0", "x1", "x2"]
    with pytest.raises(ValueError, match=r"feature names.*'w'"):
        fitted.fit(table()).transform(table().rename(columns={"x": "w"}))


def test_calling_ignores_set_output():
    frame = table().set_axis(pd.MultiIndex.from_product([["hip"], list("xyz")]), axis=1)
    with sklearn.config_context(transform_output="pandas"):
        assert frame.pipe(LowpassIIR(6)).columns.equals(frame.columns)
        assert frame.pipe(LowpassIIR(6).fit(frame)).columns.equals(frame.columns)
