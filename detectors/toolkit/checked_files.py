"""Numba's files of compiled code, with checksums, and quicker to load.

This rests on Numba's internals. Damage to the files is dealt with here, so any error other than
an `OSError` means that the internals have changed, and `compile_cache.py` then does without.
"""

import hashlib
import pickle
from collections.abc import Callable
from typing import Any

from numba.core import caching, serialize, types
from numba.core.runtime.nrt import rtsys

_FunctionCache: Any = caching.FunctionCache  # It has no annotations.
_OURS = "checked"  # Marks a key that `CheckedFiles._index_key` made.


class CheckedFiles(_FunctionCache):  # type: ignore[misc]
    """The files of one function. `on_damage` is called when they are found to be damaged."""

    def __init__(self, function: Callable[..., Any], on_damage: Callable[[], None]) -> None:
        super().__init__(function)
        self._cache_file: Any = _Checked(self._cache_file, on_damage)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import its whole compiler, which takes longer than all the rest.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except OSError:  # The index can be neither read nor replaced.
            return None

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return _OURS, super()._index_key(signature, codegen), _field_names(signature)


def _field_names(arguments: Any) -> tuple[Any, ...]:
    """Numba tells named tuples apart by their class, and would miss a new order of its fields."""
    tuples = [kind for kind in arguments if isinstance(kind, types.BaseTuple)]
    return tuple((getattr(kind, "fields", ()), _field_names(kind)) for kind in tuples)


class _Checked:
    """Stores code with its key and a checksum, since damaged machine code would be run."""

    def __init__(self, files: Any, on_damage: Callable[[], None]) -> None:
        self._files = files
        self._on_damage = on_damage
        self.flush = files.flush

    def save(self, key: Any, code: Any) -> None:
        _require_ours(key)
        content = serialize.dumps((key, code))  # type: ignore[no-untyped-call]
        self._files.save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        _require_ours(key)
        try:
            content = self._read(key)
        except Exception:  # Unpickling damaged bytes can raise anything.
            self._start_afresh(key)
            self._on_damage()
            return None
        if content is None:
            return None
        # Two processes that save at once can give one file's name to two signatures.
        stored_key, code = pickle.loads(content)
        return code if stored_key == key else None

    def _read(self, key: Any) -> Any:
        stored = self._files.load(key)
        if stored is None:
            return None
        checksum, content = stored
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("The checksum is wrong.")
        return content

    def _start_afresh(self, key: Any) -> None:
        """Empty the index. Raise if what is stored now cannot be read back either, since the
        files were then not at fault."""
        self.flush()
        try:
            self.save(key, None)
            if self._read(key) is None:
                raise LookupError("Numba did not keep what it was given.")
        finally:
            self.flush()


def _require_ours(key: Any) -> None:
    if key[0] != _OURS:
        raise LookupError("Numba no longer asks `_index_key` for its keys.")
