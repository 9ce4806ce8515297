"""Monthly factor rotation: factors, window, one pass through Backtrader for each row, summary."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.experiment.against import judge_against
from driftrader.backtests.experiment.one_row import STRATEGY
from driftrader.backtests.factors.broker import MonthlyBroker
from driftrader.backtests.factors.result import FactorResult, alone
from driftrader.backtests.factors.summary import (
    MARKET_ROWS,
    describe_rotation,
    factor_returns,
    factor_trades,
    metric_table,
    pick_table,
)
from driftrader.backtests.factors.window import BENCHMARK, choose_months
from driftrader.backtests.options import Span, Terms, command
from driftrader.backtests.simulation.engines.cerebro import Setup
from driftrader.backtests.simulation.engines.events import run_backtrader
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.notes import describe_rates
from driftrader.backtests.simulation.market.opening import checked_rates
from driftrader.backtests.simulation.market.prices import as_prices
from driftrader.data_feeds import FactorData, RateData, read_factors
from driftrader.data_feeds.factors.factor_data import bars_from_returns
from driftrader.data_feeds.notes import Note, as_notes
from driftrader.data_feeds.reading.formats.french import MARKET_EXCESS
from driftrader.data_feeds.reading.formats.sources import Source
from driftrader.detectors.toolkit.parameters import require_known
from driftrader.detectors.toolkit.progress import report_progress, reporting_to
from driftrader.signals.factors.base import FactorMethod
from driftrader.signals.factors.registry import (
    DEFAULT_METHOD,
    METHODS,
    MethodChoice,
    make_method,
    method_name,
    method_parameters,
)
from driftrader.strategies import FactorRotation

MONTHS_PER_YEAR = 12
_AVERAGE_MIX = "the average mix"


@dataclass(frozen=True)
class _Row:
    """What to trade for one row of the summary."""

    bars: dict[str, pd.DataFrame]
    method: MethodChoice = BENCHMARK
    signs: Sequence[int] | None = None
    spreads: bool = True


@command
def run_factors(
    *sources: "Source | FactorData",
    method: MethodChoice = DEFAULT_METHOD,
    long_only: bool = False,
    params: Mapping[str, Any] | None = None,
    units: str | None = None,
    only: Sequence[str] | None = None,
    span: Span,
    terms: Terms,
    **read_options: Any,
) -> FactorResult:
    """Rotate among factors beside their average mix, as `driftrader factors` does.

    Args:
        sources: What `read_factors` takes or returns. None is the built-in sample.
        method: A name from `driftrader list`, "all", or a `FactorMethod`.
        start: The first month earned. Earlier ones warm the method up.
        end: The last month earned.
        long_only: Whether contrary picks, which are short, are ruled out.
        params: Parameters of the method, as with `--set`.
        units, only: As for `read_factors`.

    The other arguments are those of `run`.

    >>> result = run_factors(start="2015")
    >>> result.name, len(result.returns)
    ('pem', 27)
    """
    rates = checked_rates(terms, read_options)
    terms = replace(terms, risk_free=rates.source) if rates else terms
    read_options |= {"units": units, "only": only}
    methods = _make_methods(method, {"long_only": True} if long_only else {}, params or {})
    main = next(iter(methods))
    data = _get_factors(sources, read_options)
    history, first, notes = choose_months(data, span, {n: m.warm_up for n, m in methods.items()})
    months = history.returns.index[first:]

    rows = _rows(history, methods, first, notes)
    runs = {}
    for name, row in rows.items():
        runs[name] = _trade(name, row, len(months), terms, rates)
        report_progress("Trading", len(runs), len(rows))
    closes = next(iter(rows[main].bars.values())).index[first:]
    equity = pd.DataFrame({name: pd.Series(run.account.equity) for name, run in runs.items()})
    summary = metric_table(runs, history.market.iloc[first:])
    tested = runs[main].account
    mix = runs[BENCHMARK].account
    judgement = judge_against(main, tested, _AVERAGE_MIX, mix, factor_returns(mix.market, history))
    steady = judgement.steady
    assert steady is not None
    notes += describe_rates(tested.market)
    if len(methods) > 1:
        text = f"The verdict is on {main} alone, and does not count the other methods."
        notes.append(Note.warning("other_methods_uncounted", text))
    return FactorResult(
        luck=judgement.luck[STRATEGY] | {"against": _AVERAGE_MIX},
        answer=judgement.answer,
        verdict=judgement.verdict,
        steady=steady.figures | {"sum_of_returns": pd.Series(steady.equity).pct_change().sum()},
        steady_equity=pd.Series(steady.equity, closes[: len(steady.equity)]),
        name=main,
        summary=summary,
        equity=equity.fillna(0.0).set_axis(closes),
        picks={name: pick_table(runs[name], history) for name in methods},
        trades=factor_trades(runs[main].account),
        orders=runs[main].orders | {"unfilled": 0},  # Next month's pick is no order yet.
        ruined=[name for name, run in runs.items() if run.shortfall is not None],
        data=data,
        settings={
            "method": method if isinstance(method, str) else main,
            **vars(span),
            "long_only": methods[main].long_only,
            **vars(terms),
            "params": {name: method_parameters(one) for name, one in methods.items()},
            "read": read_options,
        },
        notes=as_notes(data.notes)
        + notes
        + describe_rotation(runs, history, methods[main], closes),
    )


def _make_methods(
    choice: MethodChoice, shared: Mapping[str, Any], params: Mapping[str, Any]
) -> dict[str, FactorMethod]:
    """With "all", each method gets the parameters that it has."""
    if not (isinstance(choice, str) and choice.strip().lower() == "all"):
        return {method_name(choice): make_method(choice, {**shared, **params})}
    known = {name: method_parameters(name) for name in METHODS}
    every = [parameter for parameters in known.values() for parameter in parameters]
    require_known("parameter", params, every)
    return {
        name: make_method(name, {**shared, **{k: v for k, v in params.items() if k in own}})
        for name, own in known.items()
    }


def _get_factors(sources: Sequence[Any], read_options: Mapping[str, Any]) -> FactorData:
    if not any(isinstance(source, FactorData) for source in sources):
        return read_factors(*sources, **read_options)
    if len(sources) > 1 or any(value is not None for value in read_options.values()):
        raise BacktestError(
            "These factors are already read. Give files and options to read_factors."
        )
    data: FactorData = sources[0]
    return data


def _rows(
    history: FactorData, methods: dict[str, FactorMethod], first: int, notes: list[Note]
) -> dict[str, _Row]:
    bars, spreads = history.bars(), not history.funds
    signs = None if next(iter(methods.values())).long_only else history.signs
    rows = {name: _Row(bars, method, signs, spreads) for name, method in methods.items()}
    rows.setdefault(BENCHMARK, _Row(bars, BENCHMARK, signs, spreads))
    rows |= {alone(name): _Row({name: one}, spreads=spreads) for name, one in bars.items()}
    for column, label in MARKET_ROWS.items():
        if column not in history.market:
            continue
        returns = history.market[column].iloc[first:]
        if (returns > -1).all():
            rows[label] = _Row({label: bars_from_returns(returns)}, spreads=column == MARKET_EXCESS)
        else:
            text = f"The {label} is left out, since it lacks some of these months."
            notes.append(Note.routine("market_row_left_out", text))
    return rows


def _trade(name: str, row: _Row, months: int, terms: Terms, rates: RateData | None) -> Run:
    feeds = {key: as_prices(one, key) for key, one in row.bars.items()}
    count = len(next(iter(row.bars.values())))
    market = Market(feeds, count - months - 1, count, terms, MONTHS_PER_YEAR, rates)
    describe_rates(market)  # Refuses months that the rates do not cover.
    setup = Setup(name, FactorRotation, {"method": row.method, "signs": row.signs})
    broker = MonthlyBroker(**market.broker_terms, **{"spreads": row.spreads})
    with reporting_to(None):
        return run_backtrader(market, setup, broker)
