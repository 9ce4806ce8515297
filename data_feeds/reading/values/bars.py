"""Bars as plain arrays, which is how the steps of reading hand them on."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from driftrader.data_feeds.reading.table import Floats, Integers
from driftrader.data_feeds.reading.words.vocabulary import PRICE_ROLES

Values = dict[str, Floats]  # By role.
_ROLES = (*PRICE_ROLES, "volume")
_COLUMNS = pd.Index(_ROLES)


@dataclass(frozen=True)
class Bars:
    """The open, high, low, close and volume on a rising index, with the table's row of each bar.

    Several roles may share one array, so a step replaces an array and never writes into it.
    """

    index: pd.DatetimeIndex
    values: Values
    rows: Integers

    def with_prices(self, prices: Values) -> Self:
        """Return the same bars with other prices in these roles."""
        return replace(self, values=self.values | prices)

    def to_frame(self) -> pd.DataFrame:
        """Return a frame on the same index, with its own contiguous copy of each column."""
        block = np.array([self.values[role] for role in _ROLES])
        return pd.DataFrame(block.T, self.index, _COLUMNS.view(), copy=False)
