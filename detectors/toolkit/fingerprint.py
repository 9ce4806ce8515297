"""A digest of all that compiling a function freezes into it, whichever files that comes from."""

import hashlib
import inspect
from collections.abc import Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint(function: object) -> str:
    """Covers its code and options, the constants that it names, and its callees' in turn."""
    return hashlib.sha256("\n".join(_describe(function, (), {})).encode()).hexdigest()


def _describe(value: Any, names: tuple[str, ...], seen: dict[object, int]) -> Iterator[str]:
    """`names` are all that the code at hand mentions, and so all that it can take from a module."""
    if isinstance(value, ModuleType):
        yield value.__name__
        if (value, names) not in seen:
            seen[value, names] = len(seen)
            yield from _describe_named(vars(value), names, seen)
    elif isinstance(value, tuple):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for item in value:
            yield from _describe(item, names, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames}"
        yield from _describe(value.co_consts, names, seen)
    elif isinstance(value, frozenset):  # Its order differs from one process to the next.
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, EnumMeta):
        yield repr(value.__members__)
    elif isinstance(value, type):
        yield f"{value!r} {getattr(value, '_fields', '')} {getattr(value, '_field_defaults', '')}"
    elif not callable(value):
        yield repr(value)
    elif _comes_with_numba(value):
        yield str(getattr(value, "__name__", value))
    else:
        yield from _describe_function(value, seen)


def _comes_with_numba(value: Any) -> bool:
    function = inspect.unwrap(value)
    if not isinstance(function, FunctionType):
        return True
    return str(function.__module__).partition(".")[0] in ("numba", "numpy")


def _describe_function(marked: Any, seen: dict[object, int]) -> Iterator[str]:
    function = inspect.unwrap(marked)
    if function in seen:
        yield f"function {seen[function]}"
        return
    seen[function] = len(seen)
    names = tuple(names_in(function.__code__))
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield repr(getattr(marked, "jit_options", None))
    yield from _describe((function.__code__, function.__defaults__, enclosed), names, seen)
    yield from _describe_named(function.__globals__, names, seen)


def _describe_named(
    scope: dict[str, Any], names: tuple[str, ...], seen: dict[object, int]
) -> Iterator[str]:
    for name in names:
        if name in scope:
            yield name
            yield from _describe(scope[name], names, seen)


def names_in(code: CodeType) -> Iterator[str]:
    """Of the globals and attributes that it uses, also in its inner functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)
