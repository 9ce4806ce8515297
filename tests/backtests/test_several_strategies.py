"""A strategy for each regime, and a benchmark of the user's choice."""

import json
from pathlib import Path

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from driftrader.backtests import BacktestError, compare, run
from driftrader.data_feeds import random_walk
from driftrader.signals import ParameterError
from tests.backtests.test_own_strategy import LONG, Cross
from tests.helpers import bars_of, cerebro_with, cli
from tests.laws.brokers import Fee
from tests.notes import of_kind

OTHER = random_walk([(len(LONG), 0.0003, 0.006)], seed=9)
SIZED = {"sizer": "percent:90", "start": "2001"}


class Dip(bt.Strategy):
    params = {"days": 3, "fast": 2}

    def next(self):
        if (self.data.close[0] < self.data.close[-self.p.days]) != bool(self.position):
            self.close() if self.position else self.buy()


class Long(bt.Strategy):
    def nextstart(self):
        self.buy(size=8)


class Short(bt.Strategy):
    def next(self):
        if len(self) == 2:
            self.sell(size=4)
        if len(self) == 4:
            self.buy(size=4, exectype=bt.Order.Limit, price=75)


def test_two_strategies_and_a_feed_worked_out_step_by_step():
    shares = bars_of(closes=[100, 110, 95, 85, 70, 90], opens=[100, 100, 100, 90, 80, 80])
    bonds = bars_of(closes=[50, 50, 50, 52, 54, 54], opens=[50, 50, 50, 50, 52, 55])
    labels = pd.Series(["bull", "bull", "bear", "bear", "flat", "flat"], shares.index)
    result = run(
        shares,
        feeds={"bonds": bonds},
        strategy=[Long, Short],
        hold=["bull=Long:1", "bear=Short:0.5,bonds:0.25"],
        labels=labels,
        cash=1000,
        cost_bps=100,
        start="2021",
    )
    # Long buys 8 at 100, which leaves 192. Short sells 4 at 100, which makes 1,396.
    # At the open of 90 the follower has 912, and Short 1,036. With E left after the switch, it
    # holds E / 2,072 times Short's 4 units, and E / 200 bonds. One order goes from long to short.
    left = (912 - 0.01 * 90 * 8) / (1 + 0.01 * (90 * 4 / 2072 + 0.25))
    scale, held = left / 2072, left / 200
    spare = left / 4
    # Short buys back at 75 and pays 3, which leaves it 1,093.
    third, fourth = spare + scale * 1056 + held * 52, spare + scale * 1093 + held * 54
    # Flat is not named, and holds Long, which has 832 at the open of 80.
    again = (spare + scale * 1093 + held * 55 * 0.99) / (832 + 0.01 * 640)
    expected = [1000, 1072, 952, third, fourth, again * 912]
    assert result.bars["equity"].tolist() == pytest.approx(expected)
    units = [8, -8 - 4 * scale, held, 4 * scale, -held, 8 * again]
    assert result.trades["units"].tolist() == pytest.approx(units)
    assert result.holdings == {
        "bull": {"Long": 1},
        "flat": {"Long": 1},
        "bear": {"Short": 0.5, "bonds": 0.25},
    }
    assert (result.name, result.settings["filter"]) == ("Long and Short (switched by labels)", True)


class FlatFee(Cross):
    def start(self):
        self.broker.addcommissioninfo(Fee(least=20))


@pytest.mark.quick_cases("Two:1-Cross")
@pytest.mark.parametrize("kind", [Cross, FlatFee, "regime"])
@pytest.mark.parametrize("bear", ["Two:1", "One:0.5,Two:0.5"])
def test_two_copies_of_one_strategy_equal_it_alone(kind, bear):
    options = {"start": "2001", "risk_free": 0.03} | ({} if kind == "regime" else SIZED)
    alone = run(LONG, strategy=kind, **options)
    copies = {"strategy": {"One": kind, "Two": kind}, "hold": f"bear={bear}"}
    both = run(LONG, **copies, detector="minps", **options)
    pd.testing.assert_frame_equal(both.summary, alone.summary, rtol=1e-9)
    pd.testing.assert_frame_equal(both.trades, alone.trades, rtol=1e-9)
    assert both.regimes["spells"]["bear"] > 10


@pytest.mark.thorough
def test_timing_is_tested_against_all_that_the_row_can_hold():
    options = {"feeds": {"other": OTHER}, **SIZED}
    hold = ["bear=Dip:0.5,other:0.5"]
    result = run(LONG, strategy=[Cross, Dip], hold=hold, detector="minps", **options)
    parts = [run(LONG, strategy=one, **options).bars["equity"] for one in (Cross, Dip)]
    other = OTHER["close"][result.start :].copy()
    other.iloc[0] = OTHER["open"][result.start :].iloc[1]
    held = pd.concat([*parts, other], axis=1).pct_change()[1:].to_numpy()
    fit = sm.OLS(result.bars["equity"].pct_change()[1:].to_numpy(), sm.add_constant(held)).fit()
    yearly = (1 + fit.params[0]) ** result.periods_per_year - 1
    assert result.luck["alpha"] == pytest.approx(yearly)
    assert (result.luck["against"], list(result.steady["mix"])) == (
        "Cross alone",
        ["Cross", "Dip", "other"],
    )


@pytest.mark.thorough
def test_in_compare_each_strategy_is_a_row_with_its_filters():
    options = {"detectors": "minps", "params": {"Dip.fast": 9}, **SIZED}
    result = compare(LONG, strategy=[Cross, Dip], grid={"days": [2, 4]}, **options)
    table = result.tables[0]
    assert (table.benchmark, len(table.rows)) == ("Cross", 1 + 3 * 6)
    for name, kind, params in (
        ("minps:strategy=Cross", Cross, {}),
        ("minps:strategy=Dip:days=4", Dip, {"days": 4}),
    ):
        own = run(LONG, strategy=kind, filter=True, detector="minps", params=params, **SIZED)
        np.testing.assert_allclose(table.equity[name], own.bars["equity"])
        assert table.details[name]["against"] == kind.__name__ + name.partition(kind.__name__)[2]


@pytest.mark.thorough
@pytest.mark.pool
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_switched_row_is_its_run_under_stress_and_in_a_walk_forward(jobs):
    options = {"strategy": [Cross, Dip], "hold": "bear=Dip:0.7,other:0.3", **SIZED}
    options |= {"feeds": {"other": OTHER}, "stress": True}
    grid = {"days": [2, 4], "Cross.fast": [3, 5]}
    table = compare(
        LONG, detectors="minps", grid=grid, walk_forward=True, jobs=jobs, **options
    ).tables[0]
    assert len(table.rows) == 1 + 2 + 2 + 4 * 5
    own = run(LONG, params=table.details[table.leader]["parameters"], **options)
    np.testing.assert_allclose(table.equity[table.leader], own.bars["equity"])
    assert table.stress == [pytest.approx(one) for one in own.stress]
    assert len({one["sharpe"] for one in table.stress}) == 4
    walked = table.walk_forward
    assert walked.picks.nunique() > 1
    for start, pick in walked.picks.items():
        ours, theirs = (
            one[start:].iloc[2:200].pct_change()
            for one in (walked.equity["strategy"], table.equity[pick])
        )
        np.testing.assert_allclose(ours, theirs, atol=1e-3)


@pytest.mark.thorough
def test_a_parameter_goes_to_each_strategy_that_has_it_or_to_the_one_named():
    def final(**params):
        options = {"strategy": {"A": Dip, "B": Dip}, "hold": ["bull=A:1", "bear=B:1"]}
        return run(LONG, params=params, **options, **SIZED).bars["equity"].iloc[-1]

    assert final(days=7) == final(**{"A.days": 7, "B.days": 7}) != final(**{"B.days": 7})
    assert final(**{"days": 7, "A.days": 3}) == final(**{"B.days": 7}) != final()
    with pytest.raises(ParameterError, match=r"B\.days"):
        final(**{"B.dais": 7})


@pytest.mark.thorough
def test_from_the_shell():
    LONG.to_csv("a.csv")
    source = f"from {__name__} import Cross, Dip\n"
    for name in ("mine.py", "k=1.py"):
        Path(name).write_text(source)
    flags = [
        "a.csv",
        "--sizer",
        "percent:90",
        "--start",
        "2001",
        "--json",
        "--strategy",
        "Trend=mine.py:Cross",
    ]

    def report(*more):
        return json.loads(cli("run", *flags, "--strategy", "k=1.py:Dip", *more).stdout)

    last, alone = report(), run(LONG, strategy=Dip, **SIZED)
    assert last["strategy"]["final_equity"] == pytest.approx(alone.bars["equity"].iloc[-1])
    assert last["settings"]["strategy"] == "k=1.py:Dip"
    assert any("only the last counts: Dip" in note for note in last["notes"])
    assert run(LONG, strategy=["gone.py:Gone", Dip], **SIZED).name == "Dip"
    assert report("--hold", "bear=dip:1")["holdings"]["bear"] == {"Dip": 1}
    idle = report("--hold", "bear=Trend:0.5")
    assert idle["name"] == "Trend (filtered by mytandd)"
    assert any("--strategy Dip has no effect" in note for note in idle["notes"])


@pytest.mark.parametrize("command", [run, compare])
@pytest.mark.parametrize(
    ("strategies", "hold", "message"),
    [
        ([Dip, FlatFee], "bear=FlatFee:1", "Dip and FlatFee cannot be held.*brokers differ"),
        ([Cross, Dip], "bear=Dip:-1", "cannot be held short"),
        ([Cross, Dip], "bear=Dip:0.5,Dap:0.5", "Dap.*Dip"),
        ({"other": Cross, "b": Dip}, "bear=other:1", "both named other"),
    ],
)
def test_what_cannot_be_held_is_refused(command, strategies, hold, message):
    with pytest.raises((BacktestError, ParameterError), match=message):
        command(LONG[:400], strategy=strategies, hold=hold, feeds={"other": OTHER})


def test_a_strategy_that_stops_is_sold_and_one_that_is_ruined_ends_the_row():
    class Stopping(Long):
        def next(self):
            if len(self) == 3:
                self.env.runstop()

    class Reckless(bt.Strategy):
        def nextstart(self):
            self.sell(size=40)

    bars = bars_of([100, 100, 110, 120, 130, 140], opens=[100, 100, 100, 115, 120, 130])
    labels = pd.Series(["bear", "bear", "bear", "bear", "bull", "bull"], bars.index)
    options = {"labels": labels, "cash": 1000, "cost_bps": 0, "start": "2021"}
    result = run(bars, strategy=[Long, Stopping], hold="bear=Stopping:1", **options)
    assert result.bars["equity"].tolist()[:5] == pytest.approx([1000, 1000, 1080, 1120, 1120])
    assert result.trades["price"].tolist() == [100, 115, 130]
    ruin = run(bars, strategy=[Long, Reckless], hold="bear=Reckless:0.5", **options)
    assert ruin.bars["equity"].tolist() == pytest.approx([1000, 1000, 800, 600, 400])
    (note,) = of_kind(ruin, "strategy_ruined")
    assert note.startswith("Reckless ")


@pytest.mark.thorough
def test_a_slow_strategy_of_ours_moves_the_start_for_all():
    options = {"strategy": ["buy-and-hold", "regime"], "hold": "bear=regime:1"}
    options |= {"params": {"strategy.detector": "sma", "strategy.window": 300}}
    for source in (None, OTHER):
        result = run(LONG, detector="minps", signal_from=source, **options)
        assert result.start == LONG.index[299]


@pytest.mark.quick_cases("0-Cross")
@pytest.mark.parametrize("strategy", ["regime", Cross, FlatFee])
@pytest.mark.parametrize("late", [0, 500])
def test_the_benchmark_holds_the_feed_named_or_equal_parts(strategy, late):
    def held(bars, cash):
        first = max(bars.index.searchsorted(pd.Timestamp("2001")), 0) + 1
        paid = cash - 20 if strategy is FlatFee else cash / 1.0005
        return paid / bars["open"].iloc[first] * bars["close"].iloc[-1]

    other, start = OTHER[late:], "2001" if strategy == "regime" or not late else OTHER.index[late]
    options = {"strategy": strategy, "feeds": {"other": other}, "start": start}
    first = LONG[start:] if start != "2001" else LONG
    for name, final in (
        ("OTHER", held(other, 1e5)),
        ("equal", held(first, 5e4) + held(other, 5e4)),
    ):
        result = run(LONG, benchmark=name, **options)
        assert result.summary["benchmark"]["final_equity"] == pytest.approx(final)
        assert not of_kind(result, "feed_unused")
    assert result.to_dict()["benchmark_holds"] == {"prices": 0.5, "other": 0.5}


def test_a_strategys_timing_is_tested_against_the_benchmarks_feed_too():
    result = run(LONG, strategy=Cross, feeds={"other": OTHER}, benchmark="other", **SIZED)
    assert list(result.steady["mix"]) == ["prices", "other"]


@pytest.mark.thorough
def test_a_comparison_is_held_against_its_benchmark_also_after_resuming(tmp_path):
    options = {"feeds": {"other": OTHER}, "hold": "bear=other:1", "start": "2002"}
    for name in (None, "other", "equal"):
        table = compare(
            LONG, detectors="minps", benchmark=name, out=tmp_path, walk_forward=True, **options
        ).tables[0]
        own = run(LONG, detector="minps", benchmark=name, **options)
        np.testing.assert_allclose(table.equity["buy-and-hold"], own.bars["benchmark"])
        assert table.rows["beta"]["minps"] == pytest.approx(own.summary["strategy"]["beta"])
        assert table.rows["timing_alpha"]["minps"] == pytest.approx(own.luck["alpha"])


@pytest.mark.parametrize("is_filtered", [False, True])
def test_a_walk_forward_that_picks_equal_parts_does_not_rebalance_them(is_filtered):
    class Idle(bt.Strategy):
        def prenext(self):
            pass

    rising = [random_walk([(900, drift, 0)], seed=1) for drift in (0.0001, 0.003, 0.001)]
    feeds = {"quick": rising[1], "late": rising[2][600:]}
    options = {"feeds": feeds, "start": "2000"}
    if is_filtered:
        cerebro = cerebro_with(rising[0], *feeds.values())
        cerebro.addstrategy(Idle)
        options = {"script": cerebro}
    files = [] if is_filtered else rising[:1]
    table = compare(*files, **options, detectors="minps", benchmark="equal", walk_forward=True)
    walked = table.tables[0].walk_forward
    assert set(walked.picks) == {"buy-and-hold"}
    first = rising[0].index.get_loc(walked.equity.index[0]) + 1
    growths = [
        one["close"].iloc[-1] / one["open"].iloc[bar]
        for one, bar in zip(rising, (first, first, 601), strict=True)
    ]
    expected = np.mean(growths) / (1 if is_filtered else 1.0005)
    # Its weights are those of the close before the late feed is bought, and miss that night.
    assert 1 + walked.summary["strategy"]["total_return"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.thorough
def test_the_output_names_the_feeds_behind_the_regimes_and_buy_and_hold():
    LONG.to_csv("a.csv")
    OTHER.to_csv("b.csv")
    Path("mine.py").write_text(
        "import backtrader as bt\nclass Second(bt.Strategy):\n"
        "    def nextstart(self): self.buy(self.data1, size=500)"
    )
    flags = ["a.csv", "--feed", "b.csv", "--strategy", "mine.py", "--detector", "minps"]
    for command in ("run", "compare"):
        plain = cli(command, *flags)
        assert "The regimes are those of a, and buy-and-hold holds a." in plain.stdout
        assert "Buy-and-hold holds only a, the first of 2 feeds" in plain.stderr
        chosen = cli(command, *flags, "--benchmark", "equal", "--signal-from", "b")
        assert "those of b, and buy-and-hold holds equal parts of a, b." in chosen.stdout
        assert "holds only" not in chosen.stderr
        assert "feed in --benchmark" in cli(command, *flags, "--benchmark", "c").stderr
