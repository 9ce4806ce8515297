"""A file of rates, in both engines."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import BacktestError, compare, run, run_factors
from tests.helpers import boom_and_crash, cli
from tests.ledger import portfolio_ledger
from tests.notes import of_kind

BARS = boom_and_crash()
DAYS = pd.bdate_range("1999-12-01", "2003-01-31")
RATES = pd.Series(np.random.default_rng(0).uniform(0, 9, len(DAYS)).round(2), DAYS)
ENGINES = pytest.mark.parametrize("engine", ["backtrader", "ledger"])
OPTIONS = {"short": True, "borrow_bps": 50, "params": {"flat_weight": 0.3}}


def assert_equals_the_plain_ledger(result, cash_returns):
    bars = result.bars
    expected = portfolio_ledger([bars], bars[["target"]].to_numpy(), 1e5, 5e-4, cash_returns, 0.005)
    np.testing.assert_allclose(bars["equity"], expected, rtol=1e-9)


@ENGINES
def test_one_constant_is_that_number(engine):
    from_file = run(
        BARS, risk_free=RATES * 0 + 4, risk_free_units="percent", engine=engine, **OPTIONS
    )
    pd.testing.assert_frame_equal(
        from_file.summary, run(BARS, risk_free=0.04, **OPTIONS).summary, rtol=1e-9
    )


@ENGINES
def test_a_yearly_rate_earns_once_its_day_has_ended(engine):
    rates = RATES.drop(DAYS[::7])
    result = run(BARS, risk_free=rates, engine=engine, **OPTIONS)
    daily = (1 + rates.asfreq("D").ffill() / 100) ** (1 / 365.25)
    times = result.bars.index
    earned = [daily[a:b].iloc[:-1].prod() - 1 for a, b in pairwise(times)]
    assert_equals_the_plain_ledger(result, earned)
    (note,) = of_kind(result, "rate_units")
    assert "percent" in note


@ENGINES
def test_a_days_own_return_is_earned_on_that_day(engine):
    returns = RATES / 400
    result = run(
        BARS, risk_free=returns, risk_free_units="period-percent", engine=engine, **OPTIONS
    )
    assert_equals_the_plain_ledger(result, returns[result.bars.index[1:]].to_numpy() / 100)


@ENGINES
def test_a_days_return_is_carried_as_the_mean_of_the_last_twenty(engine):
    returns = RATES[:"2002-06-28"] / 400  # To a Friday, so the last twenty cover 28 days.
    in_cash = {"params": {"bull_weight": 0, "flat_weight": 0}, "risk_free_units": "period-percent"}
    equity = run(BARS, risk_free=returns, engine=engine, **in_cash).bars["equity"]
    four_weeks = (1 + returns[-20:] / 100).prod()
    assert equity["2002-07-26"] / equity["2002-06-28"] == pytest.approx(four_weeks, rel=1e-12)


def test_a_months_rate_is_not_earned_in_that_month_unless_it_is_its_return():
    monthly = pd.Series(0.0, pd.date_range("1999-12", "2003-01", freq="MS"))
    monthly["2001-03"] = 2.0
    in_cash = {"params": {"bull_weight": 0, "flat_weight": 0}, "risk_free": monthly}
    for units, month, growth in (
        ("percent", "04", 1.02 ** (30 / 365.25)),
        ("period-percent", "03", 1.02),
    ):
        equity = run(BARS, **in_cash, risk_free_units=units).bars["equity"]
        assert equity[: f"2001-{int(month) - 1:02}"].iloc[-1] == 1e5
        assert equity.iloc[-1] == pytest.approx(1e5 * growth)


@pytest.mark.quick_cases("kept0")
@pytest.mark.parametrize(
    "kept", [slice("2001-02", None), slice(None, "2001-06"), slice("2001", "2001")]
)
def test_the_refusal_names_the_window_that_works(kept, tmp_path):
    BARS.to_csv(prices := tmp_path / "prices.csv")
    RATES[kept].rename("DTB3").rename_axis("DATE").to_csv(rates := tmp_path / "DTB3.csv")
    refused = cli("run", prices, "--risk-free", rates)
    assert refused.exit_code == 2
    flags = refused.stderr.strip().rpartition("Use ")[2].removesuffix(".").split()
    accepted = cli("run", prices, "--risk-free", rates, *flags)
    assert (accepted.exit_code, "is carried to" in accepted.stderr) == (0, "--end" in flags)


@pytest.mark.thorough
def test_compare_and_factors_take_the_file_too(tmp_path):
    options = {"detectors": "minps", "start": "2002", "luck": False, "out": tmp_path}
    row = compare(BARS, risk_free=RATES, **options).rows.loc["minps"]
    alone = run(BARS, risk_free=RATES, detector="minps", start="2002")
    assert row["sharpe"] == pytest.approx(alone.summary.loc["sharpe", "strategy"])
    assert compare(BARS, risk_free=RATES + 1, **options).tables[0].resumed == 0
    months = pd.Series(0.4, pd.date_range("2010", "2018", freq="MS"))
    with_rate = run_factors(start="2015", risk_free=months, risk_free_units="period-percent")
    gain = with_rate.returns["pem"] - run_factors(start="2015").returns["pem"]
    assert gain.to_numpy() == pytest.approx(0.004, abs=1e-5)
    with pytest.raises(BacktestError, match="no effect without a file"):
        run(BARS, risk_free_units="percent")


@ENGINES
@pytest.mark.parametrize("freq", ["MS", "ME", "BME"])
def test_a_monthly_bar_earns_its_own_months_return_wherever_it_is_stamped(freq, engine):
    returns = pd.Series(np.arange(40) / 100, pd.date_range("2000", periods=40, freq="MS"))
    bars, in_cash = (
        BARS[:30].set_axis(pd.date_range("2000", periods=30, freq=freq)),
        {"bull_weight": 0, "flat_weight": 0},
    )
    result = run(
        bars, risk_free=returns, risk_free_units="period-percent", params=in_cash, engine=engine
    )
    np.testing.assert_allclose(result.bars["equity"].pct_change()[1:], returns[20:30] / 100)


def earned_in_2001(rates, engine="ledger"):
    """In cash, over 364 days."""
    in_cash = {"labels": pd.Series("out", BARS.index), "hold": "out=0", "engine": engine}
    result = run(BARS, risk_free=rates, start="2000-12-29", end="2001-12-28", **in_cash)
    return result.summary.loc["total_return", "strategy"], result.notes


@pytest.mark.quick_cases("DTB3-*")
@ENGINES
@pytest.mark.parametrize(
    ("name", "growth", "words"),
    [
        ("DTB3", (1 - 0.0525 * 91 / 360) ** -4, "discount on bills of 91 days"),
        ("DTB4WK", (1 - 0.0525 * 28 / 360) ** -13, "discount on bills of 28 days"),
        ("DTB6", (1 - 0.0525 * 182 / 360) ** -2, "182 days"),
        ("DTB1YR", 1 / (1 - 0.0525 * 364 / 360), "364 days"),
        ("SOFR", (1 + 0.0525 / 360) ** 364, "counts 360 days"),
        ("DFF", (1 + 0.0525 / 360) ** 364, "counts 360 days"),
        ("SONIA rate", (1 + 0.0525 / 365) ** 364, "counts 365 days"),
        ("yield", 1.0525 ** (364 / 365.25), "compounded once a year"),
        ("% per quarter", 1.0525 ** (364 / 365.25 * 4), "earned each quarter"),
    ],
)
def test_a_rate_earns_by_the_way_it_is_quoted(name, growth, words, engine):
    earned, notes = earned_in_2001(pd.Series(5.25, DAYS, name=name), engine)
    (note,) = of_kind(notes, "rate_units")
    assert (earned, words in note) == (pytest.approx(growth - 1, rel=1e-9), True)


def test_a_plain_column_takes_its_basis_from_the_files_name():
    pd.Series(5.25, DAYS, name="Close").rename_axis("Date").to_csv("^IRX.csv")
    assert earned_in_2001("^IRX.csv")[0] == pytest.approx((1 - 0.0525 * 91 / 360) ** -4 - 1)


@pytest.mark.parametrize("name", ["rate (% per month)", "Percent a month", "Zins % p.m."])
def test_a_rate_for_each_month_is_that_months_return(name):
    months = pd.Series(1.0, pd.date_range("2000", "2002", freq="MS"), name=name)
    # Two days of December are in the window, and three are not.
    assert earned_in_2001(months)[0] == pytest.approx(1.01 ** (12 - 1 / 31) - 1)


@ENGINES
@pytest.mark.parametrize(
    "earlier", [[], pd.date_range("1998-01-08", periods=9, freq="28D")], ids=["few", "most monthly"]
)
def test_a_banks_changes_stand_until_the_next(earlier, engine):
    dates = pd.DatetimeIndex([*earlier, "1999-06-10", "2001-03-01"])
    rates = pd.Series([*(7 + np.arange(len(earlier)) / 4), 3.0, 4.0], dates)
    earned, notes = earned_in_2001(rates, engine)
    assert earned == pytest.approx(1.03 ** (62 / 365.25) * 1.04 ** (302 / 365.25) - 1)
    assert of_kind(notes, "rates_as_changes")
