"""Checks of names and parameter values, with messages that say what would be accepted."""

import difflib
import math
import numbers
from collections.abc import Callable, Collection, Iterable
from typing import TypeVar

T = TypeVar("T")
_LARGEST_EXACT = 2**53  # Up to here, a float holds every whole number.


class ParameterError(ValueError):
    """A name or a parameter's value cannot be used.

    >>> from driftrader.detectors import SMA
    >>> try:
    ...     SMA(window=1)
    ... except ParameterError as error:
    ...     print(error)
    window must be a whole number of at least 2, not 1.
    """


def unknown_name(kind: str, name: object, known: Iterable[str]) -> ParameterError:
    """Build the error for a name that is not in `known`, suggesting the nearest one."""
    choices = {choice.lower(): choice for choice in known}
    message = f"Unknown {kind} {name!r}."
    for nearest in difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5):
        message += f" Did you mean {choices[nearest]!r}?"
    listing = f"Choose from: {', '.join(choices.values())}." if choices else "There are none."
    return ParameterError(f"{message} {listing}")


def require_known(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise unknown_name(kind, name, known)


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise unknown_name(name, value, known)
    return value


def flag(name: str, value: object) -> bool:
    if value not in (True, False):
        raise ParameterError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def whole_number(name: str, value: object, at_least: int = 1, at_most: int = 10**9) -> int:
    if type(value) is int and at_least <= value <= at_most <= _LARGEST_EXACT:
        return value
    as_float = _finite(value)
    if as_float is None or not as_float.is_integer() or as_float < at_least:
        raise ParameterError(
            f"{name} must be a whole number of at least {at_least}, not {value!r}."
        )
    if as_float > at_most:
        raise ParameterError(f"{name} must be at most {at_most:,}, not {value!r}.")
    return int(as_float)


def random_seed(name: str, value: object) -> int:
    return whole_number(name, value, at_least=0, at_most=_LARGEST_EXACT)


def number(
    name: str,
    value: object,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
    at_most: float = math.inf,
) -> float:
    as_float = value if type(value) is float else _finite(value)  # The limits exclude infinity.
    if as_float is not None and above < as_float < below and at_least <= as_float <= at_most:
        return as_float
    limits = {"above": above, "of at least": at_least, "below": below, "at most": at_most}
    wanted = " and".join(
        f" {words} {limit:,g}" for words, limit in limits.items() if math.isfinite(limit)
    )
    raise ParameterError(f"{name} must be a number{wanted}, not {value!r}.")


def several(name: str, values: object, check: Callable[[str, object], T]) -> tuple[T, ...]:
    """Check each of a list of values. A lone value is a list of one."""
    listed = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return tuple(check(f"each of {name}", value) for value in listed)


def _finite(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return None
    try:
        as_float = float(value)
    except OverflowError:
        return None
    return as_float if math.isfinite(as_float) else None
