import pytest

from driftrader.data_feeds import DataError
from tests.data_feeds.samples import closes_of, read


@pytest.mark.parametrize(
    "cell",
    [
        *("123456.5", "123456,5", "123,456.50", "123.456,50", "123 456,50", "123\u202f456,5"),
        *("123'456.50", "1,23,456.50", "$123,456.50", "US$ 123456.5", "123.456,50 €", "+123456.5"),
        *("R$ 123.456,50", "123 456,50 zł", "CHF 123’456.50", "123456.5 USD", "1.234565E+05"),
        *("1,234565E+05", " 123456.5 ", "１２３４５６．５", "¥123,456.5", "123,456.5円"),
    ],
)
def test_spellings_of_one_price(cell):
    assert closes_of(cell, cell) == [123456.5] * 2


@pytest.mark.parametrize("cell", ["-37.5", "−37,5", "(37.50)", "-$37.50", "$-37.50", "37.50-"])
def test_a_negative_price_is_read(cell):
    assert closes_of(cell) == [-37.5]


@pytest.mark.parametrize(
    ("cells", "closes"),
    [
        (("998", "1.002", "1.010"), [998, 1002, 1010]),
        (("998", "1,002", "1,010"), [998, 1002, 1010]),
        (("1", "1,002", "1,010"), [1, 1.002, 1.01]),
        (("0,998", "1,002"), [0.998, 1.002]),
        (("999,998", "1,000,002"), [999_998, 1_000_002]),
        (("1.002", "1.010"), [1.002, 1.01]),
    ],
)
def test_the_whole_column_settles_a_mark_before_three_digits(cells, closes):
    assert closes_of(*cells, separator=",") == closes


def test_a_comma_that_nothing_settles_needs_the_flag():
    with pytest.raises(DataError, match=r"'1,234'.*--decimal"):
        closes_of("1,234", "1,236", separator=",")
    assert closes_of("1,234", separator=",", decimal=".") == [1234]
    assert closes_of("1,234", separator=",", decimal=",") == [1.234]


@pytest.mark.parametrize("bad", ["12.5.1", "1O1.5", "101,5", "inf", "1e999", "5%", "1.5K", "10 11"])
def test_a_price_that_is_not_a_number_is_refused_by_line(bad):
    with pytest.raises(DataError, match=r"line 3: .* in 'Close' is not a number"):
        closes_of("100.5", bad, "102.5", "103.5")


def test_volumes():
    cells = {"1.5K": 1500, "2.25m": 2.25e6, "1B": 1e9, "3万": 3e4, "1,200": 1200, "-": 0, "1x2": 0}
    rows = "".join(f"2021-03-{day + 1:02};9.5;{cell}\n" for day, cell in enumerate(cells))
    data = read(f"Date;Close;Volume\n{rows}")
    assert data.bars["volume"].tolist() == list(cells.values())
    assert data.findings.repairs == {"unreadable_volume": 1}
