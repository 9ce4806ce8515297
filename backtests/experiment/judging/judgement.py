"""What the judge gives, for a market or for a portfolio. A command makes its result from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from driftrader.backtests.analysis.steady import Steady
from driftrader.backtests.analysis.verdict.findings import Findings
from driftrader.backtests.experiment.scoring.scores import Scores
from driftrader.backtests.experiment.walk_forward import WalkForward
from driftrader.data_feeds.notes import Note


@dataclass(frozen=True, kw_only=True, eq=False)
class Judgement:
    """Some scores, with what the tests found of them and all that a result shows beside that.

    Attributes:
        findings: What the tests found, from which the `answer` and the `verdict` are written.
        luck: The figures of each row's tests, by the row's name. In a table, the p-values count
            all the rows.
        ranks: The rank of each row. Rows that are equal but for rounding share one.
        leader: The best row that is on trial. `steady` and `stress` are of this row.
        holdings: What each row holds under each label, where a user has said so.
        regimes_from: The name of the series that the detectors read.
        benchmark_holds: The weights at which buy-and-hold buys its feeds.
        left_out: The reason for each signal that could not warm up.
        by_market: For a portfolio, each row's counts of `markets_ahead` and `markets_tested`.
        bear_shares: For a portfolio, the share of its markets that each row labelled bear.
    """

    scores: Scores
    findings: Findings
    answer: str
    verdict: str
    luck: Mapping[str, dict[str, Any]]
    ranks: Mapping[str, int]
    leader: str | None
    steady: Steady | None
    name: str = ""
    notes: list[Note] = field(default_factory=list)
    holdings: Mapping[str, Any] = field(default_factory=dict)
    regimes_from: str = ""
    benchmark_holds: dict[str, float] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    stress: list[dict[str, Any]] | None = None
    walk_forward: WalkForward | None = None
    by_market: Mapping[str, dict[str, int]] = field(default_factory=dict)
    bear_shares: pd.DataFrame | None = None

    @property
    def singled_out(self) -> list[str]:
        """The names of the rows that the ranking and the verdict point to, the foremost first."""
        found = self.findings
        winner, alpha, sharpe = (
            row and row.name for row in (found.winner, found.alpha, found.sharpe)
        )
        return [name for name in (winner, self.leader, alpha, sharpe) if name]

    @property
    def tuning(self) -> dict[str, Any] | None:
        """With a grid over a user's strategy, the figures of its sets against buy-and-hold."""
        if (sets := self.findings.tuning) is None:
            return None
        pick = sets.pick
        return {
            "best": pick and pick.name,
            "sets": len(sets.tried),
            "sharpe": pick and pick.sharpe,
            "expected_sharpe": pick and pick.expected,
            "p_sharpe": sets.sharpe and sets.sharpe.luck["p_sharpe"],
            "p_alpha": sets.alpha and sets.alpha.luck["p_alpha"],
        }
