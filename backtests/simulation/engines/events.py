"""The engine that trades event by event: Backtrader, with our feeds and broker."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.engines import cerebro as setting_up
from driftrader.backtests.simulation.engines.broker import WindowBroker
from driftrader.backtests.simulation.engines.notes import (
    describe_own_cash,
    describe_own_costs,
    describe_warnings,
)
from driftrader.backtests.simulation.engines.recorded import recorded_run
from driftrader.backtests.simulation.engines.recorder import Recorder
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.user_code.failures import note_the_work
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.progress import PROGRESS_STEP, report_progress
from driftrader.signals import RegimeSignal
from driftrader.signals.base import NotEnoughBarsError, require_bars, source_feed
from driftrader.strategies import RuinWarning, TargetWeightStrategy


class _Keeper(Recorder):
    """Also holds the strategy's `next` back until the window opens, and stops the run at ruin."""

    params = {"name": "", "market": None, "keeps_start": False, "tapes": False}

    def start(self) -> None:
        self.tapes = self.p.tapes
        super().start()
        market, strategy = self.p.market, self.strategy
        self.warm_up = needed = strategy._minperiods[0]
        if not isinstance(strategy, TargetWeightStrategy):  # Its next() waits for every feed.
            waiting = replace(market, first_bar=0).rows + 1 < strategy._minperiods
            needed = max(needed, min(int(waiting.any(axis=1).sum()) + 1, market.stop - 1))
        self.ready_bar = needed - 1
        if self.p.keeps_start:
            self._open_at(market.first_bar)
        else:
            require_bars(self.p.name, self.warm_up, market.stop - 1)
            self._open_at(max(market.first_bar, self.ready_bar))
            if not market.has_fixed_start:
                self.broker.on_early_order = lambda: self._open_at(len(self.data) - 1)
        if market.delay:
            strategy.delay = market.delay
        if market.reset_bars:
            strategy._reset_bars = market.reset_bars

    def _open_at(self, bar: int) -> None:
        self.first_bar = self.broker.first_bar = self.strategy._first_bar = max(bar, 0)
        # Earlier bars go to prenext, as they do while an indicator warms up.
        self.strategy._minperiods[0] = max(self.warm_up, bar + 1, len(self.data) + 1)

    def notify_cashvalue(self, cash: float, value: float) -> None:
        super().notify_cashvalue(cash, value)
        if value <= 0:
            self.strategy.cerebro.runstop()
        if not len(self.equity) % PROGRESS_STEP:
            report_progress("Trading", len(self.data), self.p.market.stop)

    def finish(self) -> Run:
        market, times, first = self.p.market, np.array(self.times), self.first_bar
        if self.fills and self.broker.on_early_order:  # An order at an open fills on its own bar.
            first = min(first, max(0, int(self.bars_of(self.fills[0][0], market, times)) - 1))
        if self.bars_of(self.last_step, market, times) <= first:
            cause = "was ruined" if min(self.equity) <= 0 else "stopped the run"
            raise BacktestError(f"{self.p.name} {cause} before the window's second bar.")
        run = recorded_run(self, replace(market, first_bar=first), times)
        traded = getattr(self.strategy, "traded_signal", None)
        lines = _lines_of(traded, run.account.market)
        if lines is not None and "regime" in lines.values:
            own_regimes: SignalLines | None = lines
        else:
            own_regimes = _lines_of(_regime_signal_of(self.strategy), run.account.market)
        return replace(run, lines=lines, own_regimes=own_regimes)


def _lines_of(indicator: Any, market: Market) -> SignalLines | None:
    if indicator is None:
        return None
    return SignalLines.of_indicator(indicator).between(market.first_bar, market.stop)


def _regime_signal_of(strategy: Any) -> RegimeSignal | None:
    for one in strategy.getindicators():
        if isinstance(one, RegimeSignal) and source_feed(one) is strategy.data:
            return one
    return None


def run_backtrader(
    market: Market,
    setup: setting_up.Setup,
    broker: WindowBroker | None = None,
    keeps_start: bool = False,
) -> Run:
    """With `keeps_start`, the window is the market's whatever the strategy needs or does."""
    cerebro, broker = setting_up.SessionCerebro(), broker or WindowBroker(**market.broker_terms)
    setting_up.set_up(cerebro, market, setup, broker)
    name = setup.name
    told = {"name": name, "market": market, "keeps_start": keeps_start, "tapes": setup.is_taped}
    cerebro.addanalyzer(_Keeper, _name="driftrader", **told)
    try:
        with warnings_as_notes() as warned:
            (strategy,) = cerebro.run()
    except NotEnoughBarsError as error:
        # A warm-up does not count the bar to trade on.
        require_bars(f"A backtest of {name}", error.needed + 1, market.stop)
        raise
    except Exception as error:
        may_be_missing = isinstance(error, AttributeError | LookupError | ValueError)
        if may_be_missing and (why := setting_up.explain_what_is_missing(error, market, name)):
            raise why from error
        note_the_work(error)
        raise
    run: Run = strategy.analyzers.driftrader.finish()
    notes = describe_own_costs(broker) + run.notes + describe_own_cash(broker, market)
    return replace(run, notes=notes, warnings=warned)


@contextmanager
def warnings_as_notes(only_users: bool = False) -> Iterator[list[Note]]:
    """The list is filled as the block ends. `only_users` drops all but `UserWarning`."""
    notes: list[Note] = []
    with warnings.catch_warnings(record=True) as caught:
        if only_users:
            warnings.simplefilter("ignore")
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("ignore", RuinWarning)
        warnings.filterwarnings("ignore", category=DeprecationWarning, module="backtrader")
        yield notes
    notes.extend(describe_warnings(caught))
