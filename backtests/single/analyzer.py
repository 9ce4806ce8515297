"""What `run` reports, from inside a Cerebro of the user's."""

import warnings
from dataclasses import replace
from typing import Any

from driftrader.backtests.experiment.trial_runner import judge_outcome
from driftrader.backtests.simulation.engines.foreign import ForeignRecorder, recorders_of
from driftrader.backtests.simulation.rows.row import Outcome, Row
from driftrader.backtests.simulation.signals.models import Detector
from driftrader.backtests.simulation.strategies.strategy import Strategy
from driftrader.backtests.single.result import BacktestResult
from driftrader.backtests.single.summary import result_of
from driftrader.signals import NotEnoughBarsError, RegimeModel
from driftrader.signals.regime_model import REGIME_DEFAULTS


class RegimeAnalyzer(ForeignRecorder):
    """Breaks a run's profit down by the regimes of its first feed, and tests it for luck.

    It takes the parameters of `RegimeSignal` and of the detector, and never changes the run.

    Attributes:
        result: After the run, what `run` would return. None if there were under two bars.

    >>> import backtrader as bt
    >>> from driftrader.data_feeds import PriceFeed, sample_prices
    >>> class Once(bt.Strategy):
    ...     def nextstart(self):
    ...         self.buy()
    >>> cerebro = bt.Cerebro(stdstats=False)
    >>> _ = cerebro.adddata(PriceFeed(dataname=sample_prices())), cerebro.addstrategy(Once)
    >>> cerebro.addanalyzer(RegimeAnalyzer, _name="regimes", detector="sma")
    >>> result = cerebro.run()[0].analyzers.regimes.result
    >>> round(float(result.regimes["pnl"].sum()), 2), round(cerebro.broker.getvalue() - 10_000, 2)
    (1278.75, 1278.75)
    """

    params = REGIME_DEFAULTS

    def __init__(self, **detector_parameters: Any) -> None:
        self._signal = dict(self.p._getkwargs()) | detector_parameters
        RegimeModel(**self._signal)  # A mistake is reported before the run.
        self.result: BacktestResult | None = None

    def stop(self) -> None:
        super().stop()
        strategy, name = self.strategy, type(self.strategy).__name__
        others = recorders_of([one for one in strategy.env.runningstrats if one is not strategy])
        try:
            run = self.finish(others)
        except NotEnoughBarsError as error:
            warnings.warn(f"RegimeAnalyzer has no result. {error}", stacklevel=1)
        else:
            row = Row(name, Strategy(name), Detector(self._signal))
            settings = {
                "strategy": name,
                "strategies": [name],
                "start": None,
                "end": None,
                "short": False,
            }
            result = result_of(judge_outcome(row, Outcome(run, run)))
            self.result = replace(result, settings=settings | result.settings)
        # The results of optstrategy are pickled, and must not take the Cerebro with them.
        del self.broker, self.clock, self.feed_numbers, self.seen, self.latest, self.taper

    def get_analysis(self) -> dict[str, Any]:
        """The object that `driftrader run --json` prints."""
        return {} if self.result is None else self.result.to_dict()
