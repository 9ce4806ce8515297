"""From the FILEs of a command to the prices of each market."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.prices import get_prices
from driftrader.backtests.simulation.market.series import listed, named
from driftrader.data_feeds import DataError, PriceData, split_reference
from driftrader.data_feeds.errors import naming
from driftrader.data_feeds.members import is_collection, members_of
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.reading.formats.sources import source_name
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import listed as names_listed
from driftrader.detectors.toolkit.progress import report_progress

MOST_MARKETS = 20_000
MOST_BARS = 100_000_000
_NAMELESS = ("sample", "prices")
_SAMPLE, _SURELY = 20, 1.3  # So many markets foretell the bars of all, to within that factor.


class Source(NamedTuple):
    """`is_member` of a folder or a file of tickers, and else a FILE that the user has named."""

    name: str
    read: Callable[[], PriceData]
    is_member: bool


class Read(NamedTuple):
    """`feed` is its name among its market's feeds, and `title` that of its table in `compare`."""

    name: str
    feed: str
    title: str
    data: PriceData


@dataclass
class Listing:
    """`skipped` has the error of each member that could not be read."""

    title: str
    found: list[Read] = field(default_factory=list)
    skipped: dict[str, Exception] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


def files_of(given: Sequence[Any]) -> list[Any]:
    """Each may be a list, or a dict by name. A lone None is no file at all."""
    files = [one for item in given for one in ([item] if _is_one(item) else listed(item))]
    if given and not files:
        raise BacktestError("The list of markets is empty.")
    return [] if len(files) == 1 and files[0] is None else files


def _is_one(given: Any) -> bool:
    """None is the sample, and a pair may be a name with its prices."""
    if not (isinstance(given, tuple) and len(given) == 2 and isinstance(name := given[0], str)):
        return given is None
    return not (Path(name).exists() or (Path(name).suffix and isinstance(given[1], str | Path)))


def read_all(
    files: Sequence[Any],
    reading: Mapping[str, Any],
    require_room: Callable[[int], None] = lambda bars: None,
    bars_used: Callable[[PriceData], int] = lambda data: 0,
) -> Listing:
    """`require_room` refuses so many `bars_used`, and is asked as soon as there is a fair guess."""
    sources, notes = _sources(files or [None], reading)
    if len(sources) > MOST_MARKETS:
        raise BacktestError(
            f"There are {len(sources):,} markets, and the limit is {MOST_MARKETS:,}. Split them, "
            "or pick some with --symbol."
        )
    outcomes: dict[int, PriceData | DataError] = {}
    sample = range(0, len(sources), max(1, len(sources) // _SAMPLE))
    bars = used = 0
    for done, number in enumerate(dict.fromkeys([*sample, *range(len(sources))]), 1):
        outcomes[number] = outcome = _read(sources[number])
        if len(sources) > 1:
            if isinstance(outcome, PriceData):
                bars, used = bars + len(outcome.times), used + bars_used(outcome)
            times = len(sources) / done if done == len(sample) else 1
            _ask(_require_few_bars, bars, times)
            _ask(require_room, used, times)
            report_progress("Markets", done, len(sources))
    in_order = [outcomes[number] for number in range(len(sources))]
    return _listing(_title(files, sources), sources, in_order, notes)


def _ask(require_room: Callable[[int], None], bars: int, times: float) -> None:
    """There are at least so many `bars`, and probably so many `times` that."""
    try:
        require_room(max(bars, int(bars * times / _SURELY)))
    except BacktestError:
        require_room(int(bars * times))  # So that the message has the best figure.
        raise


def _require_few_bars(bars: int) -> None:
    if bars > MOST_BARS:
        raise BacktestError(
            f"These markets have {bars:,} bars or so, and the limit is {MOST_BARS:,}. Split them, "
            "or pick some with --symbol."
        )


def _read(source: Source) -> PriceData | DataError:
    try:
        return source.read()
    except DataError as error:
        if not source.is_member:
            raise
        return error.with_traceback(None)


def _sources(files: Sequence[Any], reading: Mapping[str, Any]) -> tuple[list[Source], list[Note]]:
    symbols = list(map(str, listed(reading.get("symbol"))))
    options = {key: value for key, value in reading.items() if key != "symbol"}
    each = [named(given, _unnamed(given, len(files))) for given in files]
    # A lone symbol is looked for in every file, unless it is the name of one of them.
    is_in_each = len(symbols) == 1 and not (len(each) > 1 and symbols[0] in dict(each))
    of_a_file = options | {"symbol": symbols[0]} if is_in_each else options
    sure, offered, notes = list[Source](), list[tuple[str, list[Source]]](), list[Note]()
    for name, source in each:
        path, pick = split_reference(source)[1:] if isinstance(source, str) else (source, None)
        if pick and symbols and pick not in symbols:
            notes.append(
                Note.warning(
                    "symbol_unused", f"--symbol has no effect on {source}, which names its own."
                )
            )
        if pick and is_collection(path):
            sure += _picked(_members(name, path, options, True)[0], [pick], [path])
        elif pick or source is None or (is_in_each and not is_collection(path)):
            sure.append(Source(name, partial(get_prices, source, of_a_file), False))
        elif symbols:
            offered.append((name, _members(name, path, options, True)[0]))
        else:
            found, own = _members(name, path, options, False)
            sure, notes = sure + found, notes + own
    if len(set(symbols)) < len(symbols):
        notes.append(
            Note.routine("symbol_repeated", "--symbol repeats a name, which counts only once.")
        )
    if offered or len(symbols) > 1:
        every = [one for _, found in offered for one in found]
        sure += (picked := _picked(every, list(dict.fromkeys(symbols)), files))
        if unused := [name for name, found in offered if set(found).isdisjoint(picked)]:
            notes.append(
                Note.routine("symbol_leaves_out", f"--symbol leaves out {names_listed(unused)}.")
            )
    return sure, notes


def _unnamed(given: Any, files: int) -> str:
    """The name of what has none of its own."""
    if given is None:
        return "sample"
    if files > 1 and isinstance(given, PriceData):
        return given.findings.form.get("symbol") or named(given.source, "prices")[0]
    return source_name(given) if files > 1 and isinstance(given, pd.Series) else "prices"


def _members(
    name: str, source: Any, options: Mapping[str, Any], are_named: bool
) -> tuple[list[Source], list[Note]]:
    if isinstance(source, PriceData):
        return [Source(name, partial(get_prices, source, options), False)], []
    is_frame = isinstance(source, pd.DataFrame | pd.Series) and name not in _NAMELESS
    with naming(name) if is_frame else nullcontext():
        found, notes = members_of(source, options, are_named)
    return [Source(one.symbol or name, one.read, one.symbol is not None) for one in found], notes


def _picked(offered: list[Source], symbols: list[str], files: Sequence[Any]) -> list[Source]:
    names, picked = [one.name for one in offered], []
    for symbol in symbols:
        found = [one for one in offered if one.name == symbol]
        if not found and (number := SymbolChoice(symbol).find(names)) is not None:
            found = [offered[number]]
        if not found:
            with naming(_title(files, offered)):
                raise SymbolChoice(symbol).not_among(names, "markets")
        picked += found
    return picked


def _title(files: Sequence[Any], sources: list[Source]) -> str:
    if len(files) == 1 and not isinstance(files[0], tuple | PriceData):
        return source_name(files[0])
    names = [one.name for one in sources]
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1:,} more"


def _listing(
    title: str, sources: list[Source], outcomes: list[PriceData | DataError], notes: list[Note]
) -> Listing:
    titles = [
        one.source if isinstance(one, PriceData) and _goes_by_its_path(source, one) else source.name
        for source, one in zip(sources, outcomes, strict=True)
    ]
    names = told_apart([one.name for one in sources])
    listing = Listing(title, notes=notes)
    for source, name, own, one in zip(sources, names, told_apart(titles), outcomes, strict=True):
        if isinstance(one, DataError):
            listing.skipped[name] = one
        else:
            listing.found.append(Read(name, source.name, own, one))
    return listing


def _goes_by_its_path(source: Source, data: PriceData) -> bool:
    """A FILE does, and a frame that has been given no name."""
    return not source.is_member and (data.file_sha256 is not None or source.name in _NAMELESS)


def told_apart(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [f"{name} ({n})" if counts[name] > 1 else name for n, name in enumerate(names, 1)]
