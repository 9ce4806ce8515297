"""The strategy under audit, ready to be run on any future."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.lookahead.futures import Future, labels_with_future, market_with_future
from driftrader.backtests.lookahead.quiet import silenced
from driftrader.backtests.lookahead.recording import RecordingBroker, RecordingCerebro
from driftrader.backtests.lookahead.trace import Moment, Trace, Wraps
from driftrader.backtests.simulation.engines.cerebro import explain_what_is_missing, set_up
from driftrader.backtests.simulation.engines.events import ready_for, takes_labels, with_labels
from driftrader.backtests.simulation.market.holding import for_holding
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.strategies.strategy import choose_components
from driftrader.backtests.simulation.user_code.isolation import Snapshot
from driftrader.backtests.simulation.user_code.strategy_file import (
    describe_failure,
    read_strategy,
    split_reference,
)
from driftrader.detectors.toolkit.progress import reporting_to
from driftrader.strategies import TargetWeightStrategy


class Subject:
    def __init__(
        self, strategy: str | type, given: Mapping[str, Any], sizer: str | None, market: Market
    ) -> None:
        reference = split_reference(strategy) if isinstance(strategy, str) else None
        with silenced():
            self._file = file = read_strategy(*reference) if reference else None
        self.components = chosen = choose_components(
            file.strategy if file else strategy, given, sizer
        )
        self.market = market = (
            for_holding(market, chosen.arguments.get("hold")) if chosen.is_ours else market
        )
        if market.delay and not issubclass(chosen.strategy, TargetWeightStrategy):
            raise BacktestError(
                f"--delay has no effect on {chosen.name}, which places its own orders."
            )
        if takes_labels(market, chosen):
            ready_for(market, chosen)
        elif market.source or "labels" in given:
            raise BacktestError(
                "--signal-from, --signal-bars and --labels have no effect on an audit of "
                f"{chosen.name}."
            )
        self.first_bar, self.bars = market.first_bar, market.stop
        self.end = Moment(self.bars - 1)
        self.notes = file.notes if file else []
        # A cache that outlived a run would hide a changed future.
        modules, dice = (file.execution.modules, file.execution.dice) if file else ({}, {})
        self._untouched = Snapshot((chosen.strategy, chosen.arguments), modules.values(), dice)

    def run(self, cut: Moment, future: Future = "real", pinned: Wraps | None = None) -> Trace:
        """With `pinned`, reads are watched, and those that wrap round get the values in it."""
        market = market_with_future(self.market, cut, future)
        with (
            silenced(),
            reporting_to(None),
            self._untouched.copy().in_place() as (strategy, arguments),
        ):
            components = replace(self.components, strategy=strategy, arguments=dict(arguments))
            if takes_labels(market, components):
                signal = labels_with_future(components.signal, self.market, cut, future)
                # Given labels start when they do, however soon the rerun ends.
                whole = replace(self.market if future == "cut-off" else market, first_bar=0)
                components = with_labels(components, whole.lines(signal, quickly=False), whole)
            cerebro, broker = (
                RecordingCerebro(cut, pinned, market.delay),
                RecordingBroker(**market.broker_terms),
            )
            broker.first_bar = self.first_bar
            set_up(cerebro, market, components, broker, self.market)
            return cerebro.record()

    def explain(self, error: BaseException) -> BacktestError:
        missing = explain_what_is_missing(error, self.market, self.components.name)
        return missing or BacktestError(self.describe(error))

    def describe(self, error: BaseException) -> str:
        """The error, with the line of the strategy's file that led to it."""
        if self._file:
            return describe_failure(error, self._file.execution.path)
        module = sys.modules.get(self.components.strategy.__module__)
        return describe_failure(error, Path(getattr(module, "__file__", None) or ""))
