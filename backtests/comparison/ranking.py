"""From the judgement of a market or of a portfolio to its table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.comparison.result import Ranking
from driftrader.backtests.comparison.surfaces import surfaces_of
from driftrader.backtests.experiment.judging.judgement import Judgement
from driftrader.backtests.simulation.rows.row import Row
from driftrader.detectors.base import REGIME_NAMES
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals.labels import UNLABELLED

# The column of each figure of the tests. A row's own `alpha` is against the first feed, and the
# alpha of its timing is against all that it can hold.
_LUCK = {
    "sharpe_lead": "sharpe_lead",
    "sharpe_lead_low": "sharpe_lead_low",
    "sharpe_lead_high": "sharpe_lead_high",
    "p_timing": "p_timing",
    "p_sharpe": "p_sharpe",
    "p_alpha": "p_alpha",
    "timing_alpha": "alpha",
    "timing_alpha_low": "alpha_low",
    "timing_alpha_high": "alpha_high",
    "direction_share": "direction_share",
}


def ranking_of(judgement: Judgement) -> Ranking:
    """Return the table without its rows' `parameters`, which may be a user's own objects that a
    worker could not send back. `with_parameters` adds them."""
    scores = judgement.scores
    findings = judgement.findings
    times = scores.market.times
    rows = {row.name: row for row in scores.rows}
    records = [_record(row, judgement) for row in scores.rows]
    table = pd.DataFrame(records, pd.Index(list(rows), name="name")).sort_values(
        "rank", kind="stable"
    )
    ranked = {name: scores.by_row[name] for name in table.index}
    labels = {name: score.labels for name, score in ranked.items() if score.labels is not None}
    steady = judgement.steady
    vol_target = scores.vol_target
    return Ranking(
        name=judgement.name,
        rows=table,
        details={name: _details(name, judgement) for name in rows},
        equity=pd.DataFrame(
            {name: score.equity for name, score in ranked.items()}, times, copy=False
        ),
        regimes=_table_of_labels(labels, times),
        p_best=findings.p_mean,
        verdict=judgement.verdict,
        walk_forward=judgement.walk_forward,
        left_out=judgement.left_out,
        failed=scores.failed,
        resumed=scores.resumed,
        periods_per_year=scores.market.periods_per_year,
        data=scores.market.data,
        notes=judgement.notes,
        benchmark=scores.benchmark,
        leader=judgement.leader,
        p_best_sharpe=_defined(table["p_sharpe"].min()),
        p_best_alpha=_defined(table["p_alpha"].min()),
        undefined=findings.undefined,
        steady=steady.figures if steady else None,
        steady_equity=_over(times, steady.equity) if steady else None,
        stress=judgement.stress,
        regime_names={name: dict(names) for name in labels if (names := _own_names(rows[name]))},
        regimes_from=judgement.regimes_from,
        benchmark_holds=judgement.benchmark_holds,
        answer=judgement.answer,
        detectable_alpha=_defined(findings.detectable_alpha),
        expected_sharpe=findings.pick.expected if findings.pick else None,
        tuning=judgement.tuning,
        vol_target=(
            vol_target.figures | {"ready_share": vol_target.cautions.ready_share}
            if vol_target
            else None
        ),
        vol_target_equity=_over(times, vol_target.equity) if vol_target else None,
        bear_shares=_in_order(judgement.bear_shares, table),
        _findings=findings,
        _surfaces=surfaces_of(rows, table),
    )


def with_parameters(ranking: Ranking, rows: Sequence[Row]) -> Ranking:
    """Return the table with each row's `parameters` first among its details."""
    known = ranking.details
    details = {
        row.name: {"parameters": dict(row.parameters), **known[row.name]}
        for row in rows
        if row.name in known
    }
    return replace(ranking, details=details)


def _record(row: Row, judgement: Judgement) -> dict[str, Any]:
    score = judgement.scores.by_row[row.name]
    luck = judgement.luck[row.name]
    profits = {regime["regime"]: regime["pnl"] for regime in score.regimes}
    ready_share = score.cautions.ready_share
    record = {
        "rank": judgement.ranks[row.name],
        "strategy": row.signal.traded_by if row.signal else row.strategy.name,
        "yardstick": row.yardstick,
        **score.figures,
        "alarms": score.alarms,
        "ruined": score.is_ruined,
        **{f"{regime}_pnl": profits.get(regime, np.nan) for regime in REGIME_NAMES.values()},
        **{column: luck[key] for column, key in _LUCK.items()},
        "ready_share": np.nan if ready_share is None else ready_share,
    }
    if judgement.by_market:
        record["markets_ahead"] = judgement.by_market[row.name]["markets_ahead"]
    return record


def _details(name: str, judgement: Judgement) -> dict[str, Any]:
    score = judgement.scores.by_row[name]
    details: dict[str, Any] = {"regimes": score.regimes}
    if judgement.by_market:
        details["markets_tested"] = judgement.by_market[name]["markets_tested"]
    if score.label_scores:
        details["labels"] = score.label_scores
    if name in judgement.holdings:
        details["holdings"] = judgement.holdings[name]
    return details | {
        "notes": list(score.cautions.notes),
        "against": judgement.scores.against.get(name),
        "undefined": judgement.luck[name]["undefined"],
        "adds_cash": score.cautions.adds_cash,
    }


def _own_names(row: Row) -> Any:
    """Return the names of a row's labels if a reader cannot assume bull, flat and bear."""
    signal = row.signal
    if signal and (signal.is_given or (row.filter and signal.names != REGIME_NAMES)):
        return signal.names
    return None


def _in_order(bear_shares: pd.DataFrame | None, table: pd.DataFrame) -> pd.DataFrame:
    """Put the columns in the order of the ranking, with the yardsticks last."""
    if bear_shares is None:
        return pd.DataFrame()
    names = table.sort_values("yardstick", kind="stable").index
    return bear_shares[[name for name in names if name in bear_shares]]


def _table_of_labels(labels: Mapping[str, Any], times: "pd.Index[Any]") -> pd.DataFrame:
    """A column has whole numbers, unless it has gaps."""
    if labels and not ((table := np.array(list(labels.values()))) == UNLABELLED).any():
        return pd.DataFrame(table.T, times, list(labels), copy=False)
    return pd.DataFrame({name: _with_gaps(own) for name, own in labels.items()}, times, copy=False)


def _with_gaps(labels: Any) -> Any:
    unknown = labels == UNLABELLED
    return np.where(unknown, np.float32("nan"), labels) if unknown.any() else labels


def _over(times: "pd.Index[Any]", equity: Floats) -> "pd.Series[float]":
    return pd.Series(equity, times[: len(equity)])


def _defined(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
