"""A table of components by name, and how to build one from a name, a class or an instance."""

import copy
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cache, lru_cache
from typing import Any, cast

from river import base

from driftrader.detectors.toolkit.parameters import ParameterError, random_seed, unknown_name

DEFAULT_SEED = 0
_resolve = cache(pkgutil.resolve_name)  # Sweeps ask thousands of times.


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
        if isinstance(choice, str):
            name = choice.strip().lower()
            if name not in self.entries:
                raise unknown_name(self.kind, choice, self.entries)
            return self.entries[name].load()
        cls = choice if isinstance(choice, type) else type(choice)
        if not self.accepts(cls):
            raise ParameterError(
                f"{choice!r} is not a {self.kind}. Give a name, or {self.protocol}."
            )
        return cls

    def registered_name(self, cls: type) -> str | None:
        ending = f":{cls.__name__}"
        for name, entry in self.entries.items():
            if entry.path.endswith(ending) and entry.load() is cls:
                return name
        return None

    def name_of(self, choice: object) -> str:
        """The registered name, or else the name of the class."""
        cls = self.class_of(choice)
        return self.registered_name(cls) or cls.__name__

    def parameters(self, choice: object) -> dict[str, Any]:
        """Those that can be set, with the class's defaults or the instance's values."""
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
            choice: A registered name, a class or an instance. None is the default.
            parameters: Values for the constructor. An unknown name is an error.
            shared: Values given only to one that takes them, and to an instance only where its
                own value is None. A `seed` among them, unless None, replaces an instance's too.
        """
        choice = self.default if choice is None else choice
        values = self.parameters(choice)
        shared = dict(shared or {})
        seed = shared.pop("seed", None)
        changes = {
            name: value
            for name, value in {"seed": DEFAULT_SEED, **shared}.items()
            if name in values and (values[name] is None or not is_instance(choice))
        }
        if seed is not None and "seed" in values:
            parameters = {"seed": seed, **(parameters or {})}
        for name, value in (parameters or {}).items():
            if name not in values:
                raise unknown_name(f"{self.name_of(choice)} parameter", name, values)
            changes[name] = value
        try:
            if parameters and is_instance(choice) and not isinstance(choice, base.Base):
                raise ParameterError("set its parameters when you construct it.")
            return self._build(choice, changes)
        except ValueError as error:
            raise ParameterError(f"{self.name_of(choice)}: {error}") from None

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
