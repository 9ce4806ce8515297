"""Remembering what follows from an index of times alone, for all the markets that share it."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import TypeAlias, TypeVar

import pandas as pd

Times: TypeAlias = "pd.Index[pd.Timestamp]"
Result = TypeVar("Result")


def once_per_index(function: Callable[[Times], Result]) -> Callable[[Times], Result]:
    """Make a function of an index run once for each index object, however often it is called.

    The result is forgotten when the index is freed. So it must not refer to the index itself,
    which would then never be freed. All callers get the same result, and must not change it.

    >>> as_list = once_per_index(list)
    >>> index = pd.date_range("2024-01-01", periods=3)
    >>> as_list(index) is as_list(index), as_list(index) is as_list(index.copy())
    (True, False)
    """
    # An index cannot be hashed, so it goes by its id. The entry is dropped before an id is reused.
    known: dict[int, tuple[Result, weakref.ref[Times]]] = {}

    @wraps(function)
    def remembering(index: Times) -> Result:
        key = id(index)
        if key not in known:
            known[key] = function(index), weakref.ref(index, lambda _: known.pop(key, None))
        return known[key][0]

    return remembering
