"""The learners by name. Commands, signals and the contract tests all read this table."""

from typing import Any

from driftrader.detectors.toolkit.family import DEFAULT_SEED, Entry, Family, is_instance
from driftrader.signals.predictors.estimators import is_classifier, is_estimator
from driftrader.signals.predictors.forecasting.learners import Borrowed, Learner

_HERE = "driftrader.signals.predictors.forecasting.learners"
DEFAULT_LEARNER = "lr"
LEARNERS = {
    "lr": Entry(f"{_HERE}:Linear", "Linear regression on the last closes"),
    "yc": Entry(f"{_HERE}:YesterdaysClose", "The last close"),
    "min": Entry(f"{_HERE}:Minimum", "The least close in the training set"),
    "brr": Entry(f"{_HERE}:BayesianRidge", "Bayesian ridge regression"),
    "mlp": Entry(f"{_HERE}:MLP", "A neural network with one hidden layer"),
}


class _Learners(Family):
    """A regressor from elsewhere brings its own parameters, and is given a seed if it needs one."""

    def _parameters(self, choice: object) -> dict[str, Any]:
        if issubclass(self.class_of(choice), Learner):
            return super()._parameters(choice)
        declared: dict[str, Any] = getattr(_instance(choice), "get_params", dict)()
        is_random = any(k.endswith("random_state") and v is None for k, v in declared.items())
        return {"seed": None} if is_random else {}

    def _make(
        self, title: str, choice: object, parameters: dict[str, Any], shared: dict[str, Any]
    ) -> Any:
        if issubclass(self.class_of(choice), Learner):
            return super()._make(title, choice, parameters, shared)
        return Borrowed(_instance(choice), shared.get("seed") or DEFAULT_SEED)

    def _is_called_as_it_is(self, cls: type) -> bool:
        return not issubclass(cls, Learner)

    def _is_for_another_task(self, made: object) -> bool:
        return is_classifier(made)


def _instance(choice: Any) -> Any:
    return choice if is_instance(choice) else choice()


LEARNER_FAMILY = _Learners(
    "learner",
    LEARNERS,
    DEFAULT_LEARNER,
    accepts=lambda cls: (
        issubclass(cls, Learner)
        or is_estimator(cls)
        or (hasattr(cls, "learn_one") and hasattr(cls, "clone"))
    ),
    protocol=(
        "a regressor of scikit-learn's or river's kind: with fit(X, y) and predict(X), or with "
        "learn_one(x, y), predict_one(x) and clone()"
    ),
)
