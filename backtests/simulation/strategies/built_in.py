"""Our own strategies, which either engine can run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from driftrader.backtests.simulation.engines.cerebro import Setup
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.engines.run import Run, run_of_targets
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.signals.models import Detector
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.backtests.simulation.strategies.in_our_cerebro import InOurCerebro
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies import STRATEGIES
from driftrader.strategies.signal_strategy import Board

ENGINES = ("ledger", "backtrader")
_NO_LINES = SignalLines({}, {})


@dataclass(frozen=True, eq=False)
class BuiltIn(InOurCerebro):
    knows_its_warm_up = True

    engine: str = "backtrader"
    is_taped: bool = False

    @classmethod
    def trading_on(cls, signal: Signal, arguments: Mapping[str, Any], engine: str) -> "BuiltIn":
        """Return the strategy that trades a signal, whose parameters are among the `arguments`."""
        strategy = cls(signal.traded_by, STRATEGIES[signal.traded_by], arguments, engine=engine)
        if isinstance(signal, Detector):  # It would only make the same signal again.
            vars(strategy)["signal"] = signal
        return strategy

    def takes_lines(self, market: Market) -> bool:
        return engine_for(market, self.engine) == "ledger"

    @property
    def setup(self) -> Setup:
        return super().setup._replace(is_taped=self.is_taped)

    def taped(self) -> Self:
        """The ledger has no broker to copy."""
        return replace(self, engine="backtrader", is_taped=True)

    def trade(
        self, market: Market, keeps_start: bool = False, lines: SignalLines | None = None
    ) -> Run:
        if not self.takes_lines(market):
            return super().trade(market, keeps_start)
        if lines is None and self.signal:
            market = self.ready_for(market)
            lines = self.signal.lines(market)
        targets = self.targets(market, lines or _NO_LINES)
        return run_of_targets(run_ledger(market, targets), targets, lines)

    def targets(self, market: Market, lines: SignalLines) -> Floats:
        """Each feed's weight, as it is acted on at each close."""
        board = Board(lines.values, market.closes, list(market.feeds), lines.names)
        targets = self.kind.decide(self.trading, board)
        if len(market.feeds) > 1:
            targets[market.rows < 0] = 0.0
        return market.delayed(targets, 0.0)


@dataclass(frozen=True, eq=False)
class Benchmark(BuiltIn):
    """Buy-and-hold as what others stand beside. It is never delayed."""

    def trade(
        self, market: Market, keeps_start: bool = False, lines: SignalLines | None = None
    ) -> Run:
        weights = [market.benchmark_weights.get(name, 0.0) for name in market.feeds]
        targets = np.where(market.rows < 0, 0.0, weights)
        return replace(run_of_targets(market.benchmark, targets), notes=[])


def engine_for(market: Market, asked: str) -> str:
    return "ledger" if asked == "ledger" and market.trades_in_step else "backtrader"


def describe_engine(market: Market, asked: str) -> list[Note]:
    if engine_for(market, asked) == asked:
        return []
    return [
        Note.warning(
            "engine_changed",
            "The feeds have different calendars, or not all have opens, so Backtrader was used, "
            "and not the ledger.",
        )
    ]
