"""Which samples are masked, on generated motion whose faults are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from signals import movement

from zerolag._outliers import masking
from zerolag._outliers.masking import Masking
from zerolag._time.timeline import Timeline

GHOST = np.array([90.0, -60.0, 40.0])


def marker(rows=600, fs=60, noise=1.0, seed=0, time=None):
    time = np.arange(rows) / fs if time is None else time
    return np.random.default_rng(seed).normal(500 + 3 * movement(time), noise)


def timeline_of(rows, fs, positions=None):
    uneven = {} if positions is None else {0: positions}
    return Timeline(np.array([0]), np.array([rows]), np.array([float(fs)]), None, uneven)


def masked(values, fs=60, positions=None, periods=None, **options):
    """The rows of one point that become gaps."""
    values = np.asarray(values).reshape(len(values), -1)
    operation = Masking(**{"threshold": 5.0, "max_duration": 0.25, "fastest_rate": fs} | options)
    result = operation(values, timeline_of(len(values), fs, positions), periods)
    kept = ~np.isnan(result)
    np.testing.assert_array_equal(result[kept], values[kept])
    return np.flatnonzero((~kept & ~np.isnan(values)).any(axis=1)).tolist()


def displaced(values, *stretches, by=GHOST):
    """`values` with a ghost in each (start, stop), and the ghosts' rows."""
    rows = [row for start, stop in stretches for row in range(start, stop)]
    values = values.copy()
    values[rows] += by
    return values, rows


def messy(rows, seed):
    """Dense ghosts of every size, with steps, gaps, lost stretches and repeated frames."""
    rng = np.random.default_rng(seed)
    values = marker(rows, seed=seed)
    for start in rng.integers(rows, size=rows // 12):
        values[start : start + rng.integers(1, 18)] += rng.choice([GHOST, rng.normal(0, 30, 3)])
    for start in rng.integers(1, rows, size=rows // 60):
        stretch = slice(start, start + int(rng.pareto(0.8)) % 700 + 1)
        values[stretch] = rng.choice([np.full(3, np.nan), np.zeros(3), values[start - 1]])
    return values


@pytest.mark.parametrize("fs", [25, 30, 60, 100, 250, 1000])
@pytest.mark.parametrize("seconds", [0, 0.08, 0.25])
def test_an_excursion_of_any_length_at_any_rate(fs, seconds):
    length = max(int(seconds * fs), 1)
    values, rows = displaced(marker(6 * fs, fs), (2 * fs, 2 * fs + length), by=2 * GHOST)
    assert masked(values, fs) == rows


@pytest.mark.parametrize(
    "stretches",
    [
        [(100, 105), (107, 112)],
        [(100, 101), (102, 103), (104, 105)],
        [(start, start + 2) for start in range(20, 580, 14)],
        [(0, 1), (599, 600)],
        [(0, 5), (597, 600)],
        [(1, 3), (595, 599)],
    ],
    ids=["twice", "flicker", "regular", "end samples", "ends", "near the ends"],
)
def test_the_good_frames_between_ghosts_are_kept(stretches):
    values, rows = displaced(marker(), *stretches)
    assert masked(values) == rows


def test_most_of_a_flicker_is_found(rng):
    faulty = (rng.random(6000) < 0.2) & (np.arange(6000) % 200 // 30 == 3)
    found = np.isin(np.arange(6000), masked(marker(6000) + faulty[:, None] * GHOST))
    assert found[faulty].mean() > 0.9
    assert found[~faulty].mean() < 0.002


def test_ghosts_that_overlap_stand_still_or_arrive_in_two_steps():
    values, _ = displaced(marker(), (100, 105), (300, 304))
    values[103:108] += [-50, 20, 150]
    values[200:206] = values[200] + GHOST
    values[299] += GHOST / 2
    assert masked(values) == [*range(100, 108), *range(200, 206), *range(299, 304)]


@pytest.mark.parametrize("start", range(100, 160, 7))
@pytest.mark.parametrize("length", [3, 12])
def test_a_swap_of_left_and_right(start, length):
    time = np.arange(400) / 60
    swing = 250 * np.sin(2 * np.pi * time)
    left = np.column_stack([1300 * time + swing, np.full(400, 100), 90 + 0.2 * swing])
    right = np.column_stack([1300 * time - swing, np.full(400, -100), 90 - 0.2 * swing])
    left[start : start + length] = right[start : start + length]
    assert masked(np.random.default_rng(0).normal(left, 2)) == list(range(start, start + length))


def test_max_duration():
    values, rows = displaced(marker(), (100, 130))
    assert masked(values) == []
    assert masked(values, max_duration=0.5) == rows
    assert masked(displaced(marker(), (0, 1), (100, 101))[0], max_duration=0.0) == []
    assert masked(displaced(marker(), (100, 101))[0], fs=1) == [100]


def test_threshold_is_in_second_differences():
    noise = np.random.default_rng(0).normal(size=(400, 3))
    values, rows = displaced(noise, (200, 203), by=[20 * 6**0.5, 0, 0])
    assert masked(values, threshold=15.0) == rows
    assert masked(values, threshold=25.0) == []


def test_steps_and_bounces_are_kept():
    assert masked(displaced(marker(), (100, 600), (104, 600), (300, 600))[0]) == []
    bouncing = marker(noise=0.2)
    bouncing[:, 2] = 800 * abs(np.sin(np.arange(600) / 13))
    assert masked(bouncing) == []


@pytest.mark.parametrize("frames", [12, 20])
@pytest.mark.parametrize("start", np.arange(60, 61, 0.2))
def test_a_quick_reach_or_tap_from_rest_is_kept(frames, start, rng):
    done = ((np.arange(150.0) - start) / frames).clip(0, 1)[:, None]
    for shape in (done**3 * (10 - 15 * done + 6 * done**2), np.sin(np.pi * done) ** 2):
        assert masked(rng.normal(500 + shape * [200, 80, 30], 0.1)) == []


@pytest.mark.parametrize("middle", [2, 3, 4, 5])
def test_a_brisk_move_at_an_end_is_kept(middle):
    values = np.tanh((np.arange(200.0) - middle) / 2)[:, None] * [25, 10, 5] + 300
    values = np.random.default_rng(0).normal(values, 0.02)
    assert masked(values) == masked(values[::-1]) == []


@pytest.mark.parametrize("fs", [100, 200, 1000])
def test_an_impact_that_rings_is_kept(fs, rng):
    since = np.maximum(np.arange(4 * fs) / fs - 2.003, 0)
    ringing = 900 * np.exp(-since / 0.04) * np.sin(2 * np.pi * 35 * since)
    assert masked(rng.normal(ringing), fs) == []
    assert masked(rng.normal(ringing + 700 * (since > 0)), fs) == []


def test_a_signal_that_is_on_only_during_a_contact_is_kept(rng):
    centre = np.zeros(600)
    centre[200:260] = rng.normal(np.linspace(0.30, 0.36, 60), 1e-4)
    assert masked(centre, 300) == []


@pytest.mark.parametrize("fs", [30, 100, 2000])
@pytest.mark.parametrize("width", [1, 2, 3])
def test_ordinary_signals_are_kept(fs, width, rng):
    noise = rng.normal(size=(20_000, width))
    ramp = np.arange(20_000.0)[:, None] * np.ones(width)
    signals = {
        "noise": noise,
        "walk": noise.cumsum(axis=0),
        "constant": np.full(noise.shape, 0.1),
        "ramp": 0.1 * ramp + 7,
        "slow ramp in float32": (1000 + 1e-4 * ramp).astype(np.float32),
        "sine": np.sin(ramp / 10) + 2,
        "quantised": np.round(8 + 0.3 * noise),
        "quantised drift": np.round(20 + 5 * np.sin(ramp / 300) + 0.2 * noise),
        "held": np.repeat(noise[:5000], 4, axis=0),
    }
    counts = {name: len(masked(values, fs)) for name, values in signals.items()}
    assert max(counts.values()) <= 2, counts


def test_bursts_of_emg_are_kept(rng):
    active = np.arange(40_000) % 1500 < 400
    assert masked(rng.laplace(size=40_000) * np.where(active, 50, 1), 1000) == []


@pytest.mark.parametrize("slope", [0, 0.1])
def test_a_spike_without_noise(slope):
    values = 3 + slope * np.arange(200.0)
    values[80] += 10
    assert masked(values) == [80]


def test_beside_gaps():
    values, rows = displaced(marker(), (100, 103), (204, 207), (297, 300), (360, 362), (450, 456))
    values[[*range(103, 106), *range(200, 204), *range(300, 360), 452]] = np.nan
    assert masked(values) == [row for row in rows if row != 452]


def test_a_point_that_lacks_a_coordinate_is_judged_by_the_rest():
    values, rows = displaced(marker(), (100, 103), (400, 402))
    values[300:, 2] = np.nan
    values[50, 0] = np.nan
    assert masked(values) == rows


@pytest.mark.parametrize("clock", ["dropped", "jitter", "repeated"])
def test_uneven_clocks(clock, rng):
    positions = {
        "dropped": np.flatnonzero(rng.random(700) > 0.1)[:600],
        "jitter": np.arange(600) + rng.uniform(-0.4, 0.4, 600),
        "repeated": np.sort(rng.uniform(0, 600, 600).round(1)),
    }[clock]
    clean = marker(time=positions / 60, noise=0.3)
    values, rows = displaced(clean, (100, 101), (300, 304))
    assert masked(clean, positions=positions) == []
    assert masked(values, positions=positions) == rows


def test_angles_are_judged_unwrapped_and_come_back_as_they_were(rng):
    angle = rng.normal(179.5, 0.3, 600)
    angle[200] += 40
    assert masked((angle + 180) % 360 - 180, periods=np.array([360.0])) == [200]


@pytest.mark.parametrize("lost", [0, -1])
@pytest.mark.parametrize("width", [2, 3])
def test_lost_points_however_long(lost, width):
    values = marker(2000)[:, :width]
    rows = [*range(30), 100, 102, 104, *range(300, 1500), *range(1950, 2000)]
    values[rows] = lost
    assert masked(values) == rows
    assert masked(np.full((50, width), lost)) == list(range(50))
    assert masked(np.full((50, width), lost), tracked=False) == []


@pytest.mark.parametrize("fs", [100, 1000])
def test_zeros_that_a_signal_glides_to_are_not_lost(fs):
    time = np.arange(6 * fs) / fs
    force = 800 * np.sin(2 * np.pi * 0.7 * time)[:, None] * [0.1, 0.05, 1]
    force[force[:, 2] < 20] = 0
    assert masked(force, fs) == []
    assert masked(np.column_stack([time, np.sin(time)]), fs) == []


def test_confidence():
    values = np.column_stack([marker(), np.full(600, 0.7)]).astype(np.float32)
    values[[10, 11], 3] = 0.69
    values[20, 3] = np.nan
    assert masked(values, min_confidence=0.7) == [10, 11]


@given(st.integers(0, 2**16), st.integers(-12, 12))
def test_units_offset_and_axes_do_not_matter(seed, exponent):
    values = messy(600, seed)
    values[(values == 0).all(axis=1)] = np.nan
    turn = Rotation.random(random_state=seed).as_matrix()
    # Term by term, so that repeated frames stay exactly equal.
    moved = (values[:, :, None] * turn).sum(axis=1) * [1, 1, -1] - 4321
    assert masked(moved * 10.0**exponent) == masked(values)


@pytest.mark.parametrize("fs", [20, 60, 200])
@pytest.mark.parametrize("jitter", [False, True])
def test_a_verdict_depends_only_on_what_is_within_reach(fs, jitter, monkeypatch, rng):
    values = messy(30_000, fs)
    positions = np.arange(30_000) + rng.uniform(-0.4, 0.4, 30_000) if jitter else None
    whole = masked(values, fs, positions)
    assert len(whole) > 1000

    def small_pieces(shape, overlap):
        return [
            masking._Piece(
                slice(1),
                slice(row, row + 300),
                slice(max(row - overlap, 0), min(row + 300 + overlap, shape[0])),
            )
            for row in range(0, shape[0], 300)
        ]

    monkeypatch.setattr(masking, "_pieces", small_pieces)
    assert masked(values, fs, positions) == whole


def test_a_recording_of_many_pieces():
    stretches = [(start, start + 4) for start in range(2**10 - 2, 140_000, 2**10)]
    values, rows = displaced(marker(140_000), *stretches)
    assert masked(values) == rows


@given(st.lists(st.sampled_from([0, -1, 1, 1e-200, 50, 1e200, np.nan]), min_size=2, max_size=60))
def test_any_short_input_only_gains_gaps(samples):
    values = np.reshape(samples[: len(samples) // 2 * 2], (-1, 2)).astype(float)
    assert set(masked(values)) <= set(range(len(values)))
