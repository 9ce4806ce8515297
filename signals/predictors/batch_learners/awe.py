"""The accuracy-weighted ensemble, from Wang, Fan, Yu and Han (2003)."""

from typing import Any

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.detectors.toolkit.parameters import random_seed, whole_number
from driftrader.signals.predictors.batch_learners.base import BatchLearner
from driftrader.signals.predictors.batch_learners.fitting import (
    Frozen,
    checked_base,
    fit_base,
    fit_trees,
)


class AWE(BatchLearner):
    """A member for each chunk of rows, weighted by how far it beats chance on the newest chunk.

    The weight is the mean squared error of guessing by class frequency, less the member's own.
    While no member beats chance, there is no prediction.

    Args:
        chunk: The rows that each member is fitted on.
        n_models: The most members. The best stay.
        folds: For cross-validating the newcomer on its own chunk.
        base: Any scikit-learn classifier. None is one tree.
        min_leaf: The fewest rows in a leaf of that tree.
        seed: For the folds, and the members' ties.

    >>> model = AWE(chunk=50, folds=2)
    >>> for row in range(100):
    ...     model.learn_one({"size": row % 10}, "large" if row % 10 > 4 else "small")
    >>> model.predict_one({"size": 8})
    'large'
    """

    def __init__(
        self,
        chunk: int = 500,
        n_models: int = 40,
        folds: int = 10,
        base: Any = None,
        min_leaf: int = 10,
        seed: int = 0,
    ) -> None:
        self.folds = whole_number("folds", folds, at_least=2)
        self.chunk = whole_number("chunk", chunk, at_least=self.folds, at_most=1_000_000)
        self.n_models = whole_number("n_models", n_models)
        self.base = checked_base(base)
        self.min_leaf = whole_number("min_leaf", min_leaf)
        self.seed = random_seed("seed", seed)
        super().__init__(first=self.chunk, kept=self.chunk)
        self._random = np.random.default_rng(self.seed)
        self._members: list[tuple[float, Frozen]] = []

    @property
    def weights(self) -> list[float]:
        return [weight for weight, _ in self._members]

    def _vote(self, rows: Floats) -> Floats:
        votes = np.zeros((len(rows), len(self._labels)))
        for weight, member in self._members:
            votes += weight * self._shares(member, rows)
        return votes

    def _learn(self, row: Floats, label: int) -> None:
        self._review_if_due()

    def _vote_and_learn(self, rows: Floats, labels: Ints) -> Floats:
        ends = range(self.chunk - self._rows_seen % self.chunk, len(rows), self.chunk)
        votes = []
        for part, answers in zip(np.split(rows, ends), np.split(labels, ends), strict=True):
            votes.append(self._vote(part))
            self._keep(part, answers)
            self._review_if_due()
        return np.concatenate(votes)

    def _review_if_due(self) -> None:
        if self._rows_seen % self.chunk:
            return
        rows, labels = self._latest(self.chunk)
        frequencies = np.bincount(labels) / len(labels)
        by_chance = float(np.sum(frequencies * (1 - frequencies) ** 2))
        tested = [(self._shares(member, rows), member) for _, member in self._members]
        tested.append((self._cross_validated(rows, labels), self._fit(rows, labels)))
        weighted = [
            (by_chance - float(np.mean((1 - shares[np.arange(len(rows)), labels]) ** 2)), member)
            for shares, member in tested
        ]
        best = sorted(weighted, key=lambda pair: -pair[0])[: self.n_models]
        self._members = [(weight, member) for weight, member in best if weight > 0]

    def _cross_validated(self, rows: Floats, labels: Ints) -> Floats:
        shares = np.zeros((len(rows), len(self._labels)))
        folds = self._random.permutation(len(rows)) % self.folds
        for fold in range(self.folds):
            held = folds == fold
            shares[held] = self._shares(self._fit(rows[~held], labels[~held]), rows[held])
        return shares

    def _fit(self, rows: Floats, labels: Ints) -> Frozen:
        if self.base is not None:
            return fit_base(self.base, rows, labels, self._random)
        return fit_trees(rows, labels, np.ones((1, len(rows))), self.min_leaf, self._random)

    def _shares(self, member: Frozen, rows: Floats) -> Floats:
        shares = np.zeros((len(rows), len(self._labels)))
        member.predict(rows, shares)
        return shares
