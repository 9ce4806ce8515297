"""From a classifier to the direction of the next close, one bar at a time."""

import math
from typing import Any

from driftrader.detectors.toolkit.family import checked_seed
from driftrader.detectors.toolkit.parameters import require_known
from driftrader.signals.predictors.examples import Examples
from driftrader.signals.predictors.features import WARM_UP_BARS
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
_NO_OPINION = 0.5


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

    def __init__(self, model: ModelChoice = DEFAULT_MODEL, **parameters: Any) -> None:
        self.name = model_name(model)
        known = [*list(DIRECTION_DEFAULTS)[1:], *model_parameters(model)]
        require_known(f"{self.name} parameter", parameters, known)
        own = {name: parameters.pop(name, default) for name, default in DIRECTION_DEFAULTS.items()}
        self.seed = checked_seed(own["seed"])
        self._examples = Examples(own["features"], own["restart"])
        self._classifier = make_model(model, parameters, {"seed": self.seed})
        self.warm_up += rows_to_first_fit(self._classifier)
        self._bars = 0
        self._drifts = drifts_so_far(self._classifier)

    @property
    def settings(self) -> dict[str, Any]:
        """Every parameter in force, the classifier's included."""
        own = {
            "features": self._examples.features,
            "restart": self._examples.restart,
            "seed": self.seed,
        }
        return {"model": self.name, **own, **model_parameters(self._classifier)}

    def update(self, time: float, high: float, low: float, close: float) -> tuple[float, ...]:
        """Take in a finished bar and return its `lines`. `time` is a Backtrader day number."""
        self._bars += 1
        chance, drifts = _NO_OPINION, self._drifts
        if 0 < close < math.inf:
            lesson, features = self._examples.update(time, high, low, close)
            if lesson is not None:
                self._classifier.learn_one(*lesson)
                self._drifts = drifts_so_far(self._classifier)
            if features is not None and (shares := probabilities(self._classifier, features)):
                chance = shares.get(True, 0.0)
        if self._bars < self.warm_up:
            return (math.nan,) * len(self.lines)
        return (chance > _NO_OPINION) - (chance < _NO_OPINION), chance, self._drifts != drifts
