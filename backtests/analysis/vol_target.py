"""Volatility targeting over a table's window: what labels that only foretell risk have to beat."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.simulation.engines.following.broker_copy import UnfollowableError
from driftrader.backtests.simulation.engines.following.buy_and_hold import ThroughBroker
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.signals.models import Volatility
from driftrader.backtests.simulation.strategies.built_in import BuiltIn
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies import VolatilityTarget
from driftrader.strategies.registry import VOL_TARGET

_STRATEGY, _SIGNAL = BuiltIn(VOL_TARGET, VolatilityTarget), Volatility()


class VolTarget(NamedTuple):
    """`figures` has its metrics, and `ready_share`: that of the window after its warm-up."""

    figures: dict[str, Any]
    account: Account

    @property
    def equity(self) -> Floats:
        return self.account.equity


def vol_target(market: Market) -> VolTarget | None:
    """In cash until it is ready, and None if it never is."""
    lines = _SIGNAL.lines(market)
    is_ready = ~np.isnan(lines.values["volatility"][:-1])
    if not is_ready.any():
        return None
    account = _trade(market, _STRATEGY.targets(market, lines))
    more = {"trades": len(account.fills), "ready_share": float(is_ready.mean())}
    return VolTarget(measure(account, quickly=True) | more, account)


def describe_vol_target(market: Market) -> list[str]:
    return _SIGNAL.describe(market)


def _trade(market: Market, targets: Floats) -> Account:
    """As buy-and-hold does: through a user's own broker, where that can be done."""
    if isinstance(through := market.own_benchmark, ThroughBroker):
        with suppress(UnfollowableError):
            return Account(market, through.hold(market, 0, targets[:, 0], market.terms.cash)[0])
    return run_ledger(
        replace(market, reset_bars=frozenset()) if market.reset_bars else market, targets
    )
