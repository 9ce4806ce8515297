"""Dynamic weighted majority, from Kolter and Maloof (2007)."""

from dataclasses import dataclass
from typing import Any

from river import base, naive_bayes, tree

from driftrader.detectors.toolkit.parameters import number, whole_number


@dataclass
class _Member:
    model: Any
    weight: float = 1.0


class DWM(base.Classifier):
    """A weighted vote of Hoeffding trees, which gains a tree when it errs.

    Every member learns every row. Once in each `period`, the weights of those that erred are cut,
    the largest is scaled to 1, the lightest are dropped, and a member is added if the vote erred.

    Args:
        period: The rows between two changes of the weights and members.
        beta: What the weight of a member that errs on such a row is multiplied by.
        threshold: A member under this share of the largest weight is dropped.
        n_models: The most members. The lightest makes way for a new one.

    >>> model = DWM()
    >>> for row in range(100):
    ...     model.learn_one({"size": row % 10}, "large" if row % 10 > 4 else "small")
    >>> model.predict_one({"size": 8})
    'large'
    """

    def __init__(
        self, period: int = 50, beta: float = 0.5, threshold: float = 0.01, n_models: int = 40
    ) -> None:
        self.period = whole_number("period", period)
        self.beta = number("beta", beta, above=0, at_most=1)
        self.threshold = number("threshold", threshold, at_least=0, below=1)
        self.n_models = whole_number("n_models", n_models)
        self._members = [_Member(self._new_model())]
        self._labels: dict[Any, None] = {}
        self._rows = self._added = 0

    @property
    def _multiclass(self) -> bool:
        return True

    @property
    def weights(self) -> list[float]:
        return [member.weight for member in self._members]

    def n_drifts_detected(self) -> int:
        """The members that have been added."""
        return self._added

    def predict_proba_one(self, x: dict[Any, Any], **kwargs: Any) -> dict[Any, float]:
        return self._vote([member.model.predict_one(x) for member in self._members])

    def learn_one(self, x: dict[Any, Any], y: Any) -> None:
        self._rows += 1
        self._labels[y] = None
        if self._rows % self.period == 0:
            self._review([member.model.predict_one(x) for member in self._members], y)
        for member in self._members:
            member.model.learn_one(x, y)

    def _new_model(self) -> Any:
        return tree.HoeffdingTreeClassifier()

    def _vote(self, guesses: list[Any]) -> dict[Any, float]:
        votes = dict.fromkeys(self._labels, 0.0)
        for member, guess in zip(self._members, guesses, strict=True):
            if guess is not None:
                votes[guess] += member.weight
        total = sum(votes.values())
        return {label: weight / total for label, weight in votes.items()} if total else {}

    def _review(self, guesses: list[Any], y: Any) -> None:
        for member, guess in zip(self._members, guesses, strict=True):
            member.weight *= 1 if guess == y else self.beta
        votes, largest = self._vote(guesses), max(self.weights)
        for member in self._members:
            member.weight /= largest
        self._members = [member for member in self._members if member.weight >= self.threshold]
        if max(votes, key=votes.__getitem__, default=None) != y:
            if len(self._members) == self.n_models:
                del self._members[self.weights.index(min(self.weights))]
            self._members.append(_Member(self._new_model()))
            self._added += 1


class DWMNB(DWM):
    """`DWM` of Gaussian naive Bayes models.

    >>> model = DWMNB()
    >>> for row in range(100):
    ...     model.learn_one({"size": row % 10}, "large" if row % 10 > 4 else "small")
    >>> model.predict_one({"size": 8})
    'large'
    """

    def _new_model(self) -> Any:
        return naive_bayes.GaussianNB()  # type: ignore[no-untyped-call]
