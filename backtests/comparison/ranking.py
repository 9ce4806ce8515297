"""From one market's rows to its ranked table, with the tests of luck and the verdict."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis import mean_lead
from driftrader.backtests.analysis.luck import FEWEST_RETURNS, counting_all
from driftrader.backtests.analysis.steady import steady_holding
from driftrader.backtests.analysis.stress import Filter, stressed
from driftrader.backtests.comparison.candidates import BUY_AND_HOLD, Candidate
from driftrader.backtests.comparison.field import Field
from driftrader.backtests.comparison.notes import describe_table
from driftrader.backtests.comparison.result import Ranking
from driftrader.backtests.comparison.rows import Row
from driftrader.backtests.comparison.sweep import Swept
from driftrader.backtests.comparison.verdict import Findings, verdict
from driftrader.backtests.comparison.walk_forward import walk_forward
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.holding import held_by_regime
from driftrader.backtests.simulation.strategies.scripted import Trader
from driftrader.detectors.base import REGIME_NAMES
from driftrader.detectors.toolkit.family import DEFAULT_SEED
from driftrader.signals.labels import UNLABELLED

RANKINGS = ("total_return", "sharpe")
_LUCK = ["sharpe_lead_low", "sharpe_lead_high", "p_timing", "p_sharpe", "p_alpha"]
# A row's own `alpha` is against the first feed. This one is against all that it can hold.
_TIMING = {
    "alpha": "timing_alpha",
    "alpha_low": "timing_alpha_low",
    "alpha_high": "timing_alpha_high",
    "direction_share": "direction_share",
}


def rank(field: Field, swept: Swept, settings: Mapping[str, Any]) -> Ranking:
    arena, rows, market = field.arena, swept.rows, field.arena.market
    for name in {BUY_AND_HOLD.name, field.benchmark} & swept.failed.keys():
        raise BacktestError(f"{field.name}: {swept.failed[name]}")
    by_name = {one.name: one for one in field.entered}
    # What each row is tested against. The benchmarks themselves are not tried.
    rivals = {name: by_name[name].base or field.benchmark for name in rows if by_name[name].signal}
    table = _ranked(rows, by_name, rivals, field.benchmark, settings["rank_by"])
    findings = _test(table, rows, rivals, field, settings)
    leader = next((str(name) for name in table.index if name in rivals), None)
    steady = None
    if leader and not rows[leader].is_ruined:
        baseline = arena.baseline(by_name[leader].base)
        steady = steady_holding(rows[leader].equity, rows[leader].usual_weights, baseline)
    walked = (
        walk_forward(field, rows, by_name, settings["rank_by"])
        if settings["walk_forward"]
        else None
    )
    suspects = [
        name
        for name in rivals
        if by_name[name].strategy == "direction" and not by_name[name].yardstick
    ]
    times = market.window.index
    labels = {name: _with_gaps(rows[name]) for name in table.index if len(rows[name].regimes)}
    return Ranking(
        name=field.name,
        rows=table,
        details={
            name: _details(by_name[name], row, rivals.get(name), field)
            for name, row in rows.items()
        },
        equity=pd.DataFrame({name: rows[name].equity for name in table.index}, times, copy=False),
        regimes=pd.DataFrame(labels, times, copy=False),
        p_best=findings.p_best,
        verdict=verdict(table, rivals, findings, suspects * market.data.findings.ranges_look_ahead),
        walk_forward=walked,
        left_out=field.left_out,
        failed=swept.failed,
        resumed=swept.resumed,
        periods_per_year=market.periods_per_year,
        data=market.data,
        notes=describe_table(field, swept, leader, settings, has_walked=walked is not None),
        benchmark=field.benchmark,
        leader=leader,
        p_best_sharpe=_least(table["p_sharpe"]),
        p_best_alpha=_least(table["p_alpha"]),
        undefined=findings.undefined,
        steady=steady and steady.figures | {"of": leader, "against": baseline.name},
        steady_equity=None if steady is None else pd.Series(steady.equity, times),
        stress=_stress(field, by_name[leader]) if leader and settings["stress"] else None,
        regime_names={
            name: dict(by_name[name].regime_names)
            for name in labels
            if "labels" in by_name[name].signal
        },
    )


def _ranked(
    rows: Mapping[str, Row],
    by_name: Mapping[str, Candidate],
    rivals: Mapping[str, str],
    benchmark: str,
    rank_by: str,
) -> pd.DataFrame:
    """Rows that are equal but for rounding share a rank. Ruined ones are last, whatever their
    Sharpe ratio was while they lived."""
    records = []
    for name, row in rows.items():
        profits = {one["regime"]: one["pnl"] for one in row.details["regimes"]}
        kind = {"strategy": by_name[name].strategy, "yardstick": by_name[name].yardstick}
        by_regime = {f"{one}_pnl": profits.get(one, np.nan) for one in REGIME_NAMES.values()}
        records.append(kind | row.figures | by_regime)
    table = pd.DataFrame(records, pd.Index(list(rows), name="name"))
    others = table["sharpe"][[rivals.get(name, benchmark) for name in rows]].to_numpy()
    table["sharpe_lead"] = (table["sharpe"] - others).round(12).mask(table["ruined"])
    table[[*_LUCK, *_TIMING.values()]] = np.nan
    merit = table[rank_by].round(9).fillna(-np.inf).mask(table["ruined"])
    order = merit.rank(method="min", ascending=False, na_option="bottom")
    table.insert(0, "rank", order.astype(int))
    return table.sort_values("rank", kind="stable")


def _test(
    table: pd.DataFrame,
    rows: Mapping[str, Row],
    rivals: Mapping[str, str],
    field: Field,
    settings: Mapping[str, Any],
) -> Findings:
    """Fill in the table's columns of luck."""
    market, seed = field.arena.market, settings["seed"] or DEFAULT_SEED
    if not field.arena.tests_luck:
        return Findings(undefined="the strategy adds cash" if settings["luck"] else None)
    if len(market.window) <= FEWEST_RETURNS:
        return Findings(undefined=f"the tests take more than {FEWEST_RETURNS} bars")
    names = list(rows)
    own = pd.DataFrame([rows[name].luck.figures(market) for name in names], names)
    table[_LUCK[:2]] = own[_LUCK[:2]].astype(float)
    for end in _LUCK[:2]:  # A row that is its benchmark has a lead of exactly zero.
        table[end] = table[end].mask(table[end].isna() & (table["sharpe_lead"] == 0), 0.0)
    table[list(_TIMING.values())] = own[list(_TIMING)].rename(columns=_TIMING).astype(float)
    table["p_timing"] = pd.Series({name: rows[name].p_timing for name in names})
    leaders = {}
    for key in ("sharpe", "alpha"):
        tests = [getattr(rows[name].luck, key) for name in names]
        table[f"p_{key}"] = pd.Series(counting_all(tests, seed), names)
        scores = {name: one.score for name, one in zip(names, tests, strict=True) if one}
        leaders[key] = max(scores, key=scores.__getitem__, default=None)
    alive = [name for name in rivals if not (rows[name].is_ruined or rows[rivals[name]].is_ruined)]
    reasons = dict.fromkeys(
        rows[name].luck.undefined for name in rivals if rows[name].luck.undefined
    )
    undefined = None
    if None in leaders.values():
        undefined = "no row can be tested" + f" ({'; '.join(map(str, reasons))})" * bool(reasons)
    if not alive:
        return Findings(undefined=undefined)
    leads = (rows[name].returns - rows[rivals[name]].returns for name in alive)
    p_best, ahead = mean_lead.p_best(leads, np.zeros(len(market.years)), seed)
    return Findings(
        p_best,
        None if ahead is None else alive[ahead],
        leaders["sharpe"],
        leaders["alpha"],
        undefined,
    )


def _details(one: Candidate, row: Row, rival: str | None, field: Field) -> dict[str, Any]:
    details = {
        "parameters": one.parameters,
        **row.details,
        "against": rival,
        "undefined": row.luck.undefined,
    }
    if one.strategy == "regime" and ("labels" in one.signal or one.trading.get("hold")):
        assets = [one.base] if one.base else list(field.arena.market.feeds)
        details["holdings"] = held_by_regime(one.trading, one.regime_names, assets)
    return details


def _with_gaps(row: Row) -> Any:
    unknown = row.regimes == UNLABELLED
    return np.where(unknown, np.float32("nan"), row.regimes) if unknown.any() else row.regimes


def _least(values: "pd.Series[float]") -> float | None:
    return float(values.min()) if values.notna().any() else None


def _stress(field: Field, leader: Candidate) -> list[dict[str, Any]]:
    market = field.arena.market
    if field.trader is None or leader.base is None:
        return stressed(market, Trader(leader.components, engine=field.arena.engine))
    filtering = Filter(leader.signal, leader.trading, field.arena.assets[leader.base])
    return stressed(market, field.trader.with_arguments(leader.arguments), filtering)
