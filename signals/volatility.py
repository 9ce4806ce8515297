"""Recent volatility as a Backtrader indicator."""

from typing import Any

from driftrader.signals.base import OnlineSignal
from driftrader.signals.volatility_model import VOLATILITY_DEFAULTS, VolatilityModel


class VolatilitySignal(OnlineSignal):
    """The root of the exponentially weighted mean of the squared log returns, as a yearly figure.

    The input is a feed (its close), a line or an indicator. A bar that is NaN, zero or negative is
    skipped, and keeps the value of the bar before.

    Params:
        half_life: The bars after which a return's weight has halved.
        min_bars: The bars that the first value waits for.
        periods_per_year: None means judged from the times of those bars.
        history: As for `RegimeSignal`.

    >>> import backtrader as bt
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(PriceFeed(dataname=random_walk([(500, 0, 0.0125)])))
    >>> cerebro.addindicator(VolatilitySignal, half_life=200)
    >>> round(cerebro.run()[0].getindicators()[0].volatility[0], 1)
    0.2
    """

    lines: Any = VolatilityModel.lines
    params = VOLATILITY_DEFAULTS

    def __init__(self, *, history: Any = None) -> None:
        super().__init__(VolatilityModel(**self.p._getkwargs()), history)
