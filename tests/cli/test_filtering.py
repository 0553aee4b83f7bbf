"""What the command does to generated files. SciPy and closed forms are the oracles."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import zerolag

TIMES = np.arange(300) / 100


@pytest.mark.parametrize(
    ("band", "cutoff"),
    [("lowpass", 6), ("highpass", 2), ("bandpass", [2, 9]), ("bandstop", [2, 9])],
)
def test_each_band(run, walk, band, cutoff):
    flags = f"--cutoff {' '.join(map(str, np.ravel(cutoff)))} --order 3 --correction none"
    status, out, err = run(f"{band} walk.trc {flags} --edges scipy -o out.trc")
    assert (status, err) == (0, "")
    assert "Butterworth" in out
    sos = signal.butter(3, cutoff, band, fs=100, output="sos")
    np.testing.assert_allclose(
        zerolag.read("out.trc"), signal.sosfiltfilt(sos, walk, axis=0), atol=1e-8
    )


@pytest.mark.parametrize(
    ("flags", "parameters"),
    [
        ("-c auto", {"cutoff": "auto"}),
        ("-c residual", {"cutoff": "residual"}),
        ("-c 6 --time-unit ms", {"cutoff": 6}),  # A TRC file's times are seconds.
        ("-c 6 --causal --passes 3", {"zero_phase": False, "passes": 3}),
        ("-c 6 --family bessel --columns heel", {"family": "bessel", "columns": ["heel"]}),
        ("-c 6 --no-time --fs 50", {"time": False, "fs": 50}),
        ("-c 6 --time Time --period 900", {"period": 900}),
    ],
)
def test_flags_are_the_parameters(run, walk, flags, parameters):
    assert run(f"lowpass walk.trc {flags}")[0] == 0
    expected = zerolag.LowpassIIR(**{"cutoff": 6} | parameters)(walk)
    np.testing.assert_array_equal(zerolag.read("walk_filtered.trc"), expected)


@pytest.mark.parametrize("edges", ["wrap", "matlab"])
def test_edges(run, walk, edges):
    assert run(f"lowpass walk.trc -c 6 --correction none --edges {edges}")[0] == 0
    b, a = signal.butter(2, 6, fs=100)
    expected = {
        "wrap": signal.filtfilt(b, a, np.tile(walk, (3, 1)), axis=0)[300:600],
        "matlab": signal.filtfilt(b, a, walk, axis=0, padlen=6),
    }
    np.testing.assert_allclose(zerolag.read("walk_filtered.trc"), expected[edges], atol=1e-3)


def test_adaptive(run, walk):
    status, out, err = run("lowpass walk.trc -c Adaptive --columns heel --gaps fill --plot")
    assert (status, err) == (0, "")
    assert "adaptive low-pass" in out
    expected = zerolag.AdaptiveLowpassIIR(columns=["heel"])(walk)
    np.testing.assert_array_equal(zerolag.read("walk_filtered.trc"), expected)


@pytest.mark.parametrize(
    "flag",
    ["--order 2", "--family bessel", "--causal", "--passes 2", "--correction none", "--edges odd"],
)
def test_adaptive_refuses_what_does_not_apply(run, walk, flag):
    status, _, err = run(f"lowpass walk.trc -c adaptive {flag}")
    assert status == 2
    assert f"takes no {flag.split()[0]}:" in err


def test_the_filter_is_fitted_once(run, walk, monkeypatch):
    fits = []
    learn = zerolag.LowpassIIR._learn
    monkeypatch.setattr(zerolag.LowpassIIR, "_learn", lambda *own: fits.append(learn(*own)))
    assert run("lowpass walk.trc -c auto --mask-outliers --plot")[0] == 0
    assert len(fits) == 1


@pytest.fixture
def paws(rng):
    """Two points at 100 Hz. The left one is unsure once, and misplaced for three frames."""
    truth = 300 + 80 * np.sin(3 * TIMES)
    table = pd.DataFrame({"time": TIMES})
    for point in "left", "right":
        table[f"{point}_x"] = rng.normal(truth, 0.5)
        table[f"{point}_y"] = rng.normal(truth, 0.5)
        table[f"{point}_likelihood"] = 0.95
    table.loc[20, "left_likelihood"] = 0.1
    table.loc[[40, 60], "right_likelihood"] = 0.5
    table.loc[80:82, "left_x"] += 90
    return table, truth


def masked_rows(column):
    return np.flatnonzero(pd.read_csv("a_filtered.csv")[column].isna()).tolist()


def test_masking_is_counted_by_point(run, paws):
    paws[0].to_csv("a.csv", index=False)
    status, out, err = run("lowpass a.csv -c 6 --mask-outliers --min-confidence 0.6")
    assert (status, err) == (0, "")
    assert "Masked: 6 of 600 samples (1%). Worst: left 1.3%, right 0.67%\n" in out
    assert masked_rows("left_y") == [20, 80, 81, 82]
    assert masked_rows("right_x") == [40, 60]
    assert masked_rows("left_likelihood") == []


def test_what_was_masked_is_filled_and_drawn(run, paws):
    table, truth = paws
    table.to_csv("a.csv", index=False)
    status, out, _ = run("lowpass a.csv -c 6 --mask-outliers --gaps fill --plot a.svg")
    assert status == 0
    assert "Empty cells: 8 before filtering, 0 after" in out
    assert np.abs(pd.read_csv("a_filtered.csv")["left_x"] - truth).max() < 2
    assert "Masked" in Path("a.svg").read_text()


def test_a_threshold_alone_looks_for_no_jumps(run, paws):
    paws[0].to_csv("a.csv", index=False)
    assert "jumped" not in run("lowpass a.csv -c 6 --min-confidence 0.3")[1]
    assert masked_rows("left_x") == [20]


def test_a_clean_file_has_nothing_masked(run, walk):
    _, out, err = run("lowpass walk.trc -c 6 --mask-outliers --min-confidence 0.5")
    assert "Masked: nothing" in out
    assert "--min-confidence had no effect" in err


def test_gaps_that_stay_are_counted(run, walk):
    walk["toe"] = np.nan
    walk.iloc[[0, 50], :3] = np.nan
    zerolag.write(walk, "walk.trc")
    out = run("lowpass walk.trc -c 6 --gaps fill --max-gap inf")[1]
    assert "Empty cells: 906 before filtering, 903 after" in out


def test_plot(run, walk):
    assert run("lowpass walk.trc -c 6 --plot")[0] == 0
    assert Path("walk_filtered.png").read_bytes().startswith(b"\x89PNG")
    assert run("lowpass walk.trc -c 6 -o b.trc --plot figure.svg")[0] == 0
    assert "walk.trc: low-pass at 6 Hz" in Path("figure.svg").read_text()


def test_plot_shows_what_needs_a_look_and_not_what_stands_still(run, rng):
    names = [
        f"{point}_{axis}" for point in ("corner", "nose", "ear", "tail", "paw") for axis in "xy"
    ]
    table = pd.DataFrame(rng.normal(300, 0.2, (300, 10)), pd.Index(TIMES, name="time"), names)
    table.iloc[:, 2:] += 100 * np.sin(3 * TIMES)[:, None]
    table.loc[1:1.5, "tail_y"] = np.nan
    table["paw_x"] += rng.normal(0, 9, 300)
    table["ear_y"] += rng.normal(0, 4, 300)
    table["nose_x"] = np.nan
    table.to_csv("$a$.csv")
    assert run("lowpass '$a$.csv' -c 6 --plot a.svg")[0] == 0
    figure = Path("a.svg").read_text()
    assert [name for name in names if name in figure] == ["ear_y", "tail_y", "paw_x"]


@pytest.mark.parametrize(("longest", "masked"), [("10ms", False), ("0.1", True)])
def test_max_duration(run, paws, longest, masked):
    paws[0].to_csv("a.csv", index=False)
    assert run(f"lowpass a.csv -c 6 --max-duration {longest}")[0] == 0
    assert (81 in masked_rows("left_x")) == masked


def test_every_recording(run, recordings):
    """Each is filtered by default or with a rate, and comes back with the same rows."""
    flags = {"gaitmap_position_sample.csv": "--fs 100 --no-time"}
    paths = [path for path in recordings.glob("**/*.*") if path.name != "SOURCES.tsv"]
    for path in sorted(path for path in paths if path.stat().st_size < 500_000):
        line = f"lowpass {shlex.quote(str(path))} -c 6 -o {path.stem}/ {flags.get(path.name, '')}"
        status, _, err = run(f"{line} --force")
        if "No sampling rate" in err:
            status, _, err = run(f"{line} --force --fs 100")
        assert status == 0, err
        assert not re.search(r"[a-z]=[ ,.;']|attrs\[", err)


def test_a_confidence_that_masks_everything_is_warned_of(run, rng):
    table = pd.DataFrame(rng.uniform(size=(100, 3)), columns=["paw_x", "paw_y", "paw_likelihood"])
    table.to_csv("a.csv", index=False)
    err = run("lowpass a.csv -c 6 --fs 100 --min-confidence 50")[2]
    assert "warning: a.csv" in err
    assert "--min-confidence" in err
