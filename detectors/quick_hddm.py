"""River's two HDDMs where they look only for a rise, alarm for alarm. They keep plain numbers,
where river copies an object at each new low. The tests are those of Frias-Blanco et al. (2015)."""

import math
from functools import partial


class QuickHDDMA:
    """Hoeffding's test of the mean so far against the mean up to where that was lowest."""

    def __init__(self, drift_confidence: float, warning_confidence: float) -> None:
        self._surprise = math.log(1.0 / drift_confidence)
        self._to_drift = math.log(2.0 / drift_confidence)
        self._to_warn = math.log(2.0 / warning_confidence)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.drift_detected = self.warning_detected = False
        self._count = self._mean = self._count_at_low = self._mean_at_low = 0.0
        self._lowest_bound = math.inf

    def update(self, x: float) -> None:
        if self.drift_detected:
            self._start_afresh()
        count = self._count = self._count + 1
        mean = self._mean = self._mean + 1.0 / count * (x - self._mean)
        bound = mean + math.sqrt(1.0 / (2 * count) * self._surprise)
        if bound <= self._lowest_bound:
            self._lowest_bound, self._count_at_low, self._mean_at_low = bound, count, mean
            self.warning_detected = False
            return
        spread = (count - self._count_at_low) / self._count_at_low * (1.0 / count) / 2
        rise = mean - self._mean_at_low
        self.drift_detected = rise >= math.sqrt(spread * self._to_drift)
        self.warning_detected = not self.drift_detected and rise >= math.sqrt(
            spread * self._to_warn
        )


class QuickHDDMW:
    """McDiarmid's test of the weighted mean since its lowest point against that at the point."""

    def __init__(
        self, drift_confidence: float, warning_confidence: float, lambda_val: float
    ) -> None:
        from river.stats import EWMean  # Slow to import.

        self._new_mean = partial(EWMean, lambda_val)
        self._to_drift = math.log(1 / drift_confidence)
        self._to_warn = math.log(1 / warning_confidence)
        self._newest, self._older = lambda_val * lambda_val, (1 - lambda_val) ** 2
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.drift_detected = self.warning_detected = False
        self._all, self._squares = self._new_mean(), 1.0  # Those of the weights.
        self._lowest_bound = math.inf

    def update(self, x: float) -> None:
        if self.drift_detected:
            self._start_afresh()
        self._all.update(x)
        mean = self._all.get()
        squares = self._squares = self._newest + self._older * self._squares
        bound = mean + math.sqrt(squares * self._to_drift / 2)
        if bound < self._lowest_bound:
            self._lowest_bound, self._mean_at_low, self._squares_at_low = bound, mean, squares
            self._since, self._squares_since = self._new_mean(), 1.0
            self.warning_detected = False
            return
        self._since.update(x)
        self._squares_since = self._newest + self._older * self._squares_since
        rise, spread = (
            self._since.get() - self._mean_at_low,
            self._squares_at_low + self._squares_since,
        )
        self.drift_detected = rise > math.sqrt(spread * self._to_drift / 2)
        self.warning_detected = not self.drift_detected and rise > math.sqrt(
            spread * self._to_warn / 2
        )
