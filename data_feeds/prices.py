"""Reading prices, from any source, as clean bars."""

import hashlib
import logging
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.data_feeds import frequency
from driftrader.data_feeds.errors import naming
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.formats.sources import Source, read_table, source_name
from driftrader.data_feeds.reading.roles.columns import Roles
from driftrader.data_feeds.reading.roles.price_columns import PriceColumnFinder
from driftrader.data_feeds.reading.roles.return_columns import ReturnColumnFinder
from driftrader.data_feeds.reading.roles.rows import select_rows
from driftrader.data_feeds.reading.stamps.times import parse_times
from driftrader.data_feeds.reading.stamps.zones import local_times
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import Table
from driftrader.data_feeds.reading.values import (
    actions,
    conventions,
    numbers,
    plausibility,
    returns,
)
from driftrader.data_feeds.reading.values.currencies import meanings_of, stated_currency
from driftrader.data_feeds.reading.values.extras import read_extras
from driftrader.data_feeds.reading.values.repairs import Values, clean_bars
from driftrader.data_feeds.reading.words.vocabulary import PRICE_ROLES
from driftrader.data_feeds.times import format_time, nanoseconds

logger = logging.getLogger("driftrader")

CLOSES_ONLY = Note.warning(
    "closes_only", "There are closes only, so orders fill at the next bar's close."
)


@dataclass(frozen=True)
class PriceData:
    """Clean bars, with an account of how they were read.

    `extras` has the source's other numeric columns, as written, under names such as `pe_ratio`.

    >>> from driftrader.data_feeds import sample_prices
    >>> data = sample_prices()
    >>> len(data.bars), data.bar_size, round(data.periods_per_year)
    (5031, '1 day', 252)
    """

    bars: pd.DataFrame
    source: str
    options: ReadOptions
    findings: Findings
    file_sha256: str | None = None
    extras: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def periods_per_year(self) -> float:
        return frequency.periods_per_year(self.bars.index)

    def column(self, name: str) -> NDArray[np.float64]:
        """Of its bars. Pandas takes longer to find one than most steps take to use it."""
        return self._columns[name]

    @cached_property
    def _columns(self) -> dict[str, NDArray[np.float64]]:
        return dict(zip(self.bars.columns, self.bars.to_numpy(float).T, strict=True))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_columns"}

    @property
    def bar_size(self) -> str:
        count, unit = frequency.bar_size(self.bars.index)
        return f"{count} {unit}s" if count > 1 else f"{count} {unit}"

    @property
    def currency(self) -> str | None:
        """As the source states it."""
        return self.findings.form.get("currency")

    def shares_currency_with(self, other: "PriceData") -> bool:
        """As far as can be told."""
        return bool(meanings_of(self.currency) & meanings_of(other.currency))

    @property
    def notes(self) -> list[Note]:
        notes = self.findings.notes
        if self.findings.form.get("adjusted") == "scaled by the adjusted close":
            notes.insert(
                0,
                Note.routine(
                    "adjusted_prices",
                    "Prices are scaled by the adjusted close (--no-adjust turns that off).",
                ),
            )
        if np.array_equal(self.column("open"), self.column("close"), equal_nan=True):
            notes.append(CLOSES_ONLY)
        return notes

    @cached_property
    def sha256(self) -> str:
        """Of the file as it was given, or of the bars where there was no file."""
        if self.file_sha256 is not None:
            return self.file_sha256
        digest = hashlib.sha256(nanoseconds(self.bars.index).tobytes())
        digest.update(self.bars.to_numpy().tobytes())
        return digest.hexdigest()

    def to_dict(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "sha256": self.sha256,
            "bars": len(self.bars),
            "first": format_time(self.bars.index[0]),
            "last": format_time(self.bars.index[-1]),
            "last_close": float(self.bars["close"].iloc[-1]),
            "bar_size": self.bar_size,
            "periods_per_year": self.periods_per_year,
            "form": self.findings.form,
            "columns": self.findings.columns,
            "repairs": self.findings.repairs,
            "notes": self.notes,
        }


def load_prices(source: Source, **options: Any) -> pd.DataFrame:
    r"""Read prices as `open, high, low, close, volume` on a rising index of local times.

    Repairs and doubts are logged as warnings on the "driftrader" logger.

    Args:
        source: A path, "-" for standard input, an open file, a DataFrame or a Series.
        options: Those of `ReadOptions`, such as `symbol="SPY"` or `adjust=False`.

    Raises:
        DataError: If the source cannot be read, or could be read in two ways.

    >>> from io import StringIO
    >>> text = "Datum;Schluss\n30.01.2024;1.234,5\n31.01.2024;1.240,0"
    >>> load_prices(StringIO(text))["close"].tolist()
    [1234.5, 1240.0]
    """
    data = _read(source, ReadOptions.of(options), bars_only=True)
    for note in data.findings.notes:
        logger.warning("%s: %s", data.source, note)
    return data.bars


def read_prices(source: Source, **options: Any) -> PriceData:
    r"""Like `load_prices`, but returns the account of the reading with the bars.

    >>> from io import StringIO
    >>> text = "Date,Close\n2024-01-29,10\n2024-01-30,null\n2024-01-31,11"
    >>> read_prices(StringIO(text)).to_dict()["repairs"]
    {'no_price': 1}
    """
    return _read(source, ReadOptions.of(options), bars_only=False)


def _read(source: Source, chosen: ReadOptions, bars_only: bool) -> PriceData:
    with naming(source_name(source)):
        reading, table = Reading.of(source, chosen, bars_only)
        roles = reading.finder(table).find(chosen.columns)
        table = select_rows(table, roles, reading.symbol, reading.findings)
        reading.symbol.require_found(reading.name)
        return reading.prices(table, roles)


@dataclass(frozen=True)
class Reading:
    """A source on its way from a table to bars. `currency` is one that a frame has kept."""

    name: str
    options: ReadOptions
    symbol: SymbolChoice
    findings: Findings
    digest: str | None
    currency: str | None
    bars_only: bool

    @classmethod
    def of(cls, source: Source, options: ReadOptions, bars_only: bool) -> tuple[Self, Table]:
        returns.check_units(options.returns)
        symbol, findings = SymbolChoice(options.symbol), Findings()
        table, digest = read_table(source, options, symbol, findings, hashed=not bars_only)
        kept = getattr(source, "attrs", {}).get("currency")
        return cls(source_name(source), options, symbol, findings, digest, kept, bars_only), table

    def finder(self, table: Table) -> PriceColumnFinder:
        kind = ReturnColumnFinder if self.options.returns else PriceColumnFinder
        return kind(table, self.symbol, self.findings)

    def prices(self, table: Table, roles: Roles) -> PriceData:
        """`table` has the rows of one instrument."""
        chosen, findings = self.options, self.findings
        stamps = parse_times(table, roles, chosen.date_format, findings)
        times = local_times(stamps, chosen.timezone, table, findings)
        if chosen.returns:
            bars, rows, decimal = returns.compounded(times, table, roles, chosen, findings)
        else:
            values, decimal = _parse_values(table, roles, chosen, findings)
            order_assumed, named = findings.form.get("header") == "none", chosen.columns is not None
            plausibility.check_roles(times, values, order_assumed, named)
            bars, rows = clean_bars(times, values, table, chosen.adjust, findings)
            bars = actions.apply_splits(bars, times, table, roles, decimal, chosen.adjust, findings)
            actions.warn_of_dividends(table, roles, decimal, chosen.adjust, findings)
        # A frame keeps it, for when it is read again as a feed.
        if currency := stated_currency(table, roles) or self.currency:
            findings.form["currency"] = bars.attrs["currency"] = str(currency)
        plausibility.warn_of_oddities(bars, findings)
        findings.columns = {
            role: table.label(roles[role]) for role in sorted(roles, key=roles.__getitem__)
        }
        if self.symbol.chosen is not None:
            findings.form["symbol"] = self.symbol.chosen
        if self.bars_only:
            return PriceData(bars, self.name, chosen, findings, self.digest)
        extras = read_extras(table, roles, decimal, rows, bars.index)
        return PriceData(bars, self.name, chosen, findings, self.digest, extras)


def _parse_values(
    table: Table, roles: Roles, options: ReadOptions, findings: Findings
) -> tuple[Values, str]:
    """The numbers by role, and their decimal mark."""
    wanted = [*PRICE_ROLES, "adj_close"] if options.adjust or "close" not in roles else PRICE_ROLES
    prices = {role: roles[role] for role in wanted if role in roles}
    volume = [roles["volume"]] if "volume" in roles else []
    table = conventions.without_32nds(table, list(prices.values()), options.decimal, findings)
    decimal = numbers.decimal_mark(table, list(prices.values()), volume, options.decimal, findings)
    values = {role: numbers.parse_prices(table, column, decimal) for role, column in prices.items()}
    values = conventions.as_crsp_means(values, table, roles, decimal, findings)
    if {"close", "adj_close"} <= roles.keys() and conventions.has_stray_closes(values):
        adjusted = numbers.parse_leniently(table, roles["adj_close"], decimal)
        values = conventions.on_one_scale(values, adjusted, options.adjust, findings)
    for column in volume:
        values["volume"] = numbers.parse_volumes(table, column, decimal, findings)
    return values, decimal
