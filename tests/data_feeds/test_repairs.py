import io

import pytest

from driftrader.data_feeds import DataError, load_prices, random_walk, read_prices
from tests.data_feeds.samples import CLEAN, assert_three_bars, note_of, read
from tests.notes import kinds_of

HEADER, FIRST, SECOND, THIRD = CLEAN.splitlines()


def lines(*rows):
    return "\n".join([HEADER, *rows])


def test_a_clean_file_has_nothing_to_say():
    assert read(CLEAN).notes == []


@pytest.mark.parametrize(
    ("rows", "repairs"),
    [
        (
            [FIRST, "2021-03-13,,,,,", "2021-03-14,N/A,N/A,N/A,#DIV/0!,0", SECOND, THIRD],
            {"no_price": 2},
        ),
        ([FIRST, "2021-03-13,0,0,0,0.0,0", SECOND, THIRD], {"zero_price": 1}),
        ([FIRST, SECOND, SECOND, SECOND, THIRD], {"repeat": 2}),
        ([SECOND, FIRST, THIRD], {"out_of_order": 1}),
        ([THIRD, SECOND, FIRST], {}),
        ([FIRST, SECOND, THIRD, "Average,1,2,3,4,5"], {"footer": 1}),
    ],
)
def test_repairs_are_counted(rows, repairs):
    data = read(lines(*rows))
    assert_three_bars(data)
    assert data.findings.repairs == repairs
    assert kinds_of(data) == list(repairs)


def test_the_high_and_low_are_widened_to_hold_the_open_and_close():
    data = read(lines("2021-03-12,10,11,9,12,5", "2021-03-15,8,12,9,10,5", "2021-03-16,9,9,9,9,5"))
    assert data.bars[["high", "low"]].to_numpy().tolist() == [[12, 9], [12, 8], [9, 9]]
    assert data.findings.repairs == {"widened": 2}


def test_a_missing_open_is_the_bars_own_close_and_never_an_earlier_price():
    data = read(lines("2021-03-12,10,11,9,11,5", "2021-03-15,0,13,9,12,5"))
    assert data.bars["open"].tolist() == [10, 12]
    assert data.findings.repairs == {"no_open": 1}


def test_one_time_with_two_prices_is_refused():
    with pytest.raises(DataError, match=r"line 2 and line 4 give different prices.*2021-03-12"):
        read(lines(FIRST, SECOND, FIRST.replace("1211.0", "1212.0")))


ADJUSTED = (
    "Date,Open,High,Low,Close,Adj Close\n2021-03-12,98,104,96,100,50\n2021-03-15,51,53,50,52,52"
)


def test_the_adjusted_close_scales_all_four_prices():
    data = read(ADJUSTED)
    assert data.bars.iloc[0].tolist() == [49, 52, 48, 50, 0]
    assert kinds_of(data) == ["adjusted_prices"]
    assert "--no-adjust" in data.notes[0]


def test_an_unadjusted_split_gets_a_warning():
    data = read(ADJUSTED, adjust=False)
    assert data.bars["close"].tolist() == [100, 52]
    assert "2021-03-15 (100 to 51)" in note_of(data, "possible_split")


def test_a_range_that_lies_after_its_close_gets_a_warning():
    bars = random_walk([(700, 0, 0.01)])
    assert read_prices(bars).notes == []
    assert kinds_of(read_prices(bars.assign(close=bars["open"])))[0] == "ranges_foretell"


def test_a_crash_is_not_a_split():
    assert read(lines("2021-03-12,100,100,99,100,5", "2021-03-15,78,80,70,75,5")).notes == []


def test_a_negative_price_is_read_with_a_warning():
    data = read(
        lines(
            "2020-04-17,20,20,17,18,5", "2020-04-20,17,17,-40,-37,5", "2020-04-21,-14,13,-16,10,5"
        )
    )
    assert data.bars["close"].tolist() == [18, -37, 10]
    (note,) = data.notes
    assert note.kind == "negative_price"
    assert "2020-04-20" in note


def test_a_users_plain_strings_among_the_findings_come_out_as_notes():
    data = read(CLEAN)
    data.findings.warnings.append("From my broker.")
    assert (data.notes, kinds_of(data)) == (["From my broker."], ["other"])


def test_load_prices_logs_what_it_repaired(caplog):
    load_prices(io.StringIO(lines(FIRST, FIRST, SECOND)))
    assert caplog.messages == ["input: Merged 1 row with an exact repeat."]
