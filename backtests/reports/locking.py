"""One command at a time in a folder. The system takes the lock from a process that is killed."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

LOCK_FILE = ".driftrader.lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait for the folder. Where nothing can be locked, as on a read-only disk, go on without."""
    with ExitStack() as held:
        try:
            _lock_the_folder(folder, held)
        except (ImportError, OSError):  # Windows and NFS lock only files.
            import locket

            with suppress(OSError):
                held.enter_context(locket.lock_file(folder / LOCK_FILE))
        yield


def _lock_the_folder(folder: Path, held: ExitStack) -> None:
    import fcntl

    held.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
    fcntl.flock(descriptor, fcntl.LOCK_EX)
