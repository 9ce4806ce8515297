"""Lines, figures and tables: for standard output, and for the reports to share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from driftrader.backtests.cli.terminal import printable

PERCENT, RATIO, COUNT = "z,.2%", "z,.2f", "z,.0f"
_RULE = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


class Table(NamedTuple):
    """`values`, if there are any, has the unrounded value behind each cell, to sort by."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    values: Sequence[Sequence[Any]] = ()


def figure(value: float | str | None, form: str) -> str:
    return "n/a" if value is None else format(value, form)


def print_line(line: str) -> None:
    print(printable(line))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = rich.table.Table(box=_RULE, show_edge=False, pad_edge=False)
    for position, title in enumerate(header):
        table.add_column(Text(printable(title)), justify="right" if position else "left")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    print_line("")
    # Wider than any table: a narrow terminal may wrap a line, but must not cut a figure short.
    Console(width=1000).print(table)


def print_parts(parts: Iterable[Table | str]) -> None:
    for part in parts:
        if isinstance(part, Table):
            print_table(part.header, part.rows)
        else:
            print_line(part)


def table_of(
    title: str, name: str, columns: Mapping[str, tuple[str, str]], rows: Iterable[Mapping[str, Any]]
) -> Table:
    """Each row's `name`, and its figures. `columns` has the heading and the format of each key."""
    rows = list(rows)
    return Table(
        [title, *(heading for heading, _ in columns.values())],
        [
            [
                str(row[name]),
                *(
                    figure(row[key], form) if key in row else ""
                    for key, (_, form) in columns.items()
                ),
            ]
            for row in rows
        ],
        [[row.get(key) for key in (name, *columns)] for row in rows],
    )
