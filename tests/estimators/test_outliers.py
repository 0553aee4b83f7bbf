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
    ("rate", "duration", "masked"), [(1, None, 4), (1, 0.25, 1), (1 / 3600, None, 4), (60, None, 8)]
)
def test_the_default_duration_spans_a_few_samples(rate, duration, masked, rng):
    level = rng.normal(size=400)
    level[[50, *range(150, 153), *range(250, 254)]] += 200
    mask = MaskOutliers(fs=rate, max_duration=duration)
    assert np.isnan(mask.fit_transform(level)).sum() == masked
    assert ("within 3 samples" in mask.describe()) == (masked == 4)


@pytest.mark.parametrize("code", [-9999, -999.9, 999, -32768, 9.96921e36])
@pytest.mark.parametrize("chunks", [None, 1500])
def test_codes_for_no_reading_are_masked_however_long(code, chunks, rng):
    true = np.column_stack([np.sin(np.arange(3000) / 9), rng.normal(np.arange(3000), 2) % 360])
    true[np.r_[:4, 50:2000:97, 2100:2700]] = np.nan
    raw = pd.DataFrame(np.nan_to_num(true, nan=code), columns=["level", "wind"]).to_xarray()
    mask = MaskOutliers(fs=1, period={"wind": 360})
    result = mask.fit_transform(raw.chunk(chunks) if chunks else raw)
    np.testing.assert_array_equal(result.to_pandas(), true)
    assert ("-9999" in mask.describe()) == (chunks is None)


def test_a_signal_that_clips_at_a_code_is_kept():
    force = np.minimum(1500 * np.sin(np.arange(900) / 23), 999).astype(int)
    mask = MaskOutliers(fs=100)
    np.testing.assert_array_equal(mask.fit_transform(force), force)
    assert "-9999" not in mask.describe()


@pytest.mark.parametrize("fs", [50, 100])
@pytest.mark.parametrize("rings", [False, True])
def test_masked_heel_strikes_are_warned_of(fs, rings, rng):
    time = np.arange(30 * fs) / fs
    since = (time[:, None] - rng.normal(np.arange(0.5, 29, 1.05), 0.02)).clip(0)
    shape = np.exp(-since / 0.015) * (np.sin(160 * since) if rings else since > 0)
    shank = rng.normal(movement(time) / 100 + np.outer(shape.sum(axis=1), [8, 3, 25]), 0.1)
    with pytest.warns(zerolag.ZerolagWarning, match="'x', 'y', 'z' recurs alike"):
        MaskOutliers(fs=fs)(pd.DataFrame(shank, columns=list("xyz")))


def test_masked_taps_are_warned_of_even_without_a_rhythm(rng):
    since = np.arange(900)[:, None] / 30 - np.cumsum(rng.uniform(0.5, 3, 14))
    taps = np.sin(np.pi * (since / 0.2).clip(0, 1)).sum(axis=1) ** 2
    finger = pd.DataFrame(rng.normal(300 + np.outer(taps, [10, 60]), 0.3), columns=["x", "y"])
    with pytest.warns(zerolag.ZerolagWarning, match="recurs alike"):
        MaskOutliers(fs=30)(finger)


@pytest.mark.parametrize("fault", ["one ghost", "any ghost", "unsure", "lost"])
def test_faults_that_recur_are_not_taken_for_movement(fault, rng):
    raw = poses(3000)[0]
    rows = np.arange(50, 2950, 100)
    if fault == "one ghost":
        rows = 10 * rng.choice(np.arange(1, 299), len(rows), replace=False)
    angles = rng.uniform(0, 2 * np.pi, len(rows)) * (fault == "any ghost")
    raw[rows, 0, :2] += 80 * np.column_stack([np.cos(angles), np.sin(angles)])
    raw[rows, 0] *= {"unsure": [1, 1, 0.1], "lost": [0, 0, 1]}.get(fault, 1)
    assert frame(raw).pipe(MaskOutliers())["nose", "x"].isna().sum() == len(rows)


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
