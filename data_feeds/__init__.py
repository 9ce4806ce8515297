"""Files and frames to clean bars, and bars to Backtrader feeds."""

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.feed import PriceFeed
from driftrader.data_feeds.prices import PriceData, load_prices, read_prices
from driftrader.data_feeds.reading.context import ReadOptions
from driftrader.data_feeds.sample import sample_prices
from driftrader.data_feeds.synthetic import Spell, random_walk

__all__ = [
    "DataError",
    "PriceData",
    "PriceFeed",
    "ReadOptions",
    "Spell",
    "load_prices",
    "random_walk",
    "read_prices",
    "sample_prices",
]
