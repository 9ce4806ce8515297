"""From the date and time columns to one time for each row."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading import epochs
from driftrader.data_feeds.reading.columns import Roles
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.dates import ORDERS, parse_dates
from driftrader.data_feeds.reading.table import (
    Column,
    Floats,
    Integers,
    Table,
    distinct,
    first,
    matches,
    quoted,
)
from driftrader.data_feeds.reading.zones import Stamps, offset_of, stamps_of
from driftrader.data_feeds.times import NANOSECONDS_PER_DAY

_CLOCK = (
    r"\d{1,2}[:h]\d{2}(?::\d{2}(?:[.,:]\d+)?)?(?:\s*[AaPp]\.?\s?[Mm]\b\.?)?|\d{1,2}[- ]?[AP]M\b"
)
_ZONE = r"(?:\s*(?:UTC|GMT)?\s*[-+]\d{1,2}(?::?\d{2})?\b|\s*[A-Z]{1,4}\b)?"
_STAMP = rf"^(?P<before>|.*?[^\d:])(?P<clock>{_CLOCK})(?P<zone>{_ZONE})(?P<after>.*)$"
# Clocks with no colons, after an eight-digit date or a space, and those written 09.30.00.
_REWRITES = (
    (r"^(\d{8})(\d{2})(\d{2})(\d{2})(\d{3})$", r"\1 \2:\3:\4.\5"),
    (r"^(\d{8})(\d{2})$", r"\1 \2:00"),
    (r"^(\d{8})[ T_-]?(\d{2})(\d{2})(\d{2})(\D.*)?$", r"\1 \2:\3:\4\5"),
    (r"^(\d{8})[ T_-]?(\d{2})(\d{2})$", r"\1 \2:\3"),
    (r"^(\S{8,}[ T])(\d{1,2})[.-]?(\d{2})[.-]?(\d{2})$", r"\1\2:\3:\4"),
)
_HALF_DAYS = {"AM": "上午|午前|오전|ÖÖ|π\\.?μ\\.?", "PM": "下午|午後|오후|ÖS|μ\\.?μ\\.?"}
_COMPACT_DATE = r"^(1[7-9]|2[01])\d\d((0[1-9]|1[0-2])([0-3]\d([0-2]\d[0-5]\d([0-5]\d)?)?)?)?$"
# With an hour, or to the millisecond. From 1900 only: epochs of our own years begin with 17.
_COMPACT_TIME = r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d([0-5]\d[0-5]\d{4})?$"
_OTHER_DATES = r"^[0-3]\d[0-3]\d(19|20)\d\d$|^\d{6}$|^(19|20)\d{6}\.0$|^[01]?\d\.(19|20)\d\d$"
_FORMATS = (*ORDERS, *epochs.EPOCH_UNITS, epochs.SPREADSHEET)


def parse_times(table: Table, roles: Roles, wanted: str | None, findings: Findings) -> Stamps:
    wanted = _checked_format(wanted)
    if "date" in roles and pa.types.is_timestamp(table.columns[roles["date"]].type):
        stamps, described = _typed(table, roles["date"]), "timestamps"
    else:
        text = _date_text(table, roles)
        if wanted and re.search("%[HIz]", wanted):
            if "time" in roles:
                text = pc.binary_join_element_wise(text, table.text(roles["time"]), " ")
            findings.form["date_format"] = wanted
            return _by_pattern(text, wanted, table)
        stamps, described = _from_text(text, wanted, table, findings)
    if "time" in roles and not (stamps.written % NANOSECONDS_PER_DAY).any():
        clocks, offsets = _clock_column(table, roles["time"])
        stamps = Stamps(stamps.written + clocks, stamps.offsets if offsets is None else offsets)
        described += ", and a column of times"
    findings.form["date_format"] = described
    return stamps


def _checked_format(wanted: str | None) -> str | None:
    if wanted is None or "%" in wanted:
        return wanted
    name = wanted.lower()
    if re.fullmatch(r"[dmy\W]+", name):  # As in DD/MM/YYYY.
        name = "".join(dict.fromkeys(filter(str.isalpha, name)))
    if name not in _FORMATS:
        raise DataError(
            f"--date-format {wanted!r} is unknown. Use {', '.join(_FORMATS)}, or a pattern such as "
            "%d/%m/%Y."
        )
    return name


def _typed(table: Table, column: int) -> Stamps:
    index = pd.DatetimeIndex(table.columns[column].to_pandas())
    if index.hasnans:
        row = first(np.asarray(index.isna()))
        raise table.error(row, "there is a price but no date. Add it, or remove the row.")
    try:
        return stamps_of(index)
    except pd.errors.OutOfBoundsDatetime:
        raise DataError("there are dates outside the years 1678 to 2261. Remove them.") from None


def _date_text(table: Table, roles: Roles) -> Column:
    if "date" in roles:
        return table.text(roles["date"])
    parts = [table.text(roles[part]) for part in ("year", "month", "day") if part in roles]
    return pc.binary_join_element_wise(*parts, "-")


def _from_text(
    text: Column, wanted: str | None, table: Table, findings: Findings
) -> tuple[Stamps, str]:
    if wanted in (None, "ymd") and str(text[0])[4:5] == "-":
        try:
            written = np.asarray(text.cast(pa.timestamp("ns"))).view(np.int64)
            return Stamps(written), ORDERS["ymd"]
        except pa.ArrowInvalid:
            pass
    in_numbers = wanted in (*epochs.EPOCH_UNITS, epochs.SPREADSHEET)
    if in_numbers or (wanted is None and _holds_counts(text)):
        return _from_numbers(text, wanted, table, findings)
    return _from_calendar(text, wanted, table)


def _holds_counts(text: Column) -> bool:
    """Whether the cells are numbers, other than dates without separators such as 20200102."""
    sample = text[:: max(1, len(text) // 500)]
    if matches(sample, r"^-?\d+([.,]\d+)?([eE]\+?\d+)?$").mean() < 0.9:
        return False
    compact = f"{_COMPACT_DATE}|{_COMPACT_TIME}|{_OTHER_DATES}"
    return bool(matches(sample, compact).mean() < 0.9)


def _from_numbers(
    text: Column, unit: str | None, table: Table, findings: Findings
) -> tuple[Stamps, str]:
    if (bad := ~matches(text, r"^-?\d{1,19}([.,]\d+)?([eE]\+?\d\d?)?$")).any():
        row = first(bad)
        raise table.error(row, f"{quoted(str(text[row]))} is not a number like the other times.")
    numbers: Integers | Floats
    try:
        numbers = np.asarray(text.cast(pa.int64()), dtype=np.int64)
    except pa.ArrowInvalid:
        numbers = np.asarray(pc.replace_substring(text, ",", ".").cast(pa.float64()), np.float64)

    written = None if unit else epochs.mixed_units(numbers)
    unit = unit or epochs.guess_unit(numbers)
    if unit is None or not epochs.fits(numbers, unit):
        raise table.error(
            0,
            f"numbers such as {quoted(str(text[0]))} are not plausible times. Name the dates with "
            f"--columns, or their form with --date-format ({', '.join(_FORMATS[3:])}, or a "
            "pattern such as %y%m%d%H%M).",
        )
    if unit == epochs.SPREADSHEET:
        return Stamps(epochs.to_nanoseconds(numbers, unit)), "spreadsheet days"
    if matches(text, r"^\d([.,]\d{1,5})?E").all():
        findings.warnings.append(
            f"Times such as {text[0]} were rounded by a spreadsheet, and may be off by hours. "
            "Use the file as it was downloaded."
        )
    described = "epochs in several units" if written is not None else unit
    written = epochs.to_nanoseconds(numbers, unit) if written is None else written
    findings.form["timezone"] = "UTC"
    return Stamps(written, np.zeros_like(written)), described


def _from_calendar(text: Column, wanted: str | None, table: Table) -> tuple[Stamps, str]:
    """Split into date, clock and zone. Each has few distinct values, and those are parsed once."""
    if not matches(text, ":").all():
        text = pc.replace_substring_regex(text, r"^(\d{8})\.0$", r"\1")
        for pattern, replacement in _REWRITES:
            text = pc.replace_substring_regex(text, pattern, replacement)
    before, clock, zone, after = _split_stamps(text)
    dates = pc.coalesce(pc.binary_join_element_wise(before, after, ""), text)
    texts, positions = distinct(dates)
    texts = [re.sub(r"(?<=\d)T$", "", date).strip(" ,") for date in texts]
    days, described = parse_dates(texts, positions, wanted, table)
    clocks, offsets = _clocks(clock, zone, table)
    described += " with UTC offsets" * (offsets is not None)
    return Stamps(days * NANOSECONDS_PER_DAY + clocks, offsets), described


def _split_stamps(text: Column) -> list[Column]:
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


def _clock_column(table: Table, column: int) -> tuple[Integers, Integers | None]:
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
        text = pc.binary_join_element_wise(*pairs, *["00"] * (width == 2), ":")
    _, clock, zone, _ = _split_stamps(text)
    if (bad := np.asarray(pc.and_(pc.is_null(clock), pc.not_equal(text, "")))).any():
        raise _not_a_clock(table, first(bad), table.cell(column, first(bad)))
    return _clocks(clock, zone, table)


def _clocks(clock: Column, zone: Column, table: Table) -> tuple[Integers, Integers | None]:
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
        hours = hours % 12 + 12 * (half[1].lower() == "p")
    seconds = (hours * 60 + int(minute)) * 60 + int(second)
    if int(hour) > limit or int(minute) > 59 or int(second) > 59 or seconds > 86_400:
        return -1
    return seconds * 10**9 + int(fraction[:9].ljust(9, "0"))


def _not_a_clock(table: Table, row: int, text: str) -> DataError:
    return table.error(
        row, f"{quoted(text)} is not a time of day. Correct it, or use --date-format."
    )


def _by_pattern(text: Column, pattern: str, table: Table) -> Stamps:
    def parse(cells: Column, form: str, utc: bool) -> pd.DatetimeIndex:
        try:
            times = pd.to_datetime(cells.to_pandas(), format=form, errors="coerce", utc=utc)
        except (ValueError, re.error) as error:
            raise DataError(f"--date-format {pattern!r} cannot be used: {error}.") from None
        if times.hasnans:
            row = first(times.isna().to_numpy())
            raise table.error(
                row, f"{quoted(str(text[row]))} does not match --date-format {pattern!r}."
            )
        return pd.DatetimeIndex(times)

    stamps = stamps_of(parse(text, pattern, utc="%z" in pattern))
    if "%z" not in pattern:
        return stamps
    zones, positions = distinct(
        pc.replace_substring_regex(text, r"^.*([-+]\d\d:?\d\d|Z).*$", r"\1")
    )
    offsets = np.array([offset_of(zone) or 0 for zone in zones], dtype=np.int64)[positions]
    return Stamps(stamps.written + offsets, offsets)
