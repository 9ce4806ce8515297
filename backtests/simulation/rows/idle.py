"""Parameters that were given, and can make no difference to a row."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.data_feeds.notes import Note
from driftrader.detectors.base import BEAR, BULL, FLAT, REGIME_NAMES
from driftrader.strategies.holdings import find_regime

_LABEL_OF = {"bull_weight": BULL, "flat_weight": FLAT, "bear_weight": BEAR, "short": BEAR}


def why_idle(parameter: str, row: Row) -> str | None:
    """For one that the row's signal, or its weights, take."""
    if (signal := row.labeller) is None:
        return None
    if parameter not in _LABEL_OF or row.weights is None:
        return why_ignored(parameter, signal)
    if (label := signal.names.get(_LABEL_OF[parameter])) is None:
        return f"no label of {signal.title} is {REGIME_NAMES[_LABEL_OF[parameter]]}"
    if is_overruled(parameter, row.weights, signal.names):
        return f"--hold says what to hold under {label}"
    return None


def why_ignored(parameter: str, signal: Signal) -> str | None:
    return f"{signal.title} labels its bars without it" if signal.ignores(parameter) else None


def is_overruled(parameter: str, weights: Mapping[str, Any], names: Mapping[int, str]) -> bool:
    held = [find_regime(typed, names.values()) for typed in weights.get("hold") or {}]
    return parameter in _LABEL_OF and names.get(_LABEL_OF[parameter]) in held


def describe_idle(parameter: str, why: str) -> Note:
    return Note.warning("idle_parameter", f"{parameter} has no effect, since {why}.")
