"""Workers that inherit data sets which cannot be pickled."""

import os
import signal
import sys
import threading
import time
import weakref

import psutil
import pytest

from driftrader.backtests import BacktestError
from driftrader.backtests.cli import terminal
from driftrader.backtests.parallel import workers
from driftrader.backtests.parallel.tasks import Task
from driftrader.backtests.parallel.workers import Workers
from driftrader.detectors.toolkit.progress import report_progress, reporting_to

pytestmark = [
    pytest.mark.pool,
    pytest.mark.skipif(sys.platform != "linux", reason="it takes a safe fork"),
]


@pytest.fixture(autouse=True)
def only_new_threads_count(monkeypatch):
    """Other tests leave idle ones behind."""
    old = set(threading.enumerate())
    monkeypatch.setattr(threading, "active_count", lambda: 1 + len({*threading.enumerate()} - old))


def call(data, plan):
    return data(plan)


def forked(function, plans, jobs=2):
    """A local function is a data set that does not pickle."""
    tasks = [Task(call, 0, plan) for plan in plans]
    return Workers(jobs).run("Rows", tasks, [lambda plan: function(plan)], fork=True)


def in_order(outcomes):
    return [result for _, result in sorted(outcomes, key=lambda one: one[0])]


def test_each_task_is_done_once_in_two_other_processes_which_then_end():
    squares, pids = zip(*in_order(forked(lambda n: (n * n, os.getpid()), range(50))), strict=True)
    assert list(squares) == [n * n for n in range(50)]
    assert len(set(pids) - {os.getpid()}) == 2
    assert not any(map(psutil.pid_exists, pids))


def test_only_a_task_that_kills_its_worker_twice_is_lost(tmp_path):
    def work(plan):
        if plan == "always" or (plan == "once" and not (tmp_path / "died").exists()):
            (tmp_path / ("died" if plan == "once" else "other")).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return {"raise": lambda: 1 / 0, "lock": threading.Lock}.get(plan, lambda: plan)()

    plans = ["always", "once", "raise", "lock", *range(5)]
    always, once, raised, unsent, *rest = in_order(forked(work, plans))
    assert (once, rest) == ("once", [0, 1, 2, 3, 4])
    assert "died" in always.message
    assert raised.message == "ZeroDivisionError: division by zero"
    assert "cannot pickle" in unsent.message


def test_a_task_that_exits_ends_the_run_as_it_would_here():
    with pytest.raises(SystemExit, match="7"):
        list(forked(sys.exit, [7, 7]))


def test_workers_print_to_standard_error_and_leave_a_live_bar_alone(capfd, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", -1)

    def work(plan):
        print("chatter")
        report_progress("Inner", 1, 2)
        return os.getpid()

    with terminal.working() as progress, reporting_to(progress):
        report_progress("Before", 1, 2)
        pids = in_order(forked(work, range(4)))
    printed, drawn = capfd.readouterr()
    assert os.getpid() not in pids
    assert (printed, drawn.count("chatter")) == ("", 4)
    assert [stage in drawn for stage in ("Before", "Rows", "Inner")] == [True, True, False]


def test_ctrl_c_is_the_parents_and_stops_busy_workers():
    def work(seconds):
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(seconds)

    def interrupt(stage, done, total):
        children.extend(set(psutil.Process().children()) - before)
        raise KeyboardInterrupt

    before, children = set(psutil.Process().children()), []
    with pytest.raises(KeyboardInterrupt), reporting_to(interrupt):
        list(forked(work, [0, 600, 600]))
    assert [child.is_running() for child in children] == [False, False]


def test_left_to_itself_only_long_work_is_forked(monkeypatch):
    assert set(in_order(forked(lambda _: os.getpid(), range(4), None))) == {os.getpid()}
    monkeypatch.setattr(workers, "_START_UP_SECONDS", 1e-9)
    monkeypatch.setattr(workers, "_cores", lambda: 2)
    first, *rest = in_order(forked(lambda _: os.getpid(), range(4), None))
    assert (first, os.getpid() in rest) == (os.getpid(), False)


def test_without_a_safe_fork_the_work_stays_here(monkeypatch):
    (thread := threading.Thread(target=(done := threading.Event()).wait)).start()
    try:
        assert in_order(forked(lambda _: os.getpid(), range(3))) == [os.getpid()] * 3
    finally:
        done.set()
        thread.join()
    monkeypatch.setattr(sys, "platform", "darwin")
    assert in_order(forked(lambda _: os.getpid(), range(3))) == [os.getpid()] * 3


def test_a_scheduler_is_refused():
    with pytest.raises(BacktestError, match="--scheduler cannot be used with a script or a strat"):
        list(Workers(scheduler="tcp://127.0.0.1:1").run("", [], [], fork=True))


def a_set(data, plan):
    return {plan}


def most_alive(outcomes):
    """The most results that existed at once, of those already handed over and dropped."""
    seen, most = [], 0
    for _, result in outcomes:
        assert isinstance(result, set)
        seen.append(weakref.ref(result))
        most = max(most, sum(one() is not None for one in seen))
    return most


@pytest.mark.quick_cases("1-False", "2-True")
@pytest.mark.parametrize(("jobs", "fork"), [(1, False), (2, False), (2, True)])
def test_finished_results_are_not_kept(jobs, fork):
    tasks = [Task(a_set, 0, plan) for plan in range(200)]
    assert 1 <= most_alive(Workers(jobs).run("", tasks, [None], fork=fork)) <= 6
