"""What a detector's labels told of the market, whatever was done with them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.simulation.market import Market
from driftrader.detectors.base import BEAR
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals.labels import UNLABELLED

_TURN = 0.2  # The fall that makes a bear market, and the rise that ends it.


@dataclass(frozen=True, eq=False)
class LabelScorer:
    market: Market

    @cached_property
    def _truth(self) -> Floats:
        """Rows of ones, the return on offer, its square, and whether it was a bear market."""
        returns = self.market.on_offer[:, 0]
        bears = bear_markets(self.market.closes[:, 0])[:-1]
        return np.array([np.ones(len(returns)), returns, returns**2, bears])

    @cached_property
    def _totals(self) -> Floats:
        totals: Floats = self._truth @ np.ones(self._truth.shape[1])
        return totals

    def scores(self, regimes: NDArray[np.int8], has_bears: bool) -> dict[str, float]:
        labels, year = regimes[:-1], self.market.periods_per_year
        is_bear, is_known = labels == BEAR, labels != UNLABELLED
        in_bear = self._truth @ is_bear.astype(np.float64)
        in_all = self._totals if is_known.all() else self._truth @ is_known.astype(np.float64)
        sums = np.column_stack([in_bear, in_all - in_bear])
        counts, totals, squares, in_bear_markets = sums
        changes = np.count_nonzero((labels[1:] != labels[:-1]) & is_known[:-1])
        with np.errstate(all="ignore"):
            means = totals / counts
            variances = (squares - totals * means) / (counts - 1)
            in_bull_markets = counts - in_bear_markets
            hits = (
                in_bear_markets[0] / in_bear_markets.sum(),
                in_bull_markets[1] / in_bull_markets.sum(),
            )
            scores = {
                "bear_share": counts[0] / counts.sum(),
                "changes_per_year": changes * year / counts.sum(),
                "return_gap": (means[0] - means[1]) * year,
                "volatility_ratio": np.sqrt(variances[0] / variances[1]),
                "dating_accuracy": sum(hits) / 2,
            }
        if not has_bears:  # The rest are about that label.
            scores = {
                name: x if name == "changes_per_year" else math.nan for name, x in scores.items()
            }
        return {name: float(x) if math.isfinite(x) else math.nan for name, x in scores.items()}


def bear_markets(closes: Floats) -> NDArray[np.bool_]:
    """In hindsight: whether the move after each close lies between a peak and its trough."""
    is_falling, prices = np.zeros(len(closes), bool), closes.tolist()
    peak, trough = 0, None
    for bar, price in enumerate(prices):
        if trough is None:
            peak = bar if price > prices[peak] else peak
            trough = bar if price <= prices[peak] * (1 - _TURN) else None
        elif price < prices[trough]:
            trough = bar
        elif price >= prices[trough] * (1 + _TURN):
            is_falling[peak:trough], peak, trough = True, bar, None
    if trough is not None:
        is_falling[peak:trough] = True
    return is_falling
