"""The stamps of labels: one for each row, or the start and the end of a span."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.roles.columns import Roles
from driftrader.data_feeds.reading.stamps.dating import Dating
from driftrader.data_feeds.reading.stamps.midnights import zone_of_midnights
from driftrader.data_feeds.reading.stamps.times import parse_times
from driftrader.data_feeds.reading.stamps.zones import in_timezone
from driftrader.data_feeds.reading.table import (
    Column,
    Integers,
    Mask,
    Table,
    first,
    is_text,
    matches,
    quoted,
)
from driftrader.data_feeds.times import NANOSECONDS_PER_DAY

_COVERS = {"year and month": "1mo", "year": "12mo", "M": "1mo", "Q": "3mo", "Y": "12mo", "W": "1w"}
_NO_END = r"^\D*$|^#|(^|\D)[29]999(\D|$|\d{4}$)"


def read_dating(table: Table, roles: Roles, options: ReadOptions, findings: Findings) -> Dating:
    """For each row of the table."""
    if "end" not in roles:
        return _dating(table, roles, options, findings)
    # As one column, starts and ends settle the order of day and month together.
    is_open, rows = matches(table.text(roles["end"]), _NO_END), np.arange(len(table))
    both = _dating(_starts_and_ends(table, roles, is_open), {"date": 0}, options, findings)
    starts, ends = both.at(2 * rows), both.starts.at(2 * rows + 1)
    if (is_backwards := _last_moments(ends.written) < starts.starts.written).any():
        raise table.error(first(is_backwards), "the span ends before it starts. Correct one date.")
    zone, offsets = both.zone, starts.starts.offsets
    if zone is None and offsets is not None and options.timezone is None:
        zone = zone_of_midnights(starts.starts.written, offsets)  # Its ends may be at 23:59:59.
    return replace(starts, zone=zone, ends=ends, open=is_open, bare_ends=both.at(2 * rows + 1).bare)


def _dating(table: Table, roles: Roles, options: ReadOptions, findings: Findings) -> Dating:
    written = parse_times(table, roles, options.date_format, findings)
    stamps, zone = in_timezone(written, options.timezone, table, findings)
    return Dating(
        stamps, zone, _bare(table, roles, stamps.written), _covers(table, roles, findings)
    )


def _starts_and_ends(table: Table, roles: Roles, is_open: Mask) -> Table:
    """One column, with each start and then its end. An open span has its start twice."""
    columns = [table.columns[roles["date"]], table.columns[roles["end"]]]
    if columns[0].type != columns[1].type or roles.keys() & {"time", "end_time"}:
        columns = [_text(table, roles, "date", "time"), _text(table, roles, "end", "end_time")]
    rows = np.arange(len(table))
    order = np.column_stack([rows, np.where(is_open, rows, rows + len(table))]).ravel()
    whole = [one.combine_chunks() if isinstance(one, pa.ChunkedArray) else one for one in columns]
    names = [table.label(roles["date"])]
    column = pa.concat_arrays(whole).take(order)
    return replace(table, names=names, columns=[column], lines=table.lines.repeat(2), tickers=[""])


def _text(table: Table, roles: Roles, date: str, clock: str) -> Column:
    if clock not in roles:
        return table.text(roles[date])
    joined = pc.binary_join_element_wise(table.text(roles[date]), table.text(roles[clock]), " ")
    return pc.utf8_trim_whitespace(joined)


def _bare(table: Table, roles: Roles, times: Integers) -> Mask | None:
    is_midnight = times % NANOSECONDS_PER_DAY == 0
    column = roles.get("time", roles.get("date"))
    if (
        column is None
        or is_midnight.all()
        or not is_midnight.any()
        or not is_text(table.columns[column])
    ):
        return None
    midnights, timed = table.keep(is_midnight), table.cell(column, first(~is_midnight))
    if ":" not in timed:
        return None
    is_bare: Mask = is_midnight.copy()
    is_bare[is_midnight] = ~matches(midnights.text(column), ":")
    return is_bare


def _covers(table: Table, roles: Roles, findings: Findings) -> str | None:
    form = findings.form["date_format"]
    if form == "named months" and "date" in roles:
        return "1mo" if len(re.findall(r"\d+", table.cell(roles["date"], 0))) == 1 else None
    if form.startswith("%") and not re.search("%[-#]?[dejxcFD]", form):
        return "1mo" if re.search("%[-#]?[mbBh]", form) else "12mo"
    return _COVERS.get(form)


def covered_by_periods(source: object) -> str | None:
    """The size of pandas' periods, if a frame is dated by them."""
    if not isinstance(source, pd.DataFrame | pd.Series):
        return None
    kinds = [source.index.dtype, *pd.DataFrame(source).dtypes]
    names = (one.name.removeprefix("period[") for one in kinds if isinstance(one, pd.PeriodDtype))
    return next((_COVERS.get(name[0]) for name in names), None)


def require_apart(dating: Dating, rows: Integers, labels: Any, table: Table) -> None:
    """`rows` are in the order of time. One span may end on the date on which the next starts."""
    assert dating.ends is not None
    starts, ends = dating.starts.written[rows], dating.ends.written[rows]
    reach = np.maximum.accumulate(ends)
    if (clashes := (starts[1:] < reach[:-1]) & (labels[rows][1:] != labels[rows][:-1])).any():
        later = first(clashes) + 1
        one, other = rows[np.argmax(ends[:later])], rows[later]
        raise DataError(
            f"the spans of {table.place(one)} and {table.place(other)} overlap, as "
            f"{quoted(labels[one])} and {quoted(labels[other])}. Give each time one label."
        )


def _last_moments(ends: Integers) -> Integers:
    """A bare date lasts all day."""
    return np.where(ends % NANOSECONDS_PER_DAY, ends, ends + NANOSECONDS_PER_DAY - 1)
