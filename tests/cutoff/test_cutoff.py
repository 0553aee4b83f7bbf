"""`fit` chooses the cutoff. All signals but Pezzack's and the gait files are generated."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from lab import frame, turn
from scipy import signal, special

import zerolag
from zerolag import Derivative, FilterDesigner, LowpassIIR, ZerolagWarning
from zerolag._cutoff import choosing
from zerolag._cutoff.choosing import METHODS
from zerolag._cutoff.criteria import Candidates
from zerolag._cutoff.sampling import Stretch
from zerolag._notes import Notes, warn
from zerolag.design import elliptic

every_method = pytest.mark.parametrize("method", METHODS)
DUAL_PASS = FilterDesigner(passes=2)


def choose_cutoff(*arguments):
    notes = Notes()
    choice = choosing.choose_cutoff(*arguments, notes)
    warn(*notes.values())
    return choice


def stride(t, rate=1.1):
    """Position and acceleration of eight harmonics."""
    harmonic = np.arange(1, 9)
    omega = 2 * np.pi * rate * harmonic
    waves = harmonic**-2.5 * np.sin(omega * t[:, None] + harmonic**2)
    return waves.sum(axis=1), -waves @ omega**2


def reach(t):
    path = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])
    progress = np.clip((t - 1) / 0.7, 0, 1)
    return path(progress), path.deriv(2)(progress) / 0.7**2


def rebound(t, when=1.5, width=0.02):
    bell = np.exp(-(((t - when) / width) ** 2) / 2) / np.sqrt(2 * np.pi)
    return (t - when) * (special.ndtr((t - when) / width) - 0.5) + width * bell, bell / width


def walk(rng, rows=600, columns=1, fs=100, noise=0.003):
    t = np.arange(rows) / fs
    clean = np.column_stack([stride(t + column)[0] for column in range(columns)])
    return clean + rng.normal(0, noise, clean.shape)


def chosen(samples, method="auto", fs=100, **options):
    return LowpassIIR(method, fs=fs, **options).fit(samples).cutoff_


def excess_error(samples, acceleration, fs, **options):
    """The acceleration's RMS error with "auto", over that of the best cutoff in a scan."""

    def error(cutoff):
        smooth = LowpassIIR(cutoff, fs=fs, **options)(samples)
        return np.sqrt(np.nanmean((Derivative(2, fs=fs)(smooth) - acceleration) ** 2))

    return error("auto") / min(map(error, np.geomspace(1.5, min(0.45 * fs, 60), 40)))


@pytest.fixture
def pezzack(recordings):
    table = np.loadtxt(recordings / "benchmark" / "Pezzack.txt", skiprows=6)
    return table[:, 1:3].T, table[:, 3], 1 / 0.0201


class TestAccuracy:
    @pytest.mark.parametrize(("column", "published_best"), [(0, 4.21), (1, 4.53)])
    def test_auto_matches_pezzacks_accelerometer(self, pezzack, column, published_best):
        angles, acceleration, fs = pezzack
        estimate = Derivative(2, fs=fs)(LowpassIIR("auto", fs=fs)(angles[column]))
        assert np.sqrt(np.mean((estimate - acceleration) ** 2)) < 1.05 * published_best
        assert excess_error(angles[column], acceleration, fs) < 1.05

    def test_residual_agrees_with_bmclab_on_pezzack(self, pezzack):
        angles, _, fs = pezzack
        assert chosen(angles[0], "residual", fs) == pytest.approx(5.6, abs=1)

    def test_auto_is_near_hindsight(self, rng):
        ratios = []
        for movement in (stride, reach, rebound):
            for fs, noise in [(30, 1e-3), (100, 1e-2), (200, 3e-4), (1000, 3e-3)]:
                position, acceleration = movement(np.arange(4 * fs) / fs)
                samples = rng.normal(position, noise)
                ratios.append(excess_error(samples, acceleration, fs))
        assert np.median(ratios) < 1.05
        assert max(ratios) < 1.5

    @pytest.mark.parametrize(
        "options", [{"order": 4}, {"family": "bessel"}, {"correction": "none"}]
    )
    def test_auto_suits_the_filter_in_use(self, rng, options):
        position, acceleration = stride(np.arange(2000) / 200)
        assert excess_error(rng.normal(position, 0.003), acceleration, 200, **options) < 1.05

    def test_an_impact_near_an_end_counts(self, rng):
        position, acceleration = rebound(np.arange(2000) / 500, when=0.2, width=0.01)
        assert excess_error(rng.normal(position, 3e-4), acceleration, 500) < 1.1

    def test_coloured_noise_is_not_taken_for_signal(self, rng):
        position, acceleration = stride(np.arange(2000) / 200)
        noise = signal.lfilter([1], [1, -0.5], rng.normal(0, 0.003, 2000))
        assert excess_error(position + noise, acceleration, 200) < 1.1

    def test_a_coarse_sensors_steps_are_not_taken_for_signal(self):
        position, acceleration = reach(np.arange(3000) / 1000)
        assert excess_error(np.round(position * 50) / 50, acceleration, 1000) < 1.5

    def test_residual_is_winters_construction(self, rng):
        samples, cutoffs = walk(rng, 3000, noise=0.01), np.arange(2, 36, 0.25)
        rms = np.array([np.std(samples - LowpassIIR(f, fs=100)(samples)) for f in cutoffs])
        intercept = np.polyfit(cutoffs[cutoffs > 20], rms[cutoffs > 20], 1)[1]
        expected = np.interp(-intercept, -rms, cutoffs)
        assert chosen(samples, "residual") == pytest.approx(expected, rel=0.03)

    def test_autocorrelation_is_challiss_procedure(self, rng):
        samples = walk(rng, noise=0.01)[:, 0]

        def correlation(cutoff):
            residual = samples - LowpassIIR(cutoff, fs=100)(samples)
            lags = np.correlate(residual, residual, "full")[samples.size - 1 :]
            return np.abs(lags).sum() / lags[0]

        least = min(map(correlation, np.arange(2, 45, 0.5)))
        assert correlation(chosen(samples, "autocorrelation")) < 1.02 * least

    @pytest.mark.parametrize("name", ["opensim_subject01_walk1.trc", "jam_overground_17.trc"])
    def test_gait_markers_get_a_customary_cutoff(self, recordings, name):
        assert 5 < LowpassIIR("auto").fit(zerolag.read(recordings / "trc" / name)).cutoff_ < 15


class TestFilters:
    @pytest.mark.parametrize("correction", ["exact", "classic", "none"])
    @pytest.mark.parametrize("family", ["critically_damped", "bessel", elliptic(3, 0.5, 40)])
    def test_candidates_have_the_designed_gain(self, family, correction):
        designer, cutoffs = FilterDesigner(family, 3, 4, correction), np.array([0.5, 2.0])
        omega = np.linspace(0, 3, 50)
        expected = [designer.lowpass(f, 200).gain(omega * 100 / np.pi) for f in cutoffs]
        found = Candidates(designer, cutoffs).gain(omega, 200)
        np.testing.assert_allclose(found, expected, atol=1e-9)

    @every_method
    @pytest.mark.parametrize("correction", ["exact", "classic"])
    def test_scanning_is_silent_and_stays_stable(self, rng, method, correction):
        designer = FilterDesigner("critically_damped", 2, 2, correction)
        choice = choose_cutoff(method, designer, [Stretch(walk(rng), 100, np.arange(1))], 1)
        with pytest.warns(ZerolagWarning):
            assert np.abs(designer.lowpass(choice.candidates[-1], 100).poles).max() < 1

    @every_method
    def test_the_criterion_shows_the_choice(self, rng, method):
        stretch = Stretch(walk(rng, columns=3), 100, np.arange(3))
        choice = choose_cutoff(method, DUAL_PASS, [stretch], 3)
        nearest_to_one = choice.candidates[np.abs(choice.criterion - 1).argmin()]
        assert choice.cutoff == pytest.approx(nearest_to_one, rel=0.05)

    @every_method
    @pytest.mark.parametrize("name", ["HighpassIIR", "BandpassIIR", "BandstopIIR"])
    def test_other_estimators_refuse(self, rng, name, method):
        with pytest.raises(ValueError, match="LowpassIIR"):
            getattr(zerolag, name)(method, fs=100).fit(walk(rng))


@every_method
class TestChannels:
    def test_units_and_offsets_do_not_matter(self, rng, method):
        table = walk(rng, columns=3, noise=[0.001, 0.01, 0.03])
        plain = LowpassIIR(method, fs=100).fit(table)
        scaled = LowpassIIR(method, fs=100).fit(table * [1e-150, -1000, 1e150] + [0, 1e6, 0])
        assert scaled.cutoff_ == pytest.approx(plain.cutoff_, rel=1e-4)
        np.testing.assert_allclose(scaled.channel_cutoffs_, plain.channel_cutoffs_, rtol=1e-4)

    def test_each_channel_gets_what_it_would_alone(self, rng, method):
        table = pd.DataFrame(walk(rng, columns=2, noise=[0.001, 0.03]), columns=["fine", "rough"])
        fitted = LowpassIIR(method, fs=100).fit(table)
        own = fitted.channel_cutoffs_
        assert own["rough"] < fitted.cutoff_ < own["fine"]
        assert own["fine"] == pytest.approx(chosen(table["fine"], method), rel=1e-3)

    def test_constant_empty_and_idle_channels_have_no_say(self, rng, method):
        table = pd.DataFrame({"x": walk(rng)[:, 0]})
        padded = table.assign(flat=3.0, empty=np.nan, a=rng.normal(size=600), b=rng.random(600))
        fitted = LowpassIIR(method, fs=100).fit(padded)
        assert fitted.cutoff_ == pytest.approx(chosen(table, method), rel=1e-3)
        assert fitted.channel_cutoffs_.isna().tolist() == [False, True, True, False, False]

    def test_one_glitching_channel_does_not_rule(self, rng, method):
        table = walk(rng, columns=12)
        before = chosen(table, method)
        table[:, 0] += 50 * rebound(np.arange(600) / 100)[0]
        assert chosen(table, method) == pytest.approx(before, rel=0.15)

    def test_angles_are_unwrapped(self, rng, method):
        angle = 100 * walk(rng) + 2 * np.arange(600)[:, None]
        wrapped = (angle + 180) % 360 - 180
        assert chosen(wrapped, method, period=360) == pytest.approx(chosen(angle, method), rel=1e-3)

    def test_transform_never_chooses_again(self, rng, method):
        fitted = LowpassIIR(method, fs=100).fit(walk(rng))
        cutoff, rougher = fitted.cutoff_, walk(rng, noise=0.1)
        np.testing.assert_array_equal(
            fitted.transform(rougher), LowpassIIR(cutoff, fs=100)(rougher)
        )
        assert fitted.cutoff_ == cutoff


class TestGapsAndTrials:
    @pytest.mark.parametrize("fraction", [0.02, 0.2, 0.5, 0.7])
    def test_scattered_gaps(self, rng, fraction):
        samples = walk(rng, 2000, 4, fs=200)
        holed = np.where(rng.random(samples.shape) < fraction, np.nan, samples)
        # Fewer samples are in effect more noise, so the cutoff should fall a little.
        assert 0.75 < chosen(holed, fs=200) / chosen(samples, fs=200) < 1.03

    @every_method
    @pytest.mark.parametrize(("period", "length"), [(2, 1), (10, 1), (200, 12), (400, 100)])
    def test_regular_gaps(self, rng, method, period, length):
        samples = walk(rng, 2000, 4, fs=200)
        holed = np.where(np.arange(2000)[:, None] % period < length, np.nan, samples)
        assert chosen(holed, method, 200) == pytest.approx(chosen(samples, method, 200), rel=0.25)

    def test_a_jittery_clock(self, rng):
        time = (np.arange(2000) + rng.uniform(-0.3, 0.3, 2000)) / 100
        series = pd.Series(rng.normal(stride(time)[0], 0.003), index=pd.Index(time, name="time"))
        assert chosen(series, fs=None) == pytest.approx(chosen(walk(rng, 2000)), rel=0.1)

    @every_method
    def test_steps_between_trials_are_not_signal(self, rng, method):
        samples, trial = walk(rng, 1800)[:, 0], np.repeat(np.arange(6), 300)
        table = pd.DataFrame({"trial": trial, "x": samples})
        stepped = table.assign(x=samples + 100 * trial)
        found = chosen(stepped, method, by="trial")
        assert found == pytest.approx(chosen(table, method, by="trial"), rel=1e-3)
        assert found == pytest.approx(chosen(samples, method), rel=0.2)

    @every_method
    def test_the_choice_suits_the_lowest_rate(self, rng, method):
        slow, fast = np.arange(200) / 25, np.arange(4000) / 1000
        sharp = rng.normal(rebound(fast, width=0.003)[0], 1e-5)
        time, x = np.r_[slow, fast], np.r_[rng.normal(reach(slow)[0], 0.01), sharp]
        table = pd.DataFrame({"trial": np.repeat([0, 1], [200, 4000]), "time": time, "x": x})
        assert 1 < chosen(table, method, fs=None, by="trial") < 12.5

    @pytest.mark.parametrize("trials", [1, 5000])
    def test_a_long_recording_is_only_sampled(self, rng, trials):
        class Counting(np.ndarray):
            def __getitem__(self, key):
                part = np.asarray(self)[key]
                touched.append(part.size)
                return part

        touched, samples = [], walk(rng, 10**6)
        parts = [Stretch(x.view(Counting), 100, np.arange(1)) for x in np.split(samples, trials)]
        first = choose_cutoff("auto", DUAL_PASS, parts, 1).cutoff
        assert 0 < sum(touched) < 80_000
        assert first == pytest.approx(chosen(samples[:5000]), rel=0.1)
        assert choose_cutoff("auto", DUAL_PASS, parts, 1).cutoff == first

    @given(
        method=st.sampled_from(METHODS),
        lengths=st.lists(st.integers(1, 120), min_size=1, max_size=5),
        missing=st.sampled_from([0, 0.1, 0.6, 0.95]),
        noise=st.sampled_from([0, 1e-9, 0.01, 10]),
        dtype=st.sampled_from([np.float32, np.float64]),
    )
    def test_any_table_gets_a_usable_cutoff(self, method, lengths, missing, noise, dtype):
        rng, stretches = np.random.default_rng(lengths), []
        for rows in lengths:
            samples = walk(rng, rows, 2, noise=noise).astype(dtype)
            samples[rng.random(samples.shape) < missing] = np.nan
            samples.flags.writeable = False
            stretches.append(Stretch(samples, rng.choice([30, 100, 1000]), np.arange(2)))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ZerolagWarning)
            choice = choose_cutoff(method, DUAL_PASS, stretches, 2)
        assert len(caught) <= 1
        assert 0 < choice.cutoff < min(stretch.fs for stretch in stretches) / 2
        assert np.isfinite(choice.criterion).all()
        assert choice.criterion.shape == choice.candidates.shape


@every_method
class TestNoNoiseFloor:
    @pytest.mark.parametrize("dtype", [np.float32, np.float64])
    @pytest.mark.parametrize("fs", [60, 1000])
    def test_filtered_data_warn_and_are_left_nearly_alone(self, rng, method, fs, dtype):
        raw = walk(rng, 4 * fs, 3, fs)
        smooth = signal.sosfiltfilt(signal.butter(2, 6, fs=fs, output="sos"), raw, axis=0)
        with pytest.warns(ZerolagWarning, match="no noise floor.*already filtered") as caught:
            again = LowpassIIR(method, fs=fs)(smooth.astype(dtype))
        assert len(caught) == 1
        np.testing.assert_allclose(again, smooth, atol=1e-3)

    def test_an_idle_channel_does_not_decide_for_filtered_ones(self, rng, method):
        table = LowpassIIR(6, fs=100)(walk(rng, columns=3))
        table[:, 0] = rng.normal(size=600)
        with pytest.warns(ZerolagWarning, match="2 of 3 channels are already filtered"):
            assert chosen(table, method) == 45

    @pytest.mark.parametrize(
        ("samples", "cause"),
        [
            (np.ones((200, 2)), "constant or empty"),
            (np.full((200, 2), np.nan), "constant or empty"),
            (np.arange(200.0), "free of noise"),
            (np.sin(np.arange(5.0) ** 2), "too short"),
            (np.sin(np.arange(15.0) ** 2), "too short"),
        ],
    )
    def test_the_warning_names_the_cause(self, method, samples, cause):
        with pytest.warns(ZerolagWarning, match=f"no noise floor.*{cause}") as caught:
            assert chosen(samples, method) == 45
        assert len(caught) == 1


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_wide_table_needs_little_memory(dtype, rng):
    table = rng.normal(stride(np.arange(1000) / 100)[0][:, None], 0.01, (1000, 600)).astype(dtype)
    lowpass = LowpassIIR("auto", fs=100)
    few = lowpass.fit(table[:, -3:]).channel_cutoffs_
    tracemalloc.start()
    lowpass.fit(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * table.nbytes
    np.testing.assert_allclose(lowpass.channel_cutoffs_[-3:], few)


def as_array(table):
    return xr.DataArray(table, dims=["time", "channel"])


@pytest.mark.parametrize("convert", [pd.DataFrame, as_array, lambda t: as_array(t).chunk(time=-1)])
@pytest.mark.parametrize("rows", [400, 70_000])
def test_only_plain_signals_decide(convert, rows, rng):
    time = np.arange(rows) / 100
    plain = frame(rng.normal(stride(time)[0][:, None], 0.01, (rows, 16)), range(16), time)
    plain = plain.add_prefix("marker")
    others = frame(turn(time, noise=0.05).as_quat(), ["qx", "qy", "qz", "qw"], time)
    others["trigger"] = np.where(np.arange(rows) % 200 == 50, 3.0, 0)
    fitted = LowpassIIR("auto").fit(convert(others.join(plain)))
    assert fitted.cutoff_ == pytest.approx(LowpassIIR("auto").fit(plain).cutoff_, rel=1e-9)
    assert np.isfinite(fitted.channel_cutoffs_[:4]).all()


def test_rotations_decide_if_nothing_else_varies():
    rotations = frame(turn(noise=0.02).as_quat(), ["qx", "qy", "qz", "qw"])
    alone = LowpassIIR("auto").fit(rotations).cutoff_
    assert alone < 5
    assert LowpassIIR("auto").fit(rotations.assign(battery=3.7)).cutoff_ == alone
