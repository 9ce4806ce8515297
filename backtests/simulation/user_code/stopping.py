"""Stopping a script in the middle, whatever handlers it has put round that place."""

import ast
import atexit
import io
import tempfile
from contextlib import ExitStack
from typing import Any, NoReturn

_FILES = (io.IOBase, tempfile.TemporaryDirectory, tempfile._TemporaryFileWrapper)
_under_way: list["Stop"] = []
_left_open = ExitStack()
atexit.register(_left_open.close)


class Stop(BaseException):
    """Unwinds a script. No `except` or `finally` of code that has been rewritten can run."""


def stop() -> NoReturn:
    _under_way.append(Stop())
    raise _under_way[-1]


def finish() -> None:
    """The stop has been caught, and the script's handlers are its own again."""
    _under_way.clear()


def _keep_stopping() -> None:
    if _under_way:
        raise _under_way[0]


class _Managed:
    """A `with` that cannot swallow a stop, and then leaves files open for the backtest."""

    def __init__(self, manager: Any) -> None:
        self._manager, self._exits = manager, ExitStack()

    def __enter__(self) -> Any:
        return self._exits.enter_context(self._manager)

    def __exit__(self, *error: Any) -> bool | None:
        if _under_way and isinstance(self._manager, _FILES):
            _left_open.push(self._exits)
            return False
        return self._exits.__exit__(*error) and not _under_way


# What the rewritten code finds among its globals.
HOOKS = {"__keep_stopping__": _keep_stopping, "__managed__": _Managed}


class LetStopsThrough(ast.NodeTransformer):
    def visit_Try(self, node: ast.Try) -> ast.Try:
        self.generic_visit(node)
        for block in filter(None, [*(one.body for one in node.handlers), node.finalbody]):
            block.insert(0, ast.copy_location(ast.Expr(hook_call("__keep_stopping__")), block[0]))
        return node

    def visit_With(self, node: ast.With) -> ast.With:
        self.generic_visit(node)
        for item in node.items:
            item.context_expr = hook_call("__managed__", item.context_expr)
        return node


def hook_call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])
