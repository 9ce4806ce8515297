"""Long tables, with a row for each date and factor, turned to a column for each factor."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from driftrader.data_feeds.reading import limits
from driftrader.data_feeds.reading.roles.columns import Roles
from driftrader.data_feeds.reading.table import Table
from driftrader.data_feeds.reading.words.cells import is_clock, is_date, is_number, mostly

_NAMES_A_SERIES = re.compile(r"(?i)factor|name|portfolio|port|series|variable|decile|permno")
_NAMES_A_RETURN = re.compile(r"(?i)\W*(ret|returns?|value)\W*(pct|percent)?\W*")


def name_columns(table: Table, roles: Roles) -> list[int]:
    """The columns that tell the rows of one date apart. None in a table that is not long."""
    candidates = [
        position
        for position, name in enumerate(table.names)
        if position not in roles.values() and _may_name(name, table.sample(position))
    ]
    if not candidates:
        return []
    cells = pd.DataFrame({i: table.text(i).to_pandas() for i in (*roles.values(), *candidates)})
    chosen: list[int] = []
    distinct = len(cells[list(roles.values())].drop_duplicates())
    for position in sorted(candidates, key=lambda i: not _NAMES_A_SERIES.fullmatch(table.names[i])):
        count = len(cells[[*roles.values(), *chosen, position]].drop_duplicates())
        if count > (1 if chosen else 1.2) * distinct:
            chosen, distinct = [*chosen, position], count
    return sorted(chosen)


def return_columns(table: Table, columns: list[int]) -> list[int]:
    """Beside a column named as the return, others are such as the number of stocks."""
    return [i for i in columns if _NAMES_A_RETURN.fullmatch(table.names[i])][:1] or columns


def row_names(table: Table, columns: Sequence[int]) -> list[str]:
    parts = [table.text(column).to_pylist() for column in columns]
    for row in np.flatnonzero([not all(cells) for cells in zip(*parts, strict=True)])[:1]:
        raise table.error(row, "there is a return but no name. Add it, or remove the row.")
    return list(map(" ".join, zip(*parts, strict=True)))


def widened(frame: pd.DataFrame) -> pd.DataFrame:
    """From an index of times and names to one of times. The names keep their order."""
    names = frame.index.unique(1)
    limits.check_cells(len(names) * len(frame.index.unique(0)), len(frame))
    series = {
        str(name) if frame.shape[1] == 1 else f"{name} {column}": rows[column].droplevel(1)
        for name, rows in frame.groupby(level=1, sort=False)
        for column in frame.columns
    }
    return pd.DataFrame(series)


def _may_name(name: str, cells: list[str]) -> bool:
    """Words may. Whole numbers may under a name such as "decile"."""
    if _NAMES_A_SERIES.fullmatch(name) and mostly(cells, str.isdecimal):
        return True
    return mostly(cells, _is_word)


def _is_word(cell: str) -> bool:
    return not (is_date(cell) or is_clock(cell)) and (cell[0].isalpha() or not is_number(cell))
