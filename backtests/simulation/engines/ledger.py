"""The quick engine: the trading rules for a table of target weights, compiled.

It takes a market whose feeds trade in step.
"""

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.simulation.market.account import FILL, Account, Books
from driftrader.backtests.simulation.market.market import Market
from driftrader.detectors.toolkit.arrays import Floats, Ints, Records
from driftrader.detectors.toolkit.compiling import compiled, entry_point, inlined
from driftrader.strategies.broker import BASIS_POINT
from driftrader.strategies.execution import NEGLIGIBLE

_LEG = np.dtype([(name, "f8") for name in ("target", "units", "open")] + [("row", "i8")])


def run_ledger(market: Market, targets: Floats) -> Account:
    """`targets` has each feed's weight as it is decided at each close. It ends at ruin."""
    bars, feeds = market.closes.shape
    targets = np.ascontiguousarray(targets.reshape(bars, feeds), np.float64)
    changes = np.empty(bars, np.int64)
    changes = changes[: _find_changes(targets, market.resets, changes)]
    fills = np.empty(feeds * len(changes), FILL)  # Each change may trade every feed.
    fee_rate = market.terms.borrow_bps * BASIS_POINT
    has_carry = bool(fee_rate or market.pays_interest)
    carry, fees = np.zeros((2, bars)) if has_carry else (market.zeros, market.zeros)
    equity = np.empty(bars)
    equity[0] = market.terms.cash
    prices = market.rows, market.opens, market.closes, market.cost
    rates = has_carry, market.cash_returns, market.years, fee_rate
    legs = np.zeros(feeds, _LEG)
    lived, filled = _keep_books(targets, changes, *prices, *rates, legs, equity, carry, fees, fills)
    if lived < bars:
        equity, carry, fees = equity[:lived], carry[:lived], fees[:lived]
    return Account(market, Books(equity, carry, fees, fills[:filled]))


@entry_point
def _find_changes(targets: Floats, resets: NDArray[np.bool_], changes: Ints) -> int:
    """List the bars at whose open there is a new target or a reset, and return their number.

    The second bar is always listed, and is the first on which anything can be traded.
    """
    if len(targets) < 2:
        return 0
    changes[0] = 1
    found = 1
    for bar in range(1, len(targets) - 1):
        is_new = resets[bar] | (targets[bar, 0] != targets[bar - 1, 0])
        for feed in range(1, targets.shape[1]):
            is_new |= targets[bar, feed] != targets[bar - 1, feed]
        if is_new:
            changes[found] = bar + 1
            found += 1
    return found


@entry_point
def _keep_books(
    targets: Floats,
    changes: Ints,
    rows: Ints,
    opens: Floats,
    closes: Floats,
    cost: float,
    has_carry: bool,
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
    for number in range(len(changes)):
        first = changes[number]
        stop = changes[number + 1] if number + 1 < len(changes) else len(equity)
        stretch = equity[first:stop]
        for own in range(len(stretch) if has_carry else 1):
            bar = first + own
            if has_carry:
                fees[bar] = _shorts(legs, closes[bar - 1]) * fee_rate * years[bar - 1]
                carry[bar] = cash * cash_returns[bar - 1] - fees[bar]
                cash += carry[bar]
            if not own:
                for feed in range(len(legs)):
                    legs[feed].target = targets[bar - 1, feed]
                    legs[feed].open = opens[bar, feed]
                    legs[feed].row = rows[bar, feed]
                cash, filled = _rebalance(legs, cost, cash, bar, fills, filled)
            stretch[own] = cash
        for own in range(0 if has_carry else len(stretch)):
            stretch[own] = cash
        lived = _add_positions(legs, closes[first:stop], stretch)
        if lived < len(stretch):
            stretch[lived] = 0.0
            return first + lived + 1, filled
    return len(equity), filled


@inlined
def _shorts(legs: Records, closes: Floats) -> float:
    value = 0.0
    for feed in range(len(legs)):
        if legs[feed].units < 0:
            value -= legs[feed].units * closes[feed]
    return value


@compiled
def _add_positions(legs: Records, closes: Floats, equity: Floats) -> int:
    """Add the positions to the cash at each close, and return how many closes come before ruin."""
    for feed in range(len(legs)):
        units = legs[feed].units
        for bar in range(len(equity) if units else 0):
            equity[bar] += units * closes[bar, feed]
    for bar in range(len(equity)):
        if equity[bar] <= 0:
            return bar
    return len(equity)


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
    left = equity if equity > 0 else 0.0
    for _ in range(len(legs) + 1):
        above, below = equity, 1.0
        for feed in range(len(legs)):
            leg = legs[feed]
            value = leg.units * leg.open
            signed_cost = cost if leg.target * left > value else -cost
            above += signed_cost * value
            below += signed_cost * leg.target
        before = left
        left = above / below
        left = 0.0 if left < 0 else left
        if left == before:
            break
    return left
