"""From one market's rows to its ranked table, with the tests of luck."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from driftrader.backtests.analysis import luck, metrics
from driftrader.backtests.comparison.candidates import BUY_AND_HOLD, Candidate
from driftrader.backtests.comparison.rows import Row
from driftrader.backtests.simulation.market import Market
from driftrader.detectors.base import REGIME_NAMES

RANKINGS = ("total_return", "sharpe")
LUCK_COLUMNS = ["sharpe_lead_low", "sharpe_lead_high", "p_timing"]


def ranked(
    rows: Mapping[str, Row], candidates: Mapping[str, Candidate], rank_by: str
) -> pd.DataFrame:
    """Rows that are equal but for rounding share a rank. Ruined ones are last, whatever their
    Sharpe ratio was while they lived."""
    records = []
    for name, row in rows.items():
        figures = dict(row.figures)
        profits = {one["regime"]: one["pnl"] for one in figures.pop("regimes")}
        kind = {"strategy": candidates[name].strategy, "yardstick": candidates[name].yardstick}
        records.append(
            kind | figures | {f"{one}_pnl": profits[one] for one in REGIME_NAMES.values()}
        )
    table = pd.DataFrame(records, pd.Index(list(rows), name="name"))
    lead = table["sharpe"] - table["sharpe"][BUY_AND_HOLD.name]
    table["sharpe_lead"] = lead.round(12).mask(table["ruined"])
    table[LUCK_COLUMNS] = np.nan
    merit = table[rank_by].round(9).fillna(-np.inf).mask(table["ruined"])
    order = merit.rank(method="min", ascending=False, na_option="bottom")
    table.insert(0, "rank", order.astype(int))
    return table.sort_values("rank", kind="stable")


def with_luck(
    table: pd.DataFrame, rows: Mapping[str, Row], market: Market, seed: int
) -> tuple[pd.DataFrame, float, str | None]:
    """The table, `p_best`, and the row that is furthest ahead. Ruined rows take no part."""
    names = [name for name, row in rows.items() if not row.is_ruined]
    returns = np.column_stack([rows[name].returns for name in names])
    held = market.benchmark.returns
    excess = np.column_stack(
        [metrics.excess_returns(one, market.cash_returns) for one in returns.T]
    )
    intervals = luck.sharpe_intervals(
        excess, metrics.excess_returns(held, market.cash_returns), market.periods_per_year, seed
    )
    # A target is held from the next open to the open after that, or to the last close.
    prices = np.r_[market.window["open"].to_numpy()[1:], market.closes[-1, 0]]
    on_offer = prices[1:] / prices[:-1] - 1 - np.r_[market.cash_returns[1:], 0.0]
    timing = [luck.p_timing(rows[name].targets[:-1], on_offer) for name in names]
    tested = table.copy()
    tested.loc[names, LUCK_COLUMNS] = np.column_stack([intervals.round(12) + 0.0, timing])
    tested.loc[tested["sharpe_lead"].isna(), LUCK_COLUMNS[:2]] = np.nan
    p_best, leader = luck.p_best(returns, held, seed)
    return tested, p_best, None if leader is None else names[leader]
