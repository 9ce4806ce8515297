"""Recurring concept drifts, from Goncalves and Barros (2013)."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from river import base, drift, tree
from scipy import spatial, stats

from driftrader.detectors.toolkit.parameters import number, whole_number

_Row = tuple[dict[Any, Any], Any]
_FEWEST_ROWS = 10


@dataclass
class _Concept:
    model: Any = field(default_factory=tree.HoeffdingTreeClassifier)
    buffer: list[_Row] = field(default_factory=list)


class RCD(base.Classifier):
    """One Hoeffding tree at a time. At a drift, a stored one returns if its rows look like today's.

    When the active tree's error rises, the rows since the change are compared with each other
    tree's by a nearest-neighbour two-sample test, on standardised features and the label. The tree
    with the highest p-value returns unless that is significant, and otherwise a new one starts.
    The test assumes independent rows.

    Args:
        delta: ADWIN's, on the active tree's errors.
        buffer: How many rows of each concept are kept: its first.
        significance: Under this p-value, two samples differ.
        n_models: The most trees in the pool. The one unused for longest goes first.

    >>> model = RCD()
    >>> for row in range(100):
    ...     model.learn_one({"size": row % 10}, "large" if row % 10 > 4 else "small")
    >>> model.predict_one({"size": 8})
    'large'
    """

    def __init__(
        self, delta: float = 0.15, buffer: int = 600, significance: float = 0.01, n_models: int = 40
    ) -> None:
        self.delta = number("delta", delta, above=0, below=1)
        self.buffer = whole_number("buffer", buffer, at_least=_FEWEST_ROWS)
        self.significance = number("significance", significance, above=0, below=1)
        self.n_models = whole_number("n_models", n_models)
        self._pool = [_Concept()]  # The last is active.
        self._recent: deque[_Row] = deque(maxlen=self.buffer)
        self._errors: deque[int] = deque(maxlen=self.buffer)
        self._detector = drift.ADWIN(delta=self.delta)
        self._drifts = self._recalls = 0

    @property
    def _multiclass(self) -> bool:
        return True

    @property
    def counters(self) -> dict[str, float]:
        return {"drifts": self._drifts, "recalls": self._recalls, "history": len(self._pool) - 1}

    def n_drifts_detected(self) -> int:
        return self._drifts

    def predict_proba_one(self, x: dict[Any, Any], **kwargs: Any) -> dict[Any, float]:
        return dict(self._pool[-1].model.predict_proba_one(x))

    def learn_one(self, x: dict[Any, Any], y: Any) -> None:
        error_before = self._detector.estimation
        self._errors.append(int(self._pool[-1].model.predict_one(x) != y))
        self._detector.update(self._errors[-1])
        self._recent.append((dict(x), y))
        if self._detector.drift_detected and self._detector.estimation > error_before:
            self._switch()
        active = self._pool[-1]
        active.model.learn_one(x, y)
        if len(active.buffer) < self.buffer:
            active.buffer.append(self._recent[-1])

    def _switch(self) -> None:
        self._drifts += 1
        # The change is taken to be where the errors since then most exceed their usual rate.
        backwards = np.array(self._errors)[::-1]
        since_change = int(np.argmax(np.cumsum(backwards - backwards.mean()))) + 1
        recent = list(self._recent)[-max(_FEWEST_ROWS, since_change) :]
        likeness = [_same_source(concept.buffer, recent) for concept in self._pool[:-1]]
        if max(likeness, default=0) >= self.significance:
            self._recalls += 1
            self._pool.append(self._pool.pop(likeness.index(max(likeness))))
        else:
            self._pool = [*self._pool, _Concept()][-self.n_models :]


def _same_source(one: list[_Row], other: list[_Row]) -> float:
    """Labels count as features: a change of concept may leave the features as they were."""
    if min(len(one), len(other)) < _FEWEST_ROWS:
        return 0.0
    rows, labels = zip(*one, *other, strict=True)
    tables = pd.DataFrame(rows), pd.DataFrame(map(repr, labels))
    points = pd.concat(map(pd.get_dummies, tables), axis=1, ignore_index=True).astype(float)
    points = ((points - points.mean()) / points.std()).fillna(0.0)
    return nearest_neighbour_test(points.to_numpy(), len(one))


def nearest_neighbour_test(points: NDArray[np.float64], first_count: int) -> float:
    """The p-value that the first points and the rest have one source (Schilling, 1986).

    If they do not, too many points have their nearest neighbour in their own sample.
    """
    count = len(points)
    order = np.random.default_rng(0).permutation(count)  # So that ties favour neither sample.
    _, nearest = spatial.KDTree(points[order]).query(points[order], k=2)
    neighbour = np.where(nearest[:, 0] == np.arange(count), nearest[:, 1], nearest[:, 0])
    is_first = order < first_count
    mixed = first_count * (count - first_count) / (count * (count - 1))
    excess = np.mean(is_first == is_first[neighbour]) - (1 - 2 * mixed)
    return float(stats.norm.sf(excess / math.sqrt((mixed + 4 * mixed**2) / count)))
