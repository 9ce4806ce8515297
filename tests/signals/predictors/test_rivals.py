import numpy as np
import pytest

from driftrader.data_feeds import recurring_concepts
from driftrader.signals import ParameterError
from driftrader.signals.predictors import MODELS, make_model
from driftrader.signals.predictors.dwm import DWM
from driftrader.signals.predictors.rcd import RCD, nearest_neighbour_test
from driftrader.signals.predictors.registry import model_parameters


def test_dwm_worked_out_step_by_step():
    class Stubborn:
        label = None

        def learn_one(self, x, y):
            self.label = self.label or y

        def predict_one(self, x):
            return self.label

    class OfStubborn(DWM):
        def _new_model(self):
            return Stubborn()

    model = OfStubborn(period=2, threshold=0.2)
    for labels, weights in [
        ("aa", [1]),
        ("ab", [1, 1]),  # The only member errs and is scaled back to 1. The vote erred: add one.
        ("ab", [0.5, 1]),  # Only the second row of each period counts.
        ("bb", [0.25, 1]),
        ("ba", [0.5, 1, 1]),  # 0.25 for "a" loses to 0.5 for "b".
        ("bb", [0.25, 1, 0.5]),
        ("bb", [1, 0.25]),  # 0.125 is under the threshold.
    ]:
        for label in labels:
            model.learn_one({}, label)
        assert model.weights == weights
    assert model.predict_proba_one({}) == {"a": 0.2, "b": 0.8}


def test_the_nearest_neighbour_test_keeps_its_level_and_sees_a_shift():
    random = np.random.default_rng(0)
    same = [nearest_neighbour_test(random.normal(size=(300, 5)), 220) for _ in range(400)]
    assert 0.02 < np.mean(np.less(same, 0.05)) < 0.09
    shifted = random.normal(size=(300, 5)) + (np.arange(300) >= 220)[:, None]
    assert nearest_neighbour_test(shifted, 220) < 1e-6


def test_rcd_reuses_a_tree_when_its_concept_returns():
    random, model, trees = np.random.default_rng(0), RCD(delta=0.002), []
    for concept in (0, 1, 2, 0):
        for value in random.random(1500):
            model.learn_one(
                {"x": value, "where": concept + random.random()},
                (value > 0.5) ^ (concept == 1) if concept < 2 else value < 0.2,
            )
        trees.append(model._pool[-1].model)
    assert len({id(tree) for tree in trees[:3]}) == 3
    assert trees[3] is trees[0]


@pytest.mark.quick_cases("rcarf", "arf", "dwm", "rcd")
@pytest.mark.parametrize("name", [name for name in MODELS if not MODELS[name].yardstick])
def test_every_model_recovers_from_a_drift(name):
    features, labels = recurring_concepts(5000, spell=2500)
    model = make_model(name, shared={"n_models": 5})
    right = []
    for row, label in zip(features.to_dict("records"), labels, strict=True):
        right.append(model.predict_one(row) == label)
        model.learn_one(row, label)
    assert np.mean(right[2500:2530]) < 0.75 < np.mean(right[-500:])


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("bad", [-3, "many", float("nan")])
def test_every_parameter_is_checked(name, bad):
    assert make_model(name).predict_one({"x": 1.0}) is None
    for parameter in model_parameters(name):
        with pytest.raises(ParameterError, match=parameter):
            make_model(name, {parameter: bad})
