"""The errors for data that cannot be used."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager


class DataError(ValueError):
    """Prices cannot be read or used. The message says where, why, and what would settle it.

    >>> from driftrader.data_feeds import load_prices
    >>> try:
    ...     load_prices("no-such-file.csv")
    ... except DataError as error:
    ...     print("no-such-file.csv" in str(error))
    True
    """


class SeveralSeriesError(DataError):
    """A source holds several instruments, and none was chosen."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = list(names)


class SeveralSheetsError(SeveralSeriesError):
    """A workbook has several sheets of data, which may or may not be instruments."""


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the name of the source before the message of any `DataError`."""
    try:
        yield
    except DataError as error:
        error.args = (f"{source}: {error}",)
        raise
