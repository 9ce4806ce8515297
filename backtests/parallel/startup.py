"""Starting a new Python as a worker."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# Python would look in the working folder first, where a user's signal.py hides its own. A worker
# gets this process's path once it runs.
SAFE_PATH = "PYTHONSAFEPATH"
_TRIAL = "import loky; import sys; sys.path[:] = sys.argv[1:]; import {}"
_TRIAL_SECONDS = 60


@contextmanager
def safe_path() -> Iterator[None]:
    """For the helpers that loky starts beside its workers, which take this process's variables."""
    before, os.environ[SAFE_PATH] = os.environ.get(SAFE_PATH), "1"
    try:
        yield
    finally:
        if before is None:
            del os.environ[SAFE_PATH]
        else:
            os.environ[SAFE_PATH] = before


def why_workers_died(error: Exception) -> str:
    """For a pool in which none got as far as a task."""
    codes = re.search(r"exit codes of the workers are \{(.*?)\}", str(error))
    cause = _error_of_a_trial() or (f"they ended with {codes[1]}" if codes else "no cause is known")
    return f"The worker processes died as they started: {cause}. --jobs 1 does without them."


def _error_of_a_trial() -> str | None:
    """The last words of a Python that starts as a worker does, and the file in which it failed."""
    command = [sys.executable, "-c", _TRIAL.format(f"{__package__}.local"), *sys.path]
    with suppress(OSError, subprocess.TimeoutExpired):
        done = subprocess.run(
            command,
            env=os.environ | {SAFE_PATH: "1"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TRIAL_SECONDS,
        )
        said = done.stderr.decode(errors="replace").strip()
        if done.returncode and said:
            files = re.findall(r'File "([^"<]+)"', said)
            return said.splitlines()[-1].rstrip(".") + (f", in {files[-1]}" if files else "")
    return None
