"""Whether rates are in percent or fractions, and for a year or for their own period."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.factors.tables import read_numbers
from driftrader.data_feeds.factors.units import PRICES, judge_units
from driftrader.data_feeds.frequency import DAYS_PER_YEAR
from driftrader.data_feeds.rate_bases import YEARLY, Basis, basis_for_each, basis_of
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.formats import french
from driftrader.data_feeds.reading.table import Table, quoted

RATE_UNITS = ("percent", "fraction", "period-percent", "period-fraction")
_FLAG = "--risk-free-units"
_PER_YEAR = {"day": 252, "week": 52, "month": 12}
# Yearly rates, as fractions. US bills have never paid the first. The last is no rate of interest.
_HIGH_RATE, _HIGHEST_GUESS, _HIGHEST_RATE = 0.25, 0.5, 1.5
_FRED_RATES = re.compile(
    r"[DW]?TB\d+(WK|MS|YR)?|[DW]?GS\d+(MO?)?|DFF|FF|FEDFUNDS|EFFR|SOFR|IR(3TIB|STCI|LTLT)\w+"
)
_SAYS_PERCENT = re.compile(r"(?i)per ?cent|(?<![a-z])pct")
_SAYS_FRACTION = re.compile(r"(?i)fraction|decimal")
_SAYS_YEARLY = re.compile(r"(?i)annu|year|yield|(?<![a-z])p\.?a(?![a-z])")
_MAY_BE_RETURN = re.compile(r"(?i)(?<![a-z])(r_?f|ret|returns?|daily|weekly|monthly)(?![a-z])")
_PER = r"(?i)(?:(?<![a-z])(?:per|a|each|pro|par|por|ao)[ _-]?|/ ?)(?:{})(?![a-z])"
_SAYS_PER = {
    "day": re.compile(_PER.format("day|diem|tag|jour|d[ií]a")),
    "week": re.compile(_PER.format("week|wk|woche|semaine|semana")),
    "month": re.compile(_PER.format("month|mth|mo|monat|mois|m[eê]s") + r"|% ?(p\.?m|a\.m)\b"),
    "quarter": re.compile(_PER.format("quarter|qtr|quartal|trimestre")),
}
_SAYS_POINTS = re.compile(r"(?i)(?<![a-z])(bps?|basis.points?)(?![a-z])")


@dataclass(frozen=True, eq=False)
class Evidence:
    values: "pd.Series[float]"  # As written, under the name of their column.
    period: str
    marked: bool  # With percent signs.
    table: Table
    preamble: str
    options: ReadOptions
    source: str


def names_a_rate(column: str) -> bool:
    is_known = _FRED_RATES.fullmatch(column.upper()) or basis_of(column, "") != YEARLY
    is_bill = french.reference_name(column) == french.RISK_FREE
    return bool(is_known or is_bill or re.search(r"(?i)(?<![a-z])(rate|yield|interest)|%", column))


def require_known(units: str | None) -> None:
    if units is not None and units not in RATE_UNITS:
        raise DataError(f"{_FLAG} {units!r} is unknown. Use {', '.join(RATE_UNITS)}.")


def settle(given: str | None, evidence: Evidence, findings: Findings) -> tuple[str, Basis]:
    """The `given` units, or else the only plausible ones, and how a yearly rate is quoted.

    A note says how the rates were read.
    """
    values, name = evidence.values, quoted(str(evidence.values.name))
    units, reason = (given, f"as {_FLAG} says") if given else _judge(evidence)
    if units is None:
        raise DataError(
            f"a rate such as {values.iloc[-1]:g} in {name} could be read in several ways. Say "
            f"which with {_FLAG}: percent or fraction for a yearly rate, and period-percent or "
            f"period-fraction for the return of one {evidence.period}."
        )
    is_return, in_percent = units.startswith("period"), units.endswith("percent")
    yearly = values / (100 if in_percent else 1) * (_PER_YEAR[evidence.period] if is_return else 1)
    basis = YEARLY if is_return else basis_of(str(values.name), evidence.source)
    form = f"each {evidence.period}'s own return" if is_return else "a yearly rate"
    if (stated := _stated_period(str(values.name))) and not (is_return or given):
        basis, form = basis_for_each(stated), f"a rate for one {stated}"
        yearly = yearly * DAYS_PER_YEAR / basis.term
    form += " in percent" if in_percent else " as a fraction"
    usual = yearly.abs().median()
    if yearly.min() <= -1 or usual > (_HIGHEST_RATE if given else _HIGHEST_GUESS):
        odd = yearly.min() if yearly.min() <= -1 else usual
        raise DataError(
            f"read as {form}, {name} has rates such as {odd:,.0%} a year. Check that it is a "
            f"column of rates, and give its units with {_FLAG}."
        )
    last = values.iloc[-1] / (100 if in_percent else 1)
    earned = (1 + last) ** _PER_YEAR[evidence.period] - 1 if is_return else basis.compounded(last)
    text = f"Read {name} as {form}, {reason}. "
    text += "" if is_return else f"It is {basis.words}. "
    text += f"The last comes to {earned:.2%} a year."
    findings.remark("rate_units", text if given else f"{text} {_FLAG} changes the units.")
    return units, basis


def _stated_period(name: str) -> str | None:
    if _SAYS_YEARLY.search(re.sub("(?i)yield", "", name)):  # As in "yearly, average per month".
        return None
    return next((period for period, words in _SAYS_PER.items() if words.search(name)), None)


def _judge(evidence: Evidence) -> tuple[str | None, str]:
    name, largest = str(evidence.values.name), evidence.values.abs().max()
    is_bill = french.reference_name(name) == french.RISK_FREE
    if french.is_original(evidence.preamble):
        return "period-percent", "as in French's files"
    # In percent, these numbers would also do as the returns of their own periods.
    is_small = largest / 100 * _PER_YEAR[evidence.period] <= _HIGH_RATE
    if is_bill and is_small and (units := _units_of_factors(evidence)):
        return f"period-{units}", "like the factors beside it"
    if largest == 0:
        return "percent", "though zero is the same in any units"
    if _is_from_fred(evidence):
        return "percent", "as FRED exports it"
    if period := _stated_period(name):
        is_percent = evidence.marked or _SAYS_PERCENT.search(name)
        if not (is_percent or _SAYS_FRACTION.search(name)):
            return None, ""
        each = "period-" if period == evidence.period else ""
        return each + ("percent" if is_percent else "fraction"), "as its name says"
    may_be_return = _MAY_BE_RETURN.search(name) and not _SAYS_YEARLY.search(name)
    if (may_be_return and is_small) or _SAYS_POINTS.search(name):
        return None, ""
    if evidence.marked or _SAYS_PERCENT.search(name):
        return "percent", "since it is marked so"
    if _SAYS_FRACTION.search(name):
        return "fraction", "since it is named so"
    return ("percent", "since some are above 1") if largest > 1 else (None, "")


def _units_of_factors(evidence: Evidence) -> str | None:
    """A table of factors has its bill rate in the units of its market."""
    names = evidence.table.names
    if not any(french.reference_name(n) in (french.MARKET, french.MARKET_EXCESS) for n in names):
        return None
    try:
        numbers, marked = read_numbers(evidence.table, evidence.options, Findings())
        units = "percent" if marked else judge_units(numbers.drop(columns=evidence.values.name))
    except DataError:
        return None
    return None if units == PRICES else units


def _is_from_fred(evidence: Evidence) -> bool:
    values, name = evidence.values, str(evidence.values.name)
    is_export = evidence.table.names[0].lower() == "observation_date" and name.isupper()
    # A series keeps its name when it is divided by 100, but gains two decimals.
    is_undivided = values.abs().max() > _HIGH_RATE or np.allclose(values, values.round(2))
    return bool((is_export or _FRED_RATES.fullmatch(name.upper())) and is_undivided)
