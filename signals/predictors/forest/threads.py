"""Sharing an array's rows among threads. None outlives its call, so a process can fork safely."""

import contextlib
import os
import threading
import time
from collections.abc import Callable
from functools import cache

import numpy as np

from driftrader.signals.predictors.forest.arrays import Integers

_NAP_SECONDS = 1e-4


def usable_threads(wanted: int | None) -> int:
    """No more than there are cores. None is all of them, or as many as OMP_NUM_THREADS allows."""
    if wanted is None:
        allowed = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
        wanted = int(allowed) if allowed.isdecimal() and int(allowed) else _cores()
    return 1 if wanted == 1 else min(wanted, _cores())


@cache
def _cores() -> int:
    from loky import cpu_count  # It knows of containers' quotas, and is slow to import.

    return int(cpu_count())


def turns_of(thread: int, threads: int, members: int) -> Integers:
    """First its own members, whose trees stay in its core's cache, then the others' last ones."""
    first, stop = (members * share // threads for share in (thread, thread + 1))
    others = np.arange(first - 1, stop - members - 1, -1, dtype=np.int64) % members
    return np.concatenate([np.arange(first, stop, dtype=np.int64), others])


def work_together(own: Callable[[], bool], *others: Callable[[], bool]) -> None:
    """Call each job on a thread of its own until it returns True. Any one could do all the work."""
    started = []
    try:
        for job in others:
            helper = threading.Thread(target=_persist, args=(job,), name="driftrader forest")
            with contextlib.suppress(RuntimeError):  # The system has no thread to spare.
                helper.start()
                started.append(helper)
        _persist(own)
    finally:
        for helper in started:
            helper.join()


def _persist(job: Callable[[], bool]) -> None:
    while not job():
        time.sleep(_NAP_SECONDS)  # The thread that it waits for may need this core.
