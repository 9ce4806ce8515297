"""Folders and tables of tickers, and files of returns."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from driftrader.data_feeds import DataError, load_prices, read_prices
from driftrader.data_feeds.members import members_of
from tests.backtests.panels import walk
from tests.data_feeds.samples import names_in, note_of
from tests.notes import of_kind

BARS = {
    name: (scale * walk(seed, start, bars)).round(4)
    for seed, (name, start, bars, scale) in enumerate(
        [("AAA", "2001-01-01", 90, 1), ("LOW", "2001-02-01", 60, 3), ("CHGG", "2001-01-01", 40, 9)]
    )
}
CLOSES = pd.DataFrame({name: one["close"] for name, one in BARS.items()})
LONG = pd.concat(BARS, names=["Ticker"]).reset_index(level=0)
FIELDS = pd.concat(BARS, axis=1, sort=True, names=["Ticker", "Price"]).swaplevel(axis=1)


def written(table, name="all.csv", **options):
    table.to_csv(name, **options)
    return name


def zipped():
    with zipfile.ZipFile("all.zip", "w") as archive:
        for name, bars in BARS.items():
            archive.writestr(f"{name}.csv", bars.to_csv())
    return "all.zip"


def folder():
    Path("all").mkdir()
    for name, bars in BARS.items():
        bars.to_csv(f"all/{name}.csv.gz")
    Path("all/README.txt").write_text("Prices.")
    Path("all/.DS_Store").write_bytes(b"\0")
    return "all"


def side_by_side():
    parts = (one["close"].rename(name).reset_index() for name, one in BARS.items())
    return written(pd.concat(parts, axis=1), index=False)


SOURCES = {
    "folder": folder,
    "archive": zipped,
    "wide": lambda: written(CLOSES),
    "wide frame": lambda: CLOSES,
    "wide, with commas": lambda: written(CLOSES[::-1], sep=";", decimal=","),
    "side by side": side_by_side,
    "long": lambda: written(LONG),
    "long, by date": lambda: written(LONG.sort_index(kind="stable")),
    "long, with commas": lambda: written(LONG, sep=";", decimal=","),
    "long frame": lambda: LONG,
    "long, in Parquet": lambda: LONG.to_parquet("all.parquet") or "all.parquet",
    "yfinance's frame": lambda: FIELDS,
    "yfinance's file": lambda: written(FIELDS),
    "names with tickers": lambda: written(
        FIELDS.set_axis([f"{t[:3]}X {f}" for f, t in FIELDS], axis=1)
    ),
}


@pytest.mark.parametrize("form", SOURCES)
def test_each_member_has_its_own_prices(form):
    source = SOURCES[form]()
    found = {one.symbol[:3]: one for one in members_of(source, {}).found}
    assert sorted(found) == sorted(name[:3] for name in BARS)
    for name, expected in BARS.items():
        member = found[name[:3]]
        bars = member.read().bars
        shown = ["close"] if form.startswith(("wide", "side")) else list(expected)
        pd.testing.assert_frame_equal(bars[shown], expected[shown], check_freq=False)
        if form != "folder":
            pd.testing.assert_frame_equal(bars, read_prices(source, symbol=member.symbol).bars)


def test_a_bad_cell_costs_only_its_own_ticker():
    table = LONG.astype({"close": object})
    table.iloc[100, table.columns.get_loc("close")] = "1.2.3"
    first, second, _ = members_of(written(table), {}).found
    assert len(first.read().bars) == 90
    with pytest.raises(DataError, match=r"all.csv: line 102: '1.2.3' in 'close'"):
        second.read()


@pytest.mark.parametrize(
    "names", [["Pierwsza", "Gora", "Dol", "Ostatnia"], ["Bid Close", "Ask Close"]]
)
def test_the_parts_of_one_bar_are_not_taken_for_tickers(names):
    bars = BARS["AAA"]
    table = (
        bars.iloc[:, :4]
        if len(names) == 4
        else pd.concat([bars["close"], bars["close"] + 0.02], axis=1)
    )
    with pytest.raises(DataError, match="Choose one with --symbol"):
        members_of(written(table.set_axis(names, axis=1)), {})
    assert len(members_of("all.csv", {}, are_named=True).found) == len(names)


def test_other_files_and_columns_are_named():
    Path(folder(), "chart.png").write_bytes(b"")
    (note,) = members_of("all", {}).notes
    assert (note.kind, names_in(note)) == ("files_left_out", ["chart.png"])
    assert " all," in note
    (note,) = members_of(written(CLOSES.assign(Change=0.5, Remark="fine")), {}).notes
    assert note.kind == "columns_as_markets"
    assert names_in(note) == [*CLOSES, "Change", "Remark"]
    assert note.endswith(" 'Change', 'Remark'.")


RETURNS = "Date,{}\n2024-01-29,{}\n2024-01-30,{}\n2024-01-31,{}\n2024-02-01,{}\n"


@pytest.mark.parametrize(
    ("cells", "units"),
    [
        (("Return", 10, 0, -50, 100), "percent"),
        (("RET", 0.1, 0, -0.5, 1), "fraction"),
        (("Fund", "10%", "0%", "-50%", "100%"), "percent"),
        (("Close,Daily Return", "7,10", "7,0", "7,-50", "7,100"), "percent"),
    ],
)
def test_returns_compound_to_closes(cells, units):
    bars = load_prices(io.StringIO(RETURNS.format(*cells)), returns=units)
    assert bars["close"].tolist() == pytest.approx([110, 110, 55, 110])
    assert bars["open"].equals(bars["close"])


def test_returns_compound_in_the_order_of_time_and_skip_frenchs_missing_code():
    text = "Date,Return\n2024-02-01,100\n2024-01-31,-99.99\n2024-01-30,-50\n2024-01-29,10\n"
    assert load_prices(io.StringIO(text), returns="percent")["close"].tolist() == pytest.approx(
        [110, 55, 110]
    )


def test_of_frenchs_file_the_value_weighted_returns_are_read():
    text = (
        "This file was created using the 202401 CRSP database.\n\n"
        "  Average Value Weighted Returns -- Daily\n,NoDur,Durbl\n20240102,  10.00, 1.00\n"
        "20240103, -50.00, 7.00\n\n  Average Equal Weighted Returns -- Daily\n,NoDur,Durbl\n"
        "20240102,   1.00, 1.00\n20240103,   1.00, 1.00\n"
    )
    first, _ = members_of(io.StringIO(text), {"returns": "percent"}).found
    assert (first.symbol, first.read().bars["close"].tolist()) == (
        "NoDur",
        pytest.approx([110, 55]),
    )


@pytest.mark.parametrize(
    ("table", "units", "message"),
    [
        (100 * CLOSES["AAA"].pct_change(), "fraction", "loses all, or more. Use --returns percent"),
        (CLOSES["AAA"], "percent", "If they are prices, leave out --returns"),
        (BARS["AAA"], "percent", "cannot tell which column has the returns"),
        (CLOSES["AAA"], "yes", "--returns must be percent or fraction"),
    ],
)
def test_what_cannot_be_returns_is_refused(table, units, message):
    with pytest.raises(DataError, match=message):
        read_prices(written(table), returns=units)


def test_fractions_that_are_called_percent_get_a_warning():
    returns = np.log(CLOSES["AAA"]).diff()
    as_percent = read_prices(returns, returns="percent")
    assert "--returns fraction" in note_of(as_percent, "odd_volatility")
    assert not of_kind(read_prices(returns, returns="fraction"), "odd_volatility")


def names_and_failures(source, **options):
    names, failures = [], []
    for one in members_of(source, options).found:
        try:
            one.read()
            names.append(one.symbol)
        except DataError:
            failures.append(one.symbol)
    return names, failures


@pytest.mark.parametrize("names", ["LOW C HD", "AA BB CC NAV DD EE", "PX AA BB CC DD EE"])
def test_tickers_that_spell_a_part_of_a_bar_are_tickers(names):
    table = pd.DataFrame({name: walk(seed)["close"] for seed, name in enumerate(names.split())})
    assert names_and_failures(table) == (names.split(), [])


def test_a_failed_download_is_a_member_that_cannot_be_read():
    fields = FIELDS.copy()
    fields.loc[:, (slice(None), "LOW")] = np.nan
    assert names_and_failures(fields) == (["AAA", "CHGG"], ["LOW"])
    lone = read_prices(fields.drop(columns="CHGG", level=1))
    assert names_in(note_of(lone, "tickers_without_prices")) == ["LOW"]


@pytest.mark.parametrize("mark", ["#N/A N/A", "n.a."])
def test_a_ticker_that_is_mostly_missing_is_read(mark):
    table = CLOSES.rename(columns={"CHGG": "Chegg"})
    assert names_and_failures(written(table, na_rep=mark)) == (list(table), [])


def test_a_last_return_may_lose_all():
    returns = pd.Series([0.01, -0.02, -1, np.nan], BARS["AAA"].index[:4], name="return")
    closes = read_prices(returns, returns="fraction").bars["close"]
    assert closes.tolist() == pytest.approx([101, 98.98, 0], abs=1e-6)
    with pytest.raises(DataError, match="end the file there"):
        read_prices(returns.fillna(0.01), returns="fraction")
