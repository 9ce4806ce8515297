"""The predicted direction of the next close, as a Backtrader indicator."""

from typing import Any

from driftrader.signals.base import OnlineSignal
from driftrader.signals.direction_model import DIRECTION_DEFAULTS, DirectionModel


class DirectionSignal(OnlineSignal):
    """Predicts whether the next close will be higher, with a classifier that learns as it goes.

    The input is a feed, or a line or an indicator that stands in for its high, low and close. A bar
    whose close is NaN, zero or negative is skipped, and gives no signal.

    Lines:
        direction: 1 for up, -1 for down, 0 for no signal.
        probability: That of up. It is 0.5 where there is no signal.
        drift: 1 on a bar on which the model reacted to a drift.

    Params:
        model: A name from `driftrader list`, or any class or instance with river's classifier
            protocol. An instance is cloned.
        features: "relative" to the close, "raw", or "paper": raw, and with an unchanged close
            learned as down.
        restart: Whether the features start afresh on each date. None does so only for bars of a
            minute or less, after a gap of an hour or more.
        seed: For models that draw random numbers. None is an instance's own, or else 0.

    Any other keyword goes to the model: `DirectionSignal(model="rcarf", n_models=10)`.

    >>> import backtrader as bt
    >>> import pandas as pd
    >>> class Mine(bt.Strategy):
    ...     def __init__(self):
    ...         self.ahead = DirectionSignal(self.data, model="rcarf", n_models=5)
    >>> bars = pd.DataFrame({"close": [100.0, 101.0] * 50}, pd.date_range("2024", periods=100))
    >>> cerebro = bt.Cerebro(stdstats=False)
    >>> _ = cerebro.adddata(bt.feeds.PandasData(dataname=bars)), cerebro.addstrategy(Mine)
    >>> cerebro.run()[0].ahead.direction[0]
    -1.0
    """

    lines: Any = DirectionModel.lines
    params = DIRECTION_DEFAULTS
    plotinfo = {"plotyticks": [-1, 0, 1], "plotymargin": 0.15}

    def __init__(self, *extra: Any, **model_parameters: Any) -> None:
        if extra:  # Backtrader has already taken the input.
            raise TypeError(f"Name DirectionSignal's parameters, as in model={extra[0]!r}.")
        super().__init__(DirectionModel(**self.p._getkwargs(), **model_parameters))
