"""An error in a user's code, in one line."""

import traceback
from pathlib import Path

from driftrader.signals._backtrader import bt


def describe_failure(error: BaseException, path: Path) -> str:
    """One line that names the place in `path` that led to `error`, or else the indicator."""
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}: {error.msg}."
    frames, place = list(traceback.walk_tb(error.__traceback__)), ""
    # Backtrader computes an indicator long after the line that made it has run.
    owners = (frame.f_locals.get("self") for frame, _ in frames)
    if lines := lines_passed(error, path):
        place = f"{path}, line {lines[-1]}: "
    elif indicators := [one for one in owners if isinstance(one, bt.Indicator)]:
        place = f"In the indicator {type(indicators[0]).__name__}: "
    return f"{place}{type(error).__name__}: {error}"


def lines_passed(error: BaseException, path: Path) -> list[int]:
    """The lines of `path` in the traceback, from the outermost."""
    frames, location = traceback.walk_tb(error.__traceback__), path.resolve()
    return [line for frame, line in frames if Path(frame.f_code.co_filename) == location]
