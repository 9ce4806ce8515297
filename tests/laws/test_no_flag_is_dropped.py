"""Law 7: a flag, or its repeat, changes the result, is refused, or gets a note."""

import json
import shlex
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftrader.backtests.cli.commands import COMMANDS
from tests.helpers import cli
from tests.laws.cases import examples

# For each flag, values that must matter. The labels of weather.csv are calm and storm.
VALUES = {
    "--strategy": ["buy-and-hold"],
    "--detector": ["mysd"],
    "--model": ["no-change"],
    "--learner": ["min"],
    "--feature": ["b.csv:close"],
    "--set": [
        "band=0.9",
        "bear_weight=0.5",
        "min_bars=100",
        "k=2",
        "signal.k=2",
        "short=true",
        "seed=3",
    ],
    "--grid": ["band=0.1,0.9", "bear_weight=0,1", "k=1,2", "seed=1,2", "k=1,1"],
    "--seed": ["7"],
    "--stress": [""],
    "--sizer": ["fixed:3"],
    "--script": ["script.py"],
    "--script-args": ["Greedy"],
    "--script-runs": ["2"],
    "--filter": [""],
    "--latest": [""],
    "--rebalance": ["quarterly"],
    "--returns": ["percent"],
    "--feed": ["b.csv"],
    "--benchmark": ["equal", "a", "b"],
    "--signal-from": ["b.csv"],
    "--signal-bars": ["1w"],
    "--labels": ["other=weather.csv"],
    "--label-bars": ["1mo"],
    "--start": ["2001-01"],
    "--end": ["2001-03"],
    "--short": [""],
    "--hold": ["bear=0.4", "calm=0.4"],
    "--delay": ["2"],
    "--cash": ["777"],
    "--cost-bps": ["40"],
    "--risk-free": ["0.05"],
    "--borrow-bps": ["300"],
    "--risk-free-units": ["percent"],
    "--rank-by": ["sharpe"],
    "--walk-forward": [""],
    "--no-luck": [""],
    "--symbol": ["other"],
    "--sheet": ["other"],
    "--columns": ["date=1,close=2"],
    "--date-format": ["%Y-%d-%m"],
    "--decimal": [","],
    "--encoding": ["utf-16"],
}
# These say where the work is done, or are for what these files do not have: zones and dividends.
NEED_NOT_MATTER = {"--engine": "ledger", "--jobs": "1", "--scheduler": None}
NEED_NOT_MATTER |= {"--timezone": "UTC", "--no-adjust": ""}
OWN = "a.csv --sizer percent:90 --strategy classes.py"
BASES = [
    "signals a.csv",
    "signals a.csv --detector sma --set window=30",
    "signals a.csv --labels weather.csv",
    "run a.csv",
    "run a.csv --detector sma --set window=30 --hold bear=0.25",
    "run a.csv --labels weather.csv --hold storm=0",
    "run a.csv --learner lr",
    "run a.csv --model arf --set n_models=2",
    "run a.csv b.csv --engine ledger",
    "signals a.csv b.csv",
    "run a.csv --strategy buy-and-hold",
    f"run {OWN}:Slow",
    f"run {OWN}:Greedy",
    f"run {OWN}:Dice --filter",
    f"run {OWN}:OwnTerms --filter --labels weather.csv --hold storm=0",
    "run --script script.py --script-args Slow",
    "run --script script.py --script-args Slow --filter",
    "compare a.csv b.csv --detector sma:window=30:min_bars=5 --stress",
    "run a.csv --feed b.csv --hold bear=b:1",
    f"run {OWN}:Slow --strategy classes.py:Greedy --hold bear=Greedy:1",
    "compare a.csv --labels weather.csv --hold bear=0.25",
    f"compare {OWN}:Slow --detector minps --grid k=1,2",
    "compare --script script.py --script-args Dice --detector minps --stress",
]
# In a base that has these words, the flag only says what already holds.
IMPLIED = {("--benchmark", "a"): "--hold bear=b:1", ("--filter", ""): "--hold bear=Greedy:1"}
ONLY_ECHOES = {"settings", "parameters", "notes", "options"}


def flags_of(command):
    groups = COMMANDS[command].groups.values()
    typed = {flag.usage.split()[0]: flag for group in groups for flag in group.values()}
    return {name: flag for name, flag in typed.items() if name.startswith("-")}


def outcome(*arguments):
    """Its figures and its notes, or None if it is refused."""
    result = cli(*arguments, "--json")
    if result.exit_code == 2:
        assert result.stderr.startswith("Error: "), result.stderr
        return None
    report = json.loads(result.stdout)
    return figures_of(report), report["notes"]


def figures_of(node):
    if isinstance(node, dict):
        return {key: figures_of(one) for key, one in node.items() if key not in ONLY_ECHOES}
    return list(map(figures_of, node)) if isinstance(node, list) else node


@cache
def plain(base):
    return outcome(*shlex.split(base))


def has_twins(figures):
    """Rows of a grid that are equal under two names, in every file."""
    swept = [row for row in figures.get("rows", []) if "=" in row.get("name", "")]
    distinct = {(row.get("file"), row["final_equity"]) for row in swept}
    return len(distinct) <= len({row.get("file") for row in swept}) < len(swept)


def test_every_flag_has_a_value_to_try():
    flags = {flag for command in ("run", "compare", "signals") for flag in flags_of(command)}
    assert flags == VALUES.keys() | NEED_NOT_MATTER.keys()


def assert_not_dropped(base, flag, value):
    figures, notes = plain(base)
    found = outcome(*shlex.split(base), flag, *([value] if value else []))
    if found is None:
        return
    if (words := IMPLIED.get((flag, value))) and words in base:
        assert found[0] == figures
        return
    has_changed = found[0] != figures and not (flag == "--grid" and has_twins(found[0]))
    word = value.partition("=")[0] if flag in ("--set", "--grid") else flag.removeprefix("--")
    said = " ".join(note for note in found[1] if note not in notes or "no effect" in note)
    is_noted = word.replace("-", " ") in said.replace("-", " ")
    assert has_changed or is_noted, f"{base} {flag} {value}"


@pytest.mark.quick_cases("signals a.csv", "run a.csv", "compare a.csv --labels *")
@pytest.mark.parametrize("base", BASES)
@examples(12, quick=4)
@given(data=st.data())
def test_a_flag_matters_or_is_refused_or_noted(base, data):
    flags = sorted(flags_of(base.split()[0]).keys() & VALUES.keys())
    assert_not_dropped(
        base, *data.draw(st.sampled_from([(f, v) for f in flags for v in VALUES[f]]))
    )


def test_costs_that_a_strategys_own_commission_replaces_are_noted():
    assert_not_dropped(f"run {OWN}:OwnTerms", "--cost-bps", "40")


QUICK = {
    "run": "a.csv",
    "signals": "a.csv",
    "compare": "a.csv --detector minps",
    "factors": "--start 2015",
    "study": "a.csv --learner yc --detector minps",
    "evaluate": "sea --samples 200 --model majority",
    "audit": "regime a.csv --cuts 4 --end 2000-06",
    "inspect": "a.csv",
    "list": "",
}


@pytest.mark.quick_cases("run", "signals", "inspect", "list")
@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_notes_a_repeat_in_its_json_its_folder_and_the_terminal(command, tmp_path):
    arguments = [command, *QUICK[command].split(), "--out", "first", "--out", tmp_path]
    note = f"--out is given 2 times, and only the last counts: {tmp_path}."
    shown = cli(*arguments)
    assert "--out is given 2 times" in shown.stdout + shown.stderr
    assert note in json.loads((tmp_path / "summary.json").read_text())["notes"]
    assert note in json.loads(cli(*arguments, "--json").stdout)["notes"]


@pytest.mark.parametrize("command", ["run", "signals", "compare"])
@examples(25, quick=4)
@given(data=st.data())
def test_a_repeat_is_refused_or_noted(command, data):
    flags = flags_of(command)
    values = {flag: one[0] for flag, one in VALUES.items()} | NEED_NOT_MATTER
    flag = data.draw(st.sampled_from([one for one in flags if values[one] is not None]))
    typed = [flag, values[flag]] if values[flag] else [flag]
    found = outcome(command, *QUICK[command].split(), *typed, *typed)
    assert found is None or any(flag in note for note in found[1]), flag
