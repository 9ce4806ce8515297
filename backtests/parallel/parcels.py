"""Tasks, data sets and results as bytes, which only a worker that has been checked opens.

Dask would open them itself on any worker and on the scheduler, and take dataclasses apart.
"""

import io
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

from driftrader.backtests.parallel.tasks import Failure, attempt, opened

# In a worker, each data set for as long as Dask keeps its parcel there.
_datasets: WeakKeyDictionary[io.BytesIO, Any] = WeakKeyDictionary()


def packed(contents: Any) -> bytes:
    """What does not pickle arrives as a `Failure`."""
    try:
        return bytes(cloudpickle.dumps(contents))
    except Exception as error:
        return bytes(cloudpickle.dumps(Failure(error)))


def work(task_parcel: bytes, data_parcel: io.BytesIO) -> bytes:
    if data_parcel not in _datasets:
        _datasets[data_parcel] = opened(data_parcel.getvalue())
    task, data = opened(task_parcel), _datasets[data_parcel]
    failures = [one for one in (task, data) if isinstance(one, Failure)]
    return packed(failures[0] if failures else attempt(task, data))
