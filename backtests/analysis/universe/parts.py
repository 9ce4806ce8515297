"""What one market gives to a row's portfolio. It is worked out where the market is traded."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.analysis.bills import bills_held, why_too_calm
from driftrader.backtests.analysis.luck import Baseline
from driftrader.backtests.analysis.regimes import (
    Tallies,
    label_codes,
    profits_by_regime,
    regime_tallies,
)
from driftrader.backtests.analysis.rows import lacks_labels
from driftrader.backtests.analysis.universe.pooling import Evidence, evidence_of
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.rows.row import Outcome
from driftrader.backtests.simulation.universe.portfolio import Sleeve
from driftrader.detectors.base import BEAR


@dataclass(frozen=True)
class Part:
    """
    Attributes:
        tallies: Of its regimes, whose profits are the `amounts` of its `sleeve`.
        labels: At each close, if one of their names is bear.
        holds_bills: Whether its Sharpe ratio may be flattered by a fund that is as calm as cash.
    """

    sleeve: Sleeve
    tallies: Tallies = field(default_factory=dict)
    labels: NDArray[np.int8] | None = None
    evidence: Evidence | None = None
    adds_cash: bool = False
    holds_bills: bool = False
    ready_share: float | None = None

    @classmethod
    def plain(cls, account: Account) -> "Part":
        """Of one that is only measured."""
        return cls(Sleeve.of(account))

    @classmethod
    def of(
        cls,
        outcome: Outcome,
        regimes: NDArray[Any],
        names: Mapping[int, str],
        baseline: Baseline | None,
    ) -> "Part":
        """Without a `baseline`, its timing is not tested."""
        account, held = outcome.run.account, outcome.alone.account.market.benchmark
        labels, evidence = label_codes(regimes), None
        if baseline and not lacks_labels(outcome.ready_share):
            evidence = evidence_of(outcome.tested, baseline, held)
        return cls(
            sleeve=Sleeve.of(account, profits_by_regime(account, labels, names)),
            tallies=regime_tallies(account, labels, names, quickly=True),
            labels=labels if BEAR in names else None,
            evidence=evidence,
            adds_cash=outcome.run.adds_cash,
            holds_bills=bool(why_too_calm(held) or bills_held(account)),
            ready_share=outcome.ready_share,
        )
