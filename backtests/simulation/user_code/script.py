"""The Cerebro that a user's script builds, caught just before it would have run."""

import io
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.user_code.execution import Execution, execute
from driftrader.backtests.simulation.user_code.fresh import Fresh, Template
from driftrader.backtests.simulation.user_code.live import feeds_of
from driftrader.signals._backtrader import bt


class Script:
    """A script that has been executed up to its first `cerebro.run()`.

    Attributes:
        cerebro: For reading, and never run. Each entry of its `strats` is a list.
    """

    def __init__(self, execution: Execution) -> None:
        self.path, self.cerebro = execution.path, execution.reached
        self._execution = execution

    @contextmanager
    def fresh(self, arguments: Mapping[str, Any], seed: int | None) -> Iterator[Fresh]:
        """A Cerebro of its own, with the script's variables and folder as they were.

        What is printed meanwhile goes to standard error.
        """
        with (
            self._execution.surroundings(),
            Template(self.cerebro, arguments, self._execution).fresh(seed) as fresh,
        ):
            yield fresh


def load_script(path: Path, arguments: str | Sequence[str] = (), seed: int | None = None) -> Script:
    """Execute `path` as `python path arguments` would, up to its first `cerebro.run()`."""
    if not path.is_file():
        raise BacktestError(f"Cannot load the script: there is no file {path}. Check the path.")
    execution = execute(path, "__main__", _split(arguments), seed)
    if problem := execution.problem or _what_is_missing(execution):
        raise BacktestError(problem) from execution.ending
    cerebro = execution.reached
    cerebro.strats = [list(choices) for choices in cerebro.strats]  # optstrategy's run only once.
    for _, _, keywords in cerebro.writers:
        if "close_out" in keywords:  # The next copy writes to the same file.
            keywords["close_out"] = False
    with execution.surroundings():
        for feed in feeds_of(cerebro):
            _read_once(feed, path)
    return Script(execution)


def _split(arguments: str | Sequence[str]) -> list[str]:
    try:
        return shlex.split(arguments) if isinstance(arguments, str) else list(map(str, arguments))
    except ValueError as error:
        raise BacktestError(
            f"Cannot split the script's arguments {arguments!r}: {error}."
        ) from None


def _what_is_missing(execution: Execution) -> str | None:
    path, cerebro = execution.path, execution.reached
    if cerebro is None:
        if execution.cerebros:
            return f"{path} makes a Cerebro, but never calls its run()."
        return f"{path} makes no Cerebro. For a file that only defines a strategy, use --strategy."
    if not (cerebro.strats or cerebro.signals or cerebro._signal_strat[0]):
        return f"{path} runs a Cerebro that has no strategy. Call addstrategy() before run()."
    if not cerebro.datas:
        return f"{path} runs a Cerebro that has no feed. Call adddata() before run()."
    return None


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
