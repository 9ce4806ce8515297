"""Reading prices, from any source, as clean bars."""

import hashlib
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, cast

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
from driftrader.data_feeds.reading.stamps.calendars import Calendars
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import Table
from driftrader.data_feeds.reading.values import (
    actions,
    conventions,
    numbers,
    plausibility,
    returns,
)
from driftrader.data_feeds.reading.values.bars import Bars, Values
from driftrader.data_feeds.reading.values.currencies import meanings_of, stated_currency
from driftrader.data_feeds.reading.values.extras import frame_of_extras, read_extras
from driftrader.data_feeds.reading.values.repairs import clean_bars
from driftrader.data_feeds.reading.words.vocabulary import PRICE_ROLES
from driftrader.data_feeds.times import format_time, nanoseconds

logger = logging.getLogger("driftrader")

_NO_ROWS = np.zeros(0, np.int64)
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

    @classmethod
    def _of_arrays(cls, bars: Bars, extras: Values, **fields: Any) -> Self:
        """Return prices whose two frames are made when they are first asked for.

        Making them takes longer than reading a market of a table, and most are never asked for.
        """
        data = object.__new__(cls)
        vars(data).update(fields, _arrays=(bars, extras))
        return data

    if not TYPE_CHECKING:  # Or no misspelt attribute would be found.

        def __getattr__(self, name: str) -> Any:
            if name in ("bars", "extras"):
                self._make_frames()
            if name in vars(self):
                return vars(self)[name]
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def _make_frames(self) -> None:
        state = vars(self)
        if (arrays := state.get("_arrays")) is None:  # Another thread may just have made them.
            return
        bars, extras = arrays
        frame = bars.to_frame()
        if self.currency:  # A frame keeps it, for when it is read again as a feed.
            frame.attrs["currency"] = self.currency
        state.update(bars=frame, extras=frame_of_extras(extras, bars.index))
        state.pop("_arrays", None)
        state.pop("_columns", None)

    @property
    def times(self) -> pd.DatetimeIndex:
        """The index of its bars."""
        arrays = vars(self).get("_arrays")
        return cast(pd.DatetimeIndex, arrays[0].index if arrays else self.bars.index)

    @cached_property
    def periods_per_year(self) -> float:
        return frequency.periods_per_year(self.times)

    @cached_property
    def lowest_price(self) -> float:
        """The lowest of its opens and closes, or NaN if one of them is missing."""
        opens = self.column("open")
        closes = self.column("close")
        lowest = np.minimum.reduce(closes, initial=np.inf)
        return float(lowest if opens is closes else np.minimum.reduce(opens, initial=lowest))

    def column(self, name: str) -> NDArray[np.float64]:
        """Return a column of the bars as a contiguous array, which must not be written to.

        Pandas takes longer to find a column than most steps take to use it.
        """
        return self._columns[name]

    @cached_property
    def _columns(self) -> dict[str, NDArray[np.float64]]:
        if arrays := vars(self).get("_arrays"):
            return {name: np.ascontiguousarray(values) for name, values in arrays[0].values.items()}
        # Bars that were read are already laid out by column, so nothing is copied for them.
        block = np.ascontiguousarray(self.bars.to_numpy(float).T)
        return dict(zip(self.bars.columns.tolist(), block, strict=True))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_columns"}

    @property
    def bar_size(self) -> str:
        count, unit = frequency.bar_size(self.times)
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
        if self._has_closes_only():
            notes.append(CLOSES_ONLY)
        return notes

    def _has_closes_only(self) -> bool:
        opens = self.column("open")
        closes = self.column("close")
        if opens is closes:
            return True
        # Allowing for NaN is slow, and only bars that were made by hand have any.
        return np.array_equal(opens, closes, equal_nan=bool(np.isnan(opens).any()))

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
    data = read_market(source, options, Calendars(), bars_only=True)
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
    return read_market(source, options, Calendars())


def read_market(
    source: Source, options: Mapping[str, Any], calendars: Calendars, bars_only: bool = False
) -> PriceData:
    """Read one market, sharing the work on its dates with others that use the same `calendars`."""
    chosen = ReadOptions.of(options)
    with naming(source_name(source)):
        reading, table = Reading.of(source, chosen, calendars, bars_only)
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
    calendars: Calendars
    bars_only: bool

    @classmethod
    def of(
        cls, source: Source, options: ReadOptions, calendars: Calendars, bars_only: bool
    ) -> tuple[Self, Table]:
        returns.check_units(options.returns)
        symbol, findings = SymbolChoice(options.symbol), Findings()
        table, digest = read_table(source, options, symbol, findings, hashed=not bars_only)
        kept = getattr(source, "attrs", {}).get("currency")
        name = source_name(source)
        return cls(name, options, symbol, findings, digest, kept, calendars, bars_only), table

    def finder(self, table: Table) -> PriceColumnFinder:
        kind = ReturnColumnFinder if self.options.returns else PriceColumnFinder
        return kind(table, self.symbol, self.findings)

    def prices(self, table: Table, roles: Roles) -> PriceData:
        """`table` has the rows of one instrument."""
        chosen, findings = self.options, self.findings
        times = self.calendars.times_of(table, roles, chosen, findings)
        if chosen.returns:
            bars, decimal = returns.compounded(
                times, table, roles, chosen, findings, self.calendars
            )
        else:
            values, decimal = _parse_values(table, roles, chosen, findings)
            order_assumed, named = findings.form.get("header") == "none", chosen.columns is not None
            plausibility.check_roles(times, values, order_assumed, named)
            bars = clean_bars(times, values, table, chosen.adjust, findings, self.calendars)
            bars = actions.apply_splits(bars, times, table, roles, decimal, chosen.adjust, findings)
            actions.warn_of_dividends(table, roles, decimal, chosen.adjust, findings)
        if currency := stated_currency(table, roles) or self.currency:
            findings.form["currency"] = str(currency)
        plausibility.warn_of_oddities(bars, findings)
        findings.columns = {
            role: table.label(roles[role]) for role in sorted(roles, key=roles.__getitem__)
        }
        if self.symbol.chosen is not None:
            findings.form["symbol"] = self.symbol.chosen
        extras = {} if self.bars_only else read_extras(table, roles, decimal, bars.rows)
        data = PriceData._of_arrays(
            replace(bars, rows=_NO_ROWS),
            extras,
            source=self.name,
            options=chosen,
            findings=findings,
            file_sha256=self.digest,
        )
        # Without a file, the arrays may be views of a frame that its owner goes on to change.
        if self.digest is None:
            data._make_frames()
        return data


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
