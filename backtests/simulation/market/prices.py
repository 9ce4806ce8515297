"""The prices that a command works on."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.data_feeds import (
    PriceData,
    ReadOptions,
    read_prices,
    sample_prices,
    split_reference,
)
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.formats.sources import Source

Prices: TypeAlias = "Source | PriceData | None"


def get_prices(prices: Prices, read_options: Mapping[str, Any]) -> PriceData:
    if prices is None:
        return sample_prices(**read_options)
    if isinstance(prices, str) and (reference := split_reference(prices))[1] != prices:
        _, prices, symbol = reference
        read_options = {**read_options, "symbol": symbol} if symbol else read_options
    if not isinstance(prices, PriceData):
        return read_prices(prices, **read_options)
    if read_options:
        raise BacktestError(
            f"These prices are already read. Give {', '.join(read_options)} to read_prices."
        )
    return prices


def as_prices(bars: pd.DataFrame, name: str) -> PriceData:
    """For bars that we have made, and that need no reading."""
    return PriceData(bars, name, ReadOptions(), Findings())
