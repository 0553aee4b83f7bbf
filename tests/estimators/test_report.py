"""`report` shows each column's verdict, and what became of it."""

import numpy as np
import polars as pl
import pytest
import xarray as xr
from lab import TIME, frame, whole_lab
from signals import close, may_leave_gaps, noisy, rms

from zerolag import AdaptiveLowpassIIR, Derivative, HighpassIIR, LowpassIIR, MaskOutliers

CONTAINERS = {
    "pandas": lambda lab: lab,
    "polars": lambda lab: pl.from_pandas(lab.reset_index(), nan_to_null=True),
    "Dataset": lambda lab: lab.to_xarray(),
    "dask": lambda lab: lab.to_xarray().chunk(time=150),
    "DataArray": lambda lab: xr.DataArray(lab.rename_axis(columns="channel")),
}


@may_leave_gaps
@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(
    "estimator",
    [LowpassIIR(6, gaps="fill"), HighpassIIR(6), MaskOutliers(), AdaptiveLowpassIIR()],
    ids=repr,
)
def test_it_agrees_with_the_result(estimator, container):
    lab = whole_lab()
    result = estimator(lab)
    report = estimator.report(CONTAINERS[container](lab)).loc[lab.columns]
    assert list(report) == ["kind", "reason", "missing", "filled", "masked", "removed"]
    assert report["kind"].tolist() == LowpassIIR(6).fit(lab).kinds_.tolist()
    assert report["missing"].tolist() == lab.isna().sum().tolist()
    assert report["filled"].tolist() == (lab.isna() & result.notna()).sum().tolist()
    assert report["masked"].tolist() == (lab.notna() & result.isna()).sum().tolist()
    close(report["removed"], [rms(lab[name] - result[name]) for name in lab], 1e-6)
    assert report.loc["trigger", "reason"] == "named as a label; changes 4 times"
    assert not hasattr(estimator, "fs_")


def test_reasons_and_what_cannot_be_compared():
    raw = frame(noisy(len(TIME), 4), ["a", "b", "c", "trial"]).assign(note=["walk", None] * 200)
    raw.attrs["kinds"] = {"b": "quality"}
    report = Derivative(kinds={"c": "label"}).fit(raw).report(raw)
    assert report["reason"].tolist()[1:] == [
        "stated by the file",
        "declared",
        "named like a label, but its values do not agree",
        "holds no numbers",
    ]
    np.testing.assert_array_equal(report["removed"], [np.nan, 0, 0, np.nan, 0])
    assert report.loc["note", "missing"] == 200


def test_a_wrap_is_no_loss():
    crank = (500 * TIME + np.random.default_rng(0).normal(0, 2, len(TIME))) % 360
    assert LowpassIIR(6, fs=100, period=360).report(crank)["removed"].item() == pytest.approx(
        2, 0.2
    )


@pytest.mark.parametrize("shape", [(), (6,), (2, 3)])
def test_an_array_has_a_row_for_each_channel(shape):
    values = noisy(400, int(np.prod(shape))).reshape(400, *shape)
    lowpass = LowpassIIR(6, fs=100)
    removed = np.sqrt(((values - lowpass(values)) ** 2).mean(axis=0))
    close(lowpass.report(values)["removed"], removed.ravel())


def test_a_variable_of_several_kinds_and_one_without_time(rng):
    values = np.stack([*noisy(400, 2).T, rng.uniform(size=400)], axis=1)
    raw = xr.Dataset(
        {"paw": (("time", "part"), values), "mass": ("body", [70.0, np.nan])},
        {"time": TIME, "part": ["x", "y", "likelihood"]},
    )
    lowpass = LowpassIIR(6).fit(raw)
    report = lowpass.report(raw)
    assert report["kind"].to_dict() == lowpass.kinds_.to_dict()
    assert (report["removed"] > 0).tolist() == [True, True, False, False]
    assert report["missing"].tolist() == [0, 0, 0, 1]
