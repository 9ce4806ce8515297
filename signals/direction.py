"""The predicted direction of the price, as a Backtrader indicator."""

import warnings
from collections.abc import Mapping
from typing import Any

from driftrader.detectors.toolkit.parameters import ParameterError
from driftrader.signals._backtrader import bt
from driftrader.signals.base import OnlineSignal, name_of_line, source_feed
from driftrader.signals.direction_model import DIRECTION_DEFAULTS, DirectionModel
from driftrader.signals.history import take_history
from driftrader.signals.predictors.registry import model_parameters


class DirectionSignal(OnlineSignal):
    """Predicts whether a later close will be higher, with a classifier that learns as it goes.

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
            learned as down. "none" leaves only the `extra_features`.
        extra_features: A list of lines, or a dict of them by name, which join the features. That
            of another feed counts once its bar has ended. NaN is a missing value.
        horizon: The bars over which it predicts the move. A bar is learned once they have passed.
        restart: Whether the features start afresh on each date. None does so only for bars of a
            minute or less, after a gap of an hour or more.
        seed: For models that draw random numbers. None is an instance's own, or else 0.
        history: As for `RegimeSignal`, with a column for each of the `extra_features`.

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

    def __init__(self, *extra: Any, extra_features: Any = (), **parameters: Any) -> None:
        if extra:  # Backtrader has already taken the input.
            raise TypeError(f"Name DirectionSignal's parameters, as in model={extra[0]!r}.")
        if len(self.datas) > 1:
            warnings.warn(
                "DirectionSignal reads only its first input. To learn from others, name their "
                "lines, as in extra_features=[self.data1.close].",
                stacklevel=1,
            )
        lines = _by_name(extra_features, source_feed(self.data))
        history = take_history(parameters, model_parameters(self.p.model))
        model = DirectionModel(**self.p._getkwargs(), **parameters, extra_features=list(lines))
        super().__init__(model, history, lines)
        if lines:
            self.check_at_the_end(lambda: _warn_of_foresight(model))


def _warn_of_foresight(model: DirectionModel) -> None:
    for warning in model.describe_foresight():
        warnings.warn(warning, stacklevel=1)


def _by_name(given: Any, own_feed: Any) -> dict[str, Any]:
    """A feed stands for its close, and an indicator for its first line."""
    if isinstance(given, bt.LineRoot | str):
        given = [given]
    found: dict[str, Any] = {}
    for key, one in given.items() if isinstance(given, Mapping) else enumerate(given, 1):
        if not isinstance(one, bt.LineRoot):
            raise ParameterError(
                f"extra_features must be lines, such as self.data.volume, and not {one!r}."
            )
        line = one if isinstance(one, bt.LineSingle) else one.lines[0]
        name = key if isinstance(key, str) else name_of_line(line)
        if name and name != key and (feed := source_feed(line)) is not own_feed:
            name = f"{feed._name or 'other'}.{name}"  # A history has the first feed's by that name.
        found[f"feature{key}" if name is None or name in found else name] = line
    return found
