"""One source of factors, read as monthly returns or as the prices of funds."""

import hashlib
import io
import re
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import pandas as pd

from driftrader.data_feeds.errors import DataError, SeveralSeriesError, naming
from driftrader.data_feeds.factors import french
from driftrader.data_feeds.factors.monthly import compound
from driftrader.data_feeds.factors.tables import names_a_close, read_numbers
from driftrader.data_feeds.factors.units import FRACTION, PERCENT, PRICES, judge_units
from driftrader.data_feeds.prices import read_prices
from driftrader.data_feeds.reading.containers import unpack
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.encoding import to_utf8
from driftrader.data_feeds.reading.sources import Source, read_bytes, read_table, source_name
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import Table

_Content = bytes | pd.DataFrame | pd.Series


@dataclass
class FactorSource:
    """`returns` or `funds` is filled, and never both."""

    name: str
    sha256: str = ""
    units: str = PRICES
    returns: pd.DataFrame = field(default_factory=pd.DataFrame)
    funds: dict[str, pd.DataFrame] = field(default_factory=dict)
    sign: int = 1  # In the average mix. Big less small is the opposite of the size premium.
    notes: list[str] = field(default_factory=list)


def read_source(source: Source, units: str | None, options: ReadOptions) -> FactorSource:
    read = FactorSource(source_name(source))
    with naming(read.name):
        # Standard input can be read only once, and a price file is parsed a second time.
        content = source if isinstance(source, pd.DataFrame | pd.Series) else read_bytes(source)
        hashed = content if isinstance(content, bytes) else content.to_csv().encode()
        read.sha256 = hashlib.sha256(hashed).hexdigest()
        if units != PRICES:
            _read_returns(read, content, units, options)
    if read.units == PRICES:
        _read_funds(read, content, options)
    read.notes = [f"{read.name}: {note}" for note in dict.fromkeys(read.notes)]
    return read


def _read_returns(
    read: FactorSource, content: _Content, units: str | None, options: ReadOptions
) -> None:
    """Fill in `read`, unless the source turns out to hold prices."""
    findings = Findings()
    try:
        table, preamble = _table_of(content, read.name, options, findings)
    except SeveralSeriesError:
        if units is None:
            return
        raise DataError("there are several tables. Put each in a file of its own.") from None
    if units is None and not preamble and (names_a_close(table) or _is_bare_price_file(table)):
        return
    numbers, marked = read_numbers(table, options, findings)
    deciles = french.decile_ends(list(numbers.columns))
    numbers = numbers[list(deciles)] if deciles else numbers.rename(columns=french.standard_name)
    if numbers.columns.has_duplicates:
        repeated = numbers.columns[numbers.columns.duplicated()][0]
        raise DataError(f"two columns are spellings of {repeated}. Remove or rename one.")
    coded_missing = numbers.isin(french.MISSING_CODES)
    numbers = numbers.mask(coded_missing)

    stated = PERCENT if marked or french.is_original(preamble) else None
    read.units = units or stated or judge_units(_without_risk_free(numbers))
    if read.units == PRICES:
        return
    read.notes += findings.repair_notes + findings.warnings
    if not (units or stated):
        as_words = "fractions" if read.units == FRACTION else "percent"
        read.notes.append(f"Took the returns as {as_words}, by their size. --units changes that.")
    monthly = _compound(numbers / (100 if read.units == PERCENT else 1), coded_missing, read.notes)
    read.returns = (
        monthly
        if deciles is None
        else _spread(read, monthly[deciles[1]] - monthly[deciles[0]], preamble)
    )


def _spread(read: FactorSource, top_less_bottom: "pd.Series[float]", preamble: str) -> pd.DataFrame:
    style = french.style_of_deciles(f"{preamble} {read.name}")
    if style is None:
        read.notes.append("Took the top decile less the bottom one as the forward direction.")
    read.sign = -1 if style == "size" else 1
    return top_less_bottom.to_frame(style or _stem(read.name))


def _table_of(
    content: _Content, name: str, options: ReadOptions, findings: Findings
) -> tuple[Table, str]:
    """The table, and the text above it if it is laid out as French's files are."""
    if isinstance(content, bytes):
        contents = unpack(content, name, SymbolChoice(None))
        if contents.kind == "text":
            text, _ = to_utf8(contents.data, options.encoding)
            if found := french.read_french(text):
                return found
    return read_table(_reopened(content, name), options.encoding, SymbolChoice(None), findings)[
        0
    ], ""


def _is_bare_price_file(table: Table) -> bool:
    """With no header, four columns of positive numbers are likelier a bar than four funds."""
    cells = (cell for column in range(1, len(table.names)) for cell in table.sample(column))
    return not any(table.names) and len(table.names) > 4 and not any(c[0] == "-" for c in cells)


def _without_risk_free(numbers: pd.DataFrame) -> pd.DataFrame:
    """A bill's small, positive returns look like no other's."""
    return numbers[
        [name for name in numbers.columns if name != french.RISK_FREE] or numbers.columns
    ]


def _compound(returns: pd.DataFrame, coded_missing: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The market and bills compound apart, and the excess is their difference."""
    excess, bills = french.MARKET_EXCESS, french.RISK_FREE
    if excess not in returns or bills not in returns:
        return compound(returns, coded_missing, notes)
    monthly = compound(
        returns.assign(**{excess: returns[excess] + returns[bills]}), coded_missing, notes
    )
    return monthly.assign(**{excess: monthly[excess] - monthly[bills]})


def _read_funds(read: FactorSource, content: _Content, options: ReadOptions) -> None:
    def prices_of(symbol: str | None) -> Any:
        return read_prices(_reopened(content, read.name), **vars(options) | {"symbol": symbol})

    try:
        funds = {_stem(read.name): prices_of(None)}
    except SeveralSeriesError as error:
        funds = {symbol: prices_of(symbol) for symbol in error.names}
    for name, prices in funds.items():
        if (prices.bars["close"] < 0).any():
            raise DataError(
                f"{read.name}: {name} has negative prices. If they are returns, say so with "
                "--units percent or --units fraction."
            )
        read.funds[name] = prices.bars
        notes = prices.findings.repair_notes + prices.findings.warnings
        read.notes += notes if len(funds) == 1 else [f"{name}: {note}" for note in notes]


def _reopened(content: _Content, name: str) -> Source:
    if not isinstance(content, bytes):
        return content
    file = io.BytesIO(content)
    file.name = name
    return file


def _stem(name: str) -> str:
    return re.sub(r"(?i)(_csv)?(\.(csv|tsv|txt|xlsx?|parquet|zip|gz))+$", "", PurePath(name).name)
