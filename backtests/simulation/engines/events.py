"""Trading a market, with either engine: event by event in Backtrader, or in the ledger."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.engines import cerebro as setting_up
from driftrader.backtests.simulation.engines.broker import WindowBroker
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.engines.notes import describe_positions
from driftrader.backtests.simulation.engines.recorder import Recorder
from driftrader.backtests.simulation.engines.run import Run, due_targets, order_counts, recorded_run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.signals.lines import Lines, bars_needed
from driftrader.backtests.simulation.strategies.strategy import Components
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.progress import PROGRESS_STEP, report_progress
from driftrader.signals.base import NotEnoughBarsError, require_bars
from driftrader.strategies import RuinWarning, TargetWeightStrategy
from driftrader.strategies.signal_strategy import Board

ENGINES = ("ledger", "backtrader")
OTHER_CALENDARS = "The feeds have different calendars, so Backtrader was used, and not the ledger."


class _Keeper(Recorder):
    """Also holds the strategy's `next` back until the window opens, and stops the run at ruin."""

    params = {"name": "", "market": None, "keeps_start": False}

    def start(self) -> None:
        super().start()
        market, strategy = self.p.market, self.strategy
        self.warm_up = needed = strategy._minperiods[0]
        if not isinstance(strategy, TargetWeightStrategy):  # Its next() waits for every feed.
            waiting = replace(market, first_bar=0).rows + 1 < strategy._minperiods
            needed = max(needed, min(int(waiting.any(axis=1).sum()) + 1, market.stop - 1))
        if not self.p.keeps_start:
            require_bars(self.p.name, self.warm_up, market.stop - 1)
        self._open_at(market.first_bar if self.p.keeps_start else max(market.first_bar, needed - 1))
        if not (market.has_fixed_start or self.p.keeps_start):
            self.broker.on_early_order = lambda: self._open_at(len(self.data) - 1)
        if market.delay:
            strategy.delay = market.delay

    def _open_at(self, bar: int) -> None:
        self.first_bar = self.broker.first_bar = self.strategy._first_bar = max(bar, 0)
        # Earlier bars go to prenext, as they do while an indicator warms up.
        self.strategy._minperiods[0] = max(self.warm_up, bar + 1, len(self.data) + 1)

    def notify_cashvalue(self, cash: float, value: float) -> None:
        super().notify_cashvalue(cash, value)
        if value <= 0:
            self.strategy.cerebro.runstop()
        if not len(self.equity) % PROGRESS_STEP:
            report_progress("Trading", len(self.data), self.p.market.stop)

    def finish(self) -> Run:
        market, times, first = self.p.market, np.array(self.times), self.first_bar
        if self.fills and self.broker.on_early_order:  # An order at an open fills on its own bar.
            first = min(first, max(0, int(self.bars_of(self.fills[0][0], market, times)) - 1))
        if self.bars_of(self.last_step, market, times) <= first:
            cause = "was ruined" if min(self.equity) <= 0 else "stopped the run"
            raise BacktestError(f"{self.p.name} {cause} before the window's second bar.")
        return recorded_run(self, replace(market, first_bar=first), times)


def run_backtrader(
    market: Market,
    components: Components,
    broker: WindowBroker | None = None,
    keeps_start: bool = False,
) -> Run:
    """With `keeps_start`, the window is the market's whatever the strategy needs or does."""
    lines = None
    if takes_labels(market, components):
        market = ready_for(market, components)
        lines = market.lines(components.signal, quickly=False)
        components = with_labels(components, lines, market)
    cerebro, broker = setting_up.SessionCerebro(), broker or WindowBroker(**market.broker_terms)
    setting_up.set_up(cerebro, market, components, broker)
    name = components.name
    cerebro.addanalyzer(
        _Keeper, _name="driftrader", name=name, market=market, keeps_start=keeps_start
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("ignore", RuinWarning)
        warnings.filterwarnings("ignore", category=DeprecationWarning, module="backtrader")
        try:
            (strategy,) = cerebro.run()
        except NotEnoughBarsError as error:
            # A warm-up does not count the bar to trade on.
            require_bars(f"A backtest of {name}", error.needed + 1, market.stop)
            raise
        except (AttributeError, LookupError, ValueError) as error:
            if explained := setting_up.explain_what_is_missing(error, market, name):
                raise explained from error
            raise
    run: Run = strategy.analyzers.driftrader.finish()
    run.warnings.extend(dict.fromkeys(str(warning.message) for warning in caught))
    if not broker.charges_own_costs or broker.p.slip_perc or broker.p.slip_fixed:
        run.notes.insert(
            0,
            "The strategy sets its own commission or slippage. Buy-and-hold pays --cost-bps only.",
        )
    return run if lines is None else replace(run, lines=lines.between(0, len(run.account.equity)))


def takes_labels(market: Market, components: Components) -> bool:
    """Regimes from another series or from a file reach a strategy as labels on its own bars."""
    return "labels" in components.wiring and bool(market.source or "labels" in components.signal)


def with_labels(components: Components, lines: Lines, market: Market) -> Components:
    names = pd.Series(lines.values["regime"]).map(lines.names)
    labels = pd.Series(pd.Categorical(names, list(lines.names.values())), market.window.index)
    arguments = {k: v for k, v in components.arguments.items() if k not in components.signal}
    return replace(components, arguments=arguments | {"labels": labels})


def ready_for(market: Market, components: Components) -> Market:
    """With a window that starts no sooner than the strategy's signal is ready."""
    signal = components.signal
    needed = bars_needed(market.clock, market.source, signal) if signal else 1
    if needed >= market.stop and (market.source or "labels" in signal):
        name = signal.get("labels") or f"the detector on {market.source and market.source.name}"
        raise NotEnoughBarsError(
            f"Nothing can be traded: {name} gives no regime before the last bar. Use more data, "
            "or a shorter window."
        )
    require_bars(f"A backtest of {components.name}", needed + 1, market.stop)
    return replace(market, first_bar=max(market.first_bar, needed - 1))


def decide(market: Market, strategy: Any, trading: dict[str, Any], lines: Lines) -> Floats:
    """The targets that a strategy of ours would act on after each close."""
    targets = strategy.decide(
        trading, Board(lines.values, market.closes, list(market.feeds), lines.names)
    )
    if len(market.feeds) > 1:
        targets[market.rows < 0] = 0.0
    return market.delayed(targets, 0.0)


def run_quickly(market: Market, components: Components) -> Run:
    """In the ledger, which takes only the built-in strategies."""
    if not market.has_one_calendar:
        run = run_backtrader(market, components)
        run.notes.append(OTHER_CALENDARS)
        return run
    market = ready_for(market, components)
    lines = market.lines(components.signal) if components.signal else Lines({}, {})
    targets = decide(market, components.strategy, components.trading, lines)
    account = run_ledger(market, targets)
    lived, books = len(account.equity), account.books
    targets, shortfall = targets[:lived], None
    if account.is_ruined:
        account = replace(account, market=replace(market, stop=market.first_bar + lived))
        last, targets[-1] = books.fills["bar"] == lived - 1, 0.0
        cash = books.equity[-2] - account.holdings[-2].sum() + books.carry[-1]
        spent = (account.fill_values + books.fills["cost"])[last].sum()
        shortfall = abs(float(cash - spent + account.holdings[-1].sum()))
    due = due_targets(account, targets) * bool(
        (targets[-1] != targets[-2]).any() and shortfall is None
    )
    return Run(
        account=account,
        targets=targets,
        orders=order_counts(len(account.fills), 0, 0, int(bool(due))),
        due=due,
        params=components.settled,
        notes=describe_positions(account, sizes_its_own=False),
        shortfall=shortfall,
        lines=lines.between(0, lived) if lines.values else None,
    )
