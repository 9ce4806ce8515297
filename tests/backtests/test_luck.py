import numpy as np
import pytest
from arch.bootstrap import SPA
from scipy import stats
from threadpoolctl import threadpool_limits

from driftrader.backtests import compare
from driftrader.backtests.analysis import mean_lead as luck
from driftrader.backtests.analysis.luck import Test as LuckTest
from driftrader.backtests.analysis.step_down import counting_all
from driftrader.data_feeds import random_walk
from tests.backtests.markets import fair_walk, planted_regimes

RANDOM = np.random.default_rng(0)
MARKET = RANDOM.normal(0.0003, 0.01, 900)
HELD = np.repeat(RANDOM.random((30, 4)) < 0.7, 30, axis=0)
ROWS = HELD * MARKET[:, None]


@pytest.mark.parametrize("count", [900, 899, 512])
def test_p_timing_is_a_count_over_every_shift(count):
    returns = MARKET[:count]
    p_timing = luck.Shifts(returns).p_timing
    for weights in HELD[:count].T.astype(float):
        earned = [np.roll(weights, shift) @ returns for shift in range(count)]
        assert p_timing(weights) == np.mean(np.array(earned) >= earned[0])
    assert p_timing(np.ones(count)) == p_timing(np.zeros(count)) == 1
    assert p_timing(1.0 * (returns > 0)) == 1 / count


def test_p_timing_pairs_each_target_with_the_stretch_that_it_is_held_for():
    bars = random_walk([(400, 0, 0.01)], seed=1)
    (table,) = compare(bars, detectors="sma:window=3", start=bars.index[250], cost_bps=0).tables
    targets = (table.regimes["sma:window=3"] > 0).to_numpy()[:-1]
    prices = np.r_[bars["open"][251:], bars["close"].iloc[-1]]
    returns = prices[1:] / prices[:-1] - 1
    assert np.prod(1 + targets * returns) - 1 == pytest.approx(
        table.rows.loc["sma:window=3", "total_return"]
    )
    earned = np.array([np.roll(targets, shift) @ returns for shift in range(len(targets))])
    assert table.rows.loc["sma:window=3", "p_timing"] == np.mean(earned >= earned[0])


@pytest.mark.quick_cases("300-*")
@pytest.mark.parametrize(("most_sums", "tolerance"), [(2000, 1e-9), (300, 0.06)])
def test_p_best_is_archs_test_on_the_bars(monkeypatch, most_sums, tolerance):
    monkeypatch.setattr(luck, "_MOST_SUMS", most_sums)
    rows = ROWS + 0.0002
    test = SPA(-MARKET, -rows, block_size=30, seed=np.random.default_rng(1))
    test.compute()
    assert 0.05 < test.pvalues["consistent"] < 0.6
    assert luck.p_best(rows.T, MARKET, 1)[0] == pytest.approx(
        test.pvalues["consistent"], abs=tolerance
    )


def test_rows_that_are_far_behind_do_not_blunt_p_best():
    rows = ROWS + np.where(np.arange(ROWS.shape[1]) % 2, -0.003, 0.0002)
    test = SPA(-MARKET, -rows, block_size=30, seed=np.random.default_rng(1))
    test.compute()
    assert test.pvalues["consistent"] < test.pvalues["upper"]
    assert luck.p_best(rows.T, MARKET, 1)[0] == pytest.approx(test.pvalues["consistent"])


@pytest.mark.parametrize("lead", [0.0002, 0.0007])
def test_many_rows_are_tested_in_parts_to_the_same_p(monkeypatch, lead):
    whole = luck.p_best(ROWS.T + lead, MARKET, 1)
    monkeypatch.setattr(luck, "_ROWS_AT_ONCE", 2)
    assert luck.p_best(ROWS.T + lead, MARKET, 1) == whole


def test_a_row_equal_to_buy_and_hold_does_not_break_the_test():
    rows = ROWS + 0.0002
    twins = np.column_stack([MARKET, rows, MARKET * (1 + 1e-15)])
    p, leader = luck.p_best(rows.T, MARKET, 0)
    assert luck.p_best(twins.T, MARKET, 0) == (p, leader + 1)
    assert luck.p_best(twins[:, [0, -1]].T, MARKET, 0) == (1, None)
    assert luck.p_best(ROWS.T - 0.01, MARKET, 0) == (1, None)


def test_on_a_steady_rise_nothing_is_ahead():
    result = compare(random_walk([(700, 0.002, 0.003)]))
    assert (
        result.rows.loc["never", "total_return"] == result.rows.loc["buy-and-hold", "total_return"]
    )
    assert result.p_best == 1
    assert result.answer.startswith("None of 16 rows did better than buy-and-hold")


def compared(bars):
    return compare(bars, detectors=["mytandd", "minps", "mysd"], cost_bps=0, jobs=1)


@pytest.mark.thorough
@pytest.mark.parametrize("clustered", [False, True])
def test_random_walks_seldom_look_like_skill(clustered):
    """The benchmarks run the whole default comparison on longer walks."""
    found = np.array([compared(fair_walk(700, seed, clustered)).p_best for seed in range(100)])
    assert np.sum(found < 0.05) <= stats.binom.ppf(0.99, 100, 0.05)
    assert np.mean(found < 0.5) > 0.2


@pytest.mark.thorough
def test_strong_regimes_are_found_in_most_series():
    results = [compared(planted_regimes(5000, seed)) for seed in range(20)]
    found = [result.p_best < 0.05 for result in results]
    assert np.mean(found) > 0.5
    assert ["More return? Yes" in result.verdict for result in results] == found


def test_the_number_of_threads_changes_no_digit_of_the_step_down():
    """Workers have one thread, so otherwise --jobs would change a table's figures."""
    blocks = np.random.default_rng(0).normal(size=(17, 250))
    tests = [LuckTest(1.0, 1.0, own / np.linalg.norm(own)) for own in blocks]

    def pass_marks(threads):
        with threadpool_limits(threads):
            return [counting_all(tests[:count], seed=0).pass_mark for count in range(3, 18)]

    assert pass_marks(2) == pass_marks(1)
