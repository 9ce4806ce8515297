"""Running a signal's model over whole arrays, with progress for whoever is listening."""

from array import array
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from driftrader.detectors.toolkit.progress import PROGRESS_STEP, report_progress


class SignalModel(Protocol):
    """A model that sees each finished bar once, in order, and so cannot look ahead."""

    name: str

    @property
    def settings(self) -> dict[str, Any]: ...

    @property
    def inputs(self) -> tuple[str, ...]:
        """The prices of a bar that `update` takes."""

    @property
    def lines(self) -> tuple[str, ...]: ...

    @property
    def warm_up(self) -> int:
        """The number of bars after which the lines have values."""

    @property
    def update(self) -> Callable[..., tuple[float, ...]]:
        """Takes the bar's time and inputs, and returns one value for each line."""


def run_model(model: SignalModel, *columns: Sequence[float]) -> "list[array[float]]":
    """Feed `model` the rows of `columns`, times first, and return one array for each line."""
    total = len(columns[0])
    lines = [array("d") for _ in model.lines]
    for start in range(0, total, PROGRESS_STEP):
        stop = min(start + PROGRESS_STEP, total)
        rows = map(model.update, *(column[start:stop] for column in columns))
        for line, values in zip(lines, zip(*rows, strict=True), strict=True):
            line.extend(values)
        report_progress("Signals", stop, total)
    return lines
