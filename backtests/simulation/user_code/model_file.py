"""A detector, a model or a learner that is given as `path.py:Name`."""

import hashlib
import inspect
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.user_code.execution import Execution
from driftrader.backtests.simulation.user_code.failures import describe_failure
from driftrader.backtests.simulation.user_code.fresh import Template
from driftrader.backtests.simulation.user_code.imports import read_source
from driftrader.backtests.simulation.user_code.strategy_file import execute_file
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.family import Named
from driftrader.detectors.toolkit.parameters import unknown_name

_REFERENCE = re.compile(r"(?P<path>.+?\.(?:py|ipynb))(?::(?P<name>[^:=]*))?(?=:|$)")
_SETTING = re.compile(r":[\w.]+=")
_KINDS = ("detector", "model", "learner")


class Reference(Named):
    """The file is executed when its object is first needed, and so once in each process."""

    path: Path
    _digest: str | None = None
    _is_running = False

    @classmethod
    def of(cls, found: re.Match[str]) -> Self:
        reference = cls(found[0])
        reference.path, reference.name = Path(found["path"]).expanduser(), found["name"] or ""
        return reference

    @cached_property
    def _execution(self) -> Execution:
        if not self.path.is_file():
            raise BacktestError(f"Cannot load {self}: there is no file {self.path}.")
        digest = hashlib.sha256(self.path.read_bytes()).hexdigest()
        if self._digest not in (None, digest):
            raise BacktestError(f"{self.path} is not the same for every worker. Did it change?")
        self._digest = digest
        return execute_file(self.path, None)

    @cached_property
    def target(self) -> Any:
        execution = self._execution
        variables = vars(execution.module)
        if self.name in variables:  # Whatever went wrong further down.
            return variables[self.name]
        if execution.problem:
            raise BacktestError(execution.problem) from execution.ending
        own = [name for name, one in variables.items() if _may_be_meant(name, one, execution)]
        if self.name:
            raise BacktestError(f"{self.path}: {unknown_name('name', self.name, own)}")
        example = own[-1] if own else "Name"
        raise BacktestError(f"Name what to take from {self.path}, as in {self.path}:{example}.")

    @cached_property
    def may_draw(self) -> bool:
        """On the generators that the whole process shares."""
        return re.search(r"\brandom(\.| import)", read_source(self._execution.path)) is not None

    @property
    def notes(self) -> list[Note]:
        notes, problem = self._execution.notes, self._execution.problem
        if problem:
            text = f"{problem.rstrip('.')}. {self.name} was defined by then, and is used."
            notes.append(Note.warning("model_file_failed", text))
        return notes

    @contextmanager
    def running(self, seed: int | None = None) -> Iterator[None]:
        """On a copy of the file's variables, and with dice of its own."""
        if self._is_running:
            yield
            return
        target, execution = self.target, self._execution
        self._is_running = True
        try:
            with execution.surroundings(), Template(target, {}, execution).fresh(seed):
                yield
        except Exception as error:
            if type(error).__module__.startswith("driftrader.") or isinstance(error, MemoryError):
                raise
            failure = describe_failure(error, self.path)
            raise BacktestError(f"{self.name} failed. {failure}") from error
        finally:
            self._is_running = False

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (str(self), self.path.resolve(), self.name, self._digest)


@lru_cache(maxsize=64)
def _received(text: str, path: Path, name: str, digest: str | None) -> Reference:
    reference = Reference(text)
    reference.path, reference.name, reference._digest = path, name, digest
    return reference


def _may_be_meant(name: str, value: Any, execution: Execution) -> bool:
    if inspect.isclass(value) or inspect.isfunction(value):
        return value.__module__ == execution.module.__name__
    return not name.startswith("_") and type(value).__module__ != "builtins"


def split_choice(text: str) -> tuple[str, list[str]]:
    """Return a name or a reference, and the settings that follow it, as in "mine.py:Mine:window=5".

    A setting may itself be a reference, as in "lr:detector=mine.py:Mine".
    """
    name, *settings = text.split(":")
    found = _REFERENCE.match(text)
    if found and not _SETTING.search(found["path"]):
        name, settings = Reference.of(found), text[found.end() :].split(":")[1:]
    joined: list[str] = []
    for setting in settings:
        if joined and "=" not in setting and joined[-1].endswith((".py", ".ipynb")):
            joined[-1] += f":{setting}"
        else:
            joined.append(setting)
    return name, joined


def as_choice(parameter: str, value: Any) -> Any:
    """The value of any parameter, or a `Reference` if it names a user's detector or the like."""
    is_text = isinstance(value, str) and not isinstance(value, Named)
    if (
        is_text
        and parameter.rpartition(".")[2] in _KINDS
        and (found := _REFERENCE.fullmatch(value))
    ):
        return Reference.of(found)
    return value


def running_each(choices: Any, seed: int | None) -> AbstractContextManager[None]:
    """Return the context in which those of the `choices` that are a user's must run."""
    users = [choice for choice in choices if isinstance(choice, Named)]
    return _running_all(users, seed) if users else nullcontext()


@contextmanager
def _running_all(choices: list[Named], seed: int | None) -> Iterator[None]:
    with ExitStack() as stack:
        for choice in choices:
            stack.enter_context(choice.running(seed))
        yield
