"""The paper's loop, calling scikit-learn and the detectors row by row.

The benchmarks time it too. It shares only the detectors, and what they watch, with the product.
"""

import numpy as np
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.neural_network import MLPRegressor

from driftrader.detectors import DETECTORS, make_detector
from driftrader.detectors.inputs import INPUTS

REGRESSORS = {
    "lr": LinearRegression,
    "brr": BayesianRidge,
    "mlp": lambda: MLPRegressor(solver="lbfgs", max_iter=50, random_state=0),
}


def train(learner, closes, raw):
    if learner == "yc":
        return lambda last: last[-1]
    if learner == "min":
        least = min(closes[3:])
        return lambda last: least
    centre, scale = (0, 1) if raw else (np.mean(closes), np.std(closes))
    digits = None
    if learner == "mlp" and not raw:
        centre, scale, digits = 0, centre / 100, 6

    def scaled(values):
        exact = (np.array(values) - centre) / scale
        return exact.round(digits) if digits else exact

    rows = [closes[i - 3 : i] for i in range(3, len(closes))]
    model = REGRESSORS[learner]().fit(scaled(rows), scaled(closes[3:]))
    return lambda last: centre + scale * model.predict(scaled([last]))[0]


def plain_row(closes, learner, name, source, paper):
    """The MAPE, the models trained and the predictions made."""
    detector = watch = None
    if name != "continuous":
        detector = make_detector(name, {"angle": 6} if paper and name == "mytandd" else {})
        watch = "price" if paper else DETECTORS[name].watch
        transform = INPUTS[watch]()
    model, first, warned_at, errors, recent, models = None, 3, None, [], [], 0
    for t, close in enumerate(closes):
        if model is not None:
            errors.append(abs(model(closes[t - 3 : t]) - close) / close)
        if t == len(closes) - 1:
            break
        watching, value, onset = first is None, None, None
        if detector is None:
            onset = t if paper else t - 29
        elif source == "data":
            value = transform(close) if watching or not paper else None
        elif watching:
            recent = [*recent[-59:], errors[-1]]
            value = sum(recent) / len(recent) if paper else round(sum(recent) / len(recent), 11)
            if watch in ("large-loss", "rare-loss"):
                value = float(round(errors[-1], 11) > 2 * value)
        if value is not None:
            detector.update(value)
            if detector.drift_detected:
                onset = t if warned_at is None else warned_at
            if not getattr(detector, "warning_detected", False) or detector.drift_detected:
                warned_at = None
            elif warned_at is None:
                warned_at = t
        if watching and onset is not None:
            first, recent, model = max(3, onset), [], None if paper else model
        if first is not None and t + 1 - first >= 30:
            model, first, models = (
                train(learner, closes[first - 3 : t + 1], paper),
                None,
                models + 1,
            )
    return np.mean(errors), models, len(errors)
