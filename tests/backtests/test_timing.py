"""The test of timing without its bias, what it could have found, and where it is not made."""

import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from driftrader.backtests import compare, run, run_factors
from driftrader.backtests.analysis import luck, unbiased_alpha
from driftrader.backtests.analysis.step_down import counting_all
from driftrader.data_feeds import random_walk
from tests.backtests import markets
from tests.backtests.plain_alpha import HAC, slow_alpha, slow_p
from tests.notes import of_kind

CONTRARY = {"params": {"bull_weight": 0, "bear_weight": 1}, "cost_bps": 0, "engine": "ledger"}
BILLS = random_walk([(400, 0.0002, 0.0002), (300, -0.0001, 0.0002)] * 2, seed=1)


@pytest.mark.parametrize("assets", [[0], [0, 1, 2], [0, 1, 0, 3]])
@pytest.mark.parametrize("cells", [40, 10**6])
def test_the_quick_alpha_is_the_slow_one(assets, cells, monkeypatch):
    """The last has one asset twice, and one that never moves. Asset 1 starts late."""
    monkeypatch.setattr(unbiased_alpha, "_CELLS_AT_ONCE", cells)
    random = np.random.default_rng(0)
    returns = random.normal(0.002, [0.01, 0.03, 0.002, 0], (150, 4)) * [1, 1, 1, 0]
    returns[:40, 1] = 0
    held = returns[:, assets]
    own = (held * (random.random(held.shape) < 0.6)).sum(axis=1)
    quick = unbiased_alpha.alpha_weights(held, 150 / 8) @ own
    assert quick == pytest.approx(slow_alpha(own, held), rel=1e-9)


def test_a_run_is_tested_on_the_smaller_alpha():
    which = set()
    for seed in range(6):
        result = run(markets.drifting_walk(500, seed, 0.08), detector="minps", **CONTRARY)
        own, held = result.bars[["equity", "benchmark"]].pct_change().iloc[1:].to_numpy().T
        p, is_smaller = slow_p(own, held[:, None])
        assert result.luck["p_alpha"] == pytest.approx(p)
        which.add(is_smaller)
    assert which == {True, False}


def test_so_is_one_that_holds_three_assets():
    a, b, c = (markets.drifting_walk(400, seed, 0.1) for seed in (1, 2, 3))
    options = {"feeds": {"b": b, "c": c}, "hold": ["bull=b:1", "flat=c:1", "bear=1"]}
    result = run(a, **options, cost_bps=0, engine="ledger")
    closes = pd.concat([one["close"] for one in (a, b, c)], axis=1).loc[result.bars.index]
    own, held = (one.pct_change().iloc[1:].to_numpy() for one in (result.bars["equity"], closes))
    assert (result.luck["p_alpha"], True) == pytest.approx(slow_p(own, held))


@pytest.mark.thorough
def test_and_a_rotation_against_all_its_factors():
    result = run_factors(start="1990", cost_bps=0)
    factors = result.data.returns.loc[result.returns.index].to_numpy()
    p, _ = slow_p(result.returns["pem"].to_numpy(), factors)
    assert result.luck["p_alpha"] == pytest.approx(p)


@pytest.mark.thorough
def test_a_rule_that_buys_after_falls_has_no_head_start():
    """Without an edge, least squares passes it far more often than the limit of 7%."""
    passed = passed_plainly = 0
    for seed in range(150):
        result = run(markets.drifting_walk(1500, seed, 0.08), detector="never", **CONTRARY)
        if not math.isnan(p := result.luck["p_alpha"]):
            own, held = result.bars[["equity", "benchmark"]].pct_change().iloc[1:].to_numpy().T
            passed += p < 0.05
            passed_plainly += sm.OLS(own, sm.add_constant(held)).fit(**HAC).tvalues[0] > 1.645
    assert passed <= 0.07 * 150 < passed_plainly / 1.5


def error_of(row, name, year):
    low, high = ((1 + row[f"{name}_{end}"]) ** (1 / year) for end in ("low", "high"))
    return (high - low) / 2 / stats.norm.isf(0.025)


def test_the_detectable_alpha_of_a_run():
    result = run(start="2005", engine="ledger")
    year = result.periods_per_year
    expected = (1 + (1.645 + 0.84) * error_of(result.luck, "alpha", year)) ** year - 1
    assert result.luck["detectable_alpha"] == pytest.approx(expected, rel=1e-4)
    assert f"alpha of {expected:.1%} a year would be found" in result.verdict


def test_a_table_takes_its_typical_row_and_a_higher_mark():
    table = compare(detectors=["minps", "ddm"]).tables[0]
    year, rows = table.periods_per_year, table.rows[table.rows["p_alpha"].notna()]
    assert rows["trades"].min() < 10
    error = error_of(rows[rows["trades"] >= 10], "timing_alpha", year).median()
    mark = ((1 + table.detectable_alpha) ** (1 / year) - 1) / error - 0.84
    assert 1.8 < mark < stats.norm.isf(0.05 / len(rows))
    assert table.to_dict()["detectable_alpha"] == table.detectable_alpha


def test_the_mark_of_independent_rows_is_exact():
    tests = [luck.Test(0.0, 1.0, blocks) for blocks in np.eye(4)]
    assert counting_all(tests, 0).pass_mark == pytest.approx(stats.norm.ppf(0.95**0.25), abs=0.04)
    assert counting_all(tests[:1], 0).pass_mark == pytest.approx(stats.norm.isf(0.05))


def test_with_few_trades_nothing_is_said_to_be_detectable():
    result = run(detector="ddm", engine="ledger")
    assert (math.isnan(result.luck["detectable_alpha"]), len(result.trades) < 10) == (True, True)
    assert "too few trades" in result.verdict


@pytest.mark.thorough
def test_a_fund_of_bills_is_not_tested():
    for report in (
        run(BILLS, detector="sma").to_dict()["luck"],
        run(BILLS, strategy="buy-and-hold", filter=True).to_dict()["luck"],
    ):
        assert [report[key] for key in ("p_mean", "p_sharpe", "p_alpha")] == [None] * 3
        assert "volatility under 1%" in report["undefined"]
    both = compare(BILLS, markets.drifting_walk(1400, 0, 0.08), detectors="minps")
    bills, shares = both.tables
    assert (bills.p_best, bills.p_best_sharpe, bills.p_best_alpha) == (None, None, None)
    assert bills.rows[["p_timing", "p_alpha", "p_sharpe"]].isna().all(axis=None)
    assert both.p_best_alpha == shares.p_best_alpha
    assert "luck was not tested" in bills.answer


def test_calm_minutes_and_a_small_stake_in_shares_are_tested():
    minutes = random_walk([(2000, 0, 1e-5)], freq="min")
    assert run(minutes, engine="ledger", cost_bps=0).luck["p_alpha"] > 0
    small = {"strategy": "regime", "params": {"strategy.bull_weight": 0.01}, "filter": True}
    small["params"]["strategy.flat_weight"] = 0.01
    result = run(**small, start="2012", detector="sma")
    assert (result.unfiltered["volatility"] < 0.01, result.luck["p_alpha"] > 0) == (True, True)


@pytest.mark.thorough
def test_holding_bills_is_no_lead_for_the_risk_until_cash_earns_as_much():
    shares = markets.drifting_walk(1400, 0, 0.08)
    bills = markets.bars_of_returns(np.random.default_rng(1).normal(0.04 / 252, 1e-4, 1400))
    hold = ["bull=prices:0.1,bills:0.9", "flat=prices:0.1,bills:0.9", "bear=bills:1"]
    options = {"feeds": {"bills": bills}, "hold": hold}
    alone, table = run(shares, **options), compare(shares, detectors="minps", **options)
    assert alone.summary["strategy"]["sharpe"] > 2
    assert (math.isnan(alone.luck["p_sharpe"]), table.p_best_sharpe) == (True, None)
    for result in (alone, table):
        assert "more than luck" not in result.answer
        (note,) = of_kind(result, "holds_bills")
        assert note.startswith("bills ")
    assert run(shares, **options, risk_free=0.05).luck["p_sharpe"] > 0.05
