"""The tests of a whole table, which count all of its rows."""

import math
from collections.abc import Mapping

import numpy as np

from driftrader.backtests.analysis import mean_lead
from driftrader.backtests.analysis.bills import why_too_calm
from driftrader.backtests.analysis.luck import FEWEST_RETURNS, detectable_alpha
from driftrader.backtests.analysis.step_down import counting_all
from driftrader.backtests.analysis.verdict.findings import Findings
from driftrader.backtests.experiment.judging.tried import Luck, tried_rows
from driftrader.backtests.experiment.scoring.scores import Scores
from driftrader.backtests.simulation.rows.row import lacks_labels

_INTERVAL = ("sharpe_lead_low", "sharpe_lead_high")
_TIMING = ("alpha", "alpha_low", "alpha_high", "direction_share")
_UNTESTED = dict.fromkeys([*_INTERVAL, "p_timing", "p_sharpe", "p_alpha", *_TIMING], math.nan)


def by_hansen(
    scores: Scores, rivals: Mapping[str, str], trailing: str | None, tests_luck: bool, seed: int
) -> tuple[Findings, Luck]:
    """Put the best lead in mean return to Hansen's test, and count all the rows in the other two
    tests by the step-down. `rivals` has the row that each row on trial has to beat."""
    # Beside filters, the strategies themselves are tested apart.
    counted = list(scores.against if scores.alone else scores.by_row)
    luck = _without_tests(scores, counted)
    tried = tried_rows(scores, rivals, luck, trailing)
    if not tests_luck:
        return Findings(list(tried.values())), luck
    if undefined := _why_untested(scores, rivals):
        return Findings(list(tried.values()), undefined=undefined), luck

    _add_own_tests(luck, scores, counted)
    sharpe, _ = _count_all(luck, scores, counted, "sharpe", seed)
    alpha, pass_mark = _count_all(luck, scores, counted, "alpha", seed)
    if sharpe is None or alpha is None:
        reasons = dict.fromkeys(filter(None, (luck[name]["undefined"] for name in rivals)))
        undefined = "no row can be tested" + (f" ({'; '.join(reasons)})" if reasons else "")
    alive = [name for name, rival in rivals.items() if _can_be_resampled(scores, name, rival)]
    if not alive:
        return Findings(list(tried.values()), undefined=undefined), luck
    leads = (scores.by_row[name].returns - scores.by_row[rivals[name]].returns for name in alive)
    p_best, ahead = mean_lead.p_best(leads, np.zeros(len(scores.market.years)), seed)
    assessed = [scores.by_row[name].luck for name in counted]
    findings = Findings(
        tried=list(tried.values()),
        p_mean=p_best,
        mean=None if ahead is None else tried[alive[ahead]],
        sharpe=None if sharpe is None else tried[sharpe],
        alpha=None if alpha is None else tried[alpha],
        detectable_alpha=detectable_alpha(assessed, pass_mark, scores.market),
        undefined=undefined,
        untested=frozenset(tried).difference(alive),
    )
    return findings, luck


def _without_tests(scores: Scores, counted: list[str]) -> Luck:
    """Return each row's lead in the Sharpe ratio, with NaN for all that a test would give."""
    rows = scores.by_row
    rivals = [rows[scores.against.get(name, scores.benchmark)] for name in rows]
    leads = np.round(
        [
            math.nan if row.is_ruined else row.figures["sharpe"] - rival.figures["sharpe"]
            for row, rival in zip(rows.values(), rivals, strict=True)
        ],
        12,
    )
    luck: Luck = {
        name: {"sharpe_lead": lead, **_UNTESTED, "undefined": None}
        for name, lead in zip(rows, leads.tolist(), strict=True)
    }
    for name in counted:
        luck[name]["undefined"] = rows[name].luck.undefined
    return luck


def _why_untested(scores: Scores, rivals: Mapping[str, str]) -> str | None:
    if any(scores.by_row[name].cautions.adds_cash for name in rivals):
        return "the strategy adds cash"
    if scores.market.length <= FEWEST_RETURNS:
        return f"the tests take more than {FEWEST_RETURNS} bars"
    return why_too_calm(scores.market.benchmark)


def _can_be_resampled(scores: Scores, name: str, rival: str) -> bool:
    own = scores.by_row[name]
    is_ruined = own.is_ruined or scores.by_row[rival].is_ruined
    return not (is_ruined or lacks_labels(own.cautions.ready_share))


def _add_own_tests(luck: Luck, scores: Scores, counted: list[str]) -> None:
    """Add the intervals and the test by shifts, which do not count the other rows."""
    for name in counted:
        own = scores.by_row[name]
        figures = own.luck.figures(scores.market)
        luck[name].update({key: figures[key] for key in (*_INTERVAL, *_TIMING)})
        luck[name]["p_timing"] = own.p_timing
    for figures in luck.values():
        # A row that is its benchmark has a lead of exactly zero.
        if figures["sharpe_lead"] == 0 and math.isnan(figures["sharpe_lead_low"]):
            figures.update(dict.fromkeys(_INTERVAL, 0.0))


def _count_all(
    luck: Luck, scores: Scores, counted: list[str], test: str, seed: int
) -> tuple[str | None, float]:
    """Add one test's p. Return the row with the best score, and the score that would pass."""
    found = counting_all([getattr(scores.by_row[name].luck, test) for name in counted], seed)
    for name, p in zip(counted, found.p_values.tolist(), strict=True):
        luck[name][f"p_{test}"] = p
    return None if found.best is None else counted[found.best], found.pass_mark
