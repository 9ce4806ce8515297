"""Law 9: whatever `run` says of a row, `compare` says too, on one market and on a universe. The
name that `compare` prints for a row works as the flag of `run`, `signals` and `audit`."""

import ast
import inspect
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftrader.backtests import audit, compare, run, signal_table
from driftrader.backtests.experiment.scoring import cautions
from driftrader.data_feeds import random_walk
from tests.laws.cases import examples
from tests.notes import kinds_of, of_kind

BARS, FIRST = 420, 215  # Every yardstick but `jump` is ready by then, and `jump` is left out.
DAYS = random_walk([(BARS, 0, 0.01)], seed=0).index
OWN = """
import random
import warnings

import backtrader as bt
from river import base


class Turning(bt.Strategy):
    params = {"every": 30}

    def next(self):
        if len(self) % self.p.every == 0:
            self.close() if self.position else self.buy(size=500)


class Dice(Turning):
    def next(self):
        if random.random() < 0.1:
            self.close() if self.position else self.buy(size=500)


class Paying(Turning):
    def next(self):
        self.broker.add_cash(10)
        super().next()


class Reckless(bt.Strategy):
    def next(self):
        if len(self) % 2:
            self.order_target_size(target=-1e6)
        else:
            self.broker.cash -= 5e3


class Noisy(Turning):
    def start(self):
        warnings.warn("Mind the gap.")


class Straying(Turning):
    def next(self):
        if not self.getposition(self.data1):
            self.buy(self.data1, size=300)


class Late(Turning):
    def next(self):
        self.buy(size=1)


class Unsure(base.Classifier):
    def learn_one(self, x, y):
        pass

    def predict_proba_one(self, x):
        return {True: 0.5, False: 0.5}


class Cusum:
    def __init__(self, limit=10.0):
        self.limit, self.total, self.drift_detected = limit, 0.0, False

    def update(self, x):
        self.total += x
        self.drift_detected = abs(self.total) > self.limit
        self.total *= not self.drift_detected
"""
SCRIPT = """
import sys

import backtrader as bt
import own
import pandas as pd

for name in sys.argv[2:]:
    cerebro = bt.Cerebro(stdstats=False)
    bars = pd.read_csv(name, index_col=0, parse_dates=True)
    cerebro.adddata(bt.feeds.PandasData(dataname=bars), name=name)
    cerebro.broker.setcash(1e5)
    cerebro.addstrategy(getattr(own, sys.argv[1]))
    cerebro.run()
"""


class Case(NamedTuple):
    """A row of a table, the flags that `run` takes for it, and the caution that it must get."""

    row: str
    caution: str
    flags: dict
    only_run: dict = {}
    only_compare: dict = {}
    rival: str = "buy-and-hold"
    has_a_crash: bool = False


def signal(flag, name, caution, row=None, **flags):
    return Case(row or name, caution, flags, {flag: name, "engine": "ledger"}, {f"{flag}s": name})


def alone(name, caution, **flags):
    return Case(name, caution, {"strategy": f"own.py:{name}", **flags}, {}, {"detectors": "never"})


def filtering(name, caution, detector="minps", **flags):
    flags = {"strategy": f"own.py:{name}", **flags}
    of_run = {"filter": True, "detector": detector}
    return Case(detector, caution, flags, of_run, {"detectors": detector}, f"{name} alone")


def in_a_script(name, caution):
    flags = {"script": "runs.py", "script_runs": "all", "script_args": name}
    return filtering(name, caution)._replace(flags=flags)


BONDS = {"feeds": "bonds.csv"}
CASES = {
    "a leaking feature": signal("model", "hat", "sees_the_future", extra_features="leak"),
    "a random detector": signal("detector", "kswin", "depends_on_seed"),
    "a dear forecaster": signal("learner", "min", "costs_eat", cost_bps=300),
    "a silent model": signal("model", "own.py:Unsure", "silent_model", "Unsure"),
    "idle cash": signal("detector", "own.py:Cusum:limit=5", "idle_cash", "Cusum:limit=5")._replace(
        flags={"params": {"bull_weight": 0.5}}
    ),
    "a ruined detector": signal(
        "detector", "minps:bull_weight=5:flat_weight=5:bear_weight=5", "ruin"
    )._replace(has_a_crash=True),
    "bills": signal("detector", "minps", "holds_bills", feeds="bills.csv", hold="bear=bills:1"),
    "another benchmark": signal(
        "detector", "minps", "idle_cash", benchmark="bonds", hold="bull=0.5", **BONDS
    )._replace(rival="buy-and-hold of bonds"),
    "every feed as the benchmark": signal(
        "detector", "minps", "idle_cash", benchmark="equal", hold="bull=0.5", **BONDS
    )._replace(rival="buy-and-hold of all"),
    "idle labels": Case("odd", "labels_change_nothing", {"labels": "odd.csv"}),
    "a class with dice": alone("Dice", "uses_global_generator"),
    "a class that warns": alone("Noisy", "python_warning"),
    "a class on another feed": alone("Straying", "benchmark_holds_one_feed", **BONDS),
    "an order left open": alone("Late", "unfilled_orders"),
    "a filter on deposits": in_a_script("Paying", "cash_added"),
    "a filter on a ruined class": filtering("Reckless", "strategy_ruined"),
    "a random filter": filtering("Turning", "depends_on_seed", "kswin"),
    "a late filter": filtering("Turning", "few_labels", "sma:window=380"),
    "a switch between two": Case(
        "minps",
        "uses_global_generator",
        {"strategy": ["own.py:Turning", "own.py:Dice"], "hold": "bear=Dice:1"},
        {"detector": "minps"},
        {"detectors": "minps"},
        "Turning alone",
    ),
    "a filter on a leaking model": Case(
        "direction",
        "sees_the_future",
        {"strategy": "direction", "params": {"model": "hat"}, "extra_features": "leak"},
        {},
        {"detectors": "never"},
    ),
    "a script": in_a_script("Dice", "uses_global_generator"),
}


def write_markets(seed, has_a_crash=False):
    Path("own.py").write_text(OWN)
    Path("runs.py").write_text(SCRIPT)
    for number, name in enumerate(("A", "B", "bonds")):
        bars = random_walk([(70, 0.003, 0.01), (35, -0.006, 0.02)] * 4, seed=3 * seed + number)
        bars.loc[DAYS[300] :, :"close"] *= 0.7 if has_a_crash else 1
        bars.assign(leak=bars["close"].pct_change().shift(-1).fillna(0)).to_csv(f"{name}.csv")
    random_walk([(BARS, 1e-4, 1e-5)], seed=seed).to_csv("bills.csv")
    pd.Series(np.where(np.arange(BARS) // 20 % 2, "x", "y"), DAYS, name="label").to_csv("odd.csv")


def both(case, files):
    flags = case.flags | {"start": DAYS[FIRST]}
    if "script" in flags:
        flags, files = case.flags | {"script_args": " ".join([flags["script_args"], *files])}, []
    return run(*files, **flags, **case.only_run), compare(*files, **flags, **case.only_compare)


def doubts_it(answer):
    return "do not believe" in answer.lower()


@pytest.mark.quick_cases("a leaking feature-*", "another benchmark-*", "a late filter-universe")
@pytest.mark.parametrize("files", [["A.csv"], ["A.csv", "B.csv"]], ids=["market", "universe"])
@pytest.mark.parametrize("name", CASES)
@examples(3, quick=1)
@given(seed=st.integers(0, 50))
def test_a_row_gets_the_same_cautions_and_the_same_rival(name, files, seed):
    case = CASES[name]
    write_markets(seed, case.has_a_crash)
    result, comparison = both(case, files)
    table = comparison.portfolio or comparison.tables[0]
    details = table.details[case.row]

    assert of_kind(result, case.caution)
    assert of_kind(details["notes"], case.caution)
    assert any(case.row in note.rows for note in of_kind(comparison, case.caution))
    assert set(kinds_of(result)) - set(kinds_of(comparison)) == set()
    assert set(kinds_of(details["notes"])) - set(kinds_of(result)) == set()

    assert doubts_it(result.answer) == doubts_it(comparison.answer)
    assert doubts_it(result.answer) == (case.caution == "sees_the_future")
    assert case.rival in result.answer
    assert case.rival in comparison.answer
    if details["against"] and not table.rows.loc[case.row, "ruined"]:
        assert details["undefined"] == result.luck["undefined"]
        assert table.rows.loc[case.row, "timing_alpha"] == pytest.approx(
            np.nan if table.p_best is None else result.luck["alpha"], nan_ok=True
        )


def test_every_caution_has_a_case():
    calls = (node for node in ast.walk(ast.parse(inspect.getsource(cautions))))
    declared = {
        node.args[0].value
        for node in calls
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("warning", "routine")
    }
    assert len(declared) > 8
    assert declared <= {case.caution for case in CASES.values()}


# The flags of `compare`, and its grid. Each row but the yardsticks has its parameters in its name.
TABLES = {
    "detector": ({"detectors": "sma"}, {"window": [20, 50], "bear_weight": [0.25]}),
    "prefixed": ({"detectors": "minps:band=0.1"}, {"signal.window": [15], "short": [True]}),
    "own detector": ({"detectors": "own.py:Cusum"}, {"limit": [5, 7.5]}),
    "classifier": ({"models": "arf:n_models=2"}, {"min_hold": [0, 9], "seed": [4]}),
    "forecaster": ({"learners": "lr"}, {"detector": ["minps", "own.py:Cusum"], "window": [15]}),
    "namesakes": ({"detectors": "icm", "models": "icm:n_trees=2:train_size=40"}, {}),
}
FLAGS = {"regime": "detector", "direction": "model", "forecast": "learner"}


@pytest.mark.quick_cases("detector", "own detector")
@pytest.mark.parametrize("name", TABLES)
@examples(3, quick=1)
@given(seed=st.integers(0, 50), data=st.data())
def test_a_rows_name_is_a_flag(name, seed, data):
    write_markets(seed)
    named, grid = TABLES[name]
    (table,) = compare("A.csv", **named, grid=grid, luck=False).tables
    rows = table.rows[table.rows.index.str.contains(r":|\(")]
    assert not table.failed
    assert len(rows) >= 1 + (name != "prefixed")
    for row in data.draw(st.permutations(list(rows.index)))[:2]:
        strategy = rows.loc[row, "strategy"]
        flag = {FLAGS[strategy]: row.replace("Cusum:", "own.py:Cusum:", name == "own detector")}
        start = table.equity.index[0]
        result = run("A.csv", **flag, start=start)
        np.testing.assert_allclose(result.bars["equity"], table.equity[row], rtol=1e-9)

        lines = signal_table("A.csv", **flag, start=start).lines
        line = "regime" if strategy == "regime" else "direction"
        np.testing.assert_array_equal(lines[line], result.bars[line])

        audited = audit(strategy, "A.csv", **flag, cuts=4, end=DAYS[FIRST])
        assert audited.verdict == "passed"
        parameters = {k: v for k, v in table.details[row]["parameters"].items() if v is not None}
        assert parameters.items() <= audited.settings["params"].items()
