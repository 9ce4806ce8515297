"""What a result shows, in a terminal and on a page alike.

A part that is given as a function is for the page alone, and is worked out only for it.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from driftrader.backtests.reports.tables import Facts, Table

Trace = dict[str, Any]  # In Plotly's schema, as a layout is.


@dataclass(frozen=True)
class Chart:
    """
    Attributes:
        choices: The entries of a menu. A trace whose `meta` is the position of one shows only
            while that is chosen.
        zooms_with: Charts that have the same name here keep the same range on their x axes.
        least_width: In pixels. On a narrower screen the chart scrolls.
    """

    traces: list[Trace]
    layout: dict[str, Any]
    choices: Sequence[str] = ()
    zooms_with: str | None = None
    least_width: int = 0


Block = Table | Facts | Chart | str


@dataclass(frozen=True)
class Section:
    """A terminal shows neither the caption nor, unless it `is_announced`, the title."""

    title: str
    blocks: Sequence[Block | Callable[[], Block]]
    caption: str = ""
    verdict: Sequence[str] = ()
    is_announced: bool = False


class Headline(NamedTuple):
    label: str
    figure: str
    beside: str


@dataclass(frozen=True)
class View:
    """
    Attributes:
        alerts: What went wrong. It comes first.
        answer: It opens a page and a terminal's text, and heads the verdict there too.
        opening: The picture that follows the answer on a page.
        verdict: It is near the top of a page, and last in a terminal, where the eye is.
        headlines: The figures at the top of a page.
    """

    title: str
    heading: Sequence[str | Callable[[], str]]
    sections: Sequence[Section | Callable[[], Iterable[Section]]]
    verdict: Sequence[str | Callable[[], str]] = ()
    alerts: Sequence[str | Callable[[], str]] = ()
    is_alarming: bool = False
    headlines: Sequence[Headline] = ()
    answer: str = ""
    opening: Callable[[], Section] | None = None
