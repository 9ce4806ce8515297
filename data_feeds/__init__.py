"""Files and frames to clean bars, factor returns, rates or labels, and bars to Backtrader feeds."""

from driftrader.data_feeds.concepts import recurring_concepts, sea, stagger
from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.factors.drifts import DRIFTS, drifting_series
from driftrader.data_feeds.factors.factor_data import FactorData, read_factors
from driftrader.data_feeds.feed import PriceFeed
from driftrader.data_feeds.labels import MOST_LABELS, LabelData, read_labels
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.prices import PriceData, load_prices, read_prices
from driftrader.data_feeds.rate_units import RATE_UNITS
from driftrader.data_feeds.rates import RateData, read_rates
from driftrader.data_feeds.reading.context import ReadOptions
from driftrader.data_feeds.references import split_reference
from driftrader.data_feeds.sample import sample_prices
from driftrader.data_feeds.synthetic import Spell, random_walk

__all__ = [
    "DRIFTS",
    "MOST_LABELS",
    "RATE_UNITS",
    "DataError",
    "FactorData",
    "LabelData",
    "Note",
    "PriceData",
    "PriceFeed",
    "RateData",
    "ReadOptions",
    "Spell",
    "drifting_series",
    "load_prices",
    "random_walk",
    "read_factors",
    "read_labels",
    "read_prices",
    "read_rates",
    "recurring_concepts",
    "sample_prices",
    "sea",
    "split_reference",
    "stagger",
]
