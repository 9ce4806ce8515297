import os
import pickle
import subprocess
import sys

import numba
import numpy as np
import pandas as pd
import pytest
from river import checks, drift

from driftrader.data_feeds import recurring_concepts
from driftrader.signals.predictors import ARF, RCARF
from driftrader.signals.predictors.forest import adwin, arrays, members
from tests.signals.predictors.plain_tree import PlainTree

NEVER = 1e-300
X, Y = recurring_concepts(6000, spell=1000, noise=0.1)


def stream_of(classes, rows=1500, seed=0):
    random = np.random.default_rng(seed)
    values = random.normal(size=(rows, 3))
    score = values[:, 0] * np.sign(values[:, 1]) + values[:, 0] + random.normal(0, 0.5, rows)
    labels = np.searchsorted(np.quantile(score, np.arange(1, classes) / classes), score)
    return values, pd.factorize(labels)[0]


@pytest.mark.thorough
@pytest.mark.parametrize(("classes", "weight"), [(2, 6), (3, 4)])
def test_one_tree_agrees_with_a_plain_version(monkeypatch, classes, weight):
    monkeypatch.setattr(arrays, "_poisson_quantiles", lambda _: np.array([weight], dtype=np.int64))
    values, labels = stream_of(classes)
    forest = ARF(1, warning_delta=NEVER, drift_delta=NEVER, max_features=3)
    plain = PlainTree([0] * classes, weight)
    expected = [
        plain.test_then_train(row, label) for row, label in zip(values, labels, strict=True)
    ]
    actual = forest.test_then_train(values, labels).probabilities
    assert forest._state.trees.node_counts.max() == plain.size() > 10
    # Until the tree has been right once, it has no say.
    np.testing.assert_allclose(actual[5:], expected[5:], atol=1e-3)


def test_the_weights_are_poisson():
    weights = arrays._poisson_quantiles(6.0)
    assert (weights.mean(), weights.var()) == pytest.approx((6, 6), abs=0.02)


@numba.njit
def changes(record, values, delta):
    """As river's ADWIN does, this starts afresh after a change."""
    found = []
    for position, value in enumerate(values):
        adwin.append(record, value)
        change = adwin.check(record, delta) if position % 32 == 31 else 0
        if change:
            found.append((position, change))
            adwin.reset(record)
    return found


@pytest.mark.parametrize("delta", [0.3, 0.002, 1e-5])
@pytest.mark.parametrize("seed", range(5))
def test_adwin_finds_the_changes_that_rivers_finds(delta, seed):
    rates = np.repeat([0.2, 0.5, 0.1, 0.3, 0.9], 2500)
    values = (np.random.default_rng(seed).random(len(rates)) < rates).astype(np.int64)
    peer, expected = drift.ADWIN(delta), []
    for position, value in enumerate(values.tolist()):
        before = peer.estimation
        peer.update(value)
        if peer.drift_detected:
            expected.append((position, adwin.RISE if peer.estimation > before else adwin.FALL))
    assert len(expected) >= 4
    assert changes(np.zeros(1, arrays.ADWIN)[0], values, delta) == expected


def test_the_evaluators_window_worked_out_step_by_step():
    member, settings = np.zeros(1, arrays.MEMBER)[0], np.zeros(1, arrays.SETTINGS)[0]
    member["window"], member["error_at_warning"] = 3, 0.5
    settings["window_step"], settings["min_window"] = 1, 2
    evaluate = numba.njit(lambda *given: members.evaluate_background(*given))
    windows = []
    for error in (0, 0, 1, 1, 1, 1, 1, 0, 0):  # Errors of 0, 0, 1/3, 2/4, 3/5, 1, 1, 1/2, 0.
        evaluate(member, settings, error)
        windows.append(member["window"])
    assert windows == [4, 5, 6, 5, 4, 3, 2, 2, 3]


@pytest.mark.parametrize("forest", [RCARF, ARF])
def test_an_array_gives_the_same_as_row_by_row_and_a_pickle_changes_nothing(forest):
    features = X.mask(np.random.default_rng(0).random(X.shape) < 0.02)
    labels = Y.map({True: "yes", False: "no"}).mask((X["x0"] > 0.9) & (X.index > 2500), "late")
    whole, by_row, shares, guesses = forest(5), forest(5), [], []
    expected = whole.test_then_train(features, labels)
    for position, (row, label) in enumerate(zip(features.to_dict("records"), labels, strict=True)):
        if position % 777 == 0:
            by_row = pickle.loads(pickle.dumps(by_row))
        shares.append(by_row.predict_proba_one(row))
        guesses.append(by_row.predict_one(row))
        by_row.learn_one(row, label)
    assert guesses == expected.labels.tolist()
    np.testing.assert_array_equal(
        pd.DataFrame(shares)[expected.classes].fillna(0), expected.probabilities
    )
    assert by_row.counters == whole.counters
    assert whole.counters["drifts"] > 10


def test_learning_alone_and_arrays_can_take_turns():
    mixed, whole = RCARF(5), RCARF(5)
    mixed.test_then_train(X[:1010], Y[:1010])
    for row, label in zip(X[1010:2075].to_dict("records"), Y[1010:2075], strict=True):
        mixed.learn_one(row, label)
    rest = pickle.loads(pickle.dumps(mixed)).test_then_train(X[2075:].to_numpy(), Y[2075:])
    assert np.array_equal(rest.probabilities, whole.test_then_train(X, Y).probabilities[2075:])


def test_votes_on_other_rows_do_not_change_what_is_learned():
    asked, whole, rows = RCARF(5), RCARF(5), X[:2000].to_dict("records")
    for position, (row, label) in enumerate(zip(rows, Y, strict=False)):
        # The row itself, a later one, both in either order, and none.
        for step in ([0], [1], [0, 1], [1, 0], [])[position % 5]:
            asked.predict_proba_one(rows[(position + step) % len(rows)])
        asked.learn_one(row, label)
        if position == 1000:  # What was noted for the row is out of date once it is learned.
            asked.learn_one(row, label)
    order = sorted([*range(len(X)), 1000])
    expected = whole.test_then_train(X.iloc[order], Y.iloc[order]).probabilities[2001:]
    assert np.array_equal(asked.test_then_train(X[2000:], Y[2000:]).probabilities, expected)


def test_the_seed_decides():
    one, same, other = (
        RCARF(3, seed=seed).test_then_train(X, Y).probabilities for seed in (1, 1, 2)
    )
    assert np.array_equal(one, same)
    assert not np.array_equal(one, other)


def test_arf_is_rcarf_without_a_history():
    arf, bare = ARF(5, preset="ultra"), RCARF(5, max_history=0)
    assert np.array_equal(*(forest.test_then_train(X, Y).probabilities for forest in (arf, bare)))
    assert arf.counters["recalls"] == arf.counters["history"] == 0
    assert arf.clone({"preset": "moderate"}).drift_delta == 1e-5


@pytest.mark.thorough
def test_rcarf_recalls_trees_and_errs_less_after_each_return():
    errors, recalls = {RCARF: [], ARF: []}, []
    for seed in range(10):
        features, labels = recurring_concepts(24_000, seed=seed)
        for forest in (ARF(preset="ultra", seed=seed), RCARF(seed=seed)):
            wrong = forest.test_then_train(features, labels).labels != labels.to_numpy()
            errors[type(forest)].append(wrong.reshape(6, 4000)[3:, :500].mean(axis=1))
        recalls.append(forest.counters["recalls"])
    assert min(recalls) > 0
    assert (np.mean(errors[RCARF], axis=0) < np.mean(errors[ARF], axis=0)).all()


def assert_every_slot_is_in_one_place(forest):
    state, tally = forest._state.forest, forest._state.forest.tally[0]
    held = [slot for role in ("active", "background", "snapshot") for slot in state.members[role]]
    held += [*state.history[: tally["stored"]], *state.free_slots[: tally["free"]]]
    assert sorted(slot for slot in held if slot >= 0) == list(range(len(state.free_slots)))


def test_a_warning_and_a_drift_on_one_row_store_the_tree_and_can_recall_one():
    forest = RCARF(8, warning_delta=0.15, drift_delta=0.15)
    forest.test_then_train(X, Y)
    counts = forest.counters
    assert counts["warnings"] == counts["drifts"] == counts["history"] + counts["recalls"]
    assert counts["recalls"] > 0 == counts["active_warnings"]
    assert_every_slot_is_in_one_place(forest)


def test_a_drift_with_no_warning_starts_a_new_tree():
    forest = RCARF(8, warning_delta=NEVER)
    forest.test_then_train(X[:1100], Y[:1100])
    state, trees = forest._state.forest, forest._state.trees
    restarted = state.members[state.members["seen"] < 100]
    assert len(restarted) == forest.counters["drifts"] > 0 == forest.counters["history"]
    assert all(weight_of(trees, member["active"]) < 8 * member["seen"] for member in restarted)


def weight_of(trees, slot):
    return trees.leaves["weight"][slot, : (trees.node_counts[slot] + 1) // 2].sum()


def test_the_history_gets_the_tree_as_it_was_at_its_warning():
    forest, size_at_warning = RCARF(1, drift_delta=1e-9, max_features=6), None
    for start in range(0, len(X), 32):
        before = forest.counters
        forest.test_then_train(X[start : start + 32], Y[start : start + 32])
        state, trees = forest._state.forest, forest._state.trees
        if forest.counters["drifts"]:
            break
        if forest.counters["warnings"] > before["warnings"]:
            size_at_warning = weight_of(trees, state.members["active"][0])
    assert (forest.counters["warnings"], forest.counters["history"]) == (before["warnings"], 1)
    assert weight_of(trees, state.history[0]) == size_at_warning


def test_only_a_rise_of_the_error_counts():
    values, labels = stream_of(2, rows=4000)
    labels[:2000] = np.random.default_rng(1).integers(0, 2, 2000)
    labels[2000:] = 0
    forest = ARF(5)
    forest.test_then_train(values, labels)
    assert forest.counters["drifts"] == 0
    assert (forest._state.forest.detectors["width"] < 2500).all()


def test_the_caps_hold():
    forest = RCARF(8, max_nodes=8, max_history=3)
    forest.test_then_train(X, Y)
    assert forest._state.trees.node_counts.max() == 7
    assert forest.counters["history"] == 3 < forest.counters["drifts"] - forest.counters["recalls"]
    assert_every_slot_is_in_one_place(forest)


@pytest.mark.parametrize("scale", [2.0**-300, 2.0**300])
def test_the_unit_of_a_feature_does_not_matter(scale):
    one, scaled = (RCARF(3).test_then_train(X[:2000] * unit, Y[:2000]) for unit in (1, scale))
    np.testing.assert_allclose(scaled.probabilities, one.probabilities, atol=1e-9)


def test_text_constants_and_wild_values_do_no_harm():
    forest, wild = RCARF(5, max_features=3), [np.inf, None, 1e308, -1e308, np.nan, 0.0]
    for row in range(600):
        colour = ["red", "green", "blue"][row % 3]
        forest.learn_one(
            {"colour": colour, "one": 1, "wild": wild[row % 6] if row == 7 else 0.0},
            colour == "green",
        )
    for value in wild:
        assert forest.predict_one({"colour": "green", "wild": value, "new": 3})
        assert not forest.predict_one({"colour": "blue", "wild": value})


def test_pandas_missing_values_are_missing():
    holed = X[:200].mask(X[:200] > 0.9)
    plain, nullable = (
        RCARF(2).test_then_train(one, Y[:200]) for one in (holed, holed.convert_dtypes())
    )
    assert np.array_equal(plain.probabilities, nullable.probabilities)


def test_bad_arrays_are_refused():
    with pytest.raises(TypeError, match="feature 'day'"):
        RCARF().learn_one({"day": pd.Timestamp("2020")}, 1)
    with pytest.raises(ValueError, match="one row for each of 3 labels"):
        RCARF().test_then_train(np.zeros((2, 2)), [1, 0, 1])
    with pytest.raises(ValueError, match="label is missing"):
        RCARF().test_then_train(np.zeros((2, 2)), [1, np.nan])


@pytest.mark.thorough
@pytest.mark.parametrize("forest", [RCARF, ARF])
def test_rivers_own_checks(forest):
    model = forest(3, max_nodes=101)
    passed = [
        check(model.clone())
        for check in checks.yield_checks(model)
        if check.__name__ not in model._unit_test_skips()
    ]
    assert len(passed) > 20


@pytest.mark.thorough
def test_it_compiles_once_says_so_and_needs_no_writable_folder(tmp_path):
    program = """
import sys, tempfile
if sys.argv[1] == "nowhere to write":
    def refuse(*arguments, **options):
        raise PermissionError
    tempfile.TemporaryFile = refuse  # How Numba tries a folder. Permissions would not stop root.
from driftrader.detectors.toolkit.compiling import announced_entry_point

@announced_entry_point("it")
def double(x):
    return 2 * x

print(double(21))
"""
    (tmp_path / "program.py").write_text(program)
    said = []
    for case in ("first", "second", "nowhere to write"):
        command = [sys.executable, tmp_path / "program.py", case]
        done = subprocess.run(
            command,
            capture_output=True,
            text=True,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        )
        assert done.stdout == "42\n", done.stderr
        said.append(done.stderr)
    assert "kept for later runs" in said[0]
    assert said[1] == ""
    assert "set NUMBA_CACHE_DIR" in said[2]
