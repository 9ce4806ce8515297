"""A universe's portfolio, against a plain ledger of its markets' own runs."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import BacktestError, compare, run
from driftrader.data_feeds import read_prices
from tests.backtests.panels import RULES, mixed, p_values, panel, walk
from tests.backtests.plain_portfolio import sides_of, slow_pooled_p, slow_portfolio
from tests.helpers import bars_of
from tests.notes import of_kind

QUICK = {"detector": "sma", "params": {"window": 30}, "engine": "ledger"}
MARKETS = mixed()
BONDS = walk(9, "2000-06-01", 900)


class Cross(bt.Strategy):
    params = {"slow": 25}

    def __init__(self):
        self.up = self.data.close > bt.ind.SMA(period=self.p.slow)

    def next(self):
        if bool(self.up[0]) != bool(self.position):
            self.buy() if self.up[0] else self.close()


OWN = {"strategy": Cross, "sizer": "percent:80"}
SETUPS = {
    "plain": QUICK,
    "costly, with interest": QUICK | {"cost_bps": 80, "risk_free": 0.05, "cash": 777},
    "short, for a fee": QUICK | {"short": True, "borrow_bps": 300, "rebalance": "quarterly"},
    "on Backtrader": {"rebalance": "yearly", "start": "2002"},
    "never reset": QUICK | {"rebalance": "never", "start": "2002-01-02", "risk_free": 0.03},
    "a mix": QUICK | {"feeds": {"bonds": BONDS}, "hold": {"bear": {"bonds": 0.6}}},
    "a user's": OWN,
    "a filter": OWN | {"filter": True, "detector": "minps"},
}


def alone(markets, keywords):
    own = {key: value for key, value in keywords.items() if key != "rebalance"}
    return {name: run((name, bars), **own) for name, bars in markets.items()}


def as_held(markets, keywords):
    """The longest warms up for a fifth of its bars, and the portfolio waits for the first that has
    had as many."""
    warm_up = max(map(len, markets.values())) // 5
    opening = keywords.get("start") or min(one.index[warm_up] for one in markets.values())
    own, later = alone(markets, keywords), alone(markets, keywords | {"start": opening})
    return [one if one.start >= pd.Timestamp(opening) else later[name] for name, one in own.items()]


def terms_of(keywords):
    return {
        "cash": keywords.get("cash", 1e5),
        "cost": keywords.get("cost_bps", 5) / 1e4,
        "rate": keywords.get("risk_free", 0.0),
        "rebalance": keywords.get("rebalance", "monthly"),
    }


@pytest.mark.quick_cases("costly, with interest")
@pytest.mark.parametrize("keywords", SETUPS.values(), ids=SETUPS)
def test_it_is_a_plain_ledger_of_the_markets_own_runs(keywords):
    result, own = run(MARKETS, **keywords), alone(MARKETS, keywords)
    held = as_held(MARKETS, keywords)
    for side in ("benchmark", "equity"):
        accounts = [sides_of(one, side) for one in held]
        expected, for_resets = slow_portfolio(accounts, **terms_of(keywords))
        assert list(result.bars.index) == list(expected.index)
        np.testing.assert_allclose(result.bars[side], expected, rtol=1e-9)
    for name, one in own.items():
        for side in ("strategy", "benchmark"):
            np.testing.assert_allclose(
                result.markets[side].loc[name], one.summary[side], 1e-9, 1e-12
            )

    trades, figures = result.trades, result.summary["strategy"]
    assert trades["cost"][trades["cause"] == "rebalance"].sum() == pytest.approx(for_resets)
    assert len(trades) == figures["trades"] == result.assets["trades"].sum()
    if "borrow_bps" not in keywords:
        assert trades["cost"].sum() == pytest.approx(figures["costs_paid"])
    profit = figures["final_equity"] - terms_of(keywords)["cash"]
    assert result.regimes["pnl"].sum() == pytest.approx(profit)
    if "risk_free" not in keywords:
        assert result.assets["pnl"].sum() == pytest.approx(profit)


def test_its_trades_alone_give_its_equity_its_weights_and_its_turnover():
    result = run(MARKETS, **QUICK)
    trades, times = result.trades, result.bars.index
    closes = pd.DataFrame({name: one["close"] for name, one in MARKETS.items()}).ffill().loc[times]
    bought = trades.pivot_table("units", "time", "market", "sum", 0, observed=True)
    worth = bought.reindex(times, fill_value=0).cumsum()[list(MARKETS)] * closes
    by_day = trades.assign(size=trades["value"].abs()).groupby("time")
    spent, size = (
        by_day[one].sum().reindex(times, fill_value=0) for one in (["value", "cost"], "size")
    )
    equity = 1e5 - spent.sum(axis=1).cumsum() + worth.sum(axis=1)
    np.testing.assert_allclose(result.bars["equity"], equity, rtol=1e-9)
    weights = worth.div(equity, axis=0).fillna(0).drop(columns="ends")
    np.testing.assert_allclose(result.weights[weights.columns], weights, atol=1e-9)
    assert result.summary["strategy"]["turnover"] == pytest.approx((size / equity.shift()).sum())
    held = {one["market"]: one["weight"] for one in result.held}
    assert held == pytest.approx(weights.iloc[-1][weights.iloc[-1] > 1e-9].to_dict())


def test_two_markets_on_paper():
    """One doubles in January and stands still after, and the other does the reverse."""
    days = pd.to_datetime(["2021-01-27", "2021-01-28", "2021-01-29", "2021-02-01", "2021-02-02"])
    markets = {"a": bars_of([1, 1, 2, 2, 2]), "b": bars_of([1, 1, 1, 1, 2])}
    markets = {name: bars.set_axis(days) for name, bars in markets.items()}
    held = {"strategy": "buy-and-hold", "start": "2021", "cash": 100, "cost_bps": 0}
    assert run(markets, **held).bars["equity"].tolist() == pytest.approx([100, 100, 150, 150, 225])
    assert run(markets, **held, rebalance="never").bars["equity"].iloc[-1] == pytest.approx(200)
    # At 1%, each half buys 50 / 1.01, and moving a sixth of the whole each way costs 1% of a third.
    dear = run(markets, **held | {"cost_bps": 100}).bars["equity"]
    assert dear.iloc[2] == pytest.approx(150 / 1.01 * (1 - 0.01 / 3))


HELD = {"strategy": "buy-and-hold", "cost_bps": 0, "engine": "ledger"}
SHARES_AND_A_COIN = {"shares": walk(1, bars=1400), "coin": walk(4, bars=1960, freq="D")}


@pytest.mark.quick_cases("monthly")
@pytest.mark.parametrize("rebalance", ["never", "monthly"])
def test_the_day_on_which_a_market_will_end_changes_nothing_before(rebalance):
    whole = {name: walk(seed, bars=1400) for seed, name in enumerate("abc")}
    cut = whole | {"b": whole["b"][:700]}
    keywords = {"rebalance": rebalance, "detectors": "minps", "luck": False}
    before = slice(None, cut["b"].index[-2])
    one, other = (run(markets, **QUICK, rebalance=rebalance).bars for markets in (whole, cut))
    pd.testing.assert_frame_equal(one[before], other[before])
    one, other = (compare(markets, **keywords) for markets in (whole, cut))
    pd.testing.assert_series_equal(*(x.portfolio.equity["minps"][before] for x in (one, other)))
    pd.testing.assert_frame_equal(
        other.tables[1].equity, compare(cut["b"], detectors="minps", luck=False).tables[0].equity
    )


@pytest.mark.thorough
def test_a_market_that_ends_before_the_others_have_warmed_up_is_not_held():
    markets = {"a": walk(1, bars=1400), "b": walk(2, bars=1400)}
    with_brief = markets | {"brief": walk(3, bars=200)}
    result = run(with_brief, **QUICK)
    assert "ends before the portfolio opens" in result.skipped["brief"]
    pd.testing.assert_frame_equal(result.bars, run(markets, **QUICK).bars)
    one, other = (compare(x, detectors="minps", luck=False) for x in (markets, with_brief))
    pd.testing.assert_frame_equal(one.portfolio.equity, other.portfolio.equity)
    assert len(other.tables) == 3
    (note,) = of_kind(other, "ends_before_opening")
    assert note.markets == ("brief",)


@pytest.mark.parametrize("start", ["2002-06-15", "2002-08-31"])
def test_a_market_that_is_closed_at_the_opening_gets_its_part(start):
    result = run(SHARES_AND_A_COIN, **HELD, start=start, rebalance="never")
    own = [run(one, **HELD, start=start).bars["equity"] for one in SHARES_AND_A_COIN.values()]
    expected = pd.concat(own, axis=1, sort=True).ffill().fillna(1e5).mean(axis=1)
    np.testing.assert_allclose(result.bars["equity"], expected)
    monthly = run(SHARES_AND_A_COIN, **HELD, start=start)
    assert monthly.weights.iloc[4].tolist() == pytest.approx([0.5, 0.5], abs=0.03)


@pytest.mark.parametrize("is_cut", [False, True])
def test_a_market_that_is_closed_at_the_end_is_still_held(is_cut):
    sunday = "2003-06-01"
    markets = {k: one if is_cut else one[:sunday] for k, one in SHARES_AND_A_COIN.items()}
    result = run(markets, **HELD, start="2002", end=sunday)
    longer = run(SHARES_AND_A_COIN, **HELD, start="2002")
    np.testing.assert_allclose(result.bars["equity"], longer.bars["equity"][:sunday])
    assert [one["weight"] for one in result.held] == pytest.approx([0.5, 0.5], abs=0.02)
    pd.testing.assert_series_equal(result.trades["value"], longer.trades["value"][:sunday])


@pytest.mark.thorough
@pytest.mark.parametrize("hours", [0, 16])
def test_a_walk_forward_holds_every_market_from_its_first_day(hours):
    shares, coin = SHARES_AND_A_COIN.values()
    if hours:
        markets = {"a": shares, "b": walk(2, bars=1400).shift(hours, "h")}
    else:
        markets = {"shares": shares[shares.index.day_of_year > 3], "coin": coin}
    table = compare(markets, detectors="minps", walk_forward=True, cost_bps=0, luck=False).portfolio
    walked = table.walk_forward.equity["benchmark"]
    own = run(markets, **HELD, start=walked.index[0].normalize()).bars["equity"]
    np.testing.assert_allclose(walked, own)


def test_resets_pay_the_commission_that_a_strategy_sets():
    class Dear(Cross):
        def start(self):
            self.broker.setcommission(commission=0.01)

    trades = run([walk(1), walk(2)], **OWN | {"strategy": Dear}).trades
    assert set(trades["cause"]) == {"strategy", "rebalance"}
    np.testing.assert_allclose(trades["cost"], 0.01 * trades["value"].abs())


def test_between_two_markets_it_is_all_cash():
    markets = {"early": walk(1, bars=300), "late": walk(2, "2002-06-01", 300)}
    keywords = QUICK | {"risk_free": 0.04}
    accounts = [sides_of(one, "equity") for one in alone(markets, keywords).values()]
    expected = slow_portfolio(accounts, rate=0.04)[0]
    np.testing.assert_allclose(run(markets, **keywords).bars["equity"], expected, rtol=1e-9)


@pytest.mark.thorough
@pytest.mark.parametrize("is_users", [False, True])
def test_a_ruined_market_is_lost_and_its_buy_and_hold_goes_on(is_users):
    class Short(bt.Strategy):
        def next(self):
            if not self.position:
                self.sell(size=self.broker.getvalue() / self.data.close[0])

    squeezed = walk(1).mul(np.where(np.arange(700) < 400, 1, 9), axis=0)
    markets = {"squeezed": squeezed, "other": walk(2)}
    always_short = QUICK | {"hold": dict.fromkeys(("bull", "flat", "bear"), -1)}
    keywords = {"strategy": Short} if is_users else always_short
    result, own = run(markets, **keywords), alone(markets, keywords)
    assert [one.ruined for one in (*own.values(), result)] == [True, False, False]
    expected = slow_portfolio([sides_of(one, "equity") for one in own.values()])[0]
    np.testing.assert_allclose(result.bars["equity"], expected, rtol=1e-9)
    held = run(markets, strategy="buy-and-hold").bars["equity"]
    np.testing.assert_allclose(result.bars["benchmark"], held, rtol=1e-9)
    table = compare(
        markets,
        detectors="sma",
        **({"strategy": Short} if is_users else {"short": True}),
        start=held.index[0],
        luck=False,
    )
    assert table.portfolio.equity.index[-1] == held.index[-1]


def test_weeks_with_other_stamps_are_the_same_weeks():
    mondays, fridays = (walk(1, bars=300, freq=freq) for freq in ("W-MON", "W-FRI"))
    result = run({"a": mondays, "b": fridays}, **QUICK)
    assert set(result.bars.index.day_name()) == {"Friday"}
    np.testing.assert_allclose(result.bars["equity"], run(fridays, **QUICK).bars["equity"])


def test_the_pooled_test_is_the_plain_one():
    markets = {name: MARKETS[name] for name in ("plain", "late", "coin")}
    result = run(markets, **QUICK)
    expected = slow_pooled_p(as_held(markets, QUICK))
    assert result.luck["p_alpha"] == pytest.approx(expected, rel=1e-6)
    assert 1e-9 < expected < 0.99
    assert result.luck["markets"] == 3


def test_a_fund_of_bills_is_held_and_not_tested():
    bills = bars_of(100 * np.cumprod(1.0001 + 1e-5 * np.sin(np.arange(700)))).set_axis(
        walk(1).index
    )
    markets = {"a": walk(1), "b": walk(2)}
    both, result = run(markets, **QUICK), run(markets | {"bills": bills}, **QUICK)
    assert result.luck["p_alpha"] == pytest.approx(both.luck["p_alpha"])
    assert np.isnan(result.luck["p_sharpe"])
    (note,) = of_kind(result, "timing_pools_some")
    assert "2 of the 3 markets" in note


@pytest.mark.thorough
@pytest.mark.parametrize("keywords", [{}, OWN], ids=["detectors", "filters"])
def test_each_row_of_a_comparison_is_the_portfolio_of_its_run(keywords):
    markets = {name: walk(seed, bars=1100) for seed, name in enumerate("abc")}
    terms = {"start": "2003-02", "cost_bps": 20, "risk_free": 0.02, **keywords}
    found = compare(markets, detectors="minps", **terms)
    table, result = found.portfolio, run(markets, detector="minps", filter=bool(keywords), **terms)
    np.testing.assert_allclose(table.equity["minps"], result.bars["equity"], rtol=1e-9)
    np.testing.assert_allclose(table.equity["buy-and-hold"], result.bars["benchmark"], rtol=1e-9)
    row, own = table.rows.loc["minps"], result.summary["strategy"]
    np.testing.assert_allclose(row[own.index].astype(float), own, rtol=1e-8)
    assert row["timing_alpha"] == pytest.approx(result.luck["alpha"])
    assert row["p_alpha"] >= result.luck["p_alpha"] * (1 - 1e-9)
    ahead = [
        one.rows["total_return"]["minps"] > one.rows["total_return"][one.benchmark]
        for one in found.tables
    ]
    assert row["markets_ahead"] == sum(ahead)
    labels = pd.concat([one.regimes["minps"] for one in found.tables], axis=1)
    np.testing.assert_allclose(table.bear_shares["minps"], (labels == -1).mean(axis=1))
    for one, bars in zip(found.tables, markets.values(), strict=True):
        pd.testing.assert_frame_equal(one.rows, compare(bars, detectors="minps", **terms).rows)


def test_a_row_that_cannot_warm_up_holds_buy_and_hold_there():
    markets = {"long": walk(1, bars=1500), "brief": walk(2, "2004-06-01", 600)}
    result = compare(markets, detectors="minps", cost_bps=0, luck=False)
    long, brief = (one.equity for one in result.tables)
    assert "jump" not in brief
    accounts = [(one, one * 0) for one in (long["jump"], brief["buy-and-hold"])]
    np.testing.assert_allclose(result.portfolio.equity["jump"], slow_portfolio(accounts)[0], 1e-9)
    (note,) = of_kind(result, "rival_stands_in")
    assert (note.markets, "jump" in note.rows) == (("brief",), True)


def test_a_walk_forward_follows_the_portfolios_leader_on_every_market():
    markets = {name: walk(seed, bars=1500) for seed, name in enumerate("ab")}
    found = compare(markets, detectors="minps", walk_forward=True, luck=False)
    walked, equity = found.portfolio.walk_forward, found.portfolio.equity
    assert list(walked.picks) == [equity.loc[time].idxmax() for time in walked.picks.index]
    accounts = []
    for table, bars in zip(found.tables, markets.values(), strict=True):
        is_bear = (table.regimes == -1).assign(**{"buy-and-hold": False})
        picked = walked.picks.reindex(equity.index).ffill().dropna()
        labels = pd.Series(
            ["out" if is_bear.loc[t, n] else "in" for t, n in picked.items()], picked.index
        )
        own = run(bars, labels=labels, hold={"out": 0}, start=picked.index[0], engine="ledger")
        accounts.append(sides_of(own, "equity"))
    assert set(walked.picks) != {"buy-and-hold"}
    np.testing.assert_allclose(walked.equity["strategy"], slow_portfolio(accounts)[0], rtol=1e-9)


def in_currency(bars, name):
    return read_prices(bars.assign(currency=name))


@pytest.mark.parametrize(
    ("one", "other", "why"),
    [
        (walk(1), walk(2, freq="W-FRI"), "a has bars of 1 day, and b of 1 week"),
        (in_currency(walk(1), "USD"), in_currency(walk(2), "GBP"), "a is in USD, and b in GBP"),
        (
            *(walk(1, freq="h").tz_localize(zone) for zone in ("UTC", "Asia/Tokyo")),
            "a and b are in different zones",
        ),
    ],
)
def test_unlike_markets_make_no_portfolio(one, other, why):
    with pytest.raises(BacktestError, match=why):
        run({"a": one, "b": other})
    result = compare({"a": one, "b": other}, detectors="minps")
    assert (result.portfolio, len(result.tables)) == (None, 2)
    (note,) = of_kind(result, "no_portfolio")
    assert why in note


def test_the_notes_say_who_is_late_who_ends_and_when_none_does():
    result = run(MARKETS, **QUICK)
    (late,) = of_kind(result, "markets_join_late")
    assert "at the next reset: late (2002-03-26)" in late
    (sooner,) = of_kind(result, "markets_start_sooner_alone")
    assert ": plain (2001-07-16), ends (2001-05-21)" in sooner
    (ended,) = of_kind(result, "markets_end_early")
    assert ended.endswith(": ends (2002-11-29).")
    assert not of_kind(result, "survivors")
    assert of_kind(run([walk(1), MARKETS["coin"]], **QUICK), "survivors")


def test_the_panels_of_the_benchmark_are_tested_as_compare_tests_them(monkeypatch):
    markets = panel(3, 1200, seed=1, edge=0.2)
    monkeypatch.setattr("tests.backtests.panels.RULES", RULES[:1])
    expected = run(markets, cost_bps=0, engine="ledger", start=markets["m0"].index[250])
    assert p_values(markets)[0] == pytest.approx(expected.luck["p_alpha"])


@pytest.mark.thorough
@pytest.mark.parametrize("reverts", [False, True])
def test_the_pooled_test_seldom_passes_without_an_edge(reverts):
    """The benchmarks try 300 longer panels, and 50 markets."""
    found = [p_values(panel(6, 1500, seed), reverts)[0] for seed in range(100)]
    assert np.mean(np.array(found) < 0.05) <= 0.1
    assert np.mean(np.array(found) < 0.5) > 0.3
