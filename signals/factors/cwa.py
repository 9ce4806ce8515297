"""The competing windows algorithm of Lazarescu, Venkatesh and Bui, as Furuhata, Mizuta and So
adapt it to factors in their Section 5."""

import math
import statistics

from driftrader.detectors.toolkit.parameters import number, whole_number
from driftrader.signals.factors.base import FactorMethod, Month, Pick, least, rounded


class CWA(FactorMethod):
    """Follows whichever of three windows did best last month. Two grow while months look alike.

    A month is consistent if its distance from the mean of the medium window before it, summed over
    the factors, is within a limit. The medium window then grows by one month, and otherwise shrinks
    by one. The large one is twice the medium, or the present run of consistent months if longer.
    The distance, and the step of one month, are our reading of a short description. The paper's
    limit of 3.88 comes from 1964, and ours from the first year of the data, whatever the window is.

    Args:
        small: The months in the small window.
        medium: The fewest months in the medium window. The large one has twice as many.
        longest_medium: The most months in the medium window.
        calibration: How many of the first months set the limit of consistency.
        deviations: That limit, in deviations of those months' sums of absolute returns.
        long_only: Whether contrary picks are ruled out.

    >>> method = CWA(long_only=True)
    >>> for month in [(0.01, -0.03)] * method.warm_up:
    ...     method.update(month)
    >>> method.pick
    Pick(factor=0, sign=1)
    """

    forecast_names = ("small", "medium", "large")

    def __init__(
        self,
        small: int = 3,
        medium: int = 6,
        longest_medium: int = 11,
        calibration: int = 12,
        deviations: float = 2.0,
        long_only: bool = False,
    ) -> None:
        super().__init__(long_only)
        self.small = whole_number("small", small)
        self.medium = whole_number("medium", medium, at_least=self.small)
        self.longest_medium = whole_number("longest_medium", longest_medium, at_least=self.medium)
        self.calibration = whole_number("calibration", calibration, at_least=2)
        self.deviations = number("deviations", deviations, above=0)
        self.limit = math.nan
        self._medium_now = self.medium
        self._consistent_months = 0
        self._forecasts: list[Pick] = []

    @property
    def warm_up(self) -> int:
        return max(self.calibration, 2 * self.medium) + 1

    @property
    def windows(self) -> tuple[int, int, int]:
        """The present sizes, from small to large."""
        return self.small, self._medium_now, max(2 * self._medium_now, self._consistent_months)

    def _learn(self, month: Month) -> None:
        if len(self._months) == self.calibration:
            self.limit = self.deviations * statistics.pstdev(map(_size, self._months))
        if self._forecasts:
            self.forecast = least(self._regret(month, pick) for pick in self._forecasts)
            self._resize(rounded(self._distance(month) - self.limit) <= 0)
        if len(self._months) >= self.warm_up - 1:
            self._forecasts = [self._by_mean(months) for months in self.windows]
        if self.forecast is not None:
            self.pick = self._forecasts[self.forecast]

    def _distance(self, month: Month) -> float:
        """From the mean of the medium window before it."""
        earlier = zip(*self._months[-self._medium_now - 1 : -1], strict=True)
        means = (sum(returns) / len(returns) for returns in earlier)
        return _size(tuple(value - mean for value, mean in zip(month, means, strict=True)))

    def _resize(self, consistent: bool) -> None:
        self._consistent_months = self._consistent_months + 1 if consistent else 0
        wanted = self._medium_now + (1 if consistent else -1)
        self._medium_now = min(max(wanted, self.medium), self.longest_medium)


def _size(month: Month) -> float:
    return sum(abs(value) for value in month if not math.isnan(value))
