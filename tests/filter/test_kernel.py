"""The kernel against SciPy and against high precision."""

import mpmath
import numpy as np
import pytest
from scipy import signal
from signals import FILTERS, close, noisy

from zerolag import HighpassIIR, LowpassIIR, ZerolagWarning
from zerolag.design import chebyshev1, chebyshev2, elliptic

LAYOUTS = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "strided": lambda x: np.repeat(np.repeat(x, 2, 0), 3, 1)[::2, ::3],
    "reversed": lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
    "big-endian": lambda x: x.astype(">f8"),
    "packed": lambda x: np.rec.fromarrays([x, x.astype("u1")]).f0,
}


@pytest.mark.parametrize(("estimator", "cutoff"), FILTERS)
@pytest.mark.parametrize("order", [1, 2, 3, 8])
def test_scipy_settings_reproduce_sosfiltfilt(estimator, cutoff, order):
    x = noisy(700, 5)
    kind = estimator.__name__.removesuffix("IIR").lower()
    ours = estimator(cutoff, fs=100, order=order, correction="none", edges="scipy")(x)
    close(ours, signal.sosfiltfilt(signal.butter(order, cutoff, kind, fs=100, output="sos"), x, 0))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "shape", [(50, 1), (203, 8), (203, 37), (9001, 19), (70001, 1), (30000, 3)]
)
def test_every_layout_and_size(layout, shape):
    x = np.abs(noisy(*shape)) % 200
    fitted = LowpassIIR(6, fs=100, edges="scipy").fit(x)
    close(fitted.transform(LAYOUTS[layout](x)), signal.sosfiltfilt(fitted.sos_, x, axis=0))


@pytest.mark.parametrize(
    "family",
    ["bessel", "critically_damped", chebyshev1(4, 1), chebyshev2(5, 40), elliptic(6, 0.5, 60)],
    ids=["bessel", "critically_damped", "chebyshev1", "chebyshev2", "elliptic"],
)
@pytest.mark.parametrize("estimator", [LowpassIIR, HighpassIIR])
def test_blocks_overlap_enough_for_every_family(family, estimator):
    x = noisy(150_000, 1)
    fitted = estimator(4, fs=100, family=family, order=12, edges="scipy").fit(x)
    close(fitted.transform(x), signal.sosfiltfilt(fitted.sos_, x, axis=0))


@pytest.mark.parametrize(("estimator", "cutoff"), FILTERS)
@pytest.mark.parametrize("passes", [1, 3])
def test_causal_starts_steady_or_from_rest(estimator, cutoff, passes):
    x = noisy(20_000, 2)
    fitted = estimator(cutoff, fs=100, zero_phase=False, passes=passes).fit(x)
    sos = np.tile(fitted.sos_, (passes, 1))
    steady = signal.sosfilt_zi(sos)[..., None] * x[0]
    close(fitted.transform(x), signal.sosfilt(sos, x, axis=0, zi=steady)[0])
    close(fitted.set_params(edges="zero").fit_transform(x), signal.sosfilt(sos, x, axis=0))


def test_passes_alternate():
    expected = x = noisy()
    fitted = LowpassIIR(6, fs=100, passes=4, edges="zero").fit(x)
    for _ in range(4):
        expected = signal.sosfilt(fitted.sos_, expected, axis=0)[::-1]
    close(fitted.transform(x), expected)


@pytest.mark.parametrize(("estimator", "cutoff"), FILTERS)
@pytest.mark.parametrize("passes", [2, 6])
def test_a_sine_at_the_cutoff_loses_half_its_power(estimator, cutoff, passes):
    wave = np.sin(2 * np.pi * np.atleast_1d(cutoff) * np.arange(4000)[:, None] / 100)
    close(estimator(cutoff, fs=100, passes=passes)(wave)[1500:2500], wave[1500:2500] / 2**0.5, 1e-8)


def exact_sosfilt(sos, x):
    values = [mpmath.mpf(value) for value in x]
    for b0, b1, b2, _, a1, a2 in sos.tolist():
        first = second = 0
        for i, value in enumerate(values):
            values[i] = b0 * value + first
            first, second = b1 * value - a1 * values[i] + second, b2 * value - a2 * values[i]
    return values


@pytest.mark.parametrize("offset", [0, 1.5e7])
@pytest.mark.parametrize("estimator", [HighpassIIR, LowpassIIR])
def test_no_less_accurate_than_scipy(estimator, offset, rng):
    x = rng.normal(size=4100) + offset
    fitted = estimator(0.5, fs=2000, order=8, zero_phase=False, edges="zero").fit(x)
    with mpmath.workdps(40):
        exact = np.array(exact_sosfilt(fitted.sos_, x), float)
    ours, theirs = fitted.transform(x), signal.sosfilt(fitted.sos_, x)
    assert np.abs(ours - exact).max() <= np.abs(theirs - exact).max()


@pytest.mark.parametrize("zero_phase", [True, False])
def test_critically_damped_never_overshoots(zero_phase):
    step = np.repeat([0.0, 1000.0, 0.0], 700)
    result = LowpassIIR(20, fs=1000, family="critically_damped", zero_phase=zero_phase)(step)
    assert 0 <= result.min() < 1e-9
    assert result.max() == 1000


def test_critically_damped_warns_where_a_pole_turns_negative():
    with pytest.warns(ZerolagWarning, match="negative pole") as caught:
        LowpassIIR(14, fs=100, family="critically_damped")(noisy())
    assert len(caught) == 1


def test_float32_stays_float32_with_float64_state():
    x = noisy(8000, 17).astype(np.float32)
    for layout in (x, np.asfortranarray(x)):
        result = HighpassIIR(0.2, fs=100, order=4)(layout)
        assert result.dtype == np.float32
        expected = HighpassIIR(0.2, fs=100, order=4)(x.astype(float)).astype(np.float32)
        np.testing.assert_array_equal(result, expected)


@pytest.mark.parametrize("dtype", [np.int16, np.uint8, np.float16, bool])
def test_other_dtypes_become_float64_before_any_arithmetic(dtype, rng):
    limits = np.iinfo(dtype) if np.dtype(dtype).kind in "iu" else np.iinfo(np.uint8)
    x = rng.choice([limits.min, limits.max], (8000, 17)).astype(dtype)
    result = LowpassIIR(6, fs=100, edges="odd")(x)
    assert result.dtype == np.float64
    np.testing.assert_array_equal(result, LowpassIIR(6, fs=100, edges="odd")(x.astype(float)))


def test_silence_decays_to_zero_and_not_to_subnormals():
    x = np.zeros(2000)
    x[10] = 1
    result = LowpassIIR(20, fs=100, zero_phase=False)(x)
    assert not result[1000:].any()
