import numpy as np
import pytest
from river.drift import KSWIN
from river.drift.binary import HDDMA, HDDMW

from driftrader.detectors.stand_ins import quickened


@pytest.mark.quick_cases("parameters0-*")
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


@pytest.mark.quick_cases("*-confidences0")
@pytest.mark.parametrize("confidences", [(0.001, 0.005), (0.05, 0.3), (0.2, 0.01)])
@pytest.mark.parametrize(("kind", "more"), [(HDDMA, ()), (HDDMW, (0.05,)), (HDDMW, (0.2,))])
def test_hddm_alarms_and_warns_exactly_when_rivers_does(kind, more, confidences):
    random = np.random.default_rng(0)
    events = random.random(6000) < np.repeat(random.choice([0, 0.1, 0.5, 1], 60), 100)
    said = {kind(*confidences, *more): [], quickened(kind(*confidences, *more)): []}
    for detector, flags in said.items():
        for event in events.tolist():
            detector.update(float(event))
            flags.append((detector.drift_detected, detector.warning_detected))
    assert len({type(one) for one in said}) == 2
    expected, found = said.values()
    assert found == expected
    assert (True, False) in expected


@pytest.mark.parametrize("kind", [HDDMA, HDDMW])
def test_a_test_of_both_sides_stays_rivers(kind):
    assert type(quickened(kind(two_sided_test=True))) is kind
