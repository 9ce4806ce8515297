"""A few odd sessions, or a shift of the clock, never change the length of a year."""

import pandas as pd
import pytest

from driftrader.data_feeds.frequency import periods_per_year
from driftrader.data_feeds.times import day_numbers
from driftrader.signals.bar_frequency import judge_periods_per_year

WEEKDAYS = pd.bdate_range("2024-01-01", "2024-06-28")
SIX_DAYS = pd.bdate_range("2024-01-01", "2024-06-29", freq="C", weekmask="1111110")
FROM_SUNDAY = WEEKDAYS - pd.Timedelta(days=1)
EVERY_DAY = pd.date_range("2024-01-01", "2024-06-28")


def plus(index, *times):
    return index.union(pd.DatetimeIndex(times))


def hourly(days, hours=range(9, 16)):
    return pd.DatetimeIndex([day + pd.Timedelta(hours=hour) for day in days for hour in hours])


def in_utc(index):
    return index.tz_localize("Europe/London").tz_convert(None)


@pytest.mark.parametrize(
    ("index", "year"),
    [
        (plus(WEEKDAYS, "2024-01-20"), 252),
        (plus(WEEKDAYS[:10], "2024-01-06"), 312),  # Its only Saturday has a session.
        (plus(WEEKDAYS[:15], "2024-01-06"), 252),
        (plus(WEEKDAYS, "2024-01-20", "2024-03-02", "2024-05-19"), 252),
        (plus(FROM_SUNDAY, "2024-01-20"), 252),
        (in_utc(WEEKDAYS), 252),
        (plus(SIX_DAYS, "2024-01-21"), 312),
        (SIX_DAYS.delete([5, 30, 47]), 312),
        (EVERY_DAY.delete([5, 6, 30, 47]), 365),
        (EVERY_DAY[::2], 365 / 2),
        (plus(hourly(WEEKDAYS), "2024-01-20 09:00", "2024-01-20 10:00"), 252 * 7),
        (hourly(plus(WEEKDAYS, "2024-01-20", "2024-05-19")), 252 * 7),
        (hourly(SIX_DAYS), 312 * 7),
        (in_utc(hourly(WEEKDAYS, range(24))), pytest.approx(252 * 24, rel=0.01)),
        (hourly(WEEKDAYS, range(-2, 22)), pytest.approx(260 * 24, rel=0.01)),
    ],
)
def test_the_year_of_a_file_follows_its_usual_week(index, year):
    assert periods_per_year(index) == year


@pytest.mark.parametrize(
    ("index", "year"),
    [
        (plus(WEEKDAYS, "2024-01-06", "2024-01-14"), 252),
        (plus(FROM_SUNDAY, "2024-01-06"), 252),
        (EVERY_DAY.delete(5), 365),
        (EVERY_DAY[::2], 365 / 2),
        (plus(hourly(WEEKDAYS[4:]), "2024-01-06 09:00"), 252 * 7),
        (hourly(WEEKDAYS[4:], range(4, 28, 4)), 252 * 6),
        (hourly(EVERY_DAY[4:], range(0, 24, 4)), 365 * 6),
        (plus(hourly(WEEKDAYS, range(9, 13)), "2024-01-02 18:00"), 252 * 4),
    ],
)
def test_so_does_the_year_that_signals_judge_from_their_first_bars(index, year):
    assert judge_periods_per_year(day_numbers(index[:20]).tolist()) == year
