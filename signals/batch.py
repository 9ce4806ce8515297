"""Running a signal's model over whole arrays, with progress for whoever is listening."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, Protocol

# Called with the name of a stage, the bars done and the bars in all.
Progress = Callable[[str, int, int], None]

PROGRESS_STEP = 500
_listener: ContextVar[Progress | None] = ContextVar("progress_listener", default=None)


class SignalModel(Protocol):
    """A model that sees each finished bar once, in order, and so cannot look ahead."""

    name: str

    @property
    def settings(self) -> dict[str, Any]: ...

    @property
    def inputs(self) -> tuple[str, ...]:
        """The prices of a bar that `update` takes."""

    @property
    def lines(self) -> tuple[str, ...]: ...

    @property
    def warm_up(self) -> int:
        """The number of bars after which the lines have values."""

    @property
    def update(self) -> Callable[..., tuple[float, ...]]:
        """Takes the bar's time and inputs, and returns one value for each line."""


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


def run_model(model: SignalModel, *columns: Sequence[float]) -> "list[array[float]]":
    """Feed `model` the rows of `columns`, times first, and return one array for each line."""
    total = len(columns[0])
    lines = [array("d") for _ in model.lines]
    for start in range(0, total, PROGRESS_STEP):
        stop = min(start + PROGRESS_STEP, total)
        rows = map(model.update, *(column[start:stop] for column in columns))
        for line, values in zip(lines, zip(*rows, strict=True), strict=True):
            line.extend(values)
        report_progress("Signals", stop, total)
    return lines
