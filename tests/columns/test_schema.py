"""A table gets the same result, and the same words, however many like it came before."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lab import whole_lab
from signals import FILTERS, table
from sklearn.base import clone

from zerolag import LowpassIIR
from zerolag._columns import schema
from zerolag._diagnose.screening import screen


def outcome(call, frame):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call(frame)
        except (ValueError, TypeError) as error:
            result = repr(error)
    return result, [str(warning.message) for warning in caught]


def changed(rows, value, columns=slice(None)):
    frame = table()
    frame.iloc[rows, columns] = value
    return frame


def with_attrs(frame, **attrs):
    frame.attrs = attrs
    return frame


LATER = {
    "other values": table(333, seed=1),
    "another rate": table(fs=240),
    "too slow": table(fs=10),
    "nearly too slow": table(fs=30),
    "too short": table(10),
    "one row": table(1),
    "gap": changed(slice(50, 90), np.nan, 0),
    "infinity": changed(50, np.inf),
    "lost": changed(slice(50, 52), 0) + np.where(np.arange(400) // 2 == 25, 0, 500)[:, None],
    "wrap": changed(slice(None), np.arange(400) * 7.0 % 360, 0),
    "dropped frames": table().drop(table().index[100:103]),
    "jitter": table().set_axis(table().index + np.sin(np.arange(400)) / 400).rename_axis("time"),
    "backward": table()[::-1],
    "milliseconds": table().rename_axis("time (ms)").rename(index=lambda time: 1000 * time),
    "no clock": table().reset_index(drop=True),
    "another stated rate": with_attrs(table(), rate=37.0),
    "stated kinds": with_attrs(table(), kinds={"x": "label"}),
    "units": with_attrs(table(), units={"x": "mm"}),
    "other names": table().set_axis(["x", "y", "frame"], axis=1),
    "float32": table().astype(np.float32),
}


@pytest.mark.parametrize("name", LATER)
@pytest.mark.parametrize(
    "estimator",
    [
        *(kind(cutoff) for kind, cutoff in FILTERS),
        LowpassIIR(6, fs=100, gaps="fill", zero_phase=False),
        LowpassIIR(6, family="critically_damped", edges="wrap"),
        LowpassIIR("auto"),
    ],
    ids=repr,
)
def test_an_earlier_table_changes_nothing(estimator, name):
    schema._latest.cache_clear()
    expected, words = outcome(clone(estimator).fit_transform, LATER[name])
    estimator(table())
    for _ in range(2):
        result, said = outcome(estimator, LATER[name])
        assert said == words
        if isinstance(expected, str):
            assert result == expected
        else:
            pd.testing.assert_frame_equal(result, expected, check_exact=True)
            assert result.attrs == expected.attrs


def test_a_result_shares_nothing_with_its_input():
    LowpassIIR(6)(table())
    raw = table(333)
    result = LowpassIIR(6)(raw)
    result.index.name = result.columns.name = "changed"
    result.iloc[0, 0] = 0
    pd.testing.assert_frame_equal(raw, table(333))


def test_equal_labels_are_judged_anew_when_the_values_differ():
    lab = whole_lab()
    other = lab + 500 * np.sin(lab.index.to_numpy())[:, None]
    schema._latest.cache_clear()
    first, second = (LowpassIIR(6).fit(own).kinds_ for own in (lab, other))
    assert {"quaternion", "confidence"} <= set(first) - set(second)
    for own, kinds in [(lab, first), (lab, first), (other, second)]:
        assert LowpassIIR(6).fit(own.copy()).kinds_.equals(kinds)


def test_an_equal_parameter_of_the_wrong_type_is_still_refused():
    LowpassIIR(6, order=2)(table())
    with pytest.raises(TypeError, match="order"):
        LowpassIIR(6, order=2.0)(table())


@given(st.integers(17, 700), st.integers(1, 5), st.sampled_from("CF"), st.data())
def test_the_screen_sees_one_bad_step_anywhere(rows, channels, order, data):
    values = np.full((rows, channels), 3.1, order=order)
    assert not any(screen(values)[:2])
    place = data.draw(st.integers(1, rows - 1)), data.draw(st.integers(0, channels - 1))
    for value, found in [(-3.1, 0), (-355, 0), (0, 1), (-1, 1), (-9999, 2)]:
        values[place] = value
        assert screen(values)[found]


def test_renaming_the_levels_of_a_result_leaves_the_input():
    labels = pd.MultiIndex.from_product([["heel"], list("xyz")], names=["marker", "axis"])
    raw = table().set_axis(labels, axis=1)
    result = LowpassIIR(6)(raw)
    pd.testing.assert_index_equal(result.columns, labels)
    result.columns.names = ["a", "b"]
    assert (raw.columns.names, raw.columns.levels[0].name) == (["marker", "axis"], "marker")
    assert result["heel"].columns.name == "b"
