"""Finished rows on disk, so that a sweep can resume.

Each is one NumPy archive without pickles, named by the hash of everything that it depends on.
"""

import hashlib
import io
import json
import zipfile
import zlib
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.backtests.parallel.inspector import LIBRARIES
from driftrader.backtests.reports import output
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.market.account import Books
from driftrader.backtests.simulation.market.clock import SignalSeries
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.rows.row import Row
from driftrader.data_feeds import RateData
from driftrader.data_feeds.rate_bases import YEARLY
from driftrader.data_feeds.times import nanoseconds
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals.bar_frequency import BARS_TO_JUDGE, judge_periods_per_year

FORMAT = 2
# Raise it when, and only when, the same inputs give a row other equity, targets or labels.
REVISION = 3
FOLDER = "checkpoint"
_ARRAYS = ("equity", "carry", "fees", "fills", "targets", "regimes")
# Format 1 has a hash of the source for a revision. This is that of 0.2.0.
_REVISION_OF = {"dd06caacf36eb4032dc45f13d670f00fb24010f43fa3682333591d9fe0b1b851": 1}
_DAMAGE = OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile, zlib.error
_CHANGES = {
    "revision": "this version of driftrader works them out differently",
    "versions": f"the version of {' or '.join(LIBRARIES)} has changed",
    "bars": "the prices or the last bar have changed",
    "first_bar": "the window starts on another bar",
    "terms": "the cash, costs or rates have changed",
    "engine": "the engine has changed",
    "feeds": "the other feeds have changed",
    "source": "what the detectors read has changed",
    "features": "the features have changed",
    "delay": "the delay has changed",
    "resets": "--rebalance has changed",
    "benchmark": "the benchmark has changed",
}


class Record(NamedTuple):
    """What a checkpoint keeps of a row. Every figure is worked out again from it.

    Attributes:
        regimes: The labels of the row's own signal. They are empty if it has none.
        silence: The share of bars on which its model called neither a rise nor a fall.
    """

    books: Books
    targets: Floats
    regimes: NDArray[np.int8]
    alarms: int
    silence: float = 0.0


class Checkpoint:
    """Each of several markets has a folder of its own, by its `name`. Rows of the same prices that
    lie in the folder above serve it too."""

    def __init__(
        self, out: str | PathLike[str], market: Market, engine: str, name: str | None = None
    ) -> None:
        self._top, self._market = Path(out).expanduser() / FOLDER, market
        self._folder = self._top if name is None else self._top / _digest(ascii(name).encode())[:16]
        self._shared: dict[str, Any] = {
            "revision": REVISION,
            "versions": {name: _version_of(name) for name in LIBRARIES},
            "bars": _digest_of(market.bars),
            "first_bar": market.first_bar,
            "terms": {name: _plain_term(value) for name, value in market.broker_terms.items()},
            "engine": engine,
        }
        # Each of these is in the key only where it applies, which keeps older keys valid.
        if len(market.feeds) > 1:
            self._shared["feeds"] = {
                name: _digest_of(one.bars) for name, one in market.feeds.items()
            }
        if series := market.signal_series:
            self._shared["source"] = [_digest_of(series.data.bars), *series.period[:3]]
        if market.features:
            features = {one.name: one.series(market.data) for one in market.features}
            self._shared["features"] = [[name, _digest_of(one)] for name, one in features.items()]
        if market.delay:
            self._shared["delay"] = market.delay
        if market.reset_bars:
            self._shared["resets"] = _digest(str(sorted(market.reset_bars)).encode())
        if market.benchmark_feeds:
            self._shared["benchmark"] = list(market.benchmark_feeds)

    def load(self, row: Row) -> Record | str | None:
        """The row, or why one that was kept cannot be used. None if none was kept."""
        if (key := self._key(row)) is None:
            return None
        if not (path := self._path(key)).exists():
            kept = [(self._changes(old), path) for old, path in self._kept[_row_of(key)]]
            if not kept:
                return None
            changes, path = min(kept, key=lambda one: len(one[0]))
            if changes:
                return ", and ".join(changes)
        try:
            return self._read(path, key)
        except _DAMAGE:
            return "their files are damaged"

    def keep(self, row: Row, record: Record) -> None:
        if (key := self._key(row)) is not None:
            figures = {"alarms": int(record.alarms), "silence": record.silence}
            about = json.dumps({"format": FORMAT, "key": key, "figures": figures})
            parts = record._asdict() | record.books._asdict()
            arrays = {name: parts[name] for name in _ARRAYS}
            np.savez_compressed(content := io.BytesIO(), about=about, **arrays)
            output.write_whole({self._path(key): content.getvalue()})

    def _read(self, path: Path, key: dict[str, Any]) -> Record:
        about, arrays = self._open(path, _ARRAYS)
        if about["key"] != key:
            raise ValueError(path)
        targets = arrays["targets"].reshape(len(arrays["targets"]), -1)
        if about["format"] == 1:  # It kept no fills. Its targets give them again.
            books = run_ledger(self._market, targets).books
            books = books._replace(equity=arrays["equity"][: len(books.equity)])
        else:
            books = Books(*(arrays[name] for name in _ARRAYS[:4]))
        figures = about["figures"]
        return Record(
            books, targets, arrays["regimes"], figures["alarms"], figures.get("silence", 0)
        )

    def _open(self, path: Path, names: tuple[str, ...]) -> tuple[dict[str, Any], dict[str, Any]]:
        """What a file says of itself, with its key in today's form, and its arrays of `names`."""
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            about = json.loads(str(archive["about"]))
            arrays = {name: archive[name] for name in names if name in archive}
        key = about["key"]
        if about["format"] == 1:
            key["revision"] = _REVISION_OF.get(key["versions"]["source"])
            key["versions"] = {name: key["versions"][name] for name in LIBRARIES}
            del key["format"], key["periods_per_year"]
        if key["revision"] == 1 and self._has_the_same_year(key["parameters"]):
            key["revision"] = 2
        if key["revision"] == 2 and self._has_the_same_timing:
            key["revision"] = 3
        return about, arrays

    def _has_the_same_year(self, parameters: dict[str, Any]) -> bool:
        """Revision 2 differs only where an odd date among the first bars misled a signal."""
        first = self._market.clock.times[: int(parameters.get("min_bars", BARS_TO_JUDGE))].tolist()
        return judge_periods_per_year(first) == judge_periods_per_year(first, trusting=True)

    @cached_property
    def _has_the_same_timing(self) -> bool:
        """Revision 3 differs only in when weeks and months end, in how rates are quoted, and where
        a purchase has to wait for a sale. What is now read otherwise has another digest."""
        market, series = self._market, self._market.signal_series
        if not market.trades_in_step or (market.rates and market.rates.basis != YEARLY):
            return False
        return series is None or np.array_equal(
            market.signal_rows, _by_the_calendar(series, market)
        )

    @cached_property
    def _kept(self) -> dict[str, list[tuple[dict[str, Any], Path]]]:
        """Each file's key, by its row."""
        found = defaultdict(list)
        for path in sorted({*self._folder.glob("*.npz"), *self._top.glob("*.npz")}):
            try:
                key = self._open(path, ())[0]["key"]
                if path.parent == self._folder or key["bars"] == self._shared["bars"]:
                    found[_row_of(key)].append((key, path))
            except _DAMAGE:
                continue
        return found

    def _changes(self, key: dict[str, Any]) -> list[str]:
        return [why for name, why in _CHANGES.items() if key.get(name) != self._shared.get(name)]

    def _key(self, row: Row) -> dict[str, Any] | None:
        """None for a row with a user's own object, whose code could change unseen."""
        own = {"strategy": row.strategy.name, "parameters": row.parameters}
        if row.signal and row.signal.references:
            return None
        try:
            return dict(json.loads(json.dumps(self._shared | own, default=_plain_number)))
        except TypeError:
            return None

    def _path(self, key: dict[str, Any]) -> Path:
        return self._folder / f"{_digest(json.dumps(key, sort_keys=True).encode())[:32]}.npz"


@dataclass
class CheckpointCopy:
    """A copy of what a checkpoint has for some rows, for a worker that cannot reach its folder.
    The worker sends it back with the `new` rows, which are then written to the folder."""

    known: dict[str, Record | str | None]
    new: dict[str, Record] = field(default_factory=dict)

    @classmethod
    def of(cls, checkpoint: Checkpoint, rows: list[Row]) -> "CheckpointCopy":
        return cls({row.name: checkpoint.load(row) for row in rows if row.error is None})

    def load(self, row: Row) -> Record | str | None:
        return self.known.pop(row.name, None)

    def keep(self, row: Row, record: Record) -> None:
        self.new[row.name] = record

    def write_to(self, checkpoint: Checkpoint, rows: list[Row]) -> None:
        for row in rows:
            if row.name in self.new:
                checkpoint.keep(row, self.new.pop(row.name))


def _digest_of(table: "pd.DataFrame | pd.Series[float]") -> str:
    return _digest(nanoseconds(table.index).tobytes() + table.to_numpy().tobytes())


def _by_the_calendar(series: SignalSeries, market: Market) -> Any:
    """Its known rows, if weeks and months lasted until the next began."""

    def plain(one: SignalSeries) -> SignalSeries:
        parts = one.made_from and (plain(one.made_from[0]), one.made_from[1])
        return replace(one, period=one.period.by_the_calendar, made_from=parts)

    clock = market.clock
    return plain(series).rows_known_on(clock._replace(period=clock.period.by_the_calendar))


def _version_of(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:  # A fork may be installed under a name of its own.
        return str(getattr(import_module(LIBRARIES[library]), "__version__", "unknown"))


def _plain_term(value: Any) -> Any:
    if not isinstance(value, RateData):
        return float(value)
    earned = value.rates if value.is_return else value.yearly
    return [_digest_of(earned), value.period, value.is_return]


def _row_of(key: dict[str, Any]) -> str:
    return json.dumps([key["strategy"], key["parameters"]], sort_keys=True)


def _plain_number(value: Any) -> Any:
    if isinstance(value, np.number | np.bool_):
        return value.item()
    raise TypeError


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
