"""Sharing work among threads, without competing with a caller that is parallel already.

BLAS is kept to one thread while we multiply small matrices. Its other threads gain nothing at that
size. They spin beside ours, and on a busy machine each product then waits for them.
"""

import math
import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

import joblib
from numba import get_num_threads, threading_layer  # type: ignore[attr-defined]
from threadpoolctl import ThreadpoolController

_Task = TypeVar("_Task")

# Fewer samples than this do not repay the start of a thread.
_SAMPLES_PER_THREAD = 250_000
TASK_STEPS = 2**27
"""Ctrl-C waits for a task, so it should take no more than this many samples through a section."""

_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")

_lock = threading.Lock()
_limit = ExitStack()
_holders: list[None] = []


def task_count(samples: int) -> int:
    """Return into how many tasks to cut this many samples, whatever the number of threads.

    They grow with the input, to hide Python's share and to have memory pages to themselves.
    """
    return (
        1 if samples < 2 * _SAMPLES_PER_THREAD else 2 * math.isqrt(samples // _SAMPLES_PER_THREAD)
    )


def thread_count(samples: int) -> int:
    """Return how many threads to use for this many samples."""
    wanted = samples // _SAMPLES_PER_THREAD
    # Off the main thread, the caller is one of a pool: joblib's, dask's or the user's own.
    if wanted < 2 or threading.current_thread() is not threading.main_thread():
        return 1
    stated = _stated_limits()
    if not stated and multiprocessing.parent_process() is not None:
        return 1
    return min(wanted, _cores(), *stated, *_numba_limits(), *_pool_limits())


def _stated_limits() -> list[int]:
    """Return the limits that environment variables set."""
    texts = (os.environ.get(name, "").partition(",")[0].strip() for name in _LIMITS)
    return [int(text) for text in texts if text.isdecimal() and int(text) > 0]


def _numba_limits() -> list[int]:
    """Return the limit that `numba.set_num_threads` has set, if any."""
    try:
        threading_layer()  # Asking for the count outright would start Numba's own threads.
    except ValueError:
        return []
    return _lowered([get_num_threads()])


def _pool_limits() -> list[int]:
    """Return the limits that `threadpoolctl.threadpool_limits` has set."""
    return _lowered(pool.num_threads for pool in _pools())


def _lowered(counts: Iterable[int | None]) -> list[int]:
    return [count for count in counts if count and count < (os.cpu_count() or 1)]


@cache
def _pools() -> list[Any]:
    """Find OpenMP's thread pools, which scikit-learn follows, or else any. This is slow."""
    everything = ThreadpoolController()
    return list(everything.select(user_api="openmp").lib_controllers or everything.lib_controllers)


@cache
def _cores() -> int:
    return int(joblib.cpu_count())  # It reads the container's quota from files.


def share(worker: Callable[[Iterator[_Task]], bool], tasks: Sequence[_Task], threads: int) -> bool:
    """Have `threads` workers draw from `tasks`, and return whether all succeeded.

    Once one fails or is interrupted, the others draw no more. The threads last only as long as
    the call, so there is no pool to go stale in a fork.
    """
    queue = iter(tasks)
    if threads < 2 or len(tasks) < 2:
        return worker(queue)

    def drop_the_rest(_: object = None) -> None:
        deque(queue, maxlen=0)

    with ThreadPoolExecutor(threads - 1, "zerolag") as pool:
        try:
            others = [pool.submit(worker, queue) for _ in range(threads - 1)]
            for other in others:
                other.add_done_callback(drop_the_rest)
            succeeded = worker(queue)
        finally:
            drop_the_rest()
        return all([succeeded, *(other.result() for other in others)])


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep BLAS to one thread. That holds for the whole process, until the last caller leaves."""
    with _lock:
        if not _holders:
            _limit.enter_context(_libraries().limit(limits=1))
        _holders.append(None)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            if not _holders:
                _limit.close()


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")
