"""Extra columns, series that are only read, and how flags name a series."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from driftrader.data_feeds import read_prices, split_reference
from tests.data_feeds.samples import CLEAN, THREE_BARS, assert_three_bars, read


def test_extras_follow_their_rows_through_sorting_and_repairs():
    data = read(
        "Date;Close;P/E\n2021-03-16;12,5;3,5\n2021-03-11;0;9\n2021-03-12;10,5;1,5\n"
        "2021-03-13;;9\n2021-03-17;13,5;n/a\n2021-03-15;11,5;2,5\n2021-03-15;11,5;2,5\n"
    )
    assert data.extras.index.equals(data.bars.index)
    np.testing.assert_array_equal(data.extras["p_e"], [1.5, 2.5, 3.5, np.nan])


@pytest.mark.parametrize("as_text", [True, False])
def test_extras_are_the_numbers_under_safe_names(as_text):
    columns = {
        "PE": [1, 2, 3],
        "pe": ["4", "1.2.3", "inf"],
        "52w Gain %": ["1.5%", "-2%", ""],
        "class": [True, False, True],
        "Name": "Acme",
        "Filed": THREE_BARS.index,
        "Empty": np.nan,
    }
    frame = THREE_BARS.assign(**columns)
    data = read(frame.to_csv()) if as_text else read_prices(frame)
    assert_three_bars(data)
    assert data.extras.fillna(-9).to_dict("list") == {
        "pe": [1, 2, 3],
        "pe_2": [4, -9, -9],
        "_52w_gain_pct": [1.5, -2, -9],
        "class_": [1, 0, 1],
    }
    copy = pickle.loads(pickle.dumps(replace(data, bars=data.bars.iloc[:2])))
    assert copy.extras.equals(data.extras)


def test_another_series_columns_are_no_extras():
    assert read(CLEAN).extras.shape == (3, 0)
    wide = pd.concat({"A": THREE_BARS.assign(pe=1), "B": THREE_BARS.assign(pe=2)}, axis=1)
    assert read_prices(wide, symbol="B").extras.to_dict("list") == {"pe": [2, 2, 2]}
    beside = (
        "Date,Close,pe,Date,VIX\n2021-03-12,10,1,2021-03-15,20\n2021-03-15,11,2,2021-03-16,21\n"
    )
    assert list(read(beside).extras) == ["pe"]


@pytest.mark.parametrize(
    "header",
    [
        ",Equity,DrawdownPct,Trades",
        "date,portfolio_value,positions_value,cash",
        "date,Equity ($),Balance,position_value",
        "date,Balance,Deposit,Profit",
        "date,NAV,cash,units",
        "date,value,cash,balance",
    ],
)
def test_an_equity_curve_reads_as_prices(header):
    data = read(f"{header}\n2021-03-12,1000,5,7\n2021-03-15,1010.5,6,8\n")
    assert data.bars["close"].tolist() == [1000, 1010.5]


def test_a_price_wins_over_an_equity_unless_that_is_picked():
    text = THREE_BARS.assign(equity=[7, 8, 9]).to_csv()
    assert_three_bars(read(text))
    assert read(text, symbol="Equity").bars["open"].tolist() == [7, 8, 9]


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("a.csv", (None, "a.csv", None)),
        ("gold=a.csv:GLD", ("gold", "a.csv", "GLD")),
        ("-:SPY", (None, "-", "SPY")),
        ("GC=F.csv", (None, "GC=F.csv", None)),
        ("gold=GC=F.csv", ("gold", "GC=F.csv", None)),
        ("all.csv:GC=F", (None, "all.csv", "GC=F")),
        ("all.csv:NYSE:BRK/B", (None, "all.csv", "NYSE:BRK/B")),
        ("x=9:30.csv:P/E", ("x", "9:30.csv", "P/E")),
        (r"C:\data\a.csv", (None, r"C:\data\a.csv", None)),
        (r"x=C:\data\a.csv:SPY", ("x", r"C:\data\a.csv", "SPY")),
        ("year=2020/a.csv", ("year", "2020/a.csv", None)),
        ("data/year=2020/a.csv", (None, "data/year=2020/a.csv", None)),
        ("https://example.com/a.csv", (None, "https://example.com/a.csv", None)),
    ],
)
def test_references_are_split_and_a_path_that_exists_wins(tmp_path, monkeypatch, text, parts):
    monkeypatch.chdir(tmp_path)
    for name in ("GC=F.csv", "F.csv", "all.csv", "9:30.csv"):
        (tmp_path / name).touch()
    assert split_reference(text) == parts
