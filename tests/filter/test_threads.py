"""Threads and forks."""

import multiprocessing
import subprocess
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from signals import noisy
from threadpoolctl import threadpool_info, threadpool_limits

from zerolag import LowpassIIR
from zerolag._filter.threads import share, thread_count

X = noisy(30_000, 37)
X[np.random.default_rng(0).random(X.shape) < 1e-3] = X[7000:7100, 3] = np.nan
SMOOTH = LowpassIIR(6, fs=100)


@pytest.fixture
def eight_cores(monkeypatch):
    monkeypatch.setattr("zerolag._filter.threads._cores", lambda: 8)
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("name", ["NUMBA_NUM_THREADS", "OMP_NUM_THREADS"])
@pytest.mark.parametrize("x", [X, np.asfortranarray(X), X.T.ravel()])
def test_results_do_not_depend_on_the_thread_count(eight_cores, monkeypatch, name, x):
    expected = SMOOTH(x)
    for threads in (1, 3):
        monkeypatch.setenv(name, str(threads))
        assert thread_count(x.size) == threads
        np.testing.assert_array_equal(SMOOTH(x), expected)


def test_no_threads_for_small_inputs_or_inside_a_pool(eight_cores):
    assert thread_count(1000 * 120) == 1
    assert thread_count(10**8) == 8
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(thread_count, 10**8).result() == 1


def test_concurrent_callers():
    fitted = LowpassIIR(6, fs=100).fit(X)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(fitted.transform, [X] * 8):
            np.testing.assert_array_equal(result, fitted.transform(X))


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_after_a_fork(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    expected = SMOOTH(X)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(SMOOTH, [X]).get(60), expected)


def test_no_padded_copy_is_made():
    x = np.ones((100_000, 40))
    SMOOTH(x[:100])
    tracemalloc.start()
    SMOOTH(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * x.nbytes


def test_threadpool_limits_are_followed(eight_cores):
    with threadpool_limits(1):
        assert thread_count(10**8) == 1
    assert thread_count(10**8) > 1


def test_numbas_limit_is_followed_without_starting_its_threads():
    script = """
import numba, pytest
from zerolag._filter.threads import thread_count
thread_count(10**8)
pytest.raises(ValueError, numba.threading_layer)
numba.set_num_threads(1)
assert thread_count(10**8) == 1
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("interrupted", [True, False])
def test_the_others_stop_when_one_worker_does(interrupted):
    done = []

    def worker(tasks):
        for task in tasks:
            if (threading.current_thread() is threading.main_thread()) == interrupted:
                raise KeyboardInterrupt
            time.sleep(0.001)
            done.append(task)
        return True

    with pytest.raises(KeyboardInterrupt):
        share(worker, range(10_000), 2)
    assert len(done) < 5000


def test_blas_gets_its_threads_back():
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda _: LowpassIIR("auto", fs=100).fit(noisy()), range(12)))
        assert threadpool_info() == before
