"""The strategies that trade on our feeds and with our broker."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from driftrader.backtests.simulation.engines.cerebro import Setup
from driftrader.backtests.simulation.engines.events import run_backtrader
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.strategies.strategy import Strategy
from driftrader.backtests.simulation.user_code.execution import Execution
from driftrader.data_feeds.notes import Note
from driftrader.signals.base import NotEnoughBarsError, require_bars


@dataclass(frozen=True, eq=False)
class InOurCerebro(Strategy):
    """
    Attributes:
        execution: That of the file which it came from, if we loaded it.
        notes: On how that file was loaded.
    """

    execution: Execution | None = None
    notes: list[Note] = field(default_factory=list)

    @property
    def setup(self) -> Setup:
        return Setup(self.name, self.kind, self.arguments)

    def trade(
        self, market: Market, keeps_start: bool = False, lines: SignalLines | None = None
    ) -> Run:
        if not (self.signal and self.takes_labels(market)):
            return self._run(market, self.setup, keeps_start)
        ready = self.ready_for(market)
        market = market if keeps_start else ready
        lines = self.signal.lines(market, quickly=False)
        run = self._run(market, self.setup_with_labels(lines, market), keeps_start)
        lines = lines.between(0, len(run.account.equity))
        regimes = lines if "regime" in lines.values else None
        return replace(run, lines=lines, own_regimes=regimes, ready_bar=ready.first_bar)

    def _run(self, market: Market, setup: Setup, keeps_start: bool) -> Run:
        return run_backtrader(market, setup, keeps_start=keeps_start)

    def takes_labels(self, market: Market) -> bool:
        """Whether its signal is worked out beforehand, and reaches it on its own bars. That is so
        where it reads other series, or comes from a user's file."""
        signal = self.signal
        if signal is None or not {"labels", "leads"} & set(self.wiring):
            return False
        if "leads" in self.wiring and (market.lag or market.features):
            return True
        return signal.is_given or market.signal_series is not None or bool(signal.references)

    def setup_with_labels(self, lines: SignalLines, market: Market) -> Setup:
        assert self.signal is not None
        others = {k: v for k, v in self.arguments.items() if k not in self.signal.parameters}
        if "leads" in self.wiring:
            leads = self.kind.leads(lines.values, market.closes[:, 0])
            given: dict[str, Any] = {"leads": [math.nan] * market.first_bar + leads.tolist()}
        else:
            names = pd.Series(lines.values["regime"]).map(lines.names)
            labels = pd.Categorical(names, list(lines.names.values()))
            given = {"labels": pd.Series(labels, market.times)}
        return self.setup._replace(arguments=others | given)

    def ready_for(self, market: Market) -> Market:
        """With a window that starts no sooner than its signal is ready."""
        needed = self.signal.bars_needed(market) if self.signal else 1
        if self.signal and needed >= market.stop and self.takes_labels(market):
            name = self.signal.title
            if market.signal_series and not self.signal.is_given:
                name = f"the {self.signal.kind} on {market.signal_series.name}"
            raise NotEnoughBarsError(
                f"Nothing can be traded: {name} gives no regime before the last bar. Use more "
                "data, or a shorter window."
            )
        require_bars(f"A backtest of {self.name}", needed + 1, market.stop)
        return market.from_bar(needed - 1)
