"""The lists and dicts through which a strategy reports to the program that passed it in.

One that its code only ever adds to cannot change a run, so it need not be copied for one.
"""

import ast
import inspect
import textwrap
from collections import deque
from collections.abc import Iterable
from types import CodeType, FunctionType
from typing import Any

_ADDING = {"append", "appendleft", "extend", "insert", "add", "update"}


def find_logs(variables: Iterable[tuple[str, Any]], functions: Iterable[FunctionType]) -> list[Any]:
    """The `variables` that `functions` add to, and read under none of their names."""
    added_to, read = set[str](), set[str]()
    for function in functions:
        for name, only_adds in _uses(function.__code__):
            (added_to if only_adds else read).add(name)
    containers = [one for one in variables if isinstance(one[1], list | dict | set | deque)]
    are_read = {id(value) for name, value in containers if name in read}
    return [value for name, value in containers if name in added_to and id(value) not in are_read]


def names_in(code: CodeType) -> set[str]:
    """Of the globals and attributes that it uses."""
    inner = (names_in(one) for one in code.co_consts if isinstance(one, CodeType))
    return set(code.co_names).union(*inner)


def _uses(code: CodeType) -> list[tuple[str, bool]]:
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(code)))
    except (OSError, SyntaxError):  # With no source, any use may be a read.
        return [(name, False) for name in (*names_in(code), *code.co_freevars)]
    targets = {id(_container(node)) for node in ast.walk(tree)}
    return [
        (node.id if isinstance(node, ast.Name) else node.attr, id(node) in targets)
        for node in ast.walk(tree)
        if isinstance(node, ast.Name | ast.Attribute)
    ]


def _container(node: ast.AST) -> ast.AST | None:
    """The `log` in `log.append(x)`, `log[key] = x` and `log[key].append(x)`."""
    match node:
        case ast.Call(func=ast.Attribute(value=target, attr=method)) if method in _ADDING:
            pass
        case ast.Subscript(value=target, ctx=ast.Store()):
            pass
        case _:
            return None
    while isinstance(target, ast.Subscript):
        target = target.value
    return target
