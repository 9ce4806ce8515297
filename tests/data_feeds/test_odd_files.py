"""Files that look ordinary, and would give a wrong figure if they were taken at their word."""

import numpy as np
import pandas as pd
import pytest

from driftrader.data_feeds import DataError, random_walk, read_prices
from tests.data_feeds.samples import CLEAN, assert_three_bars, closes_of, read, workbook
from tests.notes import kinds_of, of_kind

DAYS = pd.bdate_range("2022-01-03", periods=120, name="time", unit="ns")
BARS = random_walk([(120, 0, 0.01)], seed=3).round(2).set_axis(DAYS)


def swapped(day):
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else day


ALL_SWAPPED = BARS.rename(index=swapped)
SWAPS = {
    "every row that can be": ALL_SWAPPED,
    "newest first": ALL_SWAPPED[::-1],
    "sorted afterwards": ALL_SWAPPED.sort_index(),
    "one row": BARS.rename(index={DAYS[44]: swapped(DAYS[44])}),
    "one month": BARS.rename(index=lambda day: swapped(day) if day.month == 2 else day),
    "every day": BARS.set_axis(pd.date_range("2022-02-20", periods=120).map(swapped)),
    "hours": BARS.set_axis(pd.date_range("2022-03-05", periods=120, freq="4h").map(swapped)),
    "months": BARS.set_axis(pd.date_range("2010", periods=120, freq="MS").map(swapped)),
}


@pytest.mark.parametrize("kind", SWAPS)
@pytest.mark.parametrize("style", ["%Y-%m-%d %H:%M", "%Y/%m/%d %H:%M", None])
def test_a_swapped_day_and_month_are_refused(kind, style):
    with pytest.raises(DataError, match="day and month are swapped on some rows"):
        read(SWAPS[kind].to_csv(date_format=style)) if style else read_prices(SWAPS[kind])


@pytest.mark.parametrize("freq", ["B", "D", "W", "MS"])
def test_rows_that_are_only_out_of_order_are_sorted(freq):
    random = np.random.default_rng(0)
    for start in pd.date_range("2021-01-01", periods=12, freq="31D"):
        bars = BARS[:30].set_axis(pd.date_range(start, periods=30, freq=freq))
        exchanged, cut = np.arange(30), int(random.integers(1, 29))
        exchanged[[cut - 1, cut]] = cut, cut - 1
        for order in (exchanged, np.roll(np.arange(30), cut), random.permutation(30)):
            assert read_prices(bars.iloc[order]).bars["close"].tolist() == bars["close"].tolist()


def test_a_bonds_32nds_are_no_thousands():
    ticks = [f"{107 + n // 32}'{n % 32:02}{part}" for n in range(29, 37) for part in "05"]
    assert closes_of(*ticks) == [107 + n / 64 for n in range(58, 74)]
    assert closes_of("108'04", "108'04+", "109") == [108.125, 108.140625, 109]
    assert closes_of(*ticks, decimal=".")[-1] == 108_045


def test_swiss_thousands_still_read_and_a_doubt_is_refused():
    assert closes_of("108'045.50", "108'110") == [108_045.5, 108_110]
    assert closes_of("108'045", "108'745") == [108_045, 108_745]
    assert closes_of("11'045", "11'110") == [11_045, 11_110]
    with pytest.raises(DataError, match=r"32nds.*--decimal"):
        closes_of("108'045", "108'110")


@pytest.mark.parametrize("row", [0, 60, 119])
@pytest.mark.parametrize(
    ("columns", "factor"),
    [
        ("close", 100),
        ("close", 0.01),
        ("open", 100),
        ("high", 10),
        ("low", 0.1),
        (["high", "close"], 100),
    ],
)
def test_a_jump_gets_a_warning_wherever_it_is(row, columns, factor):
    bars = BARS.copy()
    bars.loc[DAYS[row], columns] *= factor
    jumps = of_kind(read_prices(bars), "possible_split", "jump_within_bar")
    assert any(f"{DAYS[row]:%F}" in note for note in jumps)


def test_a_deep_crash_within_a_bar_is_no_fault():
    assert read("Date,Open,High,Low,Close\n2020-03-12,7900,7950,4300,4800\n").notes == []


@pytest.mark.parametrize("columns", [["open", "high", "low"], ["open"]])
@pytest.mark.parametrize("rows_before_dividend", [20, 100])
def test_prices_that_are_already_adjusted_are_not_adjusted_again(columns, rows_before_dividend):
    raw_by = np.where(np.arange(120) < rows_before_dividend, 1.0625, 1)
    text = BARS[columns].assign(close=BARS["close"] * raw_by, adj_close=BARS["close"]).to_csv()
    data, columns = read(text), [*columns, "close"]
    assert data.bars[columns].equals(BARS[columns])
    assert kinds_of(data) == ["partly_adjusted_kept"]
    raw = read(text, adjust=False)
    np.testing.assert_allclose(raw.bars[columns], BARS[columns].mul(raw_by, axis=0))
    assert raw.findings.repairs == {}


@pytest.mark.parametrize("clock", ["16:00", "4:00 PM ET", "9:45:10"])
@pytest.mark.parametrize("line", [1, 2, 4])
def test_a_row_with_a_time_for_its_date_is_skipped(clock, line):
    lines = CLEAN.splitlines()
    lines.insert(line, f'{clock},1190,1201,1180,1199,"1,234,000"')
    data = read("\n".join(lines))
    assert_three_bars(data)
    assert kinds_of(data) == ["time_for_date"]
    assert " 1 row " in data.notes[0]
    assert f"'{clock}' on line {line + 1}." in data.notes[0]


@pytest.mark.parametrize("form", ["sheet", "text", "European", "frame"])
def test_in_months_written_as_decimals_october_has_one_digit(form):
    months = [1871.09, 1871.1, 1871.11, 1871.12, 1872.01]
    frame = pd.DataFrame({"P": [4.84, 4.59, 4.64, 4.74, 4.86]}, pd.Index(months, name="Date"))
    texts = {"text": frame.to_csv(), "European": frame.to_csv(sep=";", decimal=",")}
    data = (
        read_prices(frame) if form == "frame" else read(texts.get(form) or workbook({"D": frame}))
    )
    assert data.bars.index.equals(pd.date_range("1871-09", "1872-01", freq="MS"))


@pytest.mark.parametrize(
    "header",
    [
        "date,OPENPRC,ASKHI,BIDLO,PRC,VOL",
        "DlyCalDt,DlyOpen,DlyHigh,DlyLow,DlyClose,DlyVol",
        "Date,OPEN_PRC,HIGH_1,LOW_1,TRDPRC_1,ACVOL_UNS",
        "Date,TR.PriceOpen,TR.PriceHigh,TR.PriceLow,TR.PriceClose,TR.Volume",
        "Exchange Date,Price Open,Price High,Price Low,Price Close,Volume",
        "Date,MID_OPEN,MID_HIGH,MID_LOW,MID_PRICE,Volume",
    ],
)
def test_crsps_and_lsegs_names_are_known(header):
    data = read(header + CLEAN[CLEAN.index("\n") :])
    assert_three_bars(data)
    assert data.notes == []


def test_crsps_minus_sign_and_split_factor_are_understood():
    text = (
        "PERMNO,date,PRC,RET,BID,CFACPR\n1,20200827,500,C,499,4\n1,20200828,-496,-0.008,495,4\n"
        "1,20200831,129,0.04,128,1\n2,20200831,7,0.01,6,1\n"
    )
    assert read(text, symbol="1").bars["close"].tolist() == [125, 124, 129]
    assert read(text, symbol="1", adjust=False).bars["close"].tolist() == [500, 496, 129]
