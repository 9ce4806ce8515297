"""From one row's outcome to the result of `run`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis import cautions, trades
from driftrader.backtests.analysis.direction import direction_figures
from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.analysis.regimes import regime_figures
from driftrader.backtests.analysis.rows import (
    assess_row,
    baseline_of,
    describe_sources,
    own_notes,
    rival_in_words,
    sees_the_future,
)
from driftrader.backtests.analysis.steady import steady_holding
from driftrader.backtests.analysis.verdict.answer import answer
from driftrader.backtests.analysis.verdict.findings import Findings, Tried
from driftrader.backtests.analysis.verdict.lines import verdict
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Terms
from driftrader.backtests.reports.output import as_plain
from driftrader.backtests.reports.wording import EACH_MARKET, for_every_market
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.notes import describe_market
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Outcome, Row
from driftrader.backtests.simulation.signals.lines import SignalLines, title_of
from driftrader.backtests.simulation.signals.models import Classifier, Detector
from driftrader.backtests.single.result import BacktestResult
from driftrader.signals.regime_model import REGIME_DEFAULTS


@dataclass(frozen=True)
class About:
    """What a row came to be, once it had run."""

    name: str
    signal: dict[str, Any]
    params: dict[str, Any]
    terms: Terms
    holdings: dict[str, dict[str, float]] | None
    regimes_from: str

    @classmethod
    def of(cls, row: Row, outcome: Outcome, regimes: SignalLines) -> "About":
        run, market = outcome.run, outcome.run.account.market
        lines = _lines_shown(run, regimes)
        held = row.holdings(regimes.names, list(market.feeds))
        about = lines.settings, _params(row, run), market.terms, held, _source_of(row, market)
        return cls(_name(row, run, lines), *about)

    @property
    def signal_title(self) -> str:
        return title_of(self.signal)

    def for_pickling(self) -> "About":
        """Parameters may be a user's own objects."""
        return replace(self, signal=as_plain(self.signal), params=as_plain(self.params))

    def with_settings(self, settings: dict[str, Any], market: Market) -> dict[str, Any]:
        return {
            **settings,
            **vars(self.terms),
            "feeds": market.other_feeds,
            "sha256": market.digests,
            "params": self.params,
            "signal": self.signal,
        }

    def as_of_a_universe(self, market: Market, signal_source: str | None) -> dict[str, Any]:
        """A result's keys, with a stand-in for the name of this market's own feed."""
        own, held = next(iter(market.feeds)), self.holdings
        are_labels = self.regimes_from != market.signal_source
        return {
            "holdings": held and {key: for_every_market(one, own) for key, one in held.items()},
            "regimes_from": self.regimes_from if are_labels else signal_source or EACH_MARKET,
            "benchmark_holds": for_every_market(market.benchmark_weights, own),
        }


def summarise(
    row: Row, outcome: Outcome, settings: dict[str, Any], notes: list[str]
) -> BacktestResult:
    run, account, market = outcome.run, outcome.run.account, outcome.run.account.market
    regimes = regimes_of(row, outcome)
    labels, lines = (regimes.values["regime"], regimes.names), _lines_shown(run, regimes)
    direction = None
    if "direction" in lines.values and not row.filter:
        horizon = row.labeller.horizon if isinstance(row.labeller, Classifier) else 1
        direction = direction_figures(account, lines.values["direction"], horizon)

    tested, baseline = outcome.tested, baseline_of(row, outcome)
    luck = assess_row(outcome, baseline).figures(market) | {"against": baseline.name}
    steady = steady_holding(tested.equity, tested.usual_weights, baseline, market.benchmark)
    own, held = measure(account), measure(market.benchmark)
    rivals, unfiltered = {"steady": steady.equity}, None
    if row.filter:
        rivals["unfiltered"] = outcome.alone.account.equity
        unfiltered = measure(outcome.alone.account)
    about = About.of(row, outcome, regimes)
    tried = Tried(
        name=about.signal_title if row.filter else about.name,
        rival=rival_in_words(row, market),
        own=own,
        other=unfiltered or held,
        luck=luck,
        saw_the_future=sees_the_future(row, market),
        adds_cash=run.adds_cash,
        trails_steady=steady.equity[-1] > tested.equity[-1],
    )
    findings = Findings.of_one(tried, market.length_in_years, "filter" if row.filter else "row")
    if unfiltered and row.base != BUY_AND_HOLD:
        findings = replace(findings, alone=_judge_alone(row, outcome.alone, unfiltered, held))

    trips = trades.round_trips_of(account) if run.round_trips is None else run.round_trips
    times = market.window.index
    return BacktestResult(
        name=about.name,
        direction=direction,
        summary=pd.DataFrame({"strategy": own, "benchmark": held}),
        regimes=pd.DataFrame(regime_figures(account, *labels)).set_index("regime"),
        bars=market.window[["open", "close"]].assign(
            **lines.shown(),
            target=np.nan if run.targets is None else run.targets[:, 0],
            equity=account.equity,
            benchmark=market.benchmark.equity,
            units=account.units[:, 0],
        ),
        trades=trades.trade_table(account),
        orders=run.orders,
        shortfall=run.shortfall,
        periods_per_year=market.periods_per_year,
        data=market.data,
        settings=about.with_settings(settings, market),
        notes=describe_run(row, outcome, notes),
        luck=luck,
        answer=answer(findings),
        verdict=verdict(findings),
        steady=steady.figures,
        unfiltered=unfiltered,
        rivals=pd.DataFrame({key: one[: len(times)] for key, one in rivals.items()}, times),
        round_trips=trades.round_trip_table(account, trips, *labels),
        assets=trades.asset_table(account),
        weights=pd.DataFrame(account.weights, times, list(market.feeds)),
        holdings=about.holdings,
        held=_held(account),
        due=run.due,
        ready_share=outcome.ready_share,
        regimes_from=about.regimes_from,
        benchmark_holds=market.benchmark_weights,
    )


def describe_run(row: Row, outcome: Outcome, of_the_request: list[str]) -> list[str]:
    run, market = outcome.run, outcome.run.account.market
    notes = market.data.notes + of_the_request
    notes += own_notes(row, outcome, cautions.silent_share(run.lines)) + describe_market(market)
    if not row.strategy.is_ours:
        notes += describe_sources([outcome.alone.account], market)
    return notes + cautions.describe_idle_cash("It", cautions.cash_share(run.account), market)


def _judge_alone(row: Row, run: Run, own: dict[str, float], held: dict[str, float]) -> Findings:
    """The strategy that a row filters, against buy-and-hold."""
    alone, outcome, market = row.parts[0], Outcome(run, run), run.account.market
    luck = assess_row(outcome, baseline_of(alone, outcome)).figures(market)
    tried = Tried(
        row.base,
        rival_in_words(alone, market),
        own,
        held,
        luck,
        sees_the_future(alone, market),
        run.adds_cash,
    )
    return Findings.of_one(tried, market.length_in_years)


def regimes_of(row: Row, outcome: Outcome) -> SignalLines:
    return _regimes(row, outcome).between(0, len(outcome.run.account.equity))


def _regimes(row: Row, outcome: Outcome) -> SignalLines:
    """What its profit is broken down by: its filter's labels, its own, or else the row's signal."""
    run, market, signal = outcome.run, outcome.run.account.market, row.signal or Detector()
    if outcome.labels:
        return outcome.labels
    if run.own_regimes is None:
        return signal.lines(market, quickly=row.strategy.takes_lines(market))
    unused = [name for name in signal.parameters if not (name == "seed" and run.uses_dice)]
    if market.signal_series and not row.strategy.wiring:
        unused.append("--signal-from")
    if unused:
        raise BacktestError(
            f"{row.name} makes its own RegimeSignal, so {', '.join(unused)} would have no "
            "effect. Declare it in the strategy's params and pass it on."
        )
    return run.own_regimes


def _lines_shown(run: Run, regimes: SignalLines) -> SignalLines:
    """Those of a signal that gives no regimes stand beside the regimes."""
    if run.lines is None or "regime" in run.lines.values:
        return run.lines or regimes
    values = run.lines.values | {"regime": regimes.values["regime"]}
    return SignalLines(values, run.lines.settings | {"regimes": regimes.settings}, regimes.names)


def _name(row: Row, run: Run, lines: SignalLines) -> str:
    name, title = row.strategy.name, title_of(lines.settings)
    if len(row.parts) > 1:
        return f"{' and '.join(one.strategy.name for one in row.parts)} (switched by {title})"
    if row.filter:
        return f"{name} (filtered by {title})"
    return f"{name} ({title})" if run.lines and title else name


def _source_of(row: Row, market: Market) -> str:
    signal = row.labeller
    return signal.title if signal and signal.is_given else market.signal_source


def _params(row: Row, run: Run) -> dict[str, Any]:
    strategy = row.strategy
    given = {k: v for k, v in strategy.arguments.items() if k not in strategy.wiring}
    params = (strategy.settled if run.params is None else run.params) | given
    for other in (one.strategy for one in row.parts[1:]):
        params |= {f"{other.name}.{name}": value for name, value in other.settled.items()}
    has_labels = row.labeller is not None and row.labeller.is_given
    unused = REGIME_DEFAULTS if "labels" in strategy.wiring and has_labels else {}
    return {name: value for name, value in params.items() if name not in unused}


def _held(account: Account) -> list[dict[str, Any]]:
    if account.is_ruined:
        return []
    units, weights = account.units[-1].tolist(), account.weights[-1].tolist()
    last = zip(account.market.feeds, units, weights, strict=True)
    return [{"asset": name, "units": size, "weight": weight} for name, size, weight in last if size]
