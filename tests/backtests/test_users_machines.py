"""Stray modules, open files, code pages, forks of Backtrader, and Windows."""

import errno
import io
import json
import os
import re
import subprocess
import sys
import tomllib
from importlib.metadata import PackageNotFoundError
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from packaging.requirements import Requirement

from driftrader.backtests import compare
from driftrader.backtests.cli import machine
from driftrader.backtests.experiment import checkpoint
from driftrader.backtests.parallel import child
from driftrader.data_feeds import read_labels
from tests.helpers import boom_and_crash, cli

BARS = boom_and_crash()[:300]
PROGRAM = [sys.executable, "-P", "-c", "from driftrader.backtests.cli import main; main()"]
OWN_DETECTOR = """
from driftrader.detectors import MINPS
class Mine(MINPS): pass
"""
OWN_PROGRAM = """
import signal, sys
sys.path.insert(0, "")
from driftrader.backtests import compare
from mine import Mine
(table,) = compare("prices.csv", detectors=Mine, jobs=2, luck=False).tables
print(table.failed, *table.rows.index)
"""


@pytest.fixture(autouse=True)
def prices(outside_the_checkout):
    BARS.to_csv("prices.csv")


@pytest.mark.thorough
@pytest.mark.pool
def test_a_signal_py_in_the_folder_reaches_no_worker_and_a_users_class_does():
    Path("signal.py").write_text("open('imported', 'w'); raise SystemExit(3)")
    Path("mine.py").write_text(OWN_DETECTOR)
    done = subprocess.run([sys.executable, "-P", "-c", OWN_PROGRAM], capture_output=True, text=True)
    assert (done.stdout[:2], "Mine" in done.stdout, done.stderr) == ("{}", True, "")
    assert not Path("imported").exists()


@pytest.mark.thorough
@pytest.mark.pool
def test_workers_that_die_as_they_start_say_why():
    Path("broken").mkdir()
    Path("broken/loky.py").write_text("raise ImportError('no such luck')")
    program = "import os; os.environ['PYTHONPATH'] = 'broken'; " + PROGRAM[-1]
    command = [*PROGRAM[:-1], program, "compare", "prices.csv", "--jobs", "2"]
    done = subprocess.run(command, capture_output=True, text=True)
    (error,) = [line for line in done.stderr.splitlines() if line.startswith("Error")]
    assert (done.returncode, "memory" in done.stderr) == (2, False)
    assert re.search(r"as they started: ImportError: no such luck, in .*loky\.py", error)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.mark.quick_cases("run-trades.csv-*", "inspect-*")
@pytest.mark.parametrize(
    ("command", "held", "change"),
    [
        ("run", "trades.csv", "--detector minps"),
        ("run", "report.html", "--detector minps --json"),
        ("compare --detector minps --no-luck --jobs 1", "equity.csv", "--cost-bps 9 --json"),
        ("signals", "signals.csv", "--detector minps"),
        ("inspect", "summary.json", "--no-adjust"),
    ],
)
def test_a_file_that_is_open_elsewhere_leaves_the_old_results_whole(
    command, held, change, monkeypatch
):
    first = [*command.split(), "prices.csv"]
    assert cli(*first, "--out", "out").exit_code == 0
    before, replace = contents("out"), Path.replace

    def as_on_windows(path, target):
        if target.name == held:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    done = cli(*first, *change.split(), "--out", "out")
    assert (done.exit_code, contents("out")) == (2, before)
    assert f"cannot replace {Path('out', held)} (Access is denied)" in done.stderr
    printed, unsaved = done.stdout, cli(*first, *change.split()).stdout
    if command.startswith("compare"):  # Its notes say what was kept.
        printed, unsaved = (json.loads(one)["rows"] for one in (printed, unsaved))
    assert printed == unsaved


@pytest.mark.thorough
def test_redirected_output_is_utf8_and_reads_back():
    labels = pd.Series(["牛市", "熊市"], BARS.index[[0, 290]], name="label")
    labels.to_csv("状态.csv")
    command = [*PROGRAM, "signals", "prices.csv", "--labels", "状态.csv"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert read_labels(io.BytesIO(done.stdout)).labels.unique().tolist() == ["牛市", "熊市"]
    assert "Note: 状态:" in done.stderr.decode()


def test_a_fork_of_backtrader_under_another_name_can_resume(monkeypatch):
    def version(name):
        if name == "backtrader":
            raise PackageNotFoundError(name)
        return "1"

    monkeypatch.setattr(checkpoint, "version", version)
    options = {"detectors": "minps", "luck": False, "jobs": 1, "out": "out"}
    first, again = (compare(BARS, **options).tables[0] for _ in range(2))
    assert (first.resumed, again.resumed) == (0, len(first.rows))


@pytest.mark.parametrize(("processor", "is_allowed"), [("x86_64", False), ("arm64", True)])
def test_intel_macs_get_a_numba_that_has_a_wheel(processor, is_allowed):
    settings = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    mac = {"sys_platform": "darwin", "platform_machine": processor}
    wanted = [
        one for one in map(Requirement, settings["project"]["dependencies"]) if one.name == "numba"
    ]
    limits = [one.specifier for one in wanted if not one.marker or one.marker.evaluate(mac)]
    assert [all(one in limit for limit in limits) for one in ("0.62.1", "0.63")] == [
        True,
        is_allowed,
    ]


@pytest.mark.parametrize(
    ("platform", "name", "is_quiet"),
    [("win32", None, True), ("win32", "a:b", False), ("linux", None, False)],
)
def test_windows_calls_a_closed_pipe_an_invalid_argument(platform, name, is_quiet, monkeypatch):
    monkeypatch.setattr(
        machine, "sys", SimpleNamespace(platform=platform, stdout=io.StringIO(), stderr=None)
    )
    escaped = False
    try:
        with machine.failed_output_exits():
            raise OSError(errno.EINVAL, "Invalid argument", name)
    except OSError:
        escaped = True
    assert escaped != is_quiet


def test_on_windows_a_worker_waits_on_its_parents_handle(monkeypatch):
    calls = []
    winapi = SimpleNamespace(
        SYNCHRONIZE="synchronize",
        INFINITE="for ever",
        OpenProcess=lambda access, inherit, number: (access, number),
        WaitForSingleObject=lambda *arguments: calls.append(arguments),
    )
    monkeypatch.setitem(sys.modules, "_winapi", winapi)
    monkeypatch.setattr(child, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(child, "os", SimpleNamespace(_exit=calls.append))
    child._exit_with(77)
    assert calls == [(("synchronize", 77), "for ever"), 1]
