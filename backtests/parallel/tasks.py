"""A task, and how it ends."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from driftrader.backtests.errors import BacktestError


@dataclass(frozen=True)
class Task:
    """`function(data, plan)`, with the data set at position `data`, which tasks share.

    `packing` gives the plan for a worker on another machine, just before it is sent.
    """

    function: Callable[[Any, Any], Any]
    data: int
    plan: Any
    packing: Callable[[Any], Any] | None = None

    def for_this_machine(self) -> "Task":
        return Task(self.function, self.data, self.plan)

    def for_another_machine(self) -> "Task":
        return Task(self.function, self.data, self.packing(self.plan)) if self.packing else self


@dataclass(frozen=True)
class Failure:
    """In place of the result of a task that raised an error, or took its worker down."""

    error: Exception

    @property
    def message(self) -> str:
        if isinstance(self.error, MemoryError):
            return "There is not enough memory for it."
        is_ours = type(self.error).__module__.startswith("driftrader.")
        text = str(self.error) if is_ours else f"{type(self.error).__name__}: {self.error}"
        return ". ".join([text, *getattr(self.error, "__notes__", ())])

    def __reduce__(self) -> tuple[Any, ...]:
        try:  # A user's exception may not survive the way back.
            return Failure, (pickle.loads(pickle.dumps(self.error)),)
        except Exception:
            return Failure, (BacktestError(self.message),)


Numbered = tuple[int, Task]  # With its position.
# Each task's position, with its result or its `Failure`.
Outcome = tuple[int, Any]
WORKER_DIED = Failure(BacktestError("Its worker process died, as for lack of memory."))


def attempt(task: Task, data: Any) -> Any:
    try:
        return task.function(data, task.plan)
    except Exception as error:
        return Failure(error)


def opened(answer: bytes) -> Any:
    """What another process pickled, or the `Failure` to unpickle it."""
    try:
        result = pickle.loads(answer)
    except Exception as error:
        return Failure(error)
    if isinstance(result, SystemExit):  # As it would in one process.
        raise result
    return result
