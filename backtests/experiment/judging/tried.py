"""A row's score as the answer and the verdict need it."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.analysis.verdict.findings import Tried
from driftrader.backtests.experiment.scoring.scores import Scores

Luck = dict[str, dict[str, Any]]  # The figures of each row's tests, by the row's name.


def tried_rows(
    scores: Scores, rivals: Mapping[str, str], luck: Luck, trailing: str | None
) -> dict[str, Tried]:
    """Return each row with its rival, its tests and the cautions that overrule those.

    Args:
        rivals: For each row that is tried, the row that it has to beat.
        trailing: The row that ended with less than its steady holding, if that is shown.
    """
    tried = {}
    for name, rival in rivals.items():
        own = scores.by_row[name]
        tried[name] = Tried(
            name=own.name,
            rival=own.rival,
            own=own.figures,
            other=scores.by_row[rival].figures,
            luck=luck[name],
            saw_the_future=own.cautions.sees_the_future,
            adds_cash=own.cautions.adds_cash,
            trails_steady=name == trailing,
        )
    return tried
