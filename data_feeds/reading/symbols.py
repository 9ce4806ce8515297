"""Choosing one instrument where a source holds several."""

import difflib
import re

from driftrader.data_feeds.errors import DataError, SeveralSeriesError
from driftrader.data_feeds.reading.table import listed, quoted


class SymbolChoice:
    """The user's `--symbol`, offered to each level that can hold several: files, sheets, columns,
    rows."""

    def __init__(self, wanted: str | None) -> None:
        self.wanted = None if wanted is None else str(wanted)
        self.chosen: str | None = None

    def find(self, names: list[str]) -> int | None:
        """The position of the wanted name: as written, or else without case and decoration."""
        if self.wanted is None:
            return None
        for simplify in (str.strip, _plain, _without_suffix):
            found = [i for i, name in enumerate(names) if simplify(name) == simplify(self.wanted)]
            if len(found) == 1 and (simplify is not _without_suffix or "." not in self.wanted):
                self.chosen = names[found[0]]
                return found[0]
        return None

    def choose(self, names: list[str], things: str, otherwise: str = "") -> int:
        """The position of the wanted name, or of the only one."""
        found = self.find(names)
        if found is not None:
            return found
        if len(names) == 1:
            return 0
        if self.wanted is None:
            raise SeveralSeriesError(
                f"there are {len(names):,} {things}: {listed(names)}. "
                f"Choose one with --symbol{otherwise}.",
                names,
            )
        if self.chosen is not None:
            raise SeveralSeriesError(
                f"{quoted(self.chosen)} has {len(names):,} {things}: {listed(names)}. Name a sheet "
                "with --sheet, or unpack an archive, so that --symbol can choose among these.",
                names,
            )
        raise self.not_among(names, things)

    def not_among(self, names: list[str], things: str) -> DataError:
        wanted = str(self.wanted)
        nearest = difflib.get_close_matches(wanted.upper(), names, n=1)
        hint = f" Did you mean {quoted(nearest[0])}?" if nearest else ""
        return DataError(
            f"--symbol {quoted(wanted)} is not among the {things}: {listed(names)}.{hint}"
        )

    def require_found(self, file_name: str) -> None:
        """Refuse to pass off the only series in a file as the one that was asked for."""
        if self.wanted is None or self.chosen is not None:
            return
        if not re.search(
            rf"(?<![a-z]){re.escape(_plain(self.wanted))}(?![a-z])", file_name.lower()
        ):
            raise DataError(
                f"there is one series, and nothing names it {quoted(self.wanted)}. "
                "Leave out --symbol to read it."
            )


def _plain(name: str) -> str:
    return name.strip().lstrip("^'").casefold()


def _without_suffix(name: str) -> str:
    """AAPL for AAPL.US."""
    return _plain(name).partition(".")[0]
