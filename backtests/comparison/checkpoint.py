"""Finished rows on disk, so that a sweep can resume.

Each is one NumPy archive without pickles, named by the hash of everything that it depends on.
"""

import hashlib
import io
import json
import zipfile
import zlib
from functools import cache
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from driftrader.backtests import output
from driftrader.backtests.comparison.candidates import Candidate
from driftrader.backtests.comparison.market import Market
from driftrader.backtests.comparison.rows import Row
from driftrader.data_feeds.times import nanoseconds

FORMAT = 1
FOLDER = "checkpoint"
_ARRAYS = ("equity", "targets", "regimes")
_PACKAGES = ("driftrader", "backtrader", "empyrical-reloaded", "numpy", "river", "scikit-learn")


class Checkpoint:
    def __init__(self, out: str | PathLike[str], market: Market, engine: str) -> None:
        self._folder = Path(out).expanduser() / FOLDER
        bars = market.data.bars
        self._shared = {
            "format": FORMAT,
            "versions": _versions(),
            "bars": _digest(nanoseconds(bars.index).tobytes() + bars.to_numpy().tobytes()),
            "first_bar": market.first_bar,
            "periods_per_year": market.periods_per_year,
            "terms": {name: float(value) for name, value in market.terms.items()},
            "engine": engine,
        }

    def load(self, candidate: Candidate) -> Row | None:
        """None where it has not been kept, or its file is damaged."""
        if (key := self._key(candidate)) is None:
            return None
        try:
            with self._path(key).open("rb") as file, np.load(file, allow_pickle=False) as archive:
                about = json.loads(str(archive["about"]))
                arrays = [archive[name] for name in _ARRAYS]
            return Row(about["figures"], *arrays) if about["key"] == json.loads(key) else None
        except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile, zlib.error):
            return None

    def keep(self, candidate: Candidate, row: Row) -> None:
        if (key := self._key(candidate)) is not None:
            about = json.dumps({"format": FORMAT, "key": json.loads(key), "figures": row.figures})
            arrays = {name: getattr(row, name) for name in _ARRAYS}
            np.savez_compressed(content := io.BytesIO(), about=about, **arrays)
            output.write_whole({self._path(key): content.getvalue()})

    def _key(self, candidate: Candidate) -> str | None:
        """None for a row with a user's own object, whose code could change unseen."""
        row = {"strategy": candidate.strategy, "parameters": candidate.parameters}
        try:
            return json.dumps(self._shared | row, sort_keys=True, default=_plain_number)
        except TypeError:
            return None

    def _path(self, key: str) -> Path:
        return self._folder / f"{_digest(key.encode())[:32]}.npz"


def _plain_number(value: Any) -> Any:
    if isinstance(value, np.number | np.bool_):
        return value.item()
    raise TypeError


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@cache
def _versions() -> dict[str, str]:
    """With a hash of our source, which can change under one version number."""
    root = Path(output.__file__).parent.parent
    folders = ("backtests", "detectors", "signals", "strategies")
    sources = (path for folder in folders for path in sorted((root / folder).rglob("*.py")))
    code = _digest(b"".join(path.read_bytes() for path in sources))
    return {name: version(name) for name in _PACKAGES} | {"source": code}
