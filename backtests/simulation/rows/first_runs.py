"""The runs that come before a window is known: users' strategies, and all that is filtered."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.engines.following.checking import are_alike
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.lineup import Lineup, trade_alone
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.rows.start_notes import describe_start
from driftrader.backtests.simulation.strategies.strategy import Strategy
from driftrader.data_feeds.notes import Note

# Calls jobs, wherever it likes. Each one's position comes with its result, or its error's message.
Spread = Callable[[Sequence[Callable[[], Run]]], Iterable[tuple[int, Run | str]]]
_STILL_WARMING_UP = Note.warning(
    "still_warming_up",
    "Some strategies or sets of parameters are still warming up, in cash, when the window opens.",
)


def in_turn(jobs: Sequence[Callable[[], Run]]) -> Iterable[tuple[int, Run]]:
    return enumerate(job() for job in jobs)


def runs_first(row: Row) -> bool:
    return row.filter is not None or not row.strategy.knows_its_warm_up


def with_first_runs(lineup: Lineup, spread: Spread) -> Lineup:
    """The benchmark runs before the other strategies, and gives them their window."""
    others = {one.name: one.strategy for row in lineup.rows if runs_first(row) for one in row.parts}
    is_followed = any(row.filter for row in lineup.rows)
    if not others:
        return lineup
    name = lineup.benchmark if lineup.benchmark in others else next(iter(others))
    strategy, asked = others.pop(name), lineup.market
    market = asked.for_the_followed if is_followed else asked
    first = trade_alone(strategy, market, is_followed)
    ran = first.account.market

    # The ruin of one strategy does not end the others.
    market = replace(market, first_bar=ran.first_bar, stop=market.stop if others else ran.stop)
    traded, errors = _trade_all(others, market, spread)
    ready = max((one.ready_bar for one in traded.values()), default=0)
    opened_early = ran.first_bar < asked.first_bar
    if market.first_bar < ready < (market.first_bar + market.stop) // 2 and not opened_early:
        market = market.from_bar(ready)  # All start when the slowest can.
        first = trade_alone(strategy, market, is_followed, keeps_start=True)
        traded, errors = _trade_all(others, market, spread)

    notes = describe_start("The strategy", strategy.signal, asked, market, for_all=bool(others))
    if ready > market.first_bar:
        notes.append(_STILL_WARMING_UP)
    shared = _on_the_terms_of(first, market.with_timing_of(asked))
    runs, other_brokers = {name: _moved_to(shared, first)}, set()
    for key, run in traded.items():
        if _has_the_broker_of(first, run):
            runs[key] = _sharing(shared, first, run)
            continue
        if run.tape and run.tape.broker.broker is None:  # It could not come back from its worker.
            run = trade_alone(others[key], market, is_followed, keeps_start=True)
        runs[key] = _moved_to(_on_the_terms_of(run, shared), run)
        other_brokers.add(key)
    rows = [_with_its_error(row, errors) for row in lineup.rows if not _is_lost(row, errors)]
    _require_one_broker(rows, runs, other_brokers)
    return replace(
        lineup,
        market=shared,
        rows=rows,
        traded=runs,
        other_brokers=frozenset(other_brokers),
        notes=lineup.notes + notes,
    )


def _trade_all(
    strategies: Mapping[str, Strategy], market: Market, spread: Spread
) -> tuple[dict[str, Run], dict[str, str]]:
    """Each one's run, or else its error."""
    names, traded, errors = list(strategies), {}, {}
    jobs = [partial(_trade_elsewhere, one, market) for one in strategies.values()]
    for number, result in spread(jobs):
        if isinstance(result, str):
            errors[names[number]] = result
        else:  # Rather than keep a worker's copy of the feeds.
            traded[names[number]] = _moved_to(_on_the_terms_of(result, market), result)
    return {name: traded[name] for name in names if name in traded}, errors


def _trade_elsewhere(strategy: Strategy, market: Market) -> Run:
    return trade_alone(strategy, market, is_followed=True, keeps_start=True).for_pickling()


def _with_its_error(row: Row, errors: Mapping[str, str]) -> Row:
    return replace(row, error=errors[row.base]) if row.base in errors else row


def _is_lost(row: Row, errors: Mapping[str, str]) -> bool:
    return row.filter is not None and any(part.name in errors for part in row.parts)


def _has_the_broker_of(one: Run, other: Run) -> bool:
    assert one.tape is not None
    assert other.tape is not None
    return are_alike(one.tape, other.tape, other.account.market)


def _require_one_broker(rows: list[Row], runs: Mapping[str, Run], unusual: set[str]) -> None:
    """`unusual` are those whose broker is not like the benchmark's."""
    pairs = {(row.base, other.name) for row in rows for other in row.parts[1:]}
    for one, other in sorted(pairs):
        if {one, other} & unusual and not _has_the_broker_of(runs[one], runs[other]):
            raise BacktestError(
                f"{one} and {other} cannot be held in one account, since their brokers differ. "
                "Give both the same commission, slippage and way of filling orders."
            )


def _on_the_terms_of(run: Run, market: Market) -> Market:
    own = run.account.market
    return replace(
        market, terms=own.terms, fills_at_close=own.fills_at_close, own_benchmark=own.own_benchmark
    )


def _sharing(market: Market, first: Run, run: Run) -> Run:
    """With the broker of the `first`, and all the market's tables unless its cash differs."""
    assert first.tape is not None
    assert run.tape is not None
    if run.account.market.terms != market.terms:
        market = replace(market, terms=run.account.market.terms)
    return _moved_to(market, replace(run, tape=replace(run.tape, broker=first.tape.broker)))


def _moved_to(market: Market, run: Run) -> Run:
    return replace(run, account=replace(run.account, market=market.until(run.account.market.stop)))
