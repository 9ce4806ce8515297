"""Tasks in a pool of processes on this machine."""

import os
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from loky import ProcessPoolExecutor

from driftrader.backtests.parallel import child
from driftrader.backtests.parallel.forked import run_forked_pool
from driftrader.backtests.parallel.tasks import (
    WORKER_DIED,
    Failure,
    Numbered,
    Outcome,
    Task,
    attempt,
)

_datasets: Sequence[Any] = ()  # In a worker.


def run_in_processes(
    tasks: Sequence[Numbered], datasets: Sequence[Any], jobs: int, fork: bool
) -> Iterator[Outcome]:
    """A worker's death ends its pool. Tasks that were under way then get a pool each, so that
    only one which does it again is lost."""
    waiting, run_pool = deque(tasks), run_forked_pool if fork else _run_pool
    while waiting:
        suspects = yield from run_pool(waiting, datasets, min(jobs, len(waiting)))
        for suspect in suspects:
            if (yield from run_pool(deque([suspect]), datasets, 1)):
                yield suspect[0], WORKER_DIED


def _run_pool(
    waiting: deque[Numbered], datasets: Sequence[Any], jobs: int
) -> Generator[Outcome, None, list[Numbered]]:
    """Empty `waiting`, or return the tasks that were under way when the pool broke."""
    pool = ProcessPoolExecutor(
        jobs, initializer=_prepare_worker, initargs=(datasets, os.getpid()), env=child.ONE_THREAD
    )
    running: dict[Future[Any], Numbered] = {}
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
    child.serve(parent)


def _work(task: Task) -> Any:
    return attempt(task, _datasets[task.data])
