"""Letting a user's file import a library that is not installed, as long as it does not use it."""

import ast
import re
import sys
import traceback
from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

from driftrader.backtests.simulation.user_code.charts import LIBRARIES as CHARTS
from driftrader.backtests.simulation.user_code.charts import NoChart

_HANDLED_LINES, _LOST_STARS = "__handled_lines__", "__lost_stars__"
_CATCHES_IMPORTS = re.compile(r"\b(ImportError|ModuleNotFoundError|Exception|BaseException)\b")
_OPERATORS = "add sub mul truediv floordiv mod pow matmul and or xor lshift rshift"
_OTHER_USES = (
    "call bool len iter next contains getitem setitem delitem enter exit mro_entries int float "
    "index round neg pos abs invert eq ne lt le gt ge str format fspath instancecheck subclasscheck"
)
_USES = _OTHER_USES.split() + [side + name for name in _OPERATORS.split() for side in ("", "r")]


class _Missing:
    """Fails as its import did, whatever is done with it."""

    def __init__(self, error: ImportError) -> None:
        vars(self)["_error"] = type(error), str(error)

    def _fail(self, *arguments: Any, **keywords: Any) -> NoReturn:
        kind, text = vars(self)["_error"]
        raise kind(text)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") and name != "__version__":  # As copying asks for.
            raise AttributeError(name)
        self._fail()

    __setattr__ = _fail


for _use in _USES:
    setattr(_Missing, f"__{_use}__", _Missing._fail)


def _stand_in(module: str, name: str) -> object:
    """Called while the failure of `module`'s import is being handled."""
    error, frame = sys.exception(), sys._getframe(1)
    assert isinstance(error, ImportError)
    callers = traceback.walk_stack(frame)
    if any(line in one.f_globals.get(_HANDLED_LINES, ()) for one, line in callers):
        raise error
    if name == "*":
        frame.f_globals.setdefault(_LOST_STARS, []).append(module)
    only_shows = module.partition(".")[0] in CHARTS or module == "IPython.display"
    return NoChart() if only_shows else _Missing(error)


def lost_stars(variables: Mapping[str, Any]) -> list[str]:
    """The modules from which the one with these variables could not import `*`."""
    return list(variables.get(_LOST_STARS, ()))


def hooks_for(tree: ast.Module) -> dict[str, Any]:
    """What the rewritten `tree` finds among its globals."""
    return {"__stand_in__": _stand_in, _HANDLED_LINES: frozenset(_handled_lines(tree))}


def _handled_lines(tree: ast.Module) -> Iterator[int]:
    """Those on which the file itself would catch a failed import, and may have a way round it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Try):
            caught = [ast.unparse(one.type) if one.type else "Exception" for one in node.handlers]
        elif isinstance(node, ast.With):
            caught = [text for text in map(ast.unparse, node.items) if "suppress(" in text]
        else:
            continue
        if any(map(_CATCHES_IMPORTS.search, caught)):
            yield from range(node.body[0].lineno, (node.body[-1].end_lineno or 0) + 1)


class LetImportsFail(ast.NodeTransformer):
    """Each name that cannot be imported gets a stand-in."""

    def visit_Import(self, node: ast.Import) -> list[ast.stmt]:
        return [_guarded(ast.Import([one]), one.name, node) for one in node.names]

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        if node.level or node.module in (None, "__future__"):
            return [node]
        return [
            _guarded(ast.ImportFrom(node.module, [one], 0), node.module, node) for one in node.names
        ]


def _guarded(statement: ast.Import | ast.ImportFrom, module: str, place: ast.stmt) -> ast.stmt:
    (alias,) = statement.names
    name, call = alias.asname or alias.name.partition(".")[0], f"__stand_in__({module!r}, {{!r}})"
    fallback = call.format(name) if name == "*" else f"{name} = {call.format(name)}"
    if isinstance(statement, ast.Import) and not alias.asname and "." in alias.name:
        # `import backtrader.plot` must not take `backtrader` with it.
        fallback = f"{fallback}\ntry: import {name}\nexcept ImportError: pass"
    handler = ast.ExceptHandler(ast.Name("ImportError", ast.Load()), None, ast.parse(fallback).body)
    guarded = ast.Try([statement], [handler], [], [])
    for node in ast.walk(guarded):
        ast.copy_location(node, place)
    return guarded
