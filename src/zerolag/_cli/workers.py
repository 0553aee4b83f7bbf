"""Sharing files among processes, one to a core.

The standard library's pools do not serve: when a worker dies, one hangs and the other fails every
task. Here each worker has one task at a time, so its death costs only that one.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from zerolag._filter.threads import thread_count
from zerolag._io.disk import MAX_BYTES

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

# Times are reckoned as the bytes of input that take as long to work through.
_COST_OF_A_FILE = 100_000
_COST_OF_STARTING = {"fork": 1_000_000, "spawn": 25_000_000}
_MOST_WORKERS = 60  # Windows can wait for no more.
_SECONDS_TO_FINISH = 1.0


def worker_count(sizes: list[int]) -> int:
    """Return how many processes repay their start on files of these sizes, and fit in memory."""
    beside_largest = sum(sizes) - max(sizes) + _COST_OF_A_FILE * (len(sizes) - 1)
    if beside_largest < _COST_OF_STARTING[_start_method()]:
        return 1
    cores = thread_count(sys.maxsize)
    return max(min(cores, len(sizes), MAX_BYTES // (max(sizes) + 1), _MOST_WORKERS), 1)


def _start_method() -> str:
    """A fork needs no imports, but is safe only on Linux, and with no other Python thread."""
    return "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"


def results_of(
    work: Callable[[_Task], _Result], tasks: Sequence[_Task], count: int
) -> Generator[_Result | None, None, None]:
    """Yield each task's result in order, or None if its process died. Closing this stops all."""
    if count == 1:
        yield from map(work, tasks)
        return
    waiting = deque(enumerate(tasks))
    workers: list[_Worker] = []
    busy: dict[Any, tuple[_Worker, int]] = {}
    results: dict[int, _Result | None] = {}

    def occupy(worker: _Worker | None) -> None:
        if not waiting:
            return
        if worker is None:
            workers.append(worker := _Worker(work))
        number, task = waiting.popleft()
        busy[worker.pipe] = worker, number
        worker.send(task)

    try:
        for _ in range(count):
            occupy(None)
        for turn in range(len(tasks)):
            while turn not in results:
                for pipe in wait(list(busy)):
                    worker, number = busy.pop(pipe)
                    results[number] = worker.receive()
                    occupy(None if results[number] is None else worker)
            yield results.pop(turn)
    finally:
        _stop(workers)


class _Worker:
    """A process that answers each task that it is sent, until it is sent None."""

    def __init__(self, work: Callable[[Any], Any]) -> None:
        context: Any = multiprocessing.get_context(_start_method())
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(work, far_end), daemon=True)
        # The child inherits this, so Ctrl-C cannot break into its imports.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
            far_end.close()

    def send(self, task: object) -> None:
        with suppress(OSError):  # If it has died, `receive` says so.
            self.pipe.send(task)

    def receive(self) -> Any:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            self.pipe.close()
            return None


def _stop(workers: list[_Worker]) -> None:
    """Give the files in hand a moment to be finished, and then end the processes."""
    deadline = time.monotonic() + _SECONDS_TO_FINISH
    for worker in workers:
        worker.send(None)
    for worker in workers:
        worker.process.join(max(deadline - time.monotonic(), 0))
        worker.process.terminate()
    for worker in workers:
        worker.process.join(_SECONDS_TO_FINISH)
        worker.process.kill()
        worker.pipe.close()


def _serve(work: Callable[[Any], Any], pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # So a half-written file is removed.
    os.environ["OMP_NUM_THREADS"] = "1"  # The filters' own threads follow this.
    threadpool_limits(1)
    parent: Any = multiprocessing.parent_process()
    with suppress(EOFError, OSError):  # The parent has gone.
        while parent.sentinel not in wait([pipe, parent.sentinel]):
            if (task := pipe.recv()) is None:
                return
            pipe.send(work(task))
