"""A pool of copies of this process, for data sets that cannot be pickled.

The libraries' pools run threads beside their workers, and a fork beside a thread can deadlock.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Generator, Mapping, Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, cast

from threadpoolctl import threadpool_limits

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.parallel import child
from driftrader.backtests.parallel.tasks import Failure, Numbered, Outcome, Task, attempt, opened
from driftrader.detectors.toolkit.progress import reporting_to


def can_fork() -> bool:
    """macOS's own libraries break in a copy, and another thread's locks stay locked in one."""
    is_alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return hasattr(os, "fork") and sys.platform != "darwin" and is_alone


def run_forked_pool(
    datasets: Sequence[Any], waiting: deque[Numbered], jobs: int
) -> Generator[Outcome, None, list[Numbered]]:
    """Empty `waiting`, or return the tasks whose workers died, once the others have finished."""
    tasks, suspects = dict(waiting), list[Numbered]()
    running: dict[Connection, Numbered] = {}

    def hand_out(pipe: Connection) -> None:
        if waiting and not suspects:
            running[pipe] = waiting.popleft()
            with suppress(OSError):  # A death shows when its answer is read.
                pipe.send(running[pipe][0])

    with ExitStack() as workers:
        for _ in range(jobs):
            hand_out(_fork(tasks, datasets, workers))
        while running:
            for pipe in cast(list[Connection], wait(running)):
                numbered = running.pop(pipe)
                try:
                    answer = pipe.recv_bytes()
                except (EOFError, OSError):
                    suspects.append(numbered)
                else:
                    hand_out(pipe)
                    yield numbered[0], opened(answer)
    return suspects


def _fork(tasks: Mapping[int, Task], datasets: Sequence[Any], workers: ExitStack) -> Connection:
    """Start a worker, which ends when `workers` closes."""
    context = multiprocessing.get_context("fork")
    # Ctrl-C waits until the worker ignores it, and is sure to be stopped.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        ours, theirs = context.Pipe()
        workers.enter_context(ours)
        arguments = theirs, tasks, datasets, os.getpid()
        process = context.Process(target=_work, args=arguments, daemon=True)
        with theirs, warnings.catch_warnings():
            # Python also counts the idle threads of Arrow and BLAS, which prepare for a fork.
            warnings.filterwarnings("ignore", ".*is multi-threaded", DeprecationWarning)
            process.start()
        workers.callback(process.join)
        workers.callback(process.kill)
    except OSError as error:
        raise BacktestError(
            f"Cannot start a worker process ({error.strerror}). Use fewer --jobs."
        ) from error
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return ours


def _work(
    pipe: Connection, tasks: Mapping[int, Task], datasets: Sequence[Any], parent: int
) -> None:
    # The parent's stream may lead through its progress bar.
    sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    child.serve(parent)
    os.environ.update(child.ONE_THREAD)
    # OpenMP would also wait for ever for the threads that it had in the parent.
    with threadpool_limits(1), reporting_to(None), suppress(EOFError, OSError):
        while True:
            task = tasks[pipe.recv()]
            pipe.send_bytes(_answer(task, datasets[task.data]))


def _answer(task: Task, data: Any) -> bytes:
    try:
        return pickle.dumps(attempt(task, data))
    except Exception as error:
        return pickle.dumps(Failure(error))
    except SystemExit as stop:
        return pickle.dumps(stop)
