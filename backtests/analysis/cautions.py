"""Notes on what a result hangs on: its costs, its idle cash, its seed."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from driftrader.backtests.simulation.market.account import Account, across
from driftrader.backtests.simulation.market.market import SHORTEST_YEARS, Market
from driftrader.backtests.simulation.signals.lines import SignalLines

MUCH_CASH = 0.15  # Of equity, on average.
_NOTABLE_DRAG = 0.02
_USUAL_SILENCE = 0.25


def _cost_drag(account: Account) -> float:
    """What trading costs took, as the logarithm of a share of equity."""
    fills = account.fills
    shares = fills["cost"] / account.equity[np.maximum(fills["bar"] - 1, 0)]
    return float(-np.log1p(-np.minimum(shares, 0.99)).sum())


def costs_eat(account: Account) -> bool:
    """Whether they took over half of the gain, or are most of the loss."""
    growth, drag = account.equity[-1] / account.equity[0], _cost_drag(account)
    return bool(growth > 0 and drag > max(_NOTABLE_DRAG, abs(math.log(growth) + drag) / 2))


def describe_costs(account: Account) -> list[str]:
    if not costs_eat(account):
        return []
    total, drag = account.equity[-1] / account.equity[0] - 1, _cost_drag(account)
    return [
        f"Costs eat the result: its {len(account.fills):,} trades paid "
        f"{account.fills['cost'].sum():,.0f}. Without them it would have returned about "
        f"{(1 + total) * math.exp(min(drag, 500)) - 1:z,.0%}, and not {total:z,.0%}."
    ]


def describe_idle_cash(who: str, share: float, market: Market) -> list[str]:
    is_short = market.length_in_years < SHORTEST_YEARS
    if market.is_users or share < MUCH_CASH or market.cash_returns.any() or is_short:
        return []
    return [
        f"{who} kept {share:.0%} of its equity in cash on average, and cash earned nothing. That "
        "understates its return. It can also overstate its alpha and its Sharpe ratio, which "
        "should count only what beats interest. Give --risk-free a rate or a file of rates."
    ]


def cash_share(account: Account) -> float:
    return 1 - float(np.minimum(across(np.abs(account.weights[1:])), 1).mean())


def describe_seed(who: str) -> str:
    return f"What {who} did depends on the seed. Try another --seed, or --stress."


def describe_idle_seed(
    flag: int | None, params: Mapping[str, Any] | None, is_used: bool
) -> list[str]:
    """Where no part has a parameter `seed`. `is_used` says if something else takes the flag."""
    if "seed" in (params or {}):
        return ["--set seed has no effect, since nothing here takes it. Did you mean --seed?"]
    if flag is None or is_used:
        return []
    return ["--seed has no effect, since nothing here is random."]


def describe_idle_fee(market: Market) -> list[str]:
    """For a command in which nothing paid it."""
    if market.is_users or not market.terms.borrow_bps:
        return []
    return ["--borrow-bps has no effect, since nothing was held short."]


def silent_share(lines: SignalLines | None) -> float:
    if lines is None or "direction" not in lines.values:
        return 0.0
    return float((lines.values["direction"] == 0).mean())


def describe_silence(share: float) -> list[str]:
    if share <= _USUAL_SILENCE:
        return []
    return [
        f"The model called neither a rise nor a fall on {share:.0%} of the bars. "
        "On those, the position stayed as it was."
    ]
