"""Parameters as they are typed: NAME=VALUE."""

import ast
from typing import Any

from driftrader.backtests.errors import BacktestError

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


def _split(setting: str, flag: str, form: str, example: str) -> tuple[str, str]:
    name, equals, text = (part.strip() for part in setting.partition("="))
    if not (name and equals):
        raise BacktestError(f"{flag} {setting!r} must be {form}, as in {flag} {example}.")
    return name.replace("-", "_"), text


def _value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return _WORDS.get(text.lower(), text)
