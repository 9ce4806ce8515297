"""Series of any bar size, brought to finished months. A month is labelled with its last day.

Each decile is compounded apart, and the market apart from the risk-free rate. A daily factor such
as HML is compounded as it is, which differs from French's monthly one. Blank or absent days count
as holidays, but more than 14 days without data make the months that they touch missing, for funds
too. Weekly bars cannot be mixed with others.

A first month that begins after its 4th day is left out. So is a last month with a weekday still to
come, even if that day is a holiday, and the current month of a monthly file.
"""

from functools import reduce

import numpy as np
import pandas as pd

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.frequency import bar_size
from driftrader.data_feeds.notes import Note, notes_about
from driftrader.data_feeds.plurals import counted
from driftrader.data_feeds.reading.table import quoted

_BAR = {"open": "first", "high": "max", "low": "min", "close": "last", "volume": "sum"}
_LATEST_FIRST_SESSION = 4  # The day of the month, after a weekend and a holiday.
_LONGEST_CLOSURE = np.timedelta64(14, "D")


def month_ends(index: "pd.Index[pd.Timestamp]") -> pd.DatetimeIndex:
    ends = pd.DatetimeIndex(index).normalize() + pd.offsets.MonthEnd(0)
    return pd.DatetimeIndex(ends, name="time").as_unit("ns")


def is_monthly(index: "pd.Index[pd.Timestamp]") -> bool:
    count, unit = bar_size(index)
    if unit == "year" or (unit == "month" and count > 1):
        raise DataError(f"the rows are {counted(count, unit)} apart. Use months or days.")
    return unit == "month" or len(index) == 1


def compound(returns: pd.DataFrame, coded_missing: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Monthly returns. Blank days are holidays. A hole, or a day coded missing, spoils a month."""
    months = month_ends(returns.index)
    if is_monthly(returns.index):
        if months.has_duplicates:
            repeated = months[months.duplicated()][0]
            raise DataError(f"there are two rows for {repeated:%Y-%m}. Remove one.")
        return _drop_unfinished(returns.set_axis(months), returns.index, notes)

    notes.append(Note.routine("compounded_to_months", "Compounded the returns to months."))
    monthly = {}
    for name in returns:
        days = returns[name].dropna()
        if days.empty:
            monthly[name] = days
            continue
        growth = (1 + days).groupby(month_ends(days.index)).prod() - 1
        growth = growth.mask(coded_missing[name].groupby(months).any())
        growth = growth.mask(growth.index.isin(_months_with_holes(days.index)))
        if pd.DatetimeIndex(days.index)[0].day > _LATEST_FIRST_SESSION:
            notes.append(
                Note.routine(
                    "partial_first_month",
                    f"Left out {growth.index[0]:%Y-%m}, of which the first days are missing.",
                )
            )
            growth = growth.iloc[1:]
        monthly[name] = _drop_unfinished(growth.to_frame(name), days.index, notes)[name]
    return pd.DataFrame(monthly)


def monthly_bars(funds: dict[str, pd.DataFrame], notes: list[Note]) -> dict[str, pd.DataFrame]:
    """Each fund's bars by month. A month that a fund has a hole in is left out of its bars."""
    sizes = {name: bar_size(bars.index)[1] for name, bars in funds.items()}
    weekly = [name for name, size in sizes.items() if size == "week"]
    if weekly and len(weekly) < len(funds):
        raise DataError(
            f"{quoted(weekly[0])} has weekly bars, which reach into the next month, and others "
            "have not. Use daily or monthly prices, or weekly ones for all."
        )
    days = {
        name: pd.DatetimeIndex(bars.index).normalize()
        for name, bars in funds.items()
        if not is_monthly(bars.index)
    }
    # So that one fund's sale and another's purchase fall on the same day.
    shared = reduce(pd.Index.intersection, days.values()) if days else pd.DatetimeIndex([])
    if weekly and shared.empty:
        raise DataError("the funds' weeks do not overlap, or are dated on different weekdays.")
    monthly = {}
    for name, bars in funds.items():
        in_shared_month = month_ends(bars.index).isin(month_ends(shared))
        kept = bars[days[name].isin(shared) | ~in_shared_month] if name in days else bars
        months = kept.groupby(month_ends(kept.index)).agg(_BAR)
        if bars["open"].equals(bars["close"]):
            months = _opened_without_opens(months, name in days, notes)
        own_notes: list[Note] = []
        months = _drop_unfinished(months, bars.index, own_notes)
        notes += notes_about(name, own_notes)
        monthly[name] = (
            months[~months.index.isin(_months_with_holes(days[name]))] if name in days else months
        )
    return monthly


def _months_with_holes(times: "pd.Index[pd.Timestamp]") -> pd.DatetimeIndex:
    """Those touched by a stretch with no data that is longer than any market's holidays."""
    days = pd.DatetimeIndex(times).normalize().unique()
    holes = np.flatnonzero(np.diff(days) > _LONGEST_CLOSURE)
    lacking = [pd.bdate_range(days[i], days[i + 1], inclusive="neither") for i in holes.tolist()]
    return month_ends(reduce(pd.Index.union, lacking, days[:0])).unique()


def bars_from_closes(closes: "pd.Series[float]") -> pd.DataFrame:
    """Bars that open at the close before, so that a choice made then earns the whole month."""
    opens = closes.shift().fillna(closes)
    prices = {"open": opens, "high": np.maximum(opens, closes), "low": np.minimum(opens, closes)}
    return pd.DataFrame({**prices, "close": closes, "volume": 0.0})


def _opened_without_opens(months: pd.DataFrame, from_days: bool, notes: list[Note]) -> pd.DataFrame:
    if from_days:
        notes.append(
            Note.warning(
                "fills_at_first_close",
                "There are closes only, so orders fill at a month's first close.",
            )
        )
        return months
    notes.append(
        Note.warning(
            "monthly_closes_only",
            "There are monthly closes only, so orders fill at the close on which they are decided, "
            "as for factor returns.",
        )
    )
    return bars_from_closes(months["close"])


def _drop_unfinished(
    months: pd.DataFrame, times: "pd.Index[pd.Timestamp]", notes: list[Note]
) -> pd.DataFrame:
    if months.empty or _reaches_its_end(pd.DatetimeIndex(times)):
        return months
    notes.append(
        Note.routine(
            "unfinished_month",
            f"Left out {months.index[-1]:%Y-%m}, which the data does not show to be over.",
        )
    )
    return months.iloc[:-1]


def _reaches_its_end(times: pd.DatetimeIndex) -> bool:
    """Whether the last month can have no more bars."""
    ends = month_ends(times)
    if is_monthly(times):
        if ends[-1] >= pd.Timestamp.today().normalize() > times[-1] - pd.Timedelta(days=31):
            return False
        # Months labelled by their first day say nothing more. A vendor may add today's row to them.
        if (times[:-1].day < 25).any() or len(times) == 1:
            return bool(len(times) == 1 or ends[-1] != ends[-2])
    elif bar_size(times)[1] == "week":
        return bool(times[-1] + pd.Timedelta(days=7) > ends[-1])
    left = pd.date_range(times[-1].normalize(), ends[-1])[1:]
    trades_at_weekends = not is_monthly(times) and (times[-30:].day_of_week == 5).any()
    return not (len(left) if trades_at_weekends else (left.day_of_week < 5).any())
