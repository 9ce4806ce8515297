"""Executing a user's file once, up to its first `cerebro.run()` or further."""

import ast
import io
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest.mock import patch

from driftrader.backtests.simulation.user_code import stopping
from driftrader.backtests.simulation.user_code.dice import (
    Dice,
    despite_libraries,
    dice_for_loading,
    rolling,
)
from driftrader.backtests.simulation.user_code.failures import describe_failure, lines_passed
from driftrader.backtests.simulation.user_code.imports import Importer, execute_tree
from driftrader.backtests.simulation.user_code.live import describe_live, live_kind, parts_of
from driftrader.backtests.simulation.user_code.notebooks import describe_magics, place_in
from driftrader.backtests.simulation.user_code.stand_ins import lost_stars
from driftrader.data_feeds.notes import Note
from driftrader.signals._backtrader import bt

_kept_streams: list[object] = []


@dataclass
class Execution:
    """How far a file got, and what it left behind."""

    path: Path
    module: ModuleType
    arguments: Sequence[str]
    folder: Path = field(default_factory=Path.cwd)
    search_path: list[str] = field(default_factory=list)
    modules: dict[str, ModuleType] = field(default_factory=dict)  # The user's own, this one too.
    dice: Dice = field(default_factory=dict)  # The generators that it seeded or drew from.
    draws: bool = False  # Whether it may use matplotlib.
    cerebros: list[Any] = field(default_factory=list)
    reached: Any = None  # The Cerebro that it was about to run.
    live: str | None = None  # The live feed, store or broker that it was stopped at.
    ending: BaseException | None = None  # None if it got to its last line.

    @property
    def last_line(self) -> int | None:
        """The line at the top level that was being executed when it ended early."""
        return next(iter(lines_passed(self.ending, self.path)), None) if self.ending else None

    @property
    def problem(self) -> str | None:
        """Why it got neither to a run nor to its end."""
        if self.live:
            return describe_live(str(self.path), self.live)
        if self.ending is None or self.reached is not None:
            return None
        if not isinstance(self.ending, SystemExit):
            return describe_failure(self.ending, self.path)
        lines = lines_passed(self.ending, self.path)
        place = f", {place_in(self.path, lines[-1])}" if lines else ""
        if complaint := _argparse_complaint(self.ending):
            return f"{self.path}{place}: it rejects its arguments: {complaint}."
        return f"{self.path}{place}: it exits before any cerebro.run(), with {self.ending!r}."

    @property
    def notes(self) -> list[Note]:
        lost = (name for one in self.modules.values() for name in lost_stars(vars(one)))
        return describe_magics(self.path) + [
            Note.warning(
                "import_skipped",
                f"{self.path} went on without `from {name} import *`, which failed.",
            )
            for name in dict.fromkeys(lost)
        ]

    @contextmanager
    def surroundings(self) -> Iterator[None]:
        """The process as the file had it, but for standard output, which is for our results."""
        modules = self.modules | {self.module.__name__: self.module}
        displaced = {name: sys.modules[name] for name in modules if name in sys.modules}
        with ExitStack() as stack:
            stack.callback(sys.modules.update, displaced)
            sys.modules.update(modules)
            stack.enter_context(patch.object(sys, "argv", [str(self.path), *self.arguments]))
            if self.search_path:
                stack.enter_context(patch.object(sys, "path", list(self.search_path)))
            stack.enter_context(chdir(self.folder))
            stack.enter_context(redirect_stdout(sys.stderr))
            stack.enter_context(redirect_stderr(sys.stderr))
            stack.callback(_release_streams, sys.stderr)
            yield

    def resume(self, statements: ast.Module) -> None:
        """Execute more of the file, under the same guards."""
        self.reached = self.ending = None
        location = self.path.resolve()
        with self.surroundings(), _guarded(self):
            execute_tree(statements, location, self.module)


# Called at each `cerebro.run()`, in the file's place. It stops the file, or returns the results.
AtRun = Callable[[Execution, Any], Any]


def execute(
    path: Path, name: str, arguments: Sequence[str], seed: int | None, at_run: AtRun | None = None
) -> Execution:
    """Execute `path` as the module `name`. What goes wrong in it is recorded, not raised."""
    location, importer = path.resolve(), Importer()
    execution = Execution(path, ModuleType(name), arguments)
    execution.module.__file__ = str(location)
    if name != "__main__":
        sys.modules[name] = execution.module  # For good: Backtrader looks a class's module up here.
    with rolling(dice_for_loading(seed)) as execution.dice, execution.surroundings():
        execution.modules = importer.modules  # It fills as the file goes on.
        with importer.at_work(), despite_libraries(importer.modules), _guarded(execution, at_run):
            importer.execute_main(location, execution.module)
        execution.search_path = list(sys.path)
    execution.draws = importer.draws
    execution.modules = importer.modules | {name: execution.module}
    return execution


@contextmanager
def _guarded(execution: Execution, at_run: AtRun | None = None) -> Iterator[None]:
    """Stop at a run or at anything live, and record how the code ended."""
    construct = bt.metabase.MetaBase.doinit

    def refuse_if_live(part: Any) -> None:
        if kind := live_kind(part):
            execution.live = f"{kind} {type(part).__name__}"
            stopping.stop()

    # Before the constructor, which is where some stores connect.
    def doinit(cls: type, part: Any, /, *arguments: Any, **keywords: Any) -> Any:
        refuse_if_live(part)
        if isinstance(part, bt.Cerebro):
            execution.cerebros.append(part)
        return construct(cls, part, *arguments, **keywords)

    def run(cerebro: Any, /, **keywords: Any) -> Any:
        if execution.reached is None:
            for part in parts_of(cerebro):
                refuse_if_live(part)
            for name in keywords.keys() & cerebro.params._getkeys():
                setattr(cerebro.params, name, keywords[name])
            if at_run:
                return at_run(execution, cerebro)
            execution.reached, execution.folder = cerebro, Path.cwd()
        return stopping.stop()

    with patch.object(bt.metabase.MetaBase, "doinit", doinit), patch.object(bt.Cerebro, "run", run):
        try:
            yield
        except (Exception, SystemExit, stopping.Stop) as ending:
            execution.ending = ending
        finally:
            stopping.finish()


def _release_streams(ours: Any) -> None:
    """A wrapper that the file put round our stream would close it on being collected."""
    for stream in (sys.stdout, sys.stderr):
        if stream is not ours and isinstance(stream, io.TextIOWrapper):
            with suppress(ValueError):
                stream.flush()
            _kept_streams.append(stream)


def _argparse_complaint(exit_: SystemExit) -> str | None:
    for frame, _ in traceback.walk_tb(exit_.__traceback__):
        if frame.f_globals.get("__name__") == "argparse" and frame.f_code.co_name == "error":
            return str(frame.f_locals["message"])
    return None
