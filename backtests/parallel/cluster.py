"""Tasks on the workers of a Dask scheduler."""

import uuid
import warnings
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.parallel.tasks import WORKER_DIED, Failure, Outcome, Task, attempt

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


def run_on_cluster(
    tasks: Sequence[tuple[int, Task]], datasets: Sequence[Any], address: str
) -> Iterator[Outcome]:
    try:
        import distributed
    except ImportError:
        raise BacktestError(
            "--scheduler needs Dask. Install driftrader with its extra: pip install '.[dask]'"
        ) from None

    with _connect(distributed, address) as client:
        sweep, ours = uuid.uuid4().hex, version("driftrader")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As the result of a task, a data set outlives the workers that hold it. Scattered
            # data would be lost with them.
            sent = {
                position: client.submit(_Parcel(datasets[position]), key=f"data-{sweep}-{position}")
                for position in {task.data for _, task in tasks}
            }
        positions = {
            client.submit(
                _Work(task, ours), sent[task.data], key=f"row-{sweep}-{position}"
            ): position
            for position, task in tasks
        }
        for future in distributed.as_completed(positions, loop=client.loop):  # type: ignore[no-untyped-call]
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = WORKER_DIED
            except Exception as error:
                if future.status != "error":
                    raise BacktestError(
                        f"--scheduler {address}: the connection was lost. Start it and run again."
                    ) from error
                result = Failure(error)
            yield positions.pop(future), result


def _connect(distributed: Any, address: str) -> Any:
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BacktestError(
            f"--scheduler {address}: cannot connect ({error}). Start `dask scheduler`, and give "
            "the address that it prints."
        ) from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise BacktestError(
            f"--scheduler {address} has no workers. Start one with: dask worker {address}"
        ) from None
    return client


class _Parcel:
    """Dask would search a plain argument for tasks, and take dataclasses apart."""

    def __init__(self, contents: Any) -> None:
        self._contents = contents

    def __call__(self) -> Any:
        return self._contents


class _Work:
    def __init__(self, task: Task, senders_version: str) -> None:
        self._task, self._senders_version = task, senders_version

    def __call__(self, data: Any) -> Any:
        if (own := version("driftrader")) != self._senders_version:
            message = f"A worker has driftrader {own}, and this is {self._senders_version}."
            return Failure(BacktestError(f"{message} Install the same version on both."))
        return attempt(self._task, data)
