"""What trades: a strategy with its parameters, in our Cerebro, in the ledger or in a script's."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import READING, Own, Series, Span, Terms
from driftrader.backtests.simulation.engines.events import run_backtrader, run_quickly
from driftrader.backtests.simulation.engines.foreign import ForeignRecorder, finish_all
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.funds import Asset, as_asset
from driftrader.backtests.simulation.strategies.strategy import Components
from driftrader.backtests.simulation.user_code.script import Script, load_script
from driftrader.backtests.simulation.user_code.strategy_file import describe_failure
from driftrader.signals import NotEnoughBarsError
from driftrader.signals._backtrader import bt
from driftrader.strategies import TargetWeightStrategy


@dataclass(frozen=True)
class Trader:
    components: Components
    script: Script | None = None
    engine: str = "backtrader"

    @property
    def can_be_delayed(self) -> bool:
        return self.script is None and issubclass(self.components.strategy, TargetWeightStrategy)

    def trade(self, market: Market | None, keeps_start: bool = False) -> Run:
        """A script brings its own market. One that is given is that of an earlier run of it."""
        if self.script is not None:
            return _run_script(self.script, self.components, market)
        assert market is not None
        if self.engine == "ledger":
            return run_quickly(market, self.components)
        return run_backtrader(market, self.components, keeps_start=keeps_start)

    def asset(self, run: Run, market: Market) -> Asset:
        return as_asset(run.account, market, None if run.strategy is None else run.strategy.broker)

    def with_arguments(self, arguments: Mapping[str, Any]) -> "Trader":
        changed = self.components.arguments | dict(arguments)
        return replace(self, components=replace(self.components, arguments=changed))


def open_script(
    own: Own, span: Span, terms: Terms, reading: Mapping[str, Any], series: Series, **others: Any
) -> tuple[Script, Components] | None:
    """The other options, and `others` by their flags, would contradict a script."""
    if own.script is None:
        if own.script_args is not None:
            raise BacktestError("--script-args has no effect without --script.")
        return None
    others |= {"--sizer": own.sizer, "--feed": series.feeds}
    given = [flag for flag, value in others.items() if value is not None]
    given += span.typed + terms.typed
    # The other flags for reading also apply to --signal-from and --labels.
    unread = (
        ("symbol", "sheet", "columns")
        if series.signal_from is not None or series.labels is not None
        else READING
    )
    given += [
        READING[key].usage.split()[0] for key in unread if reading.get(key) not in (None, True)
    ]
    if given:
        raise BacktestError(
            f"{given[0]} cannot be used with --script, which brings its own strategy, feeds and "
            "broker, and runs from end to end. Change the script, or use --strategy."
        )
    script = load_script(Path(own.script).expanduser(), own.script_args or ())
    cerebro = script.cerebro
    if any(len(choices) != 1 for choices in cerebro.strats):
        raise BacktestError(
            f"{script.path} tries several sets of parameters with optstrategy. Use addstrategy "
            "there, and `driftrader compare --grid NAME=A,B,C`, whose verdict counts them all."
        )
    added = [choices[0] for choices in cerebro.strats]
    strategy, _, keywords = (
        added[0] if added else (cerebro._signal_strat[0] or bt.SignalStrategy, (), {})
    )
    name = " and ".join(one.__name__ for one, *_ in added) or strategy.__name__
    return script, Components(name, strategy, dict(keywords))


def _run_script(script: Script, components: Components, market: Market | None) -> Run:
    cerebro = script.copy()
    if cerebro.strats:
        ((strategy, positional, own),), preset = cerebro.strats[0], script.cerebro.strats[0][0][2]
        changed = {
            k: v for k, v in components.arguments.items() if k not in preset or preset[k] is not v
        }
        cerebro.strats[0] = [(strategy, positional, own | changed)]
    elif components.arguments:
        kind, positional, own = cerebro._signal_strat
        cerebro._signal_strat = (
            kind or bt.SignalStrategy,
            positional or (),
            (own or {}) | components.arguments,
        )
    cerebro._dooptimize = False
    cerebro.addanalyzer(ForeignRecorder, _name="driftrader")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            strategies = cerebro.run()
        except NotEnoughBarsError:
            raise
        except (Exception, SystemExit) as error:
            raise BacktestError(describe_failure(error, script.path)) from error
    if not strategies:
        raise BacktestError(f"{script.path} runs no strategy.")
    return finish_all(strategies, market, str(script.path))
