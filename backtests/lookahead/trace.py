"""What a strategy did in one run, in a form that can be compared with another run."""

from dataclasses import dataclass, field
from typing import NamedTuple

from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.arrays import Floats


class Moment(NamedTuple):
    """A bar's close, or its open, where cheat-on-open code runs. Moments sort by time."""

    bar: int
    closed: bool = True

    @property
    def finished_bars(self) -> int:
        return self.bar + self.closed


class Decision(NamedTuple):
    """An order, a cancellation or a change of target, dated when the strategy made it."""

    moment: Moment
    line: str  # "orders" or "target".
    action: str  # Such as "buy limit".
    terms: dict[str, float]
    is_exit: bool  # Whether it only gives up a position or an order.

    def __str__(self) -> str:
        terms = (f"{name}={value:.12g}" for name, value in self.terms.items())
        return " ".join((self.action, *terms))


class Wrap(NamedTuple):
    """A read from before a line's first bar, which Python answers from its end."""

    line: str
    row: int
    in_init: bool


Wraps = dict[Wrap, list[float]]  # With the values that were read, in order.


@dataclass
class Trace:
    lines: dict[str, Floats] = field(default_factory=dict)
    decisions: list[Decision] = field(default_factory=list)
    reached: Moment | None = None  # None if the run failed before its first bar.
    error: BaseException | None = None
    warm_up: int = 1
    fills: int = 0
    acts_at_open: bool = False
    cheats_on_close: bool = False
    warnings: list[Note] = field(default_factory=list)
    # The rest is known only of a run whose reads were watched.
    early_reads: list[Moment] = field(default_factory=list)
    wraps: Wraps = field(default_factory=dict)
    first_wrap: Moment | None = None  # Among those made while trading.
    unused_lines: list[str] = field(default_factory=list)  # No decision can have read them.
    unread_forward_lines: list[str] = field(default_factory=list)

    @property
    def finished_bars(self) -> int:
        """The bars that the strategy got through."""
        if self.reached is None:
            return 0
        return self.reached.bar if self.error else self.reached.finished_bars
