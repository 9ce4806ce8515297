"""MINPS, from Neri (2021), "Domain Specific Concept Drift Detectors for Predicting Financial
Time Series", Section III."""

from driftrader.detectors.min_deviation import (
    FROM_FROZEN_MEAN,
    FROM_MOVING_MEAN,
    MinDeviationDetector,
)
from driftrader.detectors.toolkit.parameters import one_of


class MINPS(MinDeviationDetector):
    """Alarms when a value lies further from the mean than a multiple of the least deviation.

    Args:
        window: How many values the mean and the deviation are taken over.
        warning_threshold: The multiple that warns.
        drift_threshold: The multiple that alarms.
        mean: "frozen" keeps the mean of the first full window, as the author's code does.
            "moving" follows the window, as the paper's text does.

    >>> detector = MINPS(window=4)
    >>> for value in [9, 11, 9, 11, 9, 20]:
    ...     detector.update(value)
    >>> detector.drift_detected
    True
    """

    def __init__(
        self,
        window: int = 20,
        warning_threshold: float = 2.0,
        drift_threshold: float = 3.0,
        mean: str = "frozen",
    ) -> None:
        super().__init__(window, warning_threshold, drift_threshold)
        self.mean = one_of("mean", mean, ["frozen", "moving"])

    @property
    def _distance(self) -> int:
        return FROM_MOVING_MEAN if self.mean == "moving" else FROM_FROZEN_MEAN
