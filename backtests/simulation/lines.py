"""A signal's lines on every bar: from its model, or from an indicator that has run."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from driftrader import signals
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals.batch import SignalModel, run_model


class Lines(NamedTuple):
    values: dict[str, Floats]
    settings: dict[str, Any]

    def between(self, first: int, stop: int) -> "Lines":
        return self._replace(values={name: one[first:stop] for name, one in self.values.items()})


def title_of(settings: Mapping[str, Any]) -> str:
    return ", ".join(filter(None, map(settings.get, ("model", "learner", "detector"))))


def signal_model(parameters: Mapping[str, Any]) -> SignalModel:
    if "learner" in parameters:
        return signals.ForecastModel(**parameters)
    return (signals.DirectionModel if "model" in parameters else signals.RegimeModel)(**parameters)


def model_lines(model: SignalModel, bars: pd.DataFrame, scanning: Floats | None = None) -> Lines:
    """With the bars' day numbers as `scanning`, compiled code is used where the model has some."""
    values = None
    if scanning is not None and hasattr(model, "scan"):
        values = model.scan(scanning, bars["close"].to_numpy())
    if values is None:
        with warnings.catch_warnings():
            # The reader has already said where prices are negative.
            warnings.filterwarnings("ignore", "The regime signal skipped")
            prices = (bars[name].tolist() for name in model.inputs)
            values = map(np.array, run_model(model, day_numbers(bars.index).tolist(), *prices))
    return Lines(dict(zip(model.lines, values, strict=True)), model.settings)


def indicator_lines(signal: Any) -> Lines:
    values = {name: np.array(getattr(signal.lines, name).array) for name in signal._model.lines}
    return Lines(values, signal.settings)
