"""Resampling, judged by closed forms. All signals are generated."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lab import flipped, whole_lab
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import zerolag
from zerolag import LowpassIIR, Resample


def wave(time, hertz=1.0):
    return np.sin(2 * np.pi * hertz * np.asarray(time, float) + 0.3)


def table(time, **columns):
    return pd.DataFrame({"x": wave(time), **columns}, pd.Index(time, name="time"))


TIME = np.arange(401) / 100


class TestValues:
    @given(st.floats(3, 900), st.integers(2, 300), st.floats(-50, 50))
    def test_a_ramp_is_exact_to_the_ends(self, rate, count, slope):
        time = np.arange(count) / 100
        result = Resample(rate)(table(time, x=1000 + slope * time, level=1000.0))
        assert len(result) == int(time[-1] * rate + 1e-6) + 1
        assert_allclose(result["x"], 1000 + slope * result.index, rtol=1e-10)
        assert_allclose(result["level"], 1000, rtol=1e-13)

    @pytest.mark.parametrize("rate", [500, 437.3, 120, 100, 7.7])
    def test_tones_are_kept_or_removed(self, rate):
        time = np.arange(int(400 / rate * 1000)) / 1000
        shares = [0.05, 0.3, 0.4, 0.6, 0.71, 0.93]
        result = Resample(rate, fs=1000)(wave(np.outer(time, shares), rate))[80:-80]
        expected = wave(np.outer(np.arange(80, 80 + len(result)), shares)) * (np.less(shares, 0.5))
        errors = np.abs(result - expected).max(axis=0)
        assert (errors < [1e-3, 1e-3, 2e-2, 2e-4, 2e-4, 2e-4]).all()

    @pytest.mark.parametrize("rate", [101, 250, 1000])
    def test_a_higher_rate_keeps_tones(self, rate):
        result = Resample(rate)(table(TIME, x=wave(TIME, 20)))["x"].loc[0.1:3.9]
        assert_allclose(result, wave(result.index, 20), atol=1e-4)

    def test_a_very_low_rate(self):
        time = np.arange(600_001) / 100
        result = Resample("1min")(table(time, x=wave(time, 1 / 1200) + wave(time, 0.7)))
        assert_allclose(result["x"].iloc[25:-25], wave(result.index[25:-25], 1 / 1200), atol=2e-3)

    def test_its_own_times_change_nothing(self, rng):
        raw = table(np.round(np.arange(200) / 60, 3), x=rng.normal(size=200))
        pd.testing.assert_frame_equal(Resample(raw.index)(raw), raw, check_exact=True)
        pd.testing.assert_frame_equal(Resample(60)(raw), raw, check_exact=True)

    def test_float32_stays_and_integers_become_floats(self):
        assert Resample(50, fs=100)(np.float32(TIME)).dtype == np.float32
        assert_allclose(Resample(200, fs=100)(np.arange(5)), np.arange(9) / 2)

    def test_an_infinity_is_refused_by_name(self):
        with pytest.raises(ValueError, match=r"'y' is infinite at time 0.07"):
            Resample(50)(table(TIME, y=np.where(TIME == 0.07, np.inf, TIME)))


class TestGaps:
    @pytest.mark.parametrize("rate", [40, 330])
    def test_an_output_is_missing_just_where_its_nearest_input_is(self, rate):
        raw = table(TIME, y=TIME * 3)
        raw.iloc[[0, 50, 51, *range(200, 260), 300, 302, 400], :] = np.nan
        result = Resample(rate)(raw)
        nearest = np.ceil(result.index * 100 - 0.5 - 1e-9).astype(int)
        assert_array_equal(result.isna(), raw.isna().to_numpy()[nearest])
        known = result.dropna()
        assert_allclose(known["y"], known.index * 3, atol=1e-9)
        assert_allclose(known["x"], wave(known.index), atol=2e-3)

    @pytest.mark.parametrize("rate", [30, 100, 250])
    def test_dropped_frames_are_bridged_and_pauses_are_not(self, rate):
        raw = table(np.delete(TIME, [30, 31, *range(200, 260)]))
        result = Resample(rate)(raw)["x"]
        assert_array_equal(result.isna(), (result.index > 1.9951) & (result.index < 2.5949))
        assert_allclose(result.dropna(), wave(result.dropna().index), atol=2e-3)
        assert Resample(rate, max_gap=1)(raw)["x"].notna().all()

    @pytest.mark.parametrize("rate", [25, 100, 300])
    def test_a_jittery_clock_is_read_at_its_true_times(self, rng, rate):
        time = TIME + rng.uniform(-0.003, 0.003, len(TIME))
        raw = table(time, y=np.where((time > 1) & (time < 1.5), np.nan, 2 * time))
        result = Resample(rate)(raw)
        assert_allclose(np.diff(result.index), 1 / rate)
        assert_allclose(result["x"], wave(result.index), atol=3e-3)
        nearest = np.abs(result.index.to_numpy()[:, None] - time).argmin(axis=1)
        assert_array_equal(result["y"].isna(), raw["y"].isna().to_numpy()[nearest])
        assert_allclose(result["y"].dropna(), 2 * result["y"].dropna().index, atol=1e-6)


class TestTimes:
    def test_forces_match_the_markers(self):
        forces, markers = table(np.arange(1000, 3001) / 1000), table(TIME)
        forces["trigger"] = (forces.index > 2.004).astype(int)
        forces.attrs["rate"] = 1000
        result = forces.pipe(LowpassIIR(30)).pipe(Resample(markers.index))
        pd.testing.assert_index_equal(result.index, markers.index)
        assert_allclose(result["x"], markers["x"].where((TIME >= 1) & (TIME <= 3)), atol=1e-4)
        assert result["trigger"].loc[[2.0, 2.01]].tolist() == [0, 1]
        assert result.attrs == {"rate": 100}

    @pytest.mark.parametrize(
        "times", [[0.333, 1.1, 3.777], [1.0, 2.0, 3.0], np.arange(1, 15) ** 0.5]
    )
    def test_a_few_moments_are_not_filtered(self, times):
        assert_allclose(Resample(times)(table(TIME))["x"], wave(times), atol=1e-9)

    def test_doubtful_times_get_a_warning(self, rng):
        long = table(np.arange(9000) / 100)
        with pytest.warns(zerolag.ZerolagWarning, match="values at events"):
            Resample(np.cumsum(rng.uniform(1, 1.1, 70)))(long)
        with pytest.warns(zerolag.ZerolagWarning, match="another unit"):
            Resample(TIME / 1000)(long)

    def test_rates_under_other_names_follow(self):
        raw = table(TIME)
        raw.attrs = {"sfreq": 100, "fps": 30}
        assert Resample(50)(raw).attrs == {"sfreq": 50, "fps": 30}
        assert Resample("1%")(raw).attrs == {"fps": 30}

    def test_given_times_get_the_anti_alias_filter(self):
        result = Resample(TIME[::2])(table(TIME, x=wave(TIME, 30)))
        assert result["x"].iloc[50:-50].abs().max() < 1e-3

    @pytest.mark.parametrize(
        "times",
        [
            pd.Index(np.arange(100, 3000, 20), name="time (ms)"),
            pd.to_timedelta(np.arange(100, 3000, 20), "ms"),
        ],
    )
    def test_times_in_another_unit(self, times):
        result = Resample(times)(table(TIME))
        assert result.index.equals(times)
        assert result.index.name == (times.name or "time")
        assert_allclose(result["x"], wave(np.arange(100, 3000, 20) / 1000), atol=1e-4)

    def test_steps_from_a_crop_are_those_of_a_whole_table(self):
        assert_array_equal(Resample(250)(table(TIME[36:])).index, np.arange(90, 1001) / 250)

    @pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
    def test_datetimes(self, zone):
        index = pd.date_range("2024-03-29", periods=200, freq="h", tz=zone, unit="s")
        raw = pd.Series(np.arange(200.0), index)
        for step in ("3h", "20min", "1500ms"):
            result = Resample(step)(raw)
            expected = pd.date_range(index[0], index[-1], freq=step)
            assert (result.index == expected).all()
            assert_allclose(result, (expected - index[0]) / pd.Timedelta("1h"), atol=1e-8)
        assert_allclose(Resample(index[5::4].as_unit("ns"))(raw), raw.iloc[5::4])

    def test_months_stay_on_the_calendar(self):
        raw = pd.Series(np.arange(120.0), pd.date_range("2000", periods=120, freq="MS"))
        pd.testing.assert_series_equal(Resample("3 months")(raw), raw.iloc[::3], check_freq=False)
        middle = Resample(pd.DatetimeIndex(["2001-02-15"]))(raw)
        assert middle.item() == pytest.approx(13.5)

    def test_every_clock_is_rewritten(self):
        raw = pd.DataFrame(
            {"Frame": np.arange(401) + 7, "time (ms)": np.arange(401) * 10, "x": wave(TIME)}
        ).assign(**{"time (s)": TIME + 5})
        result = Resample(40)(raw)
        assert_array_equal(result["Frame"], np.arange(161) + 7)
        assert_array_equal(result["time (ms)"], np.arange(161) * 25)
        assert_allclose(result["time (s)"], np.arange(161) / 40 + 5)
        assert result["time (ms)"].dtype == np.int64
        assert LowpassIIR(6).fit(result).fs_ == 40
        assert_allclose(Resample(300)(raw)["time (ms)"], np.arange(1201) / 0.3)

    def test_an_ignored_clock_becomes_even(self, rng):
        stamps = TIME + np.r_[0, rng.uniform(-0.003, 0.003, 399), 0]
        raw = table(stamps, x=wave(TIME))
        for to in (40, np.arange(161) / 40):
            result = Resample(to, fs=100, time=False)(raw)
            assert_allclose(result.index, np.arange(161) / 40)
            assert_allclose(result["x"], wave(result.index), atol=1e-3)

    def test_parts_of_a_date(self):
        dates = pd.date_range("2023-12-30", periods=100, freq="2h")
        raw = pd.DataFrame(
            {part: getattr(dates, part) for part in ("year", "month", "day", "hour")}
        )
        raw["level"] = np.arange(100.0)
        result = Resample("3h")(raw)
        assert (
            pd.to_datetime(result.iloc[:, :4]) == pd.date_range(*dates[[0, -1]], freq="3h")
        ).all()
        with pytest.raises(ValueError, match="cannot hold the new times"):
            Resample("30min")(raw)

    @pytest.mark.parametrize(
        ("to", "message"),
        [
            (0, "to: got 0"),
            ("7%", "divides 100"),
            ("fast", "a rate in Hz"),
            ([2.0, 1.0], "run backward at entry 1"),
            ([1.0, np.nan], "entry 1 is no valid time"),
            ([], "expected some times"),
            ([100.0, 101.0], "none of the times"),
            (pd.date_range("2020", periods=3), "got datetimes"),
            (pd.Index([1, 2], name="Frame"), "counts frames"),
            (1e12, "would turn 401 rows"),
        ],
    )
    def test_bad_targets(self, to, message):
        with pytest.raises(ValueError, match=message):
            Resample(to)(table(TIME))


class TestTrials:
    @pytest.fixture
    def cycles(self):
        parts = [
            pd.DataFrame(
                {"cycle": name, "time": np.arange(n) / 100, "x": level + np.linspace(0, 1, n)}
            )
            for name, n, level in [("b", 57, 0), ("a", 340, 100), ("c", 101, -9)]
        ]
        return pd.concat(parts, ignore_index=True)

    @pytest.mark.parametrize("clock", ["column", "index", "none", "interleaved"])
    def test_percent(self, cycles, clock):
        raw = {
            "column": cycles,
            "index": cycles.set_index("time"),
            "none": cycles.drop(columns="time"),
            "interleaved": cycles.sort_values("time", kind="stable"),
        }[clock]
        result = raw.pipe(Resample("1%", by="cycle"))
        assert result["cycle"].tolist() == ["b"] * 101 + ["a"] * 101 + ["c"] * 101
        mean = result.groupby("percent")["x"].mean()
        assert_array_equal(mean.index, np.arange(101))
        assert_allclose(mean, 91 / 3 + mean.index / 100)
        assert len(Resample("2%", by="cycle", time="percent")(result)) == 3 * 51

    def test_each_trial_is_as_it_is_alone(self, cycles, rng):
        cycles["x"] += rng.normal(size=len(cycles))
        cycles.loc[cycles["cycle"] == "c", "time"] *= 2
        alone = [Resample(70)(own) for _, own in cycles.groupby("cycle", sort=False)]
        together = Resample(70, by="cycle")(cycles)
        pd.testing.assert_frame_equal(together, pd.concat(alone, ignore_index=True))

    def test_rows_in_no_cycle_are_left_out(self):
        raw = table(TIME, cycle=pd.cut(TIME, [0.495, 1.505, 2.495, 3.505], labels=False))
        raw.loc[raw["cycle"] == 1, "cycle"] = np.nan
        result = Resample("1%", by="cycle")(raw)
        assert_allclose(result["x"], np.tile(wave(TIME[50:151]), 2), atol=1e-9)

    def test_one_label_for_many_cycles(self):
        raw = table(TIME, phase=np.where(TIME % 1 < 0.6, "stance", "swing"))
        with pytest.warns(zerolag.ZerolagWarning, match="several pieces"):
            Resample("1%", by="phase")(raw)
        with pytest.raises(ValueError, match="a label for each row"):
            Resample("1%", by=raw["phase"])(raw)

    def test_keys_stay_outside_a_trial(self, cycles):
        result = Resample([0.5, 2.0], by="cycle")(cycles.set_index(["cycle", "time"]))
        assert result.index.tolist() == [(name, time) for name in "bac" for time in (0.5, 2.0)]
        assert result["x"].isna().tolist() == [False, True, False, False, False, True]


class TestKinds:
    @pytest.mark.parametrize("rate", [35, 240])
    def test_angles_and_rotations(self, rate):
        def truth(time):
            return Rotation.from_rotvec(np.outer(2.5 * np.asarray(time), [0.6, 0, 0.8]))

        forms = {
            "quaternion": (flipped(truth(TIME).as_quat()), Rotation.from_quat),
            "rotation_matrix": (truth(TIME).as_matrix(), Rotation.from_matrix),
            "rotation_vector": (truth(TIME).as_rotvec(), Rotation.from_rotvec),
        }
        time = np.arange(4 * rate + 1) / rate
        for kind, (values, rotation_of) in forms.items():
            result = rotation_of(Resample(rate, fs=100, kinds=kind)(values))
            assert (result * truth(time).inv()).magnitude().max() < 1e-3
        heading = Resample(rate, fs=100, period=360)((TIME * 301 + 5.123) % 360)
        assert_allclose(heading, (time * 301 + 5.123) % 360, atol=1e-8)

    def test_a_centre_of_pressure_stays_under_the_foot(self):
        time = np.arange(2001) / 1000
        force = 800 * np.clip(np.sin(2 * np.pi * (time - 0.5) / 1.6), 0, None) * (time > 0.5)
        raw = pd.DataFrame({"Fz": force, "COPx": np.where(force > 0, 0.3 + time / 10, 0)}, time)
        result = Resample(120)(raw)
        loaded = result[result["Fz"] > 20]
        assert_allclose(loaded["COPx"], 0.3 + loaded.index / 10, atol=1e-3)

    def test_a_whole_lab_keeps_its_verdicts(self):
        raw = whole_lab()
        resample = Resample(40).fit(raw)
        assert Resample(40).fit(resample(raw)).kinds_.equals(resample.kinds_)
        removed = resample.report(raw)["removed"]
        assert removed[resample.kinds_ == "signal"].isna().all()
        assert (removed[resample.kinds_ == "label"] == 0).all()


class TestEstimator:
    def test_describe(self):
        text = Resample(25).fit(table(TIME)).describe()
        assert "sampled at 100 Hz were resampled at 25 Hz" in text
        assert "Chebyshev" in text
        assert "Chebyshev" not in Resample(200).fit(table(TIME)).describe()
        assert "Hz" not in Resample("1%").fit(TIME).describe()

    @pytest.mark.parametrize("to", [50, "1%", pd.Index(TIME[::3])])
    def test_pipelines_clones_and_pickles(self, to):
        raw = table(TIME).reset_index()
        pipeline = clone(make_pipeline(LowpassIIR(6), Resample(to))).set_output(transform="pandas")
        result = pickle.loads(pickle.dumps(pipeline.fit(raw))).transform(raw)
        pd.testing.assert_frame_equal(result, Resample(to)(LowpassIIR(6)(raw)))

    @pytest.mark.parametrize("suffix", ["trc", "mot", "csv", "c3d"])
    def test_write_takes_the_result(self, tmp_path, suffix):
        labels = pd.MultiIndex.from_product([["heel"], ["X", "Y", "Z"]])
        raw = pd.DataFrame(wave(np.outer(TIME, [1, 0.5, 2])), pd.Index(TIME, name="time"), labels)
        raw.attrs = {"rate": 100, "units": "m"}
        zerolag.write(raw, tmp_path / f"raw.{suffix}")
        result = Resample(60)(zerolag.read(tmp_path / f"raw.{suffix}"))
        zerolag.write(result, tmp_path / f"new.{suffix}")
        back = zerolag.read(tmp_path / f"new.{suffix}")
        assert back.attrs["rate"] == 60
        assert_allclose(back, result, atol=1e-5)
        assert_allclose(back.index, result.index, atol=1e-5)


def test_a_rate_above_a_counter_is_written_anew(tmp_path):
    rows = "".join(f"{500 + i}\t{value:.4f}\n" for i, value in enumerate(wave(TIME)))
    (tmp_path / "imu.txt").write_text("// Sample rate: 100.0Hz\nCounter\tAcc_X\n" + rows)
    zerolag.write(Resample(40)(zerolag.read(tmp_path / "imu.txt")), tmp_path / "new.txt")
    assert LowpassIIR(6).fit(zerolag.read(tmp_path / "new.txt")).fs_ == 40


def test_times_between_vicons_frames_move_with_a_warning(tmp_path):
    header = "Trajectories\n100\n,,heel,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n"
    rows = "".join(f"{frame},0,{frame},2,3\n" for frame in range(2, 60))
    (tmp_path / "walk.csv").write_text(header + rows)
    result = Resample(50)(zerolag.read(tmp_path / "walk.csv"))
    with pytest.warns(zerolag.ZerolagWarning, match="move by 10 ms"):
        zerolag.write(result, tmp_path / "new.csv")
    assert_allclose(zerolag.read(tmp_path / "new.csv").index, result.index + 0.01)


def test_percent_is_not_written_as_seconds_in_silence(tmp_path):
    zerolag.write(table(TIME), tmp_path / "raw.csv")
    cycle = Resample("1%")(zerolag.read(tmp_path / "raw.csv"))
    zerolag.write(cycle, tmp_path / "cycle.csv")
    assert (tmp_path / "cycle.csv").read_text().startswith("percent,x")
    with pytest.warns(zerolag.ZerolagWarning, match="written as 0 to 100 s"):
        zerolag.write(cycle, tmp_path / "cycle.sto")
