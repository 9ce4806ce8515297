"""From parsed columns to clean bars, counting every change.

These are the keys of all repairs, also of those that other steps make:

    no_price           Dropped a row whose close is empty, or such as `null`, `.` or `#N/A`.
    zero_price         Dropped a row whose close is zero: a suspended day.
    repeat             Merged rows with the same time and prices.
    out_of_order       Sorted by time.
    widened            Widened the high or low to contain the open and close.
    no_open            Used the bar's own close as its open.
    no_adjusted_close  Carried the nearest earlier adjustment over, or the first one back.
    unreadable_volume  Set the volume to 0.
    quoted_price       Dropped the minus sign with which CRSP marks a bid-ask average.
    time_for_date      Skipped a row whose date is only a time, such as Nasdaq's `16:00`.
    footer             Skipped rows with numbers but no date, after the last bar.
"""

import numpy as np
import pandas as pd

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.roles.rows import NO_PRICE
from driftrader.data_feeds.reading.stamps.calendars import Calendars
from driftrader.data_feeds.reading.table import Floats, Integers, Mask, Table, first
from driftrader.data_feeds.reading.values.bars import Bars, Values
from driftrader.data_feeds.reading.words.vocabulary import PRICE_ROLES


def clean_bars(
    times: Integers,
    values: Values,
    table: Table,
    adjust: bool,
    findings: Findings,
    calendars: Calendars,
) -> Bars:
    """Return whole bars in the order of time, from the times and values of the table's rows."""
    values = dict(values)
    if "close" not in values:
        values["close"] = values.pop("adj_close")
        findings.form["adjusted"] = "the file has adjusted closes only"
    rows = _priced_rows(values["close"], findings)
    is_rising = (times[1:] > times[:-1]).all()
    if not is_rising:
        rows = _merge_repeats(_in_order(rows, times, findings), times, values, table, findings)
    if not is_rising or len(rows) < len(times):
        times = times[rows]
        values = {role: column[rows] for role, column in values.items()}

    bars = _complete_bars(values, findings)
    if adjust and "adj_close" in values:
        factors = _adjustment(values, table, rows, findings)
        bars = {role: column * factors for role, column in bars.items()}
    bars["volume"] = values["volume"] if "volume" in values else np.zeros(len(times))
    return Bars(calendars.index_of(times), bars, rows)


def _priced_rows(close: Floats, findings: Findings) -> Integers:
    if _are_positive(close):
        return np.arange(len(close))
    missing, zero = np.isnan(close), close == 0
    findings.repaired("no_price", int(missing.sum()), NO_PRICE)
    findings.repaired(
        "zero_price", int(zero.sum()), "Dropped {rows} with a close of zero (suspended)."
    )
    rows = np.flatnonzero(~missing & ~zero)
    if not len(rows):
        raise DataError("every close is zero or missing. Name the right column with --columns.")
    return rows


def _in_order(rows: Integers, times: Integers, findings: Findings) -> Integers:
    if times[rows[0]] > times[rows[-1]]:
        rows = rows[::-1]
        findings.form["order"] = "newest first"
    misplaced = int((np.diff(times[rows]) < 0).sum())
    findings.repaired("out_of_order", misplaced, "Sorted by time: {rows} out of order.")
    return rows[np.argsort(times[rows], kind="stable")] if misplaced else rows


def _merge_repeats(
    rows: Integers, times: Integers, values: Values, table: Table, findings: Findings
) -> Integers:
    repeats = np.flatnonzero(np.diff(times[rows]) == 0)
    if not len(repeats):
        return rows
    earlier, later = rows[repeats], rows[repeats + 1]
    differs = np.zeros(len(repeats), dtype=np.bool_)
    for role in values.keys() - {"volume"}:
        one, other = values[role][earlier], values[role][later]
        differs |= (one != other) & ~(np.isnan(one) & np.isnan(other))
    if differs.any():
        clash = sorted((earlier[first(differs)], later[first(differs)]))
        raise DataError(
            f"{table.place(clash[0])} and {table.place(clash[1])} give different prices for one "
            f"time, {pd.Timestamp(times[clash[0]])}. If the clocks went back, name the zone with "
            "--timezone. If a column of times or tickers was missed, name it with --columns. "
            "Otherwise remove one of the two."
        )
    findings.repaired("repeat", len(repeats), "Merged {rows} with an exact repeat.")
    return np.delete(rows, repeats)


def _absent(prices: Floats) -> Mask:
    return np.asarray(np.isnan(prices) | (prices == 0))


def _are_positive(prices: Floats) -> bool:
    """Return whether all are above zero, which is a quick proof that none is absent."""
    return bool(prices.min() > 0)


def _filled(prices: Floats, stand_ins: Floats) -> Floats:
    return prices if _are_positive(prices) else np.where(_absent(prices), stand_ins, prices)


def _complete_bars(values: Values, findings: Findings) -> Values:
    close = values["close"]
    if values.keys().isdisjoint(("open", "high", "low")):
        return dict.fromkeys(PRICE_ROLES, close)
    # The bar's own close is the only stand-in that was not known when an order was placed.
    open_ = values.get("open", close)
    no_open = _absent(open_)
    if no_open.any() and not no_open.all():
        note = "Used the close as the open in {rows} with none: orders there fill at the close."
        findings.repaired("no_open", int(no_open.sum()), note)
        findings.missing_opens = np.flatnonzero(no_open).tolist()
    open_ = _filled(open_, close)

    top = np.maximum(open_, close)
    bottom = np.minimum(open_, close)
    high = _filled(values.get("high", top), top)
    low = _filled(values.get("low", bottom), bottom)
    note = "Widened the high or low to contain the open and close in {rows}."
    findings.repaired("widened", int(np.count_nonzero((high < top) | (low > bottom))), note)
    columns = open_, np.maximum(high, top), np.minimum(low, bottom), close
    return dict(zip(PRICE_ROLES, columns, strict=True))


def _adjustment(values: Values, table: Table, rows: Integers, findings: Findings) -> Floats:
    missing = _absent(values["adj_close"])
    if missing.all():
        return np.ones(len(missing))
    factors = np.where(missing, np.nan, values["adj_close"] / values["close"])
    if (negative := factors < 0).any():
        raise table.error(
            rows[first(negative)],
            "the adjusted close and the close differ in sign, so prices cannot be scaled. "
            "Use --no-adjust.",
        )
    note = "Carried the adjustment over to {rows} with no adjusted close."
    findings.repaired("no_adjusted_close", int(missing.sum()), note)
    if (factors[~missing] != 1).any():
        findings.form["adjusted"] = "scaled by the adjusted close"
    return np.asarray(pd.Series(factors).ffill().bfill() if missing.any() else factors)
