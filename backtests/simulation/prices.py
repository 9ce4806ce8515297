"""The prices that a command works on."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from driftrader.backtests.errors import BacktestError
from driftrader.data_feeds import PriceData, read_prices, sample_prices
from driftrader.data_feeds.reading.sources import Source

Prices: TypeAlias = "Source | PriceData | None"


def get_prices(prices: Prices, read_options: Mapping[str, Any]) -> PriceData:
    if prices is None:
        return sample_prices(**read_options)
    if not isinstance(prices, PriceData):
        return read_prices(prices, **read_options)
    if read_options:
        raise BacktestError(
            f"These prices are already read. Give {', '.join(read_options)} to read_prices."
        )
    return prices
