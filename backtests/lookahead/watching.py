"""Noticing which lines a strategy reads, and which reads reach a bar that has not happened yet."""

import sys
from array import array
from collections.abc import Callable
from functools import partial
from typing import Any

from driftrader.backtests.lookahead.trace import Trace, Wrap, Wraps
from driftrader.signals._backtrader import bt


class _WatchedArray(array):  # type: ignore[type-arg]
    read: Callable[["_WatchedArray", Any], Any]

    def __getitem__(self, key: Any) -> Any:
        return self.read(self, key)


class _GuardedLine(bt.LineBuffer):  # type: ignore[misc]
    """Also notices code that takes its whole array, which NumPy copies without an index."""

    @property
    def array(self) -> Any:
        caller = sys._getframe(1).f_globals.get("__name__", "")
        if not caller.startswith(("backtrader.line", __package__)):
            self.on_taken()
        return self.__dict__["array"]

    @array.setter
    def array(self, values: Any) -> None:
        self.__dict__["array"] = values


def unwatched(line: Any) -> float:
    """`line[0]`, for the audit's own use."""
    values = line.array
    value: float = array.__getitem__(values, line.idx) if isinstance(values, array) else line[0]
    return value


class Watcher:
    """Writes the reads of one run into its trace.

    A read that wraps round is answered from `pinned`, another run's wraps, where that has it.
    """

    def __init__(self, trace: Trace, pinned: Wraps) -> None:
        self.in_init = True
        self.read_while_trading: set[str] = set()
        self.ever_read: set[str] = set()
        self._trace = trace
        self._pinned = {wrap: iter(values) for wrap, values in pinned.items()}

    def watch(self, name: str, line: Any, clock: Any = None) -> None:
        """`clock` is the line's feed, if all of the line is there from the start."""
        if isinstance(line.array, array):
            line.array = _WatchedArray("d", line.array)
            line.array.read = partial(self._read, name, clock)

    def guard(self, name: str, line: Any) -> None:
        line.on_taken = partial(self._note_use, name)
        line.__class__ = _GuardedLine

    def _note_use(self, name: str) -> None:
        self.ever_read.add(name)
        if self._trace.reached:
            self.read_while_trading.add(name)

    def _read(self, name: str, clock: Any, values: _WatchedArray, key: Any) -> Any:
        self._note_use(name)
        if clock is not None and not isinstance(key, slice) and key < 0:
            return self._wrap_round(Wrap(name, int(key), self.in_init), values)
        value = array.__getitem__(values, key)
        now, reads = self._trace.reached, self._trace.early_reads
        if now and clock is not None and now not in reads[-1:]:
            rows = range(len(values))[key]
            latest = rows if isinstance(rows, int) else max([*rows[:1], *rows[-1:], -1])
            if latest >= len(clock):
                reads.append(now)
        return value

    def _wrap_round(self, wrap: Wrap, values: _WatchedArray) -> float:
        value = next(self._pinned[wrap], None) if wrap in self._pinned else None
        if value is None:
            value = array.__getitem__(values, wrap.row)
        self._trace.wraps.setdefault(wrap, []).append(value)
        self._trace.first_wrap = self._trace.first_wrap or self._trace.reached
        return value
