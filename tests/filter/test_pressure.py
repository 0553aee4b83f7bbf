"""A centre of pressure is the filtered moment over the filtered force."""

import numpy as np
import pytest
from lab import TIME, frame, plate
from scipy import signal
from signals import close, corrected_butterworth

import zerolag
from zerolag import Derivative, LowpassIIR

LABELS = ["Fx", "Fy", "Fz", "COPx", "COPy"]


def by_scipy(values):
    return signal.sosfiltfilt(corrected_butterworth(6, 100), values, axis=0)


@pytest.mark.parametrize("parked", [0.0, 0.7, np.nan])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("normal", ["Fy", "Fz"])
def test_it_is_the_quotient_under_load_and_bounded_elsewhere(parked, sign, normal):
    raw = frame(plate(parked=parked), LABELS)
    load = raw["Fz"].to_numpy()
    raw = raw.assign(Fz=raw["Fy"]).assign(**{normal: sign * load})
    smooth = LowpassIIR(6, edges="scipy")(raw)["COPx"]
    force = by_scipy(load)
    strong = (force > 80) & raw["COPx"].notna()
    close(smooth[strong], (by_scipy(load * raw["COPx"].fillna(0)) / force)[strong])
    assert smooth.isna().equals(raw["COPx"].isna())
    rest = smooth[~strong].dropna()
    assert (rest.between(1.2, 1.38) | (rest == parked)).all()


def test_it_stays_parked_far_from_any_contact():
    raw = frame(plate(), LABELS)
    raw.iloc[160:] = 0
    assert (LowpassIIR(6)(raw)["COPx"].iloc[220:] == 0).all()


def test_the_noise_of_an_unloaded_plate_stays_in_range(rng):
    raw = frame(plate(), LABELS)
    idle = raw["Fz"] == 0
    raw.loc[idle, "Fz"] = rng.normal(0, 1, idle.sum())
    raw.loc[idle, "COPx"] = rng.normal(0, 1, idle.sum()) / raw.loc[idle, "Fz"]
    assert LowpassIIR(6)(raw)["COPx"].between(1.15, 1.43).all()


@pytest.mark.parametrize("zero_phase", [True, False])
def test_standing_is_filtered_plainly(rng, zero_phase):
    raw = frame(rng.normal([0, 0, 700, 0.3, 0.2], [2, 2, 30, 0.01, 0.01], (len(TIME), 5)), LABELS)
    plain = LowpassIIR(6, zero_phase=zero_phase, kinds="signal")(raw)
    close(LowpassIIR(6, zero_phase=zero_phase)(raw)["COPx"], plain["COPx"])


def test_the_force_need_not_be_among_the_columns():
    raw = frame(plate(), LABELS)
    smooth = LowpassIIR(6, columns="COPx")(raw)
    close(smooth["COPx"], LowpassIIR(6)(raw)["COPx"])
    assert smooth.drop(columns="COPx").equals(raw.drop(columns="COPx"))


def test_plates_with_the_same_names_keep_their_own_force():
    first, second = plate(), plate(TIME + 0.45)
    smooth = LowpassIIR(6)(frame(np.hstack([first, second]), 2 * LABELS))
    close(smooth.iloc[:, 5:], LowpassIIR(6)(frame(second, LABELS)))


def test_its_derivative_is_plain():
    raw = frame(plate(), LABELS)
    close(Derivative()(raw), Derivative(kinds="signal")(raw))


def test_a_causal_filter_does_not_look_ahead():
    raw = frame(plate() * np.outer(1 + TIME, [1, 1, 1, 1, 1]), LABELS)
    causal = LowpassIIR(6, zero_phase=False)
    close(causal(raw.iloc[:170]), causal(raw).iloc[:170])


def test_a_run_over_two_plates(recordings):
    smooth = LowpassIIR(12)(zerolag.read(recordings / "mot_sto/bmc_grf_run.mot"))
    assert smooth["L_ground_force_px"].iloc[122] == pytest.approx(1.46, abs=0.01)
    assert np.isfinite(smooth).all(axis=None)


def steps_of_a_path(centre, parked):
    """The steps between samples that are both off the parking place, and the visits to it."""
    is_parked = (centre == parked).to_numpy()
    steps = np.abs(np.diff(centre))[~is_parked[1:] & ~is_parked[:-1]]
    return steps, np.count_nonzero(is_parked[1:] != is_parked[:-1])


@pytest.mark.parametrize("fs", [100, 1000])
@pytest.mark.parametrize("cutoff", [6, 15])
def test_each_contact_is_one_smooth_path_that_keeps_the_moment(fs, cutoff):
    time = np.arange(4 * fs) / fs + 0.8
    raw = frame(plate(time), LABELS, time)
    smooth = LowpassIIR(cutoff)(raw)
    steps, visits = steps_of_a_path(smooth["COPx"], 0)
    assert steps.max() < 2 * 0.3 / fs  # The raw centre moves at 0.3 m/s.
    assert visits == steps_of_a_path(raw["COPx"], 0)[1]
    moment = LowpassIIR(cutoff)((raw["Fz"] * raw["COPx"]).rename("moment"))
    error = (smooth["Fz"] * smooth["COPx"] - moment)[smooth["COPx"] != 0]
    assert error.abs().max() < 0.02 * 800 * 0.18


def test_a_centre_that_is_never_parked_stays_smooth():
    raw = frame(plate(), LABELS).assign(COPx=1.3 - 0.05 * np.cos(2 * np.pi * TIME))
    assert (
        np.abs(np.diff(LowpassIIR(6)(raw)["COPx"])).max() < 2 * np.abs(np.diff(raw["COPx"])).max()
    )
