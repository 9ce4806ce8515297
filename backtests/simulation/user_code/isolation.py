"""A copy of a user's variables, so that no run leaves a trace in the next."""

import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from enum import Enum
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from driftrader.backtests.simulation.user_code.caches import is_cache
from driftrader.backtests.simulation.user_code.copying import Copier
from driftrader.backtests.simulation.user_code.imports import LIBRARIES, is_users
from driftrader.detectors.toolkit.fingerprint import names_in
from driftrader.signals._backtrader import bt

_WRAPPED = ("__func__", "__wrapped__", "fget", "fset", "func")


class Variable(NamedTuple):
    """`name` is how code spells it: by itself, or after a dot if it `is_attribute`."""

    name: str
    is_attribute: bool
    original: Any
    copy: Any


class _Place(NamedTuple):
    """Where a variable is kept. A closure's has a `name` other than its `attribute`."""

    holder: Any
    attribute: str
    name: str
    original: Any


class _Globals:
    """A module's variables as attributes. A function has only the dictionary."""

    def __init__(self, variables: dict[str, Any]) -> None:
        self.__dict__ = variables


class CopiedState:
    """Of `root`, its `arguments`, and all variables of the user's code that can be reached from
    those or from `modules`: globals, class attributes, closures, and the defaults of arguments and
    `params`. `replaced` pairs objects with what stands for them in the copy.

    Attributes:
        functions: The user's, as far as they were reached.
        has_own_code: Whether any function or class of the user's was.
        parts: The ids of what was found inside other objects.
        stuck: The names of the variables that hold an iterator which could not be copied.
    """

    def __init__(
        self,
        root: Any,
        arguments: Mapping[str, Any],
        modules: Iterable[ModuleType],
        replaced: Iterable[tuple[Any, Any]] = (),
    ) -> None:
        self.variables: list[Variable] = []
        self.functions: list[FunctionType] = []
        self.has_own_code = False
        self.stuck: list[str] = []
        self._places: list[tuple[_Place, Any]] = []  # With the copies.
        self._spaces: dict[int, Any] = {}  # Where a run could add a variable.
        self._caches: list[Any] = []  # Those that a descriptor hides from being replaced.
        self._own_modules = {module.__name__ for module in modules}
        self._met: dict[int, Any] = {}
        self._taken: set[tuple[int, str]] = set()
        self._waiting: deque[_Place] = deque()
        self._copier = Copier(self._is_own, self._meet, replaced)
        self.parts = self._copier.parts

        for module in modules:
            self._meet(module)
        self.root = self._copier.copy(root)
        self.arguments = {name: self._copy(name, True, one) for name, one in arguments.items()}
        while self._waiting:
            place = self._waiting.popleft()
            self._places.append((place, self._copy_of(place)))

    @contextmanager
    def in_place(self) -> Iterator[None]:
        """Let the user's code see the copies, and put the originals back afterwards."""
        with ExitStack() as undo:
            undo.callback(_forget_imports, set(sys.modules))
            for function in self._caches:
                function.cache_clear()
                undo.callback(function.cache_clear)
            for space in self._spaces.values():
                undo.callback(_put_back, space, dict(vars(space)))
            for (holder, attribute, _, original), value in self._places:
                if attribute not in getattr(holder, "__dict__", ()):
                    undo.callback(setattr, holder, attribute, original)
                _assign(holder, attribute, value)
            yield

    def changed(self) -> list[str]:
        """While it is in place: the variables that have been assigned to, or have changed size."""
        names = [
            place.name
            for place, value in self._places
            if getattr(place.holder, "__dict__", {}).get(place.attribute, value) is not value
            or (place.attribute == "cell_contents" and place.holder.cell_contents is not value)
        ]
        for name, _, original, copy in self.variables:
            if isinstance(original, list | dict | set | deque) and len(original) != len(copy):
                names.append(name)
        return list(dict.fromkeys(names))

    def _copy_of(self, place: _Place) -> Any:
        if not place.name:  # Backtrader's table of the defaults of `params`.
            return type(place.original)(
                (name, self._copy(name, True, one)) for name, one in place.original.items()
            )
        is_attribute = isinstance(place.holder, type | FunctionType)
        return self._copy(place.name, is_attribute, place.original)

    def _copy(self, name: str, is_attribute: bool, value: Any) -> Any:
        stuck = len(self._copier.stuck)
        self.variables.append(Variable(name, is_attribute, value, self._copier.copy(value)))
        if len(self._copier.stuck) > stuck:
            self.stuck.append(name)
        return self.variables[-1].copy

    def _is_own(self, code: Any) -> bool:
        """Of a class or a function."""
        if isinstance(code, FunctionType):
            return self._is_own_module(code.__globals__)
        module = sys.modules.get(getattr(code, "__module__", ""))
        return self._is_own_module(getattr(module, "__dict__", {}))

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
        elif kind is FunctionType and self._is_own(value):
            self._meet_function(value)
        elif hasattr(kind, "__get__"):
            if is_cache(value) and self._is_own(value.__wrapped__):
                self._caches.append(value)
            for name in _WRAPPED:
                self._meet(getattr(value, name, None))

    def _meet_class(self, kind: Any) -> None:
        is_backtraders = isinstance(kind, bt.metabase.MetaParams)
        if is_backtraders and kind.__module__.partition(".")[0] not in LIBRARIES:
            self._own_modules.add(kind.__module__)  # Even if it is installed.
        if not self._is_own(kind) or issubclass(kind, Enum):
            return
        self.has_own_code = True
        for base in kind.__bases__:
            self._meet(base)
        for space in (kind, kind.params) if is_backtraders else (kind,):
            self._spaces[id(space)] = space
            self._take(space, vars(space))
        if is_backtraders:  # It keeps the defaults of `params` in a closure too.
            for cell in kind.params._getpairs.__closure__ or ():
                self._keep(_Place(cell, "cell_contents", "", cell.cell_contents))

    def _meet_function(self, function: FunctionType) -> None:
        self.functions.append(function)
        self.has_own_code = True
        names = set(names_in(function.__code__))
        self._take_globals(function.__globals__, names)
        for name in names & sys.modules.keys():  # It may import them as it runs.
            self._meet(sys.modules[name])
        self._spaces[id(function)] = function
        self._take(function, vars(function))
        for name in ("__defaults__", "__kwdefaults__"):
            if defaults := getattr(function, name):
                self._keep(_Place(function, name, name, defaults))
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        for name, cell in cells:
            with suppress(ValueError):  # Not assigned yet.
                self._keep(_Place(cell, "cell_contents", name, cell.cell_contents))

    def _take_globals(self, variables: dict[str, Any], names: Iterable[str]) -> None:
        space = self._spaces.setdefault(id(variables), _Globals(variables))
        self._take(space, {name: variables[name] for name in sorted(names) if name in variables})

    def _take(self, space: Any, variables: Mapping[str, Any]) -> None:
        for name, value in list(variables.items()):
            if name.startswith("__") and name.endswith("__"):
                self._meet(value)
            else:
                self._keep(_Place(space, name, name, value))

    def _keep(self, place: _Place) -> None:
        if (key := (id(place.holder), place.attribute)) not in self._taken:
            self._taken.add(key)
            self._waiting.append(place)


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
