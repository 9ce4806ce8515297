"""Copies of functions under `functools.lru_cache`, with what they have remembered so far."""

import gc
from collections.abc import Callable
from functools import cache, lru_cache, wraps
from itertools import chain, pairwise
from typing import Any

_CACHE = type(cache(len))


def is_cache(value: Any) -> bool:
    return type(value) is _CACHE


def copy_of_cache(original: Any, copy: Callable[[Any], Any]) -> Any:
    """It gives a `copy` of each result that the original has, and adds nothing to the original."""
    function, known = original.__wrapped__, _calls_known_to(original)

    @wraps(function)
    def answer(*arguments: Any, **keywords: Any) -> Any:
        call = (*arguments, *chain.from_iterable(keywords.items()))
        if call in known:
            return copy(original(*arguments, **keywords))
        return function(*arguments, **keywords)

    return lru_cache(**original.cache_parameters())(answer)


def _calls_known_to(original: Any) -> set[tuple[Any, ...]]:
    """Python shows a cache's table only to the garbage collector, just before its function."""
    for table, following in pairwise(gc.get_referents(original)):
        if following is original.__wrapped__ and type(table) is dict:
            keys = (key if type(key) is tuple else (key,) for key in table)
            # A bare object stands between the positional arguments and the keywords.
            return {tuple(one for one in key if type(one) is not object) for key in keys}
    return set()
