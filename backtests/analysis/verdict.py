"""The tests of luck, as sentences that a trader reads correctly."""

import math
from collections.abc import Mapping
from typing import Any

from driftrader.backtests.analysis.luck import LEVEL

_ONE_TRY = "One run cannot know what else you tried, and each try makes luck likelier."
_SMALLEST_P = 0.001
BY_COMPOUNDING = "ended ahead by swinging less, which compounds better"


def verdict(
    luck: Mapping[str, Any], own: Mapping[Any, Any], other: Mapping[Any, Any], who: str = "It"
) -> str:
    """`own` and `other` are the metrics of a strategy, and of what it was tested against."""
    rival = luck["against"]
    outcome = f"{who} returned {against(own['total_return'], other['total_return'])} for {rival}."
    if all(math.isnan(luck[key]) for key in ("p_mean", "p_sharpe", "p_alpha")):
        return f"{outcome} Whether that is luck is undefined: {luck['undefined']}."
    on_return = _on_return(luck["p_mean"], round(own["total_return"] - other["total_return"], 9))
    sentences = [outcome, on_return, _on_risk(luck, own, other), _on_timing(luck)]
    if luck["p_alpha"] < LEVEL and not (luck["p_mean"] < LEVEL or luck["p_sharpe"] < LEVEL):
        sentences.append(f"That alone is no reason to prefer it to {rival}.")
    return " ".join([*filter(None, sentences), _ONE_TRY])


def _on_return(p: float, lead: float) -> str:
    if p >= 0.5:
        explanation = f", but {BY_COMPOUNDING}" if lead > 0 else ""
        return f"It did not earn more on average ({odds(p)}){explanation}."
    return f"It earned more on average, {chance(p)}."


def _on_risk(luck: Mapping[str, Any], own: Mapping[Any, Any], other: Mapping[Any, Any]) -> str:
    if math.isnan(p := luck["p_sharpe"]):
        return ""
    ratios = f"a Sharpe ratio of {against(own['sharpe'], other['sharpe'], 'f', 2)}"
    if p >= 0.5:
        return f"It did not earn more for its risk, with {ratios} ({odds(p)})."
    return f"It earned more for its risk, with {ratios}, {chance(p)}."


def _on_timing(luck: Mapping[str, Any]) -> str:
    if math.isnan(p := luck["p_alpha"]):
        return f"The worth of its timing is undefined: {luck['undefined']}."
    if p >= 0.5:
        return f"Its timing added nothing to a steady holding ({odds(p)})."
    gain = "something" if math.isnan(luck["alpha"]) else f"{luck['alpha']:,.1%} a year"
    source = source_of_gain(luck["direction_share"], p)
    return f"Its timing added {gain} to a steady holding, {chance(p)}. {source}"


def source_of_gain(share: float, p: float) -> str:
    """`share` is the part of alpha that came from direction."""
    gain = "That gain" if p < LEVEL else "Luck or not, that gain"
    if share < 0.05:
        return f"{gain} came from avoiding risk, and not from the market's direction."
    if share > 0.95:
        return f"{gain} came from the market's direction, and not from avoiding risk."
    return f"{gain} came {share:.0%} from the market's direction, and the rest from avoiding risk."


def chance(p: float) -> str:
    finding = "which is unlikely to be luck" if p < LEVEL else "but that could be luck"
    return f"{finding} ({odds(p)})"


def odds(p: float, smallest: float = _SMALLEST_P) -> str:
    """Never rounded across the level."""
    if p >= 0.995:
        return "p > 0.99"
    if p < smallest:
        return f"p < {smallest:g}"
    return f"p = {math.floor(p * 1e4) / 1e4:g}" if p < LEVEL <= round(p, 3) else f"p = {p:.2g}"


def against(one: float, other: float, kind: str = "%", least: int = 0) -> str:
    """With as many decimals as it takes to tell them apart."""
    pairs = [[f"{value:z,.{digits}{kind}}" for value in (one, other)] for digits in range(least, 8)]
    return " against ".join(next((pair for pair in pairs if pair[0] != pair[1]), pairs[0]))
