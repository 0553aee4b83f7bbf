"""The first and last frames."""

import numpy as np
import pytest
from scipy import signal
from signals import close, movement, noisy, rms

from zerolag import HighpassIIR, LowpassIIR, ZerolagWarning, read

short_is_fine = pytest.mark.filterwarnings("ignore:The input is too short")


@pytest.mark.parametrize("rows", [20, 400])
@pytest.mark.parametrize(
    ("edges", "padding"),
    [
        ("odd", {"mode": "reflect", "reflect_type": "odd"}),
        ("even", {"mode": "reflect"}),
        ("constant", {"mode": "edge"}),
    ],
)
def test_linear_edges_equal_an_endless_extension(edges, padding, rows):
    x = noisy(rows)
    fitted = LowpassIIR(6, fs=100, edges=edges).fit(x)
    padded = np.pad(x, [(2000, 2000), (0, 0)], **padding)
    close(fitted.transform(x), signal.sosfiltfilt(fitted.sos_, padded, axis=0)[2000:-2000])


def test_prediction_keeps_the_acceleration_at_the_ends():
    x = movement(np.arange(900) / 100) + np.random.default_rng(0).normal(0, 0.01, (900, 3))
    fitted = LowpassIIR(6, fs=100).fit(x)
    truth = signal.sosfiltfilt(fitted.sos_, x, axis=0)[300:600]
    ours, theirs = fitted.transform(x[300:600]), signal.sosfiltfilt(fitted.sos_, x[300:600], axis=0)
    assert rms(np.diff(ours - truth, 2, axis=0)) < rms(np.diff(theirs - truth, 2, axis=0)) / 10


@short_is_fine
@pytest.mark.parametrize("rows", [1, 2, 3, 5, 13, 40, 1000])
@pytest.mark.parametrize("fs", [30, 1000])
def test_a_constant_stays_constant_and_a_ramp_a_ramp(rows, fs):
    constant, ramp = np.full(rows, 1.5e7 + 0.1), 7 - 0.3 * np.arange(rows)
    np.testing.assert_array_equal(LowpassIIR(6, fs=fs)(constant), constant)
    assert not HighpassIIR(6, fs=fs)(constant).any()
    close(LowpassIIR(6, fs=fs)(ramp), ramp, 1e-9)


@short_is_fine
@pytest.mark.parametrize("rows", [4, 10, 30, 100, 3000])
@pytest.mark.parametrize("cutoff", [0.5, 6, 50, 300])
def test_prediction_never_blows_up(rows, cutoff, rng):
    back = np.arange(rows)[::-1, None]
    where = np.array([0, 1, 2, 3, 5, 8])
    hard = [
        back <= where,  # Steps.
        back == where,  # Spikes.
        np.where(back <= 3 * where, np.sin(back / (where + 1)) ** 2, 0),  # A plate being loaded.
        np.tanh((back - 3 * where) / (where + 1)),
        rng.uniform(size=(rows, 200)),
        (-1.0) ** back,
    ]
    x = np.hstack(hard).astype(float)
    result = LowpassIIR(cutoff, fs=1000)(x)
    # Samples that span under a hundredth of a cycle may well be a ramp, and are carried further.
    spread = np.ptp(x, axis=0) * (1 if rows * cutoff > 10 else 4) + 1e-9
    assert (result <= x.max(0) + spread).all()
    assert (result >= x.min(0) - spread).all()


@pytest.mark.parametrize("scale", [1e-150, -1e-6, 1e150])
def test_prediction_scales_with_the_data(scale):
    x = noisy()
    x[50:55] = np.nan
    close(LowpassIIR(6, fs=100)(x * scale), LowpassIIR(6, fs=100)(x) * scale)


@short_is_fine
@pytest.mark.parametrize("edges", ["predict", "odd", "even", "constant", "scipy", "matlab", "zero"])
def test_any_length_and_any_cutoff_work(edges):
    for rows, cutoff in [(1, 6), (2, 6), (9, 6), (500, 1e-3)]:
        assert np.isfinite(LowpassIIR(cutoff, fs=100, edges=edges)(noisy(rows))).all()


def test_a_wrong_axis_is_noticed():
    with pytest.warns(ZerolagWarning, match="too short.*axis=") as caught:
        LowpassIIR(6, fs=100)(noisy().T)
    assert [warning.filename for warning in caught] == [__file__]


def textbook_extension(x, cycle, count):
    """Burg's lattice as in the books, with the first stage drawn toward a steady velocity."""
    steps = np.diff(x[-15 * cycle :])
    forward, backward, predictor = steps, steps, np.ones(1)
    for order in range(1, 11):
        forward, backward = forward[1:], backward[:-1]
        k = -2 * (forward @ backward) / (forward @ forward + backward @ backward)
        if order == 1:
            k = (1 + k) ** 2 / (1 + k + (2 * np.pi / cycle) ** 2) - 1
        forward, backward = forward + k * backward, backward + k * forward
        predictor = np.append(predictor, 0) + k * np.append(predictor, 0)[::-1]
    state = signal.lfiltic([1], predictor, steps[::-1])
    return x[-1] + signal.lfilter([1], predictor, np.zeros(count), zi=state)[0].cumsum()


@pytest.mark.parametrize("rows", [40, 700])
def test_prediction_is_burgs_method(rows):
    x = noisy(rows, 1)[:, 0]
    fitted = LowpassIIR(5, fs=100).fit(x)
    extended = [textbook_extension(x[::-1], 20, 500)[::-1], x, textbook_extension(x, 20, 500)]
    expected = signal.sosfiltfilt(fitted.sos_, np.concatenate(extended))[500:-500]
    close(fitted.transform(x), expected, 1e-8)


def overshoot(result, x):
    """How far each channel leaves the range of its data, as a part of that range."""
    return np.maximum(result.max(0) - x.max(0), x.min(0) - result.min(0)) / np.ptp(x, axis=0)


def glitchy_oscillations(rows, rng, count=100):
    """From 1 to 30 cycles, clean or noisy, and some with a jump in the first samples."""
    cycles = np.exp(rng.uniform(0, np.log(min(30, rows / 8)), count))
    phase = 2 * np.pi * (cycles * np.arange(rows)[:, None] / rows + rng.random(count))
    x = np.sin(phase) + rng.choice([0, 0.4], count) * np.sin(2 * phase + 1)
    x += rng.choice([0, 1e-4, 1e-2, 0.1], count) * rng.normal(size=x.shape)
    x[:3] += np.outer([0.3, 0.15, 0.05], rng.choice([0, 1], count) * rng.normal(size=count))
    return x


@short_is_fine
@pytest.mark.parametrize("rows", [60, 300, 1200, 6000])
@pytest.mark.parametrize("cycles_a_run", [0.01, 0.2, 0.3, 0.5, 1, 2, 6])
def test_an_oscillation_stays_within_a_tenth_of_its_range(rows, cycles_a_run, rng):
    x = glitchy_oscillations(rows, rng)
    assert overshoot(LowpassIIR(cycles_a_run, fs=rows)(x), x).max() < 0.1


@short_is_fine
@pytest.mark.parametrize("cutoff", [2, 1, 0.3, 0.1, 0.01])
@pytest.mark.parametrize("order", [2, 4])
def test_a_cyclists_joints_stay_in_range(recordings, cutoff, order):
    table = read(recordings / "long/Bici_s01_pre.csv")
    x = table[["cadera", "rodilla", "tobillo"]].to_numpy()
    assert overshoot(LowpassIIR(cutoff, fs=200, order=order)(x), x).max() < 0.1


def test_a_reined_in_end_is_near_the_truth():
    wave = np.sin(2 * np.pi * np.arange(1200) / 150)
    wave[:3] -= [0.3, 0.15, 0.05]
    assert np.abs(LowpassIIR(0.3, fs=200)(wave)).max() < 0.35


def test_reining_in_is_the_same_in_any_block_or_chunk(rng):
    x = np.tile(glitchy_oscillations(1200, rng, 20), (30, 1))
    smooth = LowpassIIR(1, fs=200)
    close(smooth(x)[:1000], smooth(x[:4000])[:1000])
    close(smooth(x[::-1])[::-1][:1000], smooth(x[:4000])[:1000], 1e-9)
