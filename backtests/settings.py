"""Parameters as they are typed: NAME=VALUE."""

import ast
from typing import Any

from driftrader.backtests.errors import BacktestError

_WORDS = {"true": True, "false": False, "none": None, "null": None}


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    """Values are Python literals where they can be, and else text."""
    parsed: dict[str, Any] = {}
    for setting in settings or []:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not (name and equals):
            raise BacktestError(f"--set {setting!r} must be NAME=VALUE, as in --set window=30.")
        try:
            value = ast.literal_eval(text)
        except (ValueError, SyntaxError, TypeError):
            value = _WORDS.get(text.lower(), text)
        parsed[name.replace("-", "_")] = value
    return parsed
