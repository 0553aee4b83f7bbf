"""A name alone never changes a number, and what values suggest is not passed over in silence."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from lab import TIME, flipped, frame, plate, turn
from scipy.spatial.transform import Rotation
from signals import close, movement, noisy
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline

from zerolag import BandpassIIR, Derivative, HighpassIIR, LowpassIIR, MaskOutliers, ZerolagWarning
from zerolag._columns import vocabulary

ROWS = len(TIME)
STEPS = np.arange(ROWS)
POINT = noisy(ROWS, 3) + 500
WORDS = sorted(
    set().union(*(own for own in vars(vocabulary).values() if isinstance(own, frozenset)))
)
WORDS += ["time", "T", "sample", "counter", "frame", "year", "month", "day", "hour", "min", "epoch"]
FAMILIES = [
    "qw qx qy qz", "Fx Fy Fz COPx COPy", "Fz CPz Cz", "P_x P_y P_z F_x F_y F_z", "T_s T_h",
    "year month day hour", "R11 R12 R13 R21 R22 R23 R31 R32 R33", "FX1 FY1 FZ1 X1 Y1",
]  # fmt: skip
NAMES = st.builds("{}{}".format, st.sampled_from(["", "Fz_", "EMG_"]), st.sampled_from(WORDS))


def kinds_of(data, **options):
    return LowpassIIR(6, **options).fit(data).kinds_.tolist()


def beside_signal(**columns):
    return frame(POINT[:, 0], ["level"]).assign(**columns)


def plainly(values, estimator=LowpassIIR):
    return estimator(6, fs=100)(np.asarray(values, float))


@settings(max_examples=150)
@given(
    st.lists(NAMES, min_size=1, max_size=4) | st.sampled_from(FAMILIES).map(str.split),
    st.integers(0, 2**16),
    st.sampled_from([float, np.rint, int]),
    st.sampled_from([LowpassIIR, HighpassIIR]),
)
def test_ordinary_signals_come_out_the_same_under_any_name(names, seed, form, estimator):
    rng = np.random.default_rng(seed)
    waves = np.sin(np.outer(TIME, rng.uniform(2, 15, len(names))) + rng.uniform(0, 6, len(names)))
    values = rng.uniform(10, 100) * (waves + rng.normal(0, 0.1, waves.shape)) + rng.choice([0, 500])
    values = np.rint(values) if form is np.rint else values.astype(form)
    neutral = [f"channel {letter}" for letter in "abcdefghi"[: len(names)]]
    result, expected = (estimator(6)(frame(values, own)) for own in (names, neutral))
    np.testing.assert_array_equal(result, expected)


@pytest.mark.parametrize("name", ["Fz_trial1", "HR_session1", "Subject_01", "EMG_stim", "trial1"])
@pytest.mark.parametrize(
    "values",
    [
        np.rint(POINT[:, 1]).astype(int),
        np.rint(plate()[:, 2]),
        np.rint(70 + 4 * np.sin(2 * TIME)),
        POINT[:, 1],
    ],
    ids=["noisy", "contacts", "coarse", "floats"],
)
def test_signals_under_the_name_of_a_label(name, values):
    raw = beside_signal(**{name: values})
    lazy = raw.to_xarray().chunk(time=150)
    for own in (raw, lazy):
        close(LowpassIIR(6)(own)[name], plainly(values))
        assert LowpassIIR(6).report(own).loc[name, "kind"] == "signal"


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("target", STEPS // 100 % 3),
        ("y", STEPS // 50 % 2),
        ("stage", STEPS // 40 % 5.0),
        ("STI 014", np.where(STEPS % 50 < 3, 1 + STEPS // 50 % 4, 0)),
        ("ECG_R_Peaks", (STEPS % 70 == 9) * 1),
        ("trial", STEPS // 3),
    ],
)
def test_codes_whose_names_agree_are_left_alone(name, values):
    np.testing.assert_array_equal(LowpassIIR(6)(beside_signal(**{name: values}))[name], values)


@pytest.mark.parametrize(
    ("name", "values"), [("qrs", (STEPS % 70 == 9) * 1.0), ("y", STEPS**2 % 7 % 3)]
)
def test_other_codes_are_filtered_with_a_warning(name, values):
    raw = beside_signal(**{name: values})
    with pytest.warns(ZerolagWarning, match=f"look like codes.*'{name}'"):
        close(LowpassIIR(6)(raw)[name], plainly(values))
    close(LowpassIIR(6, kinds={name: "signal"})(raw)[name], plainly(values))


def test_electrodes_and_joint_reactions_are_no_plates(rng):
    blinks = 200 * np.exp(-((TIME % 1 - 0.5) ** 2) / 0.005)
    assert (
        kinds_of(frame(blinks[:, None] + rng.normal(0, 3, (ROWS, 2)), ["Fz", "CPz"]))
        == ["signal"] * 2
    )
    names = [f"hip_r_on_femur_r_in_ground_{kind}{axis}" for kind in "fp" for axis in "xyz"]
    for swing in (0, 60):
        reaction = np.column_stack([plate()[:, :3] + swing, movement(TIME)])
        assert kinds_of(frame(reaction, names)) == ["signal"] * 6


def test_a_marker_that_is_never_seen_is_evidence_for_nothing():
    values = noisy(ROWS, 9)
    values[:, 3:6] = np.nan
    labels = [f"Marker{number}_{axis}" for number in range(3) for axis in "XYZ"]
    close(LowpassIIR(6)(frame(values, labels)), plainly(values))


def test_what_was_idle_or_empty_in_fit_is_judged_again():
    later = beside_signal(phase=np.rint(POINT[:, 1]), trigger=(STEPS == 9) * 1.0)
    smooth = LowpassIIR(6).fit(later.assign(phase=0.0, trigger=np.nan)).transform(later)
    close(smooth["phase"], plainly(later["phase"]))
    assert smooth["trigger"].equals(later["trigger"])


@pytest.mark.parametrize("unit", [None, "mm"])
@pytest.mark.parametrize("name", ["M1", "R1", "A", "AngulusAcromialis", "jaw_angle"])
def test_markers_are_masked_alike_under_any_name(name, unit):
    values = POINT.copy()
    values[100:103] = 0
    values[[50, 200, 300], 1] += 22
    masked = []
    for marker in (name, "heel"):
        raw = frame(values, [(marker, axis) for axis in "XYZ"])
        raw.attrs["units"] = unit
        masked.append(MaskOutliers()(raw))
    assert masked[1].iloc[100:103].isna().all(axis=None)
    np.testing.assert_array_equal(*masked)
    np.testing.assert_array_equal(MaskOutliers().fit(raw).transform(values), masked[1])


def test_the_zeros_of_a_force_are_still_kept():
    assert MaskOutliers()(frame(plate()[:, :3], ["Fx", "Fy", "Fz"])).notna().all(axis=None)


@pytest.mark.parametrize("names", [[f"qPelvis_{n}" for n in "1234"], list("abcd")])
def test_quaternions_are_known_by_their_norm(names):
    values = np.column_stack([POINT[:, 0], flipped(turn(noise=0.01).as_quat()), POINT[:, 1]])
    smooth = LowpassIIR(6)(frame(values, ["before", *names, "after"]))
    close(np.linalg.norm(smooth[names], axis=1), np.ones(ROWS))
    assert kinds_of(values, fs=100) == ["signal"] * 6


def test_a_steady_one_beside_faint_noise_is_no_quaternion(rng):
    assert (
        kinds_of(frame(rng.normal([1, 0, 0, 0], 0.003, (ROWS, 4)), list("abcd"))) == ["signal"] * 4
    )


def test_kinds_travel_on_under_set_output(rng):
    labels = [
        ("paw", "x"),
        ("paw", "y"),
        ("paw", "likelihood"),
        *(("imu", part) for part in "xyzw"),
    ]
    raw = frame(
        np.column_stack([POINT[:, :2], rng.uniform(0.2, 1, ROWS), flipped(turn().as_quat())]),
        labels,
    )
    steps = LowpassIIR(12), MaskOutliers(), LowpassIIR(6)
    result = make_pipeline(*steps).set_output(transform="pandas").fit_transform(raw)
    assert list(result) == [f"x{position}" for position in range(7)]
    close(result, raw.pipe(LowpassIIR(12)).pipe(MaskOutliers()).pipe(LowpassIIR(6)))


@pytest.mark.parametrize("names", ["year month day hour min", "YY MM DD hh mm"])
def test_the_parts_of_a_date_are_joined_into_the_clock(names):
    dates = pd.date_range("2023-12-30", periods=ROWS, freq="30min").delete([40, 41])
    parts = (dates.year, dates.month, dates.day, dates.hour, dates.minute)
    raw = pd.DataFrame(dict(zip(names.split(), parts, strict=True))).assign(level=POINT[2:, 0])
    expected = HighpassIIR("6h")(pd.Series(POINT[2:, 0], dates))
    for own in (raw, raw.set_axis(dates)):
        result = HighpassIIR("6h")(own)
        assert result.iloc[:, :5].equals(own.iloc[:, :5])
        close(result["level"], expected)


def test_a_lowest_temperature_beside_a_date_is_a_signal():
    dates = pd.date_range("2020-01-01", periods=ROWS)
    raw = pd.DataFrame(
        {
            "year": dates.year,
            "month": dates.month,
            "day": dates.day,
            "min": np.rint(POINT[:, 0] - 470),
        }
    )
    assert LowpassIIR("10D").fit(raw).kinds_.tolist() == ["clock"] * 3 + ["signal"]


@pytest.mark.parametrize("lazy", [False, True])
def test_the_cf_conventions_are_believed(lazy):
    counts = np.rint(POINT[:, 0]).astype(np.int16)
    counts[100:103] = -9999
    packing = {
        "_FillValue": np.int16(-9999),
        "valid_range": [0, 900],
        "add_offset": 7.0,
        "scale_factor": 0.1,
    }
    raw = xr.Dataset(
        {
            "level": ("time", counts, packing),
            "qc": ("time", STEPS**2 % 7, {"flag_values": [0, 1, 2, 4]}),
            "edges": (("time", "nv"), TIME[:, None] + [0, 0.01]),
        },
        {"time": ("time", TIME, {"bounds": "edges"})},
    )
    raw = raw.chunk(time=150) if lazy else raw
    for estimator in (LowpassIIR(6), HighpassIIR(6)):
        result = estimator(raw)
        xr.testing.assert_identical(result[["qc", "edges"]], raw[["qc", "edges"]])
        close(xr.decode_cf(result)["level"], estimator(xr.decode_cf(raw)["level"]))
        assert ("valid_range" in result["level"].attrs) == isinstance(estimator, LowpassIIR)


def test_a_column_with_pint_units():
    pytest.importorskip("pint_pandas")
    raw = beside_signal(height=pd.array(POINT[:, 1], "pint[m]"))
    close(LowpassIIR(6)(raw)["height"].pint.m_as("m"), plainly(POINT[:, 1]))
    close(Derivative()(raw)["height"].pint.m_as("m/s"), Derivative(fs=100)(POINT[:, 1]))


class TestRotationVectors:
    rotations = turn(noise=0.01)
    vectors = rotations.as_rotvec()

    @pytest.mark.parametrize(("period", "scale"), [(None, 1), (360, 180 / np.pi)])
    def test_they_are_filtered_as_rotations_beside_their_own(self, period, scale):
        lowpass = LowpassIIR(6, fs=100, kinds="rotation_vector", period=period)
        smooth = lowpass(scale * self.vectors) / scale
        expected = LowpassIIR(6, fs=100, kinds="quaternion")(self.rotations.as_quat())
        assert (
            Rotation.from_rotvec(smooth) * Rotation.from_quat(expected).inv()
        ).magnitude().max() < 1e-9
        assert np.abs(smooth - self.vectors).max() < 0.1

    def test_one_that_goes_on_past_a_turn_stays_so(self):
        unwound = np.outer(1 + 5 * TIME, [2 / 3, 1 / 3, 2 / 3])
        close(LowpassIIR(6, fs=100, kinds="rotation_vector")(unwound), unwound, 1e-3)

    def test_the_file_says_degrees_and_a_stream_agrees(self):
        raw = frame(np.degrees(self.vectors), [("hand", f"R{axis}") for axis in "XYZ"])
        raw.attrs = {
            "units": "deg",
            "kinds": {f"hand R{axis}": "rotation_vector" for axis in "XYZ"},
        }
        causal = LowpassIIR(6, zero_phase=False).fit(raw)
        expected = LowpassIIR(6, fs=100, zero_phase=False, kinds="rotation_vector")(self.vectors)
        close(causal(raw), np.degrees(expected))
        close(causal.stream().push(raw.to_numpy()), np.degrees(expected))

    def test_their_rate_has_no_spike_at_a_flip(self):
        rate = Derivative(fs=100, kinds="rotation_vector")(turn().as_rotvec())
        close(np.linalg.norm(rate, axis=1), np.full(ROWS, 6))

    @pytest.mark.parametrize("scale", [1, 180 / np.pi])
    def test_a_flip_is_warned_of(self, scale):
        with pytest.warns(ZerolagWarning, match="flip together.*rotation_vector"):
            LowpassIIR(6)(frame(scale * self.vectors, ["rx", "ry", "rz"]))


def test_poses_are_rotations_with_positions():
    poses = np.tile(np.eye(4), (ROWS, 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = turn(noise=0.02).as_matrix(), POINT
    named = xr.DataArray(poses, {"time": TIME}, ("time", "row", "column"), "pose")
    for smooth in (
        LowpassIIR(6, fs=100, kinds="rotation_matrix")(poses),
        LowpassIIR(6)(named).values,
    ):
        close(smooth[:, :3, :3], LowpassIIR(6, fs=100, kinds="rotation_matrix")(poses[:, :3, :3]))
        close(smooth[:, :, 3], np.column_stack([plainly(POINT), np.ones(ROWS)]))


def test_a_gusty_direction_is_warned_of(rng):
    direction = (40 * np.sin(np.arange(5000) / 300) + rng.normal(0, 35, 5000)).round() % 360
    with pytest.warns(ZerolagWarning, match="period="):
        LowpassIIR(0.1, fs=1)(pd.DataFrame({"wind": direction}))
    assert LowpassIIR(0.1, fs=1)(rng.uniform(0, 360, 5000)).std() < 60


@pytest.mark.parametrize("rows", [ROWS, 400_000])
def test_a_number_for_no_reading_is_warned_of(rows):
    level = np.sin(np.arange(rows) / 20)
    level[100 : 100 + rows // 50] = -9999
    with pytest.warns(ZerolagWarning, match="'sea' leap to exactly -9999"):
        LowpassIIR(6, fs=100)(pd.DataFrame({"sea": level}))


@pytest.mark.parametrize("table_of", [pd.DataFrame, pl.DataFrame])
def test_numbers_held_as_text_are_warned_of(table_of):
    cells = ["-" if row % 90 == 5 else f"{value:.2f}" for row, value in enumerate(POINT[:, 1])]
    keys = [f"{row // 10:03}" for row in range(ROWS)]
    with pytest.warns(
        ZerolagWarning, match="text: 'knee'. They hold numbers, and cells such as '-'"
    ):
        LowpassIIR(6, fs=100)(table_of({"hip": POINT[:, 0], "knee": cells, "code": keys}))


class TestMessages:
    def test_scattered_rows_are_named(self):
        _, test = next(KFold(shuffle=True, random_state=0).split(TIME))
        with pytest.warns(ZerolagWarning, match="scattered") as caught:
            LowpassIIR(3)(beside_signal().iloc[test])
        assert not any("time=False" in str(warning.message) for warning in caught)

    def test_a_panel_and_a_frame_of_landmarks(self, rng):
        with pytest.warns(ZerolagWarning, match="axis=2"):
            LowpassIIR(2, fs=10)(rng.normal(size=(40, 6, 100)))
        with pytest.warns(ZerolagWarning, match="landmarks of one frame"):
            LowpassIIR(6, fs=30, zero_phase=False).fit(rng.uniform(size=(33, 3))).stream()

    def test_newest_first(self):
        dates = pd.date_range("2020-01-01", periods=ROWS)[::-1].strftime("%F")
        with pytest.raises(ValueError, match="newest come first"):
            LowpassIIR("10D")(pd.DataFrame({"Date": dates, "price": POINT[:, 0]}))

    @pytest.mark.parametrize(
        ("call", "advice"),
        [
            (
                lambda: LowpassIIR(6)(pd.DataFrame({"Devices": ["Frame", "1", "2"]})),
                r"zerolag\.read",
            ),
            (lambda: LowpassIIR(6)(beside_signal(k=1).groupby("k")), "by="),
            (lambda: LowpassIIR(6)(type("Raw", (), {"__module__": "mne.io"})()), "get_data"),
            (lambda: BandpassIIR(20, 450), r"\(\(20, 450\)\)"),
            (lambda: LowpassIIR({"level": 6})(beside_signal()), "chain filters"),
        ],
    )
    def test_a_common_slip_gets_its_remedy(self, call, advice):
        with pytest.raises((TypeError, ValueError), match=advice):
            call()

    def test_an_unnamed_level_goes_by_its_number(self):
        trials = pd.concat({"a": beside_signal(), "b": -beside_signal()})
        close(LowpassIIR(6, by=0)(trials).loc["b"], -plainly(POINT[:, :1]))

    @pytest.mark.parametrize(
        "convert", [lambda own: own.to_xarray(), lambda own: pd.concat({"m": own}, axis=1)]
    )
    def test_other_labels_than_in_fit(self, convert):
        fitted = LowpassIIR(6).fit(convert(beside_signal()))
        with pytest.warns(ZerolagWarning, match="labels differ"):
            fitted.transform(convert(beside_signal().rename(columns={"level": "other"})))
