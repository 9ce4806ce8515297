import io
import json
import subprocess
import sys

import pandas as pd
import pytest

from driftrader import backtests, data_feeds
from driftrader.backtests import run
from driftrader.backtests.cli import terminal
from driftrader.backtests.reports import output
from driftrader.detectors import DETECTORS
from tests.helpers import boom_and_crash, cli, model_output

BARS = boom_and_crash()
STRATEGY = """
from __future__ import annotations
from dataclasses import dataclass
import backtrader as bt
from driftrader.strategies import TargetWeightStrategy
from neighbour_of_mine import WEIGHT

@dataclass
class Config:
    weight: float = WEIGHT

class Half(TargetWeightStrategy):
    params = dict(weight=Config().weight)

    def target_weight(self):
        print("chatter")
        return self.p.weight

class Slow(bt.Strategy):
    def __init__(self):
        bt.ind.SMA(period=5000)

class Broken(bt.Strategy):
    def next(self):
        1 / 0
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    BARS.to_csv("prices.csv")
    BARS[:10].to_csv("short.csv")
    (tmp_path / "mine.py").write_text(STRATEGY)
    (tmp_path / "neighbour_of_mine.py").write_text("WEIGHT = 0.5")
    (tmp_path / "typo.py").write_text("\nclass A(:")
    return tmp_path


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_run_with_no_file_uses_the_sample_and_says_it_has_no_dividends():
    result = cli("run")
    assert result.exit_code == 0
    assert "1999-12-30 to 2018-12-31" in result.stdout
    assert "no dividends" in result.stderr


def test_json_has_the_documented_keys_and_the_librarys_numbers():
    flags = "--short --cash 5000 --cost-bps 8 --risk-free 0.02 --borrow-bps 70 --set window=15"
    result = strict_json(cli("run", "prices.csv", "--json", *flags.split()).stdout)
    terms = {"cash": 5000, "cost_bps": 8, "risk_free": 0.02, "borrow_bps": 70}
    expected = run(BARS, short=True, params={"window": 15}, **terms)
    assert result["format"] == 1
    assert (result["start"], result["end"]) == ("2000-07-17", "2002-09-06")
    for side in ("strategy", "benchmark"):
        assert result[side] == pytest.approx(expected.summary[side].to_dict())
    assert {"bars", "first", "last", "last_close", "periods_per_year", "notes"} <= set(
        result["data"]
    )
    assert {"regime", "bars", "pnl"} <= set(result["regimes"][0])
    assert result["orders"]["filled"] == len(expected.trades)
    assert result["settings"]["signal"]["window"] == 15


def test_the_defaults_are_the_librarys():
    settings = strict_json(cli("run", "prices.csv", "--json").stdout)["settings"]
    assert settings == run("prices.csv").to_dict()["settings"]


def test_out_writes_whole_results_and_leaves_other_files(folder):
    (folder / "results").mkdir()
    (folder / "results" / "notes.txt").write_text("mine")
    cli("run", "prices.csv", "--out", "results", "--detector", "minps")
    printed = strict_json(cli("run", "prices.csv", "--out", "results", "--json").stdout)
    names = sorted(path.name for path in (folder / "results").iterdir())
    files = ["bars.csv", "trades.csv", "round_trips.csv", "weights.csv", "report.html"]
    assert names == sorted([*files, "notes.txt", "summary.json"])
    stored = strict_json((folder / "results" / "summary.json").read_text())
    assert stored == printed | {"files": files}
    assert len(stored["data"]["sha256"]) == 64
    bars, trades = (pd.read_csv(f"results/{name}.csv") for name in ("bars", "trades"))
    assert (
        " ".join(bars) == "time open close regime drift warning age target equity benchmark units"
    )
    assert bars["equity"].iloc[-1] == pytest.approx(printed["strategy"]["final_equity"])
    assert trades["cost"].sum() == pytest.approx(printed["strategy"]["costs_paid"])


def test_out_never_replaces_a_file_that_is_not_ours(folder):
    BARS.to_csv("bars.csv")
    before = (folder / "bars.csv").read_bytes()
    result = cli("run", "bars.csv", "--out", ".")
    assert (result.exit_code, (folder / "bars.csv").read_bytes()) == (2, before)
    assert "would replace bars.csv" in result.stderr


def test_out_does_not_mix_two_commands():
    cli("run", "prices.csv", "--out", "results")
    assert "results of `driftrader run`" in cli("signals", "prices.csv", "--out", "results").stderr


def test_a_failed_write_leaves_the_earlier_results(folder, monkeypatch):
    cli("run", "prices.csv", "--out", "results")
    before = {path: path.read_bytes() for path in (folder / "results").iterdir()}

    def full_disk(table, file):
        file.write("half a row")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(output, "write_csv", full_disk)
    assert "No space left" in cli("run", "prices.csv", "--out", "results", "--short").stderr
    assert {path: path.read_bytes() for path in (folder / "results").iterdir()} == before


def test_signals_prints_every_bar(folder):
    result = cli("signals", "prices.csv", "--detector", "minps", "--out", "results")
    lines = pd.read_csv(io.StringIO(result.stdout), index_col="time", parse_dates=True)
    expected = model_output(BARS["close"], "minps")
    pd.testing.assert_frame_equal(lines, expected, check_freq=False, check_index_type=False)
    assert (folder / "results" / "signals.csv").read_text() == result.stdout
    printed = strict_json(cli("signals", "prices.csv", "--detector", "minps", "--json").stdout)
    assert printed["rows"][0]["regime"] is None
    assert printed["rows"][-1] == printed["latest"] == {"time": "2002-09-06", **expected.iloc[-1]}


def test_list_shows_every_name_with_its_defaults():
    text = cli("list").stdout
    assert all(f"  {name} " in text for name in [*DETECTORS, "regime", "buy-and-hold"])
    listed = {row["name"]: row for row in strict_json(cli("list", "--json").stdout)["detectors"]}
    assert listed["clock"]["parameters"] == {"period": 126}


def test_inspect_says_how_a_file_was_read(folder):
    text = "Datum;Schluss\n15.01.2020;1,5\n14.01.2020;1,4\n14.01.2020;1,4\n13.01.2020;\n"
    shown = cli("inspect", "-", input=text).stdout
    for fact in ("close = Schluss", "day-month-year", "1 day", "2020-01-14 to 2020-01-15"):
        assert fact in shown
    report = strict_json(cli("inspect", "-", "--json", input=text).stdout)
    assert (report["bars"], report["last_close"]) == (2, 1.5)
    assert report["repairs"] == {"no_price": 1, "repeat": 1}


@pytest.mark.parametrize("command", ["run", "signals", "inspect"])
def test_every_command_takes_the_reading_flags(folder, command):
    table = BARS["close"].to_frame("A").assign(B=1).map("{:.3f}".format)
    table.to_csv("odd.csv", date_format="%d~%m~%Y", encoding="cp500")
    flags = "--symbol A --date-format %d~%m~%Y --timezone UTC --decimal . --encoding cp500"
    flags += " --sheet 1"
    result = cli(command, "odd.csv", "--json", "--no-adjust", "--columns", "date=1", *flags.split())
    report = strict_json(result.stdout)
    assert report.get("data", report)["bars"] == 700
    unset = {name for name, value in report["settings"]["read"].items() if value is None}
    assert unset == {"returns"}


def test_a_users_strategy_runs_and_cannot_spoil_the_json():
    result = cli("run", "prices.csv", "--strategy", "mine.py:Half", "--set", "weight=1", "--json")
    figures = strict_json(result.stdout)
    assert figures["strategy"]["total_return"] == pytest.approx(
        figures["benchmark"]["total_return"]
    )
    assert "chatter" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run prices.csv --detector mytand", "Did you mean 'mytandd'?"),
        ("signals prices.csv --detector adwinn", "Did you mean 'adwin'?"),
        ("run prices.csv --strategy buyandhold", "Did you mean 'buy-and-hold'?"),
        ("run prices.csv --set windw=3", "Did you mean 'window'?"),
        ("run prices.csv --set window=-3", "window must be a whole number"),
        ("run prices.csv --set window", "NAME=VALUE"),
        ("run prices.csv --set bear_weight=lots", "bear_weight must be a number"),
        ("run prices.csv --short --set bear_weight=0", "With --short, bear_weight must"),
        ("run prices.csv --strategy mine.py:TargetWeightStrategy", "must define target_weight"),
        ("run prices.csv --detector adwin --set delta=2", "delta must be a number above 0"),
        ("run prices.csv --set window=900", "at least 901 bars, and there are 700"),
        ("run short.csv", "at least 21 bars, and there are 10"),
        ("signals short.csv", "at least 20 bars, and there are 10"),
        ("run prices.csv --start 2030", "The data runs from 2000-01-03 to 2002-09-06"),
        ("run prices.csv --start 2002 --end 2001", "No bars are left"),
        ("run prices.csv --start 2002-09-06", "at least 2 bars"),
        ("run prices.csv --start 01/02/2001", "--start '01/02/2001' is not a date"),
        ("run prices.csv --end 2001-02-30", "--end '2001-02-30' is not a date"),
        ("run prices.csv --cash 0", "--cash"),
        ("run prices.csv --cash nan", "--cash"),
        ("run prices.csv --cost-bps -1", "--cost-bps"),
        ("run prices.csv --risk-free 2", "0.02 is 2%"),
        ("run prices.csv --borrow-bps -1", "--borrow-bps"),
        ("run prices.csv --seed -1", "seed must be"),
        ("run prices.csv --out prices.csv", "is a file"),
        ("run prices.csv --out prices.csv/results", "cannot write"),
        ("run nothing.csv", "nothing.csv: no such file"),
        ("run prices.csv --strategy nothing.py:A", "there is no file nothing.py"),
        ("run prices.csv --strategy mine.py:Hlaf", "Did you mean 'Half'?"),
        ("run prices.csv --strategy mine.py", "Name one, as in mine.py:Half"),
        ("run prices.csv --strategy mine.py:Config", "not a subclass"),
        ("run prices.csv --strategy mine.py:Slow", "at least 5,001 bars, and there are 700"),
        ("run prices.csv --strategy mine.py:Broken", "mine.py, line 25: ZeroDivisionError"),
        ("run prices.csv --strategy mine.py:Half --set weight=1e999", "target weight on"),
        ("run prices.csv --strategy mine.py:Half --short", "--short has no effect"),
        ("run prices.csv --strategy typo.py:A", "typo.py, line 2"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(arguments, message):
    result = cli(*arguments.split())
    (line,) = result.stderr.replace("chatter\n", "").splitlines()
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in line


def test_names_stay_text_in_the_terminal():
    BARS["close"].rename("[red]\x1b[2J").to_csv("[bold]x.csv")
    for command in ("run", "inspect"):
        result = cli(command, "[bold]x.csv")
        assert "[bold]x.csv" in result.stdout.splitlines()
        assert "[red]\\x1b[2J" in result.output
        assert "\x1b" not in result.output


def test_long_work_shows_progress_on_a_terminal_only(monkeypatch):
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", -1)
    shown = cli("run", "prices.csv", "--json", env={"TTY_COMPATIBLE": "1", "TERM": "xterm"})
    assert "Trading" in shown.stderr
    assert strict_json(shown.stdout)["format"] == 1
    assert "Trading" not in cli("run", "prices.csv", env={"TTY_COMPATIBLE": "0"}).stderr


@pytest.mark.quick_cases("arguments0")
@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["--version"]])
def test_help_imports_nothing_heavy(arguments):
    program = "from driftrader.backtests.cli import main; main()"
    command = [sys.executable, "-X", "importtime", "-c", program, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {
        line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.split("\n")
    }
    assert "typer" in imported
    assert not imported & {"pandas", "numpy", "river", "sklearn", "backtrader"}


def test_a_label_cannot_name_one_detector_and_run_another():
    result = cli("compare", "--detector", "minps:detector=mysd")
    assert (result.exit_code, "names two detectors" in result.stderr) == (2, True)


@pytest.mark.parametrize("command", [["run", "--strategy"], ["audit"]])
def test_a_failing_indicator_is_named(tmp_path, command):
    (path := tmp_path / "failing.py").write_text(
        "import backtrader as bt\n"
        "class Failing(bt.Strategy):\n"
        "    def __init__(self):\n"
        "        self.change = bt.ind.PercentChange(self.data.close * 0)\n"
    )
    result = cli(*command, path)
    assert result.exit_code == 2
    assert result.stderr.startswith(
        "Error: In Failing, in the indicator PercentChange, on the feed sample: ZeroDivisionError"
    )


@pytest.mark.parametrize("name", ["run", "signal_table", "compare", "run_factors", "study"])
def test_a_misspelt_keyword_names_the_nearest(name):
    for typed, meant in (("stat", "start"), ("time_zone", "timezone")):
        with pytest.raises(TypeError, match=f"Unknown keyword '{typed}'. Did you mean '{meant}'"):
            getattr(backtests, name)(**{typed: 1})


@pytest.mark.parametrize("name", ["load_prices", "read_factors", "read_rates", "read_labels"])
def test_so_does_one_given_to_a_reader(name):
    with pytest.raises(TypeError, match=r"Unknown keyword 'symbl'\. Did you mean 'symbol'"):
        getattr(data_feeds, name)(BARS, symbl="A")
