"""What the market and a strategy did in each regime."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from driftrader.backtests.analysis.tallies import (
    BARS,
    GROWTH,
    HELD,
    MARKET,
    PNL,
    PRICED,
    SPELLS,
    WIDTH,
    Tallies,
)
from driftrader.detectors.toolkit.arrays import Floats

Figures = list[dict[str, Any]]  # A record for each regime.
_ROUNDING = 1e-13


def regime_figures(batch: Sequence[Tallies], year: float) -> list[Figures]:
    """Return the figures of each regime, for each of a batch of accounts' `regime_tallies`."""
    records = iter(_figures([tally for own in batch for tally in own.items()], year))
    return [[next(records) for _ in own] for own in batch]


def pooled_figures(tallies: Tallies, profits: Mapping[str, float], year: float) -> Figures:
    """Return the figures of each regime from several markets' tallies, which have been added up.

    The markets' returns cannot be chained, and an interval would take their bars for independent,
    so both are left out. A profit that no bar's label earned gets a regime without bars.
    """
    no_bars = {name: [0.0] * WIDTH for name, pnl in profits.items() if pnl and name not in tallies}
    return [
        record | {"pnl": profits.get(record["regime"], 0.0), "market_return": math.nan}
        for record in _figures(list({**tallies, **no_bars}.items()), year, has_interval=False)
    ]


def _figures(
    named: Sequence[tuple[str, Sequence[float]]], year: float, has_interval: bool = True
) -> Figures:
    """Return a record for each regime's name and tally. They are all worked out at once."""
    if not named:
        return []
    names, rows = zip(*named, strict=True)
    tallies = np.array(rows).T
    bars = tallies[BARS]
    priced = tallies[PRICED]
    with np.errstate(all="ignore"):
        means, deviations = _yearly(tallies, year)
        market, market_excess, own, own_excess = means
        market_risk, market_excess_risk, own_risk, own_excess_risk = deviations
        # In cash, a strategy's only risk is the cost of getting there.
        has_own_risk = (own_excess_risk > 0) & (tallies[HELD] > 0)
        reach = (
            _quantiles(priced) * market_risk * np.sqrt(year / priced) if has_interval else np.nan
        )
        columns = {
            "bars": bars.astype(int),
            "spells": tallies[SPELLS].astype(int),
            "pnl": tallies[PNL],
            "market_return": np.where(priced > 0, tallies[GROWTH] - 1, np.nan),
            "mean_spell": bars / tallies[SPELLS],
            "market_mean_return": market,
            "market_volatility": market_risk,
            "market_sharpe": np.where(
                market_excess_risk > 0, market_excess / market_excess_risk, np.nan
            ),
            "strategy_mean_return": own,
            "strategy_volatility": own_risk,
            "strategy_sharpe": np.where(has_own_risk, own_excess / own_excess_risk, np.nan),
            "market_mean_return_low": market - reach,
            "market_mean_return_high": market + reach,
        }
    keys = ("regime", *columns)
    records = zip(names, *(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(keys, record, strict=True)) for record in records]


def _yearly(tallies: Floats, year: float) -> tuple[Floats, Floats]:
    """Return the yearly means and deviations, with a row for each of a tally's four returns."""
    counts = tallies[[PRICED, PRICED, BARS, BARS]]
    means = tallies[MARKET::2] / counts
    squares = tallies[MARKET + 1 :: 2] / counts
    variances = squares - means**2
    variances[variances <= _ROUNDING * squares + _ROUNDING**2] = 0.0
    deviations = np.sqrt(variances * counts / (counts - 1) * year)
    return means * year, np.where(counts > 1, deviations, np.nan)


def _quantiles(counts: Floats) -> Floats:
    """Return Student's t that leaves 2.5% above it, for a mean of each of these many returns."""
    from scipy.special import stdtrit  # Slow to import.

    return np.asarray(stdtrit(counts - 1, 0.975))
