"""The signal lines of every bar, as a table."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd

from driftrader.backtests.analysis.cautions import describe_idle_seed
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Cores, Series, SignalChoice, Span, Terms, Tuning, command
from driftrader.backtests.parallel.markets import IDLE_CORES, each_market, reasons_of
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.reports import output
from driftrader.backtests.reports.reportable import Reportable
from driftrader.backtests.reports.shared_notes import as_records, describe_skipped
from driftrader.backtests.reports.view import View
from driftrader.backtests.simulation.market.opening import MarketOptions
from driftrader.backtests.simulation.market.prices import Prices
from driftrader.backtests.simulation.rows.idle import describe_idle, why_ignored
from driftrader.backtests.simulation.rows.planning import weights_of
from driftrader.backtests.simulation.rows.routing import OF_SIGNAL, flags_and_settings
from driftrader.backtests.simulation.signals.cases import signal_of
from driftrader.backtests.simulation.signals.labels import only_labels
from driftrader.backtests.simulation.universe.listing import files_of
from driftrader.backtests.simulation.universe.universe import open_files
from driftrader.backtests.single.market_lines import (
    MarketLines,
    all_lines,
    describe_markets,
    latest_table,
    lines_of,
    open_for_signals,
)
from driftrader.backtests.single.signal_view import market_signals_view, signal_view
from driftrader.data_feeds import PriceData


@dataclass(frozen=True)
class SignalTable(Reportable):
    """`lines` has one row for each bar, NaN during the warm-up. The last is the current signal.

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
    _more_notes: list[str] = field(default_factory=list, init=False, repr=False, compare=False)

    @property
    def notes(self) -> list[str]:
        return self.data.findings.notes + self._more_notes

    def to_dict(self) -> dict[str, Any]:
        """The object that `driftrader signals --json` prints."""
        rows = output.for_export(self.lines).reset_index().to_dict("records")
        return self._summary() | output.document(self._COMMAND, {"rows": rows})

    def _tables(self) -> Iterable[pd.DataFrame]:
        return [self.lines]

    def _lasting_notes(self) -> list[str]:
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
    def notes(self) -> list[str]:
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


@command
def signal_table(
    prices: Prices = None,
    *more: Prices,
    latest: bool = False,
    signal: SignalChoice,
    tuning: Tuning,
    series: Series,
    span: Span,
    cores: Cores,
    **read_options: Any,
) -> SignalTable:
    """Compute what `RegimeSignal` would give on each bar.

    With a `model` it is `DirectionSignal`, and with a `learner` `ForecastSignal`. With several
    markets, the lines gain `symbol`. `latest` keeps only where each market stands. The other
    arguments are those of `run`.

    >>> signal_table(detector="sma").lines["regime"].iloc[-1].item()
    -1.0
    >>> signal_table(detector="sma", latest=True).lines.loc["sample", "since"]
    '2018-12-04'
    """
    labels, workers = only_labels(series, read_options), Workers(**vars(cores))
    flags = {**vars(signal), "seed": tuning.seed}
    params = {name.removeprefix(OF_SIGNAL): value for name, value in (tuning.params or {}).items()}
    given, notes = flags_and_settings(flags, params)
    for flag in ("detector", "learner"):
        if flag in given and "model" in given:
            raise BacktestError(f"Give --{flag} or --model, not both: each has lines of its own.")
    if series.feeds is not None or (labels and given):
        raise BacktestError(f"{'feeds' if series.feeds else min(given)} would have no effect here.")
    trading = _take_trading(given, latest)
    chosen = labels or signal_of(given)
    _ = chosen.title  # Bad values are refused before the prices are read.
    notes += [describe_idle(one, why) for one in given if (why := why_ignored(one, chosen))]
    if not chosen.is_random:
        notes += describe_idle_seed(tuning.seed, params, is_used=False)

    options = MarketOptions(files_of([prices, *more]), series, span, Terms(), read_options)
    universe = open_files(options, [], open_for_signals)
    universe.require_any(len(universe.members))
    work = partial(lines_of, chosen, trading, latest, universe.is_several)
    if universe.is_several:
        done = list(each_market(universe, workers, work))
    else:
        done = [(one, work(None, one)) for one in universe.members]
        notes += [IDLE_CORES] if cores.typed else []
    markets = [replace(one, data=member.market.data) for member, one in done]

    first, skipped = markets[0], reasons_of(universe)
    settings = {**vars(span), "signal": first.settings, "read": universe.read_options}
    notes = describe_skipped(skipped) + universe.notes + notes
    table: SignalTable
    if not (universe.is_several or latest):
        table = SignalTable(first.lines, first.data, settings, skipped)
        notes += first.notes
    else:
        lines = latest_table(markets) if latest else all_lines(markets)
        table = MarketSignals(lines, first.data, settings, skipped, universe.title, markets)
        notes += describe_markets(markets)
    table._more_notes.extend(notes)
    return table


def _take_trading(given: dict[str, Any], latest: bool) -> dict[str, Any]:
    """Out of what was `given`, for the `latest` position, unless the model has those itself."""
    if not given.keys() & {"model", "learner"}:
        return {}
    trading, offered = weights_of(signal := signal_of(given)), signal.offered
    for name in ("margin", "min_hold"):
        if latest and name in given and name not in offered:
            trading[name] = given.pop(name)
    return trading
