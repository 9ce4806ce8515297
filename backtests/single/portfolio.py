"""From the markets of a universe to the result of `run`."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis.steady import steady_holding
from driftrader.backtests.analysis.universe.pools import PooledRow, Pools
from driftrader.backtests.analysis.verdict.answer import answer
from driftrader.backtests.analysis.verdict.findings import Findings, Tried
from driftrader.backtests.analysis.verdict.lines import verdict
from driftrader.backtests.reports.shared_notes import merged_notes
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Row
from driftrader.backtests.simulation.universe.calendar import Calendar
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.backtests.single.member import STRATEGY, UNFILTERED, Traded
from driftrader.backtests.single.result import PortfolioResult
from driftrader.backtests.single.stakes import Stake, joined
from driftrader.data_feeds.times import format_time

_SIDES = {STRATEGY: "strategy", BUY_AND_HOLD: "benchmark", UNFILTERED: "unfiltered"}


class Gathered:
    """The markets that have been traded. Each one's long arrays are let go as it comes."""

    def __init__(self, calendar: Calendar, traded: Iterable[tuple[Member, Traded]]) -> None:
        self.pools, self.stakes = Pools(calendar), list[Stake]()
        self.records, self.trips = list[dict[str, Any]](), list[Any]()
        self.orders, self.due = Counter[str](), list[list[dict[str, Any]]]()
        self.saw_the_future = False
        for member, one in traded:
            if not self.stakes:
                self.first, self.first_market = one, member.market
            placed = self.pools.add(member, one.window, one.parts)
            self.stakes.append(
                Stake(member.name, one.parts[STRATEGY].sleeve, one.positions, placed)
            )
            self.records.append(_record(member, one))
            self.trips.append((one.positions.trips, {"market": member.name}))
            self.orders.update(one.orders)
            self.due.append(one.due)
            self.saw_the_future |= one.saw_the_future


def _record(member: Member, one: Traded) -> dict[str, Any]:
    data = member.market.data
    figures = {
        _SIDES[key]: own | {"trades": int(own["trades"])} for key, own in one.alone.figures.items()
    }
    return {
        "name": member.name,
        "source": data.source,
        "sha256": data.sha256,
        "start": format_time(one.alone.start),
        "end": format_time(one.alone.end),
        **figures,
        "ruined": one.alone.is_ruined,
        "notes": one.alone.notes,
    }


def summarise_portfolio(
    found: Gathered, row: Row, settings: dict[str, Any], notes: list[str]
) -> PortfolioResult:
    pools, about = found.pools, found.first.about
    market, own, held = pools.market, pools.row(STRATEGY), pools.row(BUY_AND_HOLD)
    unfiltered = pools.row(UNFILTERED) if row.filter else None
    rival = unfiltered or held
    baseline = rival.as_baseline(found.first.rival if unfiltered else BUY_AND_HOLD)
    luck = own.assess(baseline).figures(market) | {"against": baseline.name}
    luck["markets"] = own.tested_markets
    steady = steady_holding(own.account.equity, None, baseline, market.benchmark, quickly=True)
    tried = Tried(
        name=about.signal_title if unfiltered else about.name,
        rival=found.first.rival,
        own=own.figures,
        other=rival.figures,
        luck=luck,
        saw_the_future=found.saw_the_future,
        adds_cash=own.adds_cash,
        trails_steady=steady.equity[-1] > own.equity[-1],
    )
    findings = Findings.of_one(tried, market.length_in_years, "filter" if unfiltered else "row")
    findings = replace(findings, markets=pools.markets)
    if unfiltered and row.base != BUY_AND_HOLD:
        findings = replace(findings, alone=_judge_alone(row.base, unfiltered, held))

    times, rivals = market.window.index, {"steady": steady.equity}
    if unfiltered:
        rivals["unfiltered"] = unfiltered.equity
    bars = {"equity": own.equity, "benchmark": held.equity, "bear_share": own.bear_share}
    notes = notes + pools.describe() + own.describe()
    notes += merged_notes({one["name"]: one["notes"] for one in found.records})
    return PortfolioResult(
        name=about.name,
        direction=None,
        summary=pd.DataFrame({"strategy": own.figures, "benchmark": held.figures}),
        regimes=pd.DataFrame(own.regimes).set_index("regime"),
        bars=pd.DataFrame(bars, times),
        orders=dict(found.orders),
        shortfall=0.0 if own.account.is_ruined else None,
        periods_per_year=market.periods_per_year,
        data=market.data,
        settings=about.with_settings(settings, found.first_market),
        notes=notes,
        luck=luck,
        answer=answer(findings),
        verdict=verdict(findings),
        steady=steady.figures,
        unfiltered=unfiltered.figures if unfiltered else None,
        rivals=pd.DataFrame(rivals, times),
        round_trips=joined(found.trips),
        ready_share=own.ready_share,
        **about.as_of_a_universe(found.first_market, pools.calendar.signal_source),
        **_of_the_stakes(found, own),
        _markets=found.records,
    )


def _judge_alone(name: str, own: PooledRow, held: PooledRow) -> Findings:
    market = own.account.market
    luck = own.assess(held.as_baseline(BUY_AND_HOLD)).figures(market)
    tried = Tried(name, BUY_AND_HOLD, own.figures, held.figures, luck, adds_cash=own.adds_cash)
    return Findings.of_one(tried, market.length_in_years)


def _of_the_stakes(found: Gathered, own: PooledRow) -> dict[str, Any]:
    """The result's `trades`, `weights`, `assets`, `held` and `due`."""
    calendar, is_live, equity = found.pools.calendar, found.pools.is_live, own.equity
    times = pd.DatetimeIndex(own.account.market.window.index)
    lasts = np.searchsorted(calendar.periods[is_live], np.unique(calendar.periods), "right") - 1
    trades, assets, weights = [], [], np.empty((len(found.stakes), len(times)))
    held, due, last_place = [], [], np.flatnonzero(is_live)[-1]
    for stake, weight, orders in zip(found.stakes, weights, found.due, strict=True):
        stake.scale(own.held)
        fills, resets = stake.fills(), stake.resets(times.to_numpy()[lasts])
        trades.append((fills, {"market": stake.name, "cause": "strategy"}))
        trades.append((resets, {"market": stake.name, "cause": "rebalance"}))
        weight[:] = stake.worth(calendar)[is_live] / np.where(equity > 0, equity, np.inf)
        count, profit = (
            len(fills["time"]) + len(resets["time"]),
            stake.gain() - resets["cost"].sum(),
        )
        assets.append({"trades": count, "mean_weight": weight[1:].mean(), "pnl": profit})
        if equity[-1] > 0 and stake.last_place >= last_place:
            held += stake.held(float(equity[-1]))
            due += stake.due(orders, float(equity[-1]))
    names, whole = [one.name for one in found.stakes], equity[-1] - equity[0]
    table = pd.DataFrame(assets, pd.Index(names, name="asset"))
    return {
        "trades": joined(trades),
        "weights": pd.DataFrame(weights.T, times, names, copy=False),
        "assets": table.assign(share=table["pnl"] / whole if whole else np.nan),
        "held": held,
        "due": due,
    }
