"""Made-up prices whose regimes are known."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

_GAP_SHARE = 0.2  # Of each bar's variance, between one close and the next open.


class Spell(NamedTuple):
    """A stretch of a random walk: its bars, and the mean and the deviation of their returns.

    >>> len(random_walk([Spell(bars=30, drift=0.001, volatility=0.01)]))
    30
    """

    bars: int
    drift: float = 0.0  # The mean log return of a bar.
    volatility: float = 0.01  # Its standard deviation.


def random_walk(
    spells: Iterable[tuple[int, float, float] | Spell],
    *,
    seed: int = 0,
    price: float = 100.0,
    start: str = "2000-01-03",
    freq: str = "B",
) -> pd.DataFrame:
    """Bars of a geometric random walk, with gaps, that passes through `spells` in turn.

    >>> bars = random_walk([(100, 0.01, 0.005), (50, -0.01, 0.005)])
    >>> len(bars), list(bars)
    (150, ['open', 'high', 'low', 'close', 'volume'])
    """
    lengths, drifts, volatilities = zip(*spells, strict=True)
    drift, volatility = np.repeat(drifts, lengths), np.repeat(volatilities, lengths)
    gap, move, above, below = (
        np.random.default_rng(seed).normal(size=(len(drift), 4)).T * volatility
    )
    gap = _GAP_SHARE * drift + _GAP_SHARE**0.5 * gap
    move = (1 - _GAP_SHARE) * drift + (1 - _GAP_SHARE) ** 0.5 * move
    close = price * np.exp(np.cumsum(gap + move))
    open_ = close * np.exp(-move)
    columns = {
        "open": open_,
        "high": np.maximum(open_, close) * np.exp(np.abs(above) / 2),
        "low": np.minimum(open_, close) * np.exp(-np.abs(below) / 2),
        "close": close,
        "volume": 1_000_000.0,
    }
    index = pd.date_range(start, periods=len(drift), freq=freq, name="time", unit="ns")
    return pd.DataFrame(columns, index=index)
