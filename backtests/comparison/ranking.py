"""From the standings of some rows to their ranked table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis.rows import rival_of
from driftrader.backtests.analysis.steady import Steady, steady_holding
from driftrader.backtests.analysis.verdict.answer import answer
from driftrader.backtests.analysis.verdict.findings import Findings
from driftrader.backtests.analysis.verdict.lines import verdict
from driftrader.backtests.comparison import luck
from driftrader.backtests.comparison.alone import judge_strategies, tuning_figures
from driftrader.backtests.comparison.pick import best_pick
from driftrader.backtests.comparison.result import Ranking
from driftrader.backtests.comparison.standings import Standing, Standings
from driftrader.backtests.comparison.surfaces import surfaces_of
from driftrader.backtests.simulation.rows.row import Row
from driftrader.detectors.base import REGIME_NAMES
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.family import DEFAULT_SEED

RANKINGS = ("total_return", "sharpe")


def rank(name: str, standings: Standings, settings: Mapping[str, Any]) -> Ranking:
    """With what any table has. Its rows' parameters come later, from `with_parameters`."""
    results, market = standings.results, standings.market
    rows = {row.name: row for row in standings.rows}
    # The row that each is held against. The benchmarks themselves are not tried.
    rivals = {
        row.name: row.base if row.filter else standings.benchmark
        for row in rows.values()
        if row.signal
    }
    table = _ranked(rows, results, rivals, standings.benchmark, settings["rank_by"])
    # Deposits count as profit, so a row that has them leads only if all do.
    tried = [one for one in rivals if not results[one].adds_cash] or list(rivals)
    leader = next((rows[one] for one in table.index[table.index.isin(tried)]), None)
    steady = _steady(standings, leader) if leader else None
    findings = _findings(table, standings, [rows[one] for one in tried], rivals, steady, settings)
    times = market.window.index
    return Ranking(
        name=name,
        rows=table,
        details={one: _details(results[one], rivals.get(one)) for one in rows},
        equity=pd.DataFrame({one: results[one].equity for one in table.index}, times, copy=False),
        regimes=pd.DataFrame(index=times),
        p_best=findings.p_mean,
        verdict=verdict(findings),
        walk_forward=None,
        left_out={},
        failed={},
        resumed=0,
        periods_per_year=market.periods_per_year,
        data=market.data,
        notes=[],
        benchmark=standings.benchmark,
        leader=leader.name if leader else None,
        p_best_sharpe=_defined(table["p_sharpe"].min()),
        p_best_alpha=_defined(table["p_alpha"].min()),
        undefined=findings.undefined,
        steady=steady.figures if steady else None,
        steady_equity=over(times, steady.equity) if steady else None,
        answer=answer(findings),
        detectable_alpha=_defined(findings.detectable_alpha),
        expected_sharpe=findings.pick.expected if findings.pick else None,
        tuning=tuning_figures(findings.tuning) if findings.tuning else None,
        _findings=findings,
        _surfaces=surfaces_of(rows, table),
        regimes_from=market.signal_source,
        benchmark_holds=market.benchmark_weights,
    )


def with_parameters(ranking: Ranking, rows: Sequence[Row]) -> Ranking:
    known = ranking.details
    details = {
        row.name: {"parameters": dict(row.parameters), **known[row.name]}
        for row in rows
        if row.name in known
    }
    return replace(ranking, details=details)


def _ranked(
    rows: Mapping[str, Row],
    results: Mapping[str, Standing],
    rivals: Mapping[str, str],
    benchmark: str,
    rank_by: str,
) -> pd.DataFrame:
    """Rows that are equal but for rounding share a rank. Ruined ones are last, whatever their
    Sharpe ratio was while they lived."""
    records = []
    for name, result in results.items():
        row, profits = rows[name], {one["regime"]: one["pnl"] for one in result.details["regimes"]}
        kind = row.signal.traded_by if row.signal else row.strategy.name
        by_regime = {f"{one}_pnl": profits.get(one, np.nan) for one in REGIME_NAMES.values()}
        records.append({"strategy": kind, "yardstick": row.yardstick} | result.figures | by_regime)
    table = pd.DataFrame(records, pd.Index(list(results), name="name"))
    others = table["sharpe"][[rivals.get(name, benchmark) for name in results]].to_numpy()
    table["sharpe_lead"] = (table["sharpe"] - others).round(12).mask(table["ruined"])
    table[luck.COLUMNS] = np.nan
    table["ready_share"] = np.array([one.ready_share for one in results.values()], float)
    merit = table[rank_by].round(9).fillna(-np.inf).mask(table["ruined"])
    order = merit.rank(method="min", ascending=False, na_option="bottom")
    table.insert(0, "rank", order.astype(int))
    return table.sort_values("rank", kind="stable")


def _findings(
    table: pd.DataFrame,
    standings: Standings,
    tried: list[Row],
    rivals: Mapping[str, str],
    steady: Steady | None,
    settings: Mapping[str, Any],
) -> Findings:
    seed, rank_by, trailing = settings["seed"] or DEFAULT_SEED, settings["rank_by"], []
    if steady and steady.equity[-1] > standings.results[steady.figures["of"]].equity[-1]:
        trailing.append(steady.figures["of"])
    alone, tuning = judge_strategies(standings, rank_by, seed)
    return replace(
        luck.judge(table, standings, tried, rivals, trailing, seed),
        kind="filter" if standings.alone else "row",
        years=standings.market.length_in_years,
        rank_by=rank_by,
        markets=standings.markets,
        pick=best_pick(standings, standings.results),
        alone=alone,
        tuning=tuning,
    )


def over(times: "pd.Index[Any]", equity: Floats) -> "pd.Series[float]":
    return pd.Series(equity, times[: len(equity)])


def _steady(standings: Standings, leader: Row) -> Steady | None:
    result = standings.results[leader.name]
    if result.is_ruined:
        return None
    steady = steady_holding(
        result.equity, result.usual_weights, standings.baseline(leader), quickly=True
    )
    return steady._replace(
        figures=steady.figures | {"of": leader.name, "against": rival_of(leader)}
    )


def _details(result: Standing, rival: str | None) -> dict[str, Any]:
    more = {"against": rival, "undefined": result.luck.undefined, "adds_cash": result.adds_cash}
    return result.details | more


def _defined(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
