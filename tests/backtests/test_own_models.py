"""Detectors, models and learners that are given as `path.py:Name`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from driftrader.backtests import audit, compare, evaluate, run, signal_table, study
from driftrader.signals.predictors.batch_learners.icm import ICM
from tests.backtests.kinds import IDLE_FLAGS
from tests.backtests.panels import walk
from tests.helpers import cli
from tests.notes import of_kind

BARS = walk(1)
FILE = """
import random
from river import linear_model, preprocessing, forest, drift
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from driftrader.detectors import MINPS
from driftrader.signals.predictors import RCARF
from driftrader.signals.predictors.forecasting.learners import Linear

print("loaded")
small = RCARF(n_models=3)
pipeline = preprocessing.StandardScaler() | linear_model.LogisticRegression()
unseeded = forest.ARFClassifier(n_models=2)
batch = make_pipeline(StandardScaler(), LogisticRegression())
online_regressor = preprocessing.StandardScaler() | linear_model.LinearRegression()
number = 3
SEEN = []

def wide(window=40):
    return MINPS(window)

def needy(window):
    return MINPS(window)

class Moody:
    def __init__(self, chance=0.02):
        self.chance, self.drift_detected = chance, False

    def update(self, x):
        SEEN.append(x)
        self.drift_detected = random.random() < self.chance or len(SEEN) % 97 == 0

class Broken(Moody):
    def update(self, x):
        return x / 0

class Mute:
    def update(self, x):
        pass

sma = Moody

class Banded(Moody):
    def __init__(self, band=0.02):
        super().__init__(band)

class Worded:
    def __init__(self, margin=7):
        assert margin == 7

    def learn_one(self, x, y):
        pass

    def predict_one(self, x):
        return "up"

class Mistyped(Worded):
    def predict_proba_one(self, x):
        return self.shares

def strong():
    return Ridge(alpha=30)
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(FILE)
    BARS.to_csv("a.csv")


@pytest.mark.quick_cases("own0-*", "own[45]-*-ledger")
@pytest.mark.parametrize("engine", ["backtrader", "ledger"])
@pytest.mark.parametrize(
    ("own", "named"),
    [
        ({"detector": "mine.py:MINPS"}, {"detector": "minps"}),
        ({"detector": "mine.py:wide"}, {"detector": "minps", "params": {"window": 40}}),
        ({"detector": "mine.py:wide", "params": {"window": 20}}, {"detector": "minps"}),
        ({"detector": "mine.py:Banded"}, {"detector": "mine.py:Moody"}),
        ({"learner": "mine.py:Ridge", "params": {"alpha": 30}}, {"learner": "mine.py:strong"}),
        (
            {"model": "mine.py:LogisticRegression", "params": {"C": 0.001}},
            {"model": LogisticRegression(C=0.001)},
        ),
        ({"model": "mine.py:small"}, {"model": "rcarf", "params": {"n_models": 3}}),
        (
            {"model": "mine.py:RCARF", "params": {"n_models": 2}, "seed": 4},
            {"model": "rcarf", "params": {"n_models": 2}, "seed": 4},
        ),
        (
            {"learner": "mine.py:Linear", "detector": "mine.py:MINPS"},
            {"learner": "lr", "detector": "minps"},
        ),
        ({"model": "mine.py:LogisticRegression"}, {"model": ICM(base=LogisticRegression())}),
    ],
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_one_of_ours_from_a_file_equals_its_name(own, named, engine):
    found, expected = (run(BARS, **one, engine=engine) for one in (own, named))
    pd.testing.assert_frame_equal(found.bars, expected.bars)
    assert found.summary.equals(expected.summary)


@pytest.mark.quick_cases("model-pipeline", "detector-Moody")
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        *(("model", name) for name in ("pipeline", "unseeded", "batch")),
        *(("learner", name) for name in ("Ridge", "online_regressor")),
        ("detector", "Moody"),
    ],
)
def test_others_work_as_they_are_and_give_one_result(kind, name):
    one, other = (cli("signals", "a.csv", f"--{kind}", f"mine.py:{name}", "--json") for _ in "12")
    assert one.exit_code == 0, one.stderr
    assert one.stdout == other.stdout
    found = json.loads(one.stdout)
    assert found["settings"]["signal"][kind] == name
    assert len({row.get("direction", row.get("regime")) for row in found["rows"][-300:]}) > 1


@pytest.mark.quick_cases("1")
@pytest.mark.pool
@pytest.mark.parametrize("jobs", [1, 2])
def test_each_row_starts_afresh_on_any_number_of_cores(jobs):
    grid = {"chance": [0.01, 0.05]}
    found = compare(BARS, detectors="mine.py:Moody", grid=grid, jobs=jobs, seed=3, out="kept")
    for chance in grid["chance"]:
        row = found.tables[0].equity[f"Moody:chance={chance}"]
        keywords = {"detector": "mine.py:Moody", "params": {"chance": chance}}
        own = run(BARS, **keywords, seed=3, start=row.index[0])
        np.testing.assert_allclose(row, own.bars["equity"], rtol=1e-9)
    assert not of_kind(own.notes + found.notes, *IDLE_FLAGS)
    other = run(BARS, **keywords, seed=4, start=row.index[0])
    assert not other.bars.equals(own.bars)


def test_a_changed_file_is_not_resumed():
    first = compare(BARS, detectors="mine.py:wide", out="kept", luck=False)
    Path("mine.py").write_text(FILE.replace("window=40", "window=9"))
    second = compare(BARS, detectors="mine.py:wide", out="kept", luck=False)
    assert first.rows.loc["wide", "alarms"] < second.rows.loc["wide", "alarms"]


@pytest.mark.thorough
@pytest.mark.pool
def test_every_command_takes_them():
    own, named = (
        evaluate(BARS, one, jobs=2, runs=2).runs["accuracy"].tolist()
        for one in ("mine.py:RCARF:n_models=3", "rcarf:n_models=3")
    )
    assert own == named
    own, named = (
        study(BARS, learners=learner, detectors=detector).rows["mape"].tolist()
        for learner, detector in [("mine.py:Linear", "mine.py:MINPS"), ("lr", "minps")]
    )
    assert own == named
    assert audit("regime", BARS, detector="mine.py:Moody", cuts=4, end="2001").verdict == "passed"
    markets = {"a": BARS, "b": walk(2)}
    own, named = (
        signal_table(markets, detector=x, jobs=2).lines for x in ("mine.py:MINPS", "minps")
    )
    assert own.equals(named)
    rows = compare(BARS, detectors=["mine.py:sma", "mine.py:wide:window=5"], luck=False).rows
    assert {"mine.sma", "sma", "wide:window=5"} <= set(rows.index)


@pytest.mark.parametrize(
    ("flag", "given", "message"),
    [
        ("--detector", "mine.py:number", "update(x) and drift_detected"),
        ("--detector", "mine.py:Mute", "update(x) and drift_detected"),
        ("--detector", "mine.py:small", "update(x) and drift_detected"),
        ("--model", "mine.py:Moody", "learn_one(x, y)"),
        ("--model", "mine.py:Ridge", "learn_one(x, y)"),
        ("--model", "mine.py:online_regressor", "learn_one(x, y)"),
        ("--model", "mine.py:Worded", "True for up and False for down"),
        ("--model", "mine.py:Mistyped", "no attribute 'shares'"),
        ("--learner", "mine.py:batch", "fit(X, y)"),
        ("--learner", "mine.py:pipeline", "fit(X, y)"),
        ("--detector", "mine.py:needy", "a default for each argument"),
        ("--detector", "mine.py:Broken", "mine.py, line 36: ZeroDivisionError"),
        ("--detector", "mine.py:moody", "Moody"),
        ("--detector", "mine.py", "Name what to take"),
        ("--detector", "yours.py:Moody", "there is no file yours.py"),
    ],
)
def test_a_mistake_gets_one_message(flag, given, message):
    done = cli("run", "a.csv", flag, given)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in " ".join(done.stderr.split())


def test_a_library_that_draws_as_it_loads_does_not_overrule_the_seed(tmp_path, monkeypatch):
    (library := tmp_path / "site-packages").mkdir()
    (library / "drawing_library.py").write_text("import random\nrandom.random()")
    monkeypatch.syspath_prepend(library)
    Path("first.py").write_text(f"import drawing_library\n{FILE}")
    one, other = (signal_table(BARS, detector=f"{x}.py:Moody", seed=2) for x in ("first", "mine"))
    assert one.lines.equals(other.lines)
