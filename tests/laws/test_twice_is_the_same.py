"""Law 2: the same command gives the same result twice, also if it draws on global generators."""

import json
import random
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftrader.backtests import audit, compare, run
from tests.laws.cases import FILES, WAYS, case_of, examples

SEEDS = st.none() | st.integers(0, 2**40)


def assert_twice_the_same(command):
    results = []
    for state in (1, 2):
        random.seed(state)
        np.random.seed(state)
        results.append(command().to_dict())
        # The caller's own generators are left as they were.
        assert random.random() == random.Random(state).random()
        assert np.random.random() == np.random.RandomState(state).random()
    assert results[0] == results[1]


@pytest.mark.quick_cases("Dice-script")
@pytest.mark.pool
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", ["Dice", "Remembering", "Weighted"])
@examples(2, quick=1)
@given(seed=SEEDS, jobs=st.sampled_from([2, 1]), is_filtered=st.booleans())
def test_users_strategies(name, way, monkeypatch, seed, jobs, is_filtered):
    keywords, files = case_of(name, way, monkeypatch)
    stress = is_filtered or way != "script"
    assert_twice_the_same(
        lambda: run(*files[:1], **keywords, seed=seed, filter=is_filtered, stress=stress)
    )
    options = {"detectors": "kswin", "grid": {"k": [2, 1]}, "jobs": jobs, "stress": True}
    assert_twice_the_same(lambda: compare(*files, **keywords, **options, seed=seed))


@examples(3, quick=1)
@given(seed=SEEDS)
def test_built_in_strategies(seed):
    signals = {"detectors": "kswin", "models": "arf:n_models=2", "learners": "lr:detector=kswin"}
    grid = {"min_hold": [1, 4]}
    assert_twice_the_same(lambda: compare(*FILES, **signals, grid=grid, stress=True, seed=seed))


def test_an_audit_finds_unseeded_draws_at_the_same_place():
    options = {"cuts": 4, "end": "2000-06"}
    assert audit("classes.py:Dice", "a.csv", **options).verdict == "not-repeatable"
    assert_twice_the_same(lambda: audit("classes.py:Dice", "a.csv", **options))


@pytest.mark.thorough
def test_another_process_gives_the_same():
    program = "from driftrader.backtests.cli import main; main()"
    command = [sys.executable, "-c", program, "run", "--script=script.py", "--script-args=Dice"]
    printed = json.loads(
        subprocess.run([*command, "--json"], capture_output=True, check=True).stdout
    )
    assert printed == run(script="script.py", script_args="Dice").to_dict()
