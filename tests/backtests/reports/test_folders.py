"""The report in a result folder, beside earlier results and the user's own files."""

import json
import subprocess
import sys

import pytest

from driftrader.backtests import run
from driftrader.backtests.reports import output
from tests.helpers import boom_and_crash, cli
from tests.notes import of_kind

BARS = boom_and_crash()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    BARS.to_csv("prices.csv")
    (tmp_path / "results").mkdir()
    return tmp_path / "results"


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def as_the_last_release_wrote(folder):
    result = run(BARS)
    tables = {"bars.csv": result.bars, "trades.csv": result.trades}
    output.write_folder(folder, result.to_dict(), tables)


@pytest.mark.thorough
def test_an_older_folder_gains_a_report_that_is_then_replaced(folder):
    as_the_last_release_wrote(folder)
    for detector in ("minps", "mysd"):
        assert cli("run", "prices.csv", "--detector", detector, "--out", folder).exit_code == 0
        assert f"<h1>regime ({detector})</h1>" in (folder / "report.html").read_text("utf-8")
    assert summary_in(folder)["files"] == [
        "bars.csv",
        "trades.csv",
        "round_trips.csv",
        "weights.csv",
        "report.html",
    ]


@pytest.mark.quick_cases("command0")
@pytest.mark.parametrize(
    "command", [["run"], ["signals"], ["compare", "--detector", "minps", "--no-luck", "--jobs", 1]]
)
def test_a_users_own_report_is_left_alone_with_a_note(folder, command):
    if command == ["run"]:
        as_the_last_release_wrote(folder)
    (folder / "report.html").write_text("mine")
    for _ in range(2):  # The first run must not have claimed it.
        done = cli(*command, "prices.csv", "--out", folder, "--json")
        assert (done.exit_code, (folder / "report.html").read_text()) == (0, "mine")
        assert done.stderr.count("No report was written") == 1
        summary = summary_in(folder)
        assert summary["notes"] == json.loads(done.stdout)["notes"]
        assert summary["files"]
        assert all((folder / name).exists() and name != "report.html" for name in summary["files"])


def test_that_note_does_not_follow_a_result_into_another_folder(folder):
    (folder / "report.html").symlink_to("not-there-yet.html")
    result = run(BARS)
    result.save(folder)
    assert (folder / "report.html").is_symlink()
    *others, last = result.notes
    assert last.kind == "report_left_alone"
    result.save("other")
    assert not of_kind(result, "report_left_alone")
    assert summary_in(folder.parent / "other")["notes"] == others
    assert (folder.parent / "other" / "report.html").read_text("utf-8") == result.to_html()


@pytest.mark.parametrize("command", ["inspect", "list"])
def test_commands_without_results_have_no_report(folder, command):
    cli(command, "--out", folder)
    assert [path.name for path in folder.iterdir()] == ["summary.json"]


@pytest.mark.thorough
def test_plotly_is_imported_only_for_a_report():
    script = (
        "import sys; from driftrader.backtests import signal_table\n"
        "table = signal_table('prices.csv'); table.to_dict(); print('plotly' in sys.modules)\n"
        "table.to_html(); print('plotly' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"False", b"True"]
