"""The Cerebro that a user's script builds, caught just before it would have run."""

import io
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.user_code.execution import AtRun, Execution, execute
from driftrader.backtests.simulation.user_code.failures import describe_failure
from driftrader.backtests.simulation.user_code.fresh import Fresh, Template
from driftrader.backtests.simulation.user_code.isolation import CopiedState
from driftrader.backtests.simulation.user_code.later_runs import would_run_again
from driftrader.backtests.simulation.user_code.live import (
    describe_live,
    feeds_of,
    live_kind,
    parts_of,
)
from driftrader.data_feeds.notes import Note
from driftrader.signals._backtrader import bt

_LATER_RUNS = (
    "{} seems to call run() more than once, in a loop or further on. It is stopped at the first, "
    "and only that run is reported. --script-runs all uses every one."
)


@dataclass(frozen=True, eq=False)
class Script:
    """A Cerebro that is about to run: a script's, or one that a program has passed in.

    Attributes:
        cerebro: For reading, and never run. Each entry of its `strats` is a list.
        variables: If the script went on, its variables as they were before this run.
    """

    name: str
    cerebro: Any
    execution: Execution | None = None
    notes: Sequence[Note] = ()
    variables: CopiedState | None = None

    @contextmanager
    def fresh(self, arguments: Mapping[str, Any], seed: int | None) -> Iterator[Fresh]:
        """A Cerebro of its own, with the script's variables and folder as they were.

        What a script prints meanwhile goes to standard error.
        """
        with (
            self.execution.surroundings() if self.execution else nullcontext(),
            self.variables.in_place() if self.variables else nullcontext(),
            Template(self.cerebro, arguments, self.execution).fresh(seed) as fresh,
        ):
            yield fresh

    def run(self, cerebro: Any) -> list[Any]:
        """A fresh one. In a script, a subclass's own run() has been executed up to Backtrader's."""
        if self.execution:
            return list(bt.Cerebro.run(cerebro))
        cerebro.run()
        return list(getattr(cerebro, "runningstrats", []))

    def describe(self, error: BaseException) -> str:
        return describe_failure(error, *([self.execution.path] if self.execution else []))


def script_of(given: Any, arguments: Any, seed: int | None) -> Script:
    """From `--script`, which in Python may be a Cerebro."""
    if isinstance(given, str | PathLike):
        return load_script(Path(given).expanduser(), arguments or (), seed)
    if not isinstance(given, bt.Cerebro):
        raise BacktestError(f"script= takes a file's path or a Cerebro, and not {given!r}.")
    if arguments is not None:
        raise BacktestError("script_args has no effect on a Cerebro.")
    if hasattr(given, "runstrats"):
        raise BacktestError("This Cerebro has already run. Give script= one that has not.")
    for part in parts_of(given):
        if kind := live_kind(part):
            raise BacktestError(describe_live("The Cerebro", f"{kind} {type(part).__name__}"))
    if lack := _what_it_lacks(given):
        raise BacktestError(f"The Cerebro {lack}.")
    list_its_sets(given)
    return Script("Cerebro", given)


def load_script(path: Path, arguments: str | Sequence[str] = (), seed: int | None = None) -> Script:
    """Execute `path` as `python path arguments` would, up to its first `cerebro.run()`."""
    execution = execute_script(path, arguments, seed)
    if problem := execution.problem or what_is_missing(execution):
        raise BacktestError(problem) from execution.ending
    notes = execution.notes
    if execution.ending and would_run_again(execution.ending):
        notes.append(Note.warning("later_runs_skipped", _LATER_RUNS.format(path)))
    with execution.surroundings():
        make_ready(execution.reached, path)
    return Script(str(path), execution.reached, execution, notes)


def execute_script(
    path: Path, arguments: str | Sequence[str], seed: int | None, at_run: AtRun | None = None
) -> Execution:
    if not path.is_file():
        raise BacktestError(f"Cannot load the script: there is no file {path}. Check the path.")
    return execute(path, "__main__", _split(arguments), seed, at_run)


def make_ready(cerebro: Any, path: Path) -> None:
    """To be copied and run any number of times."""
    list_its_sets(cerebro)
    for _, _, keywords in cerebro.writers:
        if "close_out" in keywords:  # The next copy writes to the same file.
            keywords["close_out"] = False
    for feed in feeds_of(cerebro):
        _read_once(feed, path)


def list_its_sets(cerebro: Any) -> None:
    """Those of optstrategy can be gone through only once. As lists, they run the same."""
    cerebro.strats[:] = [list(choices) for choices in cerebro.strats]


def _split(arguments: str | Sequence[str]) -> list[str]:
    if not isinstance(arguments, str):
        return list(map(str, arguments))
    words = shlex.shlex(arguments, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if sys.platform == "win32":  # There a backslash is part of a path.
        words.escape = ""
    try:
        return list(words)
    except ValueError as error:
        raise BacktestError(
            f"Cannot split the script's arguments {arguments!r}: {error}."
        ) from None


def what_is_missing(execution: Execution) -> str | None:
    path, cerebro = execution.path, execution.reached
    if cerebro is None:
        if execution.cerebros:
            return f"{path} makes a Cerebro, but never calls its run()."
        return f"{path} makes no Cerebro. For a file that only defines a strategy, use --strategy."
    lack = _what_it_lacks(cerebro)
    return lack and f"{path} runs a Cerebro that {lack} before run()."


def _what_it_lacks(cerebro: Any) -> str | None:
    if not (cerebro.strats or cerebro.signals or cerebro._signal_strat[0]):
        return "has no strategy. Call addstrategy()"
    return None if cerebro.datas else "has no feed. Call adddata()"


def _read_once(feed: Any, path: Path) -> None:
    """Backtrader's CSV feeds open, or download, their text each time that they start."""
    is_text = isinstance(feed, bt.CSVDataBase) and feed.getfeed() is None
    if not (is_text and type(feed).start.__module__.startswith("backtrader.")):
        return
    try:
        feed.start()
        with feed.f as file:
            text = file.read()
    except Exception as error:
        raise BacktestError(
            f"{path}: cannot read the feed {feed._name}: {type(error).__name__}: {error}"
        ) from error
    feed.f, feed.start = None, partial(_start_on_text, feed, text)


def _start_on_text(feed: Any, text: str) -> None:
    super(bt.CSVDataBase, feed).start()
    feed.f = io.StringIO(text)
