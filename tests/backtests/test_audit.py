import json
import logging
import sys
from pathlib import Path

import backtrader as bt
import pandas as pd
import pytest

from driftrader.backtests import BacktestError, audit
from driftrader.backtests.lookahead.futures import with_future
from driftrader.backtests.lookahead.trace import Moment
from driftrader.data_feeds import random_walk
from driftrader.strategies import STRATEGIES, FactorRotation
from tests.backtests import audited
from tests.helpers import boom_and_crash, cli
from tests.notes import kinds_of, of_kind

BARS = random_walk([(130, 0.0, 0.01)], seed=3).assign(volume=1000.0)
FILE = audited.__file__
CACHING = """
import backtrader as bt
import cache_of_mine

class Mine(bt.Strategy):
    def next(self):
        if self.data.close[0] < cache_of_mine.seen.setdefault("top", max(self.data.close.array)):
            self.buy()
"""
SCRIPT = """
import backtrader as bt

with open("loads", "a") as file:
    file.write("x")
deep, box = {"a": [{}]}, type("Box", (), {})()
closed = (lambda seen: lambda: seen)({})

def default(seen={}):
    return seen

class Mine(bt.Strategy):
    def next(self):
        if self.data.close[0] < CACHE.setdefault("mean", sum(self.data.close.array) / 130):
            self.buy()

cerebro = bt.Cerebro()
cerebro.addstrategy(Mine)
cerebro.run()
cerebro.plot()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    BARS.to_csv("prices.csv")


def check(strategy, **params):
    return audit(strategy, BARS, params=params, cuts=8)


@pytest.mark.quick_cases("regime")
@pytest.mark.parametrize("name", STRATEGIES)
def test_our_strategies_pass(name):
    result = audit(name, boom_and_crash(), cuts=4)
    assert result.verdict == "passed"
    assert result.covered["bars"] == 699
    assert result.covered["decisions"] > 0


@pytest.mark.thorough
def test_factor_rotation_runs_on_its_one_feed():
    months = pd.date_range("2000-01-31", periods=len(BARS), freq="ME")
    assert audit(FactorRotation, BARS.set_axis(months), cuts=4).verdict == "passed"


@pytest.mark.thorough
@pytest.mark.parametrize(
    "strategy",
    [
        bt.strategies.MA_CrossOver,
        audited.Brackets,
        audited.AddsCash,
        audited.RepaintsUnseen,
        audited.KeepsHistory,
    ],
)
def test_honest_strategies_pass_without_remark(strategy):
    result = check(strategy)
    assert (result.verdict, result.finding, result.notes) == ("passed", None, [])


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("strategy", "params", "kind", "named"),
    [
        (audited.ExitsAtTheEnd, {"early": 0}, "winds_down", None),
        (audited.ExitsAtTheEnd, {"early": 1}, "winds_down", None),
        (audited.SizesAtTheOpen, {}, "cheat_on_open", None),
        (audited.CheatsOnClose, {}, "fills_not_audited", None),
        (audited.HarmlessYesterday, {}, "later_bar_read", None),
        (audited.Cloud, {}, "forward_lines_unread", "cloud.chikou_span"),
        (audited.WrapsEarly, {"lag": 20}, "early_values_wrap", None),
        (audited.Crossover, {"detector": "minps"}, "audit_flags_unused", "detector"),
    ],
)
def test_what_is_allowed_but_doubtful_gets_a_note(strategy, params, kind, named):
    result = check(strategy, **params)
    assert result.passed
    (note,) = of_kind(result, kind)
    assert named is None or named in note


@pytest.mark.quick_cases("Tomorrow-*", "IndicatorAhead-*")
@pytest.mark.parametrize(
    ("strategy", "bar", "line"),
    [
        (audited.Tomorrow, 1, "orders"),
        (audited.PeekingTarget, 1, "target"),
        (audited.PeeksOnce, 77, "orders"),
        (audited.WholeMean, 1, "scaled"),
        (audited.FrameMean, 1, "orders"),
        (audited.CachedMean, 1, "orders"),
        (audited.Yesterday, 1, "orders"),
        (audited.NextOnly, 2, "copy.value"),
        (audited.Nested, 1, "outer.inner"),
        (audited.LogsTomorrow, 20, "error"),
        (audited.IndicatorAhead, 130, "error"),
    ],
)
def test_cheats_are_named_by_bar_and_line(strategy, bar, line):
    result = check(strategy)
    assert (result.verdict, result.finding.bar, result.finding.line) == ("look-ahead", bar, line)
    assert result.finding.time == BARS.index[bar - 1]
    assert not result


@pytest.mark.quick_cases("1-up-open")
@pytest.mark.parametrize("column", ["open", "high", "low", "close", "volume"])
@pytest.mark.parametrize(("sign", "future"), [(1, "up"), (-1, "down")])
def test_a_peek_that_matters_only_at_an_entry_and_only_one_way(column, sign, future):
    finding = check(audited.Vetoes, column=column, sign=sign).finding
    assert (finding.future, finding.time, finding.rerun) == (future, finding.cut, None)


@pytest.mark.thorough
def test_a_peek_at_the_size_of_a_move_is_caught_on_the_bar_of_an_entry():
    finding = check(audited.WaitsForAWiderBar).finding
    assert (finding.future, finding.time, finding.rerun) == ("calm", finding.cut, None)


def test_an_indicator_that_fails_is_named():
    with pytest.raises(BacktestError, match="in the indicator RSI, on the feed prices: Zero"):
        audit(audited.DividesByALoss, BARS * 0 + 100)


def test_at_the_open_the_rest_of_the_bar_is_the_future():
    finding = check(audited.SizesAtTheOpen, price="close").finding
    assert (finding.line, finding.at_open) == ("orders", True)


@pytest.mark.thorough
def test_an_indicator_that_rewrites_its_past_is_caught():
    assert check(audited.Repaints).finding.line == "swing.peak"


@pytest.mark.thorough
def test_using_the_length_for_more_than_a_last_exit_is_caught():
    finding = check(audited.ExitsAtTheEnd, early=10).finding
    assert (finding.line, finding.future) == ("orders", "cut-off")


@pytest.mark.thorough
def test_an_ignored_line_is_still_caught_through_the_orders():
    assert audit(audited.Nested, BARS, ignore="outer.*", cuts=4).passed
    read = audit(audited.Cloud, BARS, ignore="*.chikou_span", params={"line": "chikou_span"})
    assert read.finding.line == "orders"


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("strategy", "params", "line"),
    [
        (audited.Cloud, {"line": "chikou_span"}, "cloud.chikou_span"),
        (audited.CopiesTheForwardLine, {}, "cloud.chikou_span"),
        (audited.SmoothsTheForwardLine, {}, "cloud.chikou_span"),
        (audited.WrapsEarly, {"average": bt.ind.EMA}, "Move.move"),
        (audited.WrapsEarly, {"period": 30}, "Move.move"),
        (audited.WrapsEarly, {"lag": 21}, "Move.move"),
    ],
)
def test_a_forward_line_that_is_read_or_a_wrap_that_lasts_is_not_let_off(strategy, params, line):
    assert audit(strategy, BARS, params=params, cuts=4).finding.line == line


def test_the_line_that_changes_orders_leads():
    result = check(audited.IdlePeekAndRealOne)
    assert (result.finding.line, result.finding.first_decision) == ("LineForward", BARS.index[9])
    assert [(one.line, one.bar, one.first_decision) for one in result.other_findings] == [
        ("idle", 1, None)
    ]


@pytest.mark.thorough
def test_an_index_in_init_is_named_as_the_cause():
    result = check(audited.IndexesInInit)
    assert (result.finding.line, result.finding.cause) == ("above", "read-in-init")
    assert "close[0] is the file's last price" in str(result)


@pytest.mark.thorough
def test_a_wrap_round_hides_no_later_peek():
    result = check(audited.PeeksBehindAWrap)
    found = [(one.bar, one.line, one.cause) for one in (result.finding, *result.other_findings)]
    assert found == [(1, "orders", "wrap-round"), (60, "orders", None)]
    assert "(bar 60)" in str(result)
    assert result.to_dict()["other_findings"][0]["bar"] == 60
    behind_a_harmless_one = check(audited.WrapsEarly, peek=75)
    assert (behind_a_harmless_one.finding.bar, behind_a_harmless_one.other_findings) == (75, [])


@pytest.mark.thorough
def test_what_a_strategy_logs_is_dropped(capfd):
    assert audit(audited.Chatters, BARS, cuts=4).passed
    assert capfd.readouterr() == ("", "")
    assert logging.getLogger("chatter").handlers == []
    assert logging.getLogger("chatter").isEnabledFor(logging.ERROR)


@pytest.mark.parametrize("cut", [Moment(0), Moment(60, closed=False), Moment(128)])
@pytest.mark.parametrize("future", ["up", "down", "calm"])
def test_changed_futures_are_sound_bars_with_the_same_past(cut, future):
    changed, known = with_future(BARS, cut, future), cut.finished_bars
    pd.testing.assert_frame_equal(changed[:known], BARS[:known], check_freq=False)
    assert changed["open"].iloc[cut.bar] == BARS["open"].iloc[cut.bar]
    assert (changed[known + 1 :] != BARS[known + 1 :]).all(axis=None)
    assert changed["high"].equals(changed.drop(columns="volume").max(axis=1))
    assert changed["low"].equals(changed.drop(columns="volume").min(axis=1))


@pytest.mark.thorough
def test_a_cut_off_inside_the_warm_up_is_not_counted():
    result = check(audited.Crossover, slow=50)
    assert [cut.bar for cut in result.cuts if cut.skipped] == [
        cut.bar for cut in result.cuts if cut.bar < 50
    ]
    assert (result.cuts[0].compared, result.cuts[0].skipped) == (
        ["up", "down", "calm"],
        ["cut-off"],
    )
    assert result.covered["reruns"] == 4 * 8 - result.covered["skipped"]


@pytest.mark.thorough
def test_a_strategy_that_fails_on_every_other_future_does_not_pass():
    with pytest.raises(BacktestError, match="cannot be audited"):
        check(audited.FragileSetUp, closes=BARS["close"].tolist())


def test_chance_is_not_taken_for_look_ahead():
    assert check(audited.Random).verdict == "not-repeatable"
    assert check(audited.ChangesOnItsThirdRun).verdict == "not-repeatable"


@pytest.mark.thorough
def test_a_cache_in_a_neighbouring_module_hides_nothing():
    Path("mine.py").write_text(CACHING)
    Path("cache_of_mine.py").write_text("seen = {}")
    assert check("mine.py:Mine").verdict == "look-ahead"


@pytest.mark.thorough
@pytest.mark.parametrize(
    "cache", ["deep['a'][0]", "vars(box)", "default()", "closed()", "__import__('late').seen"]
)
def test_a_script_is_executed_once_and_no_cache_in_it_hides_a_peek(cache):
    Path("late.py").write_text("seen = {}")
    Path("mine.py").write_text(SCRIPT.replace("CACHE", cache))
    assert audit("mine.py", BARS, cuts=4).verdict == "look-ahead"
    assert Path("loads").read_text() == "x"


@pytest.mark.thorough
def test_a_script_that_seeds_its_random_numbers_is_repeatable():
    source = "import random\nrandom.seed(1)\nfrom tests.backtests.audited import Random"
    Path("mine.py").write_text(source)
    assert audit("mine.py:Random", BARS, cuts=4).passed


@pytest.mark.thorough
def test_start_holds_back_decisions_but_lines_are_compared_from_the_first_bar():
    start = BARS.index[40]
    result = audit(audited.Yesterday, BARS, start=start, end=BARS.index[99], cuts=4)
    assert (result.passed, result.start, result.covered["bars"]) == (True, start, 99)
    assert kinds_of(result)[0] == "start_not_audited"
    assert audit(audited.WholeMean, BARS, start=start).finding.bar == 1


@pytest.mark.quick_cases("Random-*")
@pytest.mark.parametrize(
    ("name", "verdict", "code", "headline"),
    [
        ("Crossover", "passed", 0, "Passed"),
        ("LogsTomorrow", "look-ahead", 1, "Look-ahead"),
        ("Random", "not-repeatable", 1, "Not repeatable"),
        ("Idle", "never-trades", 1, "Never trades"),
        ("TooDear", "never-trades", 1, "Never trades"),
    ],
)
def test_the_command_gives_each_verdict(name, verdict, code, headline):
    arguments = "audit", f"{FILE}:{name}", "prices.csv", "--cuts", 4
    text, as_json = cli(*arguments), cli(*arguments, "--json", "--out", "out")
    assert (text.exit_code, as_json.exit_code) == (code, code)
    assert text.stdout.splitlines()[1].startswith(headline)
    report = json.loads(as_json.stdout)
    assert (report["verdict"], report["passed"]) == (verdict, code == 0)
    assert json.loads(Path("out/summary.json").read_text())["covered"] == report["covered"]


def test_flags_reach_the_strategy():
    flags = "--detector sma --set window=20 --short --seed 2 --no-adjust --cuts 4 --json"
    settings = json.loads(cli("audit", "regime", "prices.csv", *flags.split()).stdout)["settings"]
    expected = {"detector": "sma", "window": 20, "short": True, "seed": 2}
    assert expected.items() <= settings["params"].items()
    assert settings["read"]["adjust"] is False


def test_names_stay_text():
    Path("odd.py").write_text(
        "import backtrader as bt\nclass Odd(bt.Strategy): pass\nOdd.__name__ = '[red]\\x1b[2J'\n"
    )
    assert "[red]\\x1b[2J" in cli("audit", "odd.py", "prices.csv", "--cuts", 4).stdout


@pytest.mark.quick_cases("*-Did you mean *", "*--cuts must be")
@pytest.mark.parametrize(
    ("strategy", "flags", "message"),
    [
        ("nothing.py:A", "", "there is no file nothing.py"),
        ("regim", "", "Did you mean 'regime'"),
        ("regime", "--cuts 1", "--cuts must be"),
        ("regime", "--set bull_weight=99", "bull_weight must be"),
        ("regime", "--detector sma", "needs at least 201 bars"),
        ("buy-and-hold", "--short", "--short has no effect"),
        (f"{FILE}:Crossover", "--set slow=500", "needs at least 501 bars"),
        (f"{FILE}:Crossover", "--ignore slow.sm", "Did you mean 'slow.sma'"),
        (f"{FILE}:Broken", "--cuts 4", "IndexError: list index"),
        (f"{FILE}:Quits", "", "SystemExit"),
    ],
)
def test_bad_input_gets_one_message(strategy, flags, message):
    result = cli("audit", strategy, "prices.csv", *flags.split())
    assert (result.exit_code, result.stdout) == (2, "")
    (line,) = result.stderr.splitlines()
    assert message in line
