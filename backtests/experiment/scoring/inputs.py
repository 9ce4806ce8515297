"""What the scorer takes beside equity: what else is known of each row, and what the rows share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.analysis.labels import LabelScorer
from driftrader.backtests.analysis.luck import Assessment, Baseline
from driftrader.backtests.analysis.mean_lead import Shifts
from driftrader.backtests.analysis.tallies import label_codes
from driftrader.backtests.experiment.request import Procedure
from driftrader.backtests.experiment.scoring.cautions import Cautions
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.lineup import MOST_KEPT
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.backtests.simulation.signals.models import Detector
from driftrader.detectors.toolkit.arrays import Floats

_NO_CAUTIONS = Cautions()


class Labels(NamedTuple):
    """The regimes by which a row's profit is broken down.

    Attributes:
        codes: The label at each close of the window.
        names: What each code stands for.
        are_own: Whether they come from the row's own signal, and so are worth scoring.
        alarms: How often that signal raised an alarm.
    """

    codes: NDArray[Any]
    names: Mapping[int, str]
    are_own: bool = False
    alarms: int = 0


class Pooled(NamedTuple):
    """What a portfolio's markets have added up to, which its equity alone could not give.

    Attributes:
        trading: The metrics that need fills.
        regimes: The figures of each regime.
        timing: The test of timing over all the markets that could be tested.
        label_scores, alarms: The medians of the markets' scores, and the sum of their alarms.
    """

    trading: Mapping[str, float]
    regimes: list[dict[str, Any]]
    timing: Assessment
    label_scores: dict[str, float] | None
    alarms: int


@dataclass(frozen=True, eq=False)
class Entry:
    """What is known of one row beside its equity. Only the name is needed.

    Attributes:
        name: What the answer calls the row.
        baseline: What it is tested against. Without one, it is not tested.
        rival: What the answer calls that baseline, as "buy-and-hold of bonds".
        account: Its fills. Without them, the figures that need trades are NaN.
        follower: For a filter, its account as a holder of its strategies, which is what is tested.
        market_held: The market, simply held, if that is not the benchmark of the batch's market.
        targets: Its weights after each close of the window.
    """

    name: str
    baseline: Baseline | None = None
    rival: str = BUY_AND_HOLD
    cautions: Cautions = _NO_CAUTIONS
    account: Account | None = None
    follower: Account | None = None
    market_held: Account | None = None
    labels: Labels | None = None
    targets: Floats | None = None
    pooled: Pooled | None = None


@dataclass(frozen=True, eq=False)
class Context:
    """What all the batches of one window share.

    Attributes:
        market: The market with the whole window, which a ruined row does not last.
        is_judged: Whether the scores will be judged. If not, only their metrics are worked out.
        joins_portfolio: Whether each score needs its part in a portfolio.
        has_filters: Whether the rows that are tried are filters.
    """

    market: Market
    procedure: Procedure
    is_judged: bool = True
    joins_portfolio: bool = False
    has_filters: bool = False
    _baselines: dict[tuple[str, ...], Baseline] = field(default_factory=dict, init=False)
    _shifts: dict[Market, Shifts] = field(default_factory=dict, init=False)

    def baseline(self, market: Market, name: str, feeds: list[int] | None = None) -> Baseline:
        """Return `Baseline.of` these, which is worked out once for all the rows that share it."""
        key = (name, *market.feeds, str(feeds))
        baseline = self._baselines.get(key) or Baseline.of(market, name, feeds)
        if len(self._baselines) < MOST_KEPT:
            self._baselines[key] = baseline
        return baseline

    def shifts(self, market: Market) -> Shifts:
        """Return the test by shifts for the rows that hold this market's feeds."""
        if market not in self._shifts:
            self._shifts.clear()  # Rows mostly share one market, and else each has its own.
            cash = np.append(self.market.cash_returns[1:], 0.0)
            self._shifts[market] = Shifts(market.on_offer - cash[:, None])
        return self._shifts[market]

    @cached_property
    def label_scorer(self) -> LabelScorer:
        return LabelScorer(self.market)

    @cached_property
    def default_regimes(self) -> NDArray[Any]:
        """The default detector's labels, for the rows of a table that have none of their own."""
        return label_codes(Detector().lines(self.market).values["regime"])
