"""Progress, for whoever is listening."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

# Called with the name of a stage, the bars done and the bars in all.
Progress = Callable[[str, int, int], None]

PROGRESS_STEP = 500
_listener: ContextVar[Progress | None] = ContextVar("progress_listener", default=None)


@contextmanager
def reporting_to(listener: Progress | None) -> Iterator[None]:
    """Send the progress of all work in this block to `listener`, however deep it is nested."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def as_part_of(stage: str, before: int, steps: int, total: int) -> AbstractContextManager[None]:
    """Report the work in this block as `steps` of a longer stage, which come after `before`."""
    outer = _listener.get()
    if outer is None:
        return nullcontext()
    return reporting_to(lambda _, done, whole: outer(stage, before + steps * done // whole, total))


def report_progress(stage: str, done: int, total: int) -> None:
    listener = _listener.get()
    if listener is not None:
        listener(stage, done, total)
