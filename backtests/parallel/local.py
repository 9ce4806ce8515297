"""Tasks in a pool of processes on this machine."""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from loky import ProcessPoolExecutor

from driftrader.backtests.parallel.tasks import WORKER_DIED, Failure, Outcome, Task, attempt

_Numbered = tuple[int, Task]
# The pool has the cores, so the numerical libraries must not take them again.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_datasets: Sequence[Any] = ()  # In a worker.


def run_in_processes(
    tasks: Sequence[_Numbered], datasets: Sequence[Any], jobs: int
) -> Iterator[Outcome]:
    """A worker's death ends its pool. Tasks that were under way then get a pool each, so that
    only one which does it again is lost."""
    waiting = deque(tasks)
    while waiting:
        suspects = yield from _run_pool(waiting, datasets, min(jobs, len(waiting)))
        for suspect in suspects:
            if (yield from _run_pool(deque([suspect]), datasets, 1)):
                yield suspect[0], WORKER_DIED


def _run_pool(
    waiting: deque[_Numbered], datasets: Sequence[Any], jobs: int
) -> Generator[Outcome, None, list[_Numbered]]:
    """Empty `waiting`, or return the tasks that were under way when the pool broke."""
    pool = ProcessPoolExecutor(
        jobs, initializer=_prepare_worker, initargs=(datasets, os.getpid()), env=_ONE_THREAD
    )
    running: dict[Future[Any], _Numbered] = {}
    try:
        while waiting or running:
            while waiting and len(running) < 2 * jobs:
                future = pool.submit(_work, waiting[0][1])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                error = future.exception()
                if isinstance(error, BrokenExecutor):
                    raise error
                result = Failure(error) if isinstance(error, Exception) else future.result()
                yield running.pop(future)[0], result
    except BrokenExecutor:
        return list(running.values()) or [waiting.popleft()]
    finally:
        pool.shutdown(kill_workers=bool(running))
    return []


def _prepare_worker(datasets: Sequence[Any], parent: int) -> None:
    global _datasets
    _datasets = datasets
    sys.stdout = sys.stderr  # Standard output is for results.
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    if os.name == "posix":
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _work(task: Task) -> Any:
    return attempt(task, _datasets[task.data])
