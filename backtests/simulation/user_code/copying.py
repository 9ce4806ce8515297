"""Deep copies of whatever a user's code has built, in which what cannot be copied is shared."""

import argparse
import copy
import io
import random
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from functools import partial
from types import BuiltinFunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from driftrader.backtests.simulation.user_code.caches import copy_of_cache, is_cache
from driftrader.signals._backtrader import bt

_CONSTANTS = (int, float, complex, str, bytes, type(None), type, ModuleType, Enum)
# Each is before those that it is a subclass of.
_CONTAINERS = (OrderedDict, defaultdict, dict, list, deque, set)
_PLAIN = {*_CONTAINERS, tuple, frozenset, Counter, SimpleNamespace, argparse.Namespace}
_COMMON_DICE = (random.random.__self__, np.random.random.__self__)  # type: ignore[attr-defined]
_DEEPEST = 60  # Beyond this, objects are filled in later, which spares the stack.
# A copy's finaliser would release what it shares with the original.
_kept_alive: list[Any] = []


class Copier:
    """Whatever is one object in the original is one in the copy.

    Containers, and the objects of the user and of Backtrader, are rebuilt part by part, and none of
    their code is run. `copy.deepcopy` would run it, and give up at the first lock or open file.
    Other libraries' objects copy themselves.

    Attributes:
        parts: The ids of what was found inside another object.
        stuck: Iterators that cannot be copied, and so go on where an earlier run left them.
    """

    def __init__(
        self,
        is_own: Callable[[Any], bool],
        meet: Callable[[Any], None],
        replaced: Iterable[tuple[Any, Any]],
    ) -> None:
        """`is_own` judges a class or a function. `meet` is told of those, and of modules.
        `replaced` pairs objects with what the copy has in their place."""
        self._is_own, self._meet = is_own, meet
        self._copies: dict[int, Any] = {id(one): one for one in _COMMON_DICE}
        self._copies |= {id(one): other for one, other in replaced}
        self._unfilled: deque[tuple[Any, Any]] = deque()
        self._depth = 0
        self.parts: set[int] = set()
        self.stuck: list[Any] = []

    def copy(self, value: Any) -> Any:
        copied = self._copy(value)
        while self._unfilled:
            self._fill(*self._unfilled.popleft())
        return copied

    def _part(self, value: Any) -> Any:
        if type(value) in (float, int, str):
            return value
        self.parts.add(id(value))
        return self._copy(value)

    def _copy(self, value: Any) -> Any:
        if id(value) not in self._copies:
            self._meet(type(value))
            # A cycle may have got there first.
            self._copies.setdefault(id(value), self._new(value))
        return self._copies[id(value)]

    def _new(self, value: Any) -> Any:
        kind = type(value)
        if kind is MethodType:
            return MethodType(self._copy(value.__func__), self._part(value.__self__))
        if kind is BuiltinFunctionType:  # Such as `log = rows.append`.
            owner = self._part(value.__self__)
            return value if owner is value.__self__ else getattr(owner, value.__name__)
        if kind is partial:
            arguments, keywords = self._part(value.args), self._part(value.keywords)
            return partial(self._copy(value.func), *arguments, **keywords)
        if is_cache(value):
            function = self._copy(value.__wrapped__)
            return copy_of_cache(value, self.copy) if self._is_own(function) else value
        if issubclass(kind, _CONSTANTS) or kind is object or hasattr(kind, "__get__"):
            self._meet(value)
            return value
        if kind in _PLAIN or _is_backtraders(kind) or self._is_own(kind):
            return self._rebuilt(value)
        if kind is np.ndarray and _is_view(value):
            return _view_of(self._copy(value.base), value)
        return self._copied_by_itself(value)

    def _rebuilt(self, value: Any) -> Any:
        kind = type(value)
        if issubclass(kind, tuple | frozenset):
            fixed: Any = tuple if issubclass(kind, tuple) else frozenset
            empty = fixed.__new__(kind, list(map(self._part, fixed.__iter__(value))))
        else:
            base: Any = _first_base(kind, (*_CONTAINERS, SimpleNamespace, object))
            try:
                empty = base.__new__(kind)
            except TypeError:  # It is built on a compiled class of a library.
                return self._copied_by_itself(value)
        if hasattr(kind, "__del__"):
            _kept_alive.append(empty)
        if self._copies.setdefault(id(value), empty) is empty:
            if self._depth < _DEEPEST:
                self._fill(empty, value)
            else:
                self._unfilled.append((empty, value))
        return empty

    def _fill(self, empty: Any, value: Any) -> None:
        self._depth += 1
        self._fill_attributes(empty, value)
        base: Any = _first_base(type(value), _CONTAINERS)
        if base in (OrderedDict, defaultdict, dict):
            for key, item in list(base.items(value)):
                base.__setitem__(empty, self._part(key), self._part(item))
        elif base is deque:
            deque.__init__(empty, map(self._part, deque.__iter__(value)), value.maxlen)
        elif base is not None:
            base.__init__(empty, map(self._part, base.__iter__(value)))
        self._depth -= 1

    def _fill_attributes(self, empty: Any, value: Any) -> None:
        kind = type(value)
        if kind is SimpleNamespace:
            vars(empty).update(self._part(vars(value)))
        elif kind.__dictoffset__:  # As a whole, since it may be shared, or be the object itself.
            variables = self._part(object.__getattribute__(value, "__dict__"))
            object.__setattr__(empty, "__dict__", variables)
        for slot in _slots_of(kind):
            try:
                content = slot.__get__(value)
            except AttributeError:  # It is not set.
                continue
            slot.__set__(empty, self._part(content))

    def _copied_by_itself(self, value: Any) -> Any:
        kind, known = type(value), len(self._copies)
        is_file = issubclass(kind, io.IOBase) and kind not in (io.StringIO, io.BytesIO)
        try:
            if is_file:
                return _unread_part(value) if value.readable() and not value.writable() else value
            is_resource = hasattr(kind, "__del__") and not issubclass(kind, io.IOBase)
            copied = value if is_resource else copy.deepcopy(value, self._copies)
        except Exception:  # Such as a lock, a connection or a pipe.
            while len(self._copies) > known:  # Its parts are only half made.
                self._copies.popitem()
            copied = value
        if copied is value and not is_file and isinstance(value, Iterator):
            self.stuck.append(value)
        return copied


def _is_backtraders(kind: type) -> bool:
    return isinstance(kind, bt.metabase.MetaBase) or kind.__module__.startswith("backtrader.")


def _first_base(kind: type, bases: Iterable[type]) -> type | None:
    return next((base for base in bases if issubclass(kind, base)), None)


def _slots_of(kind: type) -> list[MemberDescriptorType]:
    owners = (one for one in kind.__mro__ if one is defaultdict or "__slots__" in vars(one))
    members = (member for one in owners for member in vars(one).values())
    return [one for one in members if isinstance(one, MemberDescriptorType)]


def _is_view(array: Any) -> bool:
    base = array.base
    return type(base) is np.ndarray and base.flags.forc and not base.dtype.hasobject


def _view_of(base: Any, original: Any) -> Any:
    offset = original.ctypes.data - original.base.ctypes.data
    return np.ndarray(original.shape, original.dtype, base.ravel("K"), offset, original.strides)


def _unread_part(file: Any) -> io.IOBase:
    place = file.tell()
    rest = file.read()
    file.seek(place)
    return io.StringIO(rest) if isinstance(rest, str) else io.BytesIO(rest)
