"""One backtest, which is a comparison of one row."""

from dataclasses import replace
from typing import Any

from driftrader.backtests.experiment.conducting import conduct
from driftrader.backtests.experiment.request import Procedure, Request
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
from driftrader.backtests.reports.shared_notes import describe_skipped
from driftrader.backtests.simulation.market.prices import Prices
from driftrader.backtests.single.result import BacktestResult
from driftrader.backtests.single.summary import result_of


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
        detector, model, learner: A name, or a class or an instance with river's protocol. A name
            can carry parameters, as those of the rows of `compare` do: "sma:window=50".
        hold: Texts as for `--hold`, or a dict such as `{"bear": {"TLT": 1}}`.
        progress: Called now and then with a stage's name, the bars done and the bars in all.

    >>> result = run(detector="sma", start="2010")
    >>> round(result.summary.loc["sharpe"], 2).to_dict()
    {'strategy': 0.45, 'benchmark': 0.66}
    """
    request = Request(
        procedure=Procedure.of(tuning, engine=engine, stress=stress),
        files=[prices, *more],
        strategy=strategy,
        signal=signal,
        is_filtered=filter,
        benchmark=benchmark,
        rebalance=rebalance,
        tuning=tuning,
        holding=holding,
        series=series,
        own=own,
        span=span,
        terms=terms,
        cores=cores,
        reading=read_options,
    )
    experiment = conduct(request, result_of)
    result = experiment.portfolio or experiment.markets[0]
    return replace(
        result,
        settings=experiment.settings | result.settings,
        skipped=experiment.skipped,
        notes=describe_skipped(experiment.skipped) + experiment.notes + result.notes,
    )
