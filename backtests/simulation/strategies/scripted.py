"""A user's script, which brings its own feeds and broker."""

import numbers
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
from driftrader.backtests.simulation.strategies.strategy import Strategy, declared_parameters
from driftrader.backtests.simulation.user_code.script import Script
from driftrader.data_feeds.notes import Note
from driftrader.signals import NotEnoughBarsError
from driftrader.signals._backtrader import bt


class _Pass(NamedTuple):
    """Through the script's Cerebro, with a recorder for each of its strategies."""

    recorders: list[ForeignRecorder]
    warnings: list[Note]
    uses_dice: bool
    was_stopped: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Scripted(Strategy):
    brings_its_market = True

    script: Script
    sets: Mapping[str, list[Any]] = field(default_factory=dict)
    # The pass that showed the market also serves the first run, since a pass is slow.
    _spare: list[_Pass] = field(default_factory=list, init=False, repr=False)

    @classmethod
    def of(cls, script: Script, seed: int | None) -> "Scripted":
        cerebro = script.cerebro
        if not cerebro.strats:
            kind = cerebro._signal_strat[0] or bt.SignalStrategy
            return cls(kind.__name__, kind, {}, seed, script=script)
        grid = _grid_of(script)
        added = [choices[0] for choices in cerebro.strats]
        name = " and ".join(kind.__name__ for kind, _, _ in added)
        kind, _, keywords = added[0]
        defaults = declared_parameters(kind)
        usual = {
            key: defaults[key]
            for key, values in grid.items()
            if key in defaults and any(_is_same(one, defaults[key]) for one in values)
        }
        return cls(name, kind, keywords | usual, seed, script=script, sets=grid)

    @property
    def own_grid(self) -> Mapping[str, list[Any]]:
        return self.sets

    @property
    def can_be_delayed(self) -> bool:
        return False

    def market(self, options: MarketOptions) -> Market:
        """All the bars of its feeds, however far its strategy gets."""
        self._spare.append(own := self._pass())
        whole = self._pass(is_idle=True) if own.was_stopped else own
        market = whole.recorders[0].market(self.script.name)
        return with_signal_series(market, options)

    def trade(
        self, market: Market, keeps_start: bool = False, lines: SignalLines | None = None
    ) -> Run:
        done = self._spare.pop() if self._spare else self._pass()
        first, *others = done.recorders
        run = first.finish(others, market)
        notes = [*self.script.notes, *run.notes]
        return replace(run, notes=notes, warnings=done.warnings, uses_dice=done.uses_dice)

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
                    strategies = self.script.run(cerebro)
            except NotEnoughBarsError:
                raise
            except (Exception, SystemExit) as error:
                raise BacktestError(self.script.describe(error)) from error
        if not strategies:
            raise BacktestError(f"{self.script.name} runs no strategy.")
        return _Pass(
            recorders_of(strategies), fresh.notes + warned, fresh.uses_dice, cerebro._event_stop
        )


def _grid_of(script: Script) -> dict[str, list[Any]]:
    """The parameters to which `optstrategy` gives several values. It tries every combination."""
    sets, *others = script.cerebro.strats
    if not all(script.cerebro.strats):
        raise BacktestError(f"{script.name} gives optstrategy a parameter that has no values.")
    _, positional, keywords = sets[0]
    is_by_position = any(not all(map(_is_same, own, positional)) for _, own, _ in sets)
    if is_by_position or any(len(choices) > 1 for choices in others):
        raise BacktestError(
            f"{script.name} has optstrategy vary a positional argument, or a second strategy. Only "
            "the named parameters of its first strategy can be varied."
        )
    grid: dict[str, list[Any]] = {name: [] for name in keywords}
    for _, _, own in sets:
        for name, value in own.items():
            if not any(_is_same(value, one) for one in grid[name]):
                grid[name].append(value)
    return {name: values for name, values in grid.items() if len(values) > 1}


def _is_same(one: Any, other: Any) -> bool:
    is_plain = all(isinstance(value, numbers.Number | str) for value in (one, other))
    return one is other or (is_plain and bool(one == other))


def _set_arguments(cerebro: Any, arguments: Mapping[str, Any]) -> None:
    if cerebro.strats:
        kind, positional, _ = cerebro.strats[0][0]
        cerebro.strats[0] = [(kind, positional, arguments)]
    elif arguments:
        kind, positional, own = cerebro._signal_strat
        keywords = {**(own or {}), **arguments}
        cerebro._signal_strat = kind or bt.SignalStrategy, positional or (), keywords


def _keep_only_the_feeds(cerebro: Any) -> None:
    cerebro.strats, cerebro.p.stdstats = [[(bt.Strategy, (), {})]], False
    for part in ("signals", "indicators", "observers", "analyzers", "writers", "_ohistory"):
        setattr(cerebro, part, [])
