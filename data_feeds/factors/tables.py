"""A table with a column of dates and a column of numbers for each series."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.factors import long_tables
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.roles.columns import ColumnFinder, Roles
from driftrader.data_feeds.reading.roles.rows import dated_rows
from driftrader.data_feeds.reading.stamps.times import parse_times
from driftrader.data_feeds.reading.stamps.zones import local_times
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import Table, first, listed, quoted
from driftrader.data_feeds.reading.values import numbers
from driftrader.data_feeds.reading.values.conventions import without_32nds
from driftrader.data_feeds.reading.words.cells import is_number, mostly
from driftrader.data_feeds.reading.words.vocabulary import VAGUEST_CLOSE, recognise
from driftrader.data_feeds.times import format_time

_HELPERS = ("id", "index", "n", "no", "row", "obs", "#", "yyyymm", "ym", "yearmonth", "quarter")


def names_a_close(table: Table) -> bool:
    """Though "Value" can name a close, and "Book to Price" ends in one, here they are factors."""
    meanings = [
        m
        for name in table.names
        if (m := recognise(name)) and not (len(name) == 1 and name.isascii())
    ]
    closes = [meaning for meaning in meanings if meaning.role in ("close", "adj_close")]
    is_bar = {"open", "high", "low"} <= {m.role for name in table.names if (m := recognise(name))}
    return is_bar or any(m.rank < (1 if m.qualifier else VAGUEST_CLOSE) for m in closes)


def read_numbers(
    table: Table, options: ReadOptions, findings: Findings
) -> tuple[pd.DataFrame, bool]:
    """Each series on a rising index, and whether they are marked as percent."""
    roles = ColumnFinder(table, SymbolChoice(None), findings).find_times()
    keys = long_tables.name_columns(table, roles)
    columns = [
        position
        for position, name in enumerate(table.names)
        if position not in (*roles.values(), *keys)
        and (not any(table.names) or (name and not name.startswith("Unnamed: ")))
        and mostly(table.sample(position), is_number)
        and not _counts_rows(name, table.sample(position))
    ]
    if not columns:
        raise DataError("there is no column of returns beside the dates.")
    columns = long_tables.return_columns(table, columns) if keys else columns
    used = (*roles.values(), *keys, *columns)
    unused = [name for position, name in enumerate(table.names) if name and position not in used]
    if unused:
        findings.remark("columns_without_returns", f"Left out {listed(unused)}, with no returns.")
    return read_columns(table, roles, columns, options, findings, keys)


def read_columns(
    table: Table,
    roles: Roles,
    columns: list[int],
    options: ReadOptions,
    findings: Findings,
    keys: Sequence[int] = (),
    keeps_blanks: bool = False,
) -> tuple[pd.DataFrame, bool]:
    """Like `read_numbers`, for chosen columns. `keys` name each row's series in a long table."""
    names = [table.tickers[i] or table.label(i) for i in columns]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise DataError(f"two columns are named {quoted(repeated[0])}. Rename one.")

    table, filled = dated_rows(table, roles, columns, findings)
    table = table if keeps_blanks else table.keep(filled)
    if not filled.any():
        raise DataError(f"no row has both a date and a number in {listed(names)}.")
    times = local_times(
        parse_times(table, roles, options.date_format, findings), options.timezone, table, findings
    )
    marked = all(any("%" in text for text in (table.names[i], *table.sample(i))) for i in columns)
    table = numbers.without_percent_signs(table)
    table = without_32nds(table, columns, options.decimal, findings)
    decimal = numbers.decimal_mark(table, columns, [], options.decimal, findings)
    values = np.column_stack([numbers.parse_prices(table, i, decimal) for i in columns])
    frame = pd.DataFrame(values, pd.DatetimeIndex(times.view("datetime64[ns]")), names)
    if keys:
        frame = frame.set_index(pd.Index(long_tables.row_names(table, keys)), append=True)
    frame = _without_repeats(frame, table, findings)
    return (long_tables.widened(frame) if keys else frame).sort_index(), marked


def _counts_rows(name: str, cells: list[str]) -> bool:
    """Whether it is a helper such as a year, a month or a row's number."""
    whole = all(cell.removesuffix(".0").isdecimal() for cell in cells)
    meaning = recognise(name)
    is_time = meaning is not None and meaning.role in ("date", "time", "year")
    return whole and (is_time or name.lower() in _HELPERS)


def _without_repeats(frame: pd.DataFrame, table: Table, findings: Findings) -> pd.DataFrame:
    repeats = frame.set_axis(range(frame.shape[1]), axis=1).reset_index().duplicated().to_numpy()
    if (clashes := frame.index.duplicated() & ~repeats).any():
        time = frame.index.get_level_values(0)[first(clashes)]
        raise table.error(
            first(clashes),
            f"{format_time(time)} appears again, with other values. "
            "Keep one row for each date, and one column for each series.",
        )
    findings.repaired("repeat", int(repeats.sum()), "Merged {rows} with an exact repeat.")
    return frame[~repeats]
