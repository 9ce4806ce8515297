"""Deciding which columns hold the times, from their names, their contents and `--columns`."""

import re
from collections.abc import Mapping

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.context import ColumnsOption, Findings
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import Table, listed, quoted
from driftrader.data_feeds.reading.words.cells import is_clock, is_date, is_stamp, mostly
from driftrader.data_feeds.reading.words.vocabulary import (
    ROLES,
    fold,
    recognise,
)

Roles = dict[str, int]  # From a role to the position of its column.

TIME_ROLES = ("date", "time", "year", "month", "day")
_SKIP = ("", "-", "_", "skip")
HOW_TO_NAME = "--columns, as in --columns date=1,close=5 or --columns date,open,high,low,close"


def close_of(roles: Roles) -> int:
    return roles.get("close", roles.get("adj_close", 0))


class ColumnFinder:
    """Finds the dates and times, and takes the columns that the user names."""

    def __init__(self, table: Table, symbol: SymbolChoice, findings: Findings) -> None:
        self._table = table
        self._symbol = symbol
        self._findings = findings
        self._samples = [table.sample(position) for position in range(len(table.names))]
        self._meanings = [recognise(name) for name in table.names]
        self._whole_names = [table.whole_name(position) for position in range(len(table.names))]
        self._free = list(range(len(table.names)))
        self._roles: Roles = {}
        # If `find` stops at several series: each one's columns, and the roles that all share.
        self.series: list[tuple[str, list[int]]] = []
        self.shared: Roles | None = None

    def find_times(self, option: ColumnsOption | None = None) -> Roles:
        if option is not None:
            self._take_named(option)
        if "date" not in self._roles:
            self._find_date()
        if "time" not in self._roles:
            self._find_clock()
        return self._roles

    def _take(self, role: str, position: int) -> None:
        if role not in self._roles:
            self._roles[role] = position
            if position in self._free:
                self._free.remove(position)

    def _with_role(self, *roles: str) -> list[int]:
        """The free columns whose names claim one of `roles`, surest first."""
        ranks = {
            position: (meaning.rank, roles.index(meaning.role))
            for position in self._free
            if (meaning := self._meanings[position]) and meaning.role in roles
        }
        return sorted(ranks, key=lambda position: ranks[position])

    def _take_named(self, option: ColumnsOption) -> None:
        if isinstance(option, Mapping):
            pairs = [(str(role), str(column)) for role, column in option.items()]
        else:
            items = option.split(",") if isinstance(option, str) else list(map(str, option))
            if all("=" in item for item in items):
                pairs = [(item.split("=", 1)[0], item.split("=", 1)[1]) for item in items]
            else:
                for position, item in enumerate(items):
                    self._take_listed(item.strip(), position, len(items))
                return
        for role, column in pairs:
            if role not in ROLES and (column in ROLES or not recognise(role)) and recognise(column):
                role, column = column, role  # Written as Last=close.
            self._take_as(role, self._position_of(column.strip()))

    def _take_listed(self, item: str, position: int, count: int) -> None:
        if count > len(self._samples):
            raise DataError(f"--columns lists {count} columns, and there are {len(self._samples)}.")
        if item.lower() in _SKIP:
            self._free.remove(position)
        else:
            self._take_as(item, position)

    def _take_as(self, name: str, position: int) -> None:
        meaning = recognise(name)
        if meaning is None or meaning.qualifier or meaning.role not in ROLES:
            raise DataError(
                f"--columns: {quoted(name)} is not a role. Use {', '.join(ROLES)}, or - to skip."
            )
        if meaning.role in self._roles:
            raise DataError(f"--columns names {meaning.role} twice.")
        self._take(meaning.role, position)

    def _position_of(self, column: str, flag: str = "--columns") -> int:
        names = self._table.names
        found = (
            [i for i, name in enumerate(names) if name == column]
            or [i for i, name in enumerate(names) if fold(name) == fold(column)]
            or [i for i, name in enumerate(self._whole_names) if fold(name) == fold(column)]
        )
        if len(found) > 1 and any(self._table.tickers):
            tickers = [self._table.tickers[position] for position in found]
            self._note_series(tickers, self._table.tickers)
            return found[self._symbol.choose(tickers, "tickers")]
        if found and column:
            return found[0]
        if column.isdecimal() and 1 <= int(column) <= len(names):
            return int(column) - 1
        known = listed(names) if any(names) else f"numbered 1 to {len(names)}"
        raise DataError(f"{flag}: there is no column {quoted(column)}. They are {known}.")

    def _note_series(self, names: list[str], owners: list[str]) -> None:
        """`owners` says whose each column is."""
        columns: dict[str, list[int]] = {name: [] for name in names}
        for position, owner in enumerate(owners):
            columns.get(owner, []).append(position)
        self.series = list(columns.items())

    def _find_date(self) -> None:
        time = self._roles.get("time")
        if time is not None and mostly(self._samples[time], is_stamp):
            self._roles["date"] = self._roles.pop("time")
            return
        named = [i for i in self._with_role("date", "time") if self._samples[i]]
        unnamed = [i for i in self._free if self._meanings[i] is None or i == 0]
        dated = [i for i in dict.fromkeys(named + unnamed) if mostly(self._samples[i], is_date)]
        dated = [position for position in dated if position in named] or dated[:1]
        stamped = [i for i in named if mostly(self._samples[i], is_stamp)]
        if dated or stamped:
            candidates = dated + stamped
            if not self._clock_columns(dated[0] if dated else stamped[0]):
                # Of a date and a full timestamp, the second tells the bars apart.
                counts = {i: len(set(self._samples[i])) for i in candidates}
                candidates = [i for i in candidates if counts[i] >= 0.9 * max(counts.values())]
            self._take("date", candidates[0])
        elif not self._find_date_parts():
            fallback = [i for i in named if not mostly(self._samples[i], is_clock)]
            fallback += self._with_role("year")
            nameless = [i for i in unnamed if any(self._table.names) and not self._table.names[i]]
            fallback += [i for i in unnamed[:2] + nameless if mostly(self._samples[i], is_stamp)]
            if not fallback:
                raise DataError(
                    f"found no column of dates{self._among()}. Name it with {HOW_TO_NAME}."
                )
            self._take("date", fallback[0])

    def _find_date_parts(self) -> bool:
        names = [fold(name) for name in self._table.names]
        if not {"year", "month"} <= set(names):
            return False
        for part in ("year", "month", "day"):
            if part in names:
                self._take(part, names.index(part))
        return True

    def _clock_columns(self, date: int) -> list[int]:
        named = [
            position
            for position in self._with_role("time")
            if position != date
            and mostly(self._samples[position], lambda c: is_clock(c) or _is_clock_number(c))
        ]
        beside = [i for i in (date + 1, date - 1) if i in self._free]
        return named + [
            position for position in beside if mostly(self._samples[position], is_clock)
        ]

    def _find_clock(self) -> None:
        date = self._roles.get("date", max(self._roles.values()))
        for position in self._clock_columns(date)[:1]:
            self._take("time", position)

    def _among(self) -> str:
        return f" among {listed(self._table.names)}" if any(self._table.names) else ""


def _is_clock_number(cell: str) -> bool:
    """As 93000, or as a spreadsheet's fraction of a day."""
    return re.fullmatch(r"\d{1,6}|0[.,]\d+", cell) is not None
