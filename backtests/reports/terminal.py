"""A view as text on standard output."""

import math
import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len

from driftrader.backtests.reports.tables import Facts, Table, printable
from driftrader.backtests.reports.view import Section, View

_GAP, _LONGEST_LINE = 3, 100


def print_view(view: View) -> None:
    for line in view_lines(view, _room()):
        print(line)


def _parts(view: View) -> list[object]:
    """The view's blocks in their order, with an empty text for each blank line."""
    answer = [view.answer, ""] if view.answer else []
    parts: list[object] = [*answer, *view.heading, *view.alerts]
    for section in view.sections:
        if not isinstance(section, Section):
            continue
        if section.is_announced:
            if any(isinstance(one, str | Facts) for one in parts):
                parts.append("")
            parts.append(section.title)
        parts += [*section.blocks, *section.verdict]
    has_a_table = any(isinstance(one, Table) for one in parts)
    if has_a_table and any(isinstance(one, str) for one in view.verdict):
        parts.append("")
    return [*parts, *answer, *view.verdict]


def view_lines(view: View, room: float = math.inf) -> Iterator[str]:
    follows_table = False
    for part in _parts(view):
        if isinstance(part, Table):
            yield from table_lines(part, room)
        elif isinstance(part, Facts):
            yield from (printable(f"  {label:<{part.width}} {fact}") for label, fact in part.pairs)
        elif isinstance(part, str):
            if follows_table and part != "":
                yield ""
            text, width = printable(part), min(room, _LONGEST_LINE)
            is_long = room < math.inf and len(text) > width
            yield from (
                textwrap.wrap(text, int(width), break_on_hyphens=False) if is_long else [text]
            )
        else:
            continue
        follows_table = isinstance(part, Table)


def table_lines(table: Table, room: float) -> Iterator[str]:
    """In several parts, one under the other, where there is no `room` for it."""
    texts = [table.header, *([cell.text for cell in row] for row in table.cells)]
    columns = [list(map(printable, one)) for one in zip_longest(*texts, fillvalue="")]
    widths = [max(map(cell_len, column)) for column in columns]
    for part in _fitting_columns(widths, room):
        padded = [[_padded(text, widths[n], left=not n) for text in columns[n]] for n in part]
        header, *rows = map((" " * _GAP).join, zip(*padded, strict=True))
        yield from ("", header, "-" * cell_len(header), *rows)


def _padded(text: str, width: int, left: bool) -> str:
    filler = " " * (width - cell_len(text))
    return text + filler if left else filler + text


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
