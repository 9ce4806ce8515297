"""One source of factors, read as monthly returns or as the prices of funds."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath

import pandas as pd

from driftrader.data_feeds.errors import DataError, SeveralSeriesError, SeveralSheetsError, naming
from driftrader.data_feeds.factors.monthly import compound
from driftrader.data_feeds.factors.tables import names_a_close, read_numbers
from driftrader.data_feeds.factors.units import FRACTION, PERCENT, PRICES, judge_units
from driftrader.data_feeds.notes import Note, notes_about
from driftrader.data_feeds.prices import PriceData, read_prices
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.formats import french
from driftrader.data_feeds.reading.formats.sources import HeldSource, Source
from driftrader.data_feeds.reading.table import Table, listed, quoted

_LARGEST_USUAL_RETURN = 0.5


@dataclass(eq=False)
class FactorSource:
    """`returns` or `funds` is filled, and never both."""

    name: str
    sha256: str | None
    units: str = PRICES
    returns: pd.DataFrame = field(default_factory=pd.DataFrame)
    funds: dict[str, pd.DataFrame] = field(default_factory=dict)
    sign: int = 1  # In the average mix. Big less small is the opposite of the size premium.
    notes: list[Note] = field(default_factory=list)


def read_source(source: Source, units: str | None, options: ReadOptions) -> FactorSource:
    held = HeldSource(source)
    read = FactorSource(held.name, held.sha256)
    with naming(read.name):
        closes = _read_returns(read, held, units, options)
    if read.units == PRICES:
        _read_funds(read, held, closes, options)
    read.notes = notes_about(read.name, dict.fromkeys(read.notes))
    return read


def _read_returns(
    read: FactorSource, held: HeldSource, units: str | None, options: ReadOptions
) -> pd.DataFrame | None:
    """Fill in `read`, unless the source holds prices. A table of plain closes is then returned."""
    findings, in_returns = Findings(), units not in (None, PRICES)
    try:
        table, preamble = held.table_and_preamble(options)
    except SeveralSeriesError as error:
        if not in_returns:
            return None
        raise DataError(_how_to_choose(error)) from None
    is_price_file = options.columns or names_a_close(table) or _is_bare_price_file(table)
    if is_price_file and not (in_returns or preamble):
        return None
    numbers, marked = read_numbers(table, options, findings)
    written = list(numbers.columns)
    deciles = french.decile_ends(list(numbers.columns))
    numbers = numbers[list(deciles)] if deciles else numbers.rename(columns=french.standard_name)
    if numbers.columns.has_duplicates:
        repeated = numbers.columns[numbers.columns.duplicated()][0]
        raise DataError(f"two columns are spellings of {repeated}. Remove or rename one.")
    coded_missing = numbers.isin(french.MISSING_CODES)
    numbers = numbers.mask(coded_missing)

    stated = PERCENT if marked or french.is_original(preamble) else None
    read.units = units or stated or judge_units(_without_risk_free(numbers))
    read.notes += findings.notes
    if read.units == PRICES:
        return numbers
    if deciles is None:
        names = _with_references(written, read.notes)
        numbers, coded_missing = (one.set_axis(names, axis=1) for one in (numbers, coded_missing))
    if read.units == FRACTION and (numbers.median() > _LARGEST_USUAL_RETURN).any():
        raise DataError(
            "most returns are above 50%. If they are growth factors such as 1.01, subtract 1."
        )
    if len(numbers.columns) == 1 and re.fullmatch(
        r"(?i)\W*(returns?|ret|column \d+)\W*", numbers.columns[0]
    ):
        numbers, coded_missing = (
            one.set_axis([_stem(read.name)], axis=1) for one in (numbers, coded_missing)
        )
    if not (units or stated):
        as_words = "fractions" if read.units == FRACTION else "percent"
        read.notes.append(
            Note.warning(
                "return_units_guessed",
                f"Took the returns as {as_words}, by their size. --units changes that.",
            )
        )
    monthly = _compound(numbers / (100 if read.units == PERCENT else 1), coded_missing, read.notes)
    read.returns = (
        monthly
        if deciles is None
        else _spread(read, monthly[deciles[1]] - monthly[deciles[0]], preamble)
    )
    return None


def _with_references(written: list[str], notes: list[Note]) -> list[str]:
    """The standard names of the columns, with a note on those that will not be traded."""
    names = list(map(french.standard_name, written))
    for position, name in enumerate(written):
        reference = french.reference_name(name)
        if reference and reference != name:
            if reference not in names:
                names[position] = reference
            if names[position] == reference:
                notes.append(
                    Note.routine(
                        "reference_column",
                        f"Took {quoted(name)} as {french.REFERENCES[reference]}, not as a factor.",
                    )
                )
    return names


def _spread(read: FactorSource, top_less_bottom: "pd.Series[float]", preamble: str) -> pd.DataFrame:
    style = french.style_of_deciles(f"{preamble} {read.name}")
    if style is None:
        read.notes.append(
            Note.routine(
                "decile_spread", "Took the top decile less the bottom one as the forward direction."
            )
        )
    read.sign = -1 if style == "size" else 1
    return top_less_bottom.to_frame(style or _stem(read.name))


def _is_bare_price_file(table: Table) -> bool:
    """With no header, four columns of positive numbers are likelier a bar than four funds."""
    cells = (cell for column in range(1, len(table.names)) for cell in table.sample(column))
    return not any(table.names) and len(table.names) > 4 and not any(c[0] == "-" for c in cells)


def _without_risk_free(numbers: pd.DataFrame) -> pd.DataFrame:
    """A bill's small, positive returns look like no other's."""
    return numbers[
        [name for name in numbers.columns if french.reference_name(name) != french.RISK_FREE]
        or numbers.columns
    ]


def _compound(
    returns: pd.DataFrame, coded_missing: pd.DataFrame, notes: list[Note]
) -> pd.DataFrame:
    """The market and bills compound apart, and the excess is their difference."""
    excess, bills = french.MARKET_EXCESS, french.RISK_FREE
    if excess not in returns or bills not in returns:
        return compound(returns, coded_missing, notes)
    monthly = compound(
        returns.assign(**{excess: returns[excess] + returns[bills]}), coded_missing, notes
    )
    return monthly.assign(**{excess: monthly[excess] - monthly[bills]})


def _read_funds(
    read: FactorSource, held: HeldSource, closes: pd.DataFrame | None, options: ReadOptions
) -> None:
    def prices_of(symbol: str | None) -> PriceData:
        return read_prices(held.open(), **vars(options) | {"symbol": symbol})

    if closes is not None:
        names = list(closes.columns) if len(closes.columns) > 1 else [_stem(read.name)]
        series = (closes[column].dropna().rename("close") for column in closes.columns)
        _add_funds(read, dict(zip(names, map(read_prices, series), strict=True)))
        return
    try:
        _add_funds(read, {_stem(read.name): prices_of(None)})
    except SeveralSeriesError as several:
        try:
            _add_funds(read, {symbol: prices_of(symbol) for symbol in several.names})
        except SeveralSeriesError:
            raise DataError(f"{read.name}: {_how_to_choose(several)}") from None
        except DataError as error:
            if isinstance(several, SeveralSheetsError):
                raise DataError(
                    f"{error} Each sheet was taken for a fund: --sheet reads one alone."
                ) from None
            raise


def _add_funds(read: FactorSource, funds: dict[str, PriceData]) -> None:
    for name, prices in funds.items():
        if (prices.bars["close"] < 0).any():
            raise DataError(
                f"{read.name}: {name} has negative prices. If they are returns, say so with "
                "--units percent or --units fraction."
            )
        read.funds[name] = prices.bars
        notes = prices.findings.notes
        read.notes += notes if len(funds) == 1 else notes_about(name, notes)


def _how_to_choose(error: SeveralSeriesError) -> str:
    if isinstance(error, SeveralSheetsError):
        return f"there are several sheets of data: {listed(error.names)}. Choose one with --sheet."
    return "there are several tables. Put each in a file of its own."


def _stem(name: str) -> str:
    return re.sub(r"(?i)(_csv)?(\.(csv|tsv|txt|xlsx?|parquet|zip|gz))+$", "", PurePath(name).name)
