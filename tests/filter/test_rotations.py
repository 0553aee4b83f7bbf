"""Quaternions and matrices come out as the rotations that they should."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lab import TIME, flipped, frame, turn
from scipy.spatial.transform import Rotation
from signals import close, rms

import zerolag
from zerolag import Derivative, HighpassIIR, LowpassIIR

XYZW = ["qx", "qy", "qz", "qw"]
SHAKY = turn(noise=0.05)


def lowpass(values, kinds="quaternion", **options):
    return LowpassIIR(6, fs=100, kinds=kinds, **options)(values)


def degrees_apart(a, b):
    return np.degrees((a * b.inv()).magnitude()).max()


def test_a_steady_turn_comes_through():
    raw = frame(turn().as_quat(canonical=True), XYZW)
    smooth = LowpassIIR(6)(raw)
    close(np.linalg.norm(smooth, axis=1), np.ones(len(raw)), 1e-14)
    assert degrees_apart(Rotation.from_quat(smooth.to_numpy(copy=True)), turn()) < 0.01
    assert ((smooth * raw).sum(axis=1) > 0.99).all()


def test_noise_about_one_axis_is_filtered_as_its_angle_is():
    angle = np.random.default_rng(0).normal(0, 1e-4, len(TIME))
    smooth = lowpass(Rotation.from_rotvec(np.outer(angle, [0, 0, 1])).as_quat(), edges="odd")
    close(Rotation.from_quat(smooth).as_rotvec()[:, 2], lowpass(angle, None, edges="odd"), 1e-6)


@given(st.integers(0, 2**32), st.permutations(range(4)), st.booleans())
def test_signs_and_the_order_of_parts_do_not_matter(seed, order, zero_phase):
    signs = flipped(np.ones((len(TIME), 1)), seed)
    raw = SHAKY.as_quat()
    expected = (signs * lowpass(raw, zero_phase=zero_phase))[:, order]
    close(lowpass((signs * raw)[:, order], zero_phase=zero_phase), expected)


@given(st.integers(0, 2**32))
def test_it_commutes_with_a_turn_of_either_frame(seed):
    left, right = (Rotation.from_rotvec(v) for v in np.random.default_rng(seed).normal(size=(2, 3)))
    smooth = Rotation.from_quat(lowpass(SHAKY.as_quat(), edges="odd"))
    turned = Rotation.from_quat(lowpass((left * SHAKY * right).as_quat(), edges="odd"))
    assert degrees_apart(turned, left * smooth * right) < 1e-8


@pytest.mark.parametrize("handedness", [1, -1])
def test_matrices_agree_with_quaternions(handedness):
    expected = Rotation.from_quat(lowpass(SHAKY.as_quat(), edges="odd")).as_matrix()
    smooth = lowpass(handedness * SHAKY.as_matrix(), "rotation_matrix", edges="odd")
    close(smooth, handedness * expected)


def test_a_highpass_works_on_the_aligned_parts():
    aligned = np.column_stack([np.outer(np.sin(3 * TIME), [0.6, 0, 0.8]), np.cos(3 * TIME)])
    signs = flipped(np.ones((len(TIME), 1)))
    close(HighpassIIR(2)(frame(signs * aligned, XYZW)), signs * HighpassIIR(2, fs=100)(aligned))


def angular_velocity(table):
    """In the body's frame: the vector part of 2 conj(q) dq/dt."""
    q, rate = (data[XYZW].to_numpy() for data in (table, Derivative()(table)))
    return 2 * (q[:, 3:] * rate[:, :3] - rate[:, 3:] * q[:, :3] - np.cross(q[:, :3], rate[:, :3]))


def test_angular_velocity_whatever_the_signs():
    velocity = angular_velocity(frame(flipped(turn().as_quat()), XYZW))
    close(velocity, np.tile([4, 2, 4], (len(TIME), 1)), 1e-3)


def test_angular_velocity_against_a_gyroscope(recordings):
    raw = zerolag.read(recordings / "more/imu/broad_fast_rotation.csv")
    mixed = raw.copy()
    mixed[XYZW] = flipped(raw[XYZW].to_numpy())
    gyroscope = raw[["gyr_x", "gyr_y", "gyr_z"]].to_numpy()
    errors = [rms(angular_velocity(LowpassIIR(20)(data)) - gyroscope) for data in (raw, mixed)]
    assert errors[1] == pytest.approx(errors[0])
    assert errors[0] < 0.15 * rms(gyroscope)


@pytest.mark.parametrize("lost", [np.nan, 0.0])
def test_lost_samples_are_gaps(lost):
    raw = flipped(turn().as_quat())
    raw[100:105] = raw[200:240] = lost
    kept = lowpass(raw)
    np.testing.assert_array_equal(kept[200:240], raw[200:240])
    np.testing.assert_array_equal(kept[100:105], raw[100:105])
    valid = np.r_[:100, 105:200, 240 : len(raw)]
    assert degrees_apart(Rotation.from_quat(kept[valid]), turn()[valid]) < 0.05


def test_a_short_gap_is_filled_with_rotations():
    raw = flipped(turn().as_quat())
    raw[100:105] = np.nan
    filled = lowpass(raw, gaps="fill")
    close(np.linalg.norm(filled, axis=1), np.ones(len(raw)))
    assert degrees_apart(Rotation.from_quat(filled), turn()) < 0.05


def test_a_fitted_filter_does_not_normalise_what_is_no_rotation():
    raw = frame(SHAKY.as_quat(), XYZW)
    close(LowpassIIR(6).fit(raw).transform(3 * raw), lowpass(3 * raw, "signal"))


@pytest.mark.parametrize("turns", [1, 2])
@pytest.mark.parametrize("kinds", ["quaternion", "rotation_matrix"])
def test_whole_turns_close_under_wrap(turns, kinds):
    crank = Rotation.from_rotvec(np.outer(np.arange(100) / 100 * turns, [0, 2 * np.pi, 0]))
    raw = flipped(crank.as_quat()) if kinds == "quaternion" else crank.as_matrix()
    padded = np.concatenate([raw, np.full_like(raw[:20], np.nan)])
    close(lowpass(padded, kinds, edges="wrap"), padded)
