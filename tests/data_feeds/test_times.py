import pandas as pd
import pytest

from driftrader.data_feeds import DataError
from tests.data_feeds.samples import note_of, read, times_of
from tests.notes import kinds_of

DAYS = ["2021-03-12 00:00:00", "2021-03-15 00:00:00"]
MINUTES = ["2021-03-15 09:30:00", "2021-03-15 13:05:00"]


@pytest.mark.parametrize(
    "cells",
    [
        ("3/12/2021", "3/15/2021"),
        ("12/03/2021", "15/03/2021"),
        ("12.03.21", "15.03.21"),
        ("12. 3. 2021", "15. 3. 2021"),
        ("2021. 03. 12.", "2021. 03. 15."),
        ("21-03-12", "21-03-15"),
        ("20210312", "20210315"),
        ("20210312.0", "20210315.0"),
        ("12032021", "15032021"),
        ("2021031200", "2021031500"),
        ("210312", "210315"),
        ("2021年3月12日", "2021年3月15日"),
        ("12-Mar-21", "15-Mar-21"),
        ("12MAR2021", "15MAR2021"),
        ("March 12th, 2021", "March 15th, 2021"),
        ("Fri, 12 Mar 2021", "Mon, 15 Mar 2021"),
        ("Fri Mar 12 00:00:00 2021", "Mon Mar 15 00:00:00 2021"),
        ("12. März 2021", "15. März 2021"),
        ("12 de marzo de 2021", "15 de marzo de 2021"),
        ("12 марта 2021 г.", "15 марта 2021 г."),
        ("2021-03-12 00:00:00-05:00", "2021-03-15 00:00:00-04:00"),
        ("2021-03-12T00:00:00+09:00", "2021-03-15T00:00:00+09:00"),
        ("3/12/2021 12:00:00 AM", "3/15/2021 12:00:00 AM"),
        ("44267", "44270"),
        ("1615507200", "1615766400"),
        ("1615507200.0", "1615766400.0"),
        ("1.6155072e12", "1.6157664e12"),
        ("1615507200000", "1615766400000000"),
        ("1615507200000000000", "1615766400000000000"),
    ],
    ids=lambda cells: cells[0],
)
def test_dates(cells):
    assert times_of(*cells) == DAYS


@pytest.mark.parametrize(
    "cells",
    [
        ("2021-03-15T09:30:00.000Z", "2021-03-15T13:05:00.000Z"),
        ("3/15/2021 9:30 AM", "3/15/2021 1:05 PM"),
        ("15.03.2021, 09:30", "15.03.2021, 13:05"),
        ("20210315 093000", "20210315 130500"),
        ("20210315093000000", "20210315130500000"),
        ("202103150930", "202103151305"),
        ("20210315  09:30:00 US/Eastern", "20210315  13:05:00 US/Eastern"),
        ("15.03.2021 09:30:00.000 GMT-0400", "15.03.2021 13:05:00.000 GMT-0400"),
        ("09:30 15/03/2021", "13:05 15/03/2021"),
        ("2021/3/15 上午 09:30", "2021/3/15 下午 01:05"),
        ("44270.395833333336", "44270.545138888889"),
    ],
    ids=lambda cells: cells[0],
)
def test_times_in_one_column(cells):
    assert times_of(*cells) == MINUTES


@pytest.mark.parametrize(
    "clocks",
    [
        ("09:30", "13:05"),
        ("9:30:00 am", "1:05:00 pm"),
        ("930", "1305"),
        ("0.395833333", "0.545138889"),
        ("1899-12-30 09:30:00", "1899-12-30 13:05:00"),
        ("93000", "130500"),
    ],
)
def test_times_in_two_columns(clocks):
    assert times_of(*(f"15/03/2021;{clock}" for clock in clocks), header="Date;Time") == MINUTES


@pytest.mark.parametrize(
    "cells",
    [
        ("2021-03", "2021-04"),
        ("202103", "202104"),
        ("03.2021", "04.2021"),
        ("01-Mar-21", "01-Apr-21"),
        ("Mar 2021", "Apr 2021"),
        ("Mar-21", "Apr-21"),
    ],
)
def test_months(cells):
    assert times_of(*cells) == ["2021-03-01 00:00:00", "2021-04-01 00:00:00"]


def test_epochs_before_1970():
    assert times_of(-631152000, 86400) == ["1950-01-01 00:00:00", "1970-01-02 00:00:00"]


def test_epochs_that_a_spreadsheet_rounded_get_a_warning():
    assert kinds_of(read("time,close\n1.61551E+12,5\n1.6156E+12,6"))[0] == "rounded_times"


def test_two_digit_years_do_not_land_in_the_future():
    assert [time[:4] for time in times_of("12/31/62", "12/31/99", "12/31/01")] == [
        "1962",
        "1999",
        "2001",
    ]


def test_one_late_row_settles_day_and_month_for_the_whole_column():
    cells = [
        f"{time:%d/%m/%Y %H:%M}" for time in pd.date_range("2021-03-01", "2021-03-13", freq="min")
    ]
    assert times_of(*cells)[1440] == "2021-03-02 00:00:00"


@pytest.mark.parametrize(
    ("date_format", "first"),
    [
        ("dmy", "2021-02-01"),
        ("mdy", "2021-01-02"),
        ("DD/MM/YYYY", "2021-02-01"),
        ("%m/%d/%Y", "2021-01-02"),
    ],
)
def test_day_and_month_are_never_guessed(date_format, first):
    cells = "01/02/2021", "01/03/2021"
    with pytest.raises(DataError, match=r"'01/02/2021' on line 2.*--date-format dmy"):
        times_of(*cells)
    assert times_of(*cells, date_format=date_format)[0].startswith(first)


def test_a_zone_shows_epochs_on_the_markets_clock():
    assert times_of(1615815000, 1615827900, timezone="america/new_york") == MINUTES


AUTUMN = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]
IN_STANDARD_TIME = [
    str(time) for time in pd.date_range("2021-11-06 23:30", periods=6, freq="30min")
]


def test_the_hour_that_repeats_is_settled_by_the_zone():
    cells = [f"2021-11-07 {clock}" for clock in AUTUMN]
    with pytest.raises(DataError, match=r"line 3 and line 5.*--timezone"):
        times_of(*cells)
    assert times_of(*cells, timezone="America/New_York") == IN_STANDARD_TIME


def test_the_hour_that_repeats_is_settled_by_offsets():
    rows = [f"2021-11-07 {clock}-0{4 + (row > 2)}:00,{row + 9}" for row, clock in enumerate(AUTUMN)]
    data = read("\n".join(["time,close", *rows]))
    assert list(map(str, data.bars.index)) == IN_STANDARD_TIME
    assert data.bars["close"].is_monotonic_increasing
    assert "UTC-05:00" in note_of(data, "standard_time")


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (("2021-02-27", "2021-02-30", "2021-03-01"), {}, "line 3: '2021-02-30' is not a date"),
        (("13/01/2021", "01/14/2021", "15/01/2021"), {}, "line 3: '01/14/2021' is not a date"),
        (("2021-03-12", "", "2021-03-16"), {}, "line 3: there is a price but no date"),
        (("2021-03-12", "2021-0x-15", "2021-03-16"), {}, "line 3: '2021-0x-15' is not a date"),
        (("2021-03-12 25:00", "2021-03-12 26:00"), {}, "line 2: '25:00' is not a time"),
        (("2021-11-01", "2021-12-01", "13/01/2021", "14/01/2021"), {}, "mix two styles"),
        (("2021 Q1", "2021 Q2"), {}, "--date-format"),
        (("31/12/05", "31/12/06", "31/12/07"), {}, "could be year-month-day or day-month-year"),
        (("Jan 02", "Jan 03", "Jan 04"), {}, "no year"),
        (("2401160930", "2401160935"), {}, "not plausible times"),
        (("1", "2", "3"), {}, "not plausible times.*--columns"),
        (("2021-03-14 02:30",), {"timezone": "America/New_York"}, "does not exist in"),
        (DAYS, {"timezone": "Mars"}, "--timezone 'Mars' is unknown"),
        (DAYS, {"date_format": "soon"}, "--date-format 'soon' is unknown"),
        (DAYS, {"date_format": "%d/%m/%Y %H"}, "line 2.*does not match"),
    ],
)
def test_bad_times_name_their_cause(cells, options, message):
    with pytest.raises(DataError, match=message):
        times_of(*cells, **options)
