"""A user's script, which brings its own feeds and broker."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.engines.events import warnings_as_notes
from driftrader.backtests.simulation.engines.foreign import ForeignRecorder, recorders_of
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.opening import MarketOptions, with_signal_series
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.strategies.strategy import Strategy
from driftrader.backtests.simulation.user_code.failures import describe_failure
from driftrader.backtests.simulation.user_code.script import Script
from driftrader.signals import NotEnoughBarsError
from driftrader.signals._backtrader import bt


class _Pass(NamedTuple):
    """Through the script's Cerebro, with a recorder for each of its strategies."""

    recorders: list[ForeignRecorder]
    warnings: list[str]
    uses_dice: bool
    was_stopped: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Scripted(Strategy):
    script: Script
    # The pass that showed the market also serves the first run, since a pass is slow.
    _spare: list[_Pass] = field(default_factory=list, init=False, repr=False)

    @classmethod
    def of(cls, script: Script, seed: int | None) -> "Scripted":
        cerebro = script.cerebro
        if any(len(choices) != 1 for choices in cerebro.strats):
            raise BacktestError(
                f"{script.path} tries several sets of parameters with optstrategy. Use addstrategy "
                "there, and `driftrader compare --grid NAME=A,B,C`, whose verdict counts them all."
            )
        added = [choices[0] for choices in cerebro.strats]
        if not added:
            kind = cerebro._signal_strat[0] or bt.SignalStrategy
            return cls(kind.__name__, kind, {}, seed, script=script)
        name = " and ".join(kind.__name__ for kind, _, _ in added)
        kind, _, keywords = added[0]
        return cls(name, kind, dict(keywords), seed, script=script)

    @property
    def can_be_delayed(self) -> bool:
        return False

    def markets(self, options: MarketOptions) -> list[Market]:
        """All the bars of its feeds, however far its strategy gets."""
        self._spare.append(own := self._pass())
        whole = self._pass(is_idle=True) if own.was_stopped else own
        market = whole.recorders[0].market(str(self.script.path))
        return [with_signal_series(market, options.series, options.reading)]

    def trade(
        self, market: Market, keeps_start: bool = False, lines: SignalLines | None = None
    ) -> Run:
        done = self._spare.pop() if self._spare else self._pass()
        first, *others = done.recorders
        return replace(
            first.finish(others, market), warnings=done.warnings, uses_dice=done.uses_dice
        )

    def _pass(self, is_idle: bool = False) -> _Pass:
        with self.script.fresh(self.arguments, self.seed) as fresh:
            cerebro = fresh.root
            if is_idle:
                _keep_only_the_feeds(cerebro)
            else:
                _set_arguments(cerebro, fresh.arguments)
            cerebro._dooptimize = False
            cerebro.addanalyzer(ForeignRecorder, _name="driftrader")
            try:
                with warnings_as_notes(only_users=True) as warned:
                    # A subclass's own run() has been executed up to here.
                    strategies = bt.Cerebro.run(cerebro)
            except NotEnoughBarsError:
                raise
            except (Exception, SystemExit) as error:
                raise BacktestError(describe_failure(error, self.script.path)) from error
        if not strategies:
            raise BacktestError(f"{self.script.path} runs no strategy.")
        return _Pass(
            recorders_of(strategies), fresh.notes + warned, fresh.uses_dice, cerebro._event_stop
        )


def _set_arguments(cerebro: Any, arguments: Mapping[str, Any]) -> None:
    if cerebro.strats:
        ((kind, positional, _),) = cerebro.strats[0]
        cerebro.strats[0] = [(kind, positional, arguments)]
    elif arguments:
        kind, positional, own = cerebro._signal_strat
        keywords = {**(own or {}), **arguments}
        cerebro._signal_strat = kind or bt.SignalStrategy, positional or (), keywords


def _keep_only_the_feeds(cerebro: Any) -> None:
    cerebro.strats, cerebro.p.stdstats = [[(bt.Strategy, (), {})]], False
    for part in ("signals", "indicators", "observers", "analyzers", "writers", "_ohistory"):
        setattr(cerebro, part, [])
