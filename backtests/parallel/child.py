"""What every worker process on this machine does before its first task."""

import os
import signal
import sys
import threading
import time

# The pool has the cores, so the numerical libraries must not take them again.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def serve(parent: int) -> None:
    sys.stdout = sys.stderr  # Standard output is for results.
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers."""
    if sys.platform == "win32":  # There, a process keeps its dead parent's number.
        import _winapi

        try:
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        except PermissionError:
            return
        except OSError:  # It has gone already.
            os._exit(1)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    os._exit(1)
