"""A note is a sentence for the user, with a kind that programs can ask for."""

from collections.abc import Iterable
from typing import Any, Literal, Self

Level = Literal["warning", "routine"]


class Note(str):
    """Something that a user should know about a result, as a string that also has a kind.

    Code that groups or filters notes asks for their kind, so that the wording is free to change.

    Attributes:
        kind: What the note is about, as "adjusted_prices". Notes of one kind differ only in their
            names and figures.
        level: "warning" if the figures may mislead or a flag had no effect, and "routine" if the
            note only says what was done.
        text: The sentence, without any names that have been put before it.
        series: The name of the other series, such as a feed or a file of labels, that the note is
            about. It is empty if the note is about the traded prices or the command.
        markets: The names of the markets that the note concerns, if there are several markets.
        rows: The names of the rows that the note concerns, if there are several rows.

    >>> note = Note.warning("stale_series", "It ends in 2019.").about("bonds")
    >>> note, note.kind, note.series
    ('bonds: It ends in 2019.', 'stale_series', 'bonds')
    """

    # A large universe has hundreds of thousands of notes, so they have no dict of their own.
    __slots__ = ("_text_start", "kind", "level", "markets", "rows", "series")

    kind: str
    level: Level
    series: str
    markets: tuple[str, ...]
    rows: tuple[str, ...]
    _text_start: int

    def __new__(
        cls,
        shown: str,
        kind: str = "other",
        level: Level = "warning",
        series: str = "",
        markets: tuple[str, ...] = (),
        rows: tuple[str, ...] = (),
        text_start: int = 0,
    ) -> Self:
        note = super().__new__(cls, shown)
        note.kind = kind
        note.level = level
        note.series = series
        note.markets = markets
        note.rows = rows
        note._text_start = text_start
        return note

    @classmethod
    def warning(cls, kind: str, text: str) -> Self:
        """Make a note that says why the figures may mislead, or that a flag had no effect."""
        return cls(text, kind, "warning")

    @classmethod
    def routine(cls, kind: str, text: str) -> Self:
        """Make a note that only says what was done."""
        return cls(text, kind, "routine")

    @property
    def text(self) -> str:
        return self[self._text_start :]

    def about(self, series: str) -> Self:
        """Return the same note about another series, whose name is put before it."""
        return self.retold(f"{series}: ", series=series)

    def retold(
        self,
        opening: str = "",
        ending: str = "",
        *,
        series: str = "",
        markets: Iterable[str] = (),
        rows: Iterable[str] = (),
    ) -> Self:
        """Return a note of the same kind with words before or after it, and with the series,
        markets or rows that it concerns. Those that are not given stay as they are."""
        return type(self)(
            f"{opening}{self}{ending}",
            self.kind,
            self.level,
            series or self.series,
            tuple(markets) or self.markets,
            tuple(rows) or self.rows,
            len(opening) + self._text_start,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        concerns = (self.series, self.markets, self.rows)
        return type(self), (str(self), self.kind, self.level, *concerns, self._text_start)


def as_notes(texts: Iterable[str]) -> list[Note]:
    """Return the texts as notes. A user who builds a `PriceData` or a `LabelData` may have given
    it plain strings, which get the kind "other"."""
    return [text if isinstance(text, Note) else Note(text) for text in texts]


def notes_about(series: str, notes: Iterable[str]) -> list[Note]:
    """Return the notes of another series, each with the name of that series before it."""
    return [note.about(series) for note in as_notes(notes)]
