"""Bringing times to the data's own local clock, on which months and sessions are counted."""

import datetime
import re
import zoneinfo
from dataclasses import dataclass

import numpy as np
import pandas as pd

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.stamps.midnights import times_in, zone_of_midnights
from driftrader.data_feeds.reading.table import Integers, Table, first
from driftrader.data_feeds.times import NANOSECONDS_PER_DAY

_MINUTE = 60 * 10**9
_A_SUNDAY_NIGHT = pd.Timestamp("1970-01-04 03:00").value
# Only those that cannot mean two zones. Times with any other are taken as they are written.
_ABBREVIATIONS = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **{"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "HKT": 8, "JST": 9},
}


@dataclass(frozen=True)
class Stamps:
    """Times in nanoseconds since 1970, in the order of the rows."""

    written: Integers
    offsets: Integers | None = None  # From UTC, where the source gives them.

    def at(self, rows: Integers) -> "Stamps":
        return Stamps(self.written[rows], None if self.offsets is None else self.offsets[rows])


def offset_of(text: str) -> int | None:
    """Nanoseconds ahead of UTC for "+05:30", "GMT-4" or "EST". None if `text` does not say."""
    if signed := re.search(r"([-+])(\d{1,2}):?(\d{2})?", text):
        return int(f"{signed[1]}1") * (int(signed[2]) * 60 + int(signed[3] or 0)) * _MINUTE
    hours = _ABBREVIATIONS.get(text.strip().upper())
    return None if hours is None else hours * 60 * _MINUTE


def local_times(stamps: Stamps, timezone: str | None, table: Table, findings: Findings) -> Integers:
    """Local times that keep the true order of the bars. Days get their own market's dates."""
    stamps, zone = in_timezone(stamps, timezone, table, findings)
    if zone is not None and stamps.offsets is not None:
        utc = stamps.written - stamps.offsets
        dates = times_in(zone, utc)
        if (moved := dates // NANOSECONDS_PER_DAY > stamps.written // NANOSECONDS_PER_DAY).any():
            row = first(moved)
            findings.warnings.append(describe_midnights(zone, stamps, row))
            findings.form["timezone"], stamps = zone, Stamps(dates, dates - utc)
    return rising_times(stamps, findings)


def in_timezone(
    stamps: Stamps, timezone: str | None, table: Table, findings: Findings
) -> tuple[Stamps, str | None]:
    """The stamps as `--timezone` shows them, and any other zone whose midnights they seem to be.

    To name the zone that they are written in is to say that they mean what they say.
    """
    offsets = stamps.offsets
    if timezone is not None:
        stamps = _in_zone(stamps, _zone(timezone), table)
        findings.form["timezone"] = timezone
    if offsets is None or stamps.offsets is None:
        return stamps, None
    if timezone is not None and np.array_equal(offsets, stamps.offsets):
        return stamps, None
    return stamps, zone_of_midnights(stamps.written, stamps.offsets)


def describe_midnights(zone: str, stamps: Stamps, row: int) -> Note:
    assert stamps.offsets is not None
    written, offset = stamps.written[row : row + 1], int(stamps.offsets[row])
    own = datetime.timezone(datetime.timedelta(microseconds=offset // 1000))
    date = pd.Timestamp(times_in(zone, written - offset)[0])
    return Note.warning(
        "midnights_as_dates",
        f"Took the stamps for dates in a zone such as {zone}, where they are midnights: "
        f"{pd.Timestamp(written[0]):%Y-%m-%d %H:%M} {own} is {date:%Y-%m-%d}. If they are times of "
        "day, name the zone that they are written in with --timezone.",
    )


def rising_times(stamps: Stamps, findings: Findings) -> Integers:
    """As written, unless they then run backwards."""
    local, offsets = stamps.written, stamps.offsets
    if offsets is None:
        return local
    findings.offsets = [(int(local.min()), int(offsets.min()))]
    if offsets.min() == offsets.max():
        return local
    utc = local - offsets
    order = np.argsort(utc, kind="stable")
    if (np.sign(np.diff(local[order])) == np.sign(np.diff(utc[order]))).all():
        findings.offsets = offset_changes(local[order], offsets[order])
        return local
    standard = int(offsets.min())
    name = datetime.timezone(datetime.timedelta(microseconds=standard // 1000))
    findings.remark(
        "standard_time",
        f"Local times repeat when the clocks go back, so all times are given in {name}.",
    )
    return utc + standard


def offset_changes(local: Integers, offsets: Integers) -> list[tuple[int, int]]:
    """From which local time each offset holds, going by bars that are in order.

    A time between two bars must not come out too early. So the clocks are taken to go forward on
    the Sunday between them, or else at once, and to go back only at the later bar.
    """
    changes = [(int(local[0]), int(offsets[0]))]
    for row in np.flatnonzero(np.diff(offsets)) + 1:
        start, rise = int(local[row]), int(offsets[row] - offsets[row - 1])
        if rise > 0:
            sunday = start - (start - _A_SUNDAY_NIGHT) % (7 * NANOSECONDS_PER_DAY)
            start = min(start, max(sunday, int(local[row - 1]) + rise + 1))
        changes.append((start, int(offsets[row])))
    return changes


def _zone(name: str) -> datetime.tzinfo:
    fixed = offset_of(name) if re.fullmatch(r"(?i)(utc|gmt)?[-+][\d:]+", name) else None
    if fixed is not None and abs(fixed) < 24 * 60 * _MINUTE:
        return datetime.timezone(datetime.timedelta(microseconds=fixed // 1000))
    for known in zoneinfo.available_timezones():
        if known.lower() == name.lower():
            return zoneinfo.ZoneInfo(known)
    raise DataError(f"--timezone {name!r} is unknown. Use a name such as America/New_York or UTC.")


def _in_zone(stamps: Stamps, zone: datetime.tzinfo, table: Table) -> Stamps:
    if stamps.offsets is not None:
        utc = pd.DatetimeIndex((stamps.written - stamps.offsets).view("datetime64[ns]"), tz="UTC")
        return stamps_of(utc.tz_convert(zone))
    written = stamps.written
    if not (written % (24 * 60 * _MINUTE)).any():
        return stamps  # Plain dates: in some zones the clocks skip a midnight.
    forward = slice(None, None, 1 if written[0] <= written[-1] else -1)
    rising = written[forward]
    # In the hour that repeats, a time is on its second round if the clock has been there before.
    first_round = np.r_[True, rising[1:] > np.maximum.accumulate(rising)[:-1]]
    index = pd.DatetimeIndex(written.view("datetime64[ns]"))
    zoned = index.tz_localize(zone, ambiguous=first_round[forward], nonexistent="NaT")
    if zoned.hasnans:
        row = first(np.asarray(zoned.isna()))
        raise table.error(
            row, f"{index[row]} does not exist in {zone}, whose clocks skip it. Check --timezone."
        )
    return stamps_of(zoned)


def stamps_of(index: pd.DatetimeIndex) -> Stamps:
    written = index.tz_localize(None).as_unit("ns").to_numpy().view(np.int64)
    if index.tz is None:
        return Stamps(written)
    utc = index.tz_convert(None).as_unit("ns").to_numpy().view(np.int64)
    return Stamps(written, written - utc)
