"""The row of a table that has the best Sharpe ratio, and what to expect of it."""

import math
from collections.abc import Iterable

from driftrader.backtests.analysis.picking import expected_sharpe
from driftrader.backtests.analysis.verdict.findings import Pick
from driftrader.backtests.comparison.sweep import Swept
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD


def best_pick(swept: Swept, names: Iterable[str]) -> Pick | None:
    """Nobody would pick a row that is ruined, or whose deposits pass for profit."""
    results = {name: swept.results[name] for name in names}
    fair = {name: one for name, one in results.items() if not (one.is_ruined or one.adds_cash)}
    ratios = {name: one.figures["sharpe"] for name, one in fair.items()}
    ratios = {name: ratio for name, ratio in ratios.items() if not math.isnan(ratio)}
    if not ratios:
        return None
    best = max(ratios, key=lambda name: round(ratios[name], 9))
    moments = [one.moments for one in fair.values() if one.moments is not None]
    expected = expected_sharpe(moments, swept.lineup.market.periods_per_year)
    return Pick(best, ratios[best], expected, swept.results[BUY_AND_HOLD].figures["sharpe"])
