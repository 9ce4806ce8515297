"""A detector and two models of one's own.

driftrader compare --detector examples/models.py:Cusum --grid limit=5,10
driftrader run --model examples/models.py:online --feature volume
"""

from river import linear_model, preprocessing
from sklearn.ensemble import ExtraTreesClassifier


class Cusum:
    """Alarms once the returns, in units of their usual size, have added up to a large move."""

    def __init__(self, limit=10.0):
        self.limit, self.drift_detected = limit, False
        self._rise = self._fall = 0.0

    def update(self, x):
        self._rise, self._fall = max(0.0, self._rise + x), max(0.0, self._fall - x)
        self.drift_detected = max(self._rise, self._fall) > self.limit
        if self.drift_detected:
            self._rise = self._fall = 0.0


online = preprocessing.StandardScaler() | linear_model.LogisticRegression()


def trees(depth=3):
    return ExtraTreesClassifier(50, max_depth=depth)
