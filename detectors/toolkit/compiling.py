"""How hot loops are compiled, cached and announced."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config, event

Function = TypeVar("Function", bound=Callable[..., Any])
logger = logging.getLogger("driftrader")

# No function allocates, so arrays need no reference counts, which would cost more than the work.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
# Only compiled code calls these, and wrappers for Python would double the time to compile.
_INNER: dict[str, Any] = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}


def compiled(function: Function) -> Function:
    """For a step that runs now and then."""
    return cast(Function, numba.njit(**_INNER, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """For a small step that runs on every row."""
    return cast(Function, numba.njit(**_INNER, forceinline=True, **_OPTIONS)(function))


def entry_point(function: Function, announce: str | None = None) -> Function:
    """For a function that Python calls. Its cache holds everything that it calls in turn.

    What it calls must be in its own folder or in this one. `announce` names what is compiled, where
    that takes long enough to say so.
    """
    # Numba would notice a change to this function's own file only, and none to its bounds checks.
    folders = Path(function.__code__.co_filename).parent, Path(__file__).parent
    sources = b"".join(path.read_bytes() for one in folders for path in sorted(one.glob("*.py")))
    digest = hashlib.sha256(sources + str(config.BOUNDSCHECK).encode()).hexdigest()  # type: ignore[attr-defined]
    function.__qualname__ += f"_{digest[:12]}"
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
        keeping = "It is kept for later runs."
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written to.
        dispatcher = numba.njit(**_OPTIONS)(function)
        keeping = (
            "To keep it for later runs, set NUMBA_CACHE_DIR to a folder that you can write to."
        )
    if announce is not None:
        message = f"Compiling {announce}, which takes some seconds. {keeping}"
        event.register("numba:compile", _Announcer(dispatcher, message))  # type: ignore[no-untyped-call]
    return cast(Function, dispatcher)


def announced_entry_point(what: str) -> Callable[[Function], Function]:
    return lambda function: entry_point(function, what)


class _Announcer(event.Listener):
    def __init__(self, dispatcher: object, message: str) -> None:
        self._dispatcher, self._message = dispatcher, message

    def on_start(self, happening: event.Event) -> None:
        if happening.data["dispatcher"] is self._dispatcher:
            logger.warning(self._message)

    def on_end(self, happening: event.Event) -> None:
        return
