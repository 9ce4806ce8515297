"""Tasks on the workers of a Dask scheduler, each of which must have what this process has."""

import inspect
import io
import uuid
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.parallel import inspector
from driftrader.backtests.parallel.connection import connected
from driftrader.backtests.parallel.inspector import Found
from driftrader.backtests.parallel.parcels import packed
from driftrader.backtests.parallel.tasks import (
    WORKER_DIED,
    Failure,
    Numbered,
    Outcome,
    Task,
    opened,
)

# Finished tasks wait in the workers' memory, so only so many are under way, beyond two a thread.
_TASKS_AHEAD = 500
# Dask would send a function by its name, which a worker without driftrader cannot find.
_CALL = "exec(source, module := {}) or module['attend'](sweep, wanted, task, data)"


def run_on_cluster(
    tasks: Sequence[Numbered], datasets: Sequence[Any], address: str
) -> Iterator[Outcome]:
    with connected(address) as client:
        import distributed

        sweep = _Sweep(client, datasets)
        sweep.check_workers()
        waiting, positions = iter(tasks), {}
        finished: Any = distributed.as_completed(loop=client.loop)  # type: ignore[no-untyped-call]

        def submit(count: int) -> None:
            for position, task in islice(waiting, count):
                positions[future := sweep.submit(position, task)] = position
                finished.add(future)

        submit(_TASKS_AHEAD + 2 * sum(client.nthreads().values()))
        for future in finished:
            try:
                answer = future.result()
            except distributed.KilledWorker:
                result = WORKER_DIED
            except Exception as error:
                if future.status != "error":
                    raise
                result = Failure(error)
            else:
                if isinstance(answer, dict):  # From one that joined after the check.
                    raise sweep.refusal(client.who_has([future]).get(future.key, ()), answer)
                result = opened(answer)
            submit(1)
            yield positions.pop(future), result


class _Sweep:
    def __init__(self, client: Any, datasets: Sequence[Any]) -> None:
        self._client, self._datasets, self._name = client, datasets, uuid.uuid4().hex
        ours = inspector.installation()
        self._wanted = ours | {"loaded": ours["code"]}
        self._source = inspect.getsource(inspector)
        self._sent: dict[int, Any] = {}

    def check_workers(self) -> None:
        """Those that are there now. Every task checks its worker again, before it is opened."""
        answers = self._client.run(eval, _CALL, self._names(None, None), on_error="ignore")
        for found in answers.values():
            if found is not None:
                raise self.refusal([one for one in answers if answers[one] == found], found)

    def submit(self, position: int, task: Task) -> Any:
        if task.data not in self._sent:
            # As the result of a task, a data set outlives the workers that hold it. Scattered
            # data would be lost with them.
            parcel, key = packed(self._datasets[task.data]), f"data-{self._name}-{task.data}"
            self._sent[task.data] = self._client.submit(io.BytesIO, parcel, key=key)
        names = self._names(packed(task.for_another_machine()), self._sent[task.data])
        return self._client.submit(eval, _CALL, names, key=f"row-{self._name}-{position}")

    def refusal(self, workers: Sequence[str], found: Found) -> BacktestError:
        more = f" (and {len(workers) - 1:,} more)" if len(workers) > 1 else ""
        who = f"The worker at {min(workers)}{more}" if workers else "A worker"
        return BacktestError(f"{who} {_difference(found, self._wanted)} No result came from it.")

    def _names(self, task: bytes | None, data: Any) -> dict[str, Any]:
        check = {"source": self._source, "sweep": self._name, "wanted": self._wanted}
        return check | {"task": task, "data": data}


def _difference(found: Found, wanted: Found) -> str:
    name = next(name for name in wanted if found[name] != wanted[name])
    if name == "loaded":
        return "loaded driftrader before its files were changed. Restart it."
    if name == "code":
        has = f"other code than this machine, though both call it driftrader {found['driftrader']}"
    elif found[name] is None:
        has = f"no {name}, and this machine has {wanted[name]}"
    else:
        has = f"{name} {found[name]}, and this machine has {wanted[name]}"
    return f"has {has}. Install the same on both, and restart the worker."
