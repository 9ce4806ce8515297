"""How a flag names a series: `FILE`, `NAME=FILE`, `FILE:SYMBOL` or `FILE:COLUMN`."""

import os
import re
from pathlib import PurePath

from driftrader.data_feeds.reading.formats.sources import Source

Reference = tuple[str | None, str, str | None]
_PACKED = re.compile(r"(\.(gz|bz2|xz|zst|zip))?$")


def split_reference(text: str) -> Reference:
    """The name, the path and the pick in `NAME=FILE:PICK`. A path that exists always wins.

    >>> split_reference("gold=metals.csv:GLD")
    ('gold', 'metals.csv', 'GLD')
    """
    named: list[tuple[str | None, str]] = [(None, text)]
    named += [(text[: m.start()], text[m.end() :]) for m in re.finditer(r"(?<=.)=(?=.)", text)]
    for name, rest in named:
        for path, pick in _picks(rest):
            if _exists(path):
                return name, path, pick
    # Nothing exists, so split it as it was most likely meant, for the message that will follow.
    is_named = len(named) > 1 and not re.search(r"[/\\:]", named[1][0] or "")
    name, rest = named[is_named]
    plausible = [(path, pick) for path, pick in _picks(rest) if not re.search(r"[/\\]", pick or "")]
    return name, *plausible[-1]


def stem_of(path: str) -> str:
    """SPY for data/SPY.csv.gz."""
    return PurePath(_PACKED.sub("", path, count=1)).stem


def with_column(source: Source, column: str | None) -> tuple[Source, str | None]:
    """Take the column from `FILE:COLUMN`, unless one is given."""
    if isinstance(source, str) and column is None:
        name, path, pick = split_reference(source)
        if name is None:
            return path, pick
    return source, column


def _picks(text: str) -> list[tuple[str, str | None]]:
    """Each way to cut a pick off the end, the longest path first."""
    drive = 2 if re.match(r"[A-Za-z]:([/\\]|[^:]*\.[a-z]{2,}(:|$))", text) else 1
    cuts = [i for i in range(len(text) - 1, drive - 1, -1) if text[i] == ":"]
    return [(text, None), *((text[:cut], text[cut + 1 :] or None) for cut in cuts)]


def _exists(path: str) -> bool:
    # Unlike pathlib's, these take a name that is too long, or an unknown ~user, as not there.
    return path == "-" or os.path.exists(os.path.expanduser(path))  # noqa: PTH110, PTH111
