"""The numeric columns beside the prices, such as a P/E ratio, for a strategy to read."""

import keyword
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from driftrader.data_feeds.reading.roles.columns import Roles, close_of
from driftrader.data_feeds.reading.table import Floats, Integers, Table, is_text
from driftrader.data_feeds.reading.values import numbers
from driftrader.data_feeds.reading.words.cells import is_date, is_number, is_stamp, mostly
from driftrader.data_feeds.reading.words.vocabulary import PRICE_ROLES, fold, recognise

_TAKEN = (*PRICE_ROLES, "volume", "datetime")


def read_extras(table: Table, roles: Roles, decimal: str, rows: Integers) -> dict[str, Floats]:
    """Return the other columns, at the table's `rows` that became bars. Odd cells are NaN."""
    extras: dict[str, Floats] = {}
    for column in _own_columns(table, roles):
        values = _numbers(table, column, decimal)
        if values is not None and not np.isnan(values).all():
            extras[identifier(table.names[column], [*_TAKEN, *extras])] = values[rows]
    return extras


def frame_of_extras(extras: dict[str, Floats], index: "pd.Index[pd.Timestamp]") -> pd.DataFrame:
    if not extras:
        return pd.DataFrame(np.empty((len(index), 0)), index, copy=False)
    return pd.DataFrame(extras, index, copy=False)


def _own_columns(table: Table, roles: Roles) -> list[int]:
    """Not another ticker's, nor those of a series beside this one that has its own dates."""
    close = close_of(roles)
    free = [i for i in range(len(table.names)) if i not in roles.values()]
    if not free:
        return []
    date = roles.get("date", close)
    rivals = [i for i in free if _dates_another_series(table, i, date)]
    start = date if any(rival < date for rival in rivals) else 0
    stop = min((rival for rival in rivals if rival > date), default=len(table.names))
    return [
        column
        for column in free
        if start <= column < stop
        and table.tickers[column] in ("", table.tickers[close])
        and not re.fullmatch(r"(Unnamed: \d+)?", table.names[column])
    ]


def _dates_another_series(table: Table, column: int, date: int) -> bool:
    name, own = (re.sub(r"[\W\d_]", "", fold(table.names[i])) for i in (column, date))
    meanings = [recognise(table.names[i]) for i in (column, date)]
    is_alike = name in (own, "", "unnamed") or (meanings[0] and meanings[0] == meanings[1])
    if not is_alike or not mostly(cells := table.sample(column), is_date):
        return False
    return [cell[:10] for cell in cells] != [cell[:10] for cell in table.sample(date)]


def _numbers(table: Table, column: int, decimal: str) -> Floats | None:
    cells, sample = table.columns[column], table.sample(column)
    meaning = recognise(table.names[column])
    role = meaning.role if meaning else None
    if role == "symbol" or (role in ("date", "time") and mostly(sample, is_stamp)):
        return None
    if is_text(cells) and sample and {cell.lower() for cell in sample} <= {"true", "false"}:
        truth = pc.index_in(pc.utf8_lower(table.text(column)), pa.array(["false", "true"]))
        return np.asarray(truth.cast(pa.float64()), dtype=np.float64)
    if pa.types.is_temporal(cells.type) or (sample and not mostly(sample[::4], is_number)):
        return None
    return numbers.parse_leniently(table, column, decimal)


def identifier(name: str, taken: Sequence[str] = ()) -> str:
    letters = "".join(
        c if f"_{c}".isidentifier() else " " for c in fold(name.replace("%", " pct "))
    )
    base = "_".join(letters.replace("_", " ").split()) or "column"
    base = base if base.isidentifier() else f"_{base}"
    if keyword.iskeyword(base):
        base += "_"
    names = (f"{base}_{count}" if count > 1 else base for count in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)
