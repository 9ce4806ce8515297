"""How the forest's functions are compiled, cached and announced."""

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
    """For a step that runs for every tree on every row."""
    return cast(Function, numba.njit(**_INNER, forceinline=True, **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """For the function that Python calls. Its cache holds everything that it calls in turn."""
    # Numba would notice a change to this function's own file only, and none to its bounds checks.
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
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
    event.register("numba:compile", _Announcer(dispatcher, keeping))  # type: ignore[no-untyped-call]
    return cast(Function, dispatcher)


class _Announcer(event.Listener):
    def __init__(self, dispatcher: object, keeping: str) -> None:
        self._dispatcher, self._keeping = dispatcher, keeping

    def on_start(self, happening: event.Event) -> None:
        if happening.data["dispatcher"] is self._dispatcher:
            logger.warning("Compiling the forest, which takes some seconds. %s", self._keeping)

    def on_end(self, happening: event.Event) -> None:
        return
