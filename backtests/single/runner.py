"""One backtest: prices, window, Backtrader, benchmark, summary."""

from typing import Any

import pandas as pd

from driftrader.backtests.analysis.direction import direction_figures
from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.analysis.regimes import regime_figures
from driftrader.backtests.analysis.trades import trade_table
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Holding, Signal, Span, Terms, Tuning, command
from driftrader.backtests.simulation.components import Components, choose_components
from driftrader.backtests.simulation.engine import Run, run_backtrader
from driftrader.backtests.simulation.lines import Lines, model_lines, title_of
from driftrader.backtests.simulation.market import open_market
from driftrader.backtests.simulation.notes import describe_run, describe_silence
from driftrader.backtests.simulation.prices import Prices, get_prices
from driftrader.backtests.single.result import BacktestResult
from driftrader.signals import RegimeModel


@command
def run(
    prices: Prices = None,
    *,
    strategy: str | type | None = None,
    signal: Signal,
    tuning: Tuning,
    holding: Holding,
    span: Span,
    terms: Terms,
    **read_options: Any,
) -> BacktestResult:
    """Backtest one strategy beside buy-and-hold, as `driftrader run` does.

    Each flag is a keyword, with `params` for `--set` and `adjust=False` for `--no-adjust`.

    Args:
        prices: Anything that `load_prices` reads. None is the built-in S&P 500 sample.
        strategy: A name from `driftrader list`, "path.py:Class", or a Backtrader strategy class.
            None is "regime", or "direction" with a `model`, or "forecast" with a `learner`.
        detector, model, learner: A name, or a class or an instance with river's protocol.
        progress: Called now and then with a stage's name, the bars done and the bars in all.
    """
    given = tuning.given(**vars(signal), short=holding.short or None)
    components = choose_components(strategy, given)
    labeller = RegimeModel(**components.labelling)
    asked = open_market(get_prices(prices, read_options), span, terms)
    done = run_backtrader(asked, components)

    account, market, traded = done.account, done.account.market, done.traded_lines
    regimes = _regime_lines(done, components, labeller)
    lines = (traded or regimes).between(market.first_bar, market.stop)
    name = f"{components.name} ({title_of(traded.settings)})" if traded else components.name
    notes, direction = market.data.notes + describe_run(done, asked) + market.notes, None
    if "direction" in lines.values:
        direction = direction_figures(account, lines.values["direction"])
        notes += describe_silence(lines.values["direction"])
        lines.values["regime"] = regimes.values["regime"][market.first_bar : market.stop]
        lines.settings["regimes"] = regimes.settings
    return BacktestResult(
        name=name,
        direction=direction,
        summary=pd.DataFrame(
            {"strategy": measure(account), "benchmark": measure(market.benchmark)}
        ),
        regimes=pd.DataFrame(regime_figures(account, lines.values["regime"])).set_index("regime"),
        bars=market.window[["open", "close"]].assign(
            **lines.values,
            target=done.targets,
            equity=account.equity,
            benchmark=market.benchmark.equity,
            units=account.units[:, 0],
        ),
        trades=trade_table(account),
        orders=done.order_counts,
        shortfall=done.shortfall,
        periods_per_year=market.periods_per_year,
        data=market.data,
        settings={
            "strategy": strategy if isinstance(strategy, str) else components.name,
            **vars(span),
            **vars(market.terms),
            **vars(holding),
            "params": dict(done.strategy.p._getkwargs()) | components.arguments,
            "signal": lines.settings,
            "read": vars(market.data.options),
        },
        notes=notes,
    )


def _regime_lines(done: Run, components: Components, labeller: RegimeModel) -> Lines:
    """What profit is broken down by: the strategy's own regimes, or else the labeller's."""
    own = done.regime_lines
    if own and components.labelling:
        raise BacktestError(
            f"{components.name} makes its own RegimeSignal, so {', '.join(components.labelling)} "
            "would have no effect. Declare it in the strategy's params and pass it on."
        )
    return own or model_lines(labeller, done.account.market.bars)
