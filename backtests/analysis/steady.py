"""The steady holding of the same risk: what a strategy's timing has to beat."""

from typing import Any, NamedTuple

import numpy as np

from driftrader.backtests.analysis.luck import Baseline
from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.simulation.market.account import Account, Books
from driftrader.detectors.toolkit.arrays import Floats


class Steady(NamedTuple):
    """`figures` has its metrics, its `weight`, and with several assets their `mix`."""

    figures: dict[str, Any]
    equity: Floats


def steady_holding(
    own: Floats,
    usual_weights: Floats | None,
    baseline: Baseline,
    benchmark: Account | None = None,
    quickly: bool = False,
) -> Steady:
    """The baseline at one weight, rebalanced for free, with the volatility of the equity `own`.

    With the `usual_weights` of several assets, it is their mix instead. Its alpha and beta are
    against the `benchmark`, or else the baseline.
    """
    market, count = baseline.account.market, min(len(own) - 1, len(baseline.excess))
    held, more = baseline.excess[:count], {}
    usual = np.zeros(1) if usual_weights is None else usual_weights[baseline.feeds]
    if len(usual) > 1 and usual.any():
        mix, names = usual / np.abs(usual).sum(), list(market.feeds)
        held = baseline.holdable[:count] @ mix
        more = {
            "mix": {
                names[feed]: share for feed, share in zip(baseline.feeds, mix.tolist(), strict=True)
            }
        }
    cash = market.cash_returns[:count]
    weight = _weight_for(float(np.var((own[1:] / own[:-1])[:count] - 1)), held, cash)
    equity = own[0] * np.append(1.0, np.cumprod(np.maximum(1 + cash + weight * held, 0)))
    lived, nothing = min(len(equity), np.count_nonzero(equity) + 1), np.zeros(len(equity))
    books = Books(equity[:lived], nothing[:lived], nothing[:lived], baseline.account.fills[:0])
    figures = measure(Account(market, books), benchmark or baseline.account, quickly=quickly)
    figures |= {"time_in_market": float(weight > 0), "trades": 0, "weight": weight}
    return Steady(figures | more, np.pad(equity, (0, market.length - len(equity)), "edge"))


def _weight_for(variance: float, held: Floats, cash: Floats) -> float:
    """The root of var(cash + weight x held) = variance. Cash varies with the calendar."""
    square, cross = float(np.var(held)), float(np.mean((held - held.mean()) * cash))
    room = cross**2 + square * (variance - float(np.var(cash)))
    if square < 1e-24 or abs(variance - np.var(cash)) <= 1e-9 * variance + 1e-28:
        return 0.0
    return max(0.0, (max(room, 0.0) ** 0.5 - cross) / square)
