"""Tables whose columns already have types: pandas objects."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading import limits
from driftrader.data_feeds.reading.table import Column, Table
from driftrader.data_feeds.reading.words.vocabulary import recognise


def read_frame(source: "pd.DataFrame | pd.Series[Any]") -> Table:
    frame = source.to_frame(source.name or "close") if isinstance(source, pd.Series) else source
    limits.check_rows(len(frame))
    if frame.empty:
        raise DataError("the table is empty.")
    names, tickers = _header(frame.columns)
    columns = [_to_arrow(frame.iloc[:, position]) for position in range(frame.shape[1])]
    if not isinstance(frame.index, pd.RangeIndex):
        levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
        names = [_level_name(level, any(names)) for level in levels] + names
        tickers = [""] * len(levels) + tickers
        columns = [*map(_to_arrow, levels), *columns]
    return Table(names, columns, np.arange(1, len(frame) + 1, dtype=np.int64), tickers)


def _level_name(level: "pd.Index[Any]", has_header: bool) -> str:
    return str(level.name) if level.name is not None and has_header else ""


def _header(labels: "pd.Index[Any]") -> tuple[list[str], list[str]]:
    """The names of the fields, and the ticker of each where the columns have two levels."""
    if list(labels) == list(range(len(labels))):
        return [""] * len(labels), [""] * len(labels)
    levels = [list(map(str, labels.get_level_values(level))) for level in range(labels.nlevels)]
    levels.sort(key=lambda level: -sum(len(name) > 1 and bool(recognise(name)) for name in level))
    if len(levels) == 1:
        return levels[0], [""] * len(labels)
    others = [" ".join(filter(None, parts)) for parts in zip(*levels[1:], strict=True)]
    # reset_index() puts "Date" on the first level, whichever that is.
    names = [name or other for name, other in zip(levels[0], others, strict=True)]
    return names, [other if name else "" for name, other in zip(levels[0], others, strict=True)]


def _to_arrow(values: "pd.Series[Any] | pd.Index[Any]") -> Column:
    """Numbers and times keep their type. All else becomes text, and is read as a file's would."""
    if isinstance(values.dtype, pd.PeriodDtype):
        values = pd.PeriodIndex(values).to_timestamp()
    if values.dtype.kind in "iufM":
        column = pa.array(values, from_pandas=True)
        return column.cast(pa.timestamp("us")) if pa.types.is_date(column.type) else column
    try:
        return pa.array(values, pa.string(), from_pandas=True).cast(pa.string())
    except (pa.ArrowException, TypeError):
        missing = np.asarray(pd.isna(values))
        return pa.array([str(value) for value in values], pa.string(), mask=missing)
