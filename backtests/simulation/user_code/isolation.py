"""A user's variables as they were before any run, so that no run leaves a trace in the next."""

import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from enum import Enum
from types import FunctionType, ModuleType
from typing import Any

from driftrader.backtests.simulation.user_code.copying import Freezer
from driftrader.backtests.simulation.user_code.imports import LIBRARIES, is_users
from driftrader.backtests.simulation.user_code.logs import names_in
from driftrader.signals._backtrader import bt

_WRAPPED = ("__func__", "__wrapped__", "fget", "fset", "func")


class _Globals:
    """A module's variables as attributes. A function has only the dictionary."""

    def __init__(self, variables: dict[str, Any]) -> None:
        self.__dict__ = variables


class Snapshot:
    """`root`, and all variables of the user's code that can be reached from it or from `modules`.

    Those are globals, class attributes, closures, and the defaults of arguments and `params`.
    What is `shared` is not copied.
    """

    def __init__(
        self, root: Any, modules: Iterable[ModuleType], shared: Iterable[Any] = ()
    ) -> None:
        self.variables: list[tuple[str, Any]] = []
        self.functions: list[FunctionType] = []
        self._places: list[tuple[Any, str]] = []
        self._spaces: dict[int, Any] = {}  # Where a run could add a variable.
        self._caches: list[Any] = []
        self._own_modules = {module.__name__ for module in modules}
        self._met: dict[int, Any] = {}
        self._taken: set[tuple[int, str]] = set()
        self._waiting: deque[Any] = deque([root])
        self._freezer = Freezer(self._is_own, self._meet, shared)
        for module in modules:
            self._meet(module)
        while self._waiting:
            self._freezer.dump(self._waiting.popleft())

    @contextmanager
    def copy_in_place(self) -> Iterator[Any]:
        """Yield a copy of `root`, and meanwhile let the user's code see copies of its variables."""
        load = self._freezer.thaw()
        root, values = load(), [load() for _ in self._places]
        with ExitStack() as undo:
            undo.callback(_forget_imports, set(sys.modules))
            for function in self._caches:
                function.cache_clear()
                undo.callback(function.cache_clear)
            for space in self._spaces.values():
                undo.callback(_put_back, space, dict(vars(space)))
            for (holder, name), value in zip(self._places, values, strict=True):
                if name not in getattr(holder, "__dict__", ()):
                    undo.callback(setattr, holder, name, getattr(holder, name))
                _assign(holder, name, value)
            yield root

    def _is_own(self, kind: type) -> bool:
        return self._is_own_module(getattr(sys.modules.get(kind.__module__), "__dict__", {}))

    def _is_own_module(self, variables: Mapping[str, Any]) -> bool:
        return variables.get("__name__") in self._own_modules or is_users(variables)

    def _meet(self, value: Any) -> None:
        if id(value) in self._met:
            return
        self._met[id(value)] = value
        kind = type(value)
        if issubclass(kind, type):
            self._meet_class(value)
        elif issubclass(kind, ModuleType):
            if self._is_own_module(vars(value)):
                self._take_globals(vars(value), vars(value))
        elif kind is FunctionType and self._is_own_module(value.__globals__):
            self._meet_function(value)
        elif hasattr(kind, "__get__"):
            if hasattr(value, "cache_clear"):
                self._caches.append(value)
            for name in _WRAPPED:
                self._meet(getattr(value, name, None))

    def _meet_class(self, kind: Any) -> None:
        is_backtraders = isinstance(kind, bt.metabase.MetaParams)
        if is_backtraders and kind.__module__.partition(".")[0] not in LIBRARIES:
            self._own_modules.add(kind.__module__)  # Even if it is installed.
        if not self._is_own(kind) or issubclass(kind, Enum):
            return
        for base in kind.__bases__:
            self._meet(base)
        for space in (kind, kind.params) if is_backtraders else (kind,):
            self._spaces[id(space)] = space
            self._take(space, vars(space))
        if is_backtraders:  # It keeps the defaults of `params` in a closure.
            self._take_closure(kind.params._getpairs)

    def _meet_function(self, function: FunctionType) -> None:
        self.functions.append(function)
        names = names_in(function.__code__)
        self._take_globals(function.__globals__, names)
        for name in names & sys.modules.keys():  # It may import them as it runs.
            self._meet(sys.modules[name])
        self._spaces[id(function)] = function
        self._take(function, vars(function))
        for name in ("__defaults__", "__kwdefaults__"):
            if defaults := getattr(function, name):
                self._keep(function, name, defaults)
        self._take_closure(function)

    def _take_closure(self, function: Any) -> None:
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # Not assigned yet.
                self.variables.append((name, cell.cell_contents))
                self._keep(cell, "cell_contents", cell.cell_contents)

    def _take_globals(self, variables: dict[str, Any], names: Iterable[str]) -> None:
        space = self._spaces.setdefault(id(variables), _Globals(variables))
        self._take(space, {name: variables[name] for name in names if name in variables})

    def _take(self, space: Any, variables: Mapping[str, Any]) -> None:
        for name, value in list(variables.items()):
            if name.startswith("__") and name.endswith("__"):
                self._meet(value)
            else:
                self.variables.append((name, value))
                self._keep(space, name, value)

    def _keep(self, holder: Any, name: str, value: Any) -> None:
        if (id(holder), name) not in self._taken:
            self._taken.add((id(holder), name))
            self._places.append((holder, name))
            self._waiting.append(value)


def _assign(holder: Any, name: str, value: Any) -> None:
    if getattr(holder, "__dict__", {}).get(name, holder) is not value:
        setattr(holder, name, value)


def _put_back(space: Any, variables: dict[str, Any]) -> None:
    for name in vars(space).keys() - variables.keys():
        delattr(space, name)
    for name, value in variables.items():
        _assign(space, name, value)


def _forget_imports(before: set[str]) -> None:
    for name in sys.modules.keys() - before:
        if is_users(getattr(sys.modules[name], "__dict__", {})):
            del sys.modules[name]
