"""A strategy as it was before any run. A cache that outlived a run would hide a changed future."""

import copy
import sys
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from driftrader.backtests.simulation.components import Components, choose_components
from driftrader.backtests.simulation.user_strategy import split_reference

_LIBRARIES = ("backtrader", "builtins", "driftrader")


@contextmanager
def fresh_components(strategy: str | type, given: Mapping[str, Any]) -> Iterator[Components]:
    """A file is loaded anew, with its neighbours. A class has its variables put back afterwards."""
    given = {name: _own_copy(value) for name, value in given.items()}
    reference = split_reference(strategy) if isinstance(strategy, str) else None
    if reference:
        with _forgetting_imports(reference[0].resolve().parent):
            yield choose_components(strategy, given)
    else:
        components = choose_components(strategy, given)
        with _restoring(_namespaces(components.strategy)):
            yield components


def _own_copy(value: Any) -> Any:
    try:
        return copy.deepcopy(value)
    except TypeError:  # Such as an open file.
        return value


@contextmanager
def _forgetting_imports(folder: Path) -> Iterator[None]:
    before = set(sys.modules)
    try:
        yield
    finally:
        for name in set(sys.modules) - before:
            package = name.partition(".")[0]
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            is_neighbour = file == folder / f"{package}.py" or file.is_relative_to(folder / package)
            if is_neighbour and package not in _LIBRARIES:
                del sys.modules[name]


def _namespaces(strategy: Any) -> list[Any]:
    """The user's modules that define the strategy and its bases, and the classes in them."""
    bases = [one for one in strategy.__mro__ if one.__module__.partition(".")[0] not in _LIBRARIES]
    modules = {sys.modules[one.__module__] for one in bases if one.__module__ in sys.modules}
    classes = [
        value
        for module in modules
        for value in vars(module).values()
        if isinstance(value, type) and value.__module__ == module.__name__
    ]
    return [*modules, *bases, *classes, *(one.params for one in bases if hasattr(one, "params"))]


@contextmanager
def _restoring(namespaces: list[Any]) -> Iterator[None]:
    saved = [
        (space, {name: value for name, value in vars(space).items() if not name.startswith("__")})
        for space in namespaces
        if hasattr(space, "__dict__")
    ]
    values = [value for _, variables in saved for value in variables.values()]
    contents = [
        (one, copy.copy(one)) for one in values if isinstance(one, list | deque | dict | set)
    ]
    try:
        yield
    finally:
        for space, variables in saved:
            for name in vars(space).keys() - variables.keys():
                if not name.startswith("__"):
                    delattr(space, name)
            for name, value in variables.items():
                if name not in vars(space) or vars(space)[name] is not value:
                    setattr(space, name, value)
        for container, items in contents:
            _refill(container, items)
        for function in values:
            if hasattr(type(function), "cache_clear"):
                function.cache_clear()


def _refill(container: Any, items: Any) -> None:
    # By identity: == on arrays, frames and lines gives no truth value.
    now, before = (
        list(map(id, [*one, *one.values()] if isinstance(one, dict) else one))
        for one in (container, items)
    )
    if now != before:
        container.clear()
        (container.extend if isinstance(container, list | deque) else container.update)(items)
