"""The terminal's tables, for a page."""

from collections.abc import Iterable

from driftrader.backtests.cli.tables import Table
from driftrader.backtests.reports.page import Block, Cell, Grid


def grid(table: Table) -> Grid:
    values = table.values or [[None] * len(row) for row in table.rows]
    rows = [list(map(Cell, *pair)) for pair in zip(table.rows, values, strict=True)]
    return Grid(table.header, rows)


def blocks(parts: Iterable[Table | str]) -> list[Block]:
    return [grid(part) if isinstance(part, Table) else part for part in parts]
