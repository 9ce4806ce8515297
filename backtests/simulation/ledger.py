"""The quick engine: the trading rules for a table of target weights, compiled."""

import numpy as np

from driftrader.backtests.simulation.account import FILL, Account
from driftrader.backtests.simulation.market import Market
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.strategies.broker import BASIS_POINT
from driftrader.strategies.execution import NEGLIGIBLE

_CLOSE = np.dtype([(name, "f8") for name in ("equity", "units", "carry", "fee", "traded")])


def run_ledger(market: Market, targets: Floats) -> Account:
    """`targets` has the weight that is decided at each close. The account ends at ruin."""
    book, opens = np.zeros(len(targets), _CLOSE), market.opens[:, 0]
    rates = market.cash_returns, market.terms.borrow_bps * BASIS_POINT * market.years
    terms = float(market.terms.cash), market.cost, NEGLIGIBLE
    book = book[: _keep_book(np.array(targets), opens, market.closes[:, 0], *rates, *terms, book)]
    bars = np.flatnonzero(book["traded"])
    fills = np.zeros(len(bars), FILL)
    fills["bar"], fills["price"] = bars, opens[bars]
    fills["units"], fills["position"] = book["traded"][bars], book["units"][bars]
    fills["cost"] = np.abs(fills["units"]) * fills["price"] * market.cost
    equity = np.maximum(book["equity"], 0.0)
    return Account(market, equity, book["carry"].copy(), fills, float(book["fee"].sum()))


@entry_point
def _keep_book(
    targets: Floats,
    opens: Floats,
    closes: Floats,
    interest_rates: Floats,
    fee_rates: Floats,
    cash: float,
    cost: float,
    negligible: float,
    book: Records,
) -> int:
    """Return the number of closes, which is smaller after ruin."""
    units = held_target = 0.0
    book[0].equity = cash
    for bar in range(1, len(targets)):
        entry, target = book[bar], targets[bar - 1]
        entry.fee = max(-units, 0.0) * closes[bar - 1] * fee_rates[bar - 1]
        entry.carry = cash * interest_rates[bar - 1] - entry.fee
        cash += entry.carry
        if target != held_target:
            held_target, value = target, units * opens[bar]
            equity = cash + value
            signed_cost = cost if target * max(equity, 0.0) > value else -cost
            after_costs = (equity + signed_cost * value) / (1 + signed_cost * target)
            change = target * max(after_costs, 0.0) - value
            if not target or abs(change) > negligible * equity:
                cash -= change + cost * abs(change)
                entry.traded = target * max(after_costs, 0.0) / opens[bar] - units
                units += entry.traded
        entry.units, entry.equity = units, cash + units * closes[bar]
        if entry.equity <= 0:
            return bar + 1
    return len(targets)
