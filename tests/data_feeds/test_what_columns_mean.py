"""Splits, dividends, stacked headers, names that are tickers, currencies and stray closes."""

import io

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import run
from driftrader.data_feeds import DataError, PriceFeed, load_prices, random_walk, read_factors
from driftrader.data_feeds.errors import SeveralSeriesError
from driftrader.strategies import RegimeStrategy
from tests.data_feeds.samples import THREE_BARS, assert_three_bars, names_in, note_of, read
from tests.helpers import bars_of
from tests.notes import of_kind

SPLIT = bars_of([100, 102, 81.6, 80], opens=[99, 101, 81.6, 81])
WHOLE = [80, 81.6, 81.6, 80]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("split", [1, 1, 1.25, 1]),
        ("Split Ratio", ["", "", "5:4", ""]),
        ("splitFactor", [1, 1, 0.8, 1]),
        ("8. split coefficient", [0, 0, 1.25, 0]),
        ("Stock Splits", [0, 0, 1.25, 0]),
    ],
)
def test_a_split_that_the_prices_show_is_applied(name, cells):
    text = SPLIT.assign(**{name: cells})[::-1].to_csv()
    data = read(text)
    assert data.bars["close"].tolist() == pytest.approx(WHOLE)
    assert data.bars["open"].tolist() == pytest.approx([79.2, 80.8, 81.6, 81])
    assert "1.25 for 1 on 2021-01-06" in note_of(data, "splits_applied")
    raw = read(text, adjust=False)
    assert raw.bars["close"].iloc[0] == 100
    assert of_kind(raw, "splits_not_applied")


@pytest.mark.parametrize(
    "frame",
    [
        bars_of(WHOLE).assign(**{"Stock Splits": [0, 0, 1.25, 0]}),
        bars_of(WHOLE).assign(**{"Stock Splits": [0, 0, 0, 1.02]}),
        bars_of(WHOLE).assign(split=[4, 4, 1, 1]),
        SPLIT.assign(adj_close=WHOLE, split=[1, 1, 1.25, 1]),
    ],
    ids=["yfinance", "a small one that a fall resembles", "cumulative", "adjusted close"],
)
def test_none_is_applied_twice(frame):
    assert read(frame.to_csv()).bars["close"].tolist() == pytest.approx(WHOLE)


@pytest.mark.parametrize(("ratio", "close"), [(0.5, 65), (0.1, 30), (1.2, 110), (2, 65)])
def test_a_real_move_on_the_day_of_yfinances_split_stays(ratio, close):
    frame = bars_of([100, close]).assign(**{"Stock Splits": [0, ratio]})
    assert read(frame.to_csv()).bars["close"].tolist() == [100, close]


def test_in_a_wide_file_each_has_its_own_splits():
    text = "Date,A Close,A Split,B Close,B Split\n2021-01-04,10,1,10,1\n2021-01-05,5,2,5,1"
    assert [read(text, symbol=one).bars["close"].iloc[0] for one in "AB"] == pytest.approx([5, 10])


def test_splits_add_up_and_a_small_one_follows_the_large():
    frame = bars_of([10, 100, 100 / 1.05, 50 / 1.05]).assign(split=[1, 0.1, 1.05, 2])
    assert read(frame.to_csv()).bars["close"].tolist() == pytest.approx([50 / 1.05] * 4)


@pytest.mark.parametrize(
    ("columns", "options", "is_noted"),
    [
        ({"dividend": [0, 2, 0]}, {}, True),
        ({"divCash": [0, 2, 0], "split": 1}, {}, True),
        ({"dividend": 0}, {}, False),
        ({"Dividend Yield": 0.02}, {}, False),
        ({"Dividends": [0, 2, 0], "Stock Splits": 0}, {}, False),
        ({"Dividends": [0, 2, 0], "Adj Close": THREE_BARS["close"]}, {}, False),
        ({"Dividends": [0, 2, 0], "Adj Close": THREE_BARS["close"]}, {"adjust": False}, True),
    ],
)
def test_dividends_that_are_not_counted_get_a_note(columns, options, is_noted):
    data = read(THREE_BARS.assign(**columns).to_csv(), **options)
    assert bool(of_kind(data, "dividends_not_counted")) == is_noted


ROWS = "\n2000-01,100,50,134\n2000-02,101,51,135\n"


@pytest.mark.parametrize(
    ("header", "whole"),
    [
        (",Index,,Real\nDate,P,CPI,Price", "'Index P', 'CPI', 'Real Price'"),
        (",S&P,,\n,Comp.,,Trailing\nDate,P,CPI,Price", "'S&P Comp. P', 'CPI', 'Trailing Price'"),
        ("Date,P,CPI,Real Price", "'P', 'CPI', 'Real Price'"),
    ],
)
def test_a_price_that_is_made_from_another_is_not_taken_for_the_close(header, whole):
    with pytest.raises(DataError, match=f"{whole} could each be the close"):
        read(header + ROWS)
    first = whole.split("'")[1]
    for options in ({"columns": f"close={first}"}, {"symbol": first}):
        assert read(header + ROWS, **options).bars["close"].tolist() == [100, 101]


@pytest.mark.parametrize(
    ("header", "close"),
    [
        (",,,Previous\nDate,Last,Volume,Close", 100),
        (",,,Adjusted\nDate,Close,Volume,Close", 134),
        (",SPY,SPY,SPY\nDate,Price,Volume,PE", 100),
        (",USD,,%\nDate,Price,Volume,Yield", 100),
        (",Unit,,Units\nDate,Price,Volume,Held", 100),
        ("Date,Fair Isaac Close,Volume,RSI", 100),
        ("Date,BTC,Vol BTC,Total Vol", 100),
        ("Currency,USD,,\nDate,Price,Volume,PE", 100),
        (",Daily prices of the fund,,\nDate,Close,Volume,PE", 100),
    ],
)
def test_the_word_above_a_name_counts_and_a_title_does_not(header, close):
    assert read(header + ROWS).bars["close"].iloc[0] == close


def test_a_heading_over_whole_bars_changes_nothing():
    assert_three_bars(read(",Price,,,,Trading\n" + THREE_BARS.to_csv()))


@pytest.mark.parametrize(
    "names",
    [
        ["Momentum", "Low Vol", "HiTec"],
        ["High Yield", "Min Vol", "Open Interest Fund"],
        ["Lo 30", "Med 40", "Hi 30"],
        ["Low", "Medium", "High"],
        ["First Solar", "Max Sharpe", "Gold"],
    ],
)
def test_names_that_begin_like_a_price_are_tickers(names):
    text = ",".join(["Date", *names]) + ROWS
    with pytest.raises(SeveralSeriesError) as refusal:
        read(text)
    assert refusal.value.names == names
    for name, close in zip(names, (100, 50, 134), strict=True):
        assert read(text, symbol=name).bars.iloc[0].tolist() == [close] * 4 + [0]


@pytest.mark.parametrize("name", ["Value", "Close Brothers"])
def test_beside_one_that_may_be_a_close_each_can_be_picked(name):
    text = f"Date,{name},Low Vol,Size" + ROWS
    (note,) = of_kind(read(text), "close_guessed", "close_among_others")
    assert names_in(note)[0] == name
    assert [read(text, symbol=one).bars["close"].iloc[0] for one in (name, "Low Vol")] == [100, 50]


def test_so_can_names_that_look_like_a_bar_together():
    text = "Date,Open Text,Close Brothers,Size" + ROWS
    picked = [
        read(text, symbol=one).bars["open"].iloc[0] for one in ("Open Text", "Close Brothers")
    ]
    assert picked == [100, 50]


def priced_in(form, header="Close"):
    rows = (f'2021-01-{day:02},"{form.format(100 + day)}"' for day in range(4, 9))
    return io.StringIO("\n".join([f"Date,{header}", *rows]))


LABELS = pd.Series(list("xxyyy"), pd.bdate_range("2021-01-04", periods=5))


@pytest.mark.parametrize(
    ("form", "header", "is_refused"),
    [
        ("£{}.5", "Close", True),
        ("{}.5 EUR", "Close", True),
        ("{}.5", "Close (GBp)", True),
        ("{}.5", "Price CHF", True),
        ("{}.5", "eur price", True),
        ("R$ {}.5", "Close", True),
        ("US${}.5", "Close", False),
        ("{}.5", "close_usd", False),
        ("{}.5", "Close", False),
    ],
)
def test_two_currencies_are_not_held_in_one_account(form, header, is_refused):
    def backtest():
        feeds = {"b": priced_in(form, header)}
        return run(priced_in("${}.5"), feeds=feeds, labels=LABELS, hold="y=b:1", start="2021")

    if is_refused:
        with pytest.raises(ValueError, match="prices are in \\$, and those of b in"):
            backtest()
    else:
        assert len(backtest().trades) == 3


def test_nor_by_a_users_strategy_though_it_may_read_both():
    class Buying(bt.Strategy):
        params = {"feeds": 2}

        def next(self):
            for feed in self.datas[: self.p.feeds]:
                self.buy(feed)

    def backtest(**options):
        return run(priced_in("${}"), feeds=priced_in("£{}"), strategy=Buying, **options)

    assert len(backtest(params={"feeds": 1}).trades)
    for options in ({}, {"params": {"feeds": 1}, "benchmark": "equal"}):
        with pytest.raises(ValueError, match="one currency"):
            backtest(**options)


def test_nor_in_a_users_cerebro_or_among_funds():
    cerebro = bt.Cerebro()
    for name, sign in (("a", "$"), ("b", "€")):
        cerebro.adddata(PriceFeed(dataname=load_prices(priced_in(sign + "{}"))), name)
    cerebro.addstrategy(RegimeStrategy, labels=LABELS, hold={"y": {"b": 1}})
    with pytest.raises(ValueError, match="one currency"):
        cerebro.run()
    for name in ("USD", "JPY"):
        random_walk([(90, 0, 0.01)]).assign(Currency=name).to_csv(f"{name}.csv")
    with pytest.raises(DataError, match="priced in USD, and JPY in JPY"):
        read_factors("USD.csv", "JPY.csv")


@pytest.mark.parametrize("columns", [["close"], ["open", "high", "low", "close"]])
def test_a_close_that_the_next_bar_undoes_is_named(columns):
    bars = random_walk([(300, 0, 0.004)], seed=3)[columns]
    factors = np.ones(300)
    factors[[50, 120]], factors[200:] = (1.17, 0.93), 1.2  # The last is a step, and stays.
    note = note_of(read(bars.mul(factors, axis=0).to_csv()), "price_spike")
    assert [row for row, day in enumerate(bars.index) if f"{day:%F}" in note] == [50, 120]
    assert not of_kind(read(random_walk([(3000, 0, 0.04)])[columns].to_csv()), "price_spike")


def test_the_euros_five_stray_closes_and_none_of_spy(market_data):
    euro, spy = (
        read((market_data / "daily" / n).read_bytes()) for n in ("EURUSD.csv", "SPY_1993_2026.csv")
    )
    note = note_of(euro, "price_spike")
    assert (note.count("2008-"), note.count("-08 ("), of_kind(spy, "price_spike")) == (5, 5, [])
