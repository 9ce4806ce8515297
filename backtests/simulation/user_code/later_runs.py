"""Judging from a script's source whether it would have run a Cerebro again after its first."""

import ast
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from driftrader.backtests.simulation.user_code.imports import is_users, read_source

_LOOPS = ast.For | ast.While | ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
_MAPPING = {"map", "apply", "imap", "starmap"}


class _Call(NamedTuple):
    """`branches` says, for each `if` that it stands under, whether it is in the `else`."""

    node: ast.Call
    is_in_loop: bool
    branches: dict[ast.If, bool]

    @property
    def name(self) -> str:
        return ast.unparse(self.node.func).rpartition(".")[2]

    @property
    def owner(self) -> str:
        return ast.unparse(self.node.func).rpartition(".")[0]

    def excludes(self, other: "_Call") -> bool:
        return any(other.branches.get(test, side) != side for test, side in self.branches.items())


def would_run_again(stop: BaseException) -> bool:
    """Whether a call on the way to the `stop` stands in a loop, or is made again further on."""
    frames = list(traceback.walk_tb(stop.__traceback__))
    called = {"run", *_MAPPING, *(frame.f_code.co_name for frame, _ in frames)}
    for frame, line in frames:
        location = Path(frame.f_code.co_filename)
        if not (is_users(frame.f_globals) and location.is_file()):
            continue
        tree = ast.parse(read_source(location))
        calls = [one for one in _calls(tree, False, {}) if one.name in called]
        for call in calls:
            is_under_way = call.node.lineno <= line <= (call.node.end_lineno or line)
            if is_under_way and _is_repeated(call, calls, _cerebros_in(tree)):
                return True
    return False


def _is_repeated(call: _Call, calls: list[_Call], cerebros: set[str]) -> bool:
    if call.is_in_loop or call.name in _MAPPING:
        return True
    alike = (one for one in calls if one.name == call.name and one.owner in {call.owner, *cerebros})
    return any(one.node is not call.node and not one.excludes(call) for one in alike)


def _calls(node: ast.AST, is_in_loop: bool, branches: dict[ast.If, bool]) -> Iterator[_Call]:
    if isinstance(node, ast.Call):
        yield _Call(node, is_in_loop, branches)
    for child in ast.iter_child_nodes(node):
        # What a loop goes over is worked out once, as in `for strategy in cerebro.run()`.
        is_once = isinstance(node, ast.For | ast.comprehension) and child is node.iter
        repeats = isinstance(node, _LOOPS) and not isinstance(child, ast.comprehension)
        own = branches | {node: child in node.orelse} if isinstance(node, ast.If) else branches
        yield from _calls(child, is_in_loop or (repeats and not is_once), own)


def _cerebros_in(tree: ast.Module) -> set[str]:
    """The variables that seem to hold one."""
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Call):
            for name in map(ast.unparse, node.targets):
                if "cerebro" in f"{name} {ast.unparse(node.value.func)}".casefold():
                    found.add(name)
    return found
