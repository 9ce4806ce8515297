"""Noticing reads of bars that have not happened yet. They show where a cut is worth making."""

import traceback
from array import array
from collections.abc import Callable
from typing import Any

from driftrader.signals._backtrader import bt


class _WatchedArray(array):  # type: ignore[type-arg]
    report: Callable[[int], None]

    def __getitem__(self, key: Any) -> Any:
        value = super().__getitem__(key)
        rows = range(len(self))[key]
        if isinstance(rows, int):
            self.report(rows)
        elif rows:
            self.report(max(rows[0], rows[-1]))
        return value


def watch(line: Any, report: Callable[[int], None]) -> None:
    """From now on, call `report` with the latest bar that each read of `line` touches."""
    if isinstance(line.array, array):
        line.array = _WatchedArray("d", line.array)
        line.array.report = report


def offset_read(error: BaseException) -> int | None:
    """The n of `line[n]`, if that is what raised `error`."""
    if not isinstance(error, IndexError):
        return None
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    in_line = isinstance(frame.f_locals.get("self"), bt.LineBuffer)
    return frame.f_locals.get("ago") if in_line else None


def ran_off_the_end(error: BaseException, bars: int) -> bool:
    """Whether `error` came from reading beyond the last of `bars`, in a line or in its array."""
    if (offset := offset_read(error)) is not None:
        return offset > 0
    messages = ("array index out of range", f"is out of bounds for axis 0 with size {bars}")
    return isinstance(error, IndexError) and str(error).endswith(messages)
