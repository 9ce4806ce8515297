"""QuantConnect LEAN's intraday files: one for each day, with the date only in its name."""

import re
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
import pyarrow as pa

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.table import Table

_DAY_FILE = re.compile(r"(\d{8})_(?:.*_)?trade(?:\.csv|\.zip)*", re.IGNORECASE)
_NAMES = ["time", "open", "high", "low", "close", "volume"]
_PRICE_SCALE = 10_000
_MILLISECONDS_PER_DAY = 86_400_000


def holds_days(folder: Path) -> bool:
    return any(_DAY_FILE.fullmatch(path.name) for path in folder.iterdir())


def day_files(folder: Path) -> list[Path]:
    files = sorted(path for path in folder.iterdir() if _DAY_FILE.fullmatch(path.name))
    if not files:
        raise DataError(
            "this is a folder, and it holds none of LEAN's files, named like 20131007_trade.zip. "
            "Name a file."
        )
    return files


def as_day(table: Table, name: str) -> Table | None:
    """The table with full times and true prices, or None if it is not one of LEAN's days."""
    named = _DAY_FILE.fullmatch(PurePosixPath(name).name)
    if not named or any(table.names) or len(table.names) != len(_NAMES):
        return None
    table = table.keep(np.asarray(table.text(0)) != "")
    try:
        day = pd.Timestamp(named[1]).to_datetime64()
        clock, *values = (np.asarray(column.cast(pa.float64())) for column in table.columns)
    except ValueError:
        return None
    if clock.min() < 0 or clock.max() > _MILLISECONDS_PER_DAY:
        return None
    times = day + clock.astype("timedelta64[ms]")
    columns = [pa.array(times.astype("datetime64[us]")), *map(pa.array, values)]
    return Table(_NAMES, columns, table.lines, [""] * len(_NAMES), table.separator)


def join_days(days: list[Table]) -> Table:
    columns = [np.concatenate([day.columns[i] for day in days]) for i in range(len(_NAMES))]
    prices = columns[1:5]
    # Shares are stored as whole numbers of 1/10,000; currencies and coins as they are.
    if all((column % 1 == 0).all() for column in prices):
        columns[1:5] = [column / _PRICE_SCALE for column in prices]
    lines = np.concatenate([day.lines for day in days])
    return Table(_NAMES, list(map(pa.array, columns)), lines, days[0].tickers, ",")
