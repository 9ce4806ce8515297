"""One backtest: prices, window, Backtrader, benchmark, summary."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from driftrader.backtests import metrics
from driftrader.backtests.attribution import profit_by_regime
from driftrader.backtests.benchmark import buy_and_hold, cash_returns
from driftrader.backtests.components import Components, choose_components, given_values
from driftrader.backtests.direction_figures import break_even_bps, hit_rates
from driftrader.backtests.engine import Run, WindowBroker, lines_of, run_backtrader, targets_of
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.notes import describe_run, describe_silence
from driftrader.backtests.prices import Prices, get_prices
from driftrader.backtests.result import BacktestResult
from driftrader.backtests.signal_lines import model_lines
from driftrader.backtests.trades import trade_table
from driftrader.backtests.window import When, choose_window
from driftrader.data_feeds import PriceFeed
from driftrader.detectors.registry import DetectorChoice
from driftrader.detectors.toolkit.progress import Progress, reporting_to
from driftrader.signals import RegimeModel, RegimeSignal
from driftrader.signals.predictors.forecasting.registry import LearnerChoice
from driftrader.signals.predictors.registry import ModelChoice
from driftrader.signals.regime_model import EVIDENCE
from driftrader.strategies import (
    DirectionStrategy,
    ForecastStrategy,
    RegimeStrategy,
)
from driftrader.strategies.broker import BASIS_POINT, DEFAULT_CASH, DEFAULT_COST_BPS


def run(
    prices: Prices = None,
    *,
    strategy: str | type | None = None,
    detector: DetectorChoice | None = None,
    model: ModelChoice | None = None,
    learner: LearnerChoice | None = None,
    start: When = None,
    end: When = None,
    cash: float = DEFAULT_CASH,
    cost_bps: float = DEFAULT_COST_BPS,
    risk_free: float = 0.0,
    short: bool = False,
    borrow_bps: float = 0.0,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **read_options: Any,
) -> BacktestResult:
    """Backtest one strategy beside buy-and-hold, as `driftrader run` does.

    Args:
        prices: Anything that `load_prices` reads. None is the built-in S&P 500 sample.
        strategy: A name from `driftrader list`, "path.py:Class", or a Backtrader strategy class.
            None is "regime", or "direction" with a `model`, or "forecast" with a `learner`.
        detector: A name, or a class or instance with river's protocol. None is "mytandd".
        model: The same, of a classifier for the direction strategy. None is "rcarf".
        learner: The same, of a regressor for the forecast strategy. None is "lr".
        start: The first bar on which a decision is made. Earlier bars warm the signals up.
        end: The last bar.
        cash: The starting cash.
        cost_bps: The cost of a trade, in basis points of its value.
        risk_free: The yearly rate that cash earns, as a fraction.
        short: Whether to go short, rather than to cash, in a bear regime or on a predicted fall.
        borrow_bps: The yearly fee on shorts, in basis points.
        seed: For components that draw random numbers. None is 0.
        params: Parameters of the strategy, the signal and the detector, as with `--set`.
        progress: Called now and then with a stage's name, the bars done and the bars in all.
        read_options: Those of `load_prices`, such as `symbol` or `adjust`.
    """
    terms = {"cash": cash, "cost_bps": cost_bps, "risk_free": risk_free, "borrow_bps": borrow_bps}
    broker = WindowBroker(**terms)
    given = given_values(
        params, detector=detector, model=model, learner=learner, seed=seed, short=short or None
    )
    components = choose_components(strategy, given)
    labeller = RegimeModel(**components.labelling)
    data = get_prices(prices, read_options)
    first_bar, stop = choose_window(data.bars, start, end)
    bars = data.bars.iloc[:stop]

    with reporting_to(progress):
        feed = PriceFeed(dataname=replace(data, bars=bars))
        done = run_backtrader([feed], len(bars), first_bar, components, broker)
        lines, signal_settings = _signal_lines(done, components, labeller, bars)
    account = done.account
    if len(account.equity) < 2:
        raise BacktestError(f"{components.name} stopped the run before the window's second bar.")
    rows = slice(done.first_bar, done.first_bar + len(account.equity))
    window, lines = bars.iloc[rows], lines.iloc[rows]

    benchmark = buy_and_hold(window, account.equity[0], cost_bps * BASIS_POINT, risk_free)
    periods_per_year, year_notes = metrics.length_of_year(data, window)
    rates = cash_returns(window.index, risk_free)
    summary = {
        side: metrics.measure(measured, benchmark, rates, periods_per_year)
        for side, measured in (("strategy", account), ("benchmark", benchmark))
    }
    name, direction = components.name, None
    notes = data.notes + describe_run(done, bars, first_bar) + year_notes
    if isinstance(done.strategy, RegimeStrategy):
        name += f" ({signal_settings['detector']})"
    elif isinstance(done.strategy, DirectionStrategy | ForecastStrategy):
        signal = done.strategy.signal
        parts = (signal.settings.get(key) for key in ("model", "learner", "detector"))
        name += f" ({', '.join(filter(None, parts))})"
        lines = lines_of(signal, bars).iloc[rows].assign(regime=lines["regime"])
        direction = hit_rates(window, lines["direction"].to_numpy())
        direction["break_even_bps"] = break_even_bps(window, account, cost_bps * BASIS_POINT)
        notes += describe_silence(lines["direction"])
        signal_settings = signal.settings | {"regimes": signal_settings}
    return BacktestResult(
        name=name,
        direction=direction,
        summary=pd.DataFrame(summary),
        regimes=profit_by_regime(window, lines["regime"].to_numpy(), account),
        bars=pd.concat([window[["open", "close"]], lines], axis=1).assign(
            target=targets_of(done.strategy, window),
            equity=account.equity,
            benchmark=benchmark.equity,
            units=account.units,
        ),
        trades=trade_table(account, window.index),
        orders=done.order_counts,
        shortfall=done.shortfall,
        periods_per_year=periods_per_year,
        data=data,
        settings={
            "strategy": strategy if isinstance(strategy, str) else components.name,
            "start": start,
            "end": end,
            **terms,
            "cash": broker.startingcash,  # A user's strategy may have set its own.
            "short": short,
            "params": dict(done.strategy.p._getkwargs()) | components.arguments,
            "signal": signal_settings,
            "read": vars(data.options),
        },
        notes=notes,
    )


def _signal_lines(
    done: Run, components: Components, labeller: RegimeModel, bars: pd.DataFrame
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The lines and settings of the strategy's first `RegimeSignal`, or else the labeller's."""
    signals = [one for one in done.strategy.getindicators() if isinstance(one, RegimeSignal)]
    if not signals:
        return model_lines(labeller, bars), labeller.settings
    if components.labelling:
        raise BacktestError(
            f"{components.name} makes its own RegimeSignal, so {', '.join(components.labelling)} "
            "would have no effect. Declare it in the strategy's params and pass it on."
        )
    lines = lines_of(signals[0], bars)
    return lines if signals[0].has_evidence else lines.drop(columns=EVIDENCE), signals[0].settings
