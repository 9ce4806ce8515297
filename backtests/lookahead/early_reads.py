"""Recognising the errors that come of reading a bar that has not happened yet."""

import traceback

from driftrader.signals._backtrader import bt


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
