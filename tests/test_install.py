"""The package as users install it, run from a folder that has modules named like ours."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = ["backtests", "data_feeds", "detectors", "signals", "strategies"]
OWN_STRATEGY = """
import signals
from driftrader.strategies import RegimeStrategy
import driftrader.signals

class Mine(RegimeStrategy):
    params = dict(detector=signals.DETECTOR, origin=driftrader.signals.__file__)
"""


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def from_wheel(source):
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", source / "dist", source)
    return next((source / "dist").glob("*.whl"))


def from_git(source):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    for step in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "Test"]):
        call("git", *step, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.thorough
@pytest.mark.parametrize("package", [from_wheel, from_git])
def test_it_runs_beside_a_users_own_signals_and_strategies(tmp_path, package):
    source, site, work = (tmp_path / name for name in ("source", "site", "work"))
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("*.pyc"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    call(sys.executable, "-m", "pip", "install", *offline, "--target", site, package(source))
    assert {path.name for path in site.iterdir() if "dist-info" not in path.name} == {
        "bin",
        "driftrader",
    }
    assert all((site / "driftrader" / folder / "py.typed").exists() for folder in FOLDERS)

    work.mkdir()
    (work / "signals.py").write_text("DETECTOR = 'minps'")
    (work / "strategies.py").write_text(OWN_STRATEGY)
    arguments = ["run", "--json", "--strategy", "strategies.py:Mine", "--out", "results"]
    environment = os.environ | {"PYTHONPATH": str(site)}
    result = json.loads(call(site / "bin" / "driftrader", *arguments, cwd=work, env=environment))
    assert result["name"] == "Mine (minps)"
    assert result["settings"]["params"]["origin"].startswith(str(site))
    assert result["orders"]["filled"] > 0
    assert (site / "driftrader" / "data_feeds" / "factors" / "sample.csv").exists()
    report = (work / "results" / "report.html").read_text(encoding="utf-8")
    for name in ("page.css", "page.js"):
        assert (ROOT / "backtests" / "reports" / name).read_text(encoding="utf-8").strip() in report
