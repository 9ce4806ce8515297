"""From the date and time columns to one time for each row."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.roles.columns import Roles
from driftrader.data_feeds.reading.stamps import epochs
from driftrader.data_feeds.reading.stamps.clocks import clock_column, parse_clocks, split_stamps
from driftrader.data_feeds.reading.stamps.dates import ORDERS, parse_dates
from driftrader.data_feeds.reading.stamps.swaps import refuse_swapped_dates
from driftrader.data_feeds.reading.stamps.zones import Stamps, offset_of, stamps_of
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
from driftrader.data_feeds.times import NANOSECONDS_PER_DAY

# Clocks with no colons, after an eight-digit date or a space, and those written 09.30.00.
_REWRITES = (
    (r"^(\d{6}|\d{8})\.0$", r"\1"),  # First, a date that has been through a float.
    (r"^(\d{8})(\d{2})(\d{2})(\d{2})(\d{3})$", r"\1 \2:\3:\4.\5"),
    (r"^(\d{8})(\d{2})$", r"\1 \2:00"),
    (r"^(\d{8})[ T_-]?(\d{2})(\d{2})(\d{2})(\D.*)?$", r"\1 \2:\3:\4\5"),
    (r"^(\d{8})[ T_-]?(\d{2})(\d{2})$", r"\1 \2:\3"),
    (r"^(\S{8,}[ T])(\d{1,2})[.-]?(\d{2})[.-]?(\d{2})$", r"\1\2:\3:\4"),
)
_ANY_REWRITE = "|".join(pattern for pattern, _ in _REWRITES)
_T_AFTER_DATE = re.compile(r"(?<=\d)T$")
_COMPACT_DATE = r"^(1[7-9]|2[01])\d\d((0[1-9]|1[0-2])([0-3]\d([0-2]\d[0-5]\d([0-5]\d)?)?)?)?$"
# With an hour, or to the millisecond. From 1900 only: epochs of our own years begin with 17.
_COMPACT_TIME = r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d([0-5]\d[0-5]\d{4})?$"
_OTHER_DATES = (
    r"^[0-3]\d[0-3]\d(19|20)\d\d$|^\d{6}$|^(19|20)\d{4}(\d\d)?\.0$|^[01]?\d\.(19|20)\d\d$"
)
_DECIMAL_MONTH = r"^(1[7-9]|2[01])\d\d[.,](0[1-9]|1[0-2]?)$"
_FORMATS = (*ORDERS, *epochs.EPOCH_UNITS, epochs.SPREADSHEET)


def parse_times(table: Table, roles: Roles, wanted: str | None, findings: Findings) -> Stamps:
    stamps = _parse(table, roles, _checked_format(wanted), findings)
    refuse_swapped_dates(stamps.written, table)
    return stamps


def _parse(table: Table, roles: Roles, wanted: str | None, findings: Findings) -> Stamps:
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
        clocks, offsets = clock_column(table, roles["time"])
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
    whole = [pc.replace_substring_regex(part, r"[.,]0+$", "") for part in parts]
    return pc.binary_join_element_wise(*whole, "-")


def _from_text(
    text: Column, wanted: str | None, table: Table, findings: Findings
) -> tuple[Stamps, str]:
    if wanted in (None, "ymd") and str(text[0])[4:5] == "-":
        try:
            written = np.asarray(text.cast(pa.timestamp("ns"))).view(np.int64)
            return Stamps(written), ORDERS["ymd"]
        except pa.ArrowInvalid:
            pass
    if wanted in (None, "ymd") and _holds_decimal_months(text):
        text = pc.replace_substring_regex(text, r"[.,]1$", ".10")
        return _from_calendar(pc.replace_substring_regex(text, "[.,]", "-"), wanted, table)
    in_numbers = wanted in (*epochs.EPOCH_UNITS, epochs.SPREADSHEET)
    if in_numbers or (wanted is None and _holds_counts(text)):
        return _from_numbers(text, wanted, table, findings)
    return _from_calendar(text, wanted, table)


def _holds_decimal_months(text: Column) -> bool:
    """Months written 1871.01. As a number, October loses its zero and is 1871.1."""
    if not re.match(_DECIMAL_MONTH, str(text[0])):
        return False
    return bool(matches(text, _DECIMAL_MONTH).all() and matches(text, r"[.,]\d\d$").any())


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
        findings.warn(
            "rounded_times",
            f"Times such as {text[0]} were rounded by a spreadsheet, and may be off by hours. "
            "Use the file as it was downloaded.",
        )
    described = "epochs in several units" if written is not None else unit
    written = epochs.to_nanoseconds(numbers, unit) if written is None else written
    findings.form["timezone"] = "UTC"
    return Stamps(written, np.zeros_like(written)), described


def _from_calendar(text: Column, wanted: str | None, table: Table) -> tuple[Stamps, str]:
    """Split into date, clock and zone. Each has few distinct values, and those are parsed once."""
    if not matches(text, ":").all() and matches(text, _ANY_REWRITE).any():
        for pattern, replacement in _REWRITES:
            text = pc.replace_substring_regex(text, pattern, replacement)
    before, clock, zone, after = split_stamps(text)
    dates = pc.coalesce(pc.binary_join_element_wise(before, after, ""), text)
    texts, positions = distinct(dates)
    texts = [(_T_AFTER_DATE.sub("", date) if "T" in date else date).strip(" ,") for date in texts]
    days, described = parse_dates(texts, positions, wanted, table)
    clocks, offsets = parse_clocks(clock, zone, table)
    if offsets is not None:
        described += " with UTC offsets"
    return Stamps(days * NANOSECONDS_PER_DAY + clocks, offsets), described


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
