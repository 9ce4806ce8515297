"""One backtest: the strategy, its market, the run, a filter if there is one, and the summary."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from driftrader.backtests.analysis.cautions import describe_seed
from driftrader.backtests.analysis.stress import Filter, depends_on_seed, stressed
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Holding, Own, Series, Signal, Span, Terms, Tuning, command
from driftrader.backtests.settings import parse_hold
from driftrader.backtests.simulation.engines.notes import describe_start
from driftrader.backtests.simulation.market.holding import describe_labels
from driftrader.backtests.simulation.market.opening import open_market, with_source
from driftrader.backtests.simulation.market.prices import Prices
from driftrader.backtests.simulation.market.series import only_labels
from driftrader.backtests.simulation.strategies.scripted import Trader, open_script
from driftrader.backtests.simulation.strategies.strategy import choose_components
from driftrader.backtests.single.choosing import fitted, refuse_what_has_no_effect, regime_lines
from driftrader.backtests.single.filtering import apply_filter
from driftrader.backtests.single.result import BacktestResult
from driftrader.backtests.single.summary import summarise
from driftrader.detectors.registry import DETECTORS
from driftrader.strategies.holdings import USUAL


@command
def run(
    prices: Prices = None,
    *,
    strategy: str | type | None = None,
    filter: bool = False,
    stress: bool = False,
    engine: str = "backtrader",
    signal: Signal,
    tuning: Tuning,
    holding: Holding,
    series: Series,
    own: Own,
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
    hold, labels = parse_hold(holding.hold), only_labels(series, read_options)
    if filter and isinstance(prices, str) and prices in DETECTORS and not Path(prices).exists():
        raise BacktestError(f"--filter takes no value. Write --filter --detector {prices}.")
    if filter and not (strategy or own.script or signal.model or signal.learner):
        raise BacktestError("--filter needs a strategy. Name one with --strategy or --script.")
    flags = {"short": holding.short or None, "labels": labels, "hold": None if filter else hold}
    others = {"FILE": prices, "--strategy": strategy}
    script, scripted = open_script(own, span, terms, read_options, series, **others) or (None, None)
    given = tuning.given(**vars(signal), **flags)
    components = choose_components(scripted or strategy, given, own.sizer, filter)
    trader = Trader(components, script, engine)
    refuse_what_has_no_effect(trader, series, holding, filter, stress)

    if script:
        done = trader.trade(None)
        asked = market = with_source(done.account.market, series, read_options)
    else:
        asked = open_market(prices, series, span, terms, read_options)
        asked = fitted(asked, trader, labels, 0 if filter else holding.delay)
        done = trader.trade(asked)
        market = done.account.market
    market = replace(market, delay=holding.delay)
    done = replace(done, account=replace(done.account, market=market))
    regimes = regime_lines(done, trader, filter)

    filtering = filtered = None
    if filter:
        filtering = Filter(components.labelling, USUAL | {"hold": hold}, trader.asset(done, market))
        filtered = apply_filter(done, components.name, filtering, regimes)

    notes = describe_labels(labels, market) if labels else []
    notes += describe_start("The first label" if labels else "The signal", asked, market)
    if depends_on_seed(trader, filtering) and not stress:
        notes.append(describe_seed("this run"))
    settings = {
        "strategy": strategy if isinstance(strategy, str) else components.name,
        **vars(span),
        **vars(holding),
        "hold": hold,
        "labels": labels and labels.name,
        **vars(own),
        "filter": filter,
        "engine": engine,
    }
    result = summarise(done, components, regimes, settings, notes, filtered)
    return replace(result, stress=stressed(market, trader, filtering)) if stress else result
