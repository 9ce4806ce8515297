"""Tasks in a pool of processes on this machine."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from loky import ProcessPoolExecutor

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.parallel import child, startup
from driftrader.backtests.parallel.forked import run_forked_pool
from driftrader.backtests.parallel.parcels import packed
from driftrader.backtests.parallel.tasks import (
    WORKER_DIED,
    Failure,
    Numbered,
    Outcome,
    Task,
    attempt,
    opened,
)

_STARTED = "started"  # A file that the first worker to get that far leaves.
_datasets: Sequence[Any] | Failure = ()  # In a worker.


def run_in_processes(
    tasks: Sequence[Numbered], datasets: Sequence[Any], jobs: int, fork: bool
) -> Iterator[Outcome]:
    if fork:
        yield from _outlasting_deaths(tasks, jobs, partial(run_forked_pool, datasets))
        return
    # In a file, since loky waits for ever to hand much data to a worker that dies as it starts.
    with TemporaryDirectory(prefix="driftrader-") as folder:
        parcel = Path(folder, "datasets")
        parcel.write_bytes(packed(datasets))
        yield from _outlasting_deaths(tasks, jobs, partial(_run_pool, parcel))


def _outlasting_deaths(
    tasks: Sequence[Numbered],
    jobs: int,
    run_pool: Callable[[deque[Numbered], int], Generator[Outcome, None, list[Numbered]]],
) -> Iterator[Outcome]:
    """A worker's death ends its pool. Tasks that were under way then get a pool each, so that
    only one which does it again is lost."""
    waiting = deque(tasks)
    while waiting:
        suspects = yield from run_pool(waiting, min(jobs, len(waiting)))
        for suspect in suspects:
            if (yield from run_pool(deque([suspect]), 1)):
                yield suspect[0], WORKER_DIED


def _run_pool(
    parcel: Path, waiting: deque[Numbered], jobs: int
) -> Generator[Outcome, None, list[Numbered]]:
    """Empty `waiting`, or return the tasks that were under way when the pool broke."""
    with startup.safe_path():
        pool = ProcessPoolExecutor(
            jobs,
            initializer=_prepare_worker,
            initargs=(parcel, os.getpid()),
            env=child.ONE_THREAD | {startup.SAFE_PATH: "1"},
        )
    running: dict[Future[Any], Numbered] = {}
    try:
        while waiting or running:
            while waiting and len(running) < 2 * jobs:
                with startup.safe_path():
                    future = pool.submit(_work, waiting[0][1].for_this_machine())
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                error = future.exception()
                if isinstance(error, BrokenExecutor):
                    raise error
                result = Failure(error) if isinstance(error, Exception) else future.result()
                yield running.pop(future)[0], result
    except BrokenExecutor as error:
        if not parcel.with_name(_STARTED).exists():
            raise BacktestError(startup.why_workers_died(error)) from error
        return list(running.values()) or [waiting.popleft()]
    finally:
        pool.shutdown(kill_workers=bool(running))
    return []


def _prepare_worker(parcel: Path, parent: int) -> None:
    global _datasets
    child.serve(parent)
    os.environ.pop(startup.SAFE_PATH, None)  # A user's code may start Python too.
    parcel.with_name(_STARTED).touch()
    _datasets = opened(parcel.read_bytes())


def _work(task: Task) -> Any:
    return _datasets if isinstance(_datasets, Failure) else attempt(task, _datasets[task.data])
