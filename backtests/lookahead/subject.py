"""The strategy under audit, ready to be run on any future."""

import io
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from driftrader.backtests.lookahead.futures import Future, with_future
from driftrader.backtests.lookahead.isolation import fresh_components
from driftrader.backtests.lookahead.recording import RecordingBroker, record
from driftrader.backtests.lookahead.trace import Moment, Trace
from driftrader.backtests.simulation.components import Components
from driftrader.backtests.simulation.market import Market
from driftrader.backtests.simulation.user_strategy import describe_failure, split_reference
from driftrader.data_feeds import PriceFeed
from driftrader.detectors.toolkit.progress import reporting_to


class _Table(pd.DataFrame):
    """A feed's `dataname`. Strategies expect PandasData's frame, or the `bars` that `run` gives."""

    @property
    def bars(self) -> pd.DataFrame:
        return self


class Subject:
    def __init__(self, strategy: str | type, given: Mapping[str, Any], market: Market) -> None:
        self._strategy, self._given, self._market = strategy, given, market
        self.first_bar, self.bars = market.first_bar, market.stop
        self._data = data = replace(market.data, bars=market.bars)
        self.end = Moment(self.bars - 1)
        with self._fresh() as components:
            self.components = components
        # Judged once: a short cut-off could be taken for bars of another size.
        whole = PriceFeed(dataname=data)
        self._bar_size = {"timeframe": whole.p.timeframe, "compression": whole.p.compression}

    def run(self, cut: Moment, future: Future = "real", watch_reads: bool = False) -> Trace:
        bars = with_future(self._data.bars, cut, future)
        feed = PriceFeed(dataname=replace(self._data, bars=bars), **self._bar_size)
        feed.p.dataname = feed._dataname = _Table(bars)
        broker = RecordingBroker(**vars(self._market.terms))
        broker.first_bar = self.first_bar
        with self._fresh() as components, reporting_to(None):
            return record(components, feed, broker, cut, watch_reads)

    def describe(self, error: BaseException) -> str:
        """The error, with the line of the strategy's file that led to it."""
        if isinstance(self._strategy, str) and (reference := split_reference(self._strategy)):
            path = reference[0]
        else:
            module = sys.modules.get(self.components.strategy.__module__)
            path = Path(getattr(module, "__file__", None) or "")
        return describe_failure(error, path)

    @contextmanager
    def _fresh(self) -> Iterator[Components]:
        # What it prints would be repeated dozens of times, mostly about prices that never were.
        discarded = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", errors="replace")
        with redirect_stdout(discarded), fresh_components(self._strategy, self._given) as fresh:
            yield fresh
