import json

import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import compare, run
from driftrader.backtests.simulation.signals.models import Detector
from driftrader.data_feeds import random_walk
from driftrader.detectors import DETECTORS, Clock
from tests.helpers import bars_of, boom_and_crash, cli
from tests.ledger import ledger
from tests.notes import kinds_of

BARS = random_walk([(350, 0.001, 0.007), (200, -0.004, 0.02)] * 3, seed=2)
TERMS = {"short": True, "cost_bps": 12, "risk_free": 0.03, "borrow_bps": 80}
MIXED = {
    "detectors": ["minps", "kswin"],
    "models": "arf:n_models=3",
    "learners": "lr:detector=mysd",
}
YARDSTICKS = {"buy-and-hold", "jump", "sma", "clock", "never"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    BARS.to_csv("prices.csv")
    boom_and_crash().to_csv("short.csv")
    return tmp_path


def names(**options):
    return set(compare(BARS, luck=False, **options).rows.index)


def test_by_default_every_detector_is_ranked_by_profit_on_one_window():
    (table,) = compare(BARS).tables
    assert set(table.rows.index) == {*DETECTORS, "buy-and-hold"}
    assert table.rows["total_return"].round(9).is_monotonic_decreasing
    assert table.equity.index.equals(BARS.index[500:])
    assert kinds_of(table)[0] == "start_moved_for_warm_up"
    assert "jump needs 501 bars" in table.notes[0]
    profits = table.rows[["bull_pnl", "flat_pnl", "bear_pnl"]].sum(axis=1)
    np.testing.assert_allclose(profits, table.rows["final_equity"] - 100_000)
    assert (
        compare(BARS, rank_by="sharpe", luck=False).rows["sharpe"].round(9).is_monotonic_decreasing
    )


@pytest.mark.thorough
def test_each_row_is_what_run_reports():
    result = compare(BARS, **MIXED, **TERMS, seed=4, luck=False).to_dict()
    assert {row["name"] for row in result["rows"]} > YARDSTICKS | {"majority", "no-change"}
    for row in result["rows"]:
        options = {key: value for key, value in TERMS.items() if key != "short"}
        alone = run(
            BARS,
            strategy=row["strategy"],
            params=row["parameters"],
            start=result["start"],
            **options,
        )
        expected = alone.to_dict()
        for key in [key for key, value in expected["strategy"].items() if value is None]:
            assert row[key] is expected["strategy"].pop(key) is None
        assert {key: row[key] for key in expected["strategy"]} == pytest.approx(
            expected["strategy"], rel=1e-9, abs=1e-9
        )
        for found, regime in zip(row["regimes"], expected["regimes"], strict=True):
            assert found == pytest.approx(regime, abs=1e-6)
        assert row["alarms"] == (row["name"] != "buy-and-hold") * alone.bars["drift"].sum()
        assert row["parameters"] == {} or (
            row["parameters"]["short"],
            row["parameters"]["seed"],
        ) == (True, 4)


def test_the_two_engines_agree_through_ruin_too():
    options = {"detectors": "minps", "grid": {"bear_weight": [-1, 5]}, "walk_forward": True}
    crash = BARS.mul(np.where(np.arange(len(BARS)) > 1050, 0.7, 1), axis=0)
    ours, slow = (
        compare(crash, **options, risk_free=0.02, engine=e).tables[0]
        for e in ("ledger", "backtrader")
    )
    assert ours.rows.index[ours.rows["ruined"]].tolist() == ["minps:bear_weight=5"]
    assert np.isnan(ours.rows.loc["minps:bear_weight=5", "p_timing"])
    for part in ("rows", "equity", "regimes"):
        frames = (
            getattr(one, part).drop(
                columns="minps:bear_weight=5" * (part == "regimes"), errors="ignore"
            )
            for one in (ours, slow)
        )
        pd.testing.assert_frame_equal(*frames, rtol=1e-9, atol=1e-9)
    assert ours.verdict.splitlines() == slow.verdict.splitlines()
    assert (ours.p_best, ours.answer) == (slow.p_best, slow.answer)
    pd.testing.assert_frame_equal(ours.walk_forward.equity, slow.walk_forward.equity)


def test_ruin_ranks_last_and_ends_the_walk_forward():
    rise = random_walk([(500, 0.0, 0.01), (1200, 0.002, 0.004)], seed=1)
    crash = rise.mul(np.where(np.arange(len(rise)) > 1100, 0.2, 1), axis=0)
    options = {"detectors": "never", "grid": {"bull_weight": [5]}, "walk_forward": True}
    (by_sharpe,) = compare(crash, **options, rank_by="sharpe").tables
    ruined = by_sharpe.rows.iloc[-1]
    assert (ruined.name, ruined["ruined"]) == ("never:bull_weight=5", True)
    assert ruined["sharpe"] > by_sharpe.rows.loc["buy-and-hold", "sharpe"]
    walked = compare(crash, **options).tables[0].walk_forward
    assert walked.to_dict()["ruined"]
    assert walked.picks.index[-1].year == crash.index[1101].year < crash.index[-1].year


@pytest.mark.thorough
def test_a_detector_and_a_model_of_one_name_are_two_rows():
    grid = {"delta": [0.1]}
    rows = compare(BARS, detectors="icm", models="icm", grid=grid, luck=False).rows
    assert rows["strategy"].filter(like="icm").to_dict() == {
        "icm (detector):delta=0.1": "regime",
        "icm (model):delta=0.1": "direction",
    }


def test_the_verdict_tells_close_returns_apart():
    verdict = compare(bars_of([100.0] * 300), detectors="minps", params={"flat_weight": 0}).verdict
    assert "returned 0.00% against -0.05% for" in verdict


def test_later_bars_change_no_earlier_equity_or_pick():
    whole, cut = (
        compare(one, **MIXED, walk_forward=True, luck=False).tables[0]
        for one in (BARS, BARS[:1310])
    )
    pd.testing.assert_frame_equal(whole.equity[: len(cut.equity)], cut.equity, check_like=True)
    pd.testing.assert_frame_equal(
        whole.walk_forward.equity[: len(cut.walk_forward.equity)], cut.walk_forward.equity
    )


@pytest.mark.thorough
def test_who_takes_a_parameter():
    swept = {"minps:window=10", "minps:window=30"}
    assert names(detectors="minps", grid={"window": [10, 30, 10]}) == swept | YARDSTICKS
    assert names(detectors="minps", grid={"period": [50]}) == YARDSTICKS - {"clock"} | {
        "minps",
        "clock:period=50",
    }
    assert names(detectors="sma", grid={"window": [50], "flat_weight": [0, 1]}) == YARDSTICKS - {
        "sma"
    } | {
        "sma:window=50:flat_weight=0",
        "sma:window=50:flat_weight=1",
    }
    assert names(
        learners="lr", grid={"detector": ["minps", "continuous"], "window": [9]}
    ) == YARDSTICKS | {
        "lr:detector=minps:window=9",
        "lr:detector=continuous",
    }
    details = (
        compare(BARS, detectors="minps", params={"window": 9, "band": 0.3}, luck=False)
        .tables[0]
        .details
    )
    assert [details[name]["parameters"].get("window") for name in ("minps", "sma")] == [9, None]
    assert details["clock"]["parameters"]["band"] == 0.3


def test_rows_that_share_a_signal_compute_it_once(monkeypatch):
    made, lines = [], Detector.lines
    monkeypatch.setattr(
        Detector, "lines", lambda one, market: made.append(one.parameters) or lines(one, market)
    )
    names(detectors="mysd", grid={"window": [10, 20], "bear_weight": [0, -1, 0.5]}, jobs=1)
    assert [one["window"] for one in made if one.get("detector") == "mysd"] == [10, 20]


def test_a_row_that_cannot_warm_up_is_left_out_and_does_not_move_the_window():
    (table,) = compare(boom_and_crash(), luck=False).tables
    assert list(table.left_out) == ["jump"]
    assert (table.notes[-1].kind, table.notes[-1].rows) == ("row_left_out", ("jump",))
    assert table.equity.index[0] == boom_and_crash().index[199]
    (tiny,) = compare(BARS[:50]).tables
    assert (set(tiny.left_out), tiny.p_best) == ({"jump", "sma", "hmm", "volatility"}, None)


class Breaks(Clock):
    def _observe(self, x):
        raise KeyError("gone")


def test_a_failing_row_is_reported_and_the_others_stand():
    (table,) = compare(BARS, detectors=[Breaks, "minps"], luck=False).tables
    assert table.failed == {"Breaks": "KeyError: 'gone'"}
    assert set(table.rows.index) == YARDSTICKS | {"minps"}
    result = cli("compare", "prices.csv", "--detector", "minps", "--grid", "window=1,20")
    assert result.exit_code == 1
    assert "minps:window=20" in result.stdout
    assert "Failed: minps:window=1. minps: window must be" in result.stderr


@pytest.mark.quick_cases("sharpe")
@pytest.mark.parametrize("rank_by", ["total_return", "sharpe"])
def test_the_walk_forward_against_a_plain_loop(rank_by):
    options = {"start": "2002-01-01", "cost_bps": 30}
    (table,) = compare(
        BARS, detectors="minps", walk_forward=True, rank_by=rank_by, luck=False, **options
    ).tables
    runs = {
        name: run(BARS, detector=name, **options).bars
        for name in ["minps", "jump", "sma", "clock", "never"]
    }
    runs = {"buy-and-hold": run(BARS, strategy="buy-and-hold", **options).bars} | runs
    picks, targets = [], []
    for year in range(2003, 2007):
        past = {name: bars["equity"][: bars.loc[str(year)].index[0]] for name, bars in runs.items()}
        scores = {
            name: one.iloc[-1]
            if rank_by == "total_return"
            else one.pct_change().mean() / one.pct_change().std()
            for name, one in past.items()
        }
        picks.append(pd.Series(scores).fillna(0).round(6).idxmax())
        targets += runs[picks[-1]].loc[str(year), "target"].tolist()
    assert table.walk_forward.picks.tolist() == picks
    assert len(set(picks)) > 1
    for side, held in (("strategy", targets), ("benchmark", [1] * len(targets))):
        np.testing.assert_allclose(
            table.walk_forward.equity[side], ledger(BARS["2003":], held, 100_000, 0.003)
        )


@pytest.mark.thorough
def test_several_files_get_a_table_each_and_an_average_rank(folder):
    shown = cli("compare", "prices.csv", "short.csv", "--detector", "minps", "--out", "out")
    assert (shown.exit_code, "Average rank" in shown.stdout) == (0, True)
    result = json.loads((folder / "out" / "summary.json").read_text())
    returns = pd.DataFrame(
        [{r["name"]: round(r["total_return"], 9) for r in t["rows"]} for t in result["tables"]]
    )
    expected = returns.drop(columns="jump").rank(axis=1, ascending=False).mean()
    assert {
        row["name"]: row["average_rank"] for row in result["average_ranks"]
    } == expected.to_dict()
    by_file = {(row["file"], row["name"]): row["total_return"] for row in result["rows"]}
    from_python = compare("prices.csv", "short.csv", detectors="minps").rows
    assert by_file == from_python["total_return"].to_dict()
    assert result["p_best"] == min(1, 2 * min(table["p_best"] for table in result["tables"]))
    assert pd.read_csv("out/rows.csv")["file"].value_counts().to_dict() == {
        "prices.csv": 6,
        "short.csv": 5,
    }


def test_from_the_shell():
    shown = cli("compare", "prices.csv", "--detector", "minps", "--walk-forward")
    result = json.loads(cli("compare", "prices.csv", "--detector", "minps", "--json").stdout)
    assert shown.stdout.endswith(f"{result['verdict']}\n")
    assert "Walk forward" in shown.stdout
    assert {"start", "end", "benchmark", "p_best", "rows"} < result.keys()
    assert all(0 < row["p_timing"] <= 1 for row in result["rows"])


@pytest.mark.thorough
def test_a_file_whose_ranges_give_away_the_next_close_is_not_believed():
    bars = bars_of(random_walk([(900, 0, 0.01)])["close"])
    following = bars["close"].shift(-1).ffill()
    bars = bars.assign(open=bars["close"].shift().bfill())
    bars = bars.assign(high=pd.concat([bars["open"], bars["close"], following], axis=1).max(axis=1))
    bars = bars.assign(low=pd.concat([bars["open"], bars["close"], following], axis=1).min(axis=1))
    quick = {"params": {"min_hold": 0}}
    assert "Do not believe arf" in compare(bars, models="arf", **quick).verdict
    for work, detector in ((compare, {"detectors": "never"}), (run, {"filter": True})):
        result = work(bars, strategy="direction", **detector, **quick)
        assert result.answer.startswith("Do not believe how direction did against buy-and-hold")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--grid window", "must be NAME=A,B,C"),
        ("--grid window=", "has no values"),
        ("--grid windw=1,2", "Did you mean 'window'?"),
        ("--grid window=5 --set window=6", "both set and in --grid"),
        ("--detector minps:window=30 --grid window=10,20", "would change nothing"),
        ("--set window=1", "window must be"),
        ("--detector minps:windw=3", "Did you mean 'window'?"),
        ("--detector minps --detector minps", "given twice"),
        ("--engine fast", "Choose from: ledger, backtrader"),
        ("--jobs 0", "--jobs must be"),
        ("--jobs 2 --scheduler x", "not both"),
        ("--cost-bps -1", "--cost-bps"),
        ("--start 2030", "prices.csv: No bars are left"),
        ("--end 2000-01-20", "nothing can warm up"),
        ("missing.csv", "missing.csv"),
    ],
)
def test_bad_input(arguments, message):
    result = cli("compare", "prices.csv", *arguments.split())
    assert (result.exit_code, result.stdout, message in result.stderr) == (2, "", True), (
        result.stderr
    )


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("detectors", "values", "files", "words"),
    [
        (["minps", "mysd"], 55_000, 1, "110,004 rows, and the limit is 100,000"),
        ("minps", 5_000, 50, "GB for their equity alone"),
    ],
)
def test_the_limit_is_on_the_whole_job(detectors, values, files, words):
    with pytest.raises(ValueError, match=words):
        compare(*[BARS] * files, detectors=detectors, grid={"window": range(5, values + 5)})
