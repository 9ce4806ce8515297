"""What `signals` returns."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from driftrader.backtests.reports import output
from driftrader.backtests.reports.reportable import Reportable
from driftrader.backtests.reports.shared_notes import as_records
from driftrader.backtests.reports.view import View
from driftrader.backtests.signal_tables.market_lines import (
    MarketLines,
    latest_table,
)
from driftrader.backtests.signal_tables.view import market_signals_view, signal_view
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.notes import Note


@dataclass(frozen=True)
class SignalTable(Reportable):
    """`lines` has one row for each bar, NaN during the warm-up. The last is the current signal.

    >>> from driftrader.backtests import signal_table
    >>> int(signal_table(detector="sma", end="2002").lines["regime"].iloc[-1])
    -1
    """

    _COMMAND = "signals"
    _FILES = ["signals.csv"]
    _NOTES_FIRST = True

    lines: pd.DataFrame
    data: PriceData
    settings: dict[str, Any]
    skipped: dict[str, str] = field(default_factory=dict)
    _more_notes: list[Note] = field(default_factory=list, init=False, repr=False, compare=False)

    @property
    def notes(self) -> list[Note]:
        return self.data.findings.notes + self._more_notes

    def to_dict(self) -> dict[str, Any]:
        """The object that `driftrader signals --json` prints."""
        rows = output.for_export(self.lines).reset_index().to_dict("records")
        return self._summary() | output.document(self._COMMAND, {"rows": rows})

    def _tables(self) -> Iterable[pd.DataFrame]:
        return [self.lines]

    def _lasting_notes(self) -> list[Note]:
        return self._more_notes

    def _print(self) -> None:
        output.write_csv(self.lines, sys.stdout)

    def _view(self) -> View:
        return signal_view(self)

    def _summary(self) -> dict[str, Any]:
        (latest,) = output.for_export(self.lines.tail(1)).reset_index().to_dict("records")
        return self._summary_with({"data": self.data.to_dict(), "latest": latest})

    def _summary_with(self, contents: dict[str, Any]) -> dict[str, Any]:
        rest = {"skipped": as_records(self.skipped), "settings": self.settings, "notes": self.notes}
        return output.document(self._COMMAND, contents | rest)

    def _is_finding(self) -> bool:
        return bool(self.skipped)


@dataclass(frozen=True)
class MarketSignals(SignalTable):
    """The signals of several markets, or with `latest` where each one stands.

    `lines` has a `symbol` for each row. With `latest` it is on the symbols, and has each one's
    `time`, `regime`, `since`, `age` and `stale`. `data` is the first market's.
    """

    _title: str = ""
    _markets: list[MarketLines] = field(default_factory=list)

    @property
    def notes(self) -> list[Note]:
        return self._more_notes

    @property
    def latest(self) -> pd.DataFrame:
        return latest_table(self._markets)

    def _view(self) -> View:
        return market_signals_view(self)

    def _summary(self) -> dict[str, Any]:
        latest = self.latest.reset_index().to_dict("records")
        sources = ({"source": one.data.source, "sha256": one.data.sha256} for one in self._markets)
        markets = [one | source for one, source in zip(latest, sources, strict=True)]
        contents = {"data": None, "latest": latest, "markets": markets}
        return self._summary_with(contents)
