"""Fitting a member on a batch of rows, whose labels are numbers from 0."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.detectors.toolkit.parameters import ParameterError
from driftrader.signals.predictors.batch_learners.flat_trees import FlatTrees
from driftrader.signals.predictors.estimators import (
    SEED_LIMIT,
    is_estimator,
    is_regressor,
    seeded_clone,
)

# Scikit-learn's last digits depend on how many rows it is asked about at once.
_DIGITS = 10
_DRAWN_SHARE = 0.632  # Of the rows, in a bootstrap sample.
_BYTES_A_DRAW, _BYTES_A_NODE, _BYTES_A_NODE_IN_FITTING = 24, 40, 120


class Frozen(Protocol):
    def predict(self, rows: Floats, out: Floats) -> None:
        """Write each row's probabilities to `out`, which is zero and has a column for each class.

        Both may have gained columns since the fit.
        """


def checked_base(base: Any) -> Any:
    chosen = base() if isinstance(base, type) and is_estimator(base) else base
    if chosen is None:
        return None
    if not is_estimator(chosen) or is_regressor(chosen):
        raise ParameterError(f"base must be a scikit-learn classifier, from Python, not {base!r}.")
    return chosen


def fit_trees(
    rows: Floats, labels: Ints, weights: Floats, min_leaf: int, random: np.random.Generator
) -> Frozen:
    """One tree for each row of `weights`.

    Scikit-learn's own bagging spends most of its time checking labels. The squared error of 0/1
    columns is the Gini impurity, so its regression trees split alike, without those checks.
    """
    from sklearn import config_context  # Slow to import.
    from sklearn.tree import DecisionTreeRegressor

    columns = np.eye(labels.max() + 1)[labels]
    single = rows.astype(np.float32)
    has_gaps = bool(np.isnan(single).any())  # Only the checks notice missing values.
    state = np.random.RandomState(random.integers(SEED_LIMIT))
    with config_context(skip_parameter_validation=True, assume_finite=not has_gaps):
        trees = [
            DecisionTreeRegressor(min_samples_leaf=min_leaf, random_state=state).fit(
                single, columns, one, check_input=has_gaps
            )
            for one in weights
        ]
    return FlatTrees(trees, np.arange(columns.shape[1]))


def size_of_bagging(trees: int, batches: Sequence[int], min_leaf: int) -> float:
    """About the most bytes for a member on each of these numbers of rows, and for fitting one."""
    nodes = 2 * _DRAWN_SHARE / min_leaf  # For each row.
    fitting = max(batches) * (_BYTES_A_DRAW + nodes * _BYTES_A_NODE_IN_FITTING)
    return trees * (fitting + sum(batches) * nodes * _BYTES_A_NODE)


def bootstrap_weights(trees: int, rows: int, random: np.random.Generator) -> Floats:
    draws = random.integers(rows, size=(trees, rows))
    return np.array([np.bincount(draw, minlength=rows) for draw in draws], dtype=np.float64)


def fit_base(base: Any, rows: Floats, labels: Ints, random: np.random.Generator) -> Frozen:
    """Fit a copy of a user's classifier."""
    from sklearn import dummy, ensemble, tree  # Slow to import.

    if labels.min() == labels.max():  # Many classifiers refuse a single class.
        base = dummy.DummyClassifier()
    model = seeded_clone(base, int(random.integers(SEED_LIMIT)))
    classes, in_order = np.unique(labels, return_inverse=True)
    known = np.maximum(np.isfinite(rows).sum(axis=0), 1)
    means = np.nansum(rows, axis=0) / known
    _despite_gaps(lambda filled: model.fit(filled, in_order), rows, means)
    if type(model) in (ensemble.RandomForestClassifier, ensemble.ExtraTreesClassifier):
        return FlatTrees(model.estimators_, classes)
    if type(model) in (tree.DecisionTreeClassifier, tree.ExtraTreeClassifier):
        return FlatTrees([model], classes)
    return _Asked(model, classes, means)


def _despite_gaps(use: Callable[[Floats], Any], rows: Floats, means: Floats | None) -> Any:
    """A classifier that refuses missing values gets the `means` of its training rows instead."""
    try:
        return use(rows)
    except ValueError:
        if means is None or not (gaps := np.isnan(rows)).any():
            raise
    return use(np.where(gaps, means, rows))


class _Asked:
    """Any other classifier. One without probabilities is sure of its labels."""

    _means: Floats | None = None  # For those that releases 0.2.0 and 0.3.0 pickled.

    def __init__(self, model: Any, classes: Ints, means: Floats) -> None:
        self._model, self._classes, self._width, self._means = model, classes, len(means), means

    def predict(self, rows: Floats, out: Floats) -> None:
        known = rows[:, : self._width]
        if hasattr(self._model, "predict_proba"):
            with np.errstate(all="ignore"):
                shares = np.round(
                    _despite_gaps(self._model.predict_proba, known, self._means), _DIGITS
                )
            out[:, self._classes] = np.nan_to_num(shares, nan=1 / len(self._classes))
        else:
            found = _despite_gaps(self._model.predict, known, self._means)
            if not np.isin(found, range(len(self._classes))).all():
                raise ParameterError("A model's predict must return labels that its fit was given.")
            out[np.arange(len(rows)), self._classes[np.asarray(found, np.intp)]] = 1.0
