"""Figures and tables. All text here is plain: whoever draws it escapes it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

PERCENT, RATIO, COUNT = "z,.2%", "z,.2f", "z,.0f"
Columns = Mapping[str, tuple[str, str]]  # The heading and the format of each key.


class Interval(NamedTuple):
    """Positions across a cell, from 0 to 100."""

    low: float
    estimate: float
    high: float
    zero: float


class Cell(NamedTuple):
    """A terminal shows only the text."""

    text: str
    sorts_as: float | str | None = None
    colour: str | None = None
    interval: Interval | None = None


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]

    @property
    def cells(self) -> list[list[Cell]]:
        return [[Cell(one) if isinstance(one, str) else one for one in row] for row in self.rows]

    @property
    def is_sortable(self) -> bool:
        return len(self.rows) > 2 and getattr(self.rows[0][0], "sorts_as", None) is not None


class Facts(NamedTuple):
    """Labels, which a terminal pads to `width`, with a text each."""

    pairs: Sequence[tuple[str, str]]
    width: int = 12


def figure(value: float | str | None, form: str) -> str:
    return "n/a" if value is None else format(value, form)


def printable(text: str) -> str:
    """Spell out control characters, so that a name in a file cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def table_of(title: str, name: str, columns: Columns, rows: Iterable[Mapping[str, Any]]) -> Table:
    """Each row's `name`, and its figures. One that is a `Cell` already stays as it is."""

    def cell(row: Mapping[str, Any], key: str, form: str) -> Cell:
        value = row.get(key)
        if isinstance(value, Cell):
            return value
        return Cell(figure(value, form) if key in row else "", value)

    forms = [(name, ""), *((key, form) for key, (_, form) in columns.items())]
    header = [title, *(heading for heading, _ in columns.values())]
    return Table(header, [[cell(row, *one) for one in forms] for row in rows])
