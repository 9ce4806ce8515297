"""A Dask client whose failures end in one message of ours."""

import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from driftrader.backtests.errors import BacktestError

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """The client of a scheduler that has a worker."""
    try:
        import distributed
    except ImportError:
        raise BacktestError(
            "--scheduler needs Dask. Install driftrader with its extra: pip install '.[dask]'"
        ) from None

    with _quietly(), _client(distributed, address) as client:
        try:
            _wait_for_a_worker(client, address)
            yield client
        except BacktestError:
            raise
        except Exception as error:
            is_lost = isinstance(error, OSError | CancelledError) or client.status != "running"
            if not is_lost:
                raise
            raise BacktestError(
                f"--scheduler {address}: the connection was lost. Start it and run again."
            ) from error


@contextmanager
def _quietly() -> Iterator[None]:
    """Dask logs each failure that it then raises, from several threads, with tracebacks."""
    names = [name for name in logging.root.manager.loggerDict if name.startswith("distributed")]
    before = {log: (log.handlers, log.propagate) for log in map(logging.getLogger, names)}
    for log in before:
        log.handlers, log.propagate = [logging.NullHandler()], False
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            warnings.filterwarnings("ignore", "Mismatched versions")  # We check those that matter.
            yield
    finally:
        for log, state in before.items():
            log.handlers, log.propagate = state


def _client(distributed: Any, address: str) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BacktestError(
            f"--scheduler {address}: cannot connect ({error}). Start `dask scheduler`, and give "
            "the address that it prints."
        ) from None


def _wait_for_a_worker(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise BacktestError(
            f"--scheduler {address} has no workers. Start one with: dask worker {address}"
        ) from None
