"""The classifiers by name. Commands, signals and the contract tests all read this table."""

from collections.abc import Mapping
from typing import Any, Protocol

from driftrader.detectors.toolkit.family import Entry, Family
from driftrader.signals.predictors.estimators import is_estimator, is_regressor, last_step, steps_of


class Classifier(Protocol):
    """River's protocol. `predict_proba_one` and `n_drifts_detected` are optional."""

    def learn_one(self, x: dict[Any, Any], y: Any) -> object: ...

    def predict_one(self, x: dict[Any, Any]) -> Any: ...


_HERE = "driftrader.signals.predictors"
_BATCH = f"{_HERE}.batch_learners"
DEFAULT_MODEL = "rcarf"
MODELS = {
    "rcarf": Entry(
        f"{_HERE}.forest.classifier:RCARF", "A forest that recalls the trees it retired"
    ),
    "arf": Entry(f"{_HERE}.forest.classifier:ARF", "The same forest, without a history"),
    "icm": Entry(f"{_BATCH}.icm:ICM", "Bagged trees, fitted anew when a martingale alarms"),
    "icm-ensemble": Entry(f"{_BATCH}.icm:ICMEnsemble", "The majority vote of ten of those"),
    "hat": Entry(f"{_HERE}.hat:HAT", "One Hoeffding tree that regrows its branches"),
    "dwm": Entry(f"{_HERE}.dwm:DWM", "A weighted majority of trees that come and go"),
    "dwm-nb": Entry(f"{_HERE}.dwm:DWMNB", "The same, of naive Bayes models"),
    "rcd": Entry(f"{_HERE}.rcd:RCD", "One tree at a time, reused when its data returns"),
    "awe": Entry(f"{_BATCH}.awe:AWE", "A tree for each chunk, weighted by recent accuracy"),
    "majority": Entry(
        "river.dummy:PriorClassifier", "The most frequent label so far", yardstick=True
    ),
    "no-change": Entry("river.dummy:NoChangeClassifier", "The last label", yardstick=True),
}

# A registered name, a class or an instance.
ModelChoice = str | type | Classifier


class _Models(Family):
    """A pipeline has no parameters of its own, but its steps may need a seed."""

    def _parameters(self, choice: object) -> dict[str, Any]:
        seeded = _seeded_steps(choice).values()
        return {"seed": next(iter(seeded)).seed} if seeded else super()._parameters(choice)

    def _adopted(self, made: Any) -> object:
        """A classifier of scikit-learn's is fitted anew whenever a martingale alarms."""
        if is_estimator(made) and not hasattr(made, "learn_one") and not is_regressor(made):
            return self.entries["icm"].load()(base=made)
        return made

    def _is_called_as_it_is(self, cls: type) -> bool:
        return is_estimator(cls) and not hasattr(cls, "learn_one")

    def _is_for_another_task(self, made: object) -> bool:
        return is_regressor(made)

    def _build(self, choice: Any, changes: dict[str, Any]) -> Any:
        steps = _seeded_steps(choice)
        return (
            choice.clone(dict.fromkeys(steps, changes))
            if steps
            else super()._build(choice, changes)
        )


def _seeded_steps(model: object) -> dict[str, Any]:
    return {name: step for name, step in steps_of(model).items() if "seed" in step._get_params()}


MODEL_FAMILY = _Models(
    "model",
    MODELS,
    DEFAULT_MODEL,
    accepts=lambda cls: hasattr(cls, "learn_one") and hasattr(cls, "predict_one"),
    protocol=(
        "a classifier with learn_one and predict_one: learn_one(x, y) takes a dict of features and "
        "a label, and predict_one(x) returns one. Scikit-learn's, with fit and predict, also work"
    ),
)
model_name = MODEL_FAMILY.name_of
model_parameters = MODEL_FAMILY.parameters


def make_model(
    choice: object = None,
    parameters: Mapping[str, Any] | None = None,
    shared: Mapping[str, Any] | None = None,
) -> Any:
    """A new classifier, from a name in `MODELS`, a class or an instance. See `Family.make`.

    >>> make_model("arf", {"preset": "ultra"}).drift_delta
    0.15
    """
    return MODEL_FAMILY.make(choice, parameters, shared)


def probabilities(model: Any, x: dict[Any, Any]) -> dict[Any, float]:
    """Empty if the model has no prediction. One that gives labels only is sure of them."""
    try:
        found: dict[Any, float] = model.predict_proba_one(x)
    except (NotImplementedError, AttributeError) as error:
        if isinstance(error, AttributeError) and error.name != "predict_proba_one":
            raise
        label = model.predict_one(x)
        return {} if label is None else {label: 1.0}
    total = sum(found.values())
    return {label: share / total for label, share in found.items()} if total > 0 else {}


def rows_to_first_fit(model: Any) -> int:
    """0 for a model that learns from its first row."""
    return int(getattr(last_step(model), "rows_to_first_fit", 0))


def drifts_so_far(model: Any) -> int | None:
    """None for a model that does not count them."""
    count = getattr(last_step(model), "n_drifts_detected", None)
    return int(count()) if callable(count) else None
