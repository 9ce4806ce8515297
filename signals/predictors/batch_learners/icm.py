"""Classifiers that retrain when a conformal martingale alarms, from Eliades and Papadopoulos,
"ICM Ensemble with Novel Betting Functions for Concept Drift", Algorithm 2.

Its line 17 has its inequality the wrong way round: we fit once enough rows have arrived. If more
than enough have arrived by the alarm, we take the newest, and the paper the oldest.
"""

import abc
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from driftrader.detectors import ConformalMartingale
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.detectors.toolkit.parameters import random_seed, whole_number
from driftrader.signals.predictors.batch_learners.base import BatchLearner
from driftrader.signals.predictors.batch_learners.fitting import (
    Frozen,
    bootstrap_weights,
    checked_base,
    fit_base,
    fit_trees,
    size_of_bagging,
)
from driftrader.signals.predictors.encoding import ABSTAINS
from driftrader.signals.predictors.memory import require_room

_ROWS_AHEAD = 500  # Predicted at once, and wasted after an alarm.
_LARGEST_BATCH = 1_000_000


@dataclass
class _Member:
    size: int  # The paper's theta.
    martingale: ConformalMartingale
    random: np.random.Generator
    ready_at: int  # How many rows the stream must have had before the next fit.
    model: Frozen | None = None


class _Retraining(BatchLearner):
    def __init__(
        self, sizes: range, base: Any, n_trees: int, min_leaf: int, seed: int, **betting: Any
    ) -> None:
        self.base = checked_base(base)
        self.n_trees = whole_number("n_trees", n_trees, at_most=10_000)
        self.min_leaf = whole_number("min_leaf", min_leaf)
        self.seed = random_seed("seed", seed)
        largest = whole_number("The largest training set", sizes[-1], 1, _LARGEST_BATCH)
        if self.base is None:
            require_room(
                size_of_bagging(self.n_trees, sizes, self.min_leaf),
                f"{self.n_trees * len(sizes):,} trees on up to {largest:,} rows each",
                "Use fewer members, trees or training rows, or raise min_leaf.",
            )
        super().__init__(first=sizes[0], kept=largest)
        self._members = []
        for size, random in zip(
            sizes, np.random.default_rng(self.seed).spawn(len(sizes)), strict=True
        ):
            martingale = ConformalMartingale(**betting, seed=int(random.integers(2**53)))
            self._members.append(_Member(size, martingale, random, ready_at=size))
        self.betting, self.delta, self.r = martingale.betting, martingale.delta, martingale.r
        self.wary = martingale.wary
        self._alarms = self._fits = 0
        self.last_evidence = np.zeros(0)
        self._asked: tuple[bytes, Floats] | None = None

    @property
    def counters(self) -> dict[str, float]:
        return {"drifts": self._alarms, "fits": self._fits}

    def n_drifts_detected(self) -> int:
        """The alarms, over all members."""
        return self._alarms

    @abc.abstractmethod
    def _combine(self, shares: Floats) -> Floats:
        """From probabilities by member, row and class, zero where a member abstains, to votes."""

    def _vote(self, rows: Floats) -> Floats:
        shares = self._member_shares(rows)
        self._asked = rows.tobytes(), shares  # The same row is usually learned next.
        return self._combine(shares)

    def _member_shares(self, rows: Floats) -> Floats:
        shares = np.zeros((len(self._members), len(rows), len(self._labels)))
        for member, out in zip(self._members, shares, strict=True):
            if member.model is not None:
                member.model.predict(rows, out)
        return shares

    def _learn(self, row: Floats, label: int) -> None:
        asked, self._asked = self._asked, None
        is_known = asked and asked[0] == row.tobytes() and label < asked[1].shape[2]
        shares = asked[1] if asked and is_known else self._member_shares(row)
        for member, chance in zip(self._members, shares[:, 0, label].tolist(), strict=True):
            if member.model is not None:
                member.martingale.update(-chance)
                self._retire_on_alarm(member, self._rows_seen)
            if member.model is None and member.ready_at <= self._rows_seen:
                self._fit(member, *self._latest(member.size))

    def _vote_and_learn(self, rows: Floats, labels: Ints) -> Floats:
        self._asked, self.last_evidence = None, np.full(len(rows), np.nan)
        before = self._rows_seen
        self._keep(rows[:0], labels[:0])
        old_rows, old_labels = self._latest(min(before, len(self._kept_labels)))
        all_rows = np.concatenate([old_rows, rows])
        all_labels = np.concatenate([old_labels, labels])
        shares = np.zeros((len(self._members), len(rows), len(self._labels)))
        for member, out in zip(self._members, shares, strict=True):
            for done in self._stretches(member, rows, labels, out):
                if member.model is None and member.ready_at <= before + done:
                    stop = len(old_labels) + done
                    newest = slice(stop - member.size, stop)
                    self._fit(member, all_rows[newest], all_labels[newest])
        self._keep(rows, labels)
        return self._combine(shares)

    def _stretches(self, member: _Member, rows: Floats, labels: Ints, out: Floats) -> Iterator[int]:
        """Take a member through the rows, and yield how many are done wherever a fit may be due."""
        done = 0
        while done < len(rows):
            if member.model is None:
                done = min(member.ready_at - self._rows_seen, len(rows))
            else:
                ahead = slice(done, done + _ROWS_AHEAD)
                member.model.predict(rows[ahead], out[ahead])
                chances = np.take_along_axis(out[ahead], labels[ahead, None], axis=1)[:, 0]
                taken = member.martingale.update_until_alarm(-chances)
                highest = self.last_evidence[done : done + taken]
                np.fmax(highest, member.martingale.evidence_trail, out=highest)
                done += taken
                out[done : ahead.stop] = 0
                self._retire_on_alarm(member, self._rows_seen + done)
            yield done

    def _retire_on_alarm(self, member: _Member, rows_seen: int) -> None:
        if member.martingale.drift_detected:
            self._alarms += 1
            member.model = None
            member.ready_at = rows_seen - member.martingale.scores_since_onset + member.size

    def _fit(self, member: _Member, rows: Floats, labels: Ints) -> None:
        self._fits += 1
        if self.base is not None:
            member.model = fit_base(self.base, rows, labels, member.random)
        else:
            weights = bootstrap_weights(self.n_trees, len(rows), member.random)
            member.model = fit_trees(rows, labels, weights, self.min_leaf, member.random)


class ICM(_Retraining):
    """One classifier, which abstains from an alarm until it has been fitted on the new concept.

    Its martingale watches the probability that it gave to each true label.

    Args:
        train_size: The rows that it is fitted on, from the onset of the change.
        base: Any scikit-learn classifier. None is the paper's bagged trees.
        n_trees, min_leaf: How many of those, and the fewest rows in a leaf.
        betting, delta, r, wary: Those of `ConformalMartingale`.
        seed: For the bagging, and the martingale's ties.

    Attributes:
        last_evidence: The martingale's `evidence` after each row of the latest `test_then_train`,
            and NaN while it abstained.

    >>> model = ICM(train_size=50, n_trees=5)
    >>> sizes = [[row % 10] for row in range(52)]
    >>> model.test_then_train(sizes, [size > 4 for (size,) in sizes]).labels[48:].tolist()
    [None, None, False, False]
    """

    def __init__(
        self,
        train_size: int = 300,
        base: Any = None,
        n_trees: int = 40,
        min_leaf: int = 3,
        betting: str = "mihnn",
        delta: float = 0.01,
        r: float = 10.0,
        wary: bool = True,
        seed: int = 0,
    ) -> None:
        self.train_size = whole_number("train_size", train_size, at_least=2)
        sizes = range(self.train_size, self.train_size + 1)
        super().__init__(
            sizes, base, n_trees, min_leaf, seed, betting=betting, delta=delta, r=r, wary=wary
        )

    def _combine(self, shares: Floats) -> Floats:
        only: Floats = shares[0]
        return only


class ICMEnsemble(_Retraining):
    """The majority vote of several `ICM` members. With none ready, there is no prediction.

    The probabilities are shares of the vote, and a tie goes to the class that was seen first.

    Args:
        n_models: The number of members.
        train_step: The first is fitted on this many rows, the second on twice as many, and so on.

    The other arguments are those of `ICM`.

    Attributes:
        last_votes: For each row of the latest prediction and each member, the position of its
            class among the probabilities, or -1 where it abstained.
        last_evidence: As for `ICM`, of the member that has the most.

    >>> ensemble = ICMEnsemble(n_models=3, train_step=20)
    >>> for row in range(100):
    ...     ensemble.learn_one({"size": row % 10}, "large" if row % 10 > 4 else "small")
    >>> ensemble.predict_proba_one({"size": 8})
    {'small': 0.0, 'large': 1.0}
    """

    def __init__(
        self,
        n_models: int = 10,
        train_step: int = 100,
        base: Any = None,
        n_trees: int = 40,
        min_leaf: int = 3,
        betting: str = "mihnn",
        delta: float = 0.01,
        r: float = 10.0,
        wary: bool = True,
        seed: int = 0,
    ) -> None:
        self.n_models = whole_number("n_models", n_models, at_most=100)
        step = self.train_step = whole_number("train_step", train_step, at_least=2)
        sizes = range(step, step * self.n_models + 1, step)
        super().__init__(
            sizes, base, n_trees, min_leaf, seed, betting=betting, delta=delta, r=r, wary=wary
        )
        self.last_votes = np.full((1, self.n_models), ABSTAINS)

    def _combine(self, shares: Floats) -> Floats:
        self.last_votes = np.where(shares.any(axis=2), shares.argmax(axis=2), ABSTAINS).T
        classes = np.arange(shares.shape[2])
        votes: Floats = (self.last_votes[:, :, None] == classes).sum(axis=1, dtype=np.float64)
        return votes
