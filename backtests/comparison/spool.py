"""The series of a large universe's tables, kept in a temporary file and not in memory."""

import pickle
import tempfile
from dataclasses import replace
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from driftrader.backtests.comparison.result import Ranking
from driftrader.backtests.errors import BacktestError

_MOST_IN_MEMORY = 10_000_000  # Values of equity, of 8 bytes.
_SERIES = ("equity", "regimes", "steady_equity", "vol_target_equity")
_ALIGNMENT = 8


class _Spooled(NamedTuple):
    """The series without their times, and where in the file each of their arrays lies."""

    pickled: bytes
    places: list[slice]


class Spool:
    """Tables are put in one by one. Once they outgrow the memory allowed, their series go to the
    file."""

    def __init__(self) -> None:
        self._count = 0
        self._spooled: dict[int, _Spooled] = {}  # By a table's position.
        self._file: IO[bytes] | None = None
        self._in_memory = 0

    def put(self, table: Ranking) -> Ranking:
        """Return the table, without its series if those have gone to the file."""
        self._in_memory += table.equity.size
        if self._in_memory > _MOST_IN_MEMORY:
            found = {name: getattr(table, name) for name in _SERIES}
            series = {k: one.reset_index(drop=True) for k, one in found.items() if one is not None}
            arrays: list[pickle.PickleBuffer] = []
            pickled = pickle.dumps(series, 5, buffer_callback=arrays.append)
            self._spooled[self._count] = _Spooled(pickled, list(map(self._write, arrays)))
            emptied: dict[str, Any] = dict.fromkeys(series, pd.DataFrame(index=table.equity.index))
            table = replace(table, **emptied)
        self._count += 1
        return table

    def _write(self, array: pickle.PickleBuffer) -> slice:
        try:
            self._file = self._file or tempfile.TemporaryFile(prefix="driftrader-")  # noqa: SIM115
            first, size = self._file.tell(), self._file.write(array.raw())
            self._file.write(bytes(-size % _ALIGNMENT))
            self._file.flush()
        except OSError as error:
            raise BacktestError(
                f"Cannot keep the markets' equity in {tempfile.gettempdir()} ({error.strerror}). "
                "Make room there, or name another folder in TMPDIR."
            ) from error
        return slice(first, first + size)

    def restored(self, tables: list[Ranking]) -> list[Ranking]:
        """Return all that `put` returned, with their series again. The system reads each part of
        the file when it is used, and removes the file once the tables are gone."""
        if self._file is None:
            return tables
        with self._file:
            contents = np.asarray(np.memmap(self._file, np.uint8, "c"))
        tables = list(tables)
        for number, (pickled, places) in self._spooled.items():
            series = pickle.loads(pickled, buffers=[contents[one].data for one in places])
            for one in series.values():
                one.index = tables[number].equity.index[: len(one)]
            tables[number] = replace(tables[number], **series)
        return tables
