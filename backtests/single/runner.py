"""One backtest, which is a comparison of one row."""

from dataclasses import replace
from typing import Any

from driftrader.backtests.analysis.stress import stress_row
from driftrader.backtests.options import (
    Holding,
    OwnStrategy,
    Series,
    SignalChoice,
    Span,
    Terms,
    Tuning,
    command,
)
from driftrader.backtests.settings import parse_hold
from driftrader.backtests.simulation.market.holding import names_held
from driftrader.backtests.simulation.market.opening import MarketOptions, checked_delay
from driftrader.backtests.simulation.market.prices import Prices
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
from driftrader.backtests.simulation.strategies.choosing import choose_strategies
from driftrader.backtests.single.notes import describe_request
from driftrader.backtests.single.refusals import refuse_before_loading, refuse_what_needs_a_filter
from driftrader.backtests.single.result import BacktestResult
from driftrader.backtests.single.summary import summarise
from driftrader.detectors.toolkit.family import checked_seed
from driftrader.detectors.toolkit.parameters import one_of


@command
def run(
    prices: Prices = None,
    *,
    strategy: Any = None,
    filter: bool = False,
    benchmark: str | None = None,
    stress: bool = False,
    engine: str = "backtrader",
    signal: SignalChoice,
    tuning: Tuning,
    holding: Holding,
    series: Series,
    own: OwnStrategy,
    span: Span,
    terms: Terms,
    **read_options: Any,
) -> BacktestResult:
    """Backtest one strategy beside buy-and-hold, as `driftrader run` does.

    Each flag is a keyword, with `params` for `--set`, `feeds` for `--feed`, and `adjust=False` for
    `--no-adjust`.

    Args:
        prices: Anything that `load_prices` reads. None is the built-in S&P 500 sample.
        strategy: A name from `driftrader list`, "path.py:Class", or a Backtrader strategy class.
            None is "regime", or "direction" with a `model`, or "forecast" with a `learner`.
            Several, as a list or a dict by name, are for `hold` to name.
        script: The path of a script or a notebook, or a Cerebro that has not run.
        filter: Whether to hold the strategy only as the regime allows.
        benchmark: The name of the feed that buy-and-hold holds, or "equal". None is the first.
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
    files: list[Prices] = [] if prices is None else [prices]
    options = MarketOptions(files, series, span, terms, read_options, benchmark=benchmark)

    several = listed(strategy or None)
    loaded = several if names_held(given.get("hold")) else several[-1:]
    team = choose_strategies(loaded, own, options, seed, default_strategy(given), engine)
    typed = dict(zip(team.names, loaded, strict=False))
    team, unused = those_that_count(team, given.get("hold"), len(several))
    require_a_switch(team, holding.short)
    plan = plan_one_row(team, given, filter or names_a_strategy(team, given.get("hold")))
    (row,) = plan.rows
    refuse_what_needs_a_filter(row, own, series, holding, stress)
    (market,) = plan.markets(options)
    lineup = line_up(replace(market, delay=delay), plan)
    outcome = lineup.trade(row)

    reference = typed.get(team.first.name)
    settings = {
        "strategy": reference if isinstance(reference, str) else team.first.name,
        "strategies": team.names,
        "benchmark": benchmark,
        **vars(span),
        **vars(holding),
        "hold": hold,
        "labels": labels and labels.name,
        "label_bars": series.label_bars,
        **own.settings,
        "filter": row.filter is not None,
        "engine": engine,
    }
    notes += unused + lineup.notes + describe_request(row, outcome, tuning, engine, stress)
    result = summarise(row, outcome, settings, notes)
    if not stress:
        return result
    stressed = stress_row(row, lineup, outcome.alone)
    return replace(result, stress=stressed.rows, notes=result.notes + stressed.notes)
