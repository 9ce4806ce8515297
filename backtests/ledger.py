"""The trading rules for one asset's target weights, compiled. Sweeps use this, not Backtrader."""

import numpy as np
import pandas as pd

from driftrader.backtests.account import Account, Fill
from driftrader.backtests.benchmark import years_between
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.strategies.broker import BASIS_POINT
from driftrader.strategies.execution import NEGLIGIBLE

_CLOSE = np.dtype([(name, "f8") for name in ("equity", "units", "carry", "fee", "traded")])


class Ledger:
    """An account on the bars of `window`, whose first is the first decision bar."""

    def __init__(
        self,
        window: pd.DataFrame,
        cash: float,
        cost_bps: float,
        risk_free: float,
        borrow_bps: float,
    ) -> None:
        self._cash, self._cost = float(cash), cost_bps * BASIS_POINT
        self._opens, self._closes = (
            np.array(window[name], dtype=np.float64) for name in ("open", "close")
        )
        years = np.r_[0.0, years_between(window.index)]
        self._interest_rates = (1 + risk_free) ** years - 1
        self._fee_rates = borrow_bps * BASIS_POINT * years

    def trade(self, targets: Floats) -> Account:
        """`targets` has the weight that is decided at each close. The account ends at ruin."""
        book = np.zeros(len(targets), _CLOSE)
        prices = self._opens, self._closes, self._interest_rates, self._fee_rates
        book = book[: _keep_book(np.array(targets), *prices, self._cash, self._cost, book)]
        bars = np.flatnonzero(book["traded"])
        units, price = book["traded"][bars], self._opens[bars]
        columns = bars, units, price, np.abs(units) * price * self._cost, book["units"][bars]
        return Account(
            equity=np.maximum(book["equity"], 0.0),
            units=book["units"].copy(),
            carry=book["carry"].copy(),
            fills=list(map(Fill, *(column.tolist() for column in columns))),
            borrow_fees=float(book["fee"].sum()),
        )


@entry_point
def _keep_book(
    targets: Floats,
    opens: Floats,
    closes: Floats,
    interest_rates: Floats,
    fee_rates: Floats,
    cash: float,
    cost: float,
    book: Records,
) -> int:
    """Return the number of closes, which is smaller after ruin."""
    units = held_target = 0.0
    book[0].equity = cash
    for bar in range(1, len(targets)):
        entry, target = book[bar], targets[bar - 1]
        entry.fee = max(-units, 0.0) * closes[bar - 1] * fee_rates[bar]
        entry.carry = cash * interest_rates[bar] - entry.fee
        cash += entry.carry
        if target != held_target:
            held_target, value = target, units * opens[bar]
            equity = cash + value
            signed_cost = cost if target * max(equity, 0.0) > value else -cost
            after_costs = (equity + signed_cost * value) / (1 + signed_cost * target)
            change = target * max(after_costs, 0.0) - value
            if not target or abs(change) > NEGLIGIBLE * equity:
                cash -= change + cost * abs(change)
                entry.traded = target * max(after_costs, 0.0) / opens[bar] - units
                units += entry.traded
        entry.units, entry.equity = units, cash + units * closes[bar]
        if entry.equity <= 0:
            return bar + 1
    return len(targets)
