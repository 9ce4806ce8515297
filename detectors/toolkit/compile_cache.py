"""The cache of compiled code, made so that no fault of its files can stop or mislead a run.

Code is kept in the files of `checked_files.py`, which rest on Numba's internals. Where those are
not as expected, it is kept in Numba's own cache, and where there is no folder, it is not kept.
"""

import contextlib
import functools
import hashlib
import logging
import os
from collections.abc import Callable, Iterable
from typing import Any

import numba

logger = logging.getLogger("driftrader")

_DAMAGED = "The cache of compiled code was damaged, so the code is compiled again."
_NOT_KEPT = (
    "Compiled code cannot be saved, so every run compiles it again. To keep it, set "
    "NUMBA_CACHE_DIR to a folder that you can write to and that has room."
)


def cached_dispatcher(
    function: Callable[..., Any],
    options: dict[str, Any],
    fingerprint: str,
    arguments: tuple[Any, ...],
    announce: str | None,
) -> Any:
    """Return Numba's dispatcher for `function`, with the best cache that is to be had.

    Numba names a cache's files after the function, and notices a change to that function's own
    source file only. So the name is extended by all else that the code depends on: the
    `fingerprint`, the bounds checks, and the fields of any named tuples among the `arguments`
    of the first call or in the annotations.
    """
    checks = getattr(numba.config, "BOUNDSCHECK", os.environ.get("NUMBA_BOUNDSCHECK"))
    name = f"{function.__qualname__}_{fingerprint[:12]}{'_checked' if checks else ''}"
    fields = _fields_among([*arguments, *function.__annotations__.values()])
    function.__qualname__ = f"{name}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:8]}"
    try:
        dispatcher: Any = numba.njit(cache=True, **options)(function)
        has_folder = True
    except Exception:  # Numba does not say which error stands for a missing folder.
        dispatcher = numba.njit(**options)(function)
        has_folder = False
    function.__qualname__ = name  # The checked files have the fields in their keys.
    own = getattr(dispatcher, "_cache", None)
    if own is not None:
        files = _checked_files(function) if has_folder else None
        with contextlib.suppress(AttributeError):
            dispatcher._cache = CompileCache(own, files, has_folder, announce)
    return dispatcher


def _fields_among(values: Iterable[Any]) -> list[Any]:
    """List the field names of each named tuple or class of them, and of those inside it."""
    found = []
    for value in values:
        if isinstance(value, tuple):
            found.append((getattr(value, "_fields", ()), _fields_among(value)))
        elif isinstance(value, type) and hasattr(value, "_fields"):
            found.append((value._fields, _fields_among(value.__annotations__.values())))
    return found


def _checked_files(function: Callable[..., Any]) -> Any:
    """Return the checked files of `function`, or None if this Numba cannot serve them."""
    try:
        from driftrader.detectors.toolkit.checked_files import CheckedFiles

        return CheckedFiles(function, on_damage=lambda: _say_once(_DAMAGED))
    except Exception:  # A change to Numba's internals can raise anything.
        return None


class CompileCache:
    """What a dispatcher asks before it compiles a function, and tells afterwards.

    It tries the checked `files` first, if there are any, and then Numba's `own` cache. The
    arguments are passed on as they come, since they are Numba's to change.
    """

    def __init__(self, own: Any, files: Any, has_folder: bool, announce: str | None) -> None:
        self._own = own
        self._files = files
        self._has_folder = has_folder
        self._announce = announce
        self._was_asked = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)

    def load_overload(self, *arguments: Any, **named: Any) -> Any:
        """Return the code that was kept for a signature, or None."""
        self._was_asked = True
        if self._files is not None:
            try:
                if (found := self._files.load_overload(*arguments, **named)) is not None:
                    return found
            except Exception:  # The files deal with damage themselves, so Numba has changed.
                self._files = None
        try:
            if (found := self._own.load_overload(*arguments, **named)) is not None:
                return found
        except Exception:  # Unpickling damaged bytes can raise anything.
            with contextlib.suppress(Exception):
                self._own.flush()
        if self._announce is not None:
            keeping = " It is kept for later runs." if self._has_folder else ""
            logger.warning(f"Compiling {self._announce}, which takes some seconds.{keeping}")
        return None

    def save_overload(self, *arguments: Any, **named: Any) -> None:
        """Keep the code that was just compiled, or say that it cannot be kept."""
        # A Numba that did not ask here first looks for code by a way that leads to its own cache.
        if self._files is not None and self._was_asked:
            try:
                self._files.save_overload(*arguments, **named)
                return
            except OSError:  # The disk is at fault, which is no reason to do without checksums.
                _say_once(_NOT_KEPT)
                return
            except Exception:  # Numba has changed.
                self._files = None
        if self._has_folder:
            with contextlib.suppress(Exception):
                self._own.save_overload(*arguments, **named)
                return
        _say_once(_NOT_KEPT)


@functools.cache
def _say_once(message: str) -> None:
    logger.warning(message)
