"""Finished rows on disk, so that a sweep can resume.

Each is one NumPy archive without pickles, named by the hash of everything that it depends on.
"""

import hashlib
import io
import json
import zipfile
import zlib
from collections import defaultdict
from functools import cached_property
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from driftrader.backtests.comparison.candidates import Candidate
from driftrader.backtests.comparison.rows import Record
from driftrader.backtests.reports import output
from driftrader.backtests.simulation.ledger import run_ledger
from driftrader.backtests.simulation.market import Market
from driftrader.data_feeds.times import nanoseconds

FORMAT = 2
# Raise it when, and only when, the same inputs give a row other equity, targets or labels.
REVISION = 1
FOLDER = "checkpoint"
_ARRAYS = ("equity", "carry", "fills", "targets", "regimes")
_LIBRARIES = ("backtrader", "numpy", "river", "scikit-learn")
# Format 1 has a hash of the source for a revision. This is that of 0.2.0.
_REVISION_OF = {"dd06caacf36eb4032dc45f13d670f00fb24010f43fa3682333591d9fe0b1b851": 1}
_DAMAGE = OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile, zlib.error
_CHANGES = {
    "revision": "this version of driftrader works them out differently",
    "versions": f"the version of {' or '.join(_LIBRARIES)} has changed",
    "bars": "the prices or the last bar have changed",
    "first_bar": "the window starts on another bar",
    "terms": "the cash, costs or rates have changed",
    "engine": "the engine has changed",
}


class Checkpoint:
    def __init__(self, out: str | PathLike[str], market: Market, engine: str) -> None:
        self._folder, self._market = Path(out).expanduser() / FOLDER, market
        bars = market.bars
        self._shared = {
            "revision": REVISION,
            "versions": {name: version(name) for name in _LIBRARIES},
            "bars": _digest(nanoseconds(bars.index).tobytes() + bars.to_numpy().tobytes()),
            "first_bar": market.first_bar,
            "terms": {name: float(value) for name, value in vars(market.terms).items()},
            "engine": engine,
        }

    def load(self, candidate: Candidate) -> Record | str | None:
        """The row, or why one that was kept cannot be used. None if none was kept."""
        if (key := self._key(candidate)) is None:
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

    def keep(self, candidate: Candidate, record: Record) -> None:
        if (key := self._key(candidate)) is not None:
            figures = {"alarms": record.alarms, "borrow_fees": record.borrow_fees}
            about = json.dumps({"format": FORMAT, "key": key, "figures": figures})
            arrays = {name: getattr(record, name) for name in _ARRAYS}
            np.savez_compressed(content := io.BytesIO(), about=about, **arrays)
            output.write_whole({self._path(key): content.getvalue()})

    def _read(self, path: Path, key: dict[str, Any]) -> Record:
        about, arrays = _open(path, _ARRAYS)
        if about["key"] != key:
            raise ValueError(path)
        if about["format"] == 1:  # It kept no fills. Its targets give them again.
            account = run_ledger(self._market, arrays["targets"])
            equity = arrays["equity"][: len(account.equity)]
            arrays |= {"equity": equity, "carry": account.carry, "fills": account.fills}
            about["figures"]["borrow_fees"] = account.borrow_fees
        return Record(**arrays, **{n: about["figures"][n] for n in ("alarms", "borrow_fees")})

    @cached_property
    def _kept(self) -> dict[str, list[tuple[dict[str, Any], Path]]]:
        """Each file's key, by its row."""
        found = defaultdict(list)
        for path in sorted(self._folder.glob("*.npz")):
            try:
                key = _open(path, ())[0]["key"]
                found[_row_of(key)].append((key, path))
            except _DAMAGE:
                continue
        return found

    def _changes(self, key: dict[str, Any]) -> list[str]:
        return [why for name, why in _CHANGES.items() if key.get(name) != self._shared.get(name)]

    def _key(self, candidate: Candidate) -> dict[str, Any] | None:
        """None for a row with a user's own object, whose code could change unseen."""
        row = {"strategy": candidate.strategy, "parameters": candidate.parameters}
        try:
            return dict(json.loads(json.dumps(self._shared | row, default=_plain_number)))
        except TypeError:
            return None

    def _path(self, key: dict[str, Any]) -> Path:
        return self._folder / f"{_digest(json.dumps(key, sort_keys=True).encode())[:32]}.npz"


def _open(path: Path, names: tuple[str, ...]) -> tuple[dict[str, Any], dict[str, Any]]:
    """What a file says of itself, with its key in today's form, and those arrays that it has."""
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        about = json.loads(str(archive["about"]))
        arrays = {name: archive[name] for name in names if name in archive}
    if about["format"] == 1:
        key = about["key"]
        key["revision"] = _REVISION_OF.get(key["versions"]["source"])
        key["versions"] = {name: key["versions"][name] for name in _LIBRARIES}
        del key["format"], key["periods_per_year"]
    return about, arrays


def _row_of(key: dict[str, Any]) -> str:
    return json.dumps([key["strategy"], key["parameters"]], sort_keys=True)


def _plain_number(value: Any) -> Any:
    if isinstance(value, np.number | np.bool_):
        return value.item()
    raise TypeError


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
