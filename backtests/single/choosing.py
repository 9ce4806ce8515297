"""What a run trades, in which market, and which regimes it is judged by."""

from dataclasses import replace

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Holding, Series
from driftrader.backtests.simulation.engines.events import ENGINES
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.holding import for_holding
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.notes import describe_rates
from driftrader.backtests.simulation.market.opening import checked_delay
from driftrader.backtests.simulation.market.series import ONLY_FOR_DETECTORS, require_overlap
from driftrader.backtests.simulation.signals.lines import (
    GivenLabels,
    Lines,
    indicator_lines,
    signal_model,
)
from driftrader.backtests.simulation.strategies.scripted import Trader
from driftrader.detectors.toolkit.parameters import one_of
from driftrader.signals import RegimeSignal
from driftrader.signals.base import source_feed


def refuse_what_has_no_effect(
    trader: Trader, series: Series, holding: Holding, is_filtered: bool, stress: bool
) -> None:
    components = trader.components
    signal_model({k: v for k, v in components.labelling.items() if k != "labels"})
    is_ours = components.is_ours and trader.script is None
    if one_of("--engine", trader.engine, ENGINES) == "ledger" and not is_ours:
        raise BacktestError("--engine ledger takes only the built-in strategies.")
    is_delayed = checked_delay(holding.delay)
    if is_filtered:
        return
    if is_delayed and not trader.can_be_delayed:
        raise BacktestError(
            f"--delay cannot put off the orders of {components.name}, which places its own. With "
            "--filter, it delays the filter."
        )
    if series.reads_another and components.signal.keys() & {"model", "learner"}:
        raise BacktestError(ONLY_FOR_DETECTORS)
    takes_labels = series.labels is not None and components.wiring
    if trader.script and (stress or holding.hold or takes_labels):
        raise BacktestError("--stress, --hold and --labels cannot change a script. Add --filter.")


def fitted(market: Market, trader: Trader, labels: GivenLabels | None, delay: int) -> Market:
    """The market as this trader meets it. What it cannot serve is refused before the run."""
    if trader.components.is_ours:
        market = for_holding(market, trader.components.arguments.get("hold"))
    if labels:
        require_overlap(labels.name, labels.labels.index, market.bars.index)
    describe_rates(market)
    return replace(market, delay=delay)


def regime_lines(done: Run, trader: Trader, is_filtered: bool) -> Lines:
    """What filters the strategy, and what its profit is broken down by."""
    components, market = trader.components, done.account.market
    own = None if is_filtered or trader.script else _its_own_regimes(done)
    if own is None:
        return market.lines(components.labelling, quickly=trader.engine == "ledger")
    unused = [*components.labelling]
    if market.source and not components.wiring:
        unused.append("--signal-from")
    if unused:
        raise BacktestError(
            f"{components.name} makes its own RegimeSignal, so {', '.join(unused)} would have no "
            "effect. Declare it in the strategy's params and pass it on."
        )
    return own


def _its_own_regimes(done: Run) -> Lines | None:
    if done.lines and "regime" in done.lines.values:
        return done.lines
    strategy, market = done.strategy, done.account.market
    for one in [] if strategy is None else strategy.getindicators():
        if isinstance(one, RegimeSignal) and source_feed(one) is strategy.data:
            return indicator_lines(one).between(market.first_bar, market.stop)
    return None
