"""Letting a script go on past `cerebro.run()`, and keeping a copy of it before each."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any
from unittest.mock import patch

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.user_code import stopping
from driftrader.backtests.simulation.user_code.charts import NoChart
from driftrader.backtests.simulation.user_code.dice import changed_since, dice_for_loading
from driftrader.backtests.simulation.user_code.execution import Execution
from driftrader.backtests.simulation.user_code.failures import describe_failure
from driftrader.backtests.simulation.user_code.isolation import CopiedState
from driftrader.backtests.simulation.user_code.script import (
    Script,
    execute_script,
    make_ready,
    script_of,
    what_is_missing,
)
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.plurals import counted
from driftrader.signals._backtrader import bt

_ALL = "all"
_MOST_RUNS = 1000  # A script may loop for ever.


def scripts_of(given: Any, arguments: Any, runs: Any, seed: int | None) -> list[Script]:
    """From `--script`, with one for each run that `--script-runs` names."""
    if runs is None:
        return [script_of(given, arguments, seed)]
    if not isinstance(given, str | PathLike):
        raise BacktestError("script_runs has no effect on a Cerebro, which is one run.")
    path, keeper = Path(given).expanduser(), _Keeper(_wanted(runs), seed)
    with patch.object(bt.Cerebro, "plot", NoChart()):
        execution = execute_script(path, arguments or (), seed, keeper.at_run)
    if keeper.error:
        raise keeper.error
    if execution.live or not keeper.kept:
        raise BacktestError(_why_none(execution, keeper)) from execution.ending
    notes = execution.notes + _describe_ending(execution, keeper.count)
    return [replace(_finished(one, execution), notes=notes) for one in keeper.kept]


def _wanted(runs: Any) -> int | None:
    """The number of the one run to use, or None for all."""
    text = str(runs).strip().lower()
    if text != _ALL and not (text.isascii() and text.isdecimal() and int(text) > 0):
        raise BacktestError(f"--script-runs must be all or a number from 1, and not {runs!r}.")
    return None if text == _ALL else int(text)


class _Keeper:
    def __init__(self, wanted: int | None, seed: int | None) -> None:
        self.wanted, self._seed, self._run = wanted, seed, bt.Cerebro.run
        self.count, self.kept = 0, list[Script]()
        self.error: BacktestError | None = None

    def at_run(self, execution: Execution, cerebro: Any) -> Any:
        """The script gets its own results, since what it does next may depend on them."""
        self.count += 1
        if self.wanted in (None, self.count):
            try:
                self.kept.append(self._copy(execution, cerebro))
            except BacktestError as error:  # The script's own handlers must not take it.
                self.error = error
        if self.error or self.wanted == self.count:
            stopping.stop()
        # Its classes cannot be sent to the processes of optstrategy.
        with patch.object(cerebro.p, "maxcpus", 1):
            return self._run(cerebro)

    def _copy(self, execution: Execution, cerebro: Any) -> Script:
        if self.count > _MOST_RUNS:
            raise BacktestError(
                f"{execution.path} runs over {_MOST_RUNS:,} times, which is the limit."
            )
        modules = execution.modules | {execution.module.__name__: execution.module}
        dice = changed_since(dice_for_loading(self._seed))
        now = replace(execution, modules=modules, dice=dice, folder=Path.cwd(), reached=cerebro)
        if lack := what_is_missing(now):
            raise BacktestError(lack)
        make_ready(cerebro, execution.path)
        variables = CopiedState(cerebro, {}, modules.values())
        return Script(str(execution.path), variables.root, now, variables=variables)


def _finished(script: Script, whole: Execution) -> Script:
    """With what is known of the file only once it has ended."""
    assert script.execution is not None
    known = {name: getattr(whole, name) for name in ("modules", "search_path", "draws")}
    return replace(script, execution=replace(script.execution, **known))


def _why_none(execution: Execution, keeper: _Keeper) -> str:
    has_exited = isinstance(execution.ending, SystemExit) and keeper.count
    if execution.problem and not has_exited:
        return execution.problem
    if not keeper.count:
        return str(what_is_missing(execution))
    return (
        f"--script-runs {keeper.wanted}: {execution.path} has only {counted(keeper.count, 'run')}."
    )


def _describe_ending(execution: Execution, runs: int) -> list[Note]:
    ending = execution.ending
    if ending is None or isinstance(ending, stopping.Stop):
        return []
    if isinstance(ending, SystemExit) and not ending.code:
        return []
    return [
        Note.warning(
            "script_failed",
            f"The script failed after {counted(runs, 'run')}, so any later ones are missing. "
            + describe_failure(ending, execution.path),
        )
    ]
