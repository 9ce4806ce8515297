"""From one market's rows to its ranked table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis.rows import rival_of
from driftrader.backtests.analysis.steady import Steady, steady_holding
from driftrader.backtests.analysis.stress import stress_row
from driftrader.backtests.analysis.verdict.answer import answer
from driftrader.backtests.analysis.verdict.findings import Findings
from driftrader.backtests.analysis.verdict.lines import verdict
from driftrader.backtests.analysis.vol_target import VolTarget, vol_target
from driftrader.backtests.comparison import luck
from driftrader.backtests.comparison.alone import judge_strategies, tuning_figures
from driftrader.backtests.comparison.figures import RowResult
from driftrader.backtests.comparison.notes import describe_table
from driftrader.backtests.comparison.pick import best_pick
from driftrader.backtests.comparison.result import Ranking
from driftrader.backtests.comparison.surfaces import surfaces_of
from driftrader.backtests.comparison.sweep import Swept
from driftrader.backtests.comparison.walk_forward import walk_forward
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Row
from driftrader.detectors.base import REGIME_NAMES
from driftrader.detectors.toolkit.family import DEFAULT_SEED
from driftrader.signals.labels import UNLABELLED

RANKINGS = ("total_return", "sharpe")


def file_names(markets: list[Market]) -> list[str]:
    sources = [one.data.source for one in markets]
    return [
        f"{name} ({n + 1})" if sources.count(name) > 1 else name for n, name in enumerate(sources)
    ]


def rank(name: str, swept: Swept, settings: Mapping[str, Any]) -> Ranking:
    lineup, results, market = swept.lineup, swept.results, swept.lineup.market
    for benchmark in {BUY_AND_HOLD, lineup.benchmark} & swept.failed.keys():
        raise BacktestError(f"{name}: {swept.failed[benchmark]}")
    rows = {row.name: row for row in lineup.rows if row.name in results}
    # The row that each is held against. The benchmarks themselves are not tried.
    rivals = {
        row.name: row.base if row.filter else lineup.benchmark
        for row in rows.values()
        if row.signal
    }
    table = _ranked(rows, results, rivals, lineup.benchmark, settings["rank_by"])
    # Deposits count as profit, so a row that has them leads only if all do.
    tried = [one for one in rivals if not results[one].adds_cash] or list(rivals)
    leader = next((rows[one] for one in table.index[table.index.isin(tried)]), None)
    steady = _steady(swept, leader) if leader else None
    findings = _findings(table, swept, [rows[one] for one in tried], rivals, steady, settings)
    targeted = vol_target(market)
    stress = stress_row(leader, lineup) if leader and settings["stress"] else None
    walked = walk_forward(swept, settings["rank_by"]) if settings["walk_forward"] else None
    named = findings.winner, leader, findings.alpha, findings.sharpe
    singled_out = [one.name for one in named if one]
    notes = describe_table(swept, singled_out, settings, has_walked=walked is not None)

    times = market.window.index
    labels = {one: _with_gaps(results[one]) for one in table.index if len(results[one].regimes)}
    return Ranking(
        name=name,
        rows=table,
        details={
            one: _details(row, results[one], rivals.get(one), market) for one, row in rows.items()
        },
        equity=pd.DataFrame({one: results[one].equity for one in table.index}, times, copy=False),
        regimes=pd.DataFrame(labels, times, copy=False),
        p_best=findings.p_mean,
        verdict=verdict(findings),
        walk_forward=walked,
        left_out=lineup.left_out,
        failed=swept.failed,
        resumed=swept.resumed,
        periods_per_year=market.periods_per_year,
        data=market.data,
        notes=notes + (stress.notes if stress else []),
        benchmark=lineup.benchmark,
        leader=leader.name if leader else None,
        p_best_sharpe=_defined(table["p_sharpe"].min()),
        p_best_alpha=_defined(table["p_alpha"].min()),
        undefined=findings.undefined,
        steady=steady.figures if steady else None,
        steady_equity=_over(times, steady),
        stress=stress.rows if stress else None,
        answer=answer(findings),
        detectable_alpha=_defined(findings.detectable_alpha),
        expected_sharpe=findings.pick.expected if findings.pick else None,
        tuning=tuning_figures(findings.tuning) if findings.tuning else None,
        vol_target=targeted.figures if targeted else None,
        vol_target_equity=_over(times, targeted),
        _findings=findings,
        _surfaces=surfaces_of(rows, table),
        regimes_from=market.signal_source,
        benchmark_holds=market.benchmark_weights,
        regime_names={
            one: dict(row.signal.names)
            for one, row in rows.items()
            if row.signal and row.signal.is_given
        },
    )


def _ranked(
    rows: Mapping[str, Row],
    results: Mapping[str, RowResult],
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
    swept: Swept,
    tried: list[Row],
    rivals: Mapping[str, str],
    steady: Steady | None,
    settings: Mapping[str, Any],
) -> Findings:
    seed, rank_by, trailing = settings["seed"] or DEFAULT_SEED, settings["rank_by"], []
    if steady and steady.equity[-1] > swept.results[steady.figures["of"]].equity[-1]:
        trailing.append(steady.figures["of"])
    alone, tuning = judge_strategies(swept, rank_by, seed)
    return replace(
        luck.judge(table, swept, tried, rivals, trailing, seed),
        kind="filter" if swept.lineup.traded else "row",
        years=swept.lineup.market.length_in_years,
        rank_by=rank_by,
        pick=best_pick(swept, swept.results),
        alone=alone,
        tuning=tuning,
    )


def _over(times: "pd.Index[Any]", rival: Steady | VolTarget | None) -> "pd.Series[float] | None":
    return pd.Series(rival.equity, times[: len(rival.equity)]) if rival else None


def _steady(swept: Swept, leader: Row) -> Steady | None:
    result = swept.results[leader.name]
    if result.is_ruined:
        return None
    steady = steady_holding(result.equity, result.usual_weights, swept.scorer.baseline(leader))
    return steady._replace(
        figures=steady.figures | {"of": leader.name, "against": rival_of(leader)}
    )


def _details(row: Row, result: RowResult, rival: str | None, market: Market) -> dict[str, Any]:
    details = {
        "parameters": dict(row.parameters),
        **result.details,
        "against": rival,
        "undefined": result.luck.undefined,
        "adds_cash": result.adds_cash,
    }
    if row.signal and row.has_own_holdings:
        details["holdings"] = row.holdings(row.signal.names, list(market.feeds))
    return details


def _with_gaps(result: RowResult) -> Any:
    unknown = result.regimes == UNLABELLED
    return np.where(unknown, np.float32("nan"), result.regimes) if unknown.any() else result.regimes


def _defined(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
