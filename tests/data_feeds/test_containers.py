"""Archives, workbooks, frames and folders, and choosing one series among several."""

import bz2
import gzip
import lzma

import pandas as pd
import pytest

from driftrader.data_feeds import DataError, read_prices
from driftrader.data_feeds.reading import limits
from tests.data_feeds.samples import CLEAN, THREE_BARS, assert_three_bars, read, workbook, zipped

TITLED = THREE_BARS.rename(columns=str.title).rename_axis("Date")
BY_TICKER = {"AAA": TITLED * 2, "BRK.B": TITLED, "C": TITLED * 3}
WIDE = pd.concat(BY_TICKER, axis=1, names=["Ticker", "Price"])
LONG = pd.concat(BY_TICKER, names=["Ticker"]).swaplevel().sort_index()


CONTAINERS = {
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped({"a/prices.csv": CLEAN, "README.txt": "Hello", "__MACOSX/a/._prices.csv": "x"}),
    "xlsx": workbook({"Prices": TITLED}),
    "xlsx-in-zip": zipped({"prices.xlsx": workbook({"Prices": TITLED})}),
    "parquet": TITLED.to_parquet(),
    "parquet-dates": TITLED.reset_index().assign(Date=TITLED.index.date).to_parquet(),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_the_contents_decide_and_not_the_name(tmp_path, kind):
    (tmp_path / "prices.csv").write_bytes(CONTAINERS[kind])
    assert_three_bars(read_prices(tmp_path / "prices.csv"))


@pytest.mark.parametrize("kind", CONTAINERS)
def test_a_download_that_was_cut_short_is_refused(kind):
    with pytest.raises(DataError, match="damaged"):
        read(CONTAINERS[kind][:-30])


@pytest.mark.parametrize(
    "frame",
    [
        TITLED,
        TITLED[::-1].reset_index(),
        TITLED.rename_axis(None).tz_localize("Asia/Tokyo"),
        TITLED.to_period("D"),
        TITLED.set_axis(TITLED.index.date),
        TITLED.reset_index().astype(str),
        TITLED.convert_dtypes(),
        TITLED.convert_dtypes(dtype_backend="pyarrow"),
        TITLED.astype("float32"),
        TITLED.astype(object),
        WIDE[["BRK.B"]].swaplevel(axis=1),
        WIDE[["BRK.B"]].swaplevel(axis=1).reset_index(),
    ],
)
def test_frames_are_read_and_left_as_they_were(frame):
    before = frame.copy()
    assert_three_bars(read_prices(frame))
    pd.testing.assert_frame_equal(frame, before)


SEVERAL = {
    "wide frame": WIDE,
    "yfinance frame": WIDE.swaplevel(axis=1).sort_index(axis=1),
    "long frame": LONG,
    "wide csv": WIDE.to_csv().encode(),
    "yfinance csv": WIDE.swaplevel(axis=1).sort_index(axis=1).to_csv().encode(),
    "long csv": LONG.to_csv().encode(),
    "long csv, odd name": LONG.rename_axis(["Date", "Name"]).to_csv().encode(),
    "long, merged cells": pd.concat(BY_TICKER, names=["Ticker"])
    .reset_index()
    .mask(lambda rows: rows[["Ticker"]].eq(rows[["Ticker"]].shift()).reindex_like(rows).eq(True)),
    "prefixes": WIDE.set_axis(map("_".join, WIDE.columns), axis=1).to_csv().encode(),
    "suffixes": WIDE.set_axis([f"{b}_{a}" for a, b in WIDE.columns], axis=1).to_csv().encode(),
    "closes": WIDE.xs("Close", axis=1, level=1).to_csv().encode(),
    "parquet": WIDE.to_parquet(),
    "zip": zipped({f"{name}.csv": frame.to_csv() for name, frame in BY_TICKER.items()}),
    "sheets": workbook(BY_TICKER),
}


@pytest.mark.parametrize("form", SEVERAL)
def test_several_tickers_need_a_symbol(form):
    reader = read if isinstance(SEVERAL[form], bytes) else read_prices
    with pytest.raises(DataError, match=r"'AAA', 'BRK.B', 'C'.*--symbol"):
        reader(SEVERAL[form])
    with pytest.raises(DataError, match="AAB"):
        reader(SEVERAL[form], symbol="AAB")
    data = reader(SEVERAL[form], symbol="brk.b")
    assert_three_bars(data, ["close"] if form == "closes" else THREE_BARS)
    assert reader(SEVERAL[form], symbol="C").bars["close"].iloc[0] == 3 * 1211


def test_tickers_that_look_like_roles_are_tickers():
    tickers = ["AAPL", "C", "H", "JPM", "KO", "L", "LOW", "MMM", "O", "T", "V", "XOM"]
    frame = pd.DataFrame({name: TITLED["Close"] + row for row, name in enumerate(tickers)})
    with pytest.raises(DataError, match="12 columns"):
        read_prices(frame)
    for name in tickers:
        assert read_prices(frame, symbol=name).bars["open"].tolist() == frame[name].tolist()


def test_the_only_series_is_not_passed_off_as_another():
    with pytest.raises(DataError, match="nothing names it 'SPY'"):
        read(CLEAN, symbol="SPY")


def test_a_folder_of_leans_days_is_one_series(tmp_path):
    for day in ("20210315", "20210312"):
        rows = "34200000,1000000,1010000,990000,1005000,7\n34260000,1005000,1005000,990000,995000,8"
        (tmp_path / f"{day}_trade.zip").write_bytes(zipped({f"{day}_abc_minute_trade.csv": rows}))
    (tmp_path / "20210312_quote.zip").write_bytes(zipped({"quotes.csv": "1,2"}))
    bars = read_prices(tmp_path).bars
    assert [f"{time:%d %H:%M}" for time in bars.index] == [
        "12 09:30",
        "12 09:31",
        "15 09:30",
        "15 09:31",
    ]
    assert bars.iloc[0].tolist() == [100, 101, 99, 100.5, 7]
    assert read_prices(tmp_path / "20210312_trade.zip").bars.equals(bars[:2])


def test_other_sources_are_refused(tmp_path):
    for source, message in [
        (tmp_path, "this is a folder"),
        (tmp_path / "none.csv", "no such file"),
        (pd.DataFrame(), "empty"),
        ([1, 2], "cannot read a list"),
    ]:
        with pytest.raises(DataError, match=message):
            read_prices(source)


@pytest.mark.parametrize("kind", ["gzip", "bzip2", "xz", "zip", "xlsx", "parquet"])
@pytest.mark.parametrize(("limit", "value"), [("MAX_BYTES", 20_000), ("MAX_ROWS", 1000)])
def test_limits_hold_after_unpacking(monkeypatch, kind, limit, value):
    frame = pd.concat([TITLED] * 400).assign(Close=range(1, 1201))
    text = (CLEAN * 400).encode()
    packed = {
        "gzip": gzip.compress,
        "bzip2": bz2.compress,
        "xz": lzma.compress,
        "zip": lambda text: zipped({"a.csv": text}),
        "xlsx": lambda _: workbook({"Prices": frame}),
        "parquet": lambda _: pd.concat([TITLED] * 400).to_parquet(),
    }[kind](text)
    monkeypatch.setattr(limits, limit, max(value, len(packed)) if limit == "MAX_BYTES" else value)
    with pytest.raises(DataError, match="than the limit of"):
        read(packed)


def test_an_endless_stream_is_refused_at_once():
    class Endless:
        reads = 0

        def read(self, size):
            self.reads += 1
            return b"1" * size

    stream = Endless()
    with pytest.raises(DataError, match="a line is longer than the limit"):
        read_prices(stream)
    assert stream.reads == 1
