"""One planner, one scorer and one judge serve `run` and `compare`, for a market and a universe."""

import gc
import sys
import weakref
from collections import defaultdict

import empyrical
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from driftrader.backtests import compare, run, run_factors
from driftrader.backtests.analysis import metrics
from driftrader.backtests.analysis.luck import Baseline, assess_leads
from driftrader.backtests.analysis.verdict.answer import answer
from driftrader.backtests.experiment import sweep
from driftrader.backtests.experiment.judging.judge import judge
from driftrader.backtests.experiment.planning.planner import plan
from driftrader.backtests.experiment.request import Procedure
from driftrader.backtests.experiment.scoring import scorer
from driftrader.backtests.experiment.scoring.inputs import Context, Entry, Labels
from driftrader.backtests.experiment.scoring.scorer import score
from driftrader.backtests.experiment.scoring.scores import Scores
from driftrader.backtests.options import Terms
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.prices import as_prices
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.signals.models import Detector
from driftrader.backtests.simulation.strategies.strategy import Strategy
from driftrader.data_feeds import random_walk
from driftrader.detectors import SMA
from tests.helpers import boom_and_crash

A, B = boom_and_crash(1), boom_and_crash(2)
PATHS = {
    "run on a market": lambda: run(A, detector="minps", engine="ledger"),
    "run on a universe": lambda: run({"A": A, "B": B}, detector="minps", engine="ledger"),
    "compare on a market": lambda: compare(A, detectors="minps"),
    "compare on a universe": lambda: compare({"A": A, "B": B}, detectors="minps"),
}


def callers_in(work, *functions):
    """For each of the functions, the name of every function that was on the stack when it ran."""
    wanted = {function.__code__: function for function in functions}
    stacks = defaultdict(list)

    def note(frame, event, _):
        if event == "call" and frame.f_code in wanted:
            function, above = wanted[frame.f_code], set()
            while frame := frame.f_back:
                above.add(frame.f_code)
            stacks[function].append(above)

    work()  # Compiling is slow under a tracer.
    sys.setprofile(note)
    try:
        work()
    finally:
        sys.setprofile(None)
    return stacks


@pytest.mark.parametrize("path", PATHS)
def test_every_path_goes_through_the_same_planner_scorer_and_judge(path):
    steps = plan, score, judge, metrics.measure_equity, assess_leads, answer
    stacks = callers_in(PATHS[path], *steps)
    assert set(stacks) == set(steps)
    assert len(stacks[plan]) == 1
    # Nothing else tests a row or words an answer. The judge measures only the steady holding.
    assert all(score.__code__ in above for above in stacks[assess_leads])
    assert all(judge.__code__ in above for above in stacks[answer])
    inside = {score.__code__, judge.__code__}
    assert all(inside & above for above in stacks[metrics.measure_equity])


@pytest.mark.parametrize("path", PATHS)
def test_every_result_shows_what_the_scorer_and_the_judge_gave(path, monkeypatch):
    def marking(*batch):
        scores = score(*batch)
        for found in scores:
            found.figures["beta"] = 123.0
        return scores

    monkeypatch.setattr(scorer, "score", marking)
    monkeypatch.setattr(sys.modules[judge.__module__], "answer", lambda _: "Marked.")
    shown = PATHS[path]().to_dict()
    tables = [table for table in (*shown.get("tables", []), shown.get("portfolio")) if table]
    rows = [row for table in tables for row in table["rows"]]
    if not tables:
        runs = [shown, *shown.get("markets", [])]
        rows = [own[side] for own in runs for side in ("strategy", "benchmark")]
    assert {row["beta"] for row in rows} == {123.0}
    assert {table["answer"] for table in tables or [shown]} == {"Marked."}


@pytest.mark.thorough
def test_a_rotation_of_factors_has_the_same_judge():
    stacks = callers_in(lambda: run_factors(start="2010"), answer)
    assert [judge.__code__ in above for above in stacks[answer]] == [True]


@pytest.mark.quick_cases("* on a market")
@pytest.mark.parametrize("path", PATHS)
def test_only_one_row_on_one_market_takes_its_metrics_from_empyrical(path):
    stacks = callers_in(PATHS[path], empyrical.calmar_ratio)
    assert bool(stacks) == (path == "run on a market")


def test_a_grid_is_scored_in_batches_whose_size_changes_nothing(monkeypatch):
    def sizes_and_table():
        sizes = []

        def counting(equity, *others):
            sizes.append(len(equity))
            return score(equity, *others)

        monkeypatch.setattr(scorer, "score", counting)
        grid = {"window": range(10, 30), "bear_weight": [0, 5]}
        return sizes, compare(A, detectors="sma", grid=grid, jobs=1).to_dict()

    sizes, together = sizes_and_table()
    assert max(sizes) >= 20
    assert any(row["ruined"] for row in together["rows"])
    monkeypatch.setattr(sweep, "_MOST_CELLS", 1)
    sizes, apart = sizes_and_table()
    assert max(sizes) <= 2  # The two rows that share a signal.
    assert apart == together


def test_a_row_that_fails_takes_no_other_row_of_its_batch_with_it(monkeypatch):
    lines = Detector.lines

    def failing(signal, *arguments):
        if signal.parameters.get("window") == 12:
            raise RuntimeError("No twelve.")
        return lines(signal, *arguments)

    monkeypatch.setattr(Detector, "lines", failing)
    (table,) = compare(A, detectors="sma", grid={"window": [11, 12, 13]}, jobs=1).tables
    assert table.failed == {"sma:window=12": "RuntimeError: No twelve."}
    assert {"sma:window=11", "sma:window=13"} <= set(table.rows.index)


def bare(equity, procedure, labels=None):
    """Score and judge columns of equity of which nothing else is known."""
    held = equity["buy-and-hold"]
    bars = pd.DataFrame({"open": held.shift().bfill(), "close": held})
    market = Market({"held": as_prices(bars, "held")}, 0, len(bars), Terms(cost_bps=0), year=252)
    baseline = Baseline.of(market, "buy-and-hold")
    entries = [Entry(name, baseline, labels=labels) for name in equity]
    found = score(equity.to_numpy().T.copy(), market, entries, Context(market, procedure))
    scores = Scores(
        market=market,
        rows=[Row(name, Strategy(name)) for name in equity],
        by_row=dict(zip(equity, found, strict=True)),
        baseline=lambda row: baseline,
    )
    return judge(scores, procedure)


@pytest.fixture(scope="module")
def table():
    return compare(A, detectors=["minps", "mysd"]).tables[0]


@pytest.mark.parametrize("is_table", [False, True])
def test_bare_equity_is_scored_as_empyrical_and_least_squares_would(table, is_table):
    equity = table.equity[["minps", "buy-and-hold"]]
    judgement = bare(equity, Procedure(is_table=is_table))
    figures = judgement.scores.by_row["minps"].figures
    own, held = (equity[name].pct_change().dropna() for name in equity)
    assert figures["sharpe"] == pytest.approx(empyrical.sharpe_ratio(own))
    assert figures["max_drawdown"] == pytest.approx(empyrical.max_drawdown(own))
    assert np.isnan([figures[key] for key in metrics.TRADING_METRICS]).all()
    alpha = sm.OLS(own, sm.add_constant(held)).fit().params["const"]
    assert judgement.luck["minps"]["alpha"] == pytest.approx((1 + alpha) ** 252 - 1)
    # Without weights, nothing can be said of where a gain came from.
    (timing,) = [line for line in judgement.verdict.splitlines() if "timing?" in line]
    assert (alpha > 0, "a year more than" in timing, "mostly by" in timing) == (True, True, False)


def test_a_tables_bare_equity_gets_that_tables_tests(table):
    judgement = bare(table.equity[list(table.details)], Procedure(is_table=True))
    assert judgement.findings.p_mean == pytest.approx(table.p_best)
    p_sharpe = {name: luck["p_sharpe"] for name, luck in judgement.luck.items()}
    assert p_sharpe == pytest.approx(table.rows["p_sharpe"].to_dict(), nan_ok=True)
    assert judgement.ranks == table.rows["rank"].to_dict()


def test_with_labels_but_no_fills_each_label_owns_the_move_to_the_next_close(table):
    equity = table.equity[["minps", "buy-and-hold"]]
    codes = np.arange(len(equity)) // 7 % 2
    judgement = bare(equity, Procedure(), Labels(codes.astype(np.int8), {0: "even", 1: "odd"}))
    expected = equity["minps"].diff().shift(-1).groupby(codes).sum()
    found = [regime["pnl"] for regime in judgement.scores.by_row["minps"].regimes]
    assert found == pytest.approx(expected.tolist())


def test_the_tables_of_a_market_are_freed_before_the_next_market_is_tried(monkeypatch):
    """The command line collects garbage so seldom that a large universe would keep them all."""
    markets, alive = weakref.WeakSet(), []

    def watching(equity, market, *others):
        markets.add(market)
        alive.append(len(markets))
        return score(equity, market, *others)

    monkeypatch.setattr(scorer, "score", watching)
    gc.disable()
    try:
        run(dict.fromkeys("abcdef", A), engine="ledger", jobs=1)
    finally:
        gc.enable()
    assert alive == [1] * 7


def test_a_row_that_fails_in_a_batch_takes_no_other_with_it(monkeypatch):
    scan = SMA._scan

    def failing_at_seven(detector, *arguments):
        if detector.window == 7:
            raise RuntimeError("Seven.")
        scan(detector, *arguments)

    monkeypatch.setattr(SMA, "_scan", failing_at_seven)
    bars = random_walk([(300, 0.0, 0.01)], seed=1)
    (table,) = compare(bars, detectors="sma", grid={"window": [5, 7, 9]}, jobs=1).tables
    assert table.failed == {"sma:window=7": "RuntimeError: Seven."}
    assert {"sma:window=5", "sma:window=9"} <= set(table.rows.index)
