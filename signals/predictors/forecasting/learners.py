"""Learners: each turns a run of closes into a rule that forecasts the next close."""

import abc
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter, mul
from typing import Any, NamedTuple

import numpy as np
from river import base

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.parameters import one_of, random_seed, whole_number
from driftrader.detectors.window import ROUNDING
from driftrader.signals.predictors.estimators import SEED_LIMIT, is_estimator, seeded_clone
from driftrader.signals.predictors.forecasting import least_squares
from driftrader.signals.predictors.memory import require_room

# The last digits vary with the unit of price, and a network or a tree would magnify that.
_DIGITS = 6
# A fit makes some copies of its rows, and L-BFGS keeps some 40 numbers for each weight.
_BYTES_A_FEATURE, _BYTES_A_WEIGHT = 4 * 8, 40 * 8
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
    """The next close is the least target in the training set. It is built to go stale.

    Args:
        predicts: "least", as the paper's text has it, or the "last" target, as its tables suggest.

    >>> closes = np.array([5.0, 2.0, 4.0, 3.0])
    >>> [Minimum(one).train(closes, 1, relative=True)([9.0]) for one in ("least", "last")]
    [2.0, 3.0]
    """

    predicts = "least"  # For those that release 0.2.0 pickled.

    def __init__(self, predicts: str = "least") -> None:
        self.predicts = one_of("predicts", predicts, ("least", "last"))

    def train(self, closes: Floats, lags: int, relative: bool) -> Rule:
        return _LinearRule(
            (), float(closes[-1] if self.predicts == "last" else closes[lags:].min())
        )


class _Units(NamedTuple):
    """What a regressor sees of a close: its distance from `centre`, in steps of `scale`."""

    centre: float = 0.0
    scale: float = 1.0
    digits: int | None = None

    def of(self, closes: Floats) -> Floats:
        scaled = (closes - self.centre) / self.scale
        return scaled if self.digits is None else scaled.round(self.digits)


class _Regression(Learner):
    def train(self, closes: Floats, lags: int, relative: bool) -> Rule:
        self._require_room(len(closes) - lags, lags)
        units = _Units()
        if relative:
            mean = float(closes.sum()) / len(closes)
            offsets = closes - mean
            deviation = (float(offsets @ offsets) / len(closes)) ** 0.5
            if deviation <= ROUNDING * mean:
                return itemgetter(-1)
            units = self._relative_units(mean, deviation)
        scaled = units.of(closes)
        rows = np.arange(len(closes) - lags)[:, None] + np.arange(lags)
        return self._regress(scaled[rows], scaled[lags:], units)

    def _require_room(self, rows: int, lags: int) -> None:
        size = _BYTES_A_FEATURE * rows * lags
        require_room(size, f"A fit on {rows:,} rows of {lags:,} lags", "Lower train_size or lags.")

    def _relative_units(self, mean: float, deviation: float) -> _Units:
        return _Units(mean, deviation)

    @abc.abstractmethod
    def _regress(self, features: Floats, targets: Floats, units: _Units) -> Rule:
        """Fit on scaled closes, and return a rule for closes as they are."""


class Linear(_Regression):
    """Least squares: the result of scikit-learn's `LinearRegression`, without its checks."""

    _solve = staticmethod(least_squares.ordinary)

    def _regress(self, features: Floats, targets: Floats, units: _Units) -> Rule:
        weights, intercept = least_squares.with_intercept(self._solve, features, targets)
        return _LinearRule(weights, units.centre * (1 - sum(weights)) + units.scale * intercept)


class BayesianRidge(Linear):
    """The result of scikit-learn's `BayesianRidge` at its defaults."""

    _solve = staticmethod(least_squares.bayesian_ridge)


class Borrowed(_Regression):
    """A regressor with scikit-learn's protocol or river's. Each fit is on a new copy."""

    def __init__(self, regressor: Any, seed: int = 0) -> None:
        self.regressor = regressor
        self.seed = random_seed("seed", seed)

    def _relative_units(self, mean: float, deviation: float) -> _Units:
        return _Units(mean, deviation, _DIGITS)

    def _regress(self, features: Floats, targets: Floats, units: _Units) -> Rule:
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
        return _AskedRule(model, units)


class MLP(Borrowed):
    """Scikit-learn's `MLPRegressor`, trained by L-BFGS: on 30 rows, Adam stops far short.

    Args:
        hidden: The units in its one hidden layer.
        max_iter: The most steps of training.
        seed: For its first weights.
    """

    def __init__(self, hidden: int = 100, max_iter: int = 50, seed: int = 0) -> None:
        from sklearn.neural_network import MLPRegressor  # Slow to import.

        self.hidden = whole_number("hidden", hidden, at_most=100_000)
        self.max_iter = whole_number("max_iter", max_iter)
        self.seed = random_seed("seed", seed)
        self.regressor = MLPRegressor(
            hidden_layer_sizes=(self.hidden,),
            solver="lbfgs",
            max_iter=self.max_iter,
            random_state=self.seed % SEED_LIMIT,
        )

    def _require_room(self, rows: int, lags: int) -> None:
        size = self.hidden * (_BYTES_A_WEIGHT * (lags + 2) + _BYTES_A_FEATURE * rows)
        network = f"A network of {self.hidden:,} units, on {rows:,} rows of {lags:,} lags,"
        require_room(size, network, "Lower hidden, lags or train_size.")
        super()._require_room(rows, lags)

    def _relative_units(self, mean: float, deviation: float) -> _Units:
        """An index about 100, like the paper's prices. Centred, it would learn 30 rows by heart."""
        return _Units(0.0, mean / 100, _DIGITS)


@dataclass(frozen=True, slots=True)
class _LinearRule:
    weights: Sequence[float]
    intercept: float

    def __call__(self, closes: Sequence[float]) -> float:
        return float(sum(map(mul, self.weights, closes), self.intercept))


@dataclass(frozen=True)
class _AskedRule:
    model: Any
    units: _Units

    def __call__(self, closes: Sequence[float]) -> float:
        row = self.units.of(np.array(closes)).tolist()
        if is_estimator(self.model):
            scaled = np.ravel(self.model.predict(np.array([row])))[0]
        else:
            scaled = self.model.predict_one(dict(enumerate(row)))
        return self.units.centre + self.units.scale * float(scaled)
