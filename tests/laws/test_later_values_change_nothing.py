"""Law 6, for what comes from other files: labels, other series, rates and feeds."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from driftrader.backtests import audit, run, signal_table
from driftrader.strategies import RegimeStrategy
from tests.laws.calendars import (
    SPACINGS,
    as_spans,
    changes_in,
    on_each_bar,
    seeds,
    trading_days,
    written_in,
    zones,
)
from tests.laws.test_no_move_is_earned_twice import OPENS, Holding, copy_of, rising, switching
from tests.tiers import by_tier

QUICK = {"detector": "sma", "params": {"window": 2, "min_bars": 2}}
RULES = {"open": "first", "high": "max", "low": "min", "close": "last"}
engines, places = st.sampled_from(["backtrader", "ledger"]), st.floats(0.4, 0.9)


@settings(max_examples=by_tier(30, quick=3))
@given(seeds, st.sampled_from(SPACINGS[:7]), st.booleans(), zones, st.booleans(), engines, places)
def test_later_labels_and_rates(seed, spacing, is_even, zone, are_spans, engine, where):
    bars = trading_days(seed, 260)
    changes = changes_in(bars, spacing, is_even, seed)
    tomorrow = changes.index[int(where * len(changes))]
    rates = pd.Series(np.arange(len(bars)) % 5 + 2.0, bars.index, name="DTB3")

    def equity(suffix, more):
        labels = changes.mask(changes.index >= tomorrow, changes + suffix)
        if are_spans:
            labels = as_spans(on_each_bar(labels, bars.index))
        else:
            labels = written_in(labels, zone, "UTC")
        later = written_in(rates + more * (rates.index >= tomorrow), zone, "UTC")
        hold = {name: 0.2 + 0.1 * len(name) for name in set(changes + suffix) | set(changes)}
        held = {
            name: weight
            for name, weight in hold.items()
            if name in set(labels.iloc[:, -1] if are_spans else labels)
        }
        terms = {"risk_free": later, "engine": engine, "start": bars.index[1]}
        return run(bars, labels=labels, hold=held, **terms).bars["equity"]

    one, other = equity("", 0), equity("er", 9)
    pd.testing.assert_series_equal(one[:tomorrow], other[:tomorrow])
    assert not one.equals(other)


@pytest.mark.filterwarnings("ignore:A target of")  # The traded series may end first.
@settings(max_examples=by_tier(80, quick=6))
@given(
    seed=seeds,
    weekends=st.tuples(st.booleans(), st.booleans()),
    kind=st.sampled_from(["days", "1w", "1mo", "W", "M"]),
    zone=zones,
    where=places,
    in_a_cerebro=st.booleans(),
)
def test_later_days_of_another_series(seed, weekends, kind, zone, where, in_a_cerebro):
    """As they are, in longer bars that we make, or in those of a file that are dated on their
    last day."""
    assume(not (in_a_cerebro and kind in ("1w", "1mo")))
    bars, index = (trading_days(seed + n, 300 + 120 * weekends[n], weekends[n]) for n in range(2))
    today = bars.index[int(where * len(bars))]

    def seen(factor):
        other = index.mul(np.where(index.index > today, factor, 1.0), axis=0)
        if kind in ("W", "M"):
            groups = other.assign(time=other.index).groupby(other.index.to_period(kind))
            other = groups.agg(RULES | {"time": "last"}).set_index("time")
        if not in_a_cerebro:
            size = kind if kind[0] == "1" else None
            other = written_in(other, zone, "UTC")
            lines = signal_table(bars, signal_from=other, signal_bars=size, **QUICK).lines
            return lines["regime"][:today].dropna().tolist()
        cerebro = bt.Cerebro(stdstats=False)
        cerebro.adddata(bt.feeds.PandasData(dataname=bars.tz_localize("America/New_York")), "own")
        cerebro.adddata(bt.feeds.PandasData(dataname=other.tz_localize(zone)), "index")
        cerebro.addstrategy(RegimeStrategy, signal_from="index", detector="sma", **QUICK["params"])
        tomorrow = bt.date2num(bars.index[bars.index > today][0].tz_localize("America/New_York"))
        targets = cerebro.run()[0].targets
        return [(time, list(held.values())) for time, held in targets if time < tomorrow - 1e-6]

    assert seen(1.5) == seen(0.6)
    assert in_a_cerebro or seen(1.0)


@settings(max_examples=by_tier(40, quick=4))
@given(seeds, st.sampled_from(OPENS), st.booleans(), st.booleans(), st.booleans())
def test_this_evenings_prices_change_no_order_at_the_open(
    seed, opens, holidays, is_mixed, is_filter
):
    bars = rising(seed)
    labels = switching(bars.index, seed)
    first = "Holding" if is_filter else "a"
    hold = {"x": {first: 0.8, "b": 0.2}, "y": {first: 0.3, "b": 0.7}}
    hold = hold if is_mixed else {"x": {first: 1}, "y": {"b": 1}}
    days = bars.index[1:][labels.ne(labels.shift())[:-1]][1:]
    assume(len(days))
    today = days[seed % len(days)]

    def trades(factor):
        changed = bars.mul(np.where(bars.index >= today, factor, 1.0), axis=0)
        changed.loc[today, "open"] = bars.loc[today, "open"]
        feeds = {"b": copy_of(changed, opens, holidays, seed)}
        own = {"strategy": Holding} if is_filter else {}
        found = run(
            ("a", changed), feeds=feeds, labels=labels, hold=hold, start="2021", **own
        ).trades
        is_at_open = (found.index == today) & (found["price"] == bars.loc[today, "open"])
        return found[(found.index < today) | is_at_open]

    pd.testing.assert_frame_equal(trades(1.2), trades(0.8))


@pytest.mark.thorough
@pytest.mark.parametrize("form", ["even changes", "spans", "no opens"])
def test_an_audit_keeps_the_reading_of_each_file(form):
    bars = rising(1)
    labels = pd.Series(list("xy" * 4), bars.index[::9])
    if form == "spans":
        labels = as_spans(on_each_bar(labels, bars.index))
    feeds = {"b": copy_of(bars, "none" if form == "no opens" else "all", False, 0)}
    assert audit("regime", bars, labels=labels, feeds=feeds, hold="y=b:1", cuts=12).passed
