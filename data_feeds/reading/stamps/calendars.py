"""The work on dates that the markets of one table, archive or folder can share."""

import zlib
from collections import deque
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd

from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.roles.columns import TIME_ROLES, Roles
from driftrader.data_feeds.reading.stamps.times import parse_times
from driftrader.data_feeds.reading.stamps.zones import local_times
from driftrader.data_feeds.reading.table import Column, Integers, Table
from driftrader.data_feeds.times import nanoseconds

# If every market has dates of its own, remembering them all would only fill the memory.
_MOST_REMEMBERED = 32
_MOST_ROWS_REMEMBERED = 2_000_000


class _Parsed(NamedTuple):
    """The times that some cells were read as, and what was noted on the way."""

    settings: tuple[object, ...]  # All that decides the times, other than the cells.
    cells: list[Column]
    times: Integers
    findings: Findings


class Calendars:
    """Parses the dates of several markets, and gives those with the same dates the same index.

    A result is used again only for the very same cells. A market that has only some of another's
    rows is parsed for itself, since those rows alone may not tell the day from the month.
    """

    def __init__(self) -> None:
        self._recent: deque[_Parsed] = deque(maxlen=_MOST_REMEMBERED)
        self._indexes: WeakValueDictionary[int, pd.DatetimeIndex] = WeakValueDictionary()
        self._latest: tuple[Integers, pd.DatetimeIndex] | None = None

    def times_of(
        self, table: Table, roles: Roles, options: ReadOptions, findings: Findings
    ) -> Integers:
        """Return the local time of each row, and add to `findings` how the times were read."""
        time_roles = [role for role in TIME_ROLES if role in roles]
        cells = [table.columns[roles[role]] for role in time_roles]
        settings = (len(table), time_roles, options.date_format, options.timezone)
        parsed = self._recall(settings, cells)
        # A refusal is not remembered, since its message names a line of this market's own.
        if parsed is None:
            noted = Findings()
            stamps = parse_times(table, roles, options.date_format, noted)
            times = local_times(stamps, options.timezone, table, noted)
            times.flags.writeable = False
            parsed = _Parsed(settings, cells, times, noted)
        self._remember(parsed)
        findings.add(parsed.findings)
        return parsed.times

    def index_of(self, times: Integers) -> pd.DatetimeIndex:
        """Return an index of the times, which is the same object whenever they are the same."""
        if self._latest and self._latest[0] is times:
            return self._latest[1]
        checksum = zlib.crc32(np.ascontiguousarray(times).data)
        index = self._indexes.get(checksum)
        if index is None or not np.array_equal(nanoseconds(index), times):
            # The times may be a view of the user's frame, or of a far larger table.
            values = times.view("datetime64[ns]").copy()
            values.flags.writeable = False
            index = pd.DatetimeIndex(values, name="time", copy=False)
            self._indexes[checksum] = index
        self._latest = times, index
        return index

    def _recall(self, settings: tuple[object, ...], cells: list[Column]) -> _Parsed | None:
        """Take out and return what the same cells were read as, if they have been read lately."""
        for position, parsed in enumerate(self._recent):
            if parsed.settings == settings and all(map(_are_same, parsed.cells, cells)):
                del self._recent[position]
                return parsed
        return None

    def _remember(self, parsed: _Parsed) -> None:
        """Put it first, and forget those that have gone unused for longest if room is short."""
        self._recent.appendleft(parsed)
        rows = sum(len(earlier.times) for earlier in self._recent)
        while rows > _MOST_ROWS_REMEMBERED and len(self._recent) > 1:
            rows -= len(self._recent.pop().times)


def _are_same(cells: Column, others: Column) -> bool:
    # Pyarrow refuses to compare a plain array with one in chunks.
    return cells is others or (type(cells) is type(others) and cells.equals(others))
