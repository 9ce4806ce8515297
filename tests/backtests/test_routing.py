"""Which part a parameter reaches, and what is said of one that reaches none."""

import json

import backtrader as bt
import pandas as pd
import pytest

from driftrader.backtests import BacktestError, audit, compare, run, signal_table
from tests.backtests.kinds import IDLE_FLAGS
from tests.helpers import boom_and_crash, cli
from tests.notes import of_kind

BARS = boom_and_crash()
OWN = {"sizer": "percent:90", "start": "2001"}


class Cross(bt.Strategy):
    params = {"short": 5, "window": 30}

    def __init__(self):
        self.up = bt.ind.SMA(period=self.p.short) > bt.ind.SMA(period=self.p.window)

    def next(self):
        if bool(self.up[0]) != bool(self.position):
            self.buy() if self.up[0] else self.close()


class Switched(bt.Strategy):
    params = {"short": False}

    def nextstart(self):
        self.sell(size=10) if self.p.short else self.buy(size=10)


@pytest.mark.quick_cases("*-window-*")
@pytest.mark.parametrize(
    ("is_filtered", "typed", "expected", "note"),
    [
        (
            False,
            "window",
            (50, 20),
            "window went to Cross. For that of the detector, write signal.",
        ),
        (
            True,
            "window",
            (30, 50),
            "window went to the detector. For that of Cross, write strategy.",
        ),
        (False, "signal.window", (30, 50), None),
        (True, "signal.window", (30, 50), None),
        (True, "strategy.window", (50, 20), None),
    ],
)
def test_a_shared_name_goes_where_it_went_with_a_note(is_filtered, typed, expected, note):
    options = {"strategy": Cross, "params": {typed: 50}, **OWN}
    results = [run(BARS, detector="minps", filter=is_filtered, **options)]
    settings = results[0].settings
    assert (settings["params"]["window"], settings["signal"]["window"]) == expected
    if is_filtered:
        results.append(compare(BARS, detectors="minps", luck=False, **options))
        final = results[0].summary.loc["final_equity", "strategy"]
        assert results[1].rows["final_equity"]["minps"] == pytest.approx(final)
    for result in results:
        assert of_kind(result, "shared_parameter") == ([f"{note}window."] if note else [])


def test_either_prefix_reaches_a_built_in_strategys_signal():
    plain = run(BARS, detector="minps", params={"window": 9}).bars
    for typed in ("signal.window", "strategy.window"):
        assert run(BARS, detector="minps", params={typed: 9}).bars.equals(plain)
        rows = compare(BARS, detectors="minps", grid={typed: [9]}, luck=False).tables[0]
        assert rows.details[f"minps:{typed}=9"]["parameters"]["window"] == 9
    lines = signal_table(BARS, detector="minps", params={"signal.window": 9}).lines
    assert lines["regime"][plain.index].equals(plain["regime"])


def test_short_reaches_only_a_switch():
    for command in (run, compare, lambda bars, strategy, short: audit(strategy, bars, short=short)):
        with pytest.raises(BacktestError, match="`short` of Cross is not: it is 5"):
            command(BARS, strategy=Cross, short=True)
    assert run(BARS, strategy=Switched, short=True).held[0]["units"] == -10
    table = compare(BARS, strategy=Switched, short=True, detectors="minps").tables[0]
    alone = run(BARS, strategy=Switched, short=True)
    assert table.equity["Switched"].tolist() == alone.bars["equity"].tolist()


def test_a_grid_over_a_strategys_own_short():
    rows = compare(BARS, strategy=Cross, grid={"short": [5, 12]}, detectors="minps", **OWN).rows
    alone = run(BARS, strategy=Cross, params={"short": 12}, **OWN).bars["equity"].iloc[-1]
    assert rows["final_equity"]["Cross:short=12"] == alone != rows["final_equity"]["Cross:short=5"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("compare --hold bear=0.25 --grid bear_weight=0,1", "--hold overrules it"),
        ("compare --hold 1=0.25 --grid bull_weight=0,1", "--hold overrules it"),
        ("compare --detector sma:window=9:window=30", "sets a parameter twice"),
        ("compare --set window=9 --grid signal.window=5,6", "both set and in --grid"),
        ("run --set signal.windw=9", "Did you mean 'window'"),
        ("run --labels mine.csv --set signal.window=9", "no effect with --labels"),
    ],
)
def test_what_would_mislead_is_refused(arguments, words):
    pd.Series(["calm", "wild"], BARS.index[[0, 300]], name="label").to_csv("mine.csv")
    result = cli(*arguments.split())
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr


@pytest.mark.quick_cases("run a.csv --set window=9 *")
@pytest.mark.parametrize(
    ("arguments", "note"),
    [
        (
            "run wide.csv --symbol A --symbol A",
            "--symbol repeats a name, which counts only once",
        ),
        ("signals a.csv --detector hmm --detector sma", "only the last counts: sma."),
        ("run a.csv --set window=9 --set window=12", "only the last counts: window=12."),
        ("run a.csv --set window=9 --set signal.window=12", "signal.window counts."),
        ("run a.csv --detector sma --set detector=minps", "--set detector overrules --detector."),
        ("run a.csv --hold bear=0.5 --set bear_weight=1", "since --hold says what to hold under"),
        (
            "run a.csv --labels mine.csv --short",
            "short has no effect, since no label of mine is bear",
        ),
        ("run a.csv --detector sma --set band=0.5", "since sma labels its bars without it"),
        ("run a.csv --seed 1", "nothing here is random"),
        ("run a.csv --borrow-bps 50", "nothing was held short"),
        (
            "compare a.csv --detector sma:window=9 --set window=5",
            "each row that has it sets its own",
        ),
        ("compare a.csv --detector hmm --grid band=0.1,0.5", "--grid band changed nothing for hmm"),
        ("compare a.csv --detector minps --grid window=9,9", "repeats a value"),
    ],
)
def test_what_gave_a_right_result_gets_a_note(arguments, note):
    BARS.to_csv("a.csv")
    pd.DataFrame({"A": BARS["close"], "B": BARS["open"]}).to_csv("wide.csv")
    pd.Series(["calm", "wild"], BARS.index[[0, 300]], name="label").to_csv("mine.csv")
    notes = json.loads(cli(*arguments.split(), "--json").stdout)["notes"]
    assert any(note in one for one in notes), notes


def test_flags_that_matter_get_no_such_note():
    options = {"short": True, "borrow_bps": 50, "seed": 1, "params": {"band": 0.3}}
    grid = {"alpha": [0.001, 0.1]}
    results = (
        run(BARS, detector="kswin", **options),
        compare(BARS, detectors="kswin", grid=grid, **options),
    )
    for result in results:
        assert not of_kind(result, *IDLE_FLAGS)


def test_a_sizer_or_a_feed_that_the_strategy_passes_over():
    class Reading(Cross):
        def stop(self):
            self.last = self.data1.close[0]

    def notes(strategy):
        return run(BARS, strategy=strategy, feeds={"b": BARS}, **OWN).notes

    assert of_kind(notes(Switched), "sizer_unused")
    (note,) = of_kind(notes(Switched), "feed_unused")
    assert "--feed b" in note
    assert not of_kind(notes(Reading), "sizer_unused", "tiny_positions", "feed_unused")


@pytest.mark.thorough
@pytest.mark.parametrize("is_filtered", [False, True])
def test_a_stress_that_cannot_reach_the_strategy_is_left_out_with_the_reason(is_filtered):
    class OwnFees(Cross):
        def start(self):
            self.broker.setcommission(commission=0.001)

    class Slipping(Cross):
        def start(self):
            self.broker.set_slippage_perc(0.001)

    def stressed(strategy, **options):
        result = run(BARS, strategy=strategy, filter=is_filtered, stress=True, **OWN, **options)
        changes = [row["change"] for row in result.stress if "costs" in row["change"]]
        on_costs = [note for note in of_kind(result, "stress_left_out") if "double costs" in note]
        return changes, [note.partition("since ")[2] for note in on_costs]

    assert stressed(OwnFees) == ([], ["the strategy sets its own commission."])
    assert stressed(Cross, cost_bps=0) == ([], ["--cost-bps is 0."])
    assert stressed(Slipping) == (["costs 10 bps"], [])


def test_a_strategy_that_acts_only_in_the_warm_up_is_told_which_start_trades_it():
    class Early(bt.Strategy):
        def __init__(self):
            self.mean = bt.ind.SMA(period=3)

        def next(self):
            if len(self) == 5:
                self.buy(size=100)

    (note,) = of_kind(run(BARS, strategy=Early), "never_traded")
    start = f"{BARS.index[2]:%F}"
    assert "The first 140 bars were warm-up" in note
    assert f"--start {start} trades them" in note
    assert run(BARS, strategy=Early, start=start).trades.index.tolist() == [BARS.index[5]]
