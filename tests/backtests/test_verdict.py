"""The three tests, the steady holding, the figures by regime, and the notes on a result."""

import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from driftrader.backtests import compare, run, run_factors
from driftrader.backtests.analysis import luck
from driftrader.backtests.analysis.labels import bear_markets
from driftrader.backtests.analysis.step_down import counting_all
from driftrader.data_feeds import random_walk
from tests.backtests import markets
from tests.backtests.plain_alpha import HAC
from tests.helpers import bars_of, boom_and_crash, cli
from tests.notes import of_kind

BARS = random_walk([(300, 0.001, 0.007), (150, -0.002, 0.02)] * 3, seed=4)
P_VALUES = ("p_mean", "p_sharpe", "p_alpha")


@pytest.fixture(scope="module")
def result():
    return run(BARS, detector="minps", risk_free=0.03)


def excess_of(result, rate=0.03):
    returns = result.bars[["equity", "benchmark"]].pct_change().iloc[1:]
    days = result.bars.index.to_series().diff().dt.days.iloc[1:]
    return returns.sub((1 + rate) ** (days / 365.25) - 1, axis=0).to_numpy().T


def test_alpha_and_the_mean_lead_are_statsmodels(result):
    own, held = excess_of(result)
    fit, found = sm.OLS(own, sm.add_constant(held)).fit(**HAC), result.luck
    expected = (1 + np.array([fit.params[0], *fit.conf_int()[0]])) ** result.periods_per_year - 1
    assert [found["alpha"], found["alpha_low"], found["alpha_high"]] == pytest.approx(expected)
    assert found["alpha"] == pytest.approx(result.summary.loc["alpha", "strategy"])
    lead = sm.OLS(own - held, np.ones(len(own))).fit(**HAC)
    assert found["p_mean"] == pytest.approx(stats.norm.sf(lead.tvalues[0]))


def test_the_sharpe_lead_has_the_error_of_the_delta_method(result):
    own, held = excess_of(result)
    moments = np.column_stack([own, own**2, held, held**2])

    def lead(m):
        return m[0] / (m[1] - m[0] ** 2) ** 0.5 - m[2] / (m[3] - m[2] ** 2) ** 0.5

    means = moments.mean(axis=0)
    slopes = [(lead(means + step) - lead(means - step)) / 2e-9 for step in np.eye(4) * 1e-9]
    error = sm.OLS(moments @ slopes, np.ones(len(own))).fit(**HAC).bse[0]
    found, sharpe = result.luck, result.summary.loc["sharpe"]
    assert found["sharpe_lead"] == pytest.approx(sharpe["strategy"] - sharpe["benchmark"])
    reach = 1.96 * error * result.periods_per_year**0.5
    assert found["sharpe_lead_high"] - found["sharpe_lead"] == pytest.approx(reach, rel=2e-3)


def test_counting_all_rows_is_exact_for_independent_ones_and_for_twins():
    tests = [
        luck.Test(score, 1.0, blocks)
        for score, blocks in zip((2.2, 1.0, 0.3), np.eye(3), strict=True)
    ]
    expected = [1 - stats.norm.cdf(2.2) ** 3, 1 - stats.norm.cdf(1.0) ** 2, stats.norm.sf(0.3)]
    assert counting_all(tests, 0).p_values == pytest.approx(expected, abs=0.012)
    twins = counting_all([tests[0], None, tests[0]], 0).p_values
    assert twins == pytest.approx(
        [stats.norm.sf(2.2), np.nan, stats.norm.sf(2.2)], abs=0.004, nan_ok=True
    )


def test_a_lower_score_never_gets_a_lower_p():
    scores = 2.0, 1.99
    tests = [luck.Test(one, 1.0, blocks) for one, blocks in zip(scores, np.eye(2), strict=True)]
    # Alone against itself, the second would get half of that.
    assert counting_all(tests, 0).p_values == pytest.approx(
        [1 - stats.norm.cdf(2) ** 2] * 2, abs=0.005
    )


@pytest.mark.parametrize("engine", ["backtrader", "ledger"])
def test_a_delayed_entry_is_not_timing(engine):
    found = run(BARS, strategy="buy-and-hold", delay=3, engine=engine).luck
    assert (math.isnan(found["p_alpha"]), "has no timing" in found["undefined"]) == (True, True)


def test_a_row_is_the_run_but_pays_for_the_other_rows():
    table = compare(BARS, detectors="minps", start="2002").tables[0]
    row, alone = table.rows.loc["minps"], run(BARS, detector="minps", start="2002")
    for key in ("sharpe_lead", "sharpe_lead_low", "sharpe_lead_high"):
        assert row[key] == pytest.approx(alone.luck[key])
    assert row["p_alpha"] > alone.luck["p_alpha"]
    assert (table.p_best_alpha, table.p_best_sharpe) == tuple(
        table.rows[["p_alpha", "p_sharpe"]].min()
    )
    for key, value in alone.summary["strategy"].items():  # A sweep has formulas of its own.
        assert row[key] == pytest.approx(value, rel=1e-9), key


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"params": {"bull_weight": 0, "flat_weight": 0}, "risk_free": 0.02}, "flat"),
        ({"start": BARS.index[-30]}, "more than 60 bars"),
        ({"strategy": "buy-and-hold"}, "just what buy-and-hold does"),
        ({"prices": bars_of([10] * 100 + [1] * 9), "params": {"flat_weight": 5}}, "ruin"),
    ],
)
def test_what_cannot_be_tested_gets_a_reason_and_no_p(options, reason):
    report = run(**{"prices": BARS} | options).to_dict()
    assert [report["luck"][key] for key in P_VALUES] == [None] * 3
    assert reason in report["luck"]["undefined"]
    assert ("undefined" in report["verdict"], "p =" in report["verdict"]) == (True, False)


def test_a_table_with_nothing_to_test_says_so():
    report = compare(BARS, detectors="minps", params={"bear_weight": 1}).to_dict()
    assert (report["p_best_alpha"], report["p_best_sharpe"]) == (None, None)
    assert "undefined: no row can be tested" in report["verdict"]


def test_constant_returns_have_no_sharpe_ratio():
    closes = 100 * 1.006 ** np.arange(27)
    bars = bars_of(closes, np.append(100, closes[:-1]), freq="W-FRI")
    summary = run(bars, strategy="buy-and-hold", start="2021", cost_bps=0).summary
    assert summary.loc["sharpe"].isna().all()
    assert summary.loc["annual_return", "strategy"] == pytest.approx(1.006 ** (365.25 / 7) - 1)


def test_the_gain_is_traced_to_direction_or_to_risk():
    noise = np.tile([1.0, -1.0], 1000) * np.repeat(
        np.random.default_rng(0).uniform(0.5, 1.5, 1000), 2
    )
    is_bear = np.arange(2000) // 200 % 2 == 1
    shares = []
    for returns in (
        0.001 + np.where(is_bear, 0.03, 0.005) * noise,
        np.where(is_bear, -0.001, 0.002) + 0.01 * noise,
    ):
        bars = markets.bars_of_returns(returns)
        labels = pd.Series(np.where(np.roll(is_bear, -1), "bear", "bull"), bars.index)
        shares.append(
            run(bars, labels=labels, cost_bps=0, start=bars.index[199]).luck["direction_share"]
        )
    assert shares == pytest.approx([0, 1], abs=0.08)


def test_the_steady_holding_has_the_strategys_risk_and_no_timing(result):
    _, held = excess_of(result)
    steady, cash = result.steady, result.bars["benchmark"].pct_change().to_numpy()[1:] - held
    assert steady["volatility"] == pytest.approx(result.summary.loc["volatility", "strategy"])
    assert steady["final_equity"] == pytest.approx(
        1e5 * np.prod(1 + cash + steady["weight"] * held)
    )
    assert steady["sharpe"] == pytest.approx(result.summary.loc["sharpe", "benchmark"])


def test_figures_by_regime_against_pandas():
    result = run(BARS, detector="minps", params={"bear_weight": 0.5})
    bars, year = result.bars, result.periods_per_year
    at_open = bars["equity"].shift() + bars["units"].shift() * (
        bars["open"] - bars["close"].shift()
    )
    values = {
        "market": [*bars["open"][1:], bars["close"].iloc[-1]],
        "strategy": [*at_open[1:], bars["equity"].iloc[-1]],
    }
    names = bars["regime"][:-1].map({1: "bull", 0: "flat", -1: "bear"}).to_numpy()
    for name, found in result.regimes.iterrows():
        for side, series in values.items():
            returns = pd.Series(series).pct_change()[1:][names == name]
            assert found[f"{side}_mean_return"] == pytest.approx(returns.mean() * year)
            assert found[f"{side}_volatility"] == pytest.approx(returns.std() * year**0.5)
            assert found[f"{side}_sharpe"] == pytest.approx(
                returns.mean() / returns.std() * year**0.5
            )
            if side == "market":
                ends = np.array(stats.ttest_1samp(returns, 0).confidence_interval()) * year
                assert [
                    found["market_mean_return_low"],
                    found["market_mean_return_high"],
                ] == pytest.approx(ends)
        assert found["mean_spell"] == found["bars"] / found["spells"]


def test_bear_markets_run_from_the_peak_to_the_trough():
    closes = np.array([90, 100, 85, 95, 79, 70, 80, 85, 75, 90, 60.0])
    assert bear_markets(closes).tolist() == [0, 1, 1, 1, 1, 0, 0, 0, 0, 1, 0]


def test_what_the_labels_told_against_pandas():
    table = compare(BARS, detectors="minps", luck=False).tables[0]
    bars, labels = BARS.loc[table.equity.index], table.regimes["minps"].to_numpy()[:-1]
    returns = pd.Series([*bars["open"][1:], bars["close"].iloc[-1]]).pct_change()[1:]
    bear, truth, year = (
        labels == -1,
        bear_markets(bars["close"].to_numpy())[:-1],
        table.periods_per_year,
    )
    assert table.details["minps"]["labels"] == pytest.approx(
        {
            "bear_share": bear.mean(),
            "changes_per_year": np.count_nonzero(np.diff(labels)) / len(labels) * year,
            "return_gap": (returns[bear].mean() - returns[~bear].mean()) * year,
            "volatility_ratio": returns[bear].std() / returns[~bear].std(),
            "dating_accuracy": (bear[truth].mean() + (~bear[~truth]).mean()) / 2,
        }
    )


def test_the_ranking_fits_a_hundred_columns(tmp_path):
    BARS.to_csv(path := tmp_path / "prices.csv")
    tables = cli("compare", path, "--jobs", 1).stdout.split("\n\n")
    assert max(len(line) for line in tables[2].splitlines()) <= 100
    assert ("hmm" in tables[2], "Return gap" in tables[4]) == (True, True)


@pytest.mark.parametrize("engine", ["backtrader", "ledger"])
def test_a_delay_moves_the_target_and_not_the_benchmark(result, engine):
    late = run(BARS, detector="minps", risk_free=0.03, delay=3, engine=engine)
    assert late.bars["target"].tolist() == [0, 0, 0, *result.bars["target"][:-3]]
    assert late.bars["benchmark"].equals(result.bars["benchmark"])
    assert late.regimes.loc["bear", "strategy_volatility"] < 0.01  # It is in cash there.


def test_each_stress_is_the_run_with_that_flag():
    options = {"prices": boom_and_crash(), "detector": "kswin", "engine": "ledger"}
    stressed = run(**options, stress=True)
    flags = {
        "seed": ("seed", int),
        "start": ("start", str),
        "delay": ("delay", int),
        "costs": ("cost_bps", float),
    }
    assert [one["change"].split()[0] for one in stressed.stress] == [
        *["seed"] * 4,
        "start",
        "start",
        "delay",
        "costs",
    ]
    for row in stressed.stress:
        kind, value, *_ = row["change"].split()
        again = run(**options, **{flags[kind][0]: flags[kind][1](value)}).summary["strategy"]
        assert (row["sharpe"], row["annual_return"]) == pytest.approx(
            (again["sharpe"], again["annual_return"])
        )
    table = compare(BARS, detectors="minps", stress=True, luck=False).tables[0]
    assert (
        table.stress
        == run(
            BARS, detector=table.leader, start=table.equity.index[0], stress=True, engine="ledger"
        ).stress
    )


def test_a_result_says_what_it_hangs_on(result):
    def notes(**options):
        return run(boom_and_crash(), **options).notes

    assert of_kind(notes(detector="kswin"), "depends_on_seed")
    assert of_kind(notes(), "idle_cash")
    assert of_kind(notes(detector="sma", params={"window": 2}, cost_bps=40), "costs_eat")
    assert result.notes == []


def test_a_run_ends_with_what_is_held_and_what_is_due(result, tmp_path):
    changes = result.bars.index[result.bars["target"].diff() < 0]
    BARS.to_csv(path := tmp_path / "mine.csv")
    last = cli(
        "run", path, "--detector", "minps", "--start", "2001", "--end", changes[-1].date()
    ).stdout.splitlines()[-1]
    assert last.endswith(
        "of mine (100% of equity). Due at the next open: take mine to 0% of equity."
    )


@pytest.mark.thorough
def test_the_average_mix_is_not_tested_against_itself():
    assert math.isnan(run_factors(start="2010", method="average").luck["p_mean"])


def test_a_factor_that_loses_nearly_all_is_still_bought_once():
    returns = np.random.default_rng(0).normal([-0.16, 0], 0.04, (120, 2)).round(4)
    table = pd.DataFrame(
        returns, pd.date_range("2001", periods=120, freq="ME"), ["sinker", "other"]
    )
    assert run_factors(table, units="fraction").summary.loc["trades", "sinker alone"] == 1


@pytest.mark.thorough
def test_timing_is_found_where_there_is_an_edge_and_seldom_elsewhere():
    def found(make):
        options = {"detector": "sma", "cost_bps": 0, "engine": "ledger"}
        return sum(run(make(seed), **options).luck["p_alpha"] < 0.05 for seed in range(30))

    assert found(lambda seed: markets.rising_with_regimes(8000, seed)) >= 24
    assert found(lambda seed: markets.drifting_walk(4000, seed, 0.08)) <= 4
