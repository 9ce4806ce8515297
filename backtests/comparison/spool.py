"""The equity of a large universe's tables, kept in a temporary file and not in memory."""

import tempfile
from dataclasses import replace
from typing import IO, Any

import numpy as np
import pandas as pd

from driftrader.backtests.comparison.result import Ranking
from driftrader.backtests.errors import BacktestError

_MOST_IN_MEMORY = 50_000_000  # Values, of 8 bytes.


class Spool:
    def __init__(self) -> None:
        self._tables: list[Ranking] = []
        self._places: dict[int, tuple[int, pd.Index[Any]]] = {}  # By a table's position.
        self._file: IO[bytes] | None = None
        self._in_memory = self._written = 0

    def add(self, table: Ranking) -> None:
        equity = table.equity
        self._in_memory += equity.size
        if self._in_memory > _MOST_IN_MEMORY:
            self._places[len(self._tables)] = self._written, equity.columns
            self._write(np.ascontiguousarray(equity.to_numpy().T))
            table = replace(table, equity=pd.DataFrame(index=equity.index))
        self._tables.append(table)

    def _write(self, values: Any) -> None:
        try:
            self._file = self._file or tempfile.TemporaryFile(prefix="driftrader-")  # noqa: SIM115
            self._file.write(values.data)
            self._file.flush()
        except OSError as error:
            raise BacktestError(
                f"Cannot keep the markets' equity in {tempfile.gettempdir()} ({error.strerror}). "
                "Make room there, or name another folder in TMPDIR."
            ) from error
        self._written += values.size

    def tables(self) -> list[Ranking]:
        """The system reads each part of the file when it is used, and removes it after them."""
        if self._file is None:
            return self._tables
        with self._file:
            values = np.asarray(np.memmap(self._file, np.float64, "c"))
        tables = list(self._tables)
        for number, (first, columns) in self._places.items():
            times = tables[number].equity.index
            own = values[first : first + len(times) * len(columns)].reshape(len(columns), -1)
            equity = pd.DataFrame(own.T, times, columns, copy=False)
            tables[number] = replace(tables[number], equity=equity)
        return tables
