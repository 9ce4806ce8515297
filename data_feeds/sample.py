"""The built-in prices."""

from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from driftrader.data_feeds.prices import PriceData, read_prices

SAMPLE_NAME = "S&P 500 sample"
_FILE_IN_ARCH = "data/sp500/sp500.csv.gz"


def sample_prices(**options: Any) -> PriceData:
    """The daily S&P 500 index of 1999 to 2018, as shipped in Kevin Sheppard's `arch` package.

    >>> round(float(sample_prices().bars["close"].iloc[-1]), 2)
    2506.85
    """
    data = read_prices(_sample_frame(), **options)
    data.findings.warn(
        "sample_without_dividends",
        "The sample is the S&P 500 price index from the arch package. It has no dividends, "
        "which understates the return of being invested.",
    )
    return replace(data, source=SAMPLE_NAME)


def _sample_frame() -> pd.DataFrame:
    """Return what `arch.data.sp500.load` does, if possible without the slow import of arch."""
    package = find_spec("arch")
    if package is not None and package.origin is not None:
        # If arch has moved the file or changed its form, its own loader will know.
        with suppress(OSError, KeyError, ValueError):
            frame = pd.read_csv(Path(package.origin).parent / _FILE_IN_ARCH)
            frame["Date"] = pd.to_datetime(frame["Date"], format="%m/%d/%Y")
            return frame.set_index("Date")
    from arch.data import sp500

    return sp500.load()
