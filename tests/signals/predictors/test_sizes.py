import json
import subprocess
import sys

import numpy as np
import pytest

from driftrader.signals import ParameterError
from driftrader.signals.predictors import RCARF, memory
from driftrader.signals.predictors.forest import arrays

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (3_000_000_000,) * 2)
import numpy as np
from driftrader.signals import ForecastModel, ParameterError
from driftrader.signals.factors import METHODS, make_method
from driftrader.signals.predictors import MODELS, make_model

def classify(name, parameters, features=9, classes=2):
    model = make_model(name, parameters)
    for label in range(classes):
        model.learn_one(dict.fromkeys(range(features), 1.0), label)

def forecast(name, parameters):
    model = ForecastModel(name, detector="never", **parameters)
    for day in range(model.warm_up):
        model.update(day + 1, 100.0 + day % 7)

def pick(name, parameters):
    method = make_method(name, parameters)
    for month in np.random.default_rng(0).normal(size=(50, 3)):
        method.update(month)

def outcome(use, *arguments):
    try:
        globals()[use](*arguments)
    except ParameterError as error:
        return str(error)
    return "ran"

print(json.dumps([outcome(*case) for case in json.loads(sys.argv[1])]))
"""
HUGE = 10**8
CASES = [
    ("n_models must be at most 1,000", "classify", "rcarf", {"n_models": HUGE}),
    ("max_history must be at most", "classify", "rcarf", {"max_history": HUGE}),
    ("3,200 trees of 65,535 nodes", "classify", "rcarf", {"n_models": 1000, "max_nodes": 65535}),
    ("10,120 trees of 2,001 nodes", "classify", "rcarf", {"max_history": 10_000}),
    ("5,000 of the features in each leaf", "classify", "arf", {"max_features": HUGE}, 5000),
    ("n_models must be at most 100", "classify", "icm-ensemble", {"n_models": HUGE}),
    ("1,000,000 trees", "classify", "icm-ensemble", {"n_models": 100, "n_trees": 10_000}),
    ("on up to 100,000 rows", "classify", "icm", {"n_trees": 10_000, "train_size": 100_000}),
    ("1,000,000 rows of 500 features", "classify", "awe", {"chunk": 10**6}, 500),
    ("100,000 units", "forecast", "mlp", {"hidden": 100_000, "lags": 1000}),
    ("100,000 rows of 1,000 lags", "forecast", "lr", {"train_size": 100_000, "lags": 1000}),
    # These are only caps, and take nothing until the rows come.
    ("ran", "classify", "awe", {"n_models": HUGE}),
    ("ran", "classify", "dwm", {"n_models": HUGE}),
    ("ran", "classify", "rcd", {"n_models": HUGE, "buffer": HUGE}),
    ("ran", "pick", "flora", {"max_window": HUGE, "min_matches": HUGE}),
    ("ran", "classify", "rcarf", {}),
]


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the cap.")
def test_huge_models_are_refused_under_a_cap_on_memory(monkeypatch):
    for library in ("OMP", "OPENBLAS"):  # Their threads' stacks count toward the cap.
        monkeypatch.setenv(f"{library}_NUM_THREADS", "1")
    command = [sys.executable, "-c", CAPPED, json.dumps([case[1:] for case in CASES])]
    outcomes = json.loads(subprocess.check_output(command, timeout=120))
    for (expected, *_), outcome in zip(CASES, outcomes, strict=True):
        assert outcome == "ran" if expected == "ran" else expected in outcome


def test_the_size_of_a_forest_is_that_of_its_arrays():
    actual = sum(array.nbytes for array in arrays.new_trees(50, 501, 3, 4))
    assert arrays.size_of_trees(50, 501, 3, 4) == pytest.approx(actual, rel=0.01)


def test_a_forest_with_no_room_for_more_classes_loses_nothing(monkeypatch):
    monkeypatch.setattr(memory, "_memory", lambda: 1e9)
    values = np.random.default_rng(0).random((500, 2))
    refused, spared = RCARF(3), RCARF(3)
    for forest in (refused, spared):
        forest.test_then_train(values, values[:, 0] > 0.5)
    with pytest.raises(ParameterError, match=r"502 classes.* 5\.1 GB.* room for 0\.8 GB"):
        refused.test_then_train(values, values[:, 0])
    one, other = (f.test_then_train(values, values[:, 0] > 0.5) for f in (refused, spared))
    assert np.array_equal(one.probabilities, other.probabilities)


def test_memory_that_is_not_free_gives_the_same_kind_of_error(monkeypatch):
    def refuse(*_):
        raise MemoryError

    monkeypatch.setattr(arrays, "new_trees", refuse)
    with pytest.raises(ParameterError, match=r"not free\. Lower n_models"):
        RCARF().learn_one({"size": 1.0}, True)
