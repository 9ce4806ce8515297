"""Finding the one window on which all the rows of a plan can be traded."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.notes import describe_rates
from driftrader.backtests.simulation.rows.lineup import Lineup, Traded, trade_alone
from driftrader.backtests.simulation.rows.planning import Plan
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.strategies.built_in import BuiltIn
from driftrader.backtests.simulation.strategies.strategy import Strategy
from driftrader.data_feeds.times import format_time
from driftrader.signals import NotEnoughBarsError

# Calls jobs, wherever it likes. Each one's position comes with its result, or its error's message.
Spread = Callable[[Sequence[Callable[[], Traded]]], Iterable[tuple[int, Traded | str]]]


def _in_turn(jobs: Sequence[Callable[[], Traded]]) -> Iterable[tuple[int, Traded]]:
    return enumerate(job() for job in jobs)


def line_up(asked: Market, plan: Plan, spread: Spread = _in_turn) -> Lineup:
    signals = list(dict.fromkeys(row.signal for row in plan.rows if row.signal))
    if len(plan.rows) == 1 and (traded := plan.rows[0].labeller) and traded not in signals:
        signals.append(traded)
    for signal in signals:
        signal.check(asked)
    lineup = _wait_for_signals(Lineup(asked, plan.rows, plan.benchmark))
    describe_rates(lineup.market)  # Refuses a window that they do not cover, before any run.
    lineup = _check_filters(_run_strategies(lineup, spread))
    of_signals = [note for signal in signals for note in signal.describe(lineup.market)]
    return replace(lineup, notes=plan.notes + of_signals + lineup.notes)


def _wait_for_signals(lineup: Lineup) -> Lineup:
    """The window starts once each of our strategies is ready."""
    market, rows, notes = lineup.market, lineup.rows, []
    waiting = [row for row in rows if not (row.error or _runs_first(row)) and row.signal]
    if not waiting:
        return lineup
    if len(rows) == 1:
        ready = _ready_for(rows[0], market)
        return replace(
            lineup, market=ready, notes=_describe_wait("The signal", rows, market, ready)
        )

    for row in waiting:
        if row.signal and row.signal.is_given:
            earlier, market = market, _ready_for(row, market)
            notes += _describe_wait(row.name, [row, *rows], earlier, market)
    needs = {row.name: row.signal.bars_needed(market) for row in waiting if row.signal}
    # One slow row must not take most of the window from the others.
    most = max(1, (market.first_bar + market.stop) // 2)
    left_out = {
        row.name: f"Its warm-up of {row.signal.warm_up:,} bars would take over half of the window."
        for row in waiting
        if row.signal and needs[row.name] > most
    }
    waiting = [row for row in waiting if row.name not in left_out]
    if not waiting:
        raise NotEnoughBarsError(
            f"{market.data.source}: nothing can warm up in {market.stop:,} bars. Use more data."
        )
    slowest = max(waiting, key=lambda row: needs[row.name])
    earlier, market = market, market.from_bar(needs[slowest.name] - 1)
    notes += _describe_wait(slowest.name, [slowest, *rows], earlier, market)
    rows = [row for row in rows if row.name not in left_out]
    return replace(lineup, market=market, rows=rows, left_out=left_out, notes=notes)


def _runs_first(row: Row) -> bool:
    return row.filter is not None or not row.strategy.knows_its_warm_up


def _ready_for(row: Row, market: Market) -> Market:
    assert isinstance(row.strategy, BuiltIn)
    return row.strategy.ready_for(market)


def _run_strategies(lineup: Lineup, spread: Spread) -> Lineup:
    """Those that are filtered, and users' own. The first to run sets the window for the rest."""
    strategies = {row.base: row.strategy for row in lineup.rows if _runs_first(row)}
    if not strategies:
        return lineup
    asked, is_followed = lineup.market, any(row.filter for row in lineup.rows)
    # A delay is the filters', if there are any.
    market = replace(asked, delay=0) if is_followed else asked
    first = lineup.benchmark if lineup.benchmark in strategies else next(iter(strategies))
    traded = {first: trade_alone(strategies[first], market, is_followed)}
    ran = traded[first].run.account.market
    others = {name: one for name, one in strategies.items() if name != first}

    # The ruin of one set of parameters does not end the others.
    market = replace(market, first_bar=ran.first_bar, stop=market.stop if others else ran.stop)
    found, errors = _trade_all(others, market, spread)
    traded |= found
    ready = max((one.run.ready_bar for one in found.values()), default=0)
    opened_early = ran.first_bar < asked.first_bar
    if market.first_bar < ready < (market.first_bar + market.stop) // 2 and not opened_early:
        market = market.from_bar(ready)  # All start when the slowest can.
        traded = {first: trade_alone(strategies[first], market, is_followed, keeps_start=True)}
        found, errors = _trade_all(others, market, spread)
        traded |= found

    notes = _describe_move(asked, market, lineup.rows)
    if ready > market.first_bar:
        notes.append(
            "Some sets of parameters are still warming up, in cash, when the window opens."
        )
    market = replace(market, delay=asked.delay, terms=traded[first].run.account.market.terms)
    rows = [
        replace(row, error=errors[row.base]) if row.base in errors else row
        for row in lineup.rows
        if not (row.filter and row.base in errors)
    ]
    traded = {name: _moved_to(market, one) for name, one in traded.items()}
    return replace(lineup, market=market, rows=rows, traded=traded, notes=lineup.notes + notes)


def _trade_elsewhere(strategy: Strategy, market: Market) -> Traded:
    """The result may travel as a pickle, so it leaves the user's own objects behind."""
    run, fund = trade_alone(strategy, market, is_followed=True, keeps_start=True)
    return Traded(replace(run, params=None), fund)


def _trade_all(
    strategies: Mapping[str, Strategy], market: Market, spread: Spread
) -> tuple[dict[str, Traded], dict[str, str]]:
    names, traded, errors = list(strategies), {}, {}
    for number, result in spread(
        [partial(_trade_elsewhere, one, market) for one in strategies.values()]
    ):
        if isinstance(result, str):
            errors[names[number]] = result
        else:
            traded[names[number]] = _moved_to(market, result)
    return {name: traded[name] for name in names if name in traded}, errors


def _moved_to(market: Market, traded: Traded) -> Traded:
    """Runs share the market's feeds, and all its tables unless their end or their terms differ."""
    account = traded.run.account
    if account.market.terms != market.terms:
        market = replace(market, terms=account.market.terms)
    account = replace(account, market=market.until(account.market.stop))
    return traded._replace(run=replace(traded.run, account=account))


def _check_filters(lineup: Lineup) -> Lineup:
    """A filter holds the whole strategy until its signal is ready, which may be never."""
    market = lineup.market
    filters = {row.filter.name: row.signal for row in lineup.rows if row.filter and not row.error}
    never_ready = {
        name: f"Its warm-up of {signal.warm_up:,} bars would take the whole window."
        for name, signal in filters.items()
        if signal and not signal.is_given and signal.bars_needed(market) >= market.stop
    }
    if len(lineup.rows) == 1:
        notes = [f"The filter changes nothing. {why}" for why in never_ready.values()]
        return replace(lineup, notes=lineup.notes + notes)
    rows = [row for row in lineup.rows if not (row.filter and row.filter.name in never_ready)]
    return replace(lineup, rows=rows, left_out=lineup.left_out | never_ready)


def _describe_wait(who: str, rows: list[Row], asked: Market, given: Market) -> list[str]:
    """The first of `rows` is the one that is waited for."""
    if given.first_bar == asked.first_bar:
        return []
    before, after = (format_time(one.window.index[0]) for one in (asked, given))
    signal, for_all = rows[0].strategy.signal, " for all rows" if len(rows) > 1 else ""
    if signal and signal.is_given:
        who = f"{who}'s first label"
    elif not (signal and given.signal_series):
        needs = f"{who} needs {given.first_bar + 1:,} bars"
        return [f"{needs}, so the start moved from {before} to {after}{for_all}."]
    return [f"{who} is ready only on {after}, so the start moved there from {before}{for_all}."]


def _describe_move(asked: Market, given: Market, rows: list[Row]) -> list[str]:
    if given.first_bar >= asked.first_bar:
        return _describe_wait("The strategy", rows[:1], asked, given)
    before, after = (format_time(one.window.index[0]) for one in (asked, given))
    return [
        f"The strategy's first order is on {after}, so the window opens there, not on {before}."
    ]
