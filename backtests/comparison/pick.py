"""The row of a table that has the best Sharpe ratio, and what to expect of it."""

import math
from collections.abc import Iterable

from driftrader.backtests.analysis.luck import FEWEST_RETURNS
from driftrader.backtests.analysis.picking import expected_sharpe
from driftrader.backtests.analysis.verdict.findings import Pick
from driftrader.backtests.comparison.standings import Standings
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD


def best_pick(standings: Standings, names: Iterable[str]) -> Pick | None:
    """Nobody would pick a row that ends early, as in ruin, or whose deposits pass for profit."""
    results = {name: standings.results[name] for name in names}
    fair = {
        name: one
        for name, one in results.items()
        if one.moments is not None and not (one.adds_cash or math.isnan(one.figures["sharpe"]))
    }
    if not fair:
        return None
    best = max(fair, key=lambda name: round(fair[name].figures["sharpe"], 9))
    market, held = standings.market, standings.results[BUY_AND_HOLD].figures["sharpe"]
    expected = None
    if len(market.window) > FEWEST_RETURNS:
        moments = [one.moments for one in fair.values() if one.moments is not None]
        expected = expected_sharpe(moments, market.periods_per_year)
    return Pick(best, fair[best].figures["sharpe"], expected, held, len(fair))
