"""From a classifier to the direction of a later close, one bar at a time."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from driftrader.detectors.toolkit.family import checked_seed
from driftrader.detectors.toolkit.parameters import ParameterError, require_known
from driftrader.signals.predictors.examples import Examples, Features
from driftrader.signals.predictors.features import WARM_UP_BARS
from driftrader.signals.predictors.foresight import describe_foresight
from driftrader.signals.predictors.registry import (
    DEFAULT_MODEL,
    ModelChoice,
    drifts_so_far,
    make_model,
    model_name,
    model_parameters,
    probabilities,
    rows_to_first_fit,
)

DIRECTION_DEFAULTS: dict[str, Any] = {
    "model": DEFAULT_MODEL,
    "features": "relative",
    "restart": None,
    "seed": None,
}
HORIZON = "horizon"
_NO_OPINION, _LABELS = 0.5, {True, False}
_BARS_TO_DOUBT = 10_000


class DirectionModel:
    """The model behind `DirectionSignal`, which documents the parameters.

    Closes that rise and fall in turn are soon learned. The last here is a high one:

    >>> model = DirectionModel("rcarf", n_models=5)
    >>> for day, close in enumerate([100.0, 101.0] * 50):
    ...     direction, probability, drift = model.update(738_000 + day, close, close, close)
    >>> direction
    -1
    """

    lines = ("direction", "probability", "drift")
    inputs = ("high", "low", "close")
    warm_up = WARM_UP_BARS + 1

    def __init__(
        self,
        model: ModelChoice = DEFAULT_MODEL,
        *,
        extra_features: Sequence[str] = (),
        **parameters: Any,
    ) -> None:
        """`update` takes the values of the `extra_features`, which are names, after the close."""
        self.name, of_the_model = model_name(model), model_parameters(model)
        known = [*list(DIRECTION_DEFAULTS)[1:], HORIZON, *of_the_model]
        require_known(f"{self.name} parameter", parameters, known)
        own = {name: parameters.pop(name, default) for name, default in DIRECTION_DEFAULTS.items()}
        self.seed = checked_seed(own["seed"])
        horizon = 1 if HORIZON in of_the_model else parameters.pop(HORIZON, 1)
        self._examples = Examples(own["features"], own["restart"], horizon, extra_features)
        self._classifier = make_model(model, parameters, {"seed": self.seed})
        self.warm_up += self.horizon - 1 + rows_to_first_fit(self._classifier)
        self._bars = 0
        self._latest: deque[tuple[float, ...]] = deque(maxlen=_BARS_TO_DOUBT)
        self._drifts = drifts_so_far(self._classifier)

    @property
    def horizon(self) -> int:
        return self._examples.horizon

    @property
    def settings(self) -> dict[str, Any]:
        """Every parameter in force, the classifier's included."""
        own = {
            "features": self._examples.features,
            "restart": self._examples.restart,
            HORIZON: self.horizon,
            "extra_features": self._examples.extra,
            "seed": self.seed,
        }
        return {"model": self.name, **own, **model_parameters(self._classifier)}

    def update(
        self, time: float, high: float, low: float, close: float, *extra: float
    ) -> tuple[float, ...]:
        """Take in a finished bar and return its `lines`. `time` is a Backtrader day number."""
        self._bars += 1
        chance, drifts = _NO_OPINION, self._drifts
        if 0 < close < math.inf:
            if extra:
                self._latest.append((close, *extra))
            lesson, features = self._examples.update(time, high, low, close, *extra)
            if lesson is not None:
                self._classifier.learn_one(self._as_taken(lesson[0]), lesson[1])
                self._drifts = drifts_so_far(self._classifier)
            if features is not None:
                shares = probabilities(self._classifier, self._as_taken(features))
                if not shares.keys() <= _LABELS:
                    raise ParameterError(
                        f"{self.name} predicts {list(shares)}. It must predict the labels that it "
                        "learns, which are True for up and False for down."
                    )
                chance = shares.get(True, 0.0) if shares else chance
        if self._bars < self.warm_up:
            return (math.nan,) * len(self.lines)
        return (chance > _NO_OPINION) - (chance < _NO_OPINION), chance, self._drifts != drifts

    def describe_foresight(self) -> list[str]:
        """A warning on each extra feature that has foretold the latest labels too well."""
        if not (self._examples.extra and self._latest):
            return []
        closes, *columns = np.array(self._latest).T
        return [
            warning
            for name, values in zip(self._examples.extra, columns, strict=True)
            for warning in describe_foresight(name, values, closes, self.horizon)
        ]

    def _as_taken(self, features: Features) -> Features:
        """To river's models, a missing feature is an absent one. NaN would spoil their sums."""
        if not self._examples.extra or hasattr(self._classifier, "test_then_train"):
            return features
        return {name: value for name, value in features.items() if not math.isnan(value)}
