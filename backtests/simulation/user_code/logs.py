"""The lists and dicts through which a strategy reports to the program that passed it in.

One that its code only ever adds to cannot change a run, so it need not be copied for one.
"""

import ast
import inspect
import sys
import textwrap
from collections import deque
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

from driftrader.backtests.simulation.user_code.isolation import CopiedState
from driftrader.detectors.toolkit.fingerprint import names_in

_ADDING = {"append", "appendleft", "extend", "insert", "add", "update"}
_Spelling = tuple[str, bool]  # A name, and whether it is that of an attribute.


def find_logs(state: CopiedState) -> list[Any]:
    """What is added to, and can be read neither under a name nor as part of something else."""
    added_to, read = set[_Spelling](), set[_Spelling]()
    for function in state.functions:
        for spelling, only_adds in _uses(function):
            (added_to if only_adds else read).add(spelling)
    containers = [
        ((one.name, one.is_attribute), one.original)
        for one in state.variables
        if isinstance(one.original, list | dict | set | deque)
    ]
    readable = state.parts | {id(value) for spelling, value in containers if spelling in read}
    return [
        value
        for spelling, value in containers
        if spelling in added_to and id(value) not in readable
    ]


def _uses(function: FunctionType) -> Iterator[tuple[_Spelling, bool]]:
    code = function.__code__
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(code)))
    except (OSError, SyntaxError):  # With no source, any use may be a read.
        for name in (*names_in(code), *code.co_freevars):
            yield (name, False), False
            yield (name, True), False
        return
    targets = {id(_container(node)) for node in ast.walk(tree)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            yield (node.id, False), id(node) in targets
        elif isinstance(node, ast.Attribute):
            yield (node.attr, not _is_module(node.value, function)), id(node) in targets


def _is_module(node: ast.expr, function: FunctionType) -> bool:
    name = ast.unparse(node)
    return name in sys.modules or isinstance(function.__globals__.get(name), ModuleType)


def _container(node: ast.AST) -> ast.AST | None:
    """The `log` in `log.append(x)`, `log[key] = x` and `log.setdefault(key, []).append(x)`."""
    match node:
        case ast.Call(func=ast.Attribute(value=target, attr=method)) if method in _ADDING:
            return _outermost(target)
        case ast.Subscript(value=target, ctx=ast.Store()):
            return _outermost(target)
    return None


def _outermost(node: ast.expr) -> ast.expr:
    match node:
        case (
            ast.Subscript(value=outer)
            | ast.Call(func=ast.Attribute(value=outer, attr="setdefault"))
        ):
            return _outermost(outer)
    return node
