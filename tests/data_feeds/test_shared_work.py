"""Markets that are read together share work and an index, and yet each is read as if alone."""

import gc
import io
import pickle
import weakref
from contextlib import suppress
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from driftrader.data_feeds import DataError, frequency, read_prices
from driftrader.data_feeds.members import members_of
from driftrader.data_feeds.reading.stamps import calendars

DAYS = pd.bdate_range("2021-01-04", periods=60, name="Date")
TICKERS = ["AAA", "BBB", "CCC", "DDD"]


def closes(seed=0):
    moves = np.random.default_rng(seed).normal(0, 0.01, (len(DAYS), len(TICKERS)))
    return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), DAYS, TICKERS).round(2)


def as_long(wide):
    return wide.melt(var_name="Ticker", value_name="Close", ignore_index=False)


def markets_of(source, **options):
    return [member.read() for member in members_of(source, options).found]


def faulty_table(seed):
    """Return the text of a wide or long table with random faults, and the options to read it."""
    random = np.random.default_rng(seed)
    table = closes(seed)
    for ticker in TICKERS[1:]:
        row = random.integers(1, len(DAYS) - 1)
        rows, factor = [
            (DAYS[:row], np.nan),  # It starts late,
            (DAYS[row:], np.nan),  # or ends early,
            (DAYS[[row]], np.nan),
            (DAYS[DAYS.day > 12], np.nan),  # or cannot tell the day from the month.
            (DAYS[[row]], 0),
            (DAYS[[row]], -1),
            (DAYS[[row]], 1.25),
            (DAYS[row:], 0.5),
        ][random.integers(8)]
        table.loc[rows, ticker] *= factor
    order = np.arange(len(DAYS))
    table = table.iloc[[order, order[::-1], np.r_[order, 7], np.roll(order, 5)][random.integers(4)]]
    table = as_long(table) if seed % 2 else table
    date_format = random.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%Y-%m-%d 23:00+00:00"])
    separator, decimal = random.choice([(",", "."), (";", ",")])
    text = table.to_csv(date_format=str(date_format), sep=str(separator), decimal=str(decimal))
    return text, {"timezone": "Asia/Tokyo"} if random.random() < 0.2 else {}


def outcome(read, *arguments, **options):
    try:
        data = read(*arguments, **options)
    except DataError as error:
        return str(error)
    return (
        data.bars.to_numpy().tobytes(),
        data.bars.index.values.tobytes(),
        data.to_dict(),
        data.findings,
    )


@pytest.mark.quick_cases("0")
@pytest.mark.parametrize("batch", range(10))
def test_each_member_is_what_its_symbol_gives_alone(batch):
    for seed in range(16 * batch, 16 * (batch + 1)):
        text, options = faulty_table(seed)
        members = members_of(io.StringIO(text), options, are_named=True).found
        assert [member.symbol for member in members] == TICKERS
        for member in members:
            alone = outcome(read_prices, io.StringIO(text), symbol=member.symbol, **options)
            assert outcome(member.read) == alone, (seed, member.symbol)


def test_markets_with_as_many_rows_on_other_days_keep_their_own_dates():
    table = closes()
    table.iloc[10, 0] = table.iloc[20, 1] = np.nan
    first, second, *_ = markets_of(io.StringIO(table.to_csv()))
    assert first.bars.index.equals(DAYS.delete(10))
    assert second.bars.index.equals(DAYS.delete(20))


def in_folder(table, folder):
    for ticker in table:
        table[ticker].rename("Close").to_csv(folder / f"{ticker}.csv")
    return folder


@pytest.mark.parametrize("form", ["wide", "long", "frame", "folder", "returns"])
def test_the_same_dates_are_parsed_once_and_have_one_index(form, monkeypatch, tmp_path):
    table = closes()
    table.iloc[:9, [1, 3]] = np.nan
    source = {
        "wide": lambda: io.StringIO(table.to_csv()),
        "long": lambda: io.StringIO(as_long(table).to_csv()),
        "frame": lambda: table,
        "folder": lambda: in_folder(table, tmp_path),
        "returns": lambda: table.diff(),
    }[form]()
    parse = Mock(wraps=calendars.parse_times)
    monkeypatch.setattr(calendars, "parse_times", parse)
    markets = markets_of(source, returns="percent" if form == "returns" else None)
    early, late, also_early, also_late = (market.bars.index for market in markets)
    assert parse.call_count == 2
    assert early is also_early
    assert late is also_late
    assert len(early) == len(late) + 9


def test_a_change_to_one_market_or_to_the_source_leaves_the_others_alone():
    times = DAYS.as_unit("ns").to_numpy().copy()
    table = closes().set_axis(pd.DatetimeIndex(times, name="Date", copy=False))
    changed, other, *_ = markets_of(table)
    before = pickle.dumps(other)
    changed.bars.iloc[0, 0] = -1.0
    assert changed.bars["close"].iloc[0] > 0
    with suppress(ValueError):
        changed.bars.index.asi8[0] = 0
    changed.bars.columns.name = "role"
    changed.findings.form.clear()
    changed.findings.warn("other", "A note.")
    times[1] = times[0]
    assert pickle.dumps(other) == before


def test_a_column_is_contiguous_and_no_copy_even_after_a_split():
    table = pd.DataFrame({"Close": [10.0, 10.2, 5.0, 5.1], "Split": [1, 1, 2, 1]}, DAYS[:4])
    data = read_prices(table)
    assert data.column("close").tolist() == pytest.approx([5, 5.1, 5, 5.1])
    assert data.column("close").flags.c_contiguous
    assert np.shares_memory(data.column("close"), data.bars["close"].to_numpy())


def test_the_frequency_of_an_index_is_found_once_and_does_not_keep_it_alive(monkeypatch):
    index = DAYS.copy()
    expected = frequency.periods_per_year(index), frequency.bar_size(index)
    with monkeypatch.context() as patch:
        patch.delattr(frequency, "nanoseconds")
        assert (frequency.periods_per_year(index), frequency.bar_size(index)) == expected
    reference = weakref.ref(index)
    del index
    if reference() is not None:
        gc.collect()
    assert reference() is None


def test_a_new_index_is_not_taken_for_a_freed_one():
    for step in range(1, 6):
        assert frequency.bar_size(pd.date_range("2021", periods=9, freq=f"{step}h"))[0] == step
