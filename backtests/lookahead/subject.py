"""The strategy under audit, ready to be run on any future."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from driftrader.backtests.lookahead.futures import Future, with_future
from driftrader.backtests.lookahead.quiet import silenced
from driftrader.backtests.lookahead.recording import RecordingBroker, RecordingCerebro
from driftrader.backtests.lookahead.trace import Moment, Trace, Wraps
from driftrader.backtests.simulation.components import choose_components
from driftrader.backtests.simulation.market import Market
from driftrader.backtests.simulation.user_code.isolation import Snapshot
from driftrader.backtests.simulation.user_strategy import (
    describe_failure,
    read_strategy,
    split_reference,
)
from driftrader.data_feeds import PriceFeed
from driftrader.detectors.toolkit.progress import reporting_to
from driftrader.signals._backtrader import bt

_OPEN_HOOKS = ("prenext_open", "nextstart_open", "next_open")


class _Table(pd.DataFrame):
    """A feed's `dataname`. Strategies expect PandasData's frame, or the `bars` that `run` gives."""

    @property
    def bars(self) -> pd.DataFrame:
        return self


class Subject:
    def __init__(self, strategy: str | type, given: Mapping[str, Any], market: Market) -> None:
        self._market = market
        self.first_bar, self.bars = market.first_bar, market.stop
        self._data = data = replace(market.data, bars=market.bars)
        self.end = Moment(self.bars - 1)
        reference = split_reference(strategy) if isinstance(strategy, str) else None
        with silenced():
            self._file = file = read_strategy(*reference) if reference else None
        self.components = chosen = choose_components(file.strategy if file else strategy, given)
        self.notes = file.notes if file else []
        # A cache that outlived a run would hide a changed future.
        modules, dice = (file.execution.modules, file.execution.dice) if file else ({}, {})
        self._untouched = Snapshot((chosen.strategy, chosen.arguments), modules.values(), dice)
        # Judged once: a short cut-off could be taken for bars of another size.
        whole = PriceFeed(dataname=data)
        self._bar_size = {"timeframe": whole.p.timeframe, "compression": whole.p.compression}

    def run(self, cut: Moment, future: Future = "real", pinned: Wraps | None = None) -> Trace:
        """With `pinned`, reads are watched, and those that wrap round get the values in it."""
        with silenced(), reporting_to(None), self._untouched.copy().in_place() as fresh:
            cerebro = RecordingCerebro(cut, pinned)
            self._set_up(cerebro, with_future(self._data.bars, cut, future), *fresh)
            return cerebro.record()

    def _set_up(
        self, cerebro: Any, bars: pd.DataFrame, strategy: type, arguments: Mapping[str, Any]
    ) -> None:
        """All that a rerun's Cerebro is given. It stays in Backtrader's default mode."""
        feed = PriceFeed(dataname=replace(self._data, bars=bars), **self._bar_size)
        feed.p.dataname = feed._dataname = _Table(bars)
        broker = RecordingBroker(**vars(self._market.terms))
        broker.first_bar = self.first_bar
        cerebro.p.stdstats = False
        cerebro.p.cheat_on_open = any(
            getattr(strategy, hook) is not getattr(bt.Strategy, hook) for hook in _OPEN_HOOKS
        )
        cerebro.setbroker(broker)
        cerebro.adddata(feed)
        cerebro.addstrategy(strategy, **arguments)

    def describe(self, error: BaseException) -> str:
        """The error, with the line of the strategy's file that led to it."""
        if self._file:
            return describe_failure(error, self._file.execution.path)
        module = sys.modules.get(self.components.strategy.__module__)
        return describe_failure(error, Path(getattr(module, "__file__", None) or ""))
