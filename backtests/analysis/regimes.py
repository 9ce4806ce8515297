"""Profit by regime."""

from typing import Any

import numpy as np

from driftrader.backtests.simulation.account import Account
from driftrader.detectors.base import REGIME_NAMES
from driftrader.detectors.toolkit.arrays import Floats

UNLABELLED = 2  # Before the detector is ready, under a strategy that did not wait for it.


def regime_figures(account: Account, regimes: Floats) -> list[dict[str, Any]]:
    """Give each stretch of profit to the latest regime that could have been acted on.

    The gap into bar t, with its interest, goes to the regime of t-2. The rest of bar t, with its
    costs, goes to that of t-1. The market's return starts at the first open that could be traded.
    """
    lived = len(account.equity)
    open_, close = account.market.opens[:lived, 0], account.market.closes[:lived, 0]
    of_bar = np.nan_to_num(regimes[: lived - 1], nan=UNLABELLED)
    of_gap = np.r_[of_bar[0], of_bar[:-1]]
    gap_profit = account.gap_profit
    if account.is_ruined:  # At ruin, no more is lost than there was.
        gap_profit[-1] = max(gap_profit[-1], -account.equity[-2])
    bar_profit = np.diff(account.equity) - gap_profit
    gap_growth = np.r_[1.0, open_[2:] / close[1:-1]]
    bar_growth = close[1:] / open_[1:]
    spell_starts = np.r_[True, of_bar[1:] != of_bar[:-1]]

    names = REGIME_NAMES | ({UNLABELLED: "unlabelled"} if UNLABELLED in of_bar else {})
    rows = []
    for regime, name in names.items():
        bars, gaps = of_bar == regime, of_gap == regime
        growth = bar_growth[bars].prod() * gap_growth[gaps].prod()
        rows.append(
            {
                "regime": name,
                "bars": int(bars.sum()),
                "spells": int((bars & spell_starts).sum()),
                "pnl": float(bar_profit[bars].sum() + gap_profit[gaps].sum()),
                "market_return": float(growth - 1) if bars.any() else np.nan,
            }
        )
    return rows
