"""Refusing a model that cannot fit in memory, before the system has to."""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from driftrader.detectors.toolkit.parameters import ParameterError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_MODELS_SHARE = 0.75  # The rest is for the data, and for Python.


def require_room(size: float, what: str, remedy: str) -> None:
    """`size` is the most bytes that `what` can come to."""
    if size > (room := _MODELS_SHARE * _memory()):
        raise _too_large(size, what, f"there is room for {room / 1e9:,.1f} GB", remedy)


@contextlib.contextmanager
def allocating(size: float, what: str, remedy: str) -> Iterator[None]:
    """`require_room`, and the same error if the memory turns out to be taken."""
    require_room(size, what, remedy)
    try:
        yield
    except MemoryError:
        raise _too_large(size, what, "that much is not free", remedy) from None


def _too_large(size: float, what: str, lack: str, remedy: str) -> ParameterError:
    return ParameterError(f"{what} can take {size / 1e9:,.1f} GB of memory, and {lack}. {remedy}")


@cache
def _memory() -> float:
    """The least of the machine's memory, its container's, and this process's limits."""
    if sys.platform == "win32":  # It promises no memory that it lacks, so allocating fails cleanly.
        return math.inf
    import resource

    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # There is none, or it is "max".
            limits.append(int(Path(path).read_text()))
    return min((limit for limit in limits if limit > 0), default=math.inf)
