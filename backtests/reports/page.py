"""What a page is made of. All text here is plain: it is escaped when the page is rendered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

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


class Interval(NamedTuple):
    """Positions across a cell, from 0 to 100."""

    low: float
    estimate: float
    high: float
    zero: float


class Cell(NamedTuple):
    text: str
    sorts_as: float | str | None = None
    colour: str | None = None
    interval: Interval | None = None


@dataclass(frozen=True)
class Grid:
    """A table. It is sortable if its cells say how."""

    header: Sequence[str]
    rows: list[list[Cell]]

    @property
    def is_sortable(self) -> bool:
        return len(self.rows) > 2 and self.rows[0][0].sorts_as is not None


Block = Chart | Grid | str


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    caption: str = ""
    verdict: str = ""


class Headline(NamedTuple):
    label: str
    figure: str
    beside: str


@dataclass(frozen=True)
class Page:
    """`summary` is the result's JSON object, for its notes, its settings and its input."""

    title: str
    subtitles: Sequence[str]
    summary: Mapping[str, Any]
    verdict: Sequence[str]
    sections: Sequence[Section]
    headlines: Sequence[Headline] = ()
    is_alarming: bool = False
