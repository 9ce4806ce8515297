"""Files and frames to clean bars or factor returns, and bars to Backtrader feeds."""

from driftrader.data_feeds.concepts import recurring_concepts, sea, stagger
from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.factors.drifts import DRIFTS, drifting_series
from driftrader.data_feeds.factors.factor_data import FactorData, read_factors
from driftrader.data_feeds.feed import PriceFeed
from driftrader.data_feeds.prices import PriceData, load_prices, read_prices
from driftrader.data_feeds.reading.context import ReadOptions
from driftrader.data_feeds.sample import sample_prices
from driftrader.data_feeds.synthetic import Spell, random_walk

__all__ = [
    "DRIFTS",
    "DataError",
    "FactorData",
    "PriceData",
    "PriceFeed",
    "ReadOptions",
    "Spell",
    "drifting_series",
    "load_prices",
    "random_walk",
    "read_factors",
    "read_prices",
    "recurring_concepts",
    "sample_prices",
    "sea",
    "stagger",
]
