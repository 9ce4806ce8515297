"""One column beside the times, in a table that may have others: a rate or a label."""

import re
from collections.abc import Callable, Sequence

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.context import ColumnsOption
from driftrader.data_feeds.reading.roles.columns import ColumnFinder, Roles
from driftrader.data_feeds.reading.table import listed, quoted
from driftrader.data_feeds.reading.words.cells import is_clock, is_date, is_number, mostly

NameTest = Callable[[str], object]


class SeriesFinder(ColumnFinder):
    """Finds a column of any values."""

    def find(
        self, column: str | None, option: ColumnsOption | None, what: str, usual: Sequence[NameTest]
    ) -> Roles:
        """The roles of the times, any "symbol", and the "value".

        Args:
            column: The user's choice, by name or by position from 1.
            option: `--columns`.
            what: The values, in messages.
            usual: Tests of a name, the surest first, for choosing among several columns.
        """
        if column is not None:
            self._take("value", self._position_of(str(column).strip(), "FILE:COLUMN"))
        self.find_times(option)
        others = [position for position in self._free if self._holds_values(position)]
        # A label such as "March 2020 crash" looks like a date.
        others = others or [i for i in self._free if mostly(self._samples[i], _has_word)]
        tickers = [position for position in self._with_role("symbol") if position in others]
        if tickers and (len(others) > 1 or column is not None):
            self._take("symbol", tickers[0])
            others.remove(tickers[0])
        if column is None:
            self._take("value", self._choose(others, what, usual))
        self._warn_of_other_dates()
        return self._roles

    def columns_of_words(self) -> list[str]:
        """The names of those that are left over."""
        worded = (i for i in self._free if mostly(self._samples[i], _has_word))
        return [self._table.label(i) for i in worded if self._holds_values(i)]

    def _holds_values(self, position: int) -> bool:
        cells, name = self._samples[position], self._table.names[position]
        if mostly(cells, lambda cell: is_date(cell) or is_clock(cell)):
            return False
        if re.fullmatch(r"(Unnamed: \d+)?", name):  # Padding, or the numbers of the rows.
            is_first = position == 0 and any(self._table.names)
            return bool(cells) and not (is_first and all(map(str.isdecimal, cells)))
        return True

    def _choose(self, columns: list[int], what: str, usual: Sequence[NameTest]) -> int:
        if not columns:
            raise DataError(f"there is no column of {what} beside the dates.")
        if len(columns) == 1:
            return columns[0]
        for test in (*usual, None):
            found = [
                i for i in columns if (test(self._table.names[i]) if test else self._samples[i])
            ]
            if len(found) == 1:
                return found[0]
        names = [self._table.names[position] or str(position + 1) for position in columns]
        raise DataError(
            f"{listed(names)} could each be the {what}. Choose one as FILE:COLUMN, such as "
            f"{quoted('FILE:' + names[0])}."
        )

    def _warn_of_other_dates(self) -> None:
        others = [self._table.label(i) for i in self._free if mostly(self._samples[i], is_date)]
        if others and "date" in self._roles:
            used = self._table.label(self._roles["date"])
            self._findings.warn(
                "other_dates_unused",
                f"Took the dates in {quoted(used)}, and did not use {listed(others)}.",
            )


def _has_word(cell: str) -> bool:
    return re.search(r"[^\W\d]{3}", cell) is not None


class NumberFinder(SeriesFinder):
    """Finds a column of numbers, past any remarks."""

    def _choose(self, columns: list[int], what: str, usual: Sequence[NameTest]) -> int:
        numeric = [position for position in columns if mostly(self._samples[position], is_number)]
        return super()._choose(numeric or columns, what, usual)
