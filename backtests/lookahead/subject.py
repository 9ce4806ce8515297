"""The strategy under audit, ready to be run on any future."""

import sys
from dataclasses import replace
from itertools import count
from pathlib import Path

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.lookahead.futures import Future, market_with_future, signal_with_future
from driftrader.backtests.lookahead.quiet import silenced
from driftrader.backtests.lookahead.recording import RecordingBroker, RecordingCerebro
from driftrader.backtests.lookahead.trace import Moment, Trace, Wraps
from driftrader.backtests.simulation.engines.cerebro import explain_what_is_missing, set_up
from driftrader.backtests.simulation.market.feature_options import require_a_classifier
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.strategies.in_our_cerebro import InOurCerebro
from driftrader.backtests.simulation.user_code.failures import describe_failure
from driftrader.backtests.simulation.user_code.fresh import Template
from driftrader.detectors.toolkit.progress import reporting_to


class Subject:
    """`unused` has the parameters that were given, and that the strategy does not take."""

    def __init__(self, row: Row, market: Market) -> None:
        assert isinstance(row.strategy, InOurCerebro)
        self.strategy = strategy = row.strategy
        self.market, self.notes = market, strategy.notes
        self.unused = list(row.signal.parameters) if row.signal else []
        if market.delay and not strategy.can_be_delayed:
            raise BacktestError(
                f"--delay has no effect on {strategy.name}, which places its own orders."
            )
        require_a_classifier(market, bool(strategy.signal and strategy.signal.takes_features))
        if strategy.signal and not strategy.signal.is_given:
            strategy.signal.check(market)
        if strategy.takes_labels(market):
            strategy.ready_for(market)
            if strategy.signal and (why := strategy.signal.why_blind(market)):
                raise BacktestError(why)
        elif market.signal_series or "labels" in self.unused:
            raise BacktestError(
                "--signal-from, --signal-bars and --labels have no effect on an audit of "
                f"{strategy.name}."
            )
        self.first_bar, self.bars = market.first_bar, market.stop
        self.end = Moment(self.bars - 1)
        # A cache that outlived a run would hide a changed future.
        self._template = Template(strategy.kind, strategy.arguments, strategy.execution)
        # Each run gets other dice, so that draws which the strategy does not seed are found out.
        self._seeds = count(strategy.seed or 0)

    def run(self, cut: Moment, future: Future = "real", pinned: Wraps | None = None) -> Trace:
        """With `pinned`, reads are watched, and those that wrap round get the values in it."""
        market = market_with_future(self.market, cut, future)
        with silenced(), reporting_to(None), self._template.fresh(next(self._seeds)) as fresh:
            strategy = replace(self.strategy, arguments=fresh.arguments)
            setup = strategy.setup
            if strategy.signal and strategy.takes_labels(market):
                signal = signal_with_future(strategy.signal, self.market, cut, future)
                # Given labels start when they do, however soon the rerun ends.
                whole = replace(self.market if future == "cut-off" else market, first_bar=0)
                setup = strategy.setup_with_labels(signal.lines(whole, quickly=False), whole)
            cerebro = RecordingCerebro(cut, pinned, market.delay)
            broker = RecordingBroker(**market.broker_terms)
            broker.first_bar = self.first_bar
            set_up(cerebro, market, setup, broker, self.market)
            return cerebro.record()

    def explain(self, error: BaseException) -> BacktestError:
        missing = explain_what_is_missing(error, self.market, self.strategy.name)
        return missing or BacktestError(self.describe(error))

    def describe(self, error: BaseException) -> str:
        """The error, with the line of the strategy's file that led to it."""
        if execution := self.strategy.execution:
            return describe_failure(error, execution.path)
        module = sys.modules.get(self.strategy.kind.__module__)
        return describe_failure(error, Path(getattr(module, "__file__", None) or ""))
