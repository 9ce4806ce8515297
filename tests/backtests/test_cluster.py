"""Dask, with real processes on loopback, and with workers and a scheduler that go wrong."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from driftrader.backtests import BacktestError, compare, run, signal_table
from driftrader.backtests.parallel import cluster, connection, inspector
from driftrader.backtests.parallel.tasks import Task
from driftrader.backtests.parallel.workers import Workers
from tests.backtests.panels import mixed, walk
from tests.backtests.test_several_strategies import Cross, Dip, FlatFee
from tests.backtests.test_sweeps import (
    BARS,
    ENVIRONMENT,
    SWEEP,
    assert_study_and_evaluate_agree,
    wait_until,
    work,
)
from tests.helpers import cli
from tests.notes import of_kind

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="the tests send signals")
ROOT = Path(__file__).parents[2]
SMALL = {"detectors": "minps", "luck": False}
WITHOUT_DRIFTRADER = "import sys; sys.modules['driftrader'] = None"


class Cluster:
    """Its scheduler has no driftrader."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.card = folder / "scheduler.json"

    def open(self):
        self.scheduler = self.start("scheduler", WITHOUT_DRIFTRADER, "--port", "0")
        wait_until(lambda: self.card.exists() and self.card.read_text().strip().endswith("}"))
        self.address = json.loads(self.card.read_text())["address"]

    def start(self, kind, prelude, *arguments):
        program = f"{prelude}\nfrom distributed.cli.dask_{kind} import main; main()"
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-c", program, *local, "--scheduler-file", self.card, *arguments]
        process = subprocess.Popen(
            command, stderr=subprocess.DEVNULL, cwd=self.folder, env=ENVIRONMENT
        )
        self.processes.append(process)
        return process

    def add_worker(self, prelude=""):
        return self.start("worker", prelude, "--no-nanny", "--nthreads", "1")

    def wait_for(self, workers):
        with distributed.Client(self.address, set_as_default=False) as client:
            wait_until(lambda: len(client.nthreads()) == workers)


def with_other_code(folder):
    """A copy of the package that trades wrongly, and a prelude that makes a worker use it."""
    for name in inspector.FOLDERS:
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, folder / "driftrader" / name, ignore=ignored)
    with (folder / "driftrader/backtests/simulation/ledger.py").open("a") as file:
        file.write("run_ledger = lambda market, held, run=run_ledger: run(market, held / 2)\n")
    return f"import driftrader; driftrader.__path__ = [{str(folder / 'driftrader')!r}]"


def refusal(dask, *arguments):
    result = cli("compare", "--detector", "minps", "--scheduler", dask.address, *arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    return result.stderr


class Counted:
    """A data set that counts how often this process sends it."""

    sent = 0

    def __reduce__(self):
        Counted.sent += 1
        return int, (10,)


@pytest.mark.thorough
@pytest.mark.pool
def test_one_cluster_through_its_faults(tmp_path, monkeypatch):
    """One test, so that the processes start once however the tests are spread over cores."""
    dask = Cluster(tmp_path)
    try:
        dask.open()
        no_workers_are_bad_input(dask, monkeypatch)
        good = [dask.add_worker(), dask.add_worker()]
        dask.wait_for(2)
        data_is_sent_once_and_few_results_wait(dask, monkeypatch)
        followers_go_too_unless_their_scheme_is_the_users(dask)
        a_universe_is_the_same_and_resumes(dask)
        the_numbers_are_the_same_though_a_worker_is_killed(dask, good)
        for prelude, words in [
            (with_other_code(tmp_path / "other"), "has other code than this machine"),
            (WITHOUT_DRIFTRADER, "has no driftrader, and this machine has"),
        ]:
            a_wrong_worker_is_refused_late_or_early(dask, prelude, words, monkeypatch)
        a_lost_scheduler_is_one_message(dask)
    finally:
        for process in dask.processes:
            process.kill()
            process.wait()


def no_workers_are_bad_input(dask, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(connection, "_WORKER_SECONDS", 0.1)
        assert f"has no workers. Start one with: dask worker {dask.address}" in refusal(dask)


def data_is_sent_once_and_few_results_wait(dask, monkeypatch):
    tasks, done, held = [Task(work, 0, plan) for plan in [*range(60), "raise"]], {}, []
    with monkeypatch.context() as patch, distributed.Client(dask.address) as client:
        patch.setattr(cluster, "_TASKS_AHEAD", 2)
        for position, result in Workers(scheduler=dask.address).run("", tasks, [Counted()]):
            done[position] = result
            time.sleep(0.02)  # The workers are quicker.
            held.append(sum(map(len, client.has_what().values())))
    assert [done[position][0] for position in range(60)] == list(range(10, 70))
    assert (Counted.sent, done[60].message) == (1, "Unpicklable: not good")
    assert max(held) < 30


def a_universe_is_the_same_and_resumes(dask):
    markets, keywords = mixed(), {"detectors": "minps", "walk_forward": True, "start": "2001-06"}
    markets["plain"] = walk(1, bars=1200)  # Long enough for the portfolio to walk forward.
    markets["brief"] = markets["plain"][-3:-2]
    here = compare(markets, **keywords, jobs=1)
    for resumed in (0, len(here.tables[0].rows)):
        there = compare(markets, **keywords, scheduler=dask.address, out=dask.folder / "universe")
        assert there.tables[0].resumed == resumed
        assert there.to_dict() | {"notes": []} == here.to_dict() | {"notes": []}
    assert (list(here.skipped), here.portfolio.walk_forward is None) == (["brief"], False)
    for command in (run, signal_table):
        assert command(markets, scheduler=dask.address).to_dict() == command(markets).to_dict()
    own = {"strategy": Cross, "detectors": "minps"}
    pair = [markets["plain"], markets["coin"]]
    assert compare(pair, **own, scheduler=dask.address).to_dict() == compare(pair, **own).to_dict()


def followers_go_too_unless_their_scheme_is_the_users(dask):
    for strategies, stays in (([Cross, Dip], False), ([FlatFee], True)):
        options = {"strategy": strategies, "detectors": "minps", "sizer": "percent:90"}
        options["hold"] = f"bear={strategies[-1].__name__}:0.5"
        there, here = compare(BARS, **options, scheduler=dask.address), compare(BARS, **options)
        assert there.rows.equals(here.rows)
        assert bool(of_kind(there, "scheduler_unused")) == stays


def the_numbers_are_the_same_though_a_worker_is_killed(dask, workers):
    def kill_one_early(stage, done, total):
        if stage == "Rows" and total / 10 < done < total / 2:
            workers[0].kill()

    there = compare(BARS, **SWEEP, scheduler=dask.address, progress=kill_one_early)
    assert there.to_dict() == compare(BARS, **SWEEP, jobs=1).to_dict()
    assert [workers[0].wait(), workers[1].poll()] == [-signal.SIGKILL, None]
    assert_study_and_evaluate_agree(scheduler=dask.address)


def a_wrong_worker_is_refused_late_or_early(dask, prelude, words, monkeypatch):
    late, busy, out = [], [], dask.folder / words
    options = SMALL | {"grid": {"window": range(5, 25)}}

    def join(stage, done, total):
        if stage == "Rows" and not late:
            # The good one is kept busy, so that the rest of the rows go to the late one.
            (good,) = client.nthreads()
            busy.append(client.submit(free.wait, workers=[good], priority=1))
            late.append(dask.add_worker(prelude))
            dask.wait_for(2)

    with monkeypatch.context() as patch, distributed.Client(dask.address) as client:
        patch.setattr(cluster, "_TASKS_AHEAD", 2)
        free = distributed.Event(words)
        with pytest.raises(BacktestError, match=f"The worker at tcp://127.0.0.1:\\d+ {words}"):
            compare(BARS, **options, scheduler=dask.address, out=out, progress=join)
        free.set()
    resumed = compare(BARS, **options, jobs=1, out=out).tables[0]
    assert resumed.resumed > 0
    assert resumed.equity.equals(compare(BARS, **options, jobs=1).tables[0].equity)

    assert words in refusal(dask, "--out", dask.folder / "untouched")
    assert not list(dask.folder.glob("untouched/checkpoint/*"))
    late[0].kill()
    dask.wait_for(1)


def a_lost_scheduler_is_one_message(dask):
    """In a process of its own, to see all that Dask's threads print."""
    seeds, out = ",".join(map(str, range(200))), dask.folder / "lost"
    arguments = ["compare", "--detector", "kswin", "--grid", f"seed={seeds}", "--out", out]
    program = "from driftrader.backtests.cli import main; main()"
    command = [sys.executable, "-c", program, *arguments, "--scheduler", dask.address]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    dask.processes.append(process)
    wait_until(lambda: list(out.glob("checkpoint/*.npz")))
    dask.scheduler.kill()
    message = f"Error: --scheduler {dask.address}: the connection was lost. Start it and run again."
    assert (process.communicate(timeout=60), process.returncode) == (("", f"{message}\n"), 2)


def test_an_address_that_is_no_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 0.2)
    result = cli("compare", "--scheduler", "nonsense://127.0.0.1:1")
    assert (result.exit_code, "cannot connect" in result.stderr) == (2, True)


@pytest.fixture
def wanted(monkeypatch):
    """What a worker in this process is asked for, after a first sweep."""
    ours = inspector.installation()
    monkeypatch.setattr(inspector, "_looks", {"first": ours | {"loaded": ours["code"]}})
    return inspector._looks["first"]


@pytest.mark.parametrize(
    "name", ["Python", "driftrader", "backtrader", "numpy", "river", "scikit-learn"]
)
def test_another_version_is_named_and_the_task_is_not_opened(wanted, name):
    assert inspector.attend("second", wanted, None, None) is None
    found = inspector.attend("third", other := wanted | {name: "0.0.1"}, b"no pickle", None)
    assert f"has {name} {wanted[name]}, and this machine has 0.0.1" in cluster._difference(
        found, other
    )


def test_a_worker_that_was_updated_must_be_restarted(wanted):
    inspector._looks["first"] = wanted | {"code": "older", "loaded": "older"}
    found = inspector.attend("second", wanted, b"no pickle", None)
    assert cluster._difference(found, wanted).endswith("files were changed. Restart it.")


def test_every_library_in_a_checkpoints_key_is_checked(tmp_path):
    compare(BARS, **SMALL, jobs=1, out=tmp_path)
    with np.load(next(tmp_path.glob("checkpoint/*.npz"))) as row:
        versions = json.loads(str(row["about"]))["key"]["versions"]
    assert versions
    assert versions.items() <= inspector.installation().items()
