"""The built-in prices."""

from dataclasses import replace
from typing import Any

from driftrader.data_feeds.prices import PriceData, read_prices

SAMPLE_NAME = "S&P 500 sample"


def sample_prices(**options: Any) -> PriceData:
    """The daily S&P 500 index of 1999 to 2018, as shipped in Kevin Sheppard's `arch` package.

    >>> round(float(sample_prices().bars["close"].iloc[-1]), 2)
    2506.85
    """
    from arch.data import sp500

    data = read_prices(sp500.load(), **options)
    data.findings.warn(
        "sample_without_dividends",
        "The sample is the S&P 500 price index from the arch package. It has no dividends, "
        "which understates the return of being invested.",
    )
    return replace(data, source=SAMPLE_NAME)
