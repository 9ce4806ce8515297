"""Workers and the checkpoint, with real processes."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from sklearn.linear_model import Ridge

from driftrader.backtests import compare, evaluate, study
from driftrader.backtests.experiment import checkpoint
from driftrader.backtests.parallel import workers
from driftrader.backtests.parallel.tasks import Task
from driftrader.data_feeds import random_walk
from driftrader.detectors import MINPS
from tests.helpers import cli
from tests.notes import of_kind

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the tests send signals")
BARS = random_walk([(400, 0.001, 0.007), (200, -0.003, 0.02)] * 2, seed=2)
OTHER = random_walk([(1200, 0, 0.01)], seed=3)
SWEEP = {"detectors": ["kswin", "icm"], "learners": "lr", "grid": {"seed": range(8)}, "short": True}
ENVIRONMENT = os.environ | {
    "PYTHONPATH": os.pathsep.join(
        [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    ).strip(os.pathsep)
}


@pytest.fixture(scope="module")
def serial():
    return compare(BARS, **SWEEP, jobs=1).to_dict()


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def without_times(table):
    return table.drop(columns=table.filter(like="second").columns)


def assert_study_and_evaluate_agree(**where):
    options = {"learners": ["lr", Ridge()], "detectors": "kswin", "runs": 2}
    pd.testing.assert_frame_equal(
        *(without_times(study(BARS[:400], **options, **one).rows) for one in (where, {"jobs": 1})),
        check_exact=True,
    )
    options = {"models": ["icm:n_trees=2", "majority"], "samples": 1500, "runs": 2}
    pd.testing.assert_frame_equal(
        *(without_times(evaluate("sea", **options, **one).runs) for one in (where, {})),
        check_exact=True,
    )


@pytest.mark.thorough
@pytest.mark.pool
def test_two_jobs_give_the_same_numbers(serial):
    assert compare(BARS, **SWEEP, jobs=2).to_dict() == serial
    assert_study_and_evaluate_agree(jobs=2)


class Unpicklable(Exception):  # noqa: N818
    def __init__(self, one, two):
        super().__init__(f"{one} {two}")


def work(data, plan):
    if plan == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if plan == "raise":
        raise Unpicklable("not", "good")
    return data + plan, os.getpid()


@pytest.mark.thorough
@pytest.mark.pool
def test_a_task_that_kills_its_worker_loses_only_itself():
    tasks = [Task(work, 1, plan) for plan in (1, "die", "raise", 2)]
    done = dict(workers.Workers(2).run("", tasks, [0, 10]))
    assert (done[0][0], done[3][0]) == (11, 12)
    assert "died" in done[1].message
    assert done[2].message == "Unpicklable: not good"


class FailsToArrive:
    """With more data after it than a pipe holds."""

    def __init__(self, *call):
        self.call = call

    def __reduce__(self):
        return *self.call, bytes(10**6)


@pytest.mark.thorough
@pytest.mark.pool
@pytest.mark.parametrize(
    ("call", "message"), [((int, ("x",)), "invalid literal"), ((os._exit, (1,)), "died")]
)
def test_a_worker_that_cannot_open_its_data_does_not_hang(call, message):
    ((_, failure),) = workers.Workers(2).run("", [Task(work, 0, 1)], [FailsToArrive(*call)])
    assert message in failure.message


@pytest.mark.thorough
@pytest.mark.pool
def test_left_to_itself_only_long_work_leaves_this_process(monkeypatch):
    tasks = [Task(work, 0, plan) for plan in range(4)]
    assert {pid for _, (_, pid) in workers.Workers().run("", tasks, [0])} == {os.getpid()}
    monkeypatch.setattr(workers, "_START_UP_SECONDS", 1e-9)
    monkeypatch.setattr(workers, "_cores", lambda: 2)
    pids = [pid for _, (_, pid) in sorted(workers.Workers().run("", tasks, [0]))]
    assert (len(pids), pids[0], os.getpid() in pids[1:]) == (4, os.getpid(), False)


@pytest.mark.thorough
@pytest.mark.pool
@pytest.mark.parametrize(
    ("stop", "jobs"), [(signal.SIGINT, 2), (signal.SIGKILL, 1), (signal.SIGKILL, 2)]
)
def test_an_interrupted_sweep_resumes(tmp_path, stop, jobs):
    BARS.to_csv(path := tmp_path / "prices.csv")
    seeds = ",".join(map(str, range(40)))
    arguments = ["compare", path, "--detector", "kswin", "--grid", f"seed={seeds}", "--json"]
    saving = [*arguments, "--out", tmp_path / "out"]
    program = "import signal; signal.signal(2, signal.default_int_handler)\n"
    program += "from driftrader.backtests.cli import main; main()"
    command = [sys.executable, "-c", program, *map(str, saving), "--jobs", str(jobs)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        wait_until(lambda: len(list(tmp_path.glob("out/checkpoint/*.npz"))) >= 3)
        children = psutil.Process(process.pid).children()
        process.send_signal(stop)
        printed, complaint = process.communicate(timeout=60)
    assert (process.returncode != 0, printed, "Traceback" in complaint) == (True, "", False)
    wait_until(lambda: not any(c.is_running() and c.status() != "zombie" for c in children), 20)

    kept = len(list(tmp_path.glob("out/checkpoint/*.npz")))
    resumed, whole = (json.loads(cli(*one, "--jobs", 1).stdout) for one in (saving, arguments))
    assert 3 <= kept < 45
    assert resumed["notes"].pop() == f"Resumed: {kept} of 45 rows were already done."
    assert resumed == whole


@pytest.mark.thorough
def test_nothing_stale_is_reused(tmp_path, monkeypatch):
    def resumed(bars=BARS, **changes):
        options = {"detectors": "minps", "luck": False, "out": tmp_path} | changes
        return compare(bars, **options).tables[0].resumed

    assert [resumed(), resumed(), resumed(rank_by="sharpe", cash=1e5)] == [0, 6, 6]
    assert resumed(grid={"window": [9]}) == resumed(params={"window": 11}) == 5
    assert resumed(short=True) == resumed(seed=3) == 1
    changed = BARS.copy()
    changed.iloc[7, :4] *= 1.0001
    assert resumed(changed) == resumed(BARS.shift(freq="7D")) == 0
    for change in ({"cost_bps": 6}, {"risk_free": 0.01}, {"start": "2003"}, {"end": "2004-05"}):
        assert resumed(**change) == 0
    assert resumed(detectors=MINPS(window=5)) == resumed(detectors=MINPS(window=6)) == 5
    monkeypatch.setattr(checkpoint, "version", lambda library: "next")
    assert resumed() == 0


@pytest.mark.quick_cases("*-other feeds")
@pytest.mark.parametrize(
    ("before", "after", "reason"),
    [
        (
            {"feeds": {"b": OTHER}},
            {"feeds": {"b": OTHER[::-1].set_axis(OTHER.index)}},
            "other feeds",
        ),
        ({"signal_from": OTHER}, {"signal_from": BARS}, "what the detectors read"),
        ({"signal_from": OTHER}, {"signal_from": OTHER, "signal_bars": "2d"}, "detectors read"),
        ({}, {"signal_from": OTHER}, "what the detectors read"),
        ({"delay": 1}, {"delay": 2}, "the delay"),
        ({}, {"delay": 1}, "the delay"),
    ],
)
def test_a_row_is_done_again_for_other_series_or_another_delay(before, after, reason, tmp_path):
    options = {"detectors": "minps", "luck": False, "start": "2004"}
    options |= {"hold": "bear=b:1"} if "feeds" in before else {}
    compare(BARS, **options, **before, out=tmp_path)
    again, afresh = (compare(BARS, **options, **after, out=one) for one in (tmp_path, None))
    pd.testing.assert_frame_equal(again.rows, afresh.rows)
    assert again.tables[0].resumed == 0
    assert any(reason in note for note in of_kind(again, "done_again"))


@pytest.mark.thorough
def test_rows_that_are_done_again_are_counted_with_the_reason(tmp_path, monkeypatch):
    def redone(**changes):
        result = compare(BARS, detectors="minps", luck=False, out=tmp_path, **changes)
        return of_kind(result, "done_again")

    assert redone() == redone() == redone(grid={"window": [9]}) == []
    assert redone(cost_bps=9) == [
        "Done again: 6 kept rows, since the cash, costs or rates have changed."
    ]
    monkeypatch.setattr(checkpoint, "REVISION", checkpoint.REVISION + 1)
    assert redone() == [
        "Done again: 6 kept rows, since this version of driftrader works them out differently."
    ]


def test_the_rows_are_plain_versioned_arrays_and_damaged_ones_are_done_again(tmp_path):
    options = {"detectors": "minps", "out": tmp_path, "walk_forward": True}
    first = compare(BARS, **options).tables[0]
    files = sorted(tmp_path.glob("checkpoint/*"))
    with np.load(files[0], allow_pickle=False) as archive:
        assert json.loads(str(archive["about"]))["format"] == 2
    files[0].write_bytes(files[0].read_bytes()[:500])
    files[1].write_bytes(b"")
    files[2].write_bytes(files[3].read_bytes())
    again = compare(BARS, **options).tables[0]
    assert (again.resumed, again.to_dict()["walk_forward"]) == (3, first.to_dict()["walk_forward"])
    pd.testing.assert_frame_equal(again.rows, first.rows, check_exact=True)
