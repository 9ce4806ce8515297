"""Deciding which column holds the returns. It takes the role of the close."""

import re

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.context import ColumnsOption
from driftrader.data_feeds.reading.roles.columns import Roles
from driftrader.data_feeds.reading.roles.price_columns import PriceColumnFinder
from driftrader.data_feeds.reading.words.cells import is_number, mostly

_A_RETURN = re.compile(r"(?i)(?<![a-z])((dly|mth)?ret(urns?|s)?|change|chg|pct|perf\w*)(?![a-z])|%")


class ReturnColumnFinder(PriceColumnFinder):
    def find(self, option: ColumnsOption | None) -> Roles:
        self.find_times(option)
        for position in self._with_role("symbol")[:1]:
            self._take("symbol", position)
        if "close" not in self._roles:
            columns = self._candidates()
            names = [self._name_of(position) for position in columns]
            self.series = [(name, [i]) for name, i in zip(names, columns, strict=True)]
            self.shared = dict(self._roles)
            is_long = "symbol" in self._roles and len(columns) == 1
            chosen = 0 if is_long else self._symbol.choose(names, "columns of returns")
            self._take("close", columns[chosen])
        return self._roles

    def _candidates(self) -> list[int]:
        """Beside prices or a column of tickers, only those that are named as returns."""
        columns = [i for i in self._free if mostly(self._samples[i], is_number)]
        named = [i for i in columns if _A_RETURN.search(_in_words(self._table.names[i]))]
        has_prices = len(columns) > 1 and any(
            len(self._table.names[i]) > 1 for i in self._with_role("close", "adj_close")
        )
        is_long = "symbol" in self._roles and len(columns) > 1
        found = named if has_prices or is_long else columns
        if not found or (is_long and len(found) > 1):
            raise DataError(
                f"cannot tell which column has the returns{self._among()}. Name it with --columns "
                "close=NAME, or leave out --returns if these are prices."
            )
        return found

    def _name_of(self, position: int) -> str:
        table = self._table
        return table.tickers[position] or self._whole_names[position] or table.label(position)


def _in_words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
