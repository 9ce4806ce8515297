"""The quick engine: the trading rules for a table of target weights, compiled.

It takes a market whose feeds trade in step.
"""

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.simulation.market.account import FILL, Account, Books
from driftrader.backtests.simulation.market.market import Market
from driftrader.detectors.toolkit.arrays import Floats, Ints, Records
from driftrader.detectors.toolkit.compiling import entry_point, inlined
from driftrader.strategies.broker import BASIS_POINT
from driftrader.strategies.execution import NEGLIGIBLE

_LEG = np.dtype([(name, "f8") for name in ("target", "units", "open")] + [("row", "i8")])


def run_ledger(market: Market, targets: Floats) -> Account:
    """`targets` has each feed's weight as it is decided at each close. It ends at ruin."""
    bars, feeds = market.closes.shape
    targets = np.ascontiguousarray(targets.reshape(bars, feeds), np.float64)
    is_decided = np.empty(bars, np.bool_)
    decisions = _mark_decisions(targets, market.resets, is_decided)
    fills = np.empty(feeds * decisions, FILL)  # Each decision may trade every feed.
    equity = np.empty(bars)
    carry = np.zeros(bars)
    fees = np.zeros(bars)
    equity[0] = market.terms.cash
    lived, filled = _keep_books(
        targets,
        is_decided,
        market.rows,
        market.opens,
        market.closes,
        market.cost,
        market.cash_returns,
        market.years,
        market.terms.borrow_bps * BASIS_POINT,
        np.zeros(feeds, _LEG),
        equity,
        carry,
        fees,
        fills,
    )
    return Account(market, Books(equity[:lived], carry[:lived], fees[:lived], fills[:filled]))


@entry_point
def _mark_decisions(
    targets: Floats, resets: NDArray[np.bool_], is_decided: NDArray[np.bool_]
) -> int:
    """Mark the closes after which there is a new target or a reset, and return their number."""
    for bar in range(len(targets)):
        is_decided[bar] = resets[bar]
    for feed in range(targets.shape[1]):
        is_decided[0] |= targets[0, feed] != 0
        for bar in range(1, len(targets)):
            is_decided[bar] |= targets[bar, feed] != targets[bar - 1, feed]
    decisions = 0
    for bar in range(len(targets)):
        decisions += is_decided[bar]
    return decisions


@entry_point
def _keep_books(
    targets: Floats,
    is_decided: NDArray[np.bool_],
    rows: Ints,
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
    cash = equity[0]
    filled = 0
    for bar in range(1, len(targets)):
        fee = 0.0
        if fee_rate:
            for feed in range(len(legs)):
                fee += max(-legs[feed].units, 0.0) * closes[bar - 1, feed]
            fee = fees[bar] = fee * fee_rate * years[bar - 1]
        if fee or cash_returns[bar - 1]:  # Or each bar would wait for the sum of the one before.
            carry[bar] = cash * cash_returns[bar - 1] - fee
            cash += carry[bar]
        if is_decided[bar - 1]:
            for feed in range(len(legs)):
                legs[feed].target = targets[bar - 1, feed]
                legs[feed].open = opens[bar, feed]
                legs[feed].row = rows[bar, feed]
            cash, filled = _rebalance(legs, cost, cash, bar, fills, filled)
        value = cash
        for feed in range(len(legs)):
            value += legs[feed].units * closes[bar, feed]
        if value <= 0:
            equity[bar] = 0.0
            return bar + 1, filled
        equity[bar] = value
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
                fill.row = leg.row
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
