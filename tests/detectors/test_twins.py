"""The scans of river's detectors give what river's own classes do."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from river import drift
from scipy import stats

from driftrader.data_feeds import load_prices
from driftrader.detectors import DETECTORS, make_detector, quick_kswin, scans
from driftrader.detectors.base import Lines, lines_of
from driftrader.detectors.inputs import EVENT_INPUTS
from driftrader.detectors.plain_scan import scan_plainly
from driftrader.detectors.quick_inputs import watched
from driftrader.detectors.stand_ins import quickened
from driftrader.detectors.twins.choosing import TWINS, scan_for
from tests.tiers import by_tier

HDDM = {"drift_confidence": st.floats(1e-4, 0.5), "warning_confidence": st.floats(1e-4, 0.9)}
PARAMETERS = {
    "adwin": {"delta": st.floats(1e-3, 0.9), "clock": st.integers(1, 40)},
    "kswin": {
        "alpha": st.sampled_from([0.005, 0.1, 0.6]),
        "window_size": st.integers(24, 150),
        "stat_size": st.integers(1, 12),
        "seed": st.integers(0, 5),
    },
    "page-hinkley": {
        "min_instances": st.integers(0, 40),
        "delta": st.floats(0, 0.3),
        "threshold": st.floats(0.5, 30),
        "alpha": st.floats(0.8, 1),
        "mode": st.sampled_from(["up", "down", "both"]),
    },
    "ddm": {
        "warm_start": st.integers(0, 40),
        "warning_threshold": st.floats(0.5, 3),
        "drift_threshold": st.floats(1, 4),
    },
    "eddm": {
        "warm_start": st.integers(0, 40),
        "alpha": st.floats(0.9, 1),
        "beta": st.floats(0.5, 0.9),
    },
    "hddm-a": HDDM,
    "hddm-w": HDDM | {"lambda_val": st.floats(0.01, 1)},
}


@pytest.fixture(autouse=True)
def twins_from_the_first_value(monkeypatch):
    monkeypatch.setattr(scans, "STREAMED_VALUES", 0)
    scan_for.cache_clear()
    yield
    scan_for.cache_clear()


def assert_as_rivers(name, parameters, values):
    found, expected = np.zeros((2, len(Lines._fields), len(values)))
    scan_plainly(make_detector(name, parameters), values, lines_of(expected))
    ours = quickened(make_detector(name, parameters))
    scans._scan_values(ours, values, lines_of(found), found[-1])
    np.testing.assert_array_equal(found, expected)
    return expected


def stream_for(name, seed, digits, count):
    random = np.random.default_rng(seed)
    levels = random.choice([0, 0.1, 0.3, 0.6, 1], count // 100).repeat(100)
    if DETECTORS[name].watch in EVENT_INPUTS:
        return (random.random(count) < levels).astype(float)
    return random.normal(3 * levels).round(digits)


@pytest.mark.parametrize("name", PARAMETERS)
@settings(max_examples=by_tier(60, quick=4))
@given(data=st.data(), seed=st.integers(0, 999), digits=st.sampled_from([0, 9]))
def test_a_twin_flags_what_river_does(name, data, seed, digits):
    parameters = data.draw(st.fixed_dictionaries(PARAMETERS[name]))
    count = 300 if name == "kswin" else 1500  # River's calls SciPy for every value.
    assert_as_rivers(name, parameters, stream_for(name, seed, digits, count))


@pytest.mark.thorough
@pytest.mark.parametrize("name", PARAMETERS)
def test_a_twin_flags_what_river_does_on_real_prices(name, market_data):
    paths = sorted((market_data / "daily").glob("*.csv"))
    assert paths
    for path in paths[-2:] if name == "kswin" else paths:
        _, values = watched(load_prices(path)["close"].to_numpy(copy=True), DETECTORS[name].watch)
        assert_as_rivers(name, {}, values)


@pytest.mark.parametrize("name", ["adwin", "page-hinkley", "ddm", "eddm", "hddm-w"])
def test_the_installed_river_passes_each_twins_trial(name):
    cls = type(quickened(make_detector(name)))
    assert scan_for(cls) is TWINS[cls.__name__].scan


@pytest.mark.parametrize("name", ["adwin", "page-hinkley", "ddm", "eddm"])
def test_a_river_with_another_rule_is_run_itself(name, monkeypatch):
    cls = DETECTORS[name].load()
    update = cls.update
    monkeypatch.setattr(cls, "update", lambda self, x: [update(self, x), update(self, x)])
    assert assert_as_rivers(name, {}, stream_for(name, 0, 9, 1500)).any()
    assert scan_for(cls) is scan_plainly


def test_a_river_with_other_names_is_run_itself(monkeypatch):
    monkeypatch.setattr(drift.ADWIN, "_reset", lambda self: None)
    monkeypatch.setattr(drift.ADWIN, "update", lambda self, x: None)
    assert scan_for(drift.ADWIN) is scan_plainly


def test_a_subclass_or_a_class_without_a_twin_is_run_itself():
    class DDM(drift.binary.DDM):
        pass

    assert scan_for(DDM) is scan_for(drift.binary.FHDDM) is scan_plainly
    assert not scans.can_scan(DDM(), "rare-loss")


@pytest.mark.parametrize("size", [2, 5, 30, 101])
def test_kswins_p_values_are_scipys(size):
    for gap in range(size // 10 + 2, size + 1):
        expected = stats.ks_2samp(range(size), range(gap, size + gap)).pvalue
        assert quick_kswin._p_value(gap, size) == pytest.approx(expected, rel=1e-10, abs=0)


def test_rivers_detectors_come_without_scipys_statistics_until_those_are_used():
    program = """
import sys
from driftrader.detectors import make_detector
from driftrader.signals import RegimeModel
RegimeModel("kswin")
assert "river.drift" in sys.modules and "scipy.stats" not in sys.modules
import scipy
assert "stats" not in vars(scipy)
rivers_own = make_detector("kswin")
for value in [0.0] * 100 + [1.0] * 30:
    rivers_own.update(value)
    if rivers_own.drift_detected:
        print(scipy.stats is sys.modules["scipy.stats"], end="")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("True", "")
