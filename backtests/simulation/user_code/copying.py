"""Deep copies of whatever a script has built, in which what cannot be copied is shared."""

import argparse
import copy
import io
import pickle
import random
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable
from enum import Enum
from functools import cache, partial
from types import BuiltinFunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from driftrader.signals._backtrader import bt

_NUMBERS = {int, float, bool, type(None)}
_CONTAINERS = {list, tuple, dict, set, frozenset, deque, OrderedDict, defaultdict, Counter}
_HOLDERS = {*_CONTAINERS, SimpleNamespace, argparse.Namespace, partial, MethodType}
_CONSTANTS = (str, bytes, type, ModuleType, BuiltinFunctionType, Enum)
_COMMON_DICE = (random.random.__self__, np.random.random.__self__)  # type: ignore[attr-defined]


class Freezer(pickle.Pickler):
    """Pickles in memory. Code is shared, and other libraries' objects copy themselves.

    `copy.deepcopy` would do, but that it gives up at the first lock, module or open file.
    """

    def __init__(
        self, is_own: Callable[[type], bool], meet: Callable[[Any], None], shared: Iterable[Any]
    ) -> None:
        """`meet` is told once of each object that is set aside, such as a class or a function."""
        self._bytes = io.BytesIO()
        super().__init__(self._bytes, protocol=4)
        self._is_own, self._meet = is_own, meet
        self._shared = {id(one): one for one in shared}
        self._set_aside: dict[int, Any] = dict(self._shared)

    def thaw(self) -> Callable[[], Any]:
        """A function that returns a copy of each object that was dumped, in turn."""
        thawer = _Thawer(io.BytesIO(self._bytes.getvalue()))
        thawer.copy_of = cache(self._copy_of)
        return thawer.load

    def _copy_of(self, key: int) -> Any:
        return self._shared[key] if key in self._shared else _own_copy(self._set_aside[key])

    def persistent_id(self, value: Any) -> int | None:
        if type(value) in _NUMBERS:
            return None
        if id(value) not in self._shared and self._is_taken_apart(value):
            return None
        if id(value) not in self._set_aside:
            self._set_aside[id(value)] = value
            self._meet(value)
        return id(value)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, MethodType):
            return MethodType, (value.__func__, value.__self__)
        if hasattr(type(value), "__getattr__") and not hasattr(type(value), "__setstate__"):
            # Pickle would ask the empty object for __setstate__, which can recurse for ever.
            make, arguments, state, items, pairs = (*value.__reduce_ex__(4), None, None, None)[:5]
            if isinstance(state, dict):
                return make, arguments, state, items, pairs, _set_variables
        return NotImplemented

    def _is_taken_apart(self, value: Any) -> bool:
        kind = type(value)
        if kind in _HOLDERS:
            return True
        if issubclass(kind, BuiltinFunctionType):
            return type(value.__self__) in _CONTAINERS  # Such as `log = rows.append`.
        if issubclass(kind, _CONSTANTS):
            return False
        self._meet(kind)
        is_backtraders = isinstance(kind, bt.metabase.MetaBase) or kind.__module__.startswith(
            "backtrader."
        )
        try:
            return (is_backtraders or self._is_own(kind)) and type(value.__reduce_ex__(4)) is tuple
        except Exception:
            return False


class _Thawer(pickle.Unpickler):
    copy_of: Callable[[int], Any]

    def persistent_load(self, key: Any) -> Any:
        return self.copy_of(key)


def _set_variables(value: Any, variables: dict[str, Any]) -> None:
    vars(value).update(variables)


def _own_copy(value: Any) -> Any:
    kind = type(value)
    is_code = issubclass(kind, _CONSTANTS) or hasattr(kind, "__get__")
    if is_code or kind is object or any(value is dice for dice in _COMMON_DICE):
        return value
    try:
        if issubclass(kind, io.IOBase) and kind not in (io.StringIO, io.BytesIO):
            return _unread_part(value) if value.readable() and not value.writable() else value
        # A copy with a finaliser would release what the original still needs.
        is_resource = hasattr(kind, "__del__") and not issubclass(kind, io.IOBase)
        return value if is_resource else copy.deepcopy(value)
    except Exception:  # Such as a lock, a connection or a pipe.
        return value


def _unread_part(file: Any) -> io.IOBase:
    place = file.tell()
    rest = file.read()
    file.seek(place)
    return io.StringIO(rest) if isinstance(rest, str) else io.BytesIO(rest)
