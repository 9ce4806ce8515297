"""The paper's equations as slow, plain code. It shares nothing with the product."""

import numpy as np

ESTIMATORS = {
    "cau": [("histogram", 15)],
    "ih": [("interpolated", 15)],
    "mih": [("interpolated", 5), ("interpolated", 10), ("interpolated", 15)],
}
ESTIMATORS["mihnn"] = ESTIMATORS["mih"] + [
    ("neighbours", 5),
    ("neighbours", 10),
    ("neighbours", 15),
]


def density(kind, size, known, points):
    known, points = np.asarray(known), np.atleast_1d(points)
    if len(known) <= (size if kind == "neighbours" else 0):
        return np.ones(len(points))
    if kind == "neighbours":
        radius = np.partition(np.abs(points[:, None] - known), size - 1)[:, size - 1]
        length = np.minimum(1 - points, radius) + np.minimum(points, radius)
        return (size - 1) / (len(known) * length)
    while not (heights := np.histogram(known, size, (0, 1), density=True)[0]).all():
        size -= 1
    if kind == "histogram":
        return heights[(points * size).astype(int)]
    return np.interp(points, (np.arange(size) + 0.5) / size, heights)


def log_martingale(p_values, betting, epsilon, horizon, history, wary):
    estimators = ESTIMATORS[betting]
    grid = (np.arange(20_000) + 0.5) / 20_000
    wealth, values = [np.zeros(len(estimators))], [0.0]
    for step, p in enumerate(p_values):
        known = p_values[max(0, step - history) : step]
        payouts = [density(*estimator, known, p)[0] for estimator in estimators]
        gains = wealth[-1] - np.min(wealth[-horizon:], axis=0)
        bet = 1.0
        if gains.max() > np.log(epsilon) + wary * max(0, -values[-1]):
            leader = gains.argmax()
            bet = payouts[leader] / density(*estimators[leader], known, grid).mean()
        wealth.append(wealth[-1] + np.log(payouts))
        values.append(values[-1] + np.log(bet))
    return values[1:]
