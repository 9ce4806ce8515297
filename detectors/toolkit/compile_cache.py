"""Numba's cache of compiled code, made so that no fault of its files can stop or mislead a run."""

import contextlib
import functools
import hashlib
import logging
import pickle
from collections.abc import Callable
from typing import Any

from numba.core import caching, config, serialize, types
from numba.core.runtime.nrt import rtsys

logger = logging.getLogger("driftrader")

_DAMAGED = "The cache of compiled code was damaged, so the code is compiled again."
_NOT_KEPT = (
    "Compiled code cannot be saved, so every run compiles it again. To keep it, set "
    "NUMBA_CACHE_DIR to a folder that you can write to and that has room."
)
# Numba's cache classes have no annotations.
_NullCache: Any = caching.NullCache
_FunctionCache: Any = caching.FunctionCache


class CompileCache(_NullCache):  # type: ignore[misc]
    """What a dispatcher asks before it compiles `function`, and tells afterwards."""

    def __init__(
        self, function: Callable[..., Any], fingerprint: str, announce: str | None
    ) -> None:
        self._announce = announce
        # Numba names the files after the function. By itself it would notice a change to that
        # function's own source file only, and none to its bounds checks.
        checks = "_checked" if vars(config)["BOUNDSCHECK"] else ""
        function.__qualname__ += f"_{fingerprint[:12]}{checks}"
        self._files: _Files | None = None
        with contextlib.suppress(RuntimeError, OSError):  # There is no folder to write to.
            self._files = _Files(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = None
        if self._files is not None:
            try:
                found = self._files.load_overload(signature, context)
            except Exception:  # Unpickling damaged bytes can raise anything.
                _say_once(_DAMAGED)
                with contextlib.suppress(OSError):
                    self._files.flush()
        if found is None and self._announce is not None:
            keeping = "" if self._files is None else " It is kept for later runs."
            logger.warning(f"Compiling {self._announce}, which takes some seconds.{keeping}")
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._files is not None:
            with contextlib.suppress(Exception):  # An index that could not be mended is read here.
                self._files.save_overload(signature, result)
                return
        _say_once(_NOT_KEPT)


@functools.cache
def _say_once(message: str) -> None:
    logger.warning(message)


class _Files(_FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _Checked(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import its whole compiler, which takes longer than all the rest.
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), _field_names(signature)


def _field_names(arguments: Any) -> tuple[Any, ...]:
    """Numba tells named tuples apart by their class, and would miss a new order of its fields."""
    tuples = [one for one in arguments if isinstance(one, types.BaseTuple)]
    return tuple((getattr(one, "fields", ()), _field_names(one)) for one in tuples)


class _Checked:
    """Stores code with its key and a checksum, since damaged machine code would be run."""

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush

    def save(self, key: Any, code: Any) -> None:
        content = serialize.dumps((key, code))  # type: ignore[no-untyped-call]
        self._files.save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        stored = self._files.load(key)
        if stored is None:
            return None
        checksum, content = stored
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("The checksum is wrong.")
        # Two processes that save at once can give one file's name to two signatures.
        stored_key, code = pickle.loads(content)
        return code if stored_key == key else None
