"""The kinds of signal, and which of them some parameters ask for."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.simulation.signals.labels import GivenLabels
from driftrader.backtests.simulation.signals.models import Classifier, Detector, Forecaster
from driftrader.backtests.simulation.signals.signal import Signal


def signal_of(parameters: Mapping[str, Any]) -> Signal:
    if isinstance(labels := parameters.get("labels"), GivenLabels):
        return labels
    for case in (Forecaster, Classifier):
        if case.kind in parameters:
            return case(parameters)
    return Detector(parameters)
