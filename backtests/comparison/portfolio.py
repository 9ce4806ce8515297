"""The table of a universe: each row's portfolio, with its timing pooled over the markets."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis.luck import Assessment, Baseline
from driftrader.backtests.analysis.picking import block_moments
from driftrader.backtests.analysis.rows import rival_of
from driftrader.backtests.analysis.universe.parts import Part
from driftrader.backtests.analysis.universe.pools import PooledRow, Pools
from driftrader.backtests.comparison.ranking import over, rank, with_parameters
from driftrader.backtests.comparison.result import Ranking
from driftrader.backtests.comparison.standings import Standing, Standings
from driftrader.backtests.comparison.tables import VOL_TARGET_PART, Tabled
from driftrader.backtests.reports.wording import EACH_MARKET, for_every_market, some
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Row
from driftrader.backtests.simulation.universe.calendar import Calendar
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.data_feeds.plurals import counted

PORTFOLIO = "portfolio"


class PortfolioTable:
    """It takes in each market's table, and keeps only sums."""

    def __init__(self, calendar: Calendar, plan: Plan, settings: Mapping[str, Any]) -> None:
        self.pools, self._plan, self._settings = Pools(calendar), plan, settings
        self.other_brokers = set[str]()
        self._left_out, self._failed = defaultdict[str, dict[str, str]](dict), dict[str, str]()
        self._ahead, self._alarms = Counter[str](), Counter[str]()
        self._labels = defaultdict[str, list[dict[str, float]]](list)
        self._holdings: dict[str, Any] = {}
        self._too_short: list[str] = []

    def add(self, member: Member, one: Tabled) -> None:
        if one.window is None:
            self._too_short.append(member.name)
            return
        ranking, parts = one.ranking, dict(one.parts)
        for row in self._plan.rows:
            reason = ranking.left_out.get(row.filter.name if row.filter else row.name)
            if reason and (rival := rival_row(row, self._plan)) in parts:
                parts[row.name] = _standing_in(parts[rival])
                self._left_out[row.name][member.name] = reason
            elif row.name not in parts:
                why = ranking.failed.get(row.name, "It has no such row.")
                self._failed.setdefault(row.name, f"On {member.name}: {why}")
        self.pools.add(member, one.window, parts)
        self.other_brokers |= one.other_brokers
        ranks, own = ranking.rows["rank"].to_dict(), next(iter(member.market.feeds))
        self._alarms.update(dict(zip(ranking.rows.index, ranking.rows["alarms"], strict=True)))
        for name, details in ranking.details.items():
            self._ahead[name] += ranks[name] < ranks.get(details["against"] or BUY_AND_HOLD, 0)
            if "labels" in details:
                self._labels[name].append(details["labels"])
            if held := details.get("holdings"):
                self._holdings[name] = {k: for_every_market(v, own) for k, v in held.items()}

    def ranking(self) -> Ranking | None:
        """None if the benchmark is missing on some market."""
        pools, plan = self.pools, self._plan
        never = {name for name, where in self._left_out.items() if len(where) == pools.markets}
        rows = [one for one in plan.rows if pools.is_complete(one.name) and one.name not in never]
        pooled = {row.name: pools.row(row.name) for row in rows}
        if plan.benchmark not in pooled:
            return None

        def baseline(row: Row) -> Baseline:
            return pooled[row.base if row.filter else BUY_AND_HOLD].as_baseline(rival_of(row))

        alone = {part.name for row in plan.rows if row.filter for part in row.parts}
        results = {
            row.name: self._standing(row, pooled[row.name], baseline(row), alone) for row in rows
        }
        luck = self._settings["luck"]
        standings = Standings(
            pools.market, rows, results, plan.benchmark, alone, luck, baseline, pools.markets
        )
        ranking = with_parameters(rank(PORTFOLIO, standings, self._settings), rows)
        table, times = ranking.rows, ranking.equity.index
        table["markets_ahead"] = [self._ahead[name] for name in table.index]
        first = pools.calendar.members[0].market
        own = next(iter(first.feeds))
        names = table.sort_values("yardstick", kind="stable").index
        shares = {name: pooled[name].bear_share for name in names if name in self._labels}
        return replace(
            ranking,
            left_out={name: next(iter(self._left_out[name].values())) for name in sorted(never)},
            failed=self._failed,
            notes=self._describe(pooled, never),
            bear_shares=pd.DataFrame(shares, times),
            regimes_from=pools.calendar.signal_source or EACH_MARKET,
            benchmark_holds=for_every_market(first.benchmark_weights, own),
            **self._vol_target(times),
        )

    def _standing(self, row: Row, own: PooledRow, baseline: Baseline, alone: set[str]) -> Standing:
        luck = own.assess(baseline) if self._settings["luck"] else Assessment()
        details: dict[str, Any] = {"regimes": own.regimes, "markets_tested": own.tested_markets}
        if scores := self._labels.get(row.name):
            details["labels"] = {key: _median([one[key] for one in scores]) for key in scores[0]}
        if row.name in self._holdings:
            details["holdings"] = self._holdings[row.name]
        counts = {"alarms": self._alarms[row.name], "ruined": own.account.is_ruined}
        return Standing(
            figures=own.figures | counts,
            details=details | {"notes": []},
            equity=own.equity,
            usual_weights=None,
            luck=luck if row.filter or not alone else Assessment(),
            luck_alone=luck if row.name in alone else Assessment(),
            moments=block_moments(own.account, own.account.market),
            p_timing=np.nan,
            adds_cash=own.adds_cash,
            ready_share=own.ready_share,
        )

    def _vol_target(self, times: "pd.Index[Any]") -> dict[str, Any]:
        if not self.pools.is_complete(VOL_TARGET_PART):
            return {}
        own = self.pools.row(VOL_TARGET_PART)
        figures = own.figures | {"ready_share": own.ready_share}
        return {"vol_target": figures, "vol_target_equity": over(times, own.equity)}

    def _describe(self, pooled: Mapping[str, PooledRow], never: set[str]) -> list[str]:
        notes = self.pools.describe()
        notes += max(pooled.values(), key=lambda one: one.tested_markets).describe()
        if partly := [name for name in self._left_out if name not in never]:
            markets = list(dict.fromkeys(one for name in partly for one in self._left_out[name]))
            notes.append(
                f"Where a row cannot warm up, its portfolio holds what it is compared with: "
                f"{some(partly)}, on up to {counted(len(markets), 'market')} ({some(markets)})."
            )
        if self._too_short:
            notes.append(
                "These end before the portfolio opens, once all have warmed up, and so are not in "
                f"it: {some(self._too_short)}."
            )
        if self._failed:
            notes.append(f"No portfolio, since it failed on a market: {some(list(self._failed))}.")
        return notes


def rival_row(row: Row, plan: Plan) -> str:
    return row.base if row.filter else plan.benchmark


def _standing_in(rival: Part) -> Part:
    return Part(rival.sleeve._replace(amounts={}), adds_cash=rival.adds_cash)


def _median(values: list[float]) -> float:
    known = [one for one in values if not math.isnan(one)]
    return statistics.median(known) if known else math.nan
