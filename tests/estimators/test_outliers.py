"""`MaskOutliers` in each container, in scikit-learn, and on real recordings."""

import pickle
import re
import runpy
from datetime import timedelta
from pathlib import Path

import dask
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from signals import expected_failures, movement, rms
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import zerolag
from zerolag import LowpassIIR, MaskOutliers


def poses(rows=600):
    """(time, point, x y likelihood) at 60 Hz: without faults, with them, and with them masked."""
    motion = 400 + movement(np.arange(rows) / 60, 4).reshape(rows, 2, 2)
    clean = np.dstack([np.random.default_rng(0).normal(motion, 0.5), np.full((rows, 2), 0.95)])
    raw = clean.copy()
    faults = np.zeros((rows, 2), bool)
    for start in range(0, rows, 300):
        raw[start + 50, 0, 2] = 0.1
        raw[start + 98 : start + 103, 0, 0] += 80
        raw[start + 180 : start + 184, 1, :2] = 0
        faults[start + np.r_[50, 98:103], 0] = True
        faults[start + 180 : start + 184, 1] = True
    expected = raw.copy()
    expected[faults, :2] = np.nan
    return clean, raw, expected


CLEAN, RAW, EXPECTED = poses()


def frame(values):
    columns = pd.MultiIndex.from_product([["nose", "paw"], ["x", "y", "likelihood"]])
    index = pd.Index(np.arange(len(values)) / 60, name="time")
    return pd.DataFrame(values.reshape(len(values), -1), index, columns)


def flat_frame(values):
    table = frame(values)
    return table.set_axis(table.columns.map("_".join), axis=1).reset_index()


def dataset(values):
    """As the movement package holds poses."""
    return xr.Dataset(
        {
            "position": (["time", "keypoints", "space"], values[..., :2]),
            "confidence": (["time", "keypoints"], values[..., 2]),
        },
        {"time": np.arange(len(values)) / 60, "keypoints": ["nose", "paw"], "space": ["x", "y"]},
    )


@parametrize_with_checks([MaskOutliers(fs=100)], expected_failed_checks=expected_failures)
@pytest.mark.filterwarnings("ignore::zerolag.ZerolagWarning")
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("build", [frame, flat_frame])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_pandas(build, dtype):
    raw = build(RAW.astype(dtype))
    raw.attrs["units"] = "px"
    before = raw.copy()
    result = raw.pipe(MaskOutliers())
    pd.testing.assert_frame_equal(result, build(EXPECTED.astype(dtype)), check_exact=True)
    pd.testing.assert_frame_equal(raw, before, check_exact=True)
    assert result.attrs == raw.attrs


def test_polars():
    result = MaskOutliers()(pl.from_pandas(flat_frame(RAW)))
    np.testing.assert_array_equal(result.to_numpy(), flat_frame(EXPECTED))


def test_xarray():
    xr.testing.assert_identical(dataset(RAW).pipe(MaskOutliers()), dataset(EXPECTED))
    turned = dataset(RAW).transpose("space", "time", "keypoints").pipe(MaskOutliers())
    xr.testing.assert_identical(turned.transpose("time", "keypoints", "space"), dataset(EXPECTED))


@pytest.mark.parametrize("rows", [100, 1000, 6000])
def test_dask(rows):
    def refuse(*args, **kwargs):
        raise AssertionError("dask computed")

    _, raw, expected = poses(6000)
    lazy = dataset(raw).chunk(time=rows, space=1)
    with dask.config.set(scheduler=refuse):
        result = MaskOutliers().fit_transform(lazy)
    assert result.chunks == lazy.chunks
    xr.testing.assert_identical(result.compute(), dataset(expected))


@pytest.mark.parametrize("order", ["C", "F"])
def test_an_array_of_points(order):
    expected = np.where(RAW[..., 2:] < 0.3, RAW, EXPECTED)[..., :2]
    result = MaskOutliers(fs=60, axis=0)(np.asarray(RAW[..., :2], order=order))
    np.testing.assert_array_equal(result, expected)


def test_a_column_without_siblings_is_judged_alone():
    table = pd.DataFrame(RAW[:, 0, :2], columns=["knee", "hip"])
    assert table.pipe(MaskOutliers(fs=60)).isna().sum().tolist() == [10, 0]


def test_columns_chooses_the_points():
    result = frame(RAW).pipe(MaskOutliers(columns=["paw"]))
    assert result["nose"].equals(frame(RAW)["nose"])
    assert result["paw"].equals(frame(EXPECTED)["paw"])


def test_an_idle_force_plate_is_not_lost():
    force = np.zeros((30_000, 3))
    force[15_000:15_700] = np.sin(np.linspace(0.05, 3.1, 700))[:, None] * [50, 90, 800]
    table = pd.DataFrame(force, columns=["Fx", "Fy", "Fz"])
    assert table.pipe(MaskOutliers(fs=1000)).equals(table)


@pytest.mark.parametrize("interleaved", [False, True])
def test_each_trial_is_judged_alone(interleaved):
    def stacked(values):
        far = values[:10] + np.array([500, 0, 0])
        trials = [flat_frame(part).assign(trial=i) for i, part in enumerate([values, far, values])]
        table = pd.concat(trials, ignore_index=True)
        return table.sort_values("time", kind="stable") if interleaved else table

    pd.testing.assert_frame_equal(stacked(RAW).pipe(MaskOutliers(by="trial")), stacked(EXPECTED))


def test_in_a_pipeline_and_a_pickle():
    model = make_pipeline(MaskOutliers(), LowpassIIR(6, gaps="fill")).fit(frame(RAW))
    smooth = pickle.loads(pickle.dumps(model)).transform(frame(RAW))
    error = (smooth - frame(CLEAN).pipe(LowpassIIR(6))).to_numpy()
    assert not np.isnan(error).any()
    assert rms(error) < 0.3
    assert b"zerolag._" not in pickle.dumps(model[0])


@pytest.mark.parametrize("duration", [0.05, "50ms", timedelta(milliseconds=50)])
def test_parameters(duration):
    result = frame(RAW).pipe(MaskOutliers(min_confidence=0, max_duration=duration))
    assert result.isna().sum().tolist() == [0, 0, 0, 8, 8, 0]


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("min_confidence", "high", TypeError),
        ("min_confidence", np.nan, ValueError),
        ("min_confidence", -0.1, ValueError),
        ("threshold", 0, ValueError),
        ("threshold", None, TypeError),
        ("max_duration", -1, ValueError),
        ("max_duration", np.inf, ValueError),
    ],
)
def test_bad_parameters(name, value, error):
    with pytest.raises(error, match=f"{name}: got"):
        MaskOutliers(**{name: value}).fit(frame(RAW))


def test_an_infinity_is_named():
    raw = frame(RAW).copy()
    raw.iloc[30, 4] = np.inf
    with pytest.raises(ValueError, match=r"\('paw', 'y'\) is infinite at .*0\.5"):
        raw.pipe(MaskOutliers())


def test_describe_mentions_only_what_applied():
    with pytest.raises(NotFittedError):
        MaskOutliers().describe()
    pose = MaskOutliers(min_confidence=0.6).fit(frame(RAW)).describe()
    assert re.search(r"60 Hz.*under 0\.6.*all 0.*within 0\.25 s.* 5 times", pose)
    lone = MaskOutliers(fs=100).fit(RAW[:, 0, 0]).describe()
    assert "7.5 times" in lone
    assert not re.search("confidence|lost", lone)


@pytest.mark.parametrize(
    "name",
    [
        "more/trc/run_5ms.trc",
        "trc/cortex_walk1.trc",
        "c3d/bmc_Gait.c3d",
        "force/kistler_CMJ_1plate.txt",
        "mot_sto/bmc_grf_run.mot",
        "emg/noraxon_1channel.csv",
        "more/imu/broad_fast_rotation.csv",
    ],
)
def test_sound_recordings_are_kept(name, recordings):
    raw = zerolag.read(recordings / name)
    assert (raw.pipe(MaskOutliers()).isna() & raw.notna()).to_numpy().mean() < 1e-4


def test_the_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).parents[2] / "examples/markerless.py"), run_name="__main__")
    plt.close("all")
    alone, median, ours = map(float, re.findall(r"([\d.]+) px", capsys.readouterr().out))
    assert 5 * ours < min(alone, median)
    assert Path("markerless.png").stat().st_size > 10_000
