"""The row of a table that has the best Sharpe ratio, and what to expect of it."""

import math
from collections.abc import Iterable

from driftrader.backtests.analysis.luck import FEWEST_RETURNS
from driftrader.backtests.analysis.picking import expected_sharpe
from driftrader.backtests.analysis.verdict.findings import Pick
from driftrader.backtests.experiment.scoring.scores import Scores
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD


def best_pick(scores: Scores, names: Iterable[str]) -> Pick | None:
    """Return the best of these rows. Nobody would pick one that ends early, as in ruin, or whose
    deposits pass for profit."""
    moments = {}
    ratios = {}
    for name in names:
        row = scores.by_row[name]
        ratio = row.figures["sharpe"]
        if row.moments is not None and not (row.cautions.adds_cash or math.isnan(ratio)):
            moments[name] = row.moments
            ratios[name] = ratio
    if not ratios:
        return None
    best = max(ratios, key=lambda name: round(ratios[name], 9))
    expected = None
    if scores.market.length > FEWEST_RETURNS:
        expected = expected_sharpe(list(moments.values()), scores.market.periods_per_year)
    held = scores.by_row[BUY_AND_HOLD].figures["sharpe"]
    return Pick(best, ratios[best], expected, held, len(ratios))
