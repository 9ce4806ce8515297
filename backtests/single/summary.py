"""From a run and its regimes to the result."""

from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis import cautions, trades
from driftrader.backtests.analysis.direction import direction_figures
from driftrader.backtests.analysis.luck import Assessment, Baseline, assess
from driftrader.backtests.analysis.metrics import measure
from driftrader.backtests.analysis.regimes import regime_figures
from driftrader.backtests.analysis.steady import steady_holding
from driftrader.backtests.analysis.verdict import verdict
from driftrader.backtests.reports.wording import HELD
from driftrader.backtests.simulation.engines.notes import describe_ending, describe_silence
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.holding import describe_holdings, held_by_regime
from driftrader.backtests.simulation.market.notes import describe_market
from driftrader.backtests.simulation.signals.lines import Lines, title_of
from driftrader.backtests.simulation.strategies.strategy import Components
from driftrader.backtests.single.filtering import Filtered
from driftrader.backtests.single.result import BacktestResult
from driftrader.signals.regime_model import REGIME_DEFAULTS


def summarise(
    alone: Run,
    components: Components,
    regimes: Lines,
    settings: dict[str, Any],
    notes: list[str],
    filtered: Filtered | None = None,
) -> BacktestResult:
    done = filtered.run if filtered else alone
    account, market = done.account, done.account.market
    regimes = regimes.between(0, len(account.equity))
    lines, direction, name = done.lines or regimes, None, components.name
    if done.lines or filtered:
        name += f" ({'filtered by ' * bool(filtered)}{title_of(lines.settings)})"
    notes = market.data.notes + components.notes + notes + _describe(done)
    if "direction" in lines.values:
        direction = direction_figures(account, lines.values["direction"])
        notes += describe_silence(lines.values["direction"])
        values = lines.values | {"regime": regimes.values["regime"]}
        lines = Lines(values, lines.settings | {"regimes": regimes.settings}, regimes.names)
    held = filtered.held if filtered else None
    if components.wiring and components.is_ours and not filtered:
        held = held_by_regime(components.trading, regimes.names, list(market.feeds))
    if held and (settings["hold"] or settings["labels"]):
        notes += describe_holdings(regimes.settings["detector"], held)
    if "script" in settings and settings["script"] is None:  # --risk-free is for our Cerebro only.
        notes += cautions.describe_idle_cash("It", cautions.cash_share(account), market)

    tested, baseline = _what_to_test(done, components, filtered)
    found = Assessment(undefined="it adds cash") if done.adds_cash else assess(tested, baseline)
    luck = found.figures(market) | {"against": baseline.name}
    steady = steady_holding(tested.equity, tested.usual_weights, baseline, market.benchmark)
    summary = {"strategy": measure(account), "benchmark": measure(market.benchmark)}
    unfiltered = measure(alone.account) if filtered else None
    labels = regimes.values["regime"], regimes.names
    trips = trades.round_trips_of(account) if done.round_trips is None else done.round_trips
    rivals = {"steady": steady.equity} | ({"unfiltered": alone.account.equity} if filtered else {})
    last = zip(market.feeds, account.units[-1].tolist(), account.weights[-1].tolist(), strict=True)
    unused = REGIME_DEFAULTS if components.wiring and settings.get("labels") else {}
    given = {k: v for k, v in components.arguments.items() if k not in components.wiring}
    times = market.window.index
    return BacktestResult(
        name=name,
        direction=direction,
        summary=pd.DataFrame(summary),
        regimes=pd.DataFrame(regime_figures(account, *labels)).set_index("regime"),
        bars=market.window[["open", "close"]].assign(
            **lines.shown(),
            target=np.nan if done.targets is None else done.targets[:, 0],
            equity=account.equity,
            benchmark=market.benchmark.equity,
            units=account.units[:, 0],
        ),
        trades=trades.trade_table(account),
        orders=done.orders,
        shortfall=done.shortfall,
        periods_per_year=market.periods_per_year,
        data=market.data,
        settings={
            **settings,
            **vars(market.terms),
            "feeds": {key: one.source for key, one in list(market.feeds.items())[1:]},
            "sha256": market.digests,
            "params": {k: v for k, v in (done.params | given).items() if k not in unused},
            "signal": lines.settings,
            "read": vars(market.data.options),
        },
        notes=notes,
        luck=luck,
        verdict=verdict(luck, summary["strategy"], unfiltered or summary["benchmark"]),
        steady=steady.figures,
        unfiltered=unfiltered,
        rivals=pd.DataFrame({key: one[: len(times)] for key, one in rivals.items()}, times),
        round_trips=trades.round_trip_table(account, trips, *labels),
        assets=trades.asset_table(account),
        weights=pd.DataFrame(account.weights, times, list(market.feeds)),
        holdings=held,
        held=[
            {"asset": one, "units": units, "weight": weight}
            for one, units, weight in last
            if units and not account.is_ruined
        ],
        due=done.due,
    )


def _describe(done: Run) -> list[str]:
    account = done.account
    ending = describe_ending(account, done.shortfall, done.orders["unfilled"])
    costs = cautions.describe_costs(account)
    return ending + done.notes + done.warnings + describe_market(account.market) + costs


def _what_to_test(
    done: Run, components: Components, filtered: Filtered | None
) -> tuple[Account, Baseline]:
    """A filter is held against what it filters, and anything else against buy-and-hold."""
    if filtered:
        return filtered.holder, Baseline.of(filtered.holder.market, f"{components.name} alone")
    traded = None if components.is_ours else sorted({0, *done.account.fills["feed"].tolist()})
    return done.account, Baseline.of(done.account.market, HELD, traded)
