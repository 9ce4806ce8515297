"""Times of day, in a column of their own or beside a date."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.stamps.zones import offset_of
from driftrader.data_feeds.reading.table import (
    Column,
    Integers,
    Table,
    distinct,
    first,
    matches,
    quoted,
)

_CLOCK = (
    r"\d{1,2}[:h]\d{2}(?::\d{2}(?:[.,:]\d+)?)?(?:\s*[AaPp]\.?\s?[Mm]\b\.?)?|\d{1,2}[- ]?[AP]M\b"
)
_ZONE = r"(?:\s*(?:UTC|GMT)?\s*[-+]\d{1,2}(?::?\d{2})?\b|\s*[A-Z]{1,4}\b)?"
_STAMP = rf"^(?P<before>|.*?[^\d:])(?P<clock>{_CLOCK})(?P<zone>{_ZONE})(?P<after>.*)$"
_HALF_DAYS = {"AM": "上午|午前|오전|ÖÖ|π\\.?μ\\.?", "PM": "下午|午後|오후|ÖS|μ\\.?μ\\.?"}


def split_stamps(text: Column) -> list[Column]:
    """What stands before the clock, the clock, its zone, and the rest. Null with no clock."""
    if not pc.all(pc.string_is_ascii(text)).as_py():
        for half, words in _HALF_DAYS.items():
            either_side = rf"(?:{words})\s*(\d+:[\d:]+)|(\d+:[\d:]+)\s*(?:{words})"
            text = pc.replace_substring_regex(text, either_side, rf" \1\2 {half}")
    lengths = pc.min_max(pc.binary_length(text)).as_py()
    pattern = re.match(_STAMP, str(text[0]))
    if pattern and lengths["min"] == lengths["max"] and str(text[0]).isascii():
        # Cutting at fixed places is many times quicker than capturing, where it gives the same.
        parts = [pc.utf8_slice_codeunits(text, *pattern.span(group)) for group in range(1, 5)]
        checks = (r"^(|.*[^\d:])$", f"^(?:{_CLOCK})$", f"^{_ZONE}$", "^$")
        if all(matches(pc.unique(p), c).all() for p, c in zip(parts, checks, strict=True)):
            return parts
    captured = pc.extract_regex(text, _STAMP)
    return [pc.struct_field(captured, group) for group in range(4)]


def clock_column(table: Table, column: int) -> tuple[Integers, Integers | None]:
    text = table.text(column)
    if matches(text, r"^0([.,]\d+)?$").all():
        fractions = np.asarray(pc.replace_substring(text, ",", ".").cast(pa.float64()))
        return np.rint(fractions * 86_400).astype(np.int64) * 10**9, None
    if matches(text, r"^\d{1,6}$").all():  # HHMMSS or HHMM, often without its leading zeros.
        width = 6 if pc.max(pc.binary_length(text)).as_py() > 4 else 4
        if width == 4 and pc.max(text.cast(pa.int64())).as_py() <= 24:
            width = 2
        padded = pc.utf8_lpad(text, width, "0")
        pairs = [pc.utf8_slice_codeunits(padded, i, i + 2) for i in range(0, width, 2)]
        if width == 2:
            pairs.append("00")
        text = pc.binary_join_element_wise(*pairs, ":")
    _, clock, zone, _ = split_stamps(text)
    if (bad := np.asarray(pc.and_(pc.is_null(clock), pc.not_equal(text, "")))).any():
        raise _not_a_clock(table, first(bad), table.cell(column, first(bad)))
    return parse_clocks(clock, zone, table)


def parse_clocks(clock: Column, zone: Column, table: Table) -> tuple[Integers, Integers | None]:
    texts, positions = distinct(clock.fill_null(""))
    clocks = np.array([_since_midnight(text) for text in texts], dtype=np.int64)[positions]
    if (bad := clocks < 0).any():
        raise _not_a_clock(table, first(bad), texts[positions[first(bad)]])
    zones, positions = distinct(zone.fill_null(""))
    offsets = [offset_of(text) for text in zones]
    return clocks, None if None in offsets else np.array(offsets, dtype=np.int64)[positions]


def _since_midnight(clock: str) -> int:
    """Nanoseconds, or -1 for a time that does not exist."""
    hour, minute, second, fraction = [*re.findall(r"\d+", clock), "0", "0", "0", "0"][:4]
    hours, limit = int(hour), 24
    if half := re.search(r"(?i)([ap])\.?\s?m", clock):
        limit = 12
        hours = hours % 12 + (12 if half[1].lower() == "p" else 0)
    seconds = (hours * 60 + int(minute)) * 60 + int(second)
    if int(hour) > limit or int(minute) > 59 or int(second) > 59 or seconds > 86_400:
        return -1
    return seconds * 10**9 + int(fraction[:9].ljust(9, "0"))


def _not_a_clock(table: Table, row: int, text: str) -> DataError:
    return table.error(
        row, f"{quoted(text)} is not a time of day. Correct it, or use --date-format."
    )
