"""One backtest: the strategy, its market, the run, a filter if there is one, and the summary."""

from dataclasses import replace
from typing import Any

from driftrader.backtests.analysis import stress as stressing
from driftrader.backtests.analysis.cautions import describe_seed
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Holding, Own, Series, Signal, Span, Terms, Tuning, command
from driftrader.backtests.settings import parse_hold
from driftrader.backtests.simulation.components import choose_components
from driftrader.backtests.simulation.engine import ENGINES
from driftrader.backtests.simulation.holding import describe_labels, for_holding
from driftrader.backtests.simulation.lines import Lines, indicator_lines, signal_model
from driftrader.backtests.simulation.market import Market
from driftrader.backtests.simulation.notes import describe_start
from driftrader.backtests.simulation.opening import (
    checked_delay,
    describe_rates,
    open_market,
    with_source,
)
from driftrader.backtests.simulation.outcome import Run
from driftrader.backtests.simulation.prices import Prices
from driftrader.backtests.simulation.series import ONLY_FOR_DETECTORS, only_labels
from driftrader.backtests.simulation.trader import Trader, open_script
from driftrader.backtests.single.filtering import apply_filter
from driftrader.backtests.single.result import BacktestResult
from driftrader.backtests.single.summary import summarise
from driftrader.detectors.toolkit.parameters import one_of
from driftrader.signals import RegimeSignal
from driftrader.signals.base import source_feed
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
    given = tuning.given(
        **vars(signal), short=holding.short or None, labels=labels, hold=None if filter else hold
    )
    others = {"FILE": prices, "--strategy": strategy, "--feed": series.feeds}
    script, scripted = open_script(own, span, terms, read_options, **others) or (None, None)
    trader = Trader(
        choose_components(scripted or strategy, given, own.sizer, filter), script, engine
    )
    components = trader.components
    _refuse_what_has_no_effect(
        trader,
        series,
        holding,
        filter,
        stress,
        is_named=bool(scripted or strategy or signal.model or signal.learner),
    )

    asked = None if script else open_market(prices, series, span, terms, read_options)
    if asked is not None:
        asked = (
            for_holding(asked, components.arguments.get("hold")) if components.is_ours else asked
        )
        asked = replace(asked, delay=0 if filter else holding.delay)
        describe_rates(asked)
    notes = describe_labels(labels, asked) if labels and asked else []
    done = trader.trade(asked)
    market = replace(done.account.market, delay=holding.delay)
    if asked is None:
        market = with_source(market, series, read_options)
        notes = describe_labels(labels, market) if labels else []
    done = replace(done, account=replace(done.account, market=market))

    regimes = _regime_lines(done, trader, market, filter)
    filtering = None
    if filter:
        filtering = stressing.Filter(
            components.labelling, USUAL | {"hold": hold}, trader.asset(done, market)
        )
    filtered = filtering and apply_filter(done, components.name, filtering, regimes)
    notes += describe_start("The signal", asked or market, market)
    if stressing.depends_on_seed(trader, filtering) and not stress:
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
    return replace(result, stress=stressing.stress(market, trader, filtering)) if stress else result


def _refuse_what_has_no_effect(
    trader: Trader,
    series: Series,
    holding: Holding,
    is_filtered: bool,
    stress: bool,
    is_named: bool,
) -> None:
    components = trader.components
    signal_model({k: v for k, v in components.labelling.items() if k != "labels"})
    is_ours = components.is_ours and trader.script is None
    reads_another = series.signal_from is not None or series.signal_bars is not None
    if one_of("--engine", trader.engine, ENGINES) == "ledger" and not is_ours:
        raise BacktestError("--engine ledger takes only the built-in strategies.")
    delay = checked_delay(holding.delay)
    if is_filtered:
        if not is_named:
            raise BacktestError("--filter needs a strategy. Name one with --strategy or --script.")
    elif delay and not trader.can_be_delayed:
        raise BacktestError(
            f"--delay cannot put off the orders of {components.name}, which places its own. With "
            "--filter, it delays the filter."
        )
    elif reads_another and components.signal.keys() & {"model", "learner"}:
        raise BacktestError(ONLY_FOR_DETECTORS)
    elif trader.script and (
        stress or holding.hold or (series.labels is not None and components.wiring)
    ):
        raise BacktestError("--stress, --hold and --labels cannot change a script. Add --filter.")


def _regime_lines(done: Run, trader: Trader, market: Market, is_filtered: bool) -> Lines:
    """What filters the strategy, and what its profit is broken down by."""
    components, quickly = trader.components, trader.engine == "ledger"
    if is_filtered or trader.script:
        own = None
    elif done.lines and "regime" in done.lines.values:
        own = done.lines
    else:
        indicators = done.strategy.getindicators() if done.strategy is not None else []
        signals = (
            one
            for one in indicators
            if isinstance(one, RegimeSignal) and source_feed(one) is done.strategy.data
        )
        own = next(
            (indicator_lines(one).between(market.first_bar, market.stop) for one in signals), None
        )
    unused = [
        *components.labelling,
        *["--signal-from"] * bool(market.source and not components.wiring),
    ]
    if own and unused:
        raise BacktestError(
            f"{components.name} makes its own RegimeSignal, so {', '.join(unused)} "
            "would have no effect. Declare it in the strategy's params and pass it on."
        )
    return own or market.lines(components.labelling, quickly)
