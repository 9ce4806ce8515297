"""Commands that save to one folder at once."""

import json
import multiprocessing
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest

from driftrader.backtests import BacktestError
from driftrader.backtests.reports import locking, output

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="one test forks")
FILES = ["a.csv", output.REPORT]


@pytest.fixture(params=["folder", "file"])
def either_lock(request, monkeypatch):
    if request.param == "file":
        monkeypatch.setattr(locking, "_lock_the_folder", lambda *_: __import__("no_fcntl"))


def save(folder, command, author):
    summary = output.document(command, {"author": author})
    output.write_folder(folder, summary, dict.fromkeys(FILES, author))


def authors(folder):
    summary = json.loads((folder / output.SUMMARY).read_text())
    return [summary["author"], *((folder / name).read_text() for name in FILES)]


def during_a_save(folder, monkeypatch, before_renaming, other):
    """The future of `other`, begun when a save is about to give that file its name."""
    replace, futures, first = Path.replace, [], threading.current_thread()

    def slowly(draft, path):
        if path.name == before_renaming and threading.current_thread() is first:
            futures.append(pool.submit(other))
            wait(futures, timeout=0.2)
        return replace(draft, path)

    with ThreadPoolExecutor(1) as pool, monkeypatch.context() as patch:
        patch.setattr(Path, "replace", slowly)
        save(folder, "run", "first")
    return futures[0]


@pytest.mark.usefixtures("either_lock")
def test_the_later_save_replaces_all_of_the_earlier(tmp_path, monkeypatch):
    during_a_save(tmp_path, monkeypatch, "a.csv", lambda: save(tmp_path, "run", "second")).result()
    assert authors(tmp_path) == ["second"] * 3


@pytest.mark.usefixtures("either_lock")
def test_another_command_is_refused_though_the_folder_was_empty(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "check_folder", lambda *_: None)  # It looked a moment before.
    other = during_a_save(
        tmp_path, monkeypatch, output.SUMMARY, lambda: save(tmp_path, "compare", "second")
    )
    with pytest.raises(BacktestError, match="holds the results of `driftrader run`"):
        other.result()
    assert authors(tmp_path) == ["first"] * 3


def test_a_checkpoints_row_does_not_wait_for_the_lock(tmp_path):
    with ThreadPoolExecutor(1) as pool, locking.locked(tmp_path):
        pool.submit(output.write_whole, {tmp_path / "row.npz": b"row"}).result(timeout=30)
    assert [path.name for path in tmp_path.iterdir()] == ["row.npz"]


@pytest.mark.pool
@pytest.mark.usefixtures("either_lock")
@pytest.mark.filterwarnings("ignore:.*is multi-threaded")
def test_a_killed_process_leaves_no_lock(tmp_path):
    def hold():
        with locking.locked(tmp_path):
            is_held.set()
            threading.Event().wait(60)

    context = multiprocessing.get_context("fork")
    is_held, holder = context.Event(), context.Process(target=hold, daemon=True)
    holder.start()
    assert is_held.wait(30)
    with ThreadPoolExecutor(1) as pool:
        saving = pool.submit(save, tmp_path, "run", "second")
        assert not wait([saving], timeout=0.2).done
        holder.kill()
        saving.result(timeout=30)
    holder.join()
    assert authors(tmp_path) == ["second"] * 3
