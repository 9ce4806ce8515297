"""Linear fits on a few dozen rows, where scikit-learn's checks would be most of the work."""

import math
from collections.abc import Callable

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats

# Scikit-learn's defaults.
_SMALLEST_SINGULAR_SHARE = 1e-6
_PRIOR = 1e-6
_TOLERANCE = 1e-3
_MOST_ROUNDS = 300


def with_intercept(
    solve: Callable[[Floats, Floats], Floats], features: Floats, targets: Floats
) -> tuple[list[float], float]:
    means, mean = features.sum(axis=0) / len(targets), targets.sum() / len(targets)
    weights = solve(features - means, targets - mean)
    return weights.tolist(), float(mean - means @ weights)


def ordinary(features: Floats, targets: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(features, targets, _SMALLEST_SINGULAR_SHARE)[0], np.float64)


def bayesian_ridge(features: Floats, targets: Floats) -> Floats:
    """MacKay's updates of the precisions of the noise and of the weights."""
    left, singular, right = np.linalg.svd(features, full_matrices=False)
    squares, pulls = singular**2, singular * (targets @ left)
    noise = 1 / (float(targets @ targets) / len(targets) + math.ulp(1.0))
    prior, previous = 1.0, None
    for _ in range(_MOST_ROUNDS):
        shrunk = 1 / (squares + prior / noise)
        weights = (pulls * shrunk) @ right
        residuals = targets - features @ weights
        used = float(squares @ shrunk)  # The effective number of weights.
        prior = (used + 2 * _PRIOR) / (float(weights @ weights) + 2 * _PRIOR)
        noise = (len(targets) - used + 2 * _PRIOR) / (float(residuals @ residuals) + 2 * _PRIOR)
        if previous is not None and np.abs(weights - previous).sum() < _TOLERANCE:
            break
        previous = weights
    return np.asarray((pulls / (squares + prior / noise)) @ right, np.float64)
