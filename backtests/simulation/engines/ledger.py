"""The quick engine: the trading rules for a table of target weights, compiled.

It takes a market whose feeds trade in step.
"""

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.simulation.market.account import FILL, Account, Books
from driftrader.backtests.simulation.market.market import Market
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.detectors.toolkit.compiling import entry_point, inlined
from driftrader.strategies.broker import BASIS_POINT
from driftrader.strategies.execution import NEGLIGIBLE

_LEG = np.dtype([(name, "f8") for name in ("target", "units", "open")])


def run_ledger(market: Market, targets: Floats) -> Account:
    """`targets` has each feed's weight as it is decided at each close. It ends at ruin."""
    targets = np.ascontiguousarray(targets.reshape(market.closes.shape), np.float64)
    bars, feeds = market.closes.shape
    # Each change of any weight may trade every feed.
    changes = 1 + np.count_nonzero(targets[1:] != targets[:-1]) + len(market.reset_bars)
    fills = np.zeros(feeds * min(bars, changes), FILL)
    equity, carry, fees = np.zeros((3, bars))
    equity[0] = market.terms.cash
    prices = market.opens, market.closes, market.cost
    rates = market.cash_returns, market.years, market.terms.borrow_bps * BASIS_POINT
    legs = np.zeros(feeds, _LEG)
    lived, filled = _keep_books(
        targets, market.resets, *prices, *rates, legs, equity, carry, fees, fills
    )
    fills = fills[:filled]
    fills["row"] = market.rows[fills["bar"], fills["feed"]]
    return Account(
        market, Books(np.maximum(equity[:lived], 0.0), carry[:lived], fees[:lived], fills)
    )


@entry_point
def _keep_books(
    targets: Floats,
    resets: NDArray[np.bool_],
    opens: Floats,
    closes: Floats,
    cost: float,
    cash_returns: Floats,
    years: Floats,
    fee_rate: float,
    legs: Records,
    equity: Floats,
    carry: Floats,
    fees: Floats,
    fills: Records,
) -> tuple[int, int]:
    """Return the number of closes, which is smaller after ruin, and that of fills."""
    cash, filled = equity[0], 0
    for bar in range(1, len(targets)):
        shorts, has_changed = 0.0, resets[bar - 1]
        for feed in range(len(legs)):
            shorts += max(-legs[feed].units, 0.0) * closes[bar - 1, feed]
            has_changed |= targets[bar - 1, feed] != legs[feed].target
        fees[bar] = shorts * fee_rate * years[bar - 1]
        carry[bar] = cash * cash_returns[bar - 1] - fees[bar]
        cash += carry[bar]
        if has_changed:
            for feed in range(len(legs)):
                leg = legs[feed]
                leg.target, leg.open = targets[bar - 1, feed], opens[bar, feed]
            cash, filled = _rebalance(legs, cost, cash, bar, fills, filled)
        value = cash
        for feed in range(len(legs)):
            value += legs[feed].units * closes[bar, feed]
        equity[bar] = value
        if value <= 0:
            return bar + 1, filled
    return len(targets), filled


@inlined
def _rebalance(
    legs: Records, cost: float, cash: float, bar: int, fills: Records, filled: int
) -> tuple[float, int]:
    equity = cash
    for feed in range(len(legs)):
        equity += legs[feed].units * legs[feed].open
    left, is_on_target = _after_costs(legs, cost, equity), True
    for feed in range(len(legs)):
        leg = legs[feed]
        change = abs(leg.target * left - leg.units * leg.open)
        is_on_target &= change <= NEGLIGIBLE * equity if leg.target else not leg.units
    for side in range(0 if is_on_target else 2):  # Sales, and then purchases.
        for feed in range(len(legs)):
            leg = legs[feed]
            position = leg.target * left / leg.open if leg.target else 0.0
            units = position - leg.units
            if units > 0 if side else units < 0:
                fill = fills[filled]
                fill.bar, fill.feed, fill.units, fill.price = bar, feed, units, leg.open
                fill.cost, fill.position = abs(units) * leg.open * cost, position
                cash -= units * leg.open + fill.cost
                leg.units, filled = position, filled + 1
    return cash, filled


@inlined
def _after_costs(legs: Records, cost: float, equity: float) -> float:
    """The equity that the targets are shares of. It is exact once each trade's side is right."""
    left = max(equity, 0.0)
    for _ in range(len(legs) + 1):
        above, below = equity, 1.0
        for feed in range(len(legs)):
            leg = legs[feed]
            value = leg.units * leg.open
            signed_cost = cost if leg.target * left > value else -cost
            above += signed_cost * value
            below += signed_cost * leg.target
        before, left = left, max(above / below, 0.0)
        if left == before:
            break
    return left
