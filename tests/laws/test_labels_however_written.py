"""Law 5: the same labels give the same trades, for every bar, as changes, as spans or in a zone."""

import io
from itertools import product

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from driftrader.backtests import run, signal_table
from driftrader.data_feeds import PriceFeed, random_walk, read_labels
from tests.helpers import MODES
from tests.laws.calendars import (
    NAMES,
    SPACINGS,
    as_spans,
    changes_in,
    labels_in_a_cerebro,
    on_each_bar,
    seeds,
    trading_days,
    written_in,
    zones,
)
from tests.tiers import by_tier

FORMS = ["every bar", "changes", "spans", "changes in a zone", "every bar in a zone"]
HOLD = ["storm=0", "fog=0.5"]
case = st.fixed_dictionaries(
    {
        "seed": seeds,
        "spacing": st.sampled_from(SPACINGS),
        "is_even": st.booleans(),
        "weekends": st.booleans(),
        "form": st.sampled_from(FORMS),
        "zone": zones,
        "other": st.sampled_from(["UTC", "UTC", "America/Los_Angeles", "Asia/Tokyo"]),
        "prices_too": st.booleans(),
    }
)


def drawn(seed, spacing, is_even, weekends, form, zone, other, prices_too):
    """The bars and the label of each, then both as they are written, and any --label-bars."""
    days = 1500 if spacing in ("QS", "91D", "6MS", "YS") else 330
    bars = trading_days(seed, days, weekends)
    changes = changes_in(bars, spacing, is_even, seed)
    expected = on_each_bar(changes, bars.index)
    labels = {"every": expected, "changes": changes, "spans": as_spans(expected)}[form.split()[0]]
    if form.endswith("zone"):
        labels = written_in(labels, zone, other)
    reads_as_months = (changes.index.day == 1).all() and "changes" in form
    prices = written_in(bars, zone, "UTC") if prices_too else bars
    return expected, prices, labels, "1d" if reads_as_months else None


def through_a_file(labels):
    return io.StringIO(labels.to_csv(index=isinstance(labels, pd.Series)))


@settings(max_examples=by_tier(200, quick=15))
@given(case)
def test_each_label_is_on_its_own_day(case):
    expected, prices, labels, size = drawn(**case)
    found = signal_table(prices, labels=through_a_file(labels), label_bars=size).lines["regime"]
    assert found.dropna().tolist() == expected.tolist()


@pytest.mark.quick_cases("*-Asia/Tokyo")
@pytest.mark.parametrize("other", ["America/Los_Angeles", "Asia/Tokyo"])
@pytest.mark.parametrize("prices_in", [None, "UTC", "Europe/London"])
@pytest.mark.parametrize(
    "days", [["01-12", "02-09", "06-09"], ["01-12", "02-09", "03-02", "06-06"]]
)
def test_so_are_londons_which_are_those_of_utc_in_winter(days, prices_in, other):
    """In Los Angeles they are at 16:00, when no market closes there. 6 June is a Saturday."""
    bars = trading_days(0, 130, holidays=False)
    changes = pd.Series(
        NAMES[np.arange(len(days)) % 3], pd.to_datetime([f"2015-{d}" for d in days])
    )
    labels, expected = written_in(changes, "Europe/London", other), on_each_bar(changes, bars.index)
    prices = written_in(bars, prices_in, "UTC") if prices_in else bars
    assert signal_table(prices, labels=labels).lines["regime"].dropna().tolist() == list(expected)
    assert labels_in_a_cerebro(bt.feeds.PandasData(dataname=prices), labels, {}) == list(expected)


def test_a_moment_is_dated_as_the_bars_of_a_frame_are():
    """Which are Tokyo's days, written in UTC."""
    bars = trading_days(0, 130, holidays=False)
    moments = pd.to_datetime(["2015-01-13 02:00", "2015-02-10 07:10", "2015-03-03 12:00"])
    labels = written_in(pd.Series(NAMES, moments), "Asia/Tokyo", "UTC")
    feed = bt.feeds.PandasData(dataname=written_in(bars, "Asia/Tokyo", "UTC"))
    expected = on_each_bar(pd.Series(NAMES, moments.normalize()), bars.index)
    assert labels_in_a_cerebro(feed, labels, {}) == expected.tolist()


@pytest.mark.quick_cases("False-*-00:00")
@pytest.mark.parametrize(
    ("zone", "clock"),
    [
        *(("Europe/London", clock) for clock in ("00:00", "00:30", "23:30")),
        *product(["Europe/Berlin", "Australia/Sydney"], ["00:00", "23:30"]),
    ],
)
@pytest.mark.parametrize("weekends", [False, True])
def test_so_is_one_for_a_holiday_after_the_clocks_go_forward(zone, clock, weekends):
    """No bar has shown the new offset yet. Friday's label still has the old one."""
    sunday = pd.Timestamp("2015-10-04" if zone.startswith("Aus") else "2015-03-29")
    bars = trading_days(0, 330, weekends, holidays=False).drop(sunday + pd.Timedelta(days=1))
    days = sunday + pd.to_timedelta([-40, -20, -2, 1, 9, 30], "D")
    changes = pd.Series(NAMES[np.arange(6) % 3], days)
    labels = written_in(changes.shift(freq=pd.Timedelta(f"{clock}:00")), zone, "UTC")
    prices = written_in(bars, zone, zone)
    expected = on_each_bar(changes, bars.index).tolist()
    assert signal_table(prices, labels=labels).lines["regime"].dropna().tolist() == expected
    assert labels_in_a_cerebro(PriceFeed(dataname=prices), labels, {}) == expected


@settings(max_examples=by_tier(25, quick=4))
@given(case, st.sampled_from(["backtrader", "ledger"]))
def test_the_trades_are_the_same(case, engine):
    expected, prices, labels, size = drawn(**case)
    assume(expected.nunique() == 3)
    result = run(prices, labels=labels, label_bars=size, hold=HOLD, engine=engine, start="2015")
    weights = expected.map({"calm": 1.0, "storm": 0.0, "fog": 0.5})
    days = weights.index[1:][weights.diff().fillna(weights).ne(0)[:-1]]
    assert result.trades.index.normalize().tolist() == days.tolist()


@settings(max_examples=by_tier(40, quick=3))
@given(case, st.sampled_from(list(MODES)), st.sampled_from(["ours", "pandas", "local"]))
def test_so_it_is_in_a_users_cerebro(case, mode, feed):
    expected, prices, labels, size = drawn(**case)
    if feed == "local" and prices.index.tz:
        prices = prices.tz_convert(case["zone"])
    kind = PriceFeed if feed == "ours" else bt.feeds.PandasData
    labels = read_labels(labels) if case["form"] == "spans" else labels
    found = labels_in_a_cerebro(kind(dataname=prices), labels, MODES[mode], label_bars=size)
    assert found == expected.tolist()


def sessions(seed, zone, never_closes):
    """Hours across the clock changes of March and April, on the market's own clock."""
    index = pd.date_range("2021-03-08", "2021-04-12", freq="h", tz=zone, unit="ns")
    is_open = (index.day_of_week < 5) & (never_closes | ((index.hour >= 10) & (index.hour < 17)))
    return random_walk([(len(index), 0, 0.003)], seed=seed).set_axis(index)[is_open]


@settings(max_examples=by_tier(60, quick=6))
@given(
    seed=seeds,
    zone=zones,
    never_closes=st.booleans(),
    step=st.sampled_from([None, 5, 7, 35]),
    form=st.sampled_from(["changes", "spans", "spans with gaps", "every bar"]),
    other=st.sampled_from([None, "UTC", "America/New_York"]),
    in_a_cerebro=st.booleans(),
)
def test_changes_with_a_time_count_at_their_own_bar(
    seed, zone, never_closes, step, form, other, in_a_cerebro
):
    bars, random = sessions(seed, zone, never_closes), np.random.default_rng(seed)
    rows = np.arange(1, len(bars), step) if step else np.unique(random.integers(0, len(bars), 9))
    changes = pd.Series(NAMES[np.arange(len(rows)) % 3], bars.index[rows])
    expected = on_each_bar(changes, bars.index)
    other = other or zone
    assume(changes.tz_convert(other).index.hour.any())  # Midnights alone are dates.
    labels = (changes if form == "changes" else expected).tz_convert(other)
    if form.startswith("spans"):
        labels = as_spans(labels, without="fog" if "gaps" in form else None)
        expected = expected.replace("fog", "unlabelled" if "gaps" in form else "fog")
    if in_a_cerebro:
        feed = bt.feeds.PandasData(dataname=bars, timeframe=bt.TimeFrame.Minutes, compression=60)
        found = labels_in_a_cerebro(feed, read_labels(labels), {})
    else:
        found = signal_table(bars, labels=through_a_file(labels)).lines["regime"].dropna().tolist()
    assert found == expected.tolist()


@pytest.mark.parametrize("is_changes", [False, True])
@pytest.mark.parametrize(
    ("zone", "hour", "days_later"), [("America/New_York", 16, 0), ("America/Los_Angeles", 20, 1)]
)
def test_a_days_label_from_the_west_is_not_traded_before_its_stamp(
    zone, hour, days_later, is_changes
):
    """New York closes before Tokyo opens. Eight at night in Los Angeles is noon in Tokyo."""
    days = trading_days(0, 120, holidays=False)
    daily = pd.Series(NAMES[np.arange(120) // (1 if is_changes else 5) % 3], days.index)
    labels = daily.shift(freq=pd.Timedelta(hours=hour)).tz_localize(zone)
    found = signal_table(days.tz_localize("Asia/Tokyo"), labels=labels).lines["regime"]
    known = daily.shift(days_later, freq="D")
    assert found.dropna().tolist() == on_each_bar(known, days.index).tolist()
    hours = sessions(0, "Asia/Tokyo", never_closes=True)
    labels = labels.set_axis(labels.index.tz_localize(None) + pd.Timedelta(days=2240))
    labels = labels.tz_localize(zone)
    found = signal_table(hours, labels=labels).lines["regime"]
    assert found.tolist() == on_each_bar(labels.tz_convert("Asia/Tokyo"), hours.index).tolist()


@settings(max_examples=by_tier(25, quick=5))
@given(seeds, st.booleans(), st.booleans())
def test_spans_of_days_on_shorter_bars_are_the_labels_of_those_days(seed, has_gaps, in_a_cerebro):
    bars = sessions(seed, "UTC", never_closes=False).tz_localize(None)
    days = bars.index.normalize().unique()
    daily = pd.Series(
        NAMES[np.cumsum(np.random.default_rng(seed).random(len(days)) < 0.3) % 2], days
    )
    daily.iloc[0] = "calm"
    spans = as_spans(daily, without="storm" if has_gaps else None)
    yesterdays = daily.shift().reindex(bars.index.normalize()).dropna()
    expected = yesterdays.replace("storm", "unlabelled" if has_gaps else "storm").tolist()
    if in_a_cerebro:
        assert labels_in_a_cerebro(PriceFeed(dataname=bars), read_labels(spans), {}) == expected
    else:
        assert signal_table(bars, labels=spans).lines["regime"].dropna().tolist() == expected
