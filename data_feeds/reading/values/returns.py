"""From a column of returns to the closes of an index."""

import numpy as np
import pandas as pd

from driftrader.data_feeds import frequency
from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.formats.french import MISSING_CODES
from driftrader.data_feeds.reading.roles.columns import Roles
from driftrader.data_feeds.reading.stamps.calendars import Calendars
from driftrader.data_feeds.reading.table import Floats, Integers, Table, first, quoted
from driftrader.data_feeds.reading.values import numbers
from driftrader.data_feeds.reading.values.bars import Bars
from driftrader.data_feeds.reading.values.repairs import clean_bars
from driftrader.data_feeds.reading.words.vocabulary import PRICE_ROLES

_UNITS = {"percent": 100.0, "fraction": 1.0}
_BASE = 100.0
_NEXT_TO_NOTHING = 1e-9  # A price cannot be zero.
_LARGE_FRACTION = 0.1
_FEWEST_TO_JUDGE = 20
_USUAL_VOLATILITY = 0.01, 3.0  # Yearly, of anything that also falls.


def check_units(units: str | None) -> None:
    if units is not None and units not in _UNITS:
        raise DataError(f"--returns must be percent or fraction, and not {units!r}.")


def compounded(
    times: Integers,
    table: Table,
    roles: Roles,
    options: ReadOptions,
    findings: Findings,
    calendars: Calendars,
) -> tuple[Bars, str]:
    """Return the bars and the decimal mark. Each return ends at its own stamp."""
    column, units = roles["close"], str(options.returns)
    if units == "fraction" and any("%" in cell for cell in table.sample(column)):
        raise DataError("the returns have percent signs. Use --returns percent.")
    plain = numbers.without_percent_signs(table)
    decimal = numbers.decimal_mark(plain, [column], [], options.decimal, findings)
    written = numbers.parse_prices(plain, column, decimal)
    growth = np.where(np.isin(written, MISSING_CODES), np.nan, 1 + written / _UNITS[units])
    is_last = times == times[~np.isnan(growth)].max(initial=times.min())
    if (is_worthless := is_last & (growth == 0)).any():
        growth[is_worthless] = _NEXT_TO_NOTHING
        findings.warn("total_loss", "The last return loses all. A billionth is taken to be left.")
    if (lost := growth <= 0).any():
        are_percent = units == "fraction" and np.nanmedian(np.abs(written)) > _LARGE_FRACTION
        advice = "Use --returns percent" if are_percent else "Correct it, or end the file there"
        cell = quoted(table.cell(column, first(lost)))
        raise table.error(first(lost), f"a return of {cell} loses all, or more. {advice}.")
    bars = clean_bars(times, {"close": growth}, table, False, findings, calendars)
    _check_size(growth[bars.rows[:-1]], bars.index, units, findings)
    with np.errstate(over="ignore"):
        closes = np.asarray(_BASE * np.cumprod(growth[bars.rows]), np.float64)
    if not 0 < closes[-1] < np.inf:
        raise DataError(f"as returns in {units}, these numbers compound beyond all bounds.")
    findings.form["returns"] = f"in {units}, compounded from {_BASE:g}"
    return bars.with_prices(dict.fromkeys(PRICE_ROLES, closes)), decimal


def _check_size(
    growth: Floats, index: "pd.Index[pd.Timestamp]", units: str, findings: Findings
) -> None:
    if len(growth) < _FEWEST_TO_JUDGE:
        return
    year, logs = frequency.periods_per_year(index), np.log(growth)
    if logs.min() >= 0:
        if logs.mean() * year > 1:  # No bill pays that.
            raise DataError(
                "no number is negative, and they are too large for returns. If they are prices, "
                "leave out --returns."
            )
        return
    volatility, (least, most) = logs.std() * np.sqrt(year), _USUAL_VOLATILITY
    if volatility < least if units == "percent" else volatility > most:
        other = "fraction" if units == "percent" else "percent"
        findings.warn(
            "odd_volatility",
            f"These returns have a yearly volatility of {volatility:,.2%}. If that is not so, use "
            f"--returns {other}.",
        )
