"""Dates whose day and month changed places, as a spreadsheet or a parser does where it can."""

import numpy as np

from driftrader.data_feeds.reading.table import Integers, Mask, Table, first
from driftrader.data_feeds.times import NANOSECONDS_PER_DAY

_FEWEST_DATES = 8
_FEWEST_WEEKEND_DATES = 4
_MOST_DAILY_ROWS = 100_000
_WEEKEND_SLACK = 25  # In squared days: what moving one date across a weekend can change.


def refuse_swapped_dates(times: Integers, table: Table) -> None:
    """Sorting such rows would shuffle the prices, and multiply their volatility."""
    is_sorted = (times[1:] >= times[:-1]).all() or (times[1:] <= times[:-1]).all()
    if len(times) < _FEWEST_DATES or (is_sorted and len(times) > _MOST_DAILY_ROWS):
        return
    days = times // NANOSECONDS_PER_DAY
    rows = np.flatnonzero(np.r_[True, days[1:] != days[:-1]])
    days = days[rows]
    if not _FEWEST_DATES <= len(days) <= _MOST_DAILY_ROWS:
        return
    if is_sorted and np.ptp(days) < 3 * len(days) and not ((days + 3) % 7 >= 5).any():
        return  # Weekdays in order, as most files have.
    month, day, others = _swapped(days)
    wrong = _off_the_calendar(days, others, month, day)
    if not is_sorted and not wrong.any():
        wrong = _out_of_place(days, others)
    if wrong.any():
        written, meant = (np.datetime64(int(dates[first(wrong)]), "D") for dates in (days, others))
        raise table.error(
            rows[first(wrong)],
            f"day and month are swapped on some rows: {written} should be {meant}. A spreadsheet "
            "or a parser does that to days up to the 12th. Export the file again from its source.",
        )


def _swapped(days: Integers) -> tuple[Integers, Integers, Integers]:
    """Each date's month and day from 0, and the date with those two swapped, where it exists."""
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)

    def first_days(months: Integers) -> Integers:
        return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)

    month, day = months % 12, days - first_days(months)
    return month, day, np.where(day < 12, first_days(months - month + day) + month, days)


def _off_the_calendar(days: Integers, others: Integers, month: Integers, day: Integers) -> Mask:
    """What shows even after sorting: trading at weekends, or on 1 to 12 January of each year."""
    if np.median(np.abs(np.diff(days))) > 3:
        return np.zeros(len(days), dtype=np.bool_)
    if not month.any() and day.max() == 11 and np.ptp(days) > 300:
        return np.asarray(days != others)
    weekend, weekend_if_swapped = ((dates + 3) % 7 >= 5 for dates in (days, others))
    is_proven = weekend.sum() >= _FEWEST_WEEKEND_DATES and (day >= 12).sum() >= _FEWEST_DATES
    return np.asarray(weekend & (is_proven and not weekend_if_swapped.any()))


def _out_of_place(days: Integers, others: Integers) -> Mask:
    """The dates whose swapping puts the rows in order, if that spaces them as evenly as sorting."""
    mended = _most_orderly(days, others)
    before, after = (
        min((steps < 0).sum(), (steps > 0).sum()) for steps in (np.diff(days), np.diff(mended))
    )
    sorted_gaps, gaps = (np.square(np.diff(np.sort(dates))).sum() for dates in (days, mended))
    return np.asarray(
        (mended != days) & (4 * after < before and gaps <= sorted_gaps + _WEEKEND_SLACK)
    )


def _most_orderly(days: Integers, others: Integers) -> Integers:
    """One of each row's two dates, for the fewest steps back with the fewest swaps (Viterbi)."""
    direction = 1 if np.sign(np.diff(days)).sum() >= 0 else -1
    choices = direction * np.column_stack([days, others])
    steps_back = (choices[1:, :, None] <= choices[:-1, None, :]) * len(days)
    kept, swapped, came_from_swap = 0, 1, []
    for costs in steps_back.tolist():
        ways = [(kept + from_kept, swapped + from_swapped) for from_kept, from_swapped in costs]
        came_from_swap.append([way[1] < way[0] for way in ways])
        kept, swapped = min(ways[0]), min(ways[1]) + 1
    path = [swapped < kept]
    for origins in reversed(came_from_swap):
        path.append(origins[path[-1]])
    return np.where(path[::-1], others, days)
