"""The instruments of a folder, or of a wide or long table of tickers. Each is read when asked."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from driftrader.data_feeds.errors import DataError, SeveralSeriesError, SeveralSheetsError, naming
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.prices import PriceData, Reading, read_market
from driftrader.data_feeds.reading.context import ReadOptions
from driftrader.data_feeds.reading.formats import lean
from driftrader.data_feeds.reading.formats.containers import NOT_PRICES, TABLE_ENDINGS
from driftrader.data_feeds.reading.formats.sources import HeldSource, Source, is_folder
from driftrader.data_feeds.reading.roles.columns import Roles, close_of
from driftrader.data_feeds.reading.roles.price_columns import VALUE_ROLES, PriceColumnFinder
from driftrader.data_feeds.reading.roles.rows import (
    dated_rows,
    priced_rows,
    select_rows,
    tickers_of_rows,
)
from driftrader.data_feeds.reading.stamps.calendars import Calendars
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import Table, listed
from driftrader.data_feeds.reading.values.numbers import with_plain_numbers
from driftrader.data_feeds.references import stem_of

_ENDINGS = TABLE_ENDINGS | {".txt", ".json", ".arrow", ".xlsm", ".bz2", ".xz"}
_MOST_PARTS_OF_A_BAR, _MOVES_APART = 8, 3


class Member(NamedTuple):
    """`read` gives what `read_prices` would with that `symbol`. A lone series has none."""

    symbol: str | None
    read: Callable[[], PriceData]


class Members(NamedTuple):
    found: list[Member]
    notes: list[Note]


def is_collection(source: Any) -> bool:
    """A folder of LEAN's days is one series."""
    return is_folder(source) and not lean.holds_days(Path(source).expanduser())


def members_of(source: Source, options: Mapping[str, Any], are_named: bool = False) -> Members:
    """Sheets, and series that seem the parts of one bar, count only if they `are_named`.

    Members whose bars have the same times share one index object.
    """
    calendars = Calendars()
    if is_collection(source):
        return _of_folder(Path(str(source)), options, calendars)
    held = HeldSource(source)
    try:
        with naming(held.name):
            return _of_table(held, ReadOptions.of(options), are_named, calendars)
    except SeveralSeriesError as several:
        # Of an archive, of JSON's tables or of sheets, which may be anything but instruments.
        if isinstance(several, _OneInstrumentError | SeveralSheetsError) and not are_named:
            raise
        found = [_picked_from(held, name, options, calendars) for name in several.names]
        return Members(found, [])


class _OneInstrumentError(SeveralSeriesError):
    """Its series seem to be the parts of one bar."""


def _of_table(
    held: HeldSource, options: ReadOptions, are_named: bool, calendars: Calendars
) -> Members:
    reading, table = Reading.of(held.open(), options, calendars, bars_only=False)
    finder = reading.finder(table)
    try:
        roles = finder.find(options.columns)
    except SeveralSeriesError as several:
        members = _of_columns(reading, table, finder)
        if not are_named and _are_one_instrument(members.found):
            raise _OneInstrumentError(str(several), several.names) from None
        return members
    found = _of_rows(reading, table, roles)
    if are_named and len(found) == 1:  # A column that was passed over may be what is named.
        names = [name for at, name in enumerate(table.names) if name and at != roles.get("date")]
        found += [_picked_from(held, name, vars(options), calendars) for name in names]
    return Members(found, [])


def _picked_from(
    held: HeldSource, symbol: str, options: Mapping[str, Any], calendars: Calendars
) -> Member:
    return Member(
        symbol, lambda: read_market(held.open(), {**options, "symbol": symbol}, calendars)
    )


def _of_folder(folder: Path, options: Mapping[str, Any], calendars: Calendars) -> Members:
    paths, others = [], []
    for path in sorted(folder.expanduser().iterdir()):
        if path.name.lower().startswith((".", "~$", *NOT_PRICES)):
            continue
        if lean.holds_days(path) if path.is_dir() else path.suffix.lower() in _ENDINGS:
            paths.append(path)
        else:
            others.append(path.name)
    if not paths:
        raise DataError(
            f"{folder}: this folder holds no price files, such as SPY.csv, and none of LEAN's "
            "days, such as 20131007_trade.zip. Name a file, or the folder that has them."
        )
    stems = Counter(stem_of(path.name) for path in paths)
    found = [
        Member(
            stem if stems[stem := stem_of(path.name)] == 1 else path.name,
            partial(read_market, path, dict(options), calendars),
        )
        for path in paths
    ]
    notes = [
        Note.routine(
            "files_left_out",
            f"In {folder}, these were not taken for price files: {listed(others)}.",
        )
    ]
    return Members(found, notes if others else [])


def _of_rows(reading: Reading, table: Table, roles: Roles) -> list[Member]:
    table, priced = dated_rows(table, roles, [close_of(roles)], reading.findings)
    tickers, numbers = tickers_of_rows(table, roles, np.ones_like(priced), reading.symbol)
    if len(tickers) < 2:
        return [Member(None, partial(_read_part, reading, None, table, roles))]
    order = np.argsort(numbers.astype(np.min_scalar_type(numbers.max())), kind="stable")
    edges = np.append(0, np.cumsum(np.bincount(numbers))).tolist()
    if reading.options.decimal is None and not reading.options.returns:
        table = with_plain_numbers(table, [roles[role] for role in VALUE_ROLES if role in roles])
    table = table.take(order)
    return [
        Member(
            name,
            partial(_read_part, reading, name, table, roles, slice(*edges[number : number + 2])),
        )
        for name, number in tickers.items()
    ]


def _of_columns(reading: Reading, table: Table, finder: PriceColumnFinder) -> Members:
    owned = [column for _, columns in finder.series for column in columns]
    others = sorted(set(range(len(table.names))) - set(owned))
    if finder.shared is None:
        # Series that stand side by side are told from their neighbours' dates by their places.
        is_whole = all(len(columns) == 1 for _, columns in finder.series)
        kept = (None if is_whole else sorted(others + own) for _, own in finder.series)
        return Members(
            [
                Member(name, partial(_read_columns, reading, name, table, columns))
                for (name, _), columns in zip(finder.series, kept, strict=True)
            ],
            [],
        )
    shared = sorted(finder.shared.values())
    roles = {role: shared.index(column) for role, column in finder.shared.items()}
    roles["close"] = len(shared)
    table, _ = dated_rows(table, finder.shared, owned, reading.findings)
    found = [
        Member(name, partial(_read_part, reading, name, table.with_columns(shared + own), roles))
        for name, own in finder.series
    ]
    names = listed([name for name, _ in finder.series], 5)
    text = f"Took {len(found):,} columns of {reading.name} for markets: {names}."
    if unused := [table.names[i] for i in others if i not in shared and table.names[i]]:
        text += f" Did not use {listed(unused)}."
    return Members(found, [Note.routine("columns_as_markets", text)])


def _read_part(
    reading: Reading, name: str | None, table: Table, roles: Roles, rows: slice | None = None
) -> PriceData:
    """Of a table that has only `dated_rows`."""
    own = _for_one(reading, name)
    with naming(reading.name):
        table = table if rows is None else table.between(rows)
        return own.prices(priced_rows(table, roles, own.findings), roles)


def _read_columns(reading: Reading, name: str, table: Table, kept: list[int] | None) -> PriceData:
    own = _for_one(reading, name)
    own.symbol.chosen = None
    with naming(reading.name):
        table = table if kept is None else table.with_columns(kept)
        roles = own.finder(table).find(own.options.columns)
        return own.prices(select_rows(table, roles, own.symbol, own.findings), roles)


def _for_one(reading: Reading, name: str | None) -> Reading:
    symbol = SymbolChoice(name)
    symbol.chosen = name or reading.symbol.chosen
    options = replace(reading.options, symbol=name)
    return replace(reading, options=options, symbol=symbol, findings=reading.findings.copy())


def _are_one_instrument(members: list[Member]) -> bool:
    """As a bid and an ask are, or a high and a close: one always lies just above the other."""
    if len(members) > _MOST_PARTS_OF_A_BAR:
        return False
    closes = []
    for member in members:
        try:
            closes.append(member.read().bars["close"])
        except DataError:
            continue
    for pair in combinations(closes, 2):
        one, other = (part.to_numpy() for part in pair[0].align(pair[1], join="inner"))
        gaps = one - other
        if len(gaps) < 2 or not gaps.any() or min(np.mean(gaps > 0), np.mean(gaps < 0)) > 0.02:
            continue
        if np.median(np.abs(gaps)) < _MOVES_APART * np.abs(np.diff(one)).mean():
            return True
    return False
