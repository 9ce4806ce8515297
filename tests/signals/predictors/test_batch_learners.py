import math
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn import ensemble, linear_model, naive_bayes, svm, tree
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from driftrader.data_feeds import recurring_concepts, stagger
from driftrader.signals import ParameterError
from driftrader.signals.predictors import AWE, ICM, ICMEnsemble
from driftrader.signals.predictors.batch_learners.fitting import fit_base, fit_trees

FEATURES, LABELS = recurring_concepts(1500, spell=500, noise=0.05)
SMALL = {
    "icm": lambda **more: ICM(60, n_trees=4, **more),
    "ensemble": lambda **more: ICMEnsemble(3, 40, n_trees=4, **more),
    "awe": lambda **more: AWE(100, n_models=3, folds=3, **more),
}


def row_by_row(model, features, labels, pickling=False):
    shares = []
    for number, (row, label) in enumerate(zip(features.to_dict("records"), labels, strict=True)):
        shares.append(model.predict_proba_one(row))
        if pickling and number % 97 == 0:
            model = pickle.loads(pickle.dumps(model))
        model.learn_one(row, label)
    return pd.DataFrame(shares).fillna(0.0)


def shares_of(frozen, rows, classes):
    out = np.zeros((len(rows), classes))
    frozen.predict(rows, out)
    return out


@pytest.mark.parametrize("name", SMALL)
def test_arrays_in_any_parts_give_what_rows_do(name):
    features = FEATURES.mask(FEATURES > 0.97).mask(FEATURES < 0.01, math.inf)
    labels = LABELS.astype(str).mask((FEATURES["x5"] > 0.8) & (FEATURES.index > 700), "late")
    expected = row_by_row(SMALL[name](), features, labels, pickling=True)
    assert 0.5 < expected.any(axis=1).mean() < 1
    model = SMALL[name]()
    found = []
    for start, stop in [(0, 1), (1, 60), (60, 60), (60, 700), (700, 1500)]:
        part = model.test_then_train(features[start:stop], labels[start:stop])
        found.append(pd.DataFrame(part.probabilities, columns=part.classes))
    np.testing.assert_allclose(pd.concat(found).fillna(0.0)[expected.columns], expected, atol=1e-15)


@pytest.mark.parametrize(
    "base",
    [ensemble.RandomForestClassifier(7, random_state=1), tree.ExtraTreeClassifier(random_state=1)],
)
def test_flat_trees_predict_what_scikit_learn_does(base):
    rows = FEATURES.mask(FEATURES > 0.9).to_numpy().copy()
    labels = LABELS.to_numpy() * 2  # Class 1 is not in the batch.
    flat = fit_base(base, rows[:300], labels[:300], np.random.default_rng(0))
    expected = base.fit(rows[:300], labels[:300]).predict_proba(rows)
    np.testing.assert_allclose(shares_of(flat, rows, 4), np.insert(expected, [1, 2], 0, axis=1))


def test_the_quick_trees_are_scikit_learns_classification_trees():
    random = np.random.default_rng(0)
    rows = random.random((400, 1))  # With one feature, no tie among features is left to chance.
    labels = (3 * rows[:, 0] + random.normal(0, 0.4, 400)).clip(0, 2).astype(int)
    weights = random.random((5, 400))
    peers = [tree.DecisionTreeClassifier(min_samples_leaf=3).fit(rows, labels, w) for w in weights]
    expected = np.mean([peer.predict_proba(rows) for peer in peers], axis=0)
    found = shares_of(fit_trees(rows, labels, weights, 3, random), rows, 3)
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.quick_cases("60-100")
@pytest.mark.parametrize(("size", "r"), [(60, 10), (60, 100), (8, 1.5)])
def test_icm_is_algorithm_2(size, r):
    model = ICM(size, base=naive_bayes.GaussianNB(), r=r)
    martingale = model._members[0].martingale.clone()
    rows, labels = FEATURES.to_numpy(), LABELS.to_numpy()
    fitted, first, chances, alarms = None, 0, np.zeros(len(rows)), 0
    for number in range(len(rows)):
        if fitted is not None:
            shares = dict(
                zip(fitted.classes_, fitted.predict_proba(rows[[number]])[0], strict=True)
            )
            chances[number] = round(shares.get(labels[number], 0.0), 10)
            martingale.update(-chances[number])
            if martingale.drift_detected:
                fitted, alarms = None, alarms + 1
                first = number - (martingale.n_seen - 1 - martingale.onset)
        if fitted is None and number + 1 - first >= size:
            batch = slice(number + 1 - size, number + 1)
            fitted = naive_bayes.GaussianNB().fit(rows[batch], labels[batch])
    found = model.test_then_train(FEATURES, LABELS)
    columns = [found.classes.index(label) for label in labels]
    np.testing.assert_allclose(found.probabilities[range(len(rows)), columns], chances, atol=1e-9)
    assert model.n_drifts_detected() == alarms > 0


def test_the_ensemble_abstains_until_its_first_member_is_ready_and_then_votes():
    model = ICMEnsemble(3, 50, n_trees=5)
    found = model.test_then_train(*stagger(3000, spell=1500))
    voters = (model.last_votes >= 0).sum(axis=1)
    assert voters[:200].tolist() == [0] * 50 + [1] * 50 + [2] * 50 + [3] * 50
    assert np.array_equal(pd.isna(found.labels), voters == 0)
    for_first = (model.last_votes == 0).sum(axis=1)
    np.testing.assert_allclose(found.probabilities[:, 0], for_first / np.maximum(voters, 1))
    assert model.counters == {"drifts": 3, "fits": 6}
    assert 1500 < np.nanargmax(model.last_evidence > 2) < 1550


@pytest.mark.quick_cases("icm-*", "*-a class")
@pytest.mark.parametrize(
    "base",
    [
        make_pipeline(StandardScaler(), linear_model.LogisticRegression()),
        svm.LinearSVC(),
        ensemble.ExtraTreesClassifier(5),
        naive_bayes.GaussianNB,
    ],
    ids=["pipeline", "no probabilities", "random", "a class"],
)
@pytest.mark.parametrize("name", SMALL)
def test_any_classifier_can_be_the_base(name, base):
    one, again = (
        SMALL[name](base=base).test_then_train(FEATURES[:700], LABELS[:700]) for _ in range(2)
    )
    assert np.mean(one.labels[300:500] == LABELS[300:500]) > 0.75
    assert np.array_equal(one.probabilities, again.probabilities)
    assert not hasattr(base, "classes_")


@pytest.mark.parametrize("base", [None, linear_model.LogisticRegression()])
def test_a_batch_may_hold_one_class(base):
    found = ICM(20, base=base).test_then_train(FEATURES[:200], ["a"] * 120 + ["b"] * 80)
    assert found.labels[[19, 20, 120, 199]].tolist() == [None, "a", "a", "b"]


def test_a_regressor_is_no_base():
    with pytest.raises(ParameterError, match="classifier"):
        ICM(base=linear_model.Ridge())


@pytest.mark.parametrize("name", SMALL)
def test_features_may_come_and_go(name):
    model, right = SMALL[name](), []
    for number, (row, label) in enumerate(
        zip(FEATURES[:500].to_dict("records"), LABELS, strict=False)
    ):
        row = row | {"late": "text"} if number > 230 else row
        row.pop("x5" if number % 2 else "x4")
        right.append(model.predict_one(row) == label)
        model.learn_one(row, label)
    assert np.mean(right[-200:]) > 0.7


def test_awes_weights_worked_out_on_paper():
    model, x = AWE(chunk=40, min_leaf=1), np.array([[0], [1]] * 20)
    model.test_then_train(x, x[:, 0])
    assert model.weights == [0.25]  # Chance errs by 0.25 on even classes, and the member by 0.
    rare = np.array([[0]] * 30 + [[1]] * 10)
    model.test_then_train(rare, rare[:, 0])
    assert model.weights == [0.1875] * 2  # 0.75 x 0.25^2 + 0.25 x 0.75^2
    model.test_then_train(x, 1 - x[:, 0])
    assert model.weights == [0.25]  # The old ones are always wrong now.
    assert model.predict_proba_one({0: 1}) == {0: 1, 1: 0}
