"""Taking in a model of scikit-learn's or river's that a user has passed."""

from typing import Any

from river import base

SEED_LIMIT = 2**32


def seeded_clone(estimator: Any, seed: int) -> Any:
    """An unfitted copy, with `seed` wherever a random state was left to chance."""
    from sklearn.base import clone  # Slow to import.

    copy = clone(estimator, safe=False)
    if hasattr(copy, "get_params"):
        unset = [
            name
            for name, value in copy.get_params().items()
            if name.endswith("random_state") and value is None
        ]
        copy.set_params(**dict.fromkeys(unset, seed % SEED_LIMIT))
    return copy


def is_estimator(thing: object) -> bool:
    return callable(getattr(thing, "fit", None)) and callable(getattr(thing, "predict", None))


def steps_of(model: object) -> dict[str, Any]:
    """Those of a pipeline of river's."""
    return dict(getattr(model, "steps", {})) if isinstance(model, base.Base) else {}


def last_step(model: object) -> object:
    """A pipeline's own model, or the model itself."""
    *_, last = model, *steps_of(model).values()
    return last


def is_regressor(made: object) -> bool:
    return _says_it_is(made, base.Regressor, "regressor")


def is_classifier(made: object) -> bool:
    return _says_it_is(made, base.Classifier, "classifier")


def _says_it_is(made: Any, rivers: type, kind: str) -> bool:
    """`made` is a class or an instance."""
    cls = made if isinstance(made, type) else type(last_step(made))
    if not hasattr(cls, "__sklearn_tags__"):
        return issubclass(cls, rivers)
    if isinstance(made, type):
        return any(one.__name__ == f"{kind.title()}Mixin" for one in cls.__mro__)
    return bool(made.__sklearn_tags__().estimator_type == kind)
