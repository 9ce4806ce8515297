"""Figures as they stand in a sentence."""

import math

from driftrader.backtests.analysis.luck import LEVEL
from driftrader.backtests.analysis.verdict.findings import RETURN, SHARPE, Tried

SMALLEST_P = 0.001
LEAKING = "its features give away the next close"


def odds(p: float, smallest: float = SMALLEST_P) -> str:
    """Never rounded across the level."""
    if p >= 0.995:
        return "p > 0.99"
    if p < smallest:
        return f"p < {smallest:g}"
    return f"p = {math.floor(p * 1e4) / 1e4:g}" if p < LEVEL <= round(p, 3) else f"p = {p:.2g}"


def returns_of(row: Tried) -> str:
    return _against(round(row.own[RETURN], 9), round(row.other[RETURN], 9), "%", 0)


def ratios_of(row: Tried) -> str:
    return _against(round(row.own[SHARPE], 9), round(row.other[SHARPE], 9), "f", 2)


def risk_of(row: Tried) -> str:
    """For a row that has `extra_risk`, which must be told beside a higher return."""
    return f"{row.extra_risk:,.2f} times the risk"


def span_of_years(years: float) -> str:
    if years >= 3:
        return f"{years:,.0f} years"
    return f"{years * 12:.0f} months" if years * 12 >= 1.5 else "these days"


def spoken(name: str) -> str:
    """Unquoted, the yardstick `never` would turn a sentence into its opposite."""
    return f'"{name}"' if name == "never" else name


def where(row: Tried) -> str:
    """Return the words that follow a row's name to say which file it is of, if any are needed."""
    return f" on {row.file}" if row.file else ""


def plural(kind: str) -> str:
    return "strategies" if kind == "strategy" else f"{kind}s"


def _against(one: float, other: float, kind: str, least: int) -> str:
    """With as many decimals as it takes to tell them apart."""
    pairs = [[f"{value:z,.{digits}{kind}}" for value in (one, other)] for digits in range(least, 8)]
    return " against ".join(next((pair for pair in pairs if pair[0] != pair[1]), pairs[0]))
