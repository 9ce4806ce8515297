"""Faults of the machine, as one message and exit 2: too little memory, and a full disk."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn, TextIO

BAD_INPUT = 2  # The exit code.
_CANNOT_WRITE = errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EBADF


@contextmanager
def lack_of_memory_exits() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not is_lack_of_memory(error):
            raise
        error.__traceback__ = None  # Its frames hold the memory.
        _exit(
            "There is not enough memory for this. Use fewer rows, smaller models or fewer --jobs."
        )


def is_lack_of_memory(error: Exception) -> bool:
    if isinstance(error, ImportError | OSError) and "failed to map segment" in str(error):
        return True  # There was no room to load a library.
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM


@contextmanager
def failed_output_exits() -> Iterator[None]:
    """All that the block prints reaches standard output, or the program says that it did not."""
    _prepare_output()
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except OSError as error:
        if _is_closed_pipe(error):  # As under `| head`.
            _discard(sys.stdout)
            return
        if error.errno not in _CANNOT_WRITE:
            raise
        _discard(sys.stdout)
        place = repr(error.filename) if error.filename else "the output"
        _exit(f"Cannot write {place} ({error.strerror}). Make room, or send it elsewhere.")


def _is_closed_pipe(error: OSError) -> bool:
    """Windows calls it an invalid argument. So it does a bad name, which then has a `filename`."""
    is_windows_own = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or is_windows_own


def _prepare_output() -> None:
    if sys.stdout is None:
        _exit("Cannot write the output: standard output is closed.")
    if isinstance(stream := sys.stdout, io.TextIOWrapper) and isinstance(stream.buffer, io.FileIO):
        # Unbuffered, Python would drop the part of a write that does not fit, in silence.
        sys.stdout = open(stream.fileno(), "w", 1, stream.encoding, closefd=False)  # noqa: SIM115
    for one in (sys.stdout, sys.stderr):
        if isinstance(one, io.TextIOWrapper):
            # What goes to a file must read back. A legacy console cannot show every name.
            encoding = one.encoding if one.isatty() else "utf-8"
            one.reconfigure(encoding=encoding, errors="backslashreplace")


def _discard(stream: TextIO) -> None:
    """Python would try what is left of it again on its way out, and report that."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _exit(message: str) -> NoReturn:
    try:
        print(f"Error: {message}", file=sys.stderr, flush=True)
    except OSError:  # It is on the same disk.
        _discard(sys.stderr)
    raise SystemExit(BAD_INPUT)
