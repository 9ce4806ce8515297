"""What every step of reading shares: the user's options, and the record of what was decided."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from typing import Any, Self

from driftrader.data_feeds.notes import Note, as_notes

ColumnsOption = str | Sequence[str] | Mapping[str, str | int]


@dataclass(frozen=True)
class ReadOptions:
    r"""How to read a file where it cannot speak for itself. Each is also a command-line flag.

    Attributes:
        symbol: The ticker, sheet or archive member to read, where there are several.
        columns: Roles in column order ("date,open,high,low,close,-,volume"), or for some columns
            by name or by position from 1 ("close=Last,date=2", or a dict).
        date_format: "dmy", "mdy", "ymd", or a `strftime` pattern.
        timezone: The zone of plain times, and the zone to show epochs and UTC offsets in.
        decimal: The decimal mark, "." or ",".
        encoding: The text encoding.
        adjust: Whether to scale prices by the adjusted close, where there is one.
        sheet: The sheet of a workbook, by name or by position from 1.
        returns: "percent" or "fraction", if the numbers are returns and not prices.

    >>> from io import StringIO
    >>> from driftrader.data_feeds import read_prices
    >>> text = "Date,Close\n01/02/2024,10\n02/02/2024,11"
    >>> read_prices(StringIO(text), date_format="dmy").options == ReadOptions(date_format="dmy")
    True
    """

    symbol: str | None = None
    columns: ColumnsOption | None = None
    date_format: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    adjust: bool = True
    sheet: str | None = None
    returns: str | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        known = [one.name for one in fields(cls)]
        for name in options.keys() - set(known):
            nearest = "".join(
                f" Did you mean {one!r}?" for one in get_close_matches(name, known, 1, 0.5)
            )
            raise TypeError(f"Unknown keyword {name!r}.{nearest} Choose from: {', '.join(known)}.")
        return cls(**options)


@dataclass
class Findings:
    """How a source was read."""

    form: dict[str, str] = field(default_factory=dict)  # Container, encoding, date format...
    columns: dict[str, str] = field(default_factory=dict)  # From role to the column's name.
    repairs: dict[str, int] = field(default_factory=dict)  # From kind to the rows it touched.
    repair_notes: list[Note] = field(default_factory=list)
    # Assumptions, and doubts about the prices. Some of them are routine.
    warnings: list[Note] = field(default_factory=list)
    ranges_look_ahead: bool = False
    missing_opens: list[int] = field(default_factory=list)  # The bars, where others have one.
    # If the source gives them: each local time at which its offset from UTC changes, and to what.
    offsets: list[tuple[int, int]] = field(default_factory=list)

    @property
    def notes(self) -> list[Note]:
        """The repairs and then the warnings, as a new list."""
        return as_notes(self.repair_notes + self.warnings)

    def copy(self) -> "Findings":
        own = Findings()
        own.add(self)
        return own

    def add(self, later: "Findings") -> None:
        """Record all that a later step has found, as if it had been recorded here."""
        self.form.update(later.form)
        self.columns.update(later.columns)
        for kind, count in later.repairs.items():
            self.repairs[kind] = self.repairs.get(kind, 0) + count
        self.repair_notes += later.repair_notes
        self.warnings += later.warnings
        self.ranges_look_ahead |= later.ranges_look_ahead
        self.missing_opens += later.missing_opens
        self.offsets += later.offsets

    def warn(self, kind: str, text: str) -> None:
        """Record why the figures may mislead, or that an option had no effect."""
        self.warnings.append(Note.warning(kind, text))

    def remark(self, kind: str, text: str) -> None:
        """Record a routine note, which only says how the source was read."""
        self.warnings.append(Note.routine(kind, text))

    def repaired(self, kind: str, count: int, note: str) -> None:
        """Record a repair, if it touched anything. `{rows}` in `note` becomes the count."""
        if count:
            self.repairs[kind] = self.repairs.get(kind, 0) + count
            rows = f"{count:,} row{'' if count == 1 else 's'}"
            self.repair_notes.append(Note.warning(kind, note.replace("{rows}", rows)))
