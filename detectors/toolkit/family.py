"""A table of components by name, and how to build one from a name, a class or an instance."""

import copy
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import KW_ONLY, dataclass
from functools import cache, cached_property, lru_cache, partial
from typing import Any, cast

from river import base

from driftrader.detectors.toolkit.parameters import ParameterError, random_seed, unknown_name

DEFAULT_SEED = 0
_resolve = cache(pkgutil.resolve_name)  # Sweeps ask thousands of times.


class Named(str):
    """A text that stands for a class, an instance or a function of a user's, called `name`."""

    name: str

    @property
    def target(self) -> Any:
        raise NotImplementedError

    def running(self, seed: int | None = None) -> AbstractContextManager[None]:
        """In which its code must run."""
        raise NotImplementedError

    @cached_property
    def made(self) -> object:
        """The `target`, or what that makes at its defaults."""
        with self.running():
            made = _call(self.target) if is_function(self.target) else self.target
        return None if isinstance(made, str) else made


@dataclass(frozen=True)
class Entry:
    path: str  # Imported on first use: much of river takes a second to load.
    summary: str
    _: KW_ONLY
    yardstick: bool = False

    def load(self) -> type:
        cls: type = _resolve(self.path)
        return cls


@dataclass(frozen=True)
class Family:
    kind: str
    entries: Mapping[str, Entry]
    default: str
    accepts: Callable[[type], bool]
    protocol: str  # What `accepts` asks for, in words.

    def class_of(self, choice: object) -> type:
        if isinstance(made := self._plain(choice), str):
            name = made.strip().lower()
            if name not in self.entries:
                raise unknown_name(self.kind, made, [*self.entries, "path.py:Name"])
            return self.entries[name].load()
        cls = made if isinstance(made, type) else type(made)
        if not self.accepts(cls) or self._is_for_another_task(made):
            raise ParameterError(
                f"{choice!r} is not a {self.kind}. Give a name, or {self.protocol}."
            )
        return cls

    def _is_for_another_task(self, made: object) -> bool:
        """As a regressor is, which has the methods of a classifier."""
        return False

    def _adopted(self, made: object) -> object:
        """Itself, or what lets it serve as one of this family."""
        return made

    def _plain(self, choice: object) -> object:
        """A registered name, a class or an instance."""
        if isinstance(choice, Named):
            return self._adopted(choice.made)
        return self._adopted(_call(choice) if is_function(choice) else choice)

    def _maker_of(self, choice: object) -> Any:
        """The function that makes it, or a user's class that is called as one. Otherwise None."""
        if not isinstance(choice, Named):
            return choice if is_function(choice) else None
        target = choice.target
        is_called = isinstance(target, type) and self._is_called_as_it_is(target)
        return target if is_called or is_function(target) else None

    def _is_called_as_it_is(self, cls: type) -> bool:
        """Whether its instance is wrapped in something of ours, which has other parameters."""
        return False

    def registered_name(self, cls: type) -> str | None:
        ending = f":{cls.__name__}"
        for name, entry in self.entries.items():
            if entry.path.endswith(ending) and entry.load() is cls:
                return name
        return None

    def name_of(self, choice: object) -> str:
        """The registered name, or else that which its user gave it."""
        cls = self.class_of(choice)
        if isinstance(choice, Named):
            return choice.name
        if is_function(choice):
            return str(getattr(choice, "__name__", cls.__name__))
        if not isinstance(choice, str):  # Its own class, and not that of what it is wrapped in.
            cls = choice if isinstance(choice, type) else type(choice)
        return self.registered_name(cls) or cls.__name__

    def parameters(self, choice: object) -> dict[str, Any]:
        """Those that can be set, with the defaults of a class or a function, or with the values of
        an instance."""
        self.class_of(choice)
        own = _defaults(maker) if (maker := self._maker_of(choice)) else {}
        return self._parameters(self._plain(choice)) | own

    def _parameters(self, choice: object) -> dict[str, Any]:
        defaults = _defaults(cast(Any, self.class_of(choice)))
        if not is_instance(choice):
            return dict(defaults)
        return {name: getattr(choice, name, default) for name, default in defaults.items()}

    def make(
        self,
        choice: object = None,
        parameters: Mapping[str, Any] | None = None,
        shared: Mapping[str, Any] | None = None,
    ) -> Any:
        """Build a new one. An instance is cloned, never changed.

        Args:
            choice: A registered name, a class, an instance, or a function that makes one. None
                is the default.
            parameters: Values for the constructor. An unknown name is an error.
            shared: Values given only to one that takes them, and to an instance only where its
                own value is None. A `seed` among them, unless None, replaces an instance's too.
        """
        choice = self.default if choice is None else choice
        parameters, shared = dict(parameters or {}), dict(shared or {})
        name = self.name_of(choice)
        with choice.running(shared.get("seed")) if isinstance(choice, Named) else nullcontext():
            target = choice.target if isinstance(choice, Named) else choice
            if maker := self._maker_of(choice):
                takes = _defaults(maker)
                own = {key: parameters.pop(key) for key in takes if key in parameters}
                if "seed" in takes and shared.get("seed") is not None:
                    own.setdefault("seed", shared["seed"])
                target = _call(maker, **own)
            elif isinstance(choice, Named) and isinstance(target, type):
                # A user's `band` need not mean what ours does, so its default stands.
                own = {} if self._is_one_of_ours(target) else _defaults(target)
                shared = {k: v for k, v in shared.items() if k == "seed" or own.get(k) is None}
                if shared.get("seed") is None and own.get("seed") is not None:
                    shared["seed"] = own["seed"]
            return self._make(name, self._adopted(target), parameters, shared)

    def _is_one_of_ours(self, cls: type) -> bool:
        return any(map(self.registered_name, cls.__mro__))

    def _make(
        self, title: str, choice: object, parameters: dict[str, Any], shared: dict[str, Any]
    ) -> Any:
        values = self._parameters(choice)
        seed = shared.pop("seed", None)
        changes = {
            name: value
            for name, value in {"seed": DEFAULT_SEED, **shared}.items()
            if name in values and (values[name] is None or not is_instance(choice))
        }
        if seed is not None and "seed" in values:
            parameters = {"seed": seed, **parameters}
        for name, value in parameters.items():
            if name not in values:
                raise unknown_name(f"{title} parameter", name, values)
            changes[name] = value
        try:
            if parameters and is_instance(choice) and not isinstance(choice, base.Base):
                raise ParameterError("set its parameters when you construct it.")
            return self._build(choice, changes)
        except ValueError as error:
            raise ParameterError(f"{title}: {error}") from None

    def _build(self, choice: object, changes: dict[str, Any]) -> Any:
        if not is_instance(choice):
            return self.class_of(choice)(**changes)
        return choice.clone(changes) if isinstance(choice, base.Base) else copy.deepcopy(choice)


@lru_cache(maxsize=256)  # Sweeps ask thousands of times, and inspecting is slow.
def _defaults(cls: Any) -> dict[str, Any]:
    return {
        name: None if declared.default is declared.empty else declared.default
        for name, declared in inspect.signature(cls).parameters.items()
        if declared.kind not in (declared.VAR_POSITIONAL, declared.VAR_KEYWORD)
    }


def checked_seed(seed: object) -> int | None:
    return None if seed is None else random_seed("seed", seed)


def is_instance(choice: object) -> bool:
    return not isinstance(choice, str | type)


def is_function(choice: object) -> bool:
    return inspect.isfunction(choice) or isinstance(choice, partial)


def _call(function: Any, **keywords: Any) -> object:
    try:
        inspect.signature(function).bind(**keywords)
    except TypeError as error:
        name = getattr(function, "__name__", "The function")
        raise ParameterError(f"{name} must have a default for each argument: {error}.") from None
    return function(**keywords)
