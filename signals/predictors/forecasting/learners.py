"""Learners: each turns a run of closes into a rule that forecasts the next close."""

import abc
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter, mul
from typing import Any

import numpy as np
from river import base

from driftrader.detectors.compiled.arrays import Floats
from driftrader.detectors.parameters import random_seed, whole_number
from driftrader.detectors.window import ROUNDING
from driftrader.signals.predictors.estimators import SEED_LIMIT, is_estimator, seeded_clone
from driftrader.signals.predictors.forecasting import least_squares

# From the latest closes, oldest first, to the next.
Rule = Callable[[Sequence[float]], float]


class Learner(base.Base, abc.ABC):
    @abc.abstractmethod
    def train(self, closes: Floats, lags: int, relative: bool) -> Rule:
        """Each close after the first `lags` is a row's target, and those before it its features.

        With `relative`, the rule must not depend on the unit of price.
        """


class YesterdaysClose(Learner):
    """The next close is the last one."""

    def train(self, closes: Floats, lags: int, relative: bool) -> Rule:
        return itemgetter(-1)


class Minimum(Learner):
    """The next close is the least target in the training set. It is built to go stale."""

    def train(self, closes: Floats, lags: int, relative: bool) -> Rule:
        return _LinearRule((), float(closes[lags:].min()))


class _Regression(Learner):
    """Where `relative`, it sees the closes less their mean, over their deviation."""

    def train(self, closes: Floats, lags: int, relative: bool) -> Rule:
        centre, scale = 0.0, 1.0
        if relative:
            centre = float(closes.sum()) / len(closes)
            offsets = closes - centre
            deviation = (float(offsets @ offsets) / len(closes)) ** 0.5
            if deviation <= ROUNDING * centre:
                return itemgetter(-1)
            closes, scale = offsets / deviation, deviation
        rows = np.arange(len(closes) - lags)[:, None] + np.arange(lags)
        return self._regress(closes[rows], closes[lags:], centre, scale)

    @abc.abstractmethod
    def _regress(self, features: Floats, targets: Floats, centre: float, scale: float) -> Rule:
        """Fit on scaled closes, and return a rule for closes as they are."""


class Linear(_Regression):
    """Least squares: the result of scikit-learn's `LinearRegression`, in a tenth of the time."""

    _solve = staticmethod(least_squares.ordinary)

    def _regress(self, features: Floats, targets: Floats, centre: float, scale: float) -> Rule:
        weights, intercept = least_squares.with_intercept(self._solve, features, targets)
        return _LinearRule(weights, centre * (1 - sum(weights)) + scale * intercept)


class BayesianRidge(Linear):
    """The result of scikit-learn's `BayesianRidge` at its defaults."""

    _solve = staticmethod(least_squares.bayesian_ridge)


class Borrowed(_Regression):
    """A regressor with scikit-learn's protocol or river's. Each fit is on a new copy."""

    def __init__(self, regressor: Any, seed: int = 0) -> None:
        self.regressor = regressor
        self.seed = random_seed("seed", seed)

    def _regress(self, features: Floats, targets: Floats, centre: float, scale: float) -> Rule:
        from sklearn.exceptions import ConvergenceWarning  # Slow to import.

        if is_estimator(self.regressor):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)  # It would come with each fit.
                model = seeded_clone(self.regressor, self.seed)
                model.fit(features, targets)
        else:
            model = self.regressor.clone()
            for row, target in zip(features.tolist(), targets.tolist(), strict=True):
                model.learn_one(dict(enumerate(row)), target)
        return _AskedRule(model, centre, scale)


class MLP(Borrowed):
    """Scikit-learn's `MLPRegressor`, with its defaults.

    Args:
        hidden: The units in its one hidden layer.
        max_iter: The most passes over the training set.
        seed: For its first weights.
    """

    def __init__(self, hidden: int = 100, max_iter: int = 200, seed: int = 0) -> None:
        from sklearn.neural_network import MLPRegressor  # Slow to import.

        self.hidden = whole_number("hidden", hidden, at_most=100_000)
        self.max_iter = whole_number("max_iter", max_iter)
        self.seed = random_seed("seed", seed)
        self.regressor = MLPRegressor(
            hidden_layer_sizes=(self.hidden,),
            max_iter=self.max_iter,
            random_state=self.seed % SEED_LIMIT,
        )


@dataclass(frozen=True, slots=True)
class _LinearRule:
    weights: Sequence[float]
    intercept: float

    def __call__(self, closes: Sequence[float]) -> float:
        return float(sum(map(mul, self.weights, closes), self.intercept))


@dataclass(frozen=True)
class _AskedRule:
    model: Any
    centre: float
    scale: float

    def __call__(self, closes: Sequence[float]) -> float:
        row = [(close - self.centre) / self.scale for close in closes]
        if is_estimator(self.model):
            scaled = np.ravel(self.model.predict(np.array([row])))[0]
        else:
            scaled = self.model.predict_one(dict(enumerate(row)))
        return self.centre + self.scale * float(scaled)
