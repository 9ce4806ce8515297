"""What the scorer gives. A market and a portfolio give the same."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.analysis.luck import Assessment, Baseline
from driftrader.backtests.analysis.tallies import Tallies
from driftrader.backtests.analysis.universe.pooling import Evidence
from driftrader.backtests.experiment.scoring.cautions import Cautions
from driftrader.backtests.experiment.statement import Positions, Statement
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Row
from driftrader.backtests.simulation.universe.sleeve import Sleeve
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.arrays import Floats, Ints, across


class Steps(NamedTuple):
    """Target weights, kept only for the bars on which they change, since a sweep has many rows."""

    bars: Ints
    weights: Floats

    @classmethod
    def of(cls, targets: Floats) -> "Steps":
        bars = np.append(0, np.flatnonzero(across(targets[1:] != targets[:-1])) + 1)
        return cls(bars, targets[bars])

    def over(self, count: int) -> Floats:
        """Return the weights after each of `count` closes."""
        return self.weights.repeat(np.diff(self.bars, append=count), axis=0)


@dataclass(kw_only=True, slots=True, eq=False)
class Score:
    """The figures of one row. It holds no prices and no code, so a worker can send it back.

    Attributes:
        name, rival: What the answer calls the row, and what the row is tested against.
        figures: Its metrics.
        equity: For each close of the window. Once the row has ended, it stays as it was.
        luck: Its own tests, which do not count the other rows.
        p_timing: The share of circular shifts of its targets that would have earned as much.
        moments: The sums from which the Sharpe ratio to expect of a pick is worked out.
        usual_weights: Its mean weight in each asset, for the steady holding.
        regimes: The figures of each regime.
        labels, label_scores, alarms: Its own signal's labels, and what they told of the market.
        targets: Where there is to be a walk forward, its weights after each close.
        sleeve: Where there is a portfolio, what that needs of the row's account.
        tallies, evidence: What the row adds to the portfolio's regimes, and to its test of timing.
        bear_labels: Its label at each close, if one of the labels is named bear.
    """

    name: str
    rival: str
    figures: dict[str, float]
    equity: Floats
    cautions: Cautions
    luck: Assessment = field(default_factory=Assessment)
    p_timing: float = math.nan
    moments: Floats | None = None
    usual_weights: Floats | None = None
    regimes: list[dict[str, Any]] = field(default_factory=list)
    labels: NDArray[np.int8] | None = None
    label_scores: dict[str, float] | None = None
    alarms: int = 0
    targets: Steps | None = None
    sleeve: Sleeve | None = None
    tallies: Tallies = field(default_factory=dict)
    evidence: Evidence | None = None
    bear_labels: NDArray[np.int8] | None = None

    @property
    def is_ruined(self) -> bool:
        return bool(self.equity[-1] == 0)

    @property
    def returns(self) -> Floats:
        return self.equity[1:] / self.equity[:-1] - 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Scores:
    """The scores of all the rows on one market, or on one portfolio.

    Attributes:
        rows: The rows that have a score, in their planned order.
        by_row: The score of each, by the row's name.
        baseline: Gives what a row is held against.
        benchmark: The name of the row that the others stand beside.
        alone: Where there are filters, the names of the rows that they filter.
        steady_against: What the steady holding's alpha and beta are measured against, if that is
            not the baseline which it holds.
        markets: How many markets a portfolio is of.
        failed: The reason for each row that raised an error.
        resumed: How many rows were read from a checkpoint.
        notes: On how the rows were got.
        vol_target: For a table, the score of the plain rival `vol-target`, which is no row.
        statement, positions: Where there is only one row, its trades in full, or what the
            statement of a portfolio needs of them.
        run_alone: The run of that row's strategy, which a stress test need not make again.
    """

    market: Market
    rows: Sequence[Row]
    by_row: Mapping[str, Score]
    baseline: Callable[[Row], Baseline]
    benchmark: str = BUY_AND_HOLD
    alone: Collection[str] = ()
    steady_against: Account | None = None
    markets: int = 1
    failed: dict[str, str] = field(default_factory=dict)
    resumed: int = 0
    notes: Sequence[Note] = ()
    vol_target: Score | None = None
    statement: Statement | None = None
    positions: Positions | None = None
    run_alone: Run | None = None

    @cached_property
    def against(self) -> dict[str, str]:
        """For each row that is on trial, the row that it has to beat. Beside filters, only the
        filters are on trial, and each has to beat what it filters."""
        return {
            row.name: row.has_to_beat(self.benchmark)
            for row in self.rows
            if (row.filter if self.alone else row.name != self.benchmark)
        }

    def without_deposits(self, names: Collection[str]) -> list[str]:
        """Return those of these rows that add no cash, or all of them if all do. Deposits count
        as profit, so a row that has them must not outrank one that has none."""
        return [name for name in names if not self.by_row[name].cautions.adds_cash] or list(names)
