"""Taking in a scikit-learn estimator that a user has passed."""

from typing import Any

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
