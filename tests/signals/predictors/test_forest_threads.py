import multiprocessing
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from driftrader.data_feeds import recurring_concepts
from driftrader.signals import ParameterError
from driftrader.signals.predictors import ARF, RCARF
from driftrader.signals.predictors.forest import state, threads

X, Y = recurring_concepts(4000, spell=500, noise=0.1)
ROWS = X.to_dict("records")


@pytest.fixture(autouse=True)
def eight_cores(monkeypatch):
    monkeypatch.setattr(threads, "_cores", lambda: 8)


def probabilities(count, seed=0):
    return RCARF(12, seed=seed, threads=count).test_then_train(X, Y).probabilities


@pytest.mark.parametrize("forest", [RCARF, ARF])
@pytest.mark.parametrize(("trees", "count"), [(12, 2), (12, 5), (3, 8)])
def test_any_number_of_threads_gives_the_same(forest, trees, count):
    labels = Y.astype(int).mask((X["x0"] > 0.9) & (X.index > 2500), 2)
    alone, shared = forest(trees), forest(trees, threads=count)
    for part in (slice(0, 45), slice(45, 1999), slice(1999, None)):
        one, other = (f.test_then_train(X[part], labels[part]) for f in (alone, shared))
        assert np.array_equal(one.probabilities, other.probabilities)
    assert shared.counters == alone.counters
    assert alone.counters["drifts"] > 1
    assert shared.predict_proba_one(ROWS[0]) == alone.predict_proba_one(ROWS[0])


def test_as_many_threads_work_as_were_asked_for_and_none_stays(monkeypatch):
    kernel, working, before = state._kernel(), set(), threading.active_count()

    def noting(*arguments):
        working.add(threading.current_thread())
        return kernel(*arguments)

    monkeypatch.setattr(state, "_kernel", lambda: noting)
    RCARF(12).test_then_train(X, Y)
    assert working == {threading.current_thread()}
    probabilities(3)
    assert len(working) == 3
    assert threading.active_count() == before


@pytest.mark.parametrize(
    ("wanted", "variable", "expected"),
    [(None, "", 8), (None, "1", 1), (None, "4,2", 4), (None, "0", 8), (2, "1", 2), (99, "", 8)],
)
def test_the_number_of_threads(monkeypatch, wanted, variable, expected):
    monkeypatch.setenv("OMP_NUM_THREADS", variable)
    assert threads.usable_threads(wanted) == expected


@pytest.mark.parametrize("count", [0, -1, 1.5, "two"])
def test_a_bad_number_is_refused(count):
    with pytest.raises(ParameterError, match="threads must be a whole number"):
        ARF(threads=count)


def test_a_thread_begins_with_its_own_members_and_can_take_all_others():
    assert threads.turns_of(0, 2, 6).tolist() == [0, 1, 2, 5, 4, 3]
    assert threads.turns_of(1, 3, 7).tolist() == [2, 3, 1, 0, 6, 5, 4]


def test_it_goes_on_if_the_system_has_no_thread_to_spare(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert np.array_equal(probabilities(4), probabilities(1))


@pytest.mark.pool
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")  # For other tests' threads.
def test_a_process_that_has_used_threads_can_fork_as_optstrategy_does():
    expected = probabilities(2)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        results = pool.map_async(probabilities, [2, 3]).get(timeout=120)
    assert all(np.array_equal(result, expected) for result in results)


def test_two_python_threads_with_a_forest_each():
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(probabilities, [2, 2], [1, 2]))
    assert np.array_equal(results, [probabilities(1, seed) for seed in (1, 2)])


def test_two_python_threads_take_turns_on_one_forest():
    shared, alone = RCARF(12, threads=2), RCARF(12)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(shared.test_then_train, [X] * 4, [Y] * 4))
    for _ in range(4):
        alone.test_then_train(X, Y)
    assert shared.counters == alone.counters
    assert shared.predict_proba_one(ROWS[0]) == alone.predict_proba_one(ROWS[0])


def test_clones_and_pickles_keep_the_number():
    forest = ARF(threads=3)
    assert forest.clone().threads == pickle.loads(pickle.dumps(forest)).threads == 3
