"""Finding the one window on which all the rows of a plan can be traded."""

from dataclasses import replace

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.feature_options import require_a_classifier
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.notes import describe_rates
from driftrader.backtests.simulation.rows.first_runs import (
    Spread,
    in_turn,
    runs_first,
    with_first_runs,
)
from driftrader.backtests.simulation.rows.lineup import Lineup
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.rows.start_notes import describe_start
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.backtests.simulation.strategies.built_in import BuiltIn
from driftrader.data_feeds.notes import Note
from driftrader.signals import NotEnoughBarsError


def line_up(asked: Market, plan: Plan, spread: Spread = in_turn) -> Lineup:
    # A lone row may be reported by another signal than the one that it trades.
    found = [*(row.signal for row in plan.rows), plan.rows[0].labeller]
    # A strategy that is filtered may have a classifier of its own, which reads the features.
    filtered = (part.strategy.signal for row in plan.rows if row.filter for part in row.parts)
    found += [signal for signal in filtered if signal and signal.takes_features]
    signals = list(dict.fromkeys(filter(None, found)))
    require_a_classifier(asked, any(one.takes_features for one in signals))
    for signal in signals:
        signal.check(asked)
    blind = list(dict.fromkeys(filter(None, (one.why_blind(asked) for one in signals))))
    # A strategy of the user's is right without the regimes that it is only reported by.
    if blind and (
        asked.signal_series or any(one.filter or one.strategy.signal for one in plan.rows)
    ):
        raise BacktestError(blind[0])
    lineup = _wait_for_signals(Lineup(asked, plan.rows, plan.benchmark))
    describe_rates(lineup.market)  # Refuses a window that they do not cover, before any run.
    lineup = _check_filters(with_first_runs(lineup, spread))
    of_signals = [note for signal in signals for note in signal.describe(lineup.market)]
    notes = [Note.warning("blind_signal", why) for why in blind]
    notes += dict.fromkeys(of_signals)
    return replace(lineup, notes=notes + lineup.notes) if notes else lineup


def slowest_signal(market: Market, plan: Plan) -> Signal | None:
    """Of those that the window waits for."""
    rows = _wait_for_signals(Lineup(market, plan.rows, plan.benchmark)).rows
    signals = (row.labeller for row in rows if not (row.error or runs_first(row)))
    return max(filter(None, signals), key=lambda one: one.bars_needed(market), default=None)


def _wait_for_signals(lineup: Lineup) -> Lineup:
    """The window starts once each of our strategies is ready."""
    market, rows, notes = lineup.market, lineup.rows, []
    waiting = [
        (row, row.signal) for row in rows if row.signal and not (row.error or runs_first(row))
    ]
    if not waiting:
        return lineup
    if len(rows) == 1:
        ready = _ready_for(rows[0], market)
        notes = describe_start("The signal", rows[0].labeller, market, ready, for_all=False)
        return replace(lineup, market=ready, notes=notes)

    for row, signal in waiting:
        if signal.is_given:
            earlier, market = market, _ready_for(row, market)
            notes += describe_start(row.name, signal, earlier, market, for_all=True)
    # One slow row must not take most of the window from the others.
    most = max(1, (market.first_bar + market.stop) // 2)
    first_bar = market.first_bar
    left_out = {}
    slowest = waiting[0][0]
    for row, signal in waiting:
        needed = signal.bars_needed(market)
        if needed > most:
            left_out[row.name] = _too_slow(signal.warm_up, "over half of the window")
        elif needed - 1 > first_bar:
            slowest = row
            first_bar = needed - 1
    ready = market.from_bar(first_bar)
    if len(left_out) == len(waiting):
        raise NotEnoughBarsError(
            f"{market.data.source}: nothing can warm up in {market.stop:,} bars. Use more data."
        )
    notes += describe_start(slowest.name, slowest.signal, market, ready, for_all=True)
    rows = [row for row in rows if row.name not in left_out]
    return replace(lineup, market=ready, rows=rows, left_out=left_out, notes=notes)


def _ready_for(row: Row, market: Market) -> Market:
    assert isinstance(row.strategy, BuiltIn)
    return row.strategy.ready_for(market)


def _check_filters(lineup: Lineup) -> Lineup:
    """A filter holds the whole strategy until its signal is ready, which may be never."""
    market = lineup.market
    filters = {row.filter.name: row.signal for row in lineup.rows if row.filter and not row.error}
    never_ready = {
        name: _too_slow(signal.warm_up, "the whole window")
        for name, signal in filters.items()
        if signal and not signal.is_given and signal.bars_needed(market) >= market.stop
    }
    if not never_ready:
        return lineup
    if len(lineup.rows) == 1:
        notes = [
            Note.warning("filter_never_ready", f"The filter changes nothing. {why}")
            for why in never_ready.values()
        ]
        return replace(lineup, notes=lineup.notes + notes)
    rows = [row for row in lineup.rows if not (row.filter and row.filter.name in never_ready)]
    return replace(lineup, rows=rows, left_out=lineup.left_out | never_ready)


def _too_slow(warm_up: int, share: str) -> str:
    return f"Its warm-up of {warm_up:,} bars would take {share}."
