"""Filtering a strategy without touching it: a second account, the follower, holds it as a fund.

So any number of filters cost one pass through Backtrader.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows import funds
from driftrader.backtests.simulation.rows.funds import Fund
from driftrader.backtests.simulation.rows.row import Filter, Outcome
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies.holdings import holdings

_NOTABLE_SCALE = 1.25


class Following(NamedTuple):
    """
    Attributes:
        follower: In a market whose feeds are the funds.
        account: The same, as the trades and positions that it comes to in the real feeds.
        wanted, targets: Each fund's weight after each close, and what could be acted on of that.
    """

    follower: Account
    account: Account
    wanted: Floats
    targets: Floats


def follow(
    held: Sequence[Fund], market: Market, wanted: Floats, of_funds: Market | None = None
) -> Following:
    """`of_funds` is their `market_of`, if it has been made already."""
    of_funds = of_funds or funds.market_of(held, market)
    is_alive = np.column_stack([one.books.equity > 0 for one in held])
    can_switch = np.append(np.all([one.can_switch[1:] for one in held], axis=0), True)
    last_chance = np.maximum.accumulate(np.where(can_switch, np.arange(len(wanted)), 0))
    targets = np.where(is_alive, wanted, 0.0)[last_chance]
    follower = Account(of_funds, funds.until_worthless(run_ledger(of_funds, targets).books))
    lived = market.until(market.first_bar + len(follower.equity))
    return Following(follower, funds.looked_through(follower, held, lived), wanted, targets)


def apply_filter(
    chosen: Filter, labels: SignalLines, fund: Fund, market: Market, of_funds: Market | None = None
) -> Following:
    """The weight is 1 until the signal is ready."""
    wanted = np.ones(len(market.window))
    regimes = labels.values["regime"][: len(wanted)]
    for regime, weight in checked_weights(chosen.weights, labels.names).items():
        np.putmask(wanted, regimes == regime, weight)
    return follow([fund], market, market.delayed(wanted, 1.0)[:, None], of_funds)


def checked_weights(weights: Mapping[str, Any], names: Mapping[int, str]) -> dict[int, float]:
    """How much of the strategy to hold under each label."""
    if any(isinstance(one, Mapping) for one in (weights.get("hold") or {}).values()):
        raise BacktestError("With a filter, --hold takes a weight of the strategy, as bear=0.5.")
    by_label = {code: weight for code, (weight,) in holdings(weights, names, [""]).items()}
    if min(by_label.values()) < 0:
        raise BacktestError("A strategy cannot be held short: its costs would count as profit.")
    return by_label


def filtered_outcome(
    name: str, alone: Run, fund: Fund, labels: SignalLines, following: Following
) -> Outcome:
    """`name` is the strategy's."""
    follower, account = following.follower, following.account
    lived = len(follower.equity)
    scale = float((follower.units[:, 0] * fund.carried[:lived].any(axis=1)).max())
    notes = alone.notes + describe_scale(scale)
    if alone.account.is_ruined:
        notes.append(f"{name} alone was ruined, so the filtered run ends there too.")
    due, shortfall = [], None
    if account.is_ruined:
        shortfall = (alone.shortfall or 0.0) * float(follower.units[-1, 0])
    elif not alone.account.is_ruined:
        due = _due(name, alone, following)
    run = replace(
        alone,
        account=account,
        targets=following.targets[:lived],
        due=due,
        notes=notes,
        shortfall=shortfall,
        round_trips=None,
        lines=None,
    )
    return Outcome(run, alone, follower, labels, scale)


def _due(name: str, alone: Run, following: Following) -> list[dict[str, Any]]:
    """The strategy's own orders count as the share of its account that is about to be held."""
    weight, share = float(following.wanted[-1, 0]), float(following.follower.units[-1, 0])
    due: list[dict[str, Any]] = []
    if weight != following.targets[-2, 0]:
        due.append({"asset": name, "weight": weight})
        share = float(weight * following.follower.equity[-1] / alone.account.equity[-1])
    if share:
        for one in alone.due:
            key, scale = ("units", share) if "units" in one else ("weight", weight)
            due.append(one | {key: one[key] * scale})
    return due


def describe_scale(largest: float) -> list[str]:
    if largest <= _NOTABLE_SCALE:
        return []
    return [
        "A filter holds the same share of equity as the strategy alone, not the same units. Here "
        f"that came to as much as {largest:,.2f} times its units."
    ]
