"""mySD, from Neri (2021), "Domain Specific Concept Drift Detectors for Predicting Financial
Time Series", Section III."""

from driftrader.detectors.min_deviation import DEVIATION, MinDeviationDetector


class MySD(MinDeviationDetector):
    """Alarms when the window's deviation passes a multiple of the least that it has been.

    Args:
        window: How many values the deviation is taken over.
        warning_threshold: The multiple that warns.
        drift_threshold: The multiple that alarms.

    >>> detector = MySD(window=4)
    >>> for value in [9, 11, 9, 11, 20]:
    ...     detector.update(value)
    >>> detector.drift_detected
    True
    """

    _distance = DEVIATION
