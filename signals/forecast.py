"""A forecast of the next close, as a Backtrader indicator."""

from typing import Any

from driftrader.signals.base import OnlineSignal
from driftrader.signals.forecast_model import ForecastModel
from driftrader.signals.history import take_history
from driftrader.signals.predictors.forecasting.recipe import FORECAST_DEFAULTS, component_parameters


class ForecastSignal(OnlineSignal):
    """Forecasts the next close from the last few, and trains again when a detector alarms.

    The input is a feed (its close), a line or an indicator. A bar that is NaN, zero or negative is
    skipped, and gives no signal.

    Lines:
        direction: 1 if the forecast is above the close, -1 if under it, else 0.
        forecast: The next close.
        drift: 1 on the bar of an alarm that sets off a new training.

    Params:
        learner: A name from `driftrader list`, or any regressor of scikit-learn's or river's kind.
            An instance is cloned.
        detector: As for `RegimeSignal`, or "continuous", to train on every bar.
        input: What the detector sees: "data", the prices, or "mape", the model's recent error.
        lags: How many closes a forecast is made from.
        train_size: The fewest rows that a model is trained on.
        mape_window: How many forecasts the recent error is taken over.
        units: "relative" does not depend on the unit of price. "raw" is the paper's.
        periods_per_year: For the detector. None means judged from the first bars.
        seed: For learners and detectors that draw random numbers.
        history: As for `RegimeSignal`.

    Any other keyword goes to the learner or the detector.

    >>> import backtrader as bt
    >>> import pandas as pd
    >>> class Mine(bt.Strategy):
    ...     def __init__(self):
    ...         self.ahead = ForecastSignal(self.data, learner="lr", detector="minps")
    >>> bars = pd.DataFrame({"close": range(100, 200)}, pd.date_range("2024", periods=100))
    >>> cerebro = bt.Cerebro(stdstats=False)
    >>> _ = cerebro.adddata(bt.feeds.PandasData(dataname=bars)), cerebro.addstrategy(Mine)
    >>> round(cerebro.run()[0].ahead.forecast[0], 2)
    200.0
    """

    lines: Any = ForecastModel.lines
    params = FORECAST_DEFAULTS
    plotinfo = {"plotyticks": [-1, 0, 1], "plotymargin": 0.15}
    plotlines = {"forecast": {"_plotskip": True}}  # A price would flatten the other two.

    def __init__(self, *extra: Any, **parameters: Any) -> None:
        if extra:  # Backtrader has already taken the input.
            raise TypeError(f"Name ForecastSignal's parameters, as in learner={extra[0]!r}.")
        history = take_history(parameters, component_parameters(self.p.learner, self.p.detector))
        super().__init__(ForecastModel(**self.p._getkwargs(), **parameters), history)
