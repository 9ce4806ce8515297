"""A user's strategy or script, unedited: alone, analysed, and filtered."""

import json

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import BacktestError, RegimeAnalyzer, audit, compare, run
from driftrader.data_feeds import random_walk
from tests.backtests.setups import PREAMBLE, SETUPS, run_alone, write_setup
from tests.helpers import MODES, bars_of, boom_and_crash, cerebro_with, cli
from tests.notes import of_kind

BARS, OTHER = boom_and_crash(), boom_and_crash(2)
LONG = random_walk([(300, 0.001, 0.007), (150, -0.002, 0.02)] * 3, seed=4)
NEVER_BEAR = {"detector": "never", "params": {"band": 1e6}}


class Cross(bt.Strategy):
    params = {"fast": 5, "window": 20}

    def __init__(self):
        self.cross = bt.ind.CrossOver(*(bt.ind.SMA(period=n) for n in (self.p.fast, self.p.window)))

    def next(self):
        if self.cross[0] > 0:
            self.buy()
        elif self.cross[0] < 0:
            self.close()


def analysed(cerebro):
    cerebro.addanalyzer(bt.analyzers.TradeAnalyzer, _name="theirs")
    cerebro.addanalyzer(RegimeAnalyzer, _name="ours", detector="minps")


@pytest.mark.quick_cases("brackets")
@pytest.mark.parametrize("name", SETUPS)
def test_a_set_up_ends_where_it_does_alone(name, tmp_path):
    path = write_setup(name, tmp_path)
    plain, _ = run_alone(path)
    watched, strategies = run_alone(path, analysed)
    value, cash = plain.broker.getvalue(), plain.broker.startingcash
    assert watched.broker.getvalue() == value
    closed = [one.analyzers.theirs.get_analysis() for one in strategies]
    count = sum(one.total.closed for one in closed)
    expected = {
        "count": count,
        "win_rate": sum(one.won.total for one in closed) / count,
        "mean_profit": sum(one.pnl.net.total for one in closed) / count,
        "mean_bars": sum(one.len.total for one in closed) / count,
    }
    for result in (strategies[0].analyzers.ours.result, run(script=path, detector="minps")):
        report = result.to_dict()
        assert report["strategy"]["final_equity"] == pytest.approx(value, abs=1e-6)
        assert result.regimes["pnl"].sum() == pytest.approx(value - cash, abs=1e-6)
        assert {key: report["round_trips"][key] for key in expected} == pytest.approx(expected)
        assert sum(one["count"] for one in report["round_trips"]["regimes"]) == count
    untouched = run(script=path, filter=True, **NEVER_BEAR)
    np.testing.assert_allclose(untouched.bars["equity"], result.bars["equity"], rtol=1e-9)
    pd.testing.assert_frame_equal(untouched.trades, result.trades, rtol=1e-9)
    filtered = run(script=path, filter=True, detector="sma", params={"window": 9})
    assert filtered.regimes["pnl"].sum() == pytest.approx(filtered.bars["equity"].iloc[-1] - cash)


@pytest.mark.quick_cases("exactbars")
@pytest.mark.parametrize("mode", MODES)
def test_the_analyzer_is_the_same_in_every_mode(mode):
    cerebro = cerebro_with(BARS, **MODES[mode])
    cerebro.addstrategy(Cross)
    cerebro.addanalyzer(RegimeAnalyzer, detector="minps", window=15)
    found = cerebro.run()[0].analyzers[0].result
    shell = run(
        BARS,
        strategy=Cross,
        start="2000",
        cash=1e4,
        cost_bps=0,
        detector="minps",
        params={"strategy.window": 20},
    )
    np.testing.assert_allclose(found.bars["equity"][shell.start :], shell.bars["equity"])
    assert found.settings["signal"]["window"] == 15


@pytest.mark.thorough
@pytest.mark.pool
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_the_analyzer_under_optstrategy():
    def reports(cpus):
        cerebro = cerebro_with(BARS, maxcpus=cpus)
        cerebro.optstrategy(Cross, fast=[3, 8])
        cerebro.addanalyzer(RegimeAnalyzer)
        return [one.analyzers[0].get_analysis() for (one,) in cerebro.run()]

    first, second = reports(2)
    assert [first, second] == reports(1)
    assert first["strategy"] != second["strategy"]


@pytest.mark.quick_cases("2")
@pytest.mark.parametrize("delay", [0, 2])
def test_filtered_buy_and_hold_is_the_regime_strategy(delay):
    options = {
        "detector": "minps",
        "cost_bps": 30,
        "risk_free": 0.05,
        "hold": ["bull=0.6", "flat=0.8", "bear=0.3"],
        "start": "2001",
    }
    plain, filtered = (
        run(BARS, **options, **one) for one in ({}, {"strategy": "buy-and-hold", "filter": True})
    )
    pd.testing.assert_frame_equal(filtered.bars, plain.bars, rtol=1e-9)
    pd.testing.assert_frame_equal(filtered.summary, plain.summary, rtol=1e-9)
    pd.testing.assert_frame_equal(filtered.round_trips, plain.round_trips, rtol=1e-9)
    assert filtered.luck["p_alpha"] == pytest.approx(plain.luck["p_alpha"])
    late = run(BARS, **options, strategy="buy-and-hold", filter=True, delay=delay)
    assert late.bars["target"].tolist() == [
        *[1] * delay,
        *plain.bars["target"][: len(late.bars) - delay],
    ]


def test_a_filtered_short_with_a_stop_worked_out_step_by_step():
    class Short(bt.Strategy):
        def next(self):
            if len(self) == 1:
                self.sell(size=5)
            elif len(self) == 2:
                self.buy(size=5, exectype=bt.Order.Stop, price=105)

    bars = bars_of(closes=[100, 96, 90, 98, 110, 120], opens=[100, 100, 94, 92, 100, 112])
    labels = pd.Series(["bull", "bear", "bull", "bull", "bull", "bull"], bars.index)
    result = run(
        bars, strategy=Short, filter=True, labels=labels, cash=1000, cost_bps=100, start="2021"
    )
    # Alone, it sells 5 at 100 and pays 5, which leaves cash of 1,495.
    # Bar 2 is sat out. At its open the account is worth 1,025, and buying 5 back costs 4.70.
    out = 1025 - 4.70
    # At bar 3's open the account is worth 1,035, and selling its 5 again costs 4.60.
    share = out / (1035 + 4.60)
    # In bar 4 the stop buys 5 at 105, and pays 5.25.
    expected = [1000, 1015, out, share * 1005, share * 964.75, share * 964.75]
    assert result.bars["equity"].tolist() == pytest.approx(expected)
    assert result.trades["units"].tolist() == pytest.approx([-5, 5, -5 * share, 5 * share])
    assert result.round_trips["profit"].tolist() == pytest.approx(
        [20.3, -share * (65 + 4.60 + 5.25)]
    )
    assert result.unfiltered["final_equity"] == 964.75


def test_a_switch_waits_until_every_feed_that_is_held_has_opened():
    class Second(bt.Strategy):
        def nextstart(self):
            self.buy(self.data1, size=10)

    coin = bars_of([1.0] * 12, freq="D")  # From a Monday.
    shares = bars_of([100] * 5 + [70] * 5, opens=[100] * 5 + [80] + [70] * 4)
    labels = pd.Series(["bull", "bear"], coin.index[[0, 4]])
    result = run(
        coin,
        feeds=shares,
        strategy=Second,
        filter=True,
        labels=labels,
        cash=1000,
        cost_bps=0,
        start="2021",
    )
    assert result.bars["equity"].iloc[-1] == 800
    assert result.trades.index[-1] == pd.Timestamp("2021-01-11")


@pytest.mark.thorough
@pytest.mark.pool
def test_each_set_of_parameters_is_the_benchmark_of_its_own_filters():
    options = {"strategy": Cross, "sizer": "percent:90", "start": "2001"}
    grid = {"fast": [3, 5], "strategy.window": [20, 40], "window": [10]}
    result = compare(
        LONG, **options, detectors="minps", grid=grid, walk_forward=True, stress=True, jobs=2
    )
    table, rows = result.tables[0], result.rows
    assert (table.benchmark, len(rows)) == ("Cross:fast=5:strategy.window=20", 4 * 6 + 1)
    name, base = "minps:window=10:fast=3:strategy.window=40", "Cross:fast=3:strategy.window=40"
    alone = run(
        LONG,
        **options,
        filter=True,
        detector="minps",
        params={"fast": 3, "strategy.window": 40, "window": 10},
    )
    np.testing.assert_allclose(table.equity[name], alone.bars["equity"])
    np.testing.assert_allclose(table.equity[base], alone.rivals["unfiltered"])
    assert rows.loc[name, "sharpe_lead_low"] == pytest.approx(alone.luck["sharpe_lead_low"])
    assert rows["p_alpha"][[base, "buy-and-hold"]].isna().all()
    assert "the 20 filters tried" in result.verdict
    (note,) = of_kind(result, "shared_parameter")
    assert "write strategy.window" in note
    assert [one["change"].split()[0] for one in table.stress] == [
        "start",
        "start",
        "delay",
        "costs",
    ]
    # Between two switches, the walk earns what its pick does.
    walked = table.walk_forward
    for start, pick in walked.picks.items():
        own, theirs = (
            one[start:].iloc[1:200] for one in (walked.equity["strategy"], table.equity[pick])
        )
        np.testing.assert_allclose(own / own.iloc[0], theirs / theirs.iloc[0], rtol=1e-9)
    assert "Cross" in result.to_html()


def test_filtered_rows_end_where_the_strategy_alone_is_ruined():
    class Reckless(bt.Strategy):
        def nextstart(self):
            self.sell(size=9000)

    result = compare(BARS, strategy=Reckless, detectors="minps")
    table = result.tables[0]
    assert table.equity["Reckless"].iloc[-1] == 0 < table.equity["Reckless"].iloc[-2]
    assert len(table.equity) < 400
    assert result.p_best is None
    (note,) = of_kind(result, "strategy_ruined")
    assert note.text.startswith("Reckless ")
    assert set(note.rows) == set(table.rows.index) - {"Reckless", "buy-and-hold"}


def test_a_script_is_compared_and_its_grid_reaches_its_strategy(tmp_path):
    path = write_setup("chained", tmp_path)
    report = json.loads(cli("compare", "--script", path, "--grid", "fast=4,6", "--json").stdout)
    rows = {row["name"]: row for row in report["rows"]}
    assert report["benchmark"]["final_equity"] == pytest.approx(
        run_alone(path)[0].broker.getvalue()
    )
    other = rows[report["benchmark"]["name"].replace("=4", "=6")]
    assert other["final_equity"] == pytest.approx(
        run(script=path, params={"fast": 6}).bars["equity"].iloc[-1]
    )
    assert other["final_equity"] != report["benchmark"]["final_equity"]
    assert {"buy-and-hold", "hmm:fast=6"} <= set(rows)


@pytest.mark.parametrize(
    "flags",
    [
        "--cash 5",
        "--cost-bps 5",
        "--no-adjust",
        "--start 2019",
        "--sizer fixed:1",
        "--feed a.csv",
        "a.csv",
        "--strategy regime",
        "--risk-free 0.1",
    ],
)
@pytest.mark.parametrize("command", ["run", "compare"])
def test_flags_that_contradict_a_script_are_refused_before_it_runs(command, flags):
    result = cli(command, "--script", "absent.py", *flags.split())
    assert (result.exit_code, "cannot be used with --script" in result.stderr) == (2, True)


def test_a_detector_given_to_filter_is_not_taken_for_a_file():
    result = cli("run", "--script", "absent.py", "--filter", "jump")
    assert (result.exit_code, "--filter --detector jump" in result.stderr) == (2, True)


def plain_value(strategy, feed=None, **options):
    cerebro = bt.Cerebro(**options)
    cerebro.adddata(bt.feeds.PandasData(dataname=BARS) if feed is None else feed)
    cerebro.addstrategy(strategy)
    cerebro.broker.setcash(1e5)
    cerebro.run()
    return cerebro.broker.getvalue()


class Flagged(bt.Strategy):
    """It keeps a flag of its own, and trades from prenext."""

    is_long = False

    def prenext(self):
        if len(self) % 7 == 0:
            (self.sell if self.is_long else self.buy)(size=200)
            self.is_long = not self.is_long

    next = prenext


class Monthly(bt.Strategy):
    def __init__(self):
        self.add_timer(when=bt.timer.SESSION_END, monthdays=[1], monthcarry=True)

    def notify_timer(self, *args, **kwargs):
        self.order_target_percent(target=0.9)


class AtOpen(Cross):
    def next_open(self):
        Cross.next(self)

    def next(self):
        pass


def test_an_early_order_opens_the_window_and_is_never_refused():
    result = run(BARS, strategy=Flagged, cost_bps=0)
    assert (result.start, result.bars["equity"].iloc[-1]) == (
        BARS.index[6],
        pytest.approx(plain_value(Flagged)),
    )
    late = run(BARS, strategy=Flagged, cost_bps=0, start=BARS.index[150])
    assert (late.start, set(late.bars["units"])) == (BARS.index[150], {0, 200})
    np.testing.assert_allclose(late.bars["equity"], result.bars["equity"][late.start :])
    assert of_kind(late, "traded_before_window")


@pytest.mark.thorough
def test_timers_and_open_hooks_trade_as_they_do_in_backtrader(tmp_path):
    BARS.to_csv(path := tmp_path / "prices.csv")
    csv = {"dataname": str(path), "dtformat": "%Y-%m-%d", "openinterest": -1}
    feed = bt.feeds.GenericCSVData(**csv)
    for strategy, expected in (
        (Monthly, plain_value(Monthly, feed)),
        (AtOpen, plain_value(AtOpen, cheat_on_open=True)),
    ):
        result = run(BARS, strategy=strategy, cost_bps=0, start="2000")
        assert result.bars["equity"].iloc[-1] == pytest.approx(expected) != 1e5
        assert audit(strategy, BARS, cuts=4, end="2000").passed
    feed = bt.feeds.GenericCSVData(**{**csv, "fromdate": BARS.index[300].to_pydatetime()})
    late = run(BARS, strategy=Monthly, cost_bps=0, start=BARS.index[300])
    assert late.bars["equity"].iloc[[0, -1]].tolist() == pytest.approx(
        [1e5, plain_value(Monthly, feed)]
    )


def test_orders_that_backtrader_would_have_refused_are_counted():
    class Greedy(bt.Strategy):
        def next(self):
            if len(self) in (1, 3):
                self.buy(size=11)
            elif len(self) == 2:
                self.close()

    bars = bars_of([100, 100, 200, 100], opens=[100, 90, 100, 90])
    result = run(bars, strategy=Greedy, cash=1000, cost_bps=0, start="2021")
    assert result.orders["filled"] == 3
    (note,) = of_kind(result, "cash_checked_at_fill")
    assert "refused 2 " in note


def test_a_future_counts_its_multiplier():
    class Futures(bt.Strategy):
        def nextstart(self):
            self.broker.setcommission(commission=2.0, margin=2000.0, mult=50.0)
            self.buy(size=8)

    result = run(bars_of([100, 100, 101]), strategy=Futures, start="2021")
    assert result.trades["value"].tolist() == [40_000]
    assert result.summary.loc["turnover", "strategy"] == 0.4
    assert result.assets["pnl"].tolist() == [400 - 16]
    assert not of_kind(result, "tiny_positions")


@pytest.mark.quick_cases("*a line pe")
@pytest.mark.parametrize(
    ("read", "missing"),
    [
        (lambda self: self.data1.close[0], "--feed FILE"),
        (lambda self: self.datas[1].close[0], "--feed FILE"),
        (lambda self: self.getdatabyname("TLT").close[0], "--feed TLT=FILE"),
        (lambda self: self.dnames.TLT.close[0], "--feed TLT=FILE"),
        (lambda self: self.data.pe[0], "a line pe"),
    ],
)
def test_what_a_strategy_lacks_is_named_and_can_be_given(read, missing):
    seen = []

    class Needy(bt.Strategy):
        def next(self):
            seen.append((read(self), self.stats.broker.value[-1]))

    for command in (lambda: run(BARS, strategy=Needy), lambda: audit(Needy, BARS)):
        with pytest.raises(BacktestError, match=missing):
            command()
    run(BARS.assign(PE=OTHER["close"]), feeds={"TLT": OTHER}, strategy=Needy)
    assert seen[-1] == (OTHER["close"].iloc[-1], 1e5)


def test_an_indicator_of_two_feeds_pairs_them_by_time():
    seen = {}

    class Pair(bt.Strategy):
        def __init__(self):
            self.ratio = self.data0.close / self.data1.close

        def next(self):
            seen[pd.Timestamp(self.datetime.date())] = self.ratio[0]

    result = run(BARS, feeds=OTHER[300:], strategy=Pair)
    assert seen == pytest.approx((BARS["close"] / OTHER["close"])[300:].to_dict())
    assert result.start == BARS.index[300]


def test_sizers_and_the_note_that_names_them():
    (note,) = of_kind(run(BARS, strategy=Cross), "tiny_positions")
    assert "--sizer" in note
    assert set(run(BARS, strategy=Cross, sizer="fixed:100").bars["units"]) == {0, 100}
    bought = run(BARS, strategy=Cross, sizer="percent:50", cost_bps=0)
    assert bought.trades["value"].iloc[0] == pytest.approx(5e4, rel=0.02)
    for options in ({"strategy": Cross, "sizer": "half"}, {"sizer": "fixed:1"}):
        with pytest.raises(BacktestError, match="--sizer"):
            run(BARS, **options)


def test_round_trips_from_fills_are_backtraders():
    options = {"detector": "minps", "short": True, "params": {"flat_weight": 0.5}}
    counted, worked_out = (run(BARS, **options, engine=one) for one in ("backtrader", "ledger"))
    pd.testing.assert_frame_equal(worked_out.round_trips, counted.round_trips, rtol=1e-8)
    assert set(counted.round_trips["side"][counted.round_trips["regime"] == "bear"]) == {"short"}
    assert {**worked_out.to_dict(), "settings": 0}.keys() == counted.to_dict().keys()
    assert (worked_out.orders, worked_out.due, worked_out.notes) == (
        counted.orders,
        counted.due,
        counted.notes,
    )


@pytest.mark.thorough
def test_a_filter_cannot_use_a_close_that_backtrader_handed_over_early(tmp_path):
    (path := tmp_path / "days_first.py").write_text(
        PREAMBLE
        + """
from driftrader.data_feeds import random_walk
hours = random_walk([(300 * 24, 0, 0.003)], freq="h").between_time("9:00", "15:00")
rules = {"open": "first", "high": "max", "low": "min", "close": "last"}
class Holding(bt.Strategy):
    def nextstart(self):
        self.buy(self.data1, size=80)
cerebro = bt.Cerebro(stdstats=False)
cerebro.adddata(bt.feeds.PandasData(dataname=hours.resample("D").agg(rules)))
cerebro.adddata(bt.feeds.PandasData(dataname=hours))
cerebro.addstrategy(Holding)
cerebro.run()
"""
    )
    result = run(script=path, filter=True, detector="sma", params={"window": 2})
    assert result.luck["p_alpha"] > 0.01
    assert of_kind(result, "feed_comes_early")


def test_a_walk_forward_can_pick_buy_and_hold_beside_several_feeds():
    rising = random_walk([(900, 0.002, 0.005)], seed=1)
    table = compare(
        rising, strategy=Cross, feeds=LONG, detectors="minps", walk_forward=True
    ).tables[0]
    walked = table.walk_forward
    assert set(walked.picks) == {"buy-and-hold"}
    held = run(rising, strategy="buy-and-hold", start=walked.equity.index[0])
    np.testing.assert_allclose(walked.equity["strategy"], held.bars["equity"])


@pytest.mark.thorough
def test_all_sets_start_when_the_slowest_can_and_outlive_each_other():
    class Slow(Cross):
        params = {"size": 9000}

        def next(self):
            if not self.position:
                self.sell(size=self.p.size)

    table = compare(
        BARS,
        strategy=Slow,
        detectors="minps",
        grid={"size": [1, 9000], "strategy.window": [20, 200]},
    ).tables[0]
    assert table.equity.index[[0, -1]].tolist() == BARS.index[[200, -1]].tolist()
    assert table.rows["ruined"][["Slow:size=1:strategy.window=200", table.benchmark]].tolist() == [
        False,
        True,
    ]


def test_common_idioms_work_beside_a_feed_that_starts_late():
    seen = {}

    class Idioms(bt.Strategy):
        def prenext(self):
            seen["early"] = self.data1.close[0]

        def next(self):
            seen["lengths"] = self.data.buflen(), len(self.data.p.dataname["close"])
            seen["lines"] = self.data.Signal[0], self.stats.drawdown.drawdown[-1]

        def stop(self):
            seen["trades"] = self.analyzers.tradeanalyzer.get_analysis().total.total

    run(BARS.assign(Signal=3), feeds=OTHER[300:], strategy=Idioms)
    first = OTHER["close"].iloc[300]  # And not the last, which Backtrader would give.
    assert seen == {"early": first, "lengths": (700, 700), "lines": (3, 0), "trades": 0}
