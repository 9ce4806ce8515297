"""Factors from any number of sources, matched by month."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from itertools import combinations
from typing import Any

import pandas as pd

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.factors.monthly import bars_from_closes, monthly_bars
from driftrader.data_feeds.factors.sources import FactorSource, read_source
from driftrader.data_feeds.factors.units import PERCENT, UNITS
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.reading.context import ReadOptions
from driftrader.data_feeds.reading.formats.french import (
    MARKET,
    MARKET_EXCESS,
    REFERENCES,
    RISK_FREE,
    STYLES,
    standard_name,
)
from driftrader.data_feeds.reading.formats.sources import Source
from driftrader.data_feeds.reading.table import listed, quoted
from driftrader.data_feeds.reading.values.currencies import meanings_of

_USUAL_ORDER = [name for pair in STYLES.items() for name in pair]
_FIRST_LEVEL = 100.0


@dataclass(frozen=True, eq=False)
class FactorData:
    """Monthly returns, as fractions, over the months that all the factors share.

    Attributes:
        returns: A column for each factor, on month ends. NaN where a month is missing.
        signs: The direction in which the average mix holds each: -1 for big less small, else 1.
        market: Those of "Market", "Mkt-RF" and "RF" that the sources have.
        funds: Monthly bars by name, if the sources were prices.

    >>> list(read_factors().returns)
    ['Mom', 'HML', 'SMB']
    """

    returns: pd.DataFrame
    signs: tuple[int, ...]
    market: pd.DataFrame
    funds: dict[str, pd.DataFrame]
    sources: list[dict[str, str | None]]
    notes: list[Note]

    def between(self, first: int, stop: int) -> "FactorData":
        """Only the months in these positions."""
        return replace(
            self, returns=self.returns.iloc[first:stop], market=self.market.iloc[first:stop]
        )

    def breaks(self) -> dict[int, str]:
        """The positions of the months that cannot be traded through, each with its cause."""
        unusable = ~(self.returns > -1)
        causes = {}
        for position in unusable.any(axis=1).to_numpy().nonzero()[0].tolist():
            name = str(unusable.iloc[position].idxmax())
            value, month = self.returns[name].iloc[position], self.returns.index[position]
            cause = "is missing a month" if pd.isna(value) else f"has a return of {value:.0%}"
            causes[position] = f"{quoted(name)} {cause}: {month:%Y-%m}"
        return causes

    def bars(self) -> dict[str, pd.DataFrame]:
        """Monthly bars for `PriceFeed`, by name. They begin a month before the first return."""
        for cause in self.breaks().values():
            raise DataError(f"{cause}. Take the months on one side of it, with between().")
        if not self.funds:
            return {name: bars_from_returns(self.returns[name]) for name in self.returns.columns}
        months = _with_month_before(self.returns.index)
        return {name: self.funds[name].loc[months] for name in self.returns.columns}

    def to_dict(self) -> dict[str, Any]:
        return {
            "sources": self.sources,
            "factors": list(self.returns.columns),
            "months": len(self.returns),
            "first": f"{self.returns.index[0]:%Y-%m}",
            "last": f"{self.returns.index[-1]:%Y-%m}",
            "notes": self.notes,
        }


def bars_from_returns(returns: "pd.Series[float]") -> pd.DataFrame:
    growth = (1 + returns).cumprod().reindex(_with_month_before(returns.index), fill_value=1.0)
    return bars_from_closes(_FIRST_LEVEL * growth)


def read_factors(
    *sources: Source, units: str | None = None, only: Sequence[str] | None = None, **options: Any
) -> FactorData:
    """Read French's files, tables of returns, or prices of funds. With none, the built-in sample.

    Args:
        sources: Paths, open files or DataFrames.
        units: "percent", "fraction" or "prices", where the numbers leave it unclear.
        only: The factors to keep, by name.
        options: Those of `ReadOptions`, such as `date_format`.

    >>> read_factors(only=["Mom", "HML"]).returns.loc["2017-03"].round(4).to_dict("list")
    {'Mom': [-0.0093], 'HML': [-0.0332]}
    """
    if units is not None and units not in UNITS:
        raise DataError(f"--units {units!r} is unknown. Use {', '.join(UNITS)}.")
    chosen = ReadOptions.of(options)
    read = [read_source(source, units, chosen) for source in sources] or [_sample()]
    notes = [note for source in read for note in source.notes]
    series = _by_name(read)
    kinds = {bool(source.funds): source.name for source in read}
    if len(kinds) > 1:
        raise DataError(f"{kinds[True]} holds prices, and {kinds[False]} returns. Give one kind.")

    references = {
        name: series.pop(name) for name in REFERENCES if name in series and not read[0].funds
    }
    names = _choose_factors(list(series), only, notes)
    _require_one_currency({name: series[name].attrs.get("currency") for name in names})
    funds = monthly_bars({name: series[name] for name in names}, notes) if read[0].funds else {}
    for name, bars in funds.items():
        series[name] = bars["close"].asfreq("ME").pct_change(fill_method=None)
    returns = _shared_months({name: series[name].dropna() for name in names}, notes)

    market = pd.DataFrame(
        {name: one.reindex(returns.index) for name, one in references.items()}, returns.index
    )
    if MARKET not in market and {MARKET_EXCESS, RISK_FREE} <= set(market.columns):
        market[MARKET] = market[MARKET_EXCESS] + market[RISK_FREE]
    signs = tuple(next((s.sign for s in read if name in s.returns), 1) for name in names)
    described = [{"source": s.name, "sha256": s.sha256, "units": s.units} for s in read]
    return FactorData(returns, signs, market, funds, described, list(dict.fromkeys(notes)))


def _require_one_currency(stated: dict[str, str | None]) -> None:
    for (first, one), (second, other) in combinations(stated.items(), 2):
        if not meanings_of(one) & meanings_of(other):
            raise DataError(
                f"{first} is priced in {one}, and {second} in {other}. An account has one "
                "currency: convert one file's prices."
            )


def _sample() -> FactorSource:
    with (files(__package__) / "sample.csv").open("rb") as file:
        sample = read_source(file, PERCENT, ReadOptions())
    note = Note.routine(
        "factor_sample",
        "The sample is from Kenneth French's data library, as the linearmodels package has it. "
        "It ends in 2017.",
    )
    return replace(sample, name="US factor sample", notes=[note])


def _by_name(read: list[FactorSource]) -> dict[str, Any]:
    series: dict[str, Any] = {}
    owners: dict[str, str] = {}
    for source in read:
        for name, values in (source.funds or source.returns).items():
            if name == source.name and name in ("DataFrame", "Series") and len(read) > 1:
                name = f"{name} {read.index(source) + 1}"
            if name in series and name not in REFERENCES:
                raise DataError(
                    f"{owners[str(name)]} and {source.name} both have {quoted(str(name))}. "
                    "Leave one out, or rename it."
                )
            series.setdefault(str(name), values)
            owners[str(name)] = source.name
    return series


def _choose_factors(names: list[str], only: Sequence[str] | None, notes: list[Note]) -> list[str]:
    if only:
        by_key = {name.casefold(): name for name in names}
        chosen = []
        for wanted in [only] if isinstance(only, str) else only:
            name = by_key.get(wanted.casefold()) or by_key.get(standard_name(wanted).casefold())
            if name is None:
                raise DataError(f"--factor {quoted(wanted)} is not among {listed(names)}.")
            chosen.append(name)
        return list(dict.fromkeys(chosen))
    for style, factor in STYLES.items():
        if style in names and factor in names:
            names.remove(factor)
            notes.append(
                Note.routine(
                    "duplicate_factor",
                    f"Left out {factor}, since there is {style} too. --factor changes that.",
                )
            )
    if not names:
        raise DataError("there is a market or a risk-free rate, but no factor. Add a file of them.")
    # So that the order of the files cannot decide a tie.
    known = [name for name in _USUAL_ORDER if name in names]
    return known + [name for name in names if name not in known]


def _shared_months(series: "dict[str, pd.Series[float]]", notes: list[Note]) -> pd.DataFrame:
    for name, values in series.items():
        if values.empty:
            raise DataError(f"{quoted(name)} has no whole month. Use a longer history.")
    latest = max(series, key=lambda name: series[name].index[0])
    earliest = min(series, key=lambda name: series[name].index[-1])
    first, last = series[latest].index[0], series[earliest].index[-1]
    if first > last:
        raise DataError(
            f"the factors do not overlap: {quoted(earliest)} ends in {last:%Y-%m}, and "
            f"{quoted(latest)} begins in {first:%Y-%m}. Use files that cover the same months."
        )
    if any(values.index[0] < first or values.index[-1] > last for values in series.values()):
        notes.append(
            Note.routine(
                "shared_months",
                f"Kept {first:%Y-%m} to {last:%Y-%m}, the months that all the factors share.",
            )
        )
    months = pd.date_range(first, last, freq="ME", name="time", unit="ns")
    return pd.DataFrame({name: values.reindex(months) for name, values in series.items()})


def _with_month_before(months: "pd.Index[pd.Timestamp]") -> "pd.Index[pd.Timestamp]":
    return months.insert(0, months[0] - pd.offsets.MonthEnd(1))
