"""Lines, figures and tables on standard output."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from driftrader.backtests.cli.terminal import printable

PERCENT, RATIO, COUNT = "z,.2%", "z,.2f", "z,.0f"
_RULE = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def figure(value: float | str | None, form: str) -> str:
    return "n/a" if value is None else format(value, form)


def print_line(line: str) -> None:
    print(printable(line))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=_RULE, show_edge=False, pad_edge=False)
    for position, title in enumerate(header):
        table.add_column(Text(printable(title)), justify="right" if position else "left")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    print_line("")
    # Wider than any table: a narrow terminal may wrap a line, but must not cut a figure short.
    Console(width=1000).print(table)


def print_columns(
    title: str, name: str, columns: Mapping[str, tuple[str, str]], rows: Iterable[Mapping[str, Any]]
) -> None:
    """Each row's `name`, and its figures. `columns` has the heading and the format of each key."""
    print_table(
        [title, *(heading for heading, _ in columns.values())],
        (
            [
                str(row[name]),
                *(
                    figure(row[key], form) if key in row else ""
                    for key, (_, form) in columns.items()
                ),
            ]
            for row in rows
        ),
    )
