"""Beside their filters, a user's strategies themselves: each against buy-and-hold."""

import math
from dataclasses import replace
from typing import Any

from driftrader.backtests.analysis.step_down import counting_all
from driftrader.backtests.analysis.verdict.findings import Findings
from driftrader.backtests.comparison.luck import tried_row
from driftrader.backtests.comparison.pick import best_pick
from driftrader.backtests.comparison.standings import Standings
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Row

_TESTS = ("mean", "sharpe", "alpha")


def judge_strategies(
    standings: Standings, rank_by: str, seed: int
) -> tuple[Findings | None, Findings | None]:
    """Of all that stand alone, and of those that are a grid's sets. None where there are none."""
    names = set(standings.alone) & standings.results.keys() - {BUY_AND_HOLD}
    rows = [row for row in standings.rows if row.name in names]
    if not rows:
        return None, None
    sets = [row for row in rows if row.point]
    kind = "set" if len({row.strategy.name for row in rows}) == 1 else "strategy"
    alone = _judge(standings, rows, kind, rank_by, seed)
    if not sets:
        return alone, None
    tuning = alone if len(sets) == len(rows) else _judge(standings, sets, "set", rank_by, seed)
    return alone, replace(tuning, pick=best_pick(standings, [row.name for row in sets]))


def tuning_figures(tuning: Findings) -> dict[str, Any]:
    pick = tuning.pick
    return {
        "best": pick and pick.name,
        "sets": len(tuning.tried),
        "sharpe": pick and pick.sharpe,
        "expected_sharpe": pick and pick.expected,
        "p_sharpe": tuning.sharpe and tuning.sharpe.luck["p_sharpe"],
        "p_alpha": tuning.alpha and tuning.alpha.luck["p_alpha"],
    }


def _judge(standings: Standings, rows: list[Row], kind: str, rank_by: str, seed: int) -> Findings:
    results, market = standings.results, standings.market
    # Deposits count as profit, so a row that has them is judged only if all do.
    rows = [row for row in rows if not results[row.name].adds_cash] or rows
    assessed = [results[row.name].luck_alone for row in rows]
    luck = [one.figures(market) for one in assessed]
    best = {}
    for test in _TESTS:
        counted = counting_all([getattr(one, test) for one in assessed], seed)
        for own, p in zip(luck, counted.p_values.tolist(), strict=True):
            own[f"p_{test}"] = p
        best[test] = counted.best
    tried = [
        tried_row(standings, row, BUY_AND_HOLD, own) for row, own in zip(rows, luck, strict=True)
    ]
    mean, sharpe, alpha = (None if number is None else tried[number] for number in best.values())
    return Findings(
        tried=tried,
        kind=kind,
        years=market.length_in_years,
        rank_by=rank_by,
        p_mean=mean.luck["p_mean"] if mean else None,
        mean=mean,
        sharpe=sharpe,
        alpha=alpha,
        untested=frozenset(row.name for row in tried if math.isnan(row.luck["p_mean"])),
    )
