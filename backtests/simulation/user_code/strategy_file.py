"""Loading a strategy class from a user's file."""

import ast
import dis
import hashlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.user_code import notebooks
from driftrader.backtests.simulation.user_code.execution import Execution, execute
from driftrader.backtests.simulation.user_code.imports import read_source
from driftrader.backtests.simulation.user_code.script import list_its_sets
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.parameters import unknown_name
from driftrader.signals._backtrader import bt

_SUFFIXES = (".py", notebooks.SUFFIX)
_DEFINITIONS = (ast.Import, ast.ImportFrom, ast.FunctionDef, ast.ClassDef)


class StrategyFile(NamedTuple):
    strategy: type
    execution: Execution
    notes: list[Note]


def split_reference(reference: str) -> tuple[Path, str] | None:
    """The file and the class's name in "path.py:Class". None if it names no Python file."""
    path, _, name = reference.rpartition(":")
    if reference.endswith(_SUFFIXES):
        path, name = reference, ""
    return (Path(path).expanduser(), name) if path.endswith(_SUFFIXES) else None


def execute_file(path: Path, seed: int | None) -> Execution:
    # Its own name could be that of a module that is already loaded.
    module = f"_strategy_{hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]}"
    return execute(path, module, (), seed)


def read_strategy(path: Path, name: str, seed: int | None = None) -> StrategyFile:
    """The class called `name`. With no name, the file's only strategy, or the one that it adds."""
    if not path.is_file():
        raise BacktestError(f"Cannot load the strategy: there is no file {path}. Check the path.")
    execution = execute_file(path, seed)
    unreached = _unreached_statements(execution)
    later = [one for one in unreached if isinstance(one, ast.ClassDef)]
    if not (problem := execution.problem):
        if name in {one.name for one in later} - vars(execution.module).keys():
            _define(unreached, execution)
        strategy = _choose(execution, name)
        return StrategyFile(strategy, execution, execution.notes + _strays(strategy))

    # Scripts mostly fail at fetching their own data, which is not needed here.
    known = _strategies(execution)
    rivals = [one.name for one in later if _may_be_strategy(one, known)]
    is_defined = name in known and name not in rivals if name else _own(execution) and not rivals
    if not is_defined:
        raise BacktestError(problem) from execution.ending
    strategy = _choose(execution, name)
    note = Note.warning(
        "strategy_file_failed",
        f"{problem.rstrip('.')}. {strategy.__name__} was defined by then, and is used as it stood.",
    )
    return StrategyFile(strategy, execution, [note, *execution.notes, *_strays(strategy)])


def _strays(strategy: type) -> list[Note]:
    """A note if it reads the script's own Cerebro or feeds, which are not those of our run."""
    used = {
        name
        for _, method in inspect.getmembers(strategy, inspect.isfunction)
        for name in _globals_read(method.__code__)
        if isinstance(
            method.__globals__.get(name), bt.Cerebro | bt.BrokerBase | bt.AbstractDataBase
        )
    }
    return [
        Note.warning(
            "script_object_used",
            f"{strategy.__name__} uses its script's `{name}`, which is not part of this run and "
            "never moves. Use self.broker and self.datas, or --script.",
        )
        for name in sorted(used)
    ]


def _globals_read(code: CodeType) -> Iterator[str]:
    yield from (one.argval for one in dis.get_instructions(code) if one.opname == "LOAD_GLOBAL")


def _choose(execution: Execution, name: str) -> type:
    path, strategies, own = execution.path, _strategies(execution), _own(execution)
    if not name:
        for choices in (_added(execution), {strategies[key] for key in own}):
            if len(choices) == 1:
                return choices.pop()
        if own := own or sorted(one.__name__ for one in _added(execution)):
            raise BacktestError(f"{path} has {', '.join(own)}. Name one, as in {path}:{own[0]}.")
    if name in strategies:
        return strategies[name]
    if name in vars(execution.module):
        raise BacktestError(f"{path}: {name} is not a subclass of backtrader.Strategy.")
    raise BacktestError(f"{path}: {unknown_name('strategy', name, own)}")


def _strategies(execution: Execution) -> dict[str, type]:
    named = {one.__name__: one for one in _added(execution)} | vars(execution.module)
    return {
        key: value
        for key, value in named.items()
        if isinstance(value, type) and issubclass(value, bt.Strategy)
    }


def _own(execution: Execution) -> list[str]:
    module = execution.module.__name__
    return [key for key, one in _strategies(execution).items() if one.__module__ == module]


def _added(execution: Execution) -> set[type]:
    """The strategies that the file gave to the Cerebro that it ran, or else to any."""
    added: set[type] = set()
    for cerebro in execution.cerebros if execution.reached is None else [execution.reached]:
        list_its_sets(cerebro)
        added.update(strategy for choices in cerebro.strats for strategy, _, _ in choices)
    return added


def _unreached_statements(execution: Execution) -> list[ast.stmt]:
    if (line := execution.last_line) is None:
        return []
    statements = ast.parse(read_source(execution.path)).body
    return [one for one in statements if (one.end_lineno or one.lineno) >= line]


def _may_be_strategy(statement: ast.ClassDef, known: dict[str, type]) -> bool:
    bases = [ast.unparse(base) for base in statement.bases]
    return statement.name in known or any("Strat" in base or base in known for base in bases)


def _define(statements: list[ast.stmt], execution: Execution) -> None:
    """A tutorial's second strategy comes after its first run. Execute only the definitions."""
    kept: list[ast.stmt] = [
        one
        for one in statements
        if isinstance(one, _DEFINITIONS) or (isinstance(one, ast.Assign) and _is_literal(one.value))
    ]
    execution.resume(ast.Module(kept, []))
    if execution.problem:
        raise BacktestError(execution.problem) from execution.ending


def _is_literal(value: ast.expr) -> bool:
    return not any(isinstance(node, ast.Name | ast.Call) for node in ast.walk(value))
