"""What a table is made from, whether it is of one market or of a portfolio."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from driftrader.backtests.analysis.luck import Assessment, Baseline
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.row import Row
from driftrader.detectors.toolkit.arrays import Floats


@dataclass(frozen=True)
class Standing:
    """Of one row.

    Attributes:
        equity: For each bar of the window. Once the row has ended, it stays as it was.
        luck_alone: Beside filters, the tests of a strategy against buy-and-hold.
        moments: Its `block_moments`.
    """

    figures: dict[str, Any]
    details: dict[str, Any]
    equity: Floats
    usual_weights: Floats | None
    luck: Assessment
    luck_alone: Assessment
    moments: Floats | None
    p_timing: float
    adds_cash: bool
    ready_share: float | None

    @property
    def is_ruined(self) -> bool:
        return bool(self.equity[-1] == 0)

    @property
    def returns(self) -> Floats:
        return self.equity[1:] / self.equity[:-1] - 1


@dataclass(frozen=True)
class Standings:
    """
    Attributes:
        rows: Those that have `results`.
        alone: Where there are filters, the names of the rows that they filter.
        baseline: Gives what a row is held against.
        markets: How many a portfolio is of.
    """

    market: Market
    rows: Sequence[Row]
    results: Mapping[str, Standing]
    benchmark: str
    alone: Collection[str]
    tests_luck: bool
    baseline: Callable[[Row], Baseline]
    markets: int = 1
