"""Lines, figures and tables: for standard output, and for the reports to share."""

import math
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from driftrader.backtests.cli.terminal import printable

PERCENT, RATIO, COUNT = "z,.2%", "z,.2f", "z,.0f"
_GAP = 3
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
    """In several parts, one under the other, on a terminal that is too narrow for it."""
    lines = [[Text(printable(cell)) for cell in line] for line in (header, *rows)]
    widths = [
        max(cell.cell_len for cell in column) for column in zip_longest(*lines, fillvalue=Text())
    ]
    for columns in _fitting_columns(widths, _room()):
        titles, *cells = ([line[n] for n in columns if n < len(line)] for line in lines)
        table = rich.table.Table(box=_RULE, show_edge=False, pad_edge=False)
        for position, title in enumerate(titles):
            table.add_column(title, justify="right" if position else "left")
        for row in cells:
            table.add_row(*row)
        print_line("")
        # Wider than any table: a narrow terminal may wrap a line, but must not cut a figure short.
        Console(width=1000).print(table)


def _room() -> float:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else math.inf


def _fitting_columns(widths: Sequence[int], room: float) -> list[list[int]]:
    """Each part begins with the first column. If one more does not fit, parts would not help."""
    if len(widths) < 2 or widths[0] + _GAP + max(widths[1:]) > room:
        return [list(range(len(widths)))]
    parts = [[0]]
    for column in range(1, len(widths)):
        if sum(widths[n] + _GAP for n in parts[-1]) + widths[column] > room:
            parts.append([0])
        parts[-1].append(column)
    return parts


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
