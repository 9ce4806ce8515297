"""The one judge. It ranks the rows, tests them for luck, and writes the answer and the verdict."""

from dataclasses import replace

import numpy as np

from driftrader.backtests.analysis.steady import Steady, steady_holding
from driftrader.backtests.analysis.verdict.answer import answer
from driftrader.backtests.analysis.verdict.findings import Findings
from driftrader.backtests.analysis.verdict.lines import verdict
from driftrader.backtests.experiment.judging.hansen import by_hansen
from driftrader.backtests.experiment.judging.judgement import Judgement
from driftrader.backtests.experiment.judging.newey_west import by_newey_west
from driftrader.backtests.experiment.judging.pick import best_pick
from driftrader.backtests.experiment.request import Procedure
from driftrader.backtests.experiment.scoring.scores import Scores
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.detectors.toolkit.family import DEFAULT_SEED

_DIGITS = 9  # Rows that differ by less share a rank.


def judge(scores: Scores, procedure: Procedure) -> Judgement:
    """Judge the rows of one market, or of one portfolio.

    One row is tested by Newey and West. In a table, the best lead in mean return is put to
    Hansen's test, and the other two tests count all the rows.
    """
    seed = procedure.seed or DEFAULT_SEED
    ranks = _ranks(scores, procedure.rank_by)
    on_trial = {name: scores.against[name] for name in scores.without_deposits(scores.against)}
    leader = min(on_trial, key=ranks.__getitem__, default=None)
    steady = _steady(scores, leader, procedure) if leader else None
    trailing = None
    if leader and steady and steady.equity[-1] > scores.by_row[leader].equity[-1]:
        trailing = leader
    if procedure.is_table:
        findings, luck = by_hansen(scores, on_trial, trailing, procedure.luck, seed)
        findings = replace(findings, pick=best_pick(scores, scores.by_row))
    else:
        findings, luck = by_newey_west(scores, on_trial, trailing, seed)
    alone, tuning = _judge_strategies(scores, procedure.rank_by, seed)
    findings = replace(
        findings,
        kind="filter" if scores.alone else "row",
        years=scores.market.length_in_years,
        rank_by=procedure.rank_by,
        markets=scores.markets,
        alone=alone,
        tuning=tuning,
    )
    return Judgement(
        scores=scores,
        findings=findings,
        answer=answer(findings),
        verdict=verdict(findings),
        luck=luck,
        ranks=ranks,
        leader=leader,
        steady=steady,
    )


def _ranks(scores: Scores, rank_by: str) -> dict[str, int]:
    """Ruined rows are last, whatever their Sharpe ratio was while they lived."""
    rows = scores.by_row.values()
    merits = np.round([row.figures[rank_by] for row in rows], _DIGITS)
    order = np.where(np.isnan(merits), np.inf, -merits)
    order[[row.is_ruined for row in rows]] = np.nan  # NumPy sorts that after infinity.
    ranks = np.searchsorted(np.sort(order), order) + 1
    return dict(zip(scores.by_row, ranks.tolist(), strict=True))


def _steady(scores: Scores, leader: str, procedure: Procedure) -> Steady | None:
    """Return the steady holding of the leader's risk. A table whose leader is ruined has none."""
    own = scores.by_row[leader]
    if own.is_ruined and procedure.is_table:
        return None
    baseline = scores.baseline(next(row for row in scores.rows if row.name == leader))
    lived = own.equity[: np.count_nonzero(own.equity) + 1]
    steady = steady_holding(
        lived, own.usual_weights, baseline, scores.steady_against, procedure.is_compiled
    )
    whose = {"of": leader, "against": baseline.name} if procedure.is_table else {}
    return steady._replace(figures=steady.figures | whose)


def _judge_strategies(
    scores: Scores, rank_by: str, seed: int
) -> tuple[Findings | None, Findings | None]:
    """Hold the strategies that are filtered against buy-and-hold.

    Return the findings of all of them, and of those that are the sets of a grid. Either is None
    where there are no such rows.
    """

    def against_the_market(names: list[str], kind: str) -> Findings:
        rivals = dict.fromkeys(scores.without_deposits(names), BUY_AND_HOLD)
        findings, _ = by_newey_west(scores, rivals, None, seed)
        return replace(findings, kind=kind, years=scores.market.length_in_years, rank_by=rank_by)

    rows = [
        row
        for row in scores.rows
        if row.name in scores.alone and scores.by_row[row.name].name != BUY_AND_HOLD
    ]
    if not rows:
        return None, None
    kind = "set" if len({row.strategy.name for row in rows}) == 1 else "strategy"
    alone = against_the_market([row.name for row in rows], kind)
    sets = [row.name for row in rows if row.point]
    if not sets:
        return alone, None
    tuning = alone if len(sets) == len(rows) else against_the_market(sets, "set")
    return alone, replace(tuning, pick=best_pick(scores, sets))
