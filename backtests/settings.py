"""Parameters as they are typed: NAME=VALUE."""

import ast
from collections.abc import Mapping
from typing import Any

from driftrader.backtests.errors import BacktestError

# The prefixes that say whose a parameter is.
OF_STRATEGY, OF_SIGNAL = "strategy.", "signal."
_WORDS = {"true": True, "false": False, "none": None, "null": None}


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    """Values are Python literals where they can be, and else text."""
    pairs = (_split(one, "--set", "NAME=VALUE", "window=30") for one in settings or [])
    return {name: _value(text) for name, text in pairs}


def parse_grid(axes: list[str] | None) -> dict[str, list[Any]]:
    """A name that is given again gains values."""
    grid: dict[str, list[Any]] = {}
    for axis in axes or []:
        name, text = _split(axis, "--grid", "NAME=A,B,C", "window=10,20,30")
        grid.setdefault(name, []).extend(
            _value(one.strip()) for one in text.split(",") if one.strip()
        )
    return grid


def parse_hold(hold: Any) -> dict[str, Any] | None:
    """From texts such as "bear=0.5" or "bear=TLT:0.6,GLD:0.4". A dict stays as it is."""
    if not hold or isinstance(hold, Mapping):
        return dict(hold) if hold else None
    found: dict[str, Any] = {}
    for one in [hold] if isinstance(hold, str) else hold:
        regime, equals, text = (part.strip() for part in one.rpartition("="))
        legs = [[part.strip() for part in leg.rpartition(":")[::2]] for leg in text.split(",")]
        weights = {name: _value(weight) for name, weight in legs}
        is_sound = all(type(weight) in (int, float) for weight in weights.values())
        if not (regime and equals and is_sound) or ("" in weights and len(legs) > 1):
            raise BacktestError(
                f"--hold {one!r} must be REGIME=WEIGHT or REGIME=NAME:WEIGHT,NAME:WEIGHT, as in "
                "--hold bear=TLT:0.6,GLD:0.4."
            )
        if regime.casefold() in map(str.casefold, found) or len(
            {*map(str.casefold, weights)}
        ) < len(legs):
            raise BacktestError(f"--hold {one} names a regime or a series twice. Leave one out.")
        found[regime] = weights.get("", weights)
    return found


def number_or_file(text: Any) -> Any:
    try:
        return float(text)
    except ValueError:
        if text.strip().removesuffix("%").replace(".", "").isdecimal():
            raise BacktestError(f"Write --risk-free {text} as a fraction: 0.02 is 2%.") from None
        return text


def one_or_all(values: list[str] | None) -> str | list[str] | None:
    return values[0] if values and len(values) == 1 else values or None


def name_in(setting: str) -> str:
    return setting.partition("=")[0].strip().replace("-", "_")


def bare_name(parameter: str) -> str:
    """Return a parameter's name without a prefix that says whose it is."""
    return parameter.removeprefix(OF_SIGNAL).removeprefix(OF_STRATEGY)


def _split(setting: str, flag: str, form: str, example: str) -> tuple[str, str]:
    name, (_, equals, text) = name_in(setting), setting.partition("=")
    if not (name and equals):
        raise BacktestError(f"{flag} {setting!r} must be {form}, as in {flag} {example}.")
    return name, text.strip()


def _value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return _WORDS.get(text.lower(), text)
