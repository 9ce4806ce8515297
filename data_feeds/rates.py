"""Reading the rate that cash earns: French's RF, a FRED export, or any table of dates and rates."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from driftrader.data_feeds import rate_units
from driftrader.data_feeds.errors import DataError, naming
from driftrader.data_feeds.factors.tables import read_columns
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.rate_bases import YEARLY, Basis
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.formats import french
from driftrader.data_feeds.reading.formats.sources import HeldSource, Source
from driftrader.data_feeds.reading.roles.series import NameTest, NumberFinder
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import first
from driftrader.data_feeds.reading.words.vocabulary import Meaning, recognise
from driftrader.data_feeds.references import with_column

_USUAL_NAMES: list[NameTest] = [
    lambda name: french.reference_name(name) == french.RISK_FREE,
    re.compile(r"(?i)(?<![a-z])(rate|yield)").search,
    lambda name: recognise(name) == Meaning("close", 0),
    lambda name: (meaning := recognise(name)) and meaning.role == "close",
]
# The days between rows that are a period apart, whichever of its days they are dated on.
_STEPS = {"week": (5, 9), "month": (26, 35), "quarter": (86, 96), "year": (360, 371)}


@dataclass(frozen=True, eq=False)
class RateData:
    r"""Rates of interest, with an account of how they were read.

    Attributes:
        rates: Fractions, on rising dates. A month's is dated on its first day.
        period: "day", "week" or "month". Rates at irregular dates count as days.
        is_return: Whether each is the return of its own period, and not a yearly rate.
        basis: How a yearly rate is quoted. `yearly` has what the `rates` come to.
        are_changes: Whether each stands until the next, however long that takes.

    >>> from io import StringIO
    >>> data = read_rates(StringIO("date,rate\n2024-01,5%\n2024-02,5%\n2024-03,4%"))
    >>> data.period, data.is_return
    ('month', False)
    """

    rates: "pd.Series[float]"
    period: str
    is_return: bool
    source: str
    sha256: str | None
    notes: list[Note]
    basis: Basis = YEARLY
    are_changes: bool = False
    findings: Findings = field(default_factory=Findings)

    @property
    def yearly(self) -> "pd.Series[float]":
        compounded: pd.Series[float] = self.basis.compounded(self.rates)
        return compounded


def read_rates(
    source: Source, units: str | None = None, column: str | None = None, **options: Any
) -> RateData:
    r"""Read a series of risk-free rates.

    Args:
        source: A path or `FILE:COLUMN`, an open file, a DataFrame or a Series.
        units: "percent" or "fraction" for a yearly rate, and "period-percent" or
            "period-fraction" for the return of each row's own day, week or month.
        column: The column of rates, by name or by position from 1.
        options: Those of `ReadOptions`, such as `date_format`.

    >>> from io import StringIO
    >>> text = "date,rate\n2024-01-30,0.5\n2024-01-31,0.25"
    >>> read_rates(StringIO(text), units="percent").rates.tolist()
    [0.005, 0.0025]
    """
    rate_units.require_known(units)
    source, column = with_column(source, column)
    if isinstance(source, pd.Series) and source.name is None:
        source = source.rename("rate")
    held, chosen, findings = HeldSource(source), ReadOptions.of(options), Findings()
    with naming(held.name):
        table, preamble = held.table_and_preamble(chosen)
        finder = NumberFinder(table, SymbolChoice(None), findings)
        roles = finder.find(column, chosen.columns, "rates", _USUAL_NAMES)
        position = roles.pop("value")
        frame, marked = read_columns(table, roles, [position], chosen, findings)
        values = frame.iloc[:, 0].dropna()
        values = values[~values.isin(french.MISSING_CODES)]
        if values.empty:
            raise DataError("no row has both a date and a rate.")
        dates = table.names[roles["date"]] if "date" in roles else ""
        findings.columns = {role: table.label(column) for role, column in roles.items()}
        findings.columns["rate"] = table.label(position)
        are_returns = units is not None and units.startswith("period")
        is_irregular = not (are_returns or preamble) and _are_decisions(values, dates)
        period = "day" if is_irregular else _period(pd.DatetimeIndex(values.index), findings)
        evidence = rate_units.Evidence(values, period, marked, table, preamble, chosen, held.name)
        units, basis = rate_units.settle(units, evidence, findings)
        rates = _by_period(values / (100 if units.endswith("percent") else 1), period)
    is_return = units.startswith("period")
    are_changes = period == "day" and not is_return and (is_irregular or _is_sparse(values))
    if are_changes:
        findings.remark(
            "rates_as_changes", "Read the rows as a list of changes: each stands until the next."
        )
    described = held.name, held.sha256, findings.notes
    return RateData(rates, period, is_return, *described, basis, are_changes, findings)


def _steps(times: "pd.Index[Any]") -> Any:
    return np.diff(pd.DatetimeIndex(times).normalize().to_numpy()) / np.timedelta64(1, "D")


def _is_sparse(values: "pd.Series[float]") -> bool:
    return len(values) > 1 and np.median(_steps(values.index)) > _STEPS["week"][1]


def _are_decisions(values: "pd.Series[float]", dates: str) -> bool:
    """Whether they are a bank's changes, even if most are a week, a month or a quarter apart."""
    steps, times = _steps(values.index), pd.DatetimeIndex(values.index)
    if not len(steps) or np.median(steps) < _STEPS["week"][0]:
        return False
    is_dated_by_period = (times.day <= 4).all() or (times.days_in_month - times.day <= 4).all()
    pauses = int((steps > 2 * np.median(steps)).sum())
    is_even = not pauses and (is_dated_by_period or np.median(steps) <= _STEPS["week"][1])
    if re.search(r"(?i)(?<![a-z])(change|decision|meeting)", dates) and not is_even:
        return True
    may_have_a_hole = is_dated_by_period and len(values) > 12
    return bool(values.diff().ne(0).all() and pauses > (1 if may_have_a_hole else 0))


def _period(times: pd.DatetimeIndex, findings: Findings) -> str:
    if len(times) == 1:
        return "month" if findings.form["date_format"] == "year and month" else "day"
    steps = _steps(times)
    for period, (shortest, longest) in _STEPS.items():
        if ((shortest <= steps) & (steps <= longest)).mean() > 0.6:
            if period in ("week", "month"):
                return period
            if len(steps) > 1:
                raise DataError(f"the rows are a {period} apart. Use days, weeks or months.")
    return "day"


def _by_period(rates: "pd.Series[float]", period: str) -> "pd.Series[float]":
    index = pd.DatetimeIndex(rates.index).normalize()
    if period == "month":
        index = index.to_period("M").to_timestamp()
    if index.has_duplicates:
        repeated = index[first(index.duplicated())]
        shown = f"{repeated:%Y-%m}" if period == "month" else f"{repeated:%Y-%m-%d}"
        raise DataError(f"there are several rates for {shown}. Keep one for each {period}.")
    return rates.set_axis(pd.DatetimeIndex(index.to_numpy(), name="time").as_unit("ns"))
