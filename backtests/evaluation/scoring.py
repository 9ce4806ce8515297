"""Test-then-train: each row is predicted, and only then learned."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.backtests.account import Floats
from driftrader.backtests.errors import BacktestError
from driftrader.data_feeds.labelled import LabelledData
from driftrader.signals.predictors.registry import drifts_so_far, probabilities

WINDOW = 500
_SMALLEST_PROBABILITY = 1e-15
_ROWS_PER_STEP = 2000
_Runner = Callable[[pd.DataFrame, "pd.Series[Any]"], tuple[Any, Any]]


@dataclass(frozen=True)
class Score:
    figures: dict[str, float]
    counters: dict[str, float]
    windowed_error: Floats  # For each `WINDOW` rows. The last may have fewer.


def score(model: Any, data: LabelledData, delay: int, report: Callable[[int], None]) -> Score:
    """Each label is learned `delay` rows late. `report` is told the rows done."""
    guesses = np.empty(len(data.labels), dtype=object)
    chances = np.empty(len(data.labels))
    run: _Runner
    if hasattr(model, "test_then_train") and not delay:
        run = partial(_run_array, model)
    else:
        run = _RowRunner(model, sorted(data.labels.unique()), delay)
    if hasattr(model, "test_then_train"):  # Compiling, or loading it, is not the model's speed.
        _run_array(model.clone(), data.features[:1], data.labels[:1])
    seconds = 0.0
    for start in range(0, len(guesses), _ROWS_PER_STEP):
        part = slice(start, start + _ROWS_PER_STEP)
        began = time.perf_counter()
        guesses[part], chances[part] = run(data.features.iloc[part], data.labels.iloc[part])
        seconds += time.perf_counter() - began
        report(min(part.stop, len(guesses)))

    labels = data.labels.to_numpy(dtype=object)
    covered = ~pd.isna(guesses)
    errors = pd.Series(np.where(covered, guesses != labels, np.nan), dtype=float)
    windows = np.asarray(errors.groupby(np.arange(len(errors)) // WINDOW).mean(), np.float64)
    drifts = drifts_so_far(model)
    losses = pd.Series(-np.log(np.maximum(chances[covered], _SMALLEST_PROBABILITY)))
    figures = {
        "accuracy": 1 - errors.mean(),
        "coverage": covered.mean(),
        "kappa": _kappa(guesses[covered], labels[covered]),
        "log_loss": losses.mean(),
        "worst_window_error": pd.Series(windows[: max(1, len(errors) // WINDOW)]).max(),
        "seconds": seconds,
        "rows_per_second": len(labels) / seconds,
        "drifts": math.nan if drifts is None else drifts,
    }
    return Score(figures, dict(getattr(model, "counters", {})), windows)


def _run_array(model: Any, features: pd.DataFrame, labels: "pd.Series[Any]") -> tuple[Any, Any]:
    """Each row's guess, and the probability that was given to its true label."""
    predicted = model.test_then_train(features, labels)
    columns = pd.Index(predicted.classes).get_indexer(pd.Index(labels))
    return predicted.labels, predicted.probabilities[np.arange(len(labels)), columns]


class _RowRunner:
    """The same as `_run_array`, through river's protocol."""

    def __init__(self, model: Any, classes: list[Any], delay: int) -> None:
        if len(classes) > 2 and not getattr(model, "_multiclass", True):
            raise BacktestError(f"{model} takes two classes, and there are {len(classes)}.")
        self._model, self._delay = model, delay
        # River's binary classifiers know only False and True.
        self._taught = dict(
            zip(classes, (False, True) if len(classes) == 2 else classes, strict=True)
        )
        self._meant = {taught: label for label, taught in self._taught.items()}
        self._waiting: deque[tuple[dict[str, float], Any]] = deque()

    def __call__(self, features: pd.DataFrame, labels: "pd.Series[Any]") -> tuple[Any, Any]:
        guesses, chances, names = [], [], list(features.columns)
        for values, label in zip(
            features.to_numpy().tolist(), labels.map(self._taught).tolist(), strict=True
        ):
            row = {name: value for name, value in zip(names, values, strict=True) if value == value}
            shares = probabilities(self._model, row)
            guesses.append(self._meant.get(max(shares, key=shares.__getitem__, default=None)))
            chances.append(shares.get(label, 0.0))
            self._waiting.append((row, label))
            if len(self._waiting) > self._delay:
                self._model.learn_one(*self._waiting.popleft())
        return guesses, chances


def _kappa(guesses: NDArray[np.object_], labels: NDArray[np.object_]) -> float:
    """Cohen's: accuracy beyond that of guessing at random with the same frequencies."""
    guessed, true = (pd.Series(one).value_counts(normalize=True) for one in (guesses, labels))
    by_chance = float(guessed.mul(true, fill_value=0).sum())
    if not len(labels) or by_chance == 1:
        return math.nan
    return (float(np.mean(guesses == labels)) - by_chance) / (1 - by_chance)
