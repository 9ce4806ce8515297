"""Marks for the functions that Numba compiles. Numba is imported when the first is called.

Compiled functions take arrays, cannot allocate, and may use constants and marked functions from
any module.
"""

import functools
import operator
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# No function allocates, so arrays need no reference counts, which would cost more than the work.
# Nothing calls them from C, and a wrapper for that takes time to compile.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
# Only compiled code calls these, and wrappers for Python would double the time to compile.
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, **_OPTIONS}
_INLINED: dict[str, Any] = {"forceinline": True, **_INNER}

_LARGE_FRAME = 2**15  # In words. Blocks come in powers of two, so as much again is left free.

_lock = threading.RLock()
_new_steps: list[Any] = []


def compiled(function: Function) -> Function:
    """For a part of compiled code that runs now and then."""
    return cast(Function, _Deferred(function, _INNER))


def inlined(function: Function) -> Function:
    """For a small part of compiled code that runs on every row."""
    return cast(Function, _Deferred(function, _INLINED))


def step(function: Function) -> Function:
    """For a rule that serves a stream and a scan: plain when Python calls it, and else inlined.

    It can keep its state in attributes, those of an object in Python and of a record in a scan.
    """
    vars(function)["jit_options"] = _INLINED
    _new_steps.append(function)
    return function


def summing(function: Function) -> Function:
    """For a `step` that only adds up values and their products. The compiler may add them in any
    order, and so several at once. That moves a sum's last digits, the same way on every run.

    No label and no trade may depend on such a sum.
    """
    step(function)
    vars(function)["jit_options"] = {"fastmath": {"reassoc"}, **_INNER}
    return function


def entry_point(function: Function, announce: str | None = None) -> Function:
    """For compiled code that Python calls. It releases the GIL, and is kept for later runs.

    `announce` names what is compiled, where that takes long enough to say so.
    """
    return cast(Function, _EntryPoint(function, announce))


def announced_entry_point(what: str, is_brief: bool = False) -> Callable[[Function], Function]:
    """One that `is_brief` keeps the GIL: beside a busy thread, winning it back would take twenty
    times as long as the work."""
    return lambda function: cast(Any, _EntryPoint(function, what, not is_brief))


class _Deferred:
    """Stands in for Numba's dispatcher, and makes it when it is first needed."""

    # As a property, it hands a call to the dispatcher with no Python function in between.
    __call__ = property(operator.attrgetter("_callee"))

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.jit_options = options
        self._function = function
        self._dispatcher: Any = None
        self._callee: Callable[..., Any] = self._call_first

    def _call_first(self, *arguments: Any, **named: Any) -> Any:
        dispatcher = self._load((*arguments, *named.values()))
        return _call_with_room(dispatcher, arguments, named)

    @property
    def _numba_type_(self) -> Any:
        """What Numba asks of a value that compiled code names."""
        return self._load(())._numba_type_

    def _load(self, arguments: tuple[Any, ...]) -> Any:
        with _lock:
            if self._dispatcher is None:
                _prepare_new_steps()
                self._dispatcher = self._make_dispatcher(arguments)
                self._callee = self._dispatcher
        return self._dispatcher

    def _make_dispatcher(self, arguments: tuple[Any, ...]) -> Any:
        import numba  # Slow to import.

        return numba.njit(**self.jit_options)(self._function)


class _EntryPoint(_Deferred):
    def __init__(
        self, function: Callable[..., Any], announce: str | None, nogil: bool = True
    ) -> None:
        super().__init__(function, {"nogil": nogil, **_OPTIONS})
        self._announce = announce

    def _make_dispatcher(self, arguments: tuple[Any, ...]) -> Any:
        from driftrader.detectors.toolkit.compile_cache import cached_dispatcher  # Imports Numba.
        from driftrader.detectors.toolkit.fingerprint import fingerprint

        return cached_dispatcher(
            self._function, self.jit_options, fingerprint(self), arguments, self._announce
        )


def _call_with_room(function: Any, arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
    """Call `function` from a frame so large that CPython takes one big block of stack for it.

    CPython otherwise keeps frames in blocks of 16 KB, and gives a block back to the system as soon
    as it is empty. Numba's compiler calls to and fro across the end of a block so often that this
    takes up to a sixth of its time. What the large frame leaves of its block holds all those calls.
    """
    return function(*arguments, **named)


_call_with_room.__code__ = _call_with_room.__code__.replace(co_stacksize=_LARGE_FRAME)


def _prepare_new_steps() -> None:
    """Let compiled code call the functions that have been marked `@step` since the last time."""
    import numba  # Slow to import.

    while _new_steps:
        plain = _new_steps.pop()
        plain.dispatcher = numba.njit(**plain.jit_options)(plain)
        plain._numba_type_ = getattr(plain.dispatcher, "_numba_type_", None)
