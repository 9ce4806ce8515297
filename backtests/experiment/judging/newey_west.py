"""The tests of one row, or of a user's strategies, all three with Newey and West's errors."""

import math
from collections.abc import Mapping

from driftrader.backtests.analysis.step_down import counting_all
from driftrader.backtests.analysis.verdict.findings import Findings, Tried
from driftrader.backtests.experiment.judging.tried import Luck, tried_rows
from driftrader.backtests.experiment.scoring.scores import Scores

_TESTS = ("mean", "sharpe", "alpha")


def by_newey_west(
    scores: Scores, rivals: Mapping[str, str], trailing: str | None, seed: int
) -> tuple[Findings, Luck]:
    """Test each of the rows in `rivals`. If there are several, each p counts them all."""
    assessed = [scores.by_row[name].luck for name in rivals]
    figures = [own.figures(scores.market) for own in assessed]
    best = {}
    for test in _TESTS:
        counted = counting_all([getattr(own, test) for own in assessed], seed)
        for own, p in zip(figures, counted.p_values.tolist(), strict=True):
            own[f"p_{test}"] = p
        best[test] = counted.best
    luck = dict(zip(rivals, figures, strict=True))
    return findings_of(list(tried_rows(scores, rivals, luck, trailing).values()), best), luck


def findings_of(tried: list[Tried], best: Mapping[str, int | None]) -> Findings:
    """`best` has the position of the row that did best in each test, if any could take it."""
    mean, sharpe, alpha = (None if (at := best[test]) is None else tried[at] for test in _TESTS)
    first = (alpha or mean or tried[0]).luck
    return Findings(
        tried=tried,
        p_mean=mean.luck["p_mean"] if mean else None,
        mean=mean if mean and _is_ahead(mean, len(tried)) else None,
        sharpe=sharpe,
        alpha=alpha,
        detectable_alpha=first["detectable_alpha"],
        undefined=first["undefined"],
        untested=frozenset(row.name for row in tried if math.isnan(row.luck["p_mean"])),
    )


def _is_ahead(row: Tried, count: int) -> bool:
    """A row's own p is under a half just when it is ahead. One that counts others is not."""
    return count > 1 or bool(row.luck["p_mean"] < 0.5)
