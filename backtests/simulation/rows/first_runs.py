"""The runs that come before a window is known: users' strategies, and all that is filtered."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.lineup import Lineup, Traded, trade_alone
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.rows.start_notes import describe_start
from driftrader.backtests.simulation.strategies.strategy import Strategy

# Calls jobs, wherever it likes. Each one's position comes with its result, or its error's message.
Spread = Callable[[Sequence[Callable[[], Traded]]], Iterable[tuple[int, Traded | str]]]
_STILL_WARMING_UP = "Some sets of parameters are still warming up, in cash, when the window opens."


def in_turn(jobs: Sequence[Callable[[], Traded]]) -> Iterable[tuple[int, Traded]]:
    return enumerate(job() for job in jobs)


def runs_first(row: Row) -> bool:
    return row.filter is not None or not row.strategy.knows_its_warm_up


def with_first_runs(lineup: Lineup, spread: Spread) -> Lineup:
    """The benchmark runs before the other sets of parameters, and gives them their window."""
    others = {row.base: row.strategy for row in lineup.rows if runs_first(row)}
    if not others:
        return lineup
    name = lineup.benchmark if lineup.benchmark in others else next(iter(others))
    strategy, asked = others.pop(name), lineup.market
    is_followed = any(row.filter for row in lineup.rows)
    market = replace(asked, delay=0) if is_followed else asked  # A delay is then the filters'.
    first = trade_alone(strategy, market, is_followed)
    ran = first.run.account.market

    # The ruin of one set of parameters does not end the others.
    market = replace(market, first_bar=ran.first_bar, stop=market.stop if others else ran.stop)
    traded, errors = _trade_all(others, market, spread)
    ready = max((one.run.ready_bar for one in traded.values()), default=0)
    opened_early = ran.first_bar < asked.first_bar
    if market.first_bar < ready < (market.first_bar + market.stop) // 2 and not opened_early:
        market = market.from_bar(ready)  # All start when the slowest can.
        first = trade_alone(strategy, market, is_followed, keeps_start=True)
        traded, errors = _trade_all(others, market, spread)

    notes = describe_start("The strategy", strategy.signal, asked, market, for_all=bool(others))
    if ready > market.first_bar:
        notes.append(_STILL_WARMING_UP)
    market = replace(market, delay=asked.delay, terms=first.run.account.market.terms)
    rows = [
        replace(row, error=errors[row.base]) if row.base in errors else row
        for row in lineup.rows
        if not (row.filter and row.base in errors)
    ]
    traded = {key: _moved_to(market, one) for key, one in {name: first, **traded}.items()}
    return replace(lineup, market=market, rows=rows, traded=traded, notes=lineup.notes + notes)


def _trade_all(
    strategies: Mapping[str, Strategy], market: Market, spread: Spread
) -> tuple[dict[str, Traded], dict[str, str]]:
    """Each one's run, or else its error."""
    names, traded, errors = list(strategies), {}, {}
    jobs = [partial(_trade_elsewhere, one, market) for one in strategies.values()]
    for number, result in spread(jobs):
        if isinstance(result, str):
            errors[names[number]] = result
        else:
            traded[names[number]] = _moved_to(market, result)
    return {name: traded[name] for name in names if name in traded}, errors


def _trade_elsewhere(strategy: Strategy, market: Market) -> Traded:
    return trade_alone(strategy, market, is_followed=True, keeps_start=True).for_pickling()


def _moved_to(market: Market, traded: Traded) -> Traded:
    """Runs share the market's feeds, and all its tables unless their end or their terms differ."""
    account = traded.run.account
    if account.market.terms != market.terms:
        market = replace(market, terms=account.market.terms)
    account = replace(account, market=market.until(account.market.stop))
    return traded._replace(run=replace(traded.run, account=account))
