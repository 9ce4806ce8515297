"""Too little memory and a full disk end in one message and exit 2."""

import errno
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest

from driftrader.backtests import evaluate
from driftrader.backtests.cli import delivery, main
from driftrader.backtests.cli.commands import COMMANDS
from driftrader.backtests.evaluation import scoring, streams
from tests.helpers import boom_and_crash, cli

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it takes Linux's limits")
QUICK = {
    "compare": "prices.csv --detector minps --no-luck --jobs 1",
    "factors": "--method average --start 2015",
    "study": "prices.csv --learner lr --detector never --jobs 1",
    "evaluate": "sea --samples 50 --model majority",
    "audit": "buy-and-hold prices.csv --cuts 4",
    "list": "",
}
FULL = "Error: Cannot write the output (No space left on device). Make room, or send it elsewhere."


@pytest.fixture(autouse=True)
def prices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    boom_and_crash()[:300].to_csv("prices.csv")


def under(limit, size, *arguments, **options):
    program = f"import resource; resource.setrlimit(resource.{limit}, ({size}, {size}))\n"
    program += "from driftrader.backtests.cli import main; main()"
    command = [sys.executable, "-c", program, *arguments]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, **options)


@pytest.mark.quick_cases("run-*", "list-*")
@pytest.mark.parametrize("form", ["", "--json", "--help"])
@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_disk_on_standard_output(command, form, capsys, monkeypatch):
    words = f"driftrader {command} {QUICK.get(command, 'prices.csv')} {form}"
    with Path("/dev/full").open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "argv", words.split())
        patch.setattr(sys, "stdout", full)
        with pytest.raises(SystemExit) as stop:
            main()
    said = [line for line in capsys.readouterr().err.splitlines() if not line.startswith("Note")]
    assert (stop.value.code, said) == (2, [FULL])


@pytest.mark.thorough
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_disk_that_fills_halfway_is_not_a_success(unbuffered):
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"}
    with Path("help.txt").open("w") as file:
        done = under("RLIMIT_FSIZE", 100, "run", "--help", stdout=file, env=environment)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "Cannot write the output (File too large)" in done.stderr


@pytest.mark.thorough
def test_a_stream_that_cannot_fit_is_refused_before_it_is_made():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    done = under("RLIMIT_AS", 4 * 10**9, "evaluate", "sea", "--samples=100000000", env=environment)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "100,000,000 rows can take 13.4 GB of memory" in done.stderr
    assert done.stderr.endswith("Use fewer --samples.\n")


@pytest.mark.parametrize("stream", ["sea", "recurring"])
def test_the_foreseen_memory_is_what_a_stream_takes(stream, monkeypatch):
    def at_once(self, features, labels):
        return labels.tolist(), [0.5] * len(labels)

    monkeypatch.setattr(scoring._RowRunner, "__call__", at_once)
    evaluate(stream, "majority", samples=10)
    tracemalloc.start()
    try:
        evaluate(stream, "majority", samples=50_000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 50_000 * streams.bytes_per_row(stream) == pytest.approx(peak, rel=0.25)


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        ImportError("libllvmlite.so: failed to map segment from shared object"),
    ],
)
def test_memory_that_runs_out_while_printing(error, monkeypatch):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(delivery, "_print_json", fail)
    done = cli("inspect", "prices.csv", "--json")
    assert (done.exit_code, done.stderr.count("\n")) == (2, 1)
    assert "not enough memory" in done.stderr


def test_memory_that_runs_out_in_a_task(monkeypatch):
    monkeypatch.setattr(scoring._RowRunner, "__call__", lambda *_: bytearray(2**60))
    done = cli("evaluate", *QUICK["evaluate"].split())
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "not enough memory" in done.stderr
