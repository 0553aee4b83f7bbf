"""Runs that are filtered whole, without a tile, and the memory that slow filters take."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from signals import FILTERS, close, noisy

from zerolag import BandpassIIR, BandstopIIR, Derivative, HighpassIIR, LowpassIIR
from zerolag._filter import buffered, tiled, uniform, whole

pytestmark = pytest.mark.filterwarnings("ignore::zerolag.ZerolagWarning")

EDGES = ["predict", "odd", "even", "constant", "scipy", "matlab", "zero"]


def both_ways(estimator, x):
    """Whole, and in tiles."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(uniform, "_MOST_COPIES", 0)
        patch.setattr(uniform, "_FREE_BYTES", 0)
        whole = estimator(x)
        patch.setattr(uniform, "_FREE_BYTES", 2**40)
        patch.setattr(uniform, "_LONGEST_TILED_GAP", 2**50)
        patch.setattr(uniform, "filter_whole_runs", uniform._filter_in_tiles)
        return whole, estimator(x)


@pytest.mark.parametrize(("estimator", "cutoff"), FILTERS)
@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize(("zero_phase", "passes"), [(True, 2), (True, 4), (False, 3)])
def test_both_ways_agree(estimator, cutoff, edges, zero_phase, passes, rng):
    x = noisy(900, 19)
    for channel in range(1, 19):
        for start in rng.integers(900, size=channel):
            x[start : start + rng.integers(1, 25), channel] = np.nan
    options = {"edges": edges, "zero_phase": zero_phase, "passes": passes, "order": 3}
    close(*both_ways(estimator(cutoff, fs=100, **options), x), 1e-9)


@pytest.mark.parametrize("rows", [1, 2, 30, 900, 5000])
@pytest.mark.parametrize("edges", EDGES)
def test_both_ways_agree_for_a_slow_filter(rows, edges):
    x = noisy(rows, 2, fs=1000)
    close(*both_ways(LowpassIIR(0.3, fs=1000, order=3, edges=edges), x), 1e-8)


@pytest.mark.parametrize("rows", [7, 3000])
@pytest.mark.parametrize("cutoff", [0.002, 0.05, 0.5])
@pytest.mark.parametrize("edges", ["predict", "odd"])
def test_a_ramp_stays_a_ramp_however_slow_the_filter(rows, cutoff, edges):
    ramp = 7 - 0.3 * np.arange(rows)
    close(LowpassIIR(cutoff, fs=2000, order=4, edges=edges)(ramp), ramp, 1e-6)
    close(ramp - HighpassIIR(cutoff, fs=2000, edges=edges)(ramp), ramp, 1e-6)


@pytest.mark.parametrize("band", [(48, 52), (49.9, 50.1)])
def test_both_ways_agree_on_a_hum(band):
    x = noisy(9000, 3, fs=5000) + 10 * np.cos(0.063 * np.arange(9000))[:, None]
    x[3000:3100, 0] = x[4000:5000, 1] = np.nan
    close(*both_ways(BandstopIIR(band, fs=5000), x), 1e-8)


def test_a_steep_slow_band_against_scipy():
    x = noisy(20_000, 1)[:, 0]
    fitted = BandpassIIR((0.02, 0.1), fs=100, order=8, edges="constant").fit(x)
    padded = np.pad(x, 400_000, "edge")
    whole, _ = both_ways(fitted, x)
    close(whole, signal.sosfiltfilt(fitted.sos_, padded)[400_000:-400_000], 1e-7)


def test_brief_runs_between_gaps_come_out_as_alone():
    x = noisy(9000, 2, fs=1000)
    x[[5, 20, 21, 300, 8990], 0] = np.nan
    close(*both_ways(LowpassIIR(0.25, fs=1000, max_gap=0), x), 1e-8)


def test_brief_trials_among_long_ones_come_out_as_alone():
    lengths = [3, 700, 3, 12, 1, 40, 12, 300]
    frame = pd.DataFrame(noisy(sum(lengths))).assign(trial=np.repeat(range(8), lengths))
    together = HighpassIIR(0.1, fs=100, by="trial")(frame)
    for _, trial in frame.groupby("trial"):
        alone = HighpassIIR(0.1, fs=100)(trial[[0, 1, 2]].to_numpy())
        np.testing.assert_allclose(together.loc[trial.index, [0, 1, 2]], alone, atol=1e-9)


@pytest.mark.parametrize(
    ("bad", "gaps", "words"),
    [(np.inf, "keep", "infinite"), (np.nan, "raise", "has a gap"), (1.7e308, "keep", "overflows")],
)
def test_bad_samples_are_refused(bad, gaps, words):
    x = noisy()
    x[100:102, 1] = bad, -bad
    with pytest.raises(ValueError, match=words):
        LowpassIIR(6, fs=100, edges="wrap", gaps=gaps)(x)


def walk(rows, channels=1, gap=False, jitter=0):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(rows, channels)).cumsum(0)
    if gap:
        values[rows // 2 : rows // 2 + 5] = np.nan
    time = (np.arange(rows) + rng.uniform(-jitter, jitter, rows)) / 2000
    return pd.DataFrame(values, pd.Index(time, name="time"))


@pytest.mark.parametrize(
    ("estimator", "data"),
    [
        (HighpassIIR(0.01), {}),
        (HighpassIIR(0.01), {"channels": 16}),
        (HighpassIIR(0.01, edges="odd"), {"gap": True}),
        (BandpassIIR((0.01, 0.05), order=8), {}),
        (LowpassIIR(20, max_gap=np.inf), {"gap": True}),
        (LowpassIIR(20, max_gap=np.inf, zero_phase=False), {"gap": True}),
        (LowpassIIR(20, edges="wrap"), {}),
        (LowpassIIR(20), {"jitter": 0.3}),
        (HighpassIIR(20), {"jitter": 0.3, "gap": True, "channels": 3}),
        (HighpassIIR(20, zero_phase=False), {"jitter": 0.3, "gap": True, "channels": 3}),
        (Derivative(2), {"jitter": 0.3, "channels": 3}),
    ],
    ids=str,
)
def test_memory_is_bounded(estimator, data):
    frame = walk(300_000 // data.get("channels", 1), **data)
    estimator(frame)
    tracemalloc.start()
    estimator(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * frame.to_numpy().nbytes


@given(
    rows=st.integers(1, 700) | st.integers(2000, 9000),
    channels=st.integers(1, 18),
    cutoff=st.sampled_from([0.3, 2, 6, 45, (9, 11), (40, 49)]),
    edges=st.sampled_from([*EDGES, "wrap"]),
    missing=st.sampled_from([0, 0.01, 0.5]),
    max_gap=st.sampled_from([0, 0.1, np.inf]),
    order=st.sampled_from("CF"),
)
def test_compiled_code_keeps_within_its_scratch(
    rows, channels, cutoff, edges, missing, max_gap, order
):
    """Nothing checks bounds, so each scratch array is put between fences, and filled with NaN."""
    fenced = []

    def with_fences(allocate):
        def allocate_fenced(*sizes):
            fenced.append(np.full(len(allocate(*sizes)) + 1024, np.nan))
            return fenced[-1][512:-512]

        return allocate_fenced

    x = np.asarray(noisy(rows, channels), order=order)
    x[np.random.default_rng(0).random(x.shape) < missing * 700 / max(rows, 700)] = np.nan
    with pytest.MonkeyPatch.context() as patch:
        for module, name in (
            (tiled, "kept_scratch"),
            (whole, "new_scratch"),
            (buffered, "bridging_scratch"),
        ):
            patch.setattr(module, name, with_fences(getattr(module, name)))
        kind = BandstopIIR if isinstance(cutoff, tuple) else LowpassIIR
        result = kind(cutoff, fs=100, edges=edges, max_gap=max_gap)(x)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(x))
    assert all(np.isnan(memory[:512]).all() and np.isnan(memory[-512:]).all() for memory in fenced)
