import numpy as np
import pytest
from river.drift import KSWIN

from driftrader.detectors.quick_kswin import quickened


@pytest.mark.parametrize("digits", [0, 9], ids=["ties", "no ties"])
@pytest.mark.parametrize(
    "parameters",
    [{}, {"alpha": 0.2, "window_size": 20, "stat_size": 10}, {"alpha": 0.999, "window_size": 70}],
)
def test_it_alarms_exactly_when_rivers_does(parameters, digits):
    random = np.random.default_rng(0)
    values = (random.normal(size=1200) + np.repeat(random.normal(size=12), 100)).round(digits)
    alarms = {KSWIN(**parameters, seed=3): [], quickened(KSWIN(**parameters, seed=3)): []}
    for detector, flags in alarms.items():
        for value in values.tolist():
            detector.update(value)
            flags.append(detector.drift_detected)
    expected, found = alarms.values()
    assert found == expected
    assert sum(expected) > 3
