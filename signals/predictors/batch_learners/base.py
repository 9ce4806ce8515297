"""What the batch learners share: numbered features and classes, and the latest rows."""

import abc
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from river import base

from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals.predictors.encoding import LabelEncoder, Predictions, RowEncoder
from driftrader.signals.predictors.memory import allocating

_COPIES = 3  # Of a batch, while it is fitted on.
_LARGEST = float(np.finfo(np.float32).max) / 1e6  # Trees work in single precision, and add rows up.


class BatchLearner(base.Classifier):
    """A subclass says how rows are voted on, and then learned.

    `first` is its smallest batch, and `kept` its largest.
    """

    def __init__(self, first: int, kept: int) -> None:
        self.rows_to_first_fit = first
        self._encoder, self._labels = RowEncoder(), LabelEncoder()
        self._kept_rows: Floats = np.zeros((kept, 0))
        self._kept_labels: Ints = np.zeros(kept, np.int64)
        self._rows_seen = 0

    @property
    def _multiclass(self) -> bool:
        return True

    @abc.abstractmethod
    def _vote(self, rows: Floats) -> Floats:
        """The weight for each class of each row, from the members as they are now."""

    @abc.abstractmethod
    def _learn(self, row: Floats, label: int) -> None:
        """Take in one row, which `_keep` has been given."""

    @abc.abstractmethod
    def _vote_and_learn(self, rows: Floats, labels: Ints) -> Floats:
        """`_vote`, `_keep` and `_learn` for each row in turn, but quicker."""

    def predict_proba_one(self, x: dict[Any, Any], **kwargs: Any) -> dict[Any, float]:
        if not self._rows_seen:
            return {}
        return self._labels.shares(self._vote(_clean([self._encoder.row(x)]))[0].tolist())

    def learn_one(self, x: dict[Any, Any], y: Any) -> None:
        label, row = self._labels.number(y), _clean([self._encoder.learn_row(x)])
        if row.size:
            self._keep(row, np.array([label]))
            self._learn(row, label)

    def test_then_train(self, X: ArrayLike, y: Iterable[Any]) -> Predictions:  # noqa: N803
        """Predict each row and then learn it, as `predict_proba_one` and `learn_one` would."""
        labels = self._labels.numbers(y)
        rows = _clean(self._encoder.learn_table(X, len(labels)))
        if not rows.size:
            return self._labels.predictions(np.zeros((len(rows), max(1, len(self._labels)))))
        return self._labels.predictions(self._vote_and_learn(rows, labels))

    def _keep(self, rows: Floats, labels: Ints) -> None:
        kept, width = self._kept_rows.shape
        if rows.shape[1] > width:
            added = ((0, 0), (0, rows.shape[1] - width))
            batch = f"A batch of {kept:,} rows of {rows.shape[1]:,} features"
            with allocating(
                _COPIES * kept * rows.shape[1] * rows.itemsize, batch, "Use fewer rows."
            ):
                self._kept_rows = np.pad(self._kept_rows, added, constant_values=np.nan)
        self._rows_seen += len(rows)
        slots = np.arange(self._rows_seen - min(kept, len(rows)), self._rows_seen) % kept
        self._kept_rows[slots], self._kept_labels[slots] = rows[-kept:], labels[-kept:]

    def _latest(self, count: int) -> tuple[Floats, Ints]:
        slots = np.arange(self._rows_seen - count, self._rows_seen) % len(self._kept_labels)
        return self._kept_rows[slots], self._kept_labels[slots]


def _clean(table: ArrayLike) -> Floats:
    """Infinity is a missing value, as NaN is."""
    rows = np.array(table, dtype=np.float64, order="C")
    if (np.abs(rows) > _LARGEST).any():
        rows = np.where(np.isinf(rows), np.nan, np.clip(rows, -_LARGEST, _LARGEST))
    return rows
