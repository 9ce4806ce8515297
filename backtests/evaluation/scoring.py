"""Test-then-train: each row is predicted, and only then learned."""

import math
import time
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.evaluation.ensemble_sizes import scores_by_size
from driftrader.data_feeds.labelled import LabelledData
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.progress import report_progress
from driftrader.signals.predictors import ICM, ICMEnsemble
from driftrader.signals.predictors.registry import drifts_so_far, probabilities

WINDOW = 500
_SMALLEST_PROBABILITY = 1e-15
_TRIAL_ROWS = 510  # Enough for the first fit of a model that waits for a batch.


@dataclass(frozen=True)
class Score:
    figures: dict[str, float]
    counters: dict[str, float]
    windowed_error: Floats  # For each `WINDOW` rows. The last may have fewer.
    by_size: pd.DataFrame | None  # For an ensemble that shows its members' votes.
    evidence: Floats | None  # After each row, for a model that has a martingale.
    windowed_drifts: Floats | None = None  # For a model that counts its drifts.


def score(model: Any, data: LabelledData, delay: int) -> Score:
    """Each label is learned `delay` rows late."""
    guesses = np.empty(len(data.labels), dtype=object)
    chances = np.empty(len(data.labels))
    run: _ArrayRunner | _RowRunner
    if hasattr(model, "test_then_train") and not delay:
        run = _ArrayRunner(model, data.features.columns)
    else:
        run = _RowRunner(model, list(data.features.columns), sorted(data.labels.unique()), delay)
    if hasattr(model, "test_then_train"):  # Compiling, or loading it, is not the model's speed.
        model.clone().test_then_train(data.features[:_TRIAL_ROWS], data.labels[:_TRIAL_ROWS])
    seconds, counts = 0.0, []
    features, labels = data.features.to_numpy(), data.labels.to_numpy(dtype=object)
    for start in range(0, len(guesses), WINDOW):
        part = slice(start, start + WINDOW)
        began = time.perf_counter()
        guesses[part], chances[part] = run(features[part], labels[part])
        seconds += time.perf_counter() - began
        counts.append(drifts_so_far(model))
        report_progress("Rows", min(part.stop, len(guesses)), len(guesses))

    covered = ~pd.isna(guesses)
    errors = pd.Series(np.where(covered, guesses != labels, np.nan), dtype=float)
    windows = np.asarray(errors.groupby(np.arange(len(errors)) // WINDOW).mean(), np.float64)
    drifts = counts[-1]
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
    by_size = None
    if run.votes:
        by_size = scores_by_size(np.concatenate(run.votes), pd.factorize(data.labels)[0])
    evidence = np.concatenate(run.evidence) if run.evidence else None
    by_window = None if drifts is None else np.diff(np.array(counts, dtype=np.float64), prepend=0)
    counters = dict(getattr(model, "counters", {}))
    return Score(figures, counters, windows, by_size, evidence, by_window)


class _Runner:
    """A call returns each row's guess, and the probability that was given to its true label."""

    def __init__(self, model: Any) -> None:
        self._model, self._shows_votes = model, isinstance(model, ICMEnsemble)
        self.votes: list[NDArray[Any]] = []
        self.evidence: list[Floats] = []

    def _record_votes(self) -> None:
        if self._shows_votes:
            self.votes.append(self._model.last_votes.astype(np.int8))


class _ArrayRunner(_Runner):
    def __init__(self, model: Any, names: "pd.Index[str]") -> None:
        super().__init__(model)
        self._names = names

    def __call__(self, features: NDArray[Any], labels: NDArray[Any]) -> tuple[Any, Any]:
        table = pd.DataFrame(features, columns=self._names, copy=False)
        predicted = self._model.test_then_train(table, labels)
        self._record_votes()
        if isinstance(self._model, ICM | ICMEnsemble):
            self.evidence.append(self._model.last_evidence)
        numbers = {label: number for number, label in enumerate(predicted.classes)}
        columns = [numbers[label] for label in labels.tolist()]
        return predicted.labels, predicted.probabilities[np.arange(len(labels)), columns]


class _RowRunner(_Runner):
    """Through river's protocol."""

    def __init__(self, model: Any, names: list[str], classes: list[Any], delay: int) -> None:
        if len(classes) > 2 and not getattr(model, "_multiclass", True):
            raise BacktestError(f"{model} takes two classes, and there are {len(classes)}.")
        super().__init__(model)
        self._names, self._delay = names, delay
        # River's binary classifiers know only False and True.
        self._taught = dict(
            zip(classes, (False, True) if len(classes) == 2 else classes, strict=True)
        )
        self._meant = {taught: label for label, taught in self._taught.items()}
        self._waiting: deque[tuple[dict[str, float], Any]] = deque()

    def __call__(self, features: NDArray[Any], labels: NDArray[Any]) -> tuple[Any, Any]:
        guesses, chances, names = [], [], self._names
        for values, label in zip(
            features.tolist(), map(self._taught.get, labels.tolist()), strict=True
        ):
            row = {name: value for name, value in zip(names, values, strict=True) if value == value}
            shares = probabilities(self._model, row)
            self._record_votes()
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
