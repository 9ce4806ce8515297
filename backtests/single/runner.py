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
from driftrader.backtests.simulation.market.opening import MarketOptions, checked_delay
from driftrader.backtests.simulation.market.prices import Prices
from driftrader.backtests.simulation.rows.planning import (
    default_strategy,
    plan_one_row,
    require_a_switch,
)
from driftrader.backtests.simulation.rows.routing import flags_and_settings
from driftrader.backtests.simulation.rows.window import line_up
from driftrader.backtests.simulation.signals.labels import only_labels
from driftrader.backtests.simulation.strategies.built_in import ENGINES
from driftrader.backtests.simulation.strategies.choosing import choose_strategy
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
    strategy: str | type | None = None,
    filter: bool = False,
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
        filter: Whether to hold the strategy only as the regime allows.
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
    options = MarketOptions([] if prices is None else [prices], series, span, terms, read_options)

    chosen = choose_strategy(strategy, own, options, seed, default_strategy(given), engine)
    require_a_switch(chosen, holding.short)
    plan = plan_one_row(chosen, given, filter)
    (row,) = plan.rows
    refuse_what_needs_a_filter(row, own, series, holding, stress)
    (market,) = plan.strategy.markets(options)
    lineup = line_up(replace(market, delay=delay), plan)
    outcome = lineup.trade(row)

    settings = {
        "strategy": strategy if isinstance(strategy, str) else chosen.name,
        **vars(span),
        **vars(holding),
        "hold": hold,
        "labels": labels and labels.name,
        **vars(own),
        "filter": filter,
        "engine": engine,
    }
    notes += lineup.notes + describe_request(row, outcome, tuning, engine, stress)
    result = summarise(row, outcome, settings, notes)
    if not stress:
        return result
    stressed = stress_row(row, outcome.alone, lineup)
    return replace(result, stress=stressed.rows, notes=result.notes + stressed.notes)
