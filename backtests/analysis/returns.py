"""Returns beyond what cash earned, and whether they vary by more than rounding."""

from collections.abc import Sequence

import numpy as np

from driftrader.backtests.simulation.market.account import Account
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import compiled

# The equity of a batch of accounts that last equally long: an array with a row for each, or a list.
Curves = Floats | Sequence[Floats]
# Cash that earns exactly the risk-free rate would otherwise get a Sharpe ratio made of rounding.
_ROUNDING = 1e-14
NO_SPREAD = 100 * _ROUNDING  # Returns that all lie closer together than this are constant.


def excess_returns(returns: Floats, risk_free: Floats) -> Floats:
    """Return the returns of one account, less what cash earned."""
    if not (risk_free[0] or risk_free.any()):
        return returns
    excess = returns - risk_free[: len(returns)]
    return np.where(np.abs(excess) < _ROUNDING, 0.0, excess)


def excess_of(account: Account) -> Floats:
    """Return the `excess_returns` of an account, over the cash of its own market."""
    market = account.market
    if not market.pays_interest:
        return account.returns
    return excess_returns(account.returns, market.cash_returns)


@compiled
def fill_returns(equity: Floats, risk_free: Floats, returns: Floats, excess: Floats) -> None:
    """Fill in an account's returns and its `excess_returns`, inside compiled code."""
    for bar in range(len(returns)):
        returns[bar] = equity[bar + 1] / equity[bar] - 1
        beyond = returns[bar] - risk_free[bar]
        excess[bar] = 0.0 if risk_free[bar] != 0 and abs(beyond) < _ROUNDING else beyond


def is_constant(returns: Floats) -> bool:
    return bool(abs(returns[0] - returns[-1]) < NO_SPREAD and np.ptp(returns) < NO_SPREAD)
