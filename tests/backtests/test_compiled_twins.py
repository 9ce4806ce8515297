"""What commands with many accounts work out in compiled code, against the plain way."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from driftrader.backtests.analysis import luck, superior_mean
from driftrader.backtests.analysis.one_asset import alpha_weights_of_one_asset
from driftrader.backtests.analysis.resampled_variance import moments_of
from driftrader.backtests.analysis.trades import round_trips_of
from driftrader.backtests.options import Terms
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.activity import Activity, plain_activity, quick_activity
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds import random_walk, read_prices
from tests.backtests.plain_alpha import slow_alpha
from tests.tiers import by_tier

BARS = 80


def market_of(feeds, seed, volatility=0.02):
    """Its second feed starts late."""
    prices = {
        f"feed{number}": read_prices(
            random_walk([(BARS, 0, volatility)], seed=seed + number).iloc[20 * (number == 1) :]
        )
        for number in range(feeds)
    }
    return Market(prices, 2, BARS, Terms(cost_bps=30, risk_free=0.04, borrow_bps=200))


def account_in(market, seed, leverage=1):
    random = np.random.default_rng(seed)
    weights = random.choice([0, 0, 1, -1, 0.4], (BARS, len(market.feeds))) * leverage
    targets = weights.repeat(random.integers(1, 7, BARS), axis=0)[: market.length]
    return run_ledger(market, np.where(market.rows < 0, 0.0, targets))


@settings(max_examples=by_tier(200, quick=25))
@given(
    leverage=st.sampled_from([0, 1, 5]),
    volatility=st.sampled_from([0.02, 0.2]),
    oddity=st.sampled_from([None, "multipliers", "stopped", "unknown equity"]),
    seed=st.integers(0, 999),
)
def test_an_accounts_activity_is_the_same_either_way(leverage, volatility, oddity, seed):
    market = market_of(1, seed, volatility)
    if oddity == "stopped":
        account = account_in(market.until(50), seed, leverage=min(leverage, 0.1))
        account = account.in_cash_until(BARS)
    else:
        account = account_in(market, seed, leverage)
    if oddity == "multipliers":
        account = Account(market, account.books._replace(multipliers=np.array([2.0])))
    if oddity == "unknown equity":
        account.equity[len(account.equity) // 2] = np.nan
    event("ruin" if account.is_ruined else "solvent")
    compiled = Account(replace(account.market, is_compiled=True), account.books)
    pairs = zip(Activity._fields, compiled.activity, account.activity, strict=True)
    for name, quick, plain in pairs:
        np.testing.assert_allclose(quick, plain, rtol=1e-12, atol=1e-14, err_msg=name)
    assert ("weights" in vars(compiled)) == (oddity == "unknown equity")


def test_an_accounts_activity_on_paper():
    bars = random_walk([(4, 0, 0.01)])
    bars[["open", "high", "low", "close"]] = np.array([[10.0, 10, 20, 20]] * 4).T
    market = Market({"": read_prices(bars)}, 0, 4, Terms(cash=100, cost_bps=0))
    account = run_ledger(market, np.array([0.5, 0.5, 0, 0]))
    for activity in (quick_activity(account), plain_activity(account)):
        assert activity.exposure == pytest.approx([0, 1 / 2, 2 / 3, 0])
        assert activity.at_open == pytest.approx([100, 150, 150])
        assert activity.time_in_market == pytest.approx(2 / 3)
        assert activity.cash_share == pytest.approx(1 - (1 / 2 + 2 / 3) / 3)
        assert activity.turnover == pytest.approx(50 / 100 + 100 / 150)
        assert activity.switches == 2


@pytest.mark.parametrize("feeds", [1, 3])
def test_round_trips_are_the_same_either_way(feeds):
    account = account_in(market_of(feeds, seed=1), seed=1)
    compiled = Account(replace(account.market, is_compiled=True), account.books)
    trips = round_trips_of(account)
    assert set(trips["side"]) == {-1, 1}
    assert round_trips_of(compiled).tolist() == trips.tolist()


@pytest.mark.parametrize("seed", range(4))
def test_the_timing_of_one_asset_is_that_of_any_number(seed):
    account = account_in(market_of(1, seed), seed)
    market = account.market
    excess = account.returns - market.cash_returns
    plain = luck.Baseline.of(market, "held")
    quick = luck.Baseline.of(replace(market, is_compiled=True), "held")
    for found, expected in zip(quick.fit(excess), plain.fit(excess), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-15)
    assert "regression" not in vars(quick)
    np.testing.assert_allclose(quick.weights_for_pooling, plain.weights_for_pooling, rtol=1e-9)
    assert quick.alpha_weights @ excess == pytest.approx(slow_alpha(excess, plain.holdable), 1e-9)


def test_an_asset_that_never_moves_leaves_alpha_the_mean():
    assert alpha_weights_of_one_asset(np.zeros(8), 5).tolist() == [1 / 8] * 8


def long_run_variance(values, staying):
    count = len(values)
    values = values - values.mean()
    lags = np.arange(1, count)
    covariances = np.array([values @ np.roll(values, lag) for lag in lags]) / count
    return values.var() + 2 * ((1 - lags / count) * staying**lags) @ covariances


@pytest.mark.parametrize("count", [61, 200])
def test_each_resample_has_the_moments_of_its_own_values(count):
    """Many resamples miss the one large value of the second series, and of the third."""
    series = np.random.default_rng(0).standard_t(3, (4, count)) * [[1], [1e-7], [0], [1]]
    series[1:3, 7] = 1.0
    series[3] = series[3].cumsum()
    series -= series.mean(axis=1, keepdims=True)
    blocks, edges = resamples = superior_mean._resamples(count, 0)
    staying = 1 - 1 / math.isqrt(count)
    found = moments_of(series, resamples, staying)
    assert found.variances == pytest.approx([long_run_variance(own, staying) for own in series])
    assert (found.resampled_variances[1, :40] < 1e-10).any()
    for number in range(40):
        own = blocks[edges[number] : edges[number + 1]]
        drawn = series[:, np.concatenate([np.arange(*block) for block in own.tolist()])]
        assert drawn.shape == series.shape
        assert found.resampled_means[:, number] == pytest.approx(drawn.mean(axis=1), abs=1e-13)
        expected = [long_run_variance(values, staying) for values in drawn]
        assert found.resampled_variances[:, number] == pytest.approx(expected, 1e-7, 1e-28)
