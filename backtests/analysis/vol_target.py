"""Volatility targeting over a table's window: what labels that only foretell risk have to beat."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from driftrader.backtests.simulation.engines.following.broker_copy import UnfollowableError
from driftrader.backtests.simulation.engines.following.buy_and_hold import ThroughBroker
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.signals.models import Volatility
from driftrader.backtests.simulation.strategies.built_in import BuiltIn
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies import VolatilityTarget
from driftrader.strategies.registry import VOL_TARGET

_STRATEGY, _SIGNAL = BuiltIn(VOL_TARGET, VolatilityTarget), Volatility()


def vol_target(market: Market) -> tuple[Account, float] | None:
    """Return its account, and the share of the window that came after its warm-up, during which
    it is in cash. Return None if it is never ready."""
    lines = _SIGNAL.lines(market)
    is_ready = ~np.isnan(lines.values["volatility"][:-1])
    if not is_ready.any():
        return None
    return _trade(market, _STRATEGY.targets(market, lines)), float(is_ready.mean())


def describe_vol_target(market: Market) -> list[Note]:
    return _SIGNAL.describe(market)


def _trade(market: Market, targets: Floats) -> Account:
    """As buy-and-hold does: through a user's own broker, where that can be done."""
    if isinstance(through := market.own_benchmark, ThroughBroker):
        with suppress(UnfollowableError):
            return Account(market, through.hold(market, 0, targets[:, 0], market.terms.cash)[0])
    return run_ledger(
        replace(market, reset_bars=frozenset()) if market.reset_bars else market, targets
    )
