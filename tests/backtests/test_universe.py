"""Many markets in each command: naming them, skipping them, and what is said of them."""

import io
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import BacktestError, compare, run, signal_table
from driftrader.backtests.comparison import spool
from driftrader.backtests.experiment.planning import grid
from driftrader.backtests.reports.shared_notes import merged_notes
from driftrader.backtests.simulation.universe import listing
from driftrader.data_feeds import DataError
from driftrader.data_feeds.notes import Note
from tests.backtests.panels import mixed, walk
from tests.backtests.test_sweeps import ENVIRONMENT, wait_until
from tests.helpers import cli
from tests.notes import kinds_of, of_kind

MARKETS = {name: walk(seed, bars=450) for seed, name in enumerate(["AA", "BB", "CC", "DD", "EE"])}
SMALL = ["--detector", "minps"]


@pytest.fixture
def funds():
    Path("funds").mkdir()
    for name, bars in MARKETS.items():
        bars.to_csv(f"funds/{name}.csv")
    return "funds"


def report(*arguments, code=0):
    done = cli(*arguments, "--json")
    assert done.exit_code == code, done.stderr
    return json.loads(done.stdout)


def names_in(found):
    return [one.get("name") or one["symbol"] for one in found.get("tables") or found["markets"]]


def test_every_way_to_name_them_gives_one_portfolio(funds):
    long = pd.concat(MARKETS, names=["Ticker"]).reset_index(level=0)
    long.to_csv("long.csv")
    fields = pd.concat(MARKETS, axis=1).swaplevel(axis=1)
    expected = run(MARKETS, engine="ledger")
    for given in ([funds], sorted(Path(funds).iterdir()), ["long.csv"], [long], [fields]):
        found = run(*given, engine="ledger")
        np.testing.assert_allclose(found.bars, expected.bars, rtol=1e-12)
        assert list(found.markets.index) == list(MARKETS)
    piped = cli("run", "-", "--engine", "ledger", "--json", input=long.to_csv())
    assert names_in(json.loads(piped.stdout)) == list(MARKETS)


@pytest.mark.quick_cases("signals")
@pytest.mark.parametrize("command", ["run", "compare", "signals", "inspect"])
def test_symbols_pick_some(funds, command):
    pd.DataFrame({name: one["close"] for name, one in MARKETS.items()}).to_csv("wide.csv")
    more = [] if command == "inspect" else SMALL
    for source in (funds, "wide.csv"):
        assert names_in(report(command, source, *more, "--symbol", "dd", "--symbol", "AA")) == [
            "DD",
            "AA",
        ]
        assert "markets" not in report(command, source, *more, "--symbol", "BB")
        refused = cli(command, source, "--symbol", "AA", "--symbol", "BBB")
        assert refused.exit_code == 2
        assert "'BBB' is not among the markets" in refused.stderr


@pytest.mark.thorough
def test_a_portfolio_has_the_keys_of_a_run_and_a_table_those_of_a_table(funds):
    one, many = report("run", "funds/AA.csv"), report("run", funds)
    assert many.keys() == one.keys() | {"markets"}
    for key in ("strategy", "benchmark", "luck", "steady", "settings", "position", "round_trips"):
        assert one[key].keys() <= many[key].keys()
    assert many["markets"][0]["strategy"] == pytest.approx(one["strategy"])
    found = report("compare", funds, *SMALL)
    table, portfolio = found["tables"][0], found["portfolio"]
    assert portfolio.keys() == table.keys()
    rows = [{row["name"]: row for row in one["rows"]}["minps"] for one in (table, portfolio)]
    assert rows[1].keys() == rows[0].keys() | {"markets_ahead", "markets_tested"}
    least = min(one["p_best_alpha"] for one in found["tables"])
    assert found["p_best_alpha"] == pytest.approx(min(1, 5 * least))


@pytest.mark.quick_cases("signals")
@pytest.mark.parametrize("command", ["run", "compare", "signals"])
def test_short_and_unreadable_members_are_skipped(funds, command):
    expected = report(command, funds, *SMALL)
    Path("funds/broken.csv").write_text("<html>Too many requests")
    walk(1)[:1].to_csv("funds/new.csv")
    found = report(command, funds, *SMALL, code=1)
    assert [one["name"] for one in found["skipped"]] == ["broken", "new"]
    assert "web page" in found["skipped"][0]["reason"]
    key = {"run": "strategy", "compare": "rows", "signals": "rows"}[command]
    assert found[key] == expected[key]
    assert "Skipped broken" in cli(command, funds, *SMALL).stderr
    lone = report(command, "funds/AA.csv", "funds/new.csv", *SMALL, code=1)
    assert len(lone["markets"]) == 1 if command == "signals" else lone["data"]["bars"] == 450
    assert cli(command, "funds/AA.csv", "funds/BB.csv", "funds/broken.csv").exit_code == 2


def test_inspect_lists_them(funds):
    Path("funds/broken.csv").write_text("")
    found = report("inspect", funds, code=1)
    assert (found["kind"], names_in(found), found["no_portfolio"]) == (
        "universe",
        list(MARKETS),
        None,
    )
    assert found["markets"][1] == {"name": "BB"} | {
        key: report("inspect", "funds/BB.csv")[key] for key in found["markets"][1].keys() - {"name"}
    }
    assert "Skipped broken" in cli("inspect", funds).stdout


def test_a_fault_of_the_command_is_an_error_and_no_list_of_skips(funds):
    for flags, message in (
        (["--start", "soon"], "--start 'soon' is not a date"),
        (["--hold", "bear=XX:1"], "XX"),
        (["--start", "2030"], "No bars are left"),
        (["--stress"], "--stress takes one market"),
        (["--rebalance", "daily"], "Unknown --rebalance"),
    ):
        done = cli("run", funds, *flags)
        assert (done.exit_code, message in done.stderr) == (2, True), done.stderr
    Path("empty").mkdir()
    with pytest.raises(DataError, match="holds no price files"):
        run("empty")
    with pytest.raises(BacktestError, match="empty"):
        run([])


@pytest.mark.thorough
def test_a_member_may_be_what_the_others_read_or_hold(funds):
    keywords = {"signal_from": "funds/AA.csv", "feeds": "funds/BB.csv", "hold": "bear=BB:1"}
    found = run(funds, **keywords, engine="ledger")
    assert (found.skipped, found.regimes_from) == ({}, "AA")
    assert found.holdings["bear"] == {"BB": 1}
    for name in ("AA", "CC"):
        expected = run(f"funds/{name}.csv", **keywords).summary["strategy"]
        np.testing.assert_allclose(found.markets["strategy"].loc[name], expected, rtol=1e-9)


@pytest.mark.thorough
def test_with_over_three_markets_the_terminal_shows_only_the_portfolio(funds):
    many = cli("compare", funds, *SMALL)
    few = cli("compare", funds, *SMALL, *(f"--symbol={name}" for name in ("AA", "BB", "CC")))
    assert (many.stdout.count("\nRank "), few.stdout.count("\nRank ")) == (1, 4)
    assert many.stdout.startswith("Across 5 markets")
    assert "Good timing in general?" in many.stdout
    assert "Good timing on any one market?" in many.stdout
    assert many.stderr.count("Left out: jump") == 1


def test_an_edge_in_one_market_alone_is_named():
    markets = {}
    random = np.random.default_rng(0)
    for name in "abcd":
        closes = 100 * np.exp(random.normal(0, 0.01, 700).cumsum())
        markets[name] = pd.DataFrame({"close": closes}, walk(1).index)
    waves = np.sin(np.arange(700) / 25) + random.normal(0, 0.003, 700).cumsum()
    markets["waves"] = pd.DataFrame({"close": np.exp(waves)}, walk(1).index)
    result = compare(markets, detectors="minps")
    assert result.p_best_alpha < 0.05
    (line,) = (one for one in result.verdict.splitlines() if "timing on any one market?" in one)
    assert "? Yes: minps on waves " in line
    assert "is unlikely to be luck" in line


def test_a_note_that_many_share_is_said_once_with_their_count():
    same, own = Note.routine("adjusted_prices", "The same."), Note.warning("ruin", "Its own.")
    dropped = ["Dropped 1 row", *(f"Dropped {count} rows" for count in range(2, 10))]
    notes = {
        f"m{n}": [same, Note.warning("no_price", f"{words} with no price.")]
        for n, words in enumerate(dropped)
    }
    merged = merged_notes(notes | {"odd": [same, own]})
    assert merged == [
        "All 10 markets: The same.",
        "9 of 10 markets, as m0: Dropped 1 row with no price.",
        "odd: Its own.",
    ]
    assert kinds_of(merged) == ["adjusted_prices", "no_price", "ruin"]
    assert [note.markets for note in merged] == [(*notes, "odd"), tuple(notes), ("odd",)]


def test_latest_says_where_each_stands_and_marks_the_stale():
    markets = mixed()
    latest = signal_table(markets, detector="sma", latest=True, start="2002-11-20")
    assert list(latest.lines["stale"]) == [0, 0, 1, 0, 0]
    (note,) = of_kind(latest, "stale_market")
    assert "ends (2002-11-29)" in note
    every = signal_table(markets, detector="sma").lines
    for name, bars in markets.items():
        lines, own = signal_table(bars, detector="sma").lines, latest.lines.loc[name]
        pd.testing.assert_frame_equal(every[every["symbol"] == name].drop(columns="symbol"), lines)
        since = lines.index[lines["regime"] != lines["regime"].shift()][-1]
        assert (own["time"], own["since"]) == (f"{lines.index[-1]:%F}", f"{since:%F}")
        assert (own["regime"], own["age"]) == tuple(lines[["regime", "age"]].iloc[-1])


def test_latest_is_csv_for_one_market_or_many_and_names_stay_text(funds):
    Path("funds/EE.csv").rename("funds/=SUM(1).csv")
    for source, count in ((funds, 5), ("funds/AA.csv", 1)):
        table = pd.read_csv(io.StringIO(cli("signals", source, "--latest").stdout))
        assert list(table) == ["symbol", "time", "regime", "since", "age", "stale"]
        assert (len(table), table["regime"].dtype) == (count, int)
    for flags in (["--latest"], []):
        assert "'=SUM(1)," in cli("signals", funds, *flags).stdout
    assert cli("signals", funds, "--latest", "--model", "no-change").exit_code == 0


@pytest.mark.quick_cases("run")
@pytest.mark.parametrize("command", ["run", "compare", "signals", "inspect"])
def test_a_folder_of_results_has_every_market_as_text(funds, command):
    Path("funds/EE.csv").rename("funds/<img src=x>.csv")
    assert (
        cli(command, funds, *([] if command == "inspect" else SMALL), "--out", "out").exit_code == 0
    )
    assert "<img src=x>" in names_in(json.loads(Path("out/summary.json").read_text()))
    if command != "inspect":
        page = Path("out/report.html").read_text()
        assert ("&lt;img src=x&gt;" in page, "<img src=x>" in page) == (True, False)


def without_resuming(found):
    return found | {"notes": [note for note in found["notes"] if "Resumed" not in note]}


@pytest.mark.quick_cases("command2")
@pytest.mark.pool
@pytest.mark.parametrize(
    "command",
    [["run"], ["run", "--engine", "ledger"], ["signals"], ["compare", "--walk-forward", *SMALL]],
)
def test_the_result_is_the_same_on_one_core_and_on_two(command):
    markets = {f"m{n}": walk(n, bars=600)["close"] for n in range(40 if "ledger" in command else 5)}
    pd.DataFrame(markets).to_csv("wide.csv")
    assert report(*command, "wide.csv", "--jobs", 1) == report(*command, "wide.csv", "--jobs", 2)


@pytest.mark.thorough
@pytest.mark.pool
def test_a_comparison_that_is_killed_resumes_to_the_same_result():
    pd.DataFrame({f"m{n}": walk(n, bars=1500)["close"] for n in range(10)}).to_csv("wide.csv")
    arguments = ["compare", "wide.csv", "--jobs", "2", "--out", "out"]
    program = "from driftrader.backtests.cli import main; main()"
    with subprocess.Popen([sys.executable, "-c", program, *arguments], env=ENVIRONMENT) as process:
        wait_until(lambda: len(list(Path().glob("out/checkpoint/*/*.npz"))) > 25)
        process.kill()
    time.sleep(1)  # Its workers notice.
    assert not Path("out/summary.json").exists()
    resumed = report(*arguments)
    assert any("Resumed" in note for note in resumed["notes"])
    assert not any("Done again" in note for note in resumed["notes"])
    assert without_resuming(resumed) == report("compare", "wide.csv", "--jobs", "1")


@pytest.mark.thorough
def test_one_bar_of_progress_covers_it_all(funds):
    seen = []
    compare(funds, detectors="minps", jobs=1, progress=lambda *one: seen.append(one))
    stages, done, totals = zip(*seen, strict=True)
    assert (set(stages), len(set(totals)), done[-1]) == ({"Markets"}, 1, totals[-1])


@pytest.mark.thorough
def test_equity_that_is_kept_on_disk_is_the_same(funds, monkeypatch):
    expected = compare(funds, detectors="minps", out="first")
    monkeypatch.setattr(spool, "_MOST_IN_MEMORY", 3000)
    for table, other in zip(
        compare(funds, detectors="minps", out="second").tables, expected.tables, strict=True
    ):
        for name in ("equity", "regimes", "steady_equity", "vol_target_equity"):
            assert getattr(table, name).equals(getattr(other, name))
    saved = pd.read_csv("second/equity.csv", index_col=0)
    np.testing.assert_allclose(
        saved["minps"][saved["file"] == "EE"], expected.tables[-1].equity["minps"]
    )


def test_past_a_limit_the_refusal_comes_before_most_are_read(monkeypatch):
    pd.DataFrame({f"m{n}": walk(n, bars=100)["close"] for n in range(200)}).to_csv("wide.csv")
    read = []
    monkeypatch.setattr(grid, "_MOST_CELLS", 100_000)
    with pytest.raises(BacktestError, match=r"18 rows of 16,000 bars .* fewer markets"):
        compare("wide.csv", progress=lambda *one: read.append(one))
    assert len(read) < 25
    monkeypatch.setattr(listing, "MOST_MARKETS", 199)
    with pytest.raises(BacktestError, match="200 markets, and the limit is 199"):
        run("wide.csv")


def test_a_folder_of_leans_days_is_one_series(market_data):
    lean = market_data / "intraday" / "lean"
    assert report("inspect", lean)["form"]["format"] == "LEAN, 6 days"


def closes_named(*names):
    return pd.DataFrame({name: walk(seed)["close"] for seed, name in enumerate(names)})


@pytest.mark.quick_cases("names0")
@pytest.mark.parametrize("names", [("C", "V"), ("Value", "Momentum"), ("C", "O", "V")])
def test_columns_that_pass_for_one_bar_can_be_named_as_markets(names):
    table = closes_named(*names)
    assert of_kind(
        signal_table(table), "close_guessed", "close_may_be_ticker", "close_among_others"
    )
    result = run(table, symbol=list(names), strategy="buy-and-hold", cost_bps=0, start="2001")
    expected = table.iloc[-1] / table.iloc[1] - 1
    assert result.markets["strategy"]["total_return"].to_dict() == pytest.approx(expected.to_dict())


def test_symbol_picks_among_named_markets_and_says_what_it_leaves_out(tmp_path):
    markets = {"A": walk(1), "B": walk(2)}
    one = run(markets, symbol="B", engine="ledger")
    assert one.summary.equals(run(markets["B"], engine="ledger").summary)
    (note,) = of_kind(one, "symbol_leaves_out")
    assert note.endswith(" out 'A'.")
    closes_named("AA", "BB", "CC").to_csv(path := tmp_path / "wide.csv")
    assert of_kind(run(f"{path}:AA", symbol="CC", engine="ledger"), "symbol_unused")
    with pytest.raises(DataError, match=r"^B: "):
        run(markets | {"B": pd.DataFrame()})


def test_a_table_can_be_timed_on_a_series_that_is_named_like_one_of_its_markets():
    table = closes_named("SPY", "TLT")
    result = run(table, signal_from=("SPY", walk(7)), engine="ledger")
    assert (result.skipped, result.regimes_from) == ({}, "SPY")
    own = run(table["SPY"], signal_from=walk(7), engine="ledger").summary["strategy"]
    assert result.markets["strategy"].loc["SPY"].to_dict() == pytest.approx(own.to_dict())


def test_another_column_of_a_file_of_returns_is_returns_too(tmp_path):
    table = closes_named("AA", "BB")[1:]
    closes_named("AA", "BB").pct_change()[1:].to_csv(path := tmp_path / "returns.csv")
    found = run(f"{path}:AA", returns="fraction", signal_from=f"{path}:BB", engine="ledger")
    expected = run(table["AA"], signal_from=table["BB"], engine="ledger")
    np.testing.assert_allclose(found.bars["equity"], expected.bars["equity"])


def test_signals_keep_their_symbol_when_all_other_markets_are_skipped():
    lines = signal_table({"long": walk(1), "brief": walk(2, bars=9)}).lines
    assert set(lines["symbol"]) == {"long"}
