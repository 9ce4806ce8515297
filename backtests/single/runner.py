"""One backtest, which is a comparison of one row."""

from dataclasses import replace
from functools import partial
from typing import Any

from driftrader.backtests.analysis.rows import was_reset
from driftrader.backtests.analysis.stress import stress_row
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import (
    Cores,
    Holding,
    OwnStrategy,
    Series,
    SignalChoice,
    Span,
    Terms,
    Tuning,
    command,
)
from driftrader.backtests.parallel.markets import IDLE_CORES, each_market, reasons_of
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.reports.shared_notes import describe_skipped
from driftrader.backtests.settings import parse_hold
from driftrader.backtests.simulation.market.holding import names_held
from driftrader.backtests.simulation.market.opening import MarketOptions, checked_delay
from driftrader.backtests.simulation.market.prices import Prices
from driftrader.backtests.simulation.market.resets import MONTHLY, NEVER, NO_MIX, checked_rebalance
from driftrader.backtests.simulation.market.series import listed
from driftrader.backtests.simulation.rows.planning import (
    default_strategy,
    names_a_strategy,
    plan_one_row,
    require_a_switch,
    those_that_count,
)
from driftrader.backtests.simulation.rows.routing import flags_and_settings
from driftrader.backtests.simulation.rows.window import line_up
from driftrader.backtests.simulation.signals.labels import only_labels
from driftrader.backtests.simulation.strategies.built_in import ENGINES
from driftrader.backtests.simulation.strategies.choosing import choose_teams
from driftrader.backtests.simulation.universe.calendar import why_no_portfolio
from driftrader.backtests.simulation.universe.listing import files_of
from driftrader.backtests.simulation.universe.opening import open_portfolio
from driftrader.backtests.simulation.universe.universe import Universe, open_universe
from driftrader.backtests.single.member import trade_member
from driftrader.backtests.single.notes import describe_request
from driftrader.backtests.single.portfolio import Gathered, summarise_portfolio
from driftrader.backtests.single.refusals import refuse_before_loading, refuse_what_needs_a_filter
from driftrader.backtests.single.result import BacktestResult
from driftrader.backtests.single.summary import summarise
from driftrader.detectors.toolkit.family import checked_seed
from driftrader.detectors.toolkit.parameters import one_of


@command
def run(
    prices: Prices = None,
    *more: Prices,
    strategy: Any = None,
    filter: bool = False,
    benchmark: str | None = None,
    rebalance: str | None = None,
    stress: bool = False,
    engine: str = "backtrader",
    signal: SignalChoice,
    tuning: Tuning,
    holding: Holding,
    series: Series,
    own: OwnStrategy,
    span: Span,
    terms: Terms,
    cores: Cores,
    **read_options: Any,
) -> BacktestResult:
    """Backtest one strategy beside buy-and-hold, as `driftrader run` does.

    Each flag is a keyword, with `params` for `--set`, `feeds` for `--feed`, and `adjust=False` for
    `--no-adjust`.

    Args:
        prices: Anything that `load_prices` reads. None is the built-in S&P 500 sample.
            Several, a folder, a dict by name or a table of tickers give a `PortfolioResult`.
        strategy: A name from `driftrader list`, "path.py:Class", or a Backtrader strategy class.
            None is "regime", or "direction" with a `model`, or "forecast" with a `learner`.
            Several, as a list or a dict by name, are for `hold` to name.
        script: The path of a script or a notebook, or a Cerebro that has not run.
        filter: Whether to hold the strategy only as the regime allows.
        benchmark: The name of the feed that buy-and-hold holds, or "equal". None is the first.
        rebalance: "never", "monthly", "quarterly" or "yearly": for a portfolio, where None is
            monthly, or else for the mixes of `hold`, where it is never.
        stress: Whether to run it again with other seeds, later starts, a delay and double costs.
        engine: "backtrader", or for a built-in strategy "ledger", which gives the same sooner.
        detector, model, learner: A name, or a class or an instance with river's protocol.
        hold: Texts as for `--hold`, or a dict such as `{"bear": {"TLT": 1}}`.
        progress: Called now and then with a stage's name, the bars done and the bars in all.

    >>> result = run(detector="sma", start="2010")
    >>> round(result.summary.loc["sharpe"], 2).to_dict()
    {'strategy': 0.45, 'benchmark': 0.66}
    """
    one_of("--engine", engine, ENGINES)
    seed, delay = checked_seed(tuning.seed), checked_delay(holding.delay)
    hold, labels = parse_hold(holding.hold), only_labels(series, read_options)
    refuse_before_loading(prices, strategy, own, signal, filter)
    flags = {**vars(signal), "short": holding.short or None, "labels": labels, "hold": hold}
    given, notes = flags_and_settings(flags | {"seed": seed}, tuning.params)
    workers, rebalance = Workers(**vars(cores)), checked_rebalance(rebalance)
    files = files_of([prices, *more])
    options = MarketOptions(files, series, span, terms, read_options, benchmark=benchmark)

    several = listed(strategy or None)
    loaded = several if names_held(given.get("hold")) else several[-1:]
    plans = []
    for team in choose_teams(loaded, own, options, seed, default_strategy(given), engine):
        typed = dict(zip(team.names, loaded, strict=False))
        team, unused = those_that_count(team, given.get("hold"), len(several))
        require_a_switch(team, holding.short)
        plan = plan_one_row(team, given, filter or names_a_strategy(team, given.get("hold")))
        refuse_what_needs_a_filter(plan.rows[0], own, series, holding, stress)
        plans.append(replace(plan, notes=unused + plan.notes))
    universe = open_universe(plans, options, delay, rebalance)

    reference = typed.get(team.first.name)
    settings = {
        "strategy": reference if isinstance(reference, str) else team.first.name,
        "strategies": team.names,
        "benchmark": benchmark,
        **vars(span),
        **vars(holding),
        "hold": hold,
        "rebalance": rebalance or NEVER,
        "labels": labels and labels.name,
        "label_bars": series.label_bars,
        **own.settings,
        "filter": plans[0].rows[0].filter is not None,
        "engine": engine,
        "read": universe.read_options,
    }
    notes += universe.notes
    if cores.typed and not universe.is_several:
        notes.append(IDLE_CORES)
    result: BacktestResult | None = None
    if len(universe.members) > 1:
        settings_of_several = settings | {"rebalance": rebalance or MONTHLY}
        result = _run_portfolio(universe, workers, tuning, stress, settings_of_several, notes)
    result = result or _run_one(universe, tuning, stress, settings, notes)
    skipped = reasons_of(universe)
    return replace(result, skipped=skipped, notes=describe_skipped(skipped) + result.notes)


def _run_one(
    universe: Universe, tuning: Tuning, stress: bool, settings: dict[str, Any], notes: list[str]
) -> BacktestResult:
    (member,) = universe.members
    plan = universe.plans[member.plan]
    (row,), lineup = plan.rows, line_up(member.market, plan)
    outcome = lineup.trade(row)
    notes = (
        notes + lineup.notes + describe_request(row, outcome, tuning, settings["engine"], stress)
    )
    if settings["rebalance"] != NEVER and not was_reset(row, outcome):
        notes.append(NO_MIX)
    result = summarise(row, outcome, settings, notes)
    if not stress:
        return result
    stressed = stress_row(row, lineup, outcome.alone)
    return replace(result, stress=stressed.rows, notes=result.notes + stressed.notes)


def _run_portfolio(
    universe: Universe,
    workers: Workers,
    tuning: Tuning,
    stress: bool,
    settings: dict[str, Any],
    notes: list[str],
) -> BacktestResult | None:
    """None if only one market is left."""
    if stress:
        raise BacktestError("--stress takes one market. Pick one with --symbol, or use `compare`.")
    if why := why_no_portfolio(universe.prices):
        raise BacktestError(
            f"These markets make no portfolio, since {why}. Run each by itself, or use `compare`, "
            "which gives a table for each."
        )
    calendar = open_portfolio(universe, settings["rebalance"])
    work = partial(trade_member, tuning, settings["engine"], [])
    is_quick = settings["engine"] == "ledger" and len(universe.plans) == 1
    found = Gathered(calendar, each_market(universe, workers, work, is_quick=is_quick))
    if len(universe.members) == 1:
        return None
    notes = notes + list(dict.fromkeys(note for plan in universe.plans for note in plan.notes))
    return summarise_portfolio(found, universe.plans[0].rows[0], settings, notes)
