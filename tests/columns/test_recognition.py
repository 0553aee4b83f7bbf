"""Which kind each column is taken for, from its name, its siblings and its values."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from lab import TIME, frame, plate, turn
from signals import close, noisy

from zerolag import LowpassIIR, MaskOutliers

ROWS = len(TIME)
POINT = noisy(ROWS, 3)
SHARE = np.random.default_rng(0).uniform(0, 1, ROWS)
PULSES = np.where(np.arange(ROWS) % 200 == 50, 3, 0)


def kinds_of(data, **options):
    return LowpassIIR(6, **options).fit(data).kinds_.tolist()


@pytest.mark.parametrize(
    "labels",
    [
        ["qw", "qx", "qy", "qz"],
        ["Quat_x", "Quat_y", "Quat_z", "Quat_w"],
        ["q0", "q1", "q2", "q3"],
        ["Quat1", "Quat2", "Quat3", "Quat4"],
        ["Q0", "Qx", "Qy", "Qz"],
        ["qr", "qi", "qj", "qk"],
        ["RX", "RY", "RZ", "RW"],
        ["pose.orientation.x", "pose.orientation.y", "pose.orientation.z", "pose.orientation.w"],
        ["W Element", "X Element", "Y Element", "Z Element"],
        ["quatReal", "quatI", "quatJ", "quatK"],
        [f"Sensor/Orientation/{part}" for part in ("Scalar", "X", "Y", "Z")],
        [("Lumbar Orientation", part) for part in "SXYZ"],
        [f"q[{part}]" for part in range(4)],
    ],
    ids=lambda labels: str(labels[0]),
)
def test_quaternions_under_any_spelling(labels):
    quaternions = turn().as_quat()
    assert kinds_of(frame(quaternions, labels)) == ["quaternion"] * 4
    assert kinds_of(frame(2 * quaternions, labels)) == ["signal"] * 4


@pytest.mark.parametrize("pattern", ["Mat[{i}][{j}]", "R{I}{J}", "m_{i}{j}", "Rot[{n}]", "r{a}{b}"])
def test_matrices_under_any_spelling(pattern):
    labels = [
        pattern.format(i=i, j=j, I=i + 1, J=j + 1, n=3 * i + j, a="xyz"[i], b="xyz"[j])
        for i, j in np.ndindex(3, 3)
    ]
    assert kinds_of(frame(turn().as_matrix().reshape(-1, 9), labels)) == ["rotation_matrix"] * 9
    assert kinds_of(frame(noisy(ROWS, 9), labels)) == ["signal"] * 9


@pytest.mark.parametrize(
    "labels",
    [
        "ground_force_vx ground_force_vy ground_force_vz ground_force_px ground_force_py",
        "1_ground_force_vx 1_ground_force_vy 1_ground_force_vz 1_ground_force_px 1_ground_force_pz",
        "Fx Fy Fz COPx COPy",
        "Fx[N] Fy[N] Fz[N] COPx[cm] COPy[cm]",
        "Fx Fy Fz Ax Ay",
        "Fx Fy Fz Cx Cy",
        "FX1 FY1 FZ1 X1 Y1",
        "Force_X Force_Y Force_Z COP_X COP_Y",
        "FP1.ForX FP1.ForY FP1.ForZ FP1.CopX FP1.CopY",
        "LFx LFy LFz LCoPx LCoPy",
    ],
)
def test_centres_of_pressure_under_any_spelling(labels):
    assert kinds_of(frame(plate(), labels.split())) == ["signal"] * 3 + ["pressure_centre"] * 2


@pytest.mark.parametrize("labels", ["Fx Fy Fz Ax Ay", "fx1 fy1 fz1 x1 y1", "Fx Fy Fz px py"])
def test_a_position_that_goes_on_without_load_is_a_signal(labels):
    values = np.column_stack([plate()[:, :3], POINT[:, :2]])
    assert kinds_of(frame(values, labels.split())) == ["signal"] * 5


def test_a_centre_of_pressure_needs_its_own_force():
    labels = ["left_Fx", "left_Fy", "left_Fz", "right_COPx", "right_COPy"]
    assert kinds_of(frame(plate(), labels)) == ["signal"] * 5


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("paw_likelihood", SHARE, "confidence"),
        ("paw.confidence", 100 * SHARE, "confidence"),
        ("confidence", SHARE, "confidence"),
        ("paw_score", np.where(SHARE < 0.1, -1, SHARE), "confidence"),
        ("PawVisibility", SHARE, "confidence"),
        ("paw_error", 20 * SHARE, "quality"),
        ("paw_ncams", np.rint(4 * SHARE), "quality"),
        ("paw_score", 500 * SHARE, "signal"),
        ("paw_error", SHARE - 0.5, "signal"),
        ("paw_error", 1e-3 * (SHARE - 0.5), "signal"),
        ("error", SHARE, "signal"),
        ("score", SHARE, "signal"),
        ("tail_likelihood", SHARE, "signal"),
        ("visibility", 10 * SHARE, "signal"),
        ("header.stamp.nsecs", np.rint(1e9 * SHARE), "label"),
        ("trigger", PULSES, "label"),
        ("Event Marker", PULSES / 1.0, "label"),
        ("StatusWord", np.repeat([0, 8, 10, 2], ROWS // 4), "label"),
        ("StatusWord", np.rint(9 * SHARE), "signal"),
        ("partID", np.full(ROWS, 7), "label"),
        ("trigger", PULSES + 0.01 * SHARE, "signal"),
        ("trigger_force", PULSES, "signal"),
        ("adc", np.rint(4096 * SHARE).astype(int), "signal"),
        ("marker", np.arange(ROWS), "signal"),
        ("fnum", np.arange(ROWS), "clock"),
        ("note", np.full(ROWS, "walk"), "label"),
    ],
)
def test_a_name_needs_values_and_siblings_that_agree(name, values, kind):
    raw = frame(POINT, ["paw_x", "paw_y", "paw_z"]).assign(**{name: values})
    lowpass = LowpassIIR(6).fit(raw)
    smooth = lowpass.transform(raw)
    assert lowpass.kinds_.to_dict() == dict.fromkeys(raw, "signal") | {name: kind}
    close(smooth.iloc[:, :3], LowpassIIR(6, fs=100)(POINT))
    if kind == "signal":
        close(smooth[name], LowpassIIR(6, fs=100)(values))
    else:
        pd.testing.assert_series_equal(smooth[name], raw[name])


def test_classes_with_one_hot_are_no_quaternion():
    hot = np.eye(4)[np.arange(ROWS) // 100]
    assert "quaternion" not in kinds_of(frame(hot, [f"muscle_{n}" for n in range(4)]))


def test_a_lone_trigger_is_what_the_user_wants_filtered():
    series = pd.Series(PULSES, TIME, name="trigger")
    close(LowpassIIR(6)(series), LowpassIIR(6, fs=100)(PULSES))


class TestDeclarations:
    raw = frame(
        np.column_stack([POINT[:, :2], SHARE, PULSES]),
        [("paw", "x"), ("paw", "y"), ("paw", "likelihood"), ("cue", "")],
    )

    @pytest.mark.parametrize(
        ("options", "changed"),
        [
            ({}, [0, 1, 3]),
            ({"kinds": {"cue": "label"}}, [0, 1]),
            ({"kinds": {"likelihood": "signal"}}, [0, 1, 2, 3]),
            ({"kinds": {("paw", "y"): "quality"}}, [0, 3]),
            ({"kinds": "signal"}, [0, 1, 2, 3]),
            ({"columns": "paw"}, [0, 1]),
            ({"columns": [("paw", "likelihood")]}, [2]),
            ({"columns": lambda data: data.columns}, [0, 1, 3]),
            ({"period": 1e6}, [0, 1, 3]),
        ],
    )
    def test_what_is_filtered(self, options, changed):
        smooth = LowpassIIR(6, **options)(self.raw)
        assert np.flatnonzero((smooth != self.raw).any()).tolist() == changed

    @pytest.mark.parametrize(
        ("kinds", "message"),
        [
            ({"tail": "label"}, "kinds: got 'tail', expected one of"),
            ({"cue": "tag"}, "got 'tag', expected one of 'signal'"),
            ("label", "or a dict"),
            ({"paw": "quaternion"}, "got 3 column.s. for a quaternion"),
            ({"cue": "pressure_centre"}, "found no force"),
            ({"cue": "angle"}, "period="),
        ],
    )
    def test_what_cannot_be_declared(self, kinds, message):
        with pytest.raises(ValueError, match=message):
            LowpassIIR(6, kinds=kinds)(self.raw)

    def test_a_signal_with_the_name_of_a_clock(self):
        raw = frame(POINT[:, :2], ["T", "p"])
        close(LowpassIIR(6, kinds={"T": "signal"})(raw), LowpassIIR(6, fs=100)(POINT[:, :2]))

    def test_an_angle_takes_its_turn_from_its_unit(self):
        raw = frame((500 * TIME + 180) % 360 - 180, ["crank (deg)"])
        close(LowpassIIR(6, kinds={"crank (deg)": "angle"})(raw), LowpassIIR(6, period=360)(raw))

    def test_columns_of_an_array_by_position(self):
        lowpass = LowpassIIR(6, fs=100, kinds={1: "label"}).fit(POINT)
        assert lowpass.kinds_.tolist() == ["signal", "label", "signal"]
        assert (lowpass(POINT) == POINT).all(axis=0).tolist() == [False, True, False]

    @pytest.mark.parametrize(
        ("kind", "shape"), [("quaternion", (ROWS, 3)), ("rotation_matrix", (ROWS, 3, 4))]
    )
    def test_an_array_of_the_wrong_shape(self, kind, shape):
        with pytest.raises(ValueError, match="apart from time, expected"):
            LowpassIIR(6, fs=100, kinds=kind)(np.ones(shape))

    def test_matrices_that_are_no_rotations(self):
        with pytest.raises(ValueError, match="not orthonormal"):
            LowpassIIR(6, fs=100, kinds="rotation_matrix")(noisy(ROWS, 9).reshape(-1, 3, 3))


def test_transform_holds_to_what_fit_found():
    train = frame(POINT[:, 0], ["heel"]).assign(status=SHARE, event=PULSES)
    test = train.assign(status=PULSES)
    smooth = LowpassIIR(6).fit(train).transform(test)
    assert (smooth != test).any().tolist() == [True, True, False]


def test_an_analog_channel_that_is_mostly_idle_is_a_signal():
    time = np.arange(60_000) / 100
    idle = frame(np.sin(time), ["heel"], time).assign(stim=0.0)
    active = idle.copy()
    active.iloc[3000:3400, 1] = SHARE
    expected = LowpassIIR(6, kinds="signal")(active)
    close(LowpassIIR(6)(active), expected)
    close(LowpassIIR(6).fit(idle).transform(active), expected)


def test_a_finger_is_not_the_index():
    raw = pd.DataFrame(POINT, TIME, ["thumb", "index", "middle"])
    close(LowpassIIR(6)(raw), LowpassIIR(6, fs=100)(POINT))


@pytest.mark.parametrize(
    ("labels", "kinds"),
    [
        (["x", "y", "visibility", "presence"], None),
        (["nose_x", "nose_y", "nose_c", "other"], None),
        (["u", "v", "sure", "other"], {"sure": "confidence", "other": "label"}),
    ],
)
def test_which_confidence_a_point_goes_by(labels, kinds):
    unsure = np.where(np.arange(ROWS) == 9, 0.05, 0.9)
    raw = frame(np.column_stack([POINT[:, :2], unsure, np.ones(ROWS)]), labels)
    masked = MaskOutliers(kinds=kinds)(raw)
    assert np.argwhere(masked.isna()).tolist() == [[9, 0], [9, 1]]


def test_describe_names_what_was_not_a_signal():
    raw = frame(turn().as_quat(), ["qx", "qy", "qz", "qw"])
    raw = raw.assign(x=POINT[:, 0], y=POINT[:, 1], likelihood=SHARE, trigger=PULSES)
    assert (
        LowpassIIR(6).fit(raw).describe().split(". ")[-1]
        == "Quaternions (qx, qy, qz, qw) were filtered as rotations, with their signs aligned; "
        "labels (trigger) and confidences (likelihood) were left alone."
    )


@pytest.mark.parametrize("keypoints", [["snout", "tail"], None])
def test_confidence_goes_with_position_in_xarray(keypoints):
    coords = {"time": TIME, "space": ["x", "y"]} | ({"keypoints": keypoints} if keypoints else {})
    raw = xr.Dataset(
        {
            "position": (("time", "space", "keypoints"), noisy(ROWS, 4).reshape(-1, 2, 2)),
            "confidence": (("keypoints", "time"), [SHARE, 1 - SHARE]),
        },
        coords,
    )
    lowpass = LowpassIIR(6).fit(raw)
    assert lowpass.kinds_.to_dict() == {"position": "signal", "confidence": "confidence"}
    xr.testing.assert_identical(lowpass(raw)["confidence"], raw["confidence"])


def test_kinds_of_a_data_array_are_labelled_by_its_coordinates():
    values = np.stack([POINT, POINT, np.tile(SHARE, (3, 1)).T], axis=1)
    coords = {"time": TIME, "axis": ["x", "y", "likelihood"], "animal": [4, 5, 6]}
    raw = xr.DataArray(values, coords)
    lowpass = LowpassIIR(6).fit(raw)
    assert lowpass.kinds_.sel(animal=5).values.tolist() == ["signal", "signal", "confidence"]
    close(lowpass(raw)[:, 0], LowpassIIR(6, fs=100)(POINT))
    xr.testing.assert_identical(lowpass(raw)[:, 2], raw[:, 2])
