"""Which rows of a table are bars of the chosen instrument."""

import numpy as np
import pyarrow.compute as pc

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.roles.columns import TIME_ROLES, Roles, close_of
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import (
    Column,
    Integers,
    Mask,
    Table,
    distinct,
    first,
    first_bytes,
    holds_any,
    is_text,
    matches,
    quoted,
)
from driftrader.data_feeds.reading.words.cells import (
    HOLDS_VALUE,
    is_clock,
    is_date,
    is_number,
    is_stamp,
    mostly,
)
from driftrader.data_feeds.reading.words.vocabulary import recognise

NO_PRICE = "Dropped {rows} with no price."
_LONGEST_FOOTER = 1000
_MOST_DAILY_ROWS = 50_000
_CLOCK_ALONE = r"^\s*\d\d?:\d\d(:[\d.]+)?\s*([AaPp]\.?[Mm]\.?)?\s*[A-Z]{0,4}\s*$"


def select_rows(table: Table, roles: Roles, symbol: SymbolChoice, findings: Findings) -> Table:
    """Leave out blank rows, repeated headers, the footer, other tickers, and rows with no price."""
    table, priced = dated_rows(table, roles, [close_of(roles)], findings)
    own = _rows_of_symbol(table, roles, priced, symbol)
    return priced_rows(table.keep(own), roles, findings, priced[own])


def priced_rows(
    table: Table, roles: Roles, findings: Findings, priced: Mask | None = None
) -> Table:
    """Of a table that has the `dated_rows` of one instrument."""
    close = close_of(roles)
    priced = _has_digits(table, close) if priced is None else priced
    findings.repaired("no_price", len(priced) - int(np.count_nonzero(priced)), NO_PRICE)
    if not priced.any():
        raise DataError(f"no row has both a date and a price in {quoted(table.label(close))}.")
    return table.keep(priced)


def worded_rows(table: Table, roles: Roles, symbol: SymbolChoice, findings: Findings) -> Table:
    """The rows with a time and a value, which may be any word. Only a blank is no value."""
    date, value = roles.get("date", roles.get("year", 0)), roles["value"]
    dated, filled = _has_digits(table, date), np.asarray(pc.not_equal(table.text(value), ""))
    is_header = ~dated & np.asarray(pc.equal(table.text(value), table.names[value]))
    keep = filled & ~is_header
    keep &= ~_footer(table, date, ~keep, findings)
    if (lost := keep & ~dated).any():
        raise table.error(first(lost), "there is a label but no date. Add it, or remove the row.")
    own = _rows_of_symbol(table, roles, keep, symbol) if "symbol" in roles else dated
    if not (keep & own).any():
        raise DataError(f"no row has both a date and a label in {quoted(table.label(value))}.")
    holes = (own & dated & ~filled)[first(keep) : len(keep) - first(keep[::-1])]
    meanwhile = "those spans are unlabelled" if "end" in roles else "the label before stands there"
    note = f"Skipped {{rows}} with no label: {meanwhile}."
    findings.repaired("no_label", int(holes.sum()), note)
    return table.keep(keep & own)


def dated_rows(
    table: Table, roles: Roles, columns: list[int], findings: Findings
) -> tuple[Table, Mask]:
    """The table without what surrounds its data, and the rows with a value in any of `columns`."""
    date = roles.get("date", roles.get("year", 0))
    filled = np.zeros(len(table), dtype=np.bool_)
    for column in columns:
        filled |= _has_digits(table, column)
        if filled.all():
            break
    undated = np.zeros(len(table), dtype=np.bool_)
    if not filled.all():
        undated[~filled] = ~_has_digits(table.keep(~filled), date)
    if undated.any():
        _check_repeated_headers(table.keep(undated), columns[0])
    undated |= _live_quotes(table, date, findings)
    keep = ~undated & ~_footer(table, date, undated, findings)
    return table.keep(keep), filled[keep]


def _has_digits(table: Table, column: int) -> Mask:
    values = table.columns[column]
    if not is_text(values):
        return ~np.asarray(pc.is_null(values, nan_is_null=True), dtype=np.bool_)
    # Nearly every cell starts with a digit, which is much quicker to see than to search for one.
    values = values.fill_null("") if values.null_count else values
    initials = first_bytes(values)
    found = (initials >= ord("0")) & (initials <= ord("9"))
    name = table.names[column]
    may_repeat_name = name[:1].isdigit()
    if not found.all() and (others := ~found & _is_filled(values)).any():
        found[others] = matches(values.filter(others), HOLDS_VALUE)
        may_repeat_name = bool(name)
    if may_repeat_name and not is_number(name):
        found &= np.asarray(pc.not_equal(values, name), dtype=np.bool_)
    return found


def _is_filled(text: Column) -> Mask:
    return np.asarray(pc.binary_length(text)) > 0


def _check_repeated_headers(undated: Table, close: int) -> None:
    """Files joined end to end must keep one order of columns."""
    expected = recognise(undated.names[close])
    cells, positions = distinct(undated.text(close))
    for position, cell in enumerate(cells):
        meaning = recognise(cell)
        if expected and meaning and not meaning.qualifier and meaning.role != expected.role:
            raise undated.error(
                first(positions == position),
                f"a second header has {quoted(cell)} where the first has "
                f"{quoted(undated.names[close])}. Put each table in a file of its own.",
            )


def _live_quotes(table: Table, date: int, findings: Findings) -> Mask:
    """Nasdaq adds the day's latest quote as a row, with a time such as 16:00 for its date."""
    live = np.zeros(len(table), dtype=np.bool_)
    if not is_text(table.columns[date]) or not len(table):
        return live
    if len(table) <= _MOST_DAILY_ROWS and not holds_any(table.columns[date], b":"):
        return live
    ends = np.r_[:_LONGEST_FOOTER, -_LONGEST_FOOTER:0]
    rows = ends if len(table) > _MOST_DAILY_ROWS else np.arange(len(table))
    live[rows] = matches(table.columns[date].take(rows % len(table)).fill_null(""), _CLOCK_ALONE)
    if not 0 < live.sum() <= max(1, len(table) / 50) or not mostly(table.sample(date), is_stamp):
        return np.zeros_like(live)
    cell, place = quoted(table.cell(date, first(live))), table.place(first(live))
    note = f"Skipped {{rows}} with a time of day for its date: {cell} on {place}."
    findings.repaired("time_for_date", int(live.sum()), note)
    return live


def _footer(table: Table, date: int, undated: Mask, findings: Findings) -> Mask:
    """Totals and credits: the rows after the last one whose time is written like the others."""
    footer = np.zeros(len(table), dtype=np.bool_)
    if not is_text(table.columns[date]):
        return footer
    sample = table.sample(date)
    written_as_dates = mostly(sample, is_date)
    longest = sorted(map(len, sample))[len(sample) // 2] + 12 if sample else 0
    for row in np.flatnonzero(~undated)[::-1][:_LONGEST_FOOTER]:
        cell = table.cell(date, row)
        if cell[:1].isdigit() or (cell[:1] == "-" and cell[1:2].isdigit()):
            if not any(map(str.isalpha, cell)) or is_date(cell) or not written_as_dates:
                break
        elif written_as_dates and is_date(cell) and len(cell) <= longest:
            break
        footer[row] = True
    if footer.any():
        place = table.place(first(footer))
        findings.repaired(
            "footer", int(footer.sum()), f"Skipped a footer of {{rows}}, from {place}."
        )
    return footer


def _rows_of_symbol(table: Table, roles: Roles, priced: Mask, symbol: SymbolChoice) -> Mask:
    tickers, positions = tickers_of_rows(table, roles, priced, symbol)
    if not tickers:
        return np.ones(len(table), dtype=np.bool_)
    names = list(tickers)
    return np.asarray(positions == tickers[names[symbol.choose(names, "tickers")]])


def tickers_of_rows(
    table: Table, roles: Roles, priced: Mask, symbol: SymbolChoice
) -> tuple[dict[str, int], Integers]:
    """A number for each ticker that has a price, if rows name any, and that of each row."""
    column = roles["symbol"] if "symbol" in roles else _unnamed_symbol_column(table, roles, symbol)
    if column is None or not priced.any():
        return {}, np.zeros(0, np.int64)
    names, positions = distinct(table.text(column))
    is_present = (np.bincount(positions[priced], minlength=len(names)) > 0) & np.array(
        list(map(bool, names))
    )
    if not (named := is_present[positions]).all():
        # A spreadsheet writes a merged cell once, so a blank means the ticker above.
        above = np.maximum.accumulate(np.where(named, np.arange(len(named)), first(named)))
        positions = positions[above]
    return {names[number]: number for number in np.flatnonzero(is_present).tolist()}, positions


def _unnamed_symbol_column(table: Table, roles: Roles, symbol: SymbolChoice) -> int | None:
    """A column of words that names the wanted ticker, or that tells repeated times apart."""
    words = [
        position
        for position in range(len(table.names))
        if position not in roles.values()
        and is_text(table.columns[position])
        and not ((meaning := recognise(table.names[position])) and meaning.role == "time")
        and not mostly(table.sample(position), is_number)  # The quick way to rule most out.
        and mostly(
            table.sample(position), lambda c: not (is_number(c) or is_date(c) or is_clock(c))
        )
    ]
    if symbol.chosen is None and symbol.wanted is not None:
        return next((i for i in words if symbol.find(distinct(table.text(i))[0]) is not None), None)
    times = [roles[role] for role in TIME_ROLES if role in roles]
    for position in words:
        if len(distinct(table.text(position))[0]) > 1:
            stamps = pc.binary_join_element_wise(*map(table.text, times), " ")
            named = pc.binary_join_element_wise(stamps, table.text(position), " ")
            if len(pc.unique(named)) > 1.2 * len(pc.unique(stamps)):
                return position
    return None
