"""Volatility targeting over a table's window: what labels that only foretell risk have to beat."""

from contextlib import suppress

import numpy as np

from driftrader.backtests.simulation.engines.following.broker_copy import UnfollowableError
from driftrader.backtests.simulation.engines.following.buy_and_hold import ThroughBroker
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.strategies.built_in import BuiltIn
from driftrader.strategies import VolatilityTarget
from driftrader.strategies.registry import VOL_TARGET


def vol_target_account(market: Market) -> Account | None:
    """In cash until it is ready, and None if it never is. It trades as buy-and-hold does: through
    a user's own broker, where that can be done."""
    strategy = BuiltIn(VOL_TARGET, VolatilityTarget)
    assert strategy.signal is not None
    lines = strategy.signal.lines(market)
    if np.isnan(lines.values["volatility"][:-1]).all():
        return None
    targets = strategy.targets(market, lines)
    if isinstance(through := market.own_benchmark, ThroughBroker):
        with suppress(UnfollowableError):
            return Account(market, through.hold(market, 0, targets[:, 0], market.terms.cash)[0])
    return run_ledger(market, targets)
