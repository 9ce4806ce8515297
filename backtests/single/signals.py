"""The signal lines of every bar, as a table."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from driftrader.backtests.analysis.cautions import describe_idle_seed
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Series, SignalChoice, Span, Terms, Tuning, command
from driftrader.backtests.reports import output
from driftrader.backtests.reports.reportable import Reportable
from driftrader.backtests.reports.view import View
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.notes import describe_series
from driftrader.backtests.simulation.market.opening import with_signal_series
from driftrader.backtests.simulation.market.prices import Prices, get_prices
from driftrader.backtests.simulation.market.series import named
from driftrader.backtests.simulation.market.window import select_range
from driftrader.backtests.simulation.rows.idle import describe_idle, why_ignored
from driftrader.backtests.simulation.rows.routing import OF_SIGNAL, flags_and_settings
from driftrader.backtests.simulation.signals.cases import signal_of
from driftrader.backtests.simulation.signals.labels import only_labels
from driftrader.backtests.single.signal_view import signal_view
from driftrader.data_feeds import PriceData
from driftrader.signals.base import require_bars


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
        contents = {
            "data": self.data.to_dict(),
            "latest": latest,
            "settings": self.settings,
            "notes": self.notes,
        }
        return output.document(self._COMMAND, contents)


@command
def signal_table(
    prices: Prices = None,
    *,
    signal: SignalChoice,
    tuning: Tuning,
    series: Series,
    span: Span,
    **read_options: Any,
) -> SignalTable:
    """Compute what `RegimeSignal` would give on each bar.

    With a `model` it is `DirectionSignal`, and with a `learner` `ForecastSignal`.
    The arguments are those of `run`.

    >>> signal_table(detector="sma").lines["regime"].iloc[-1].item()
    -1.0
    """
    labels = only_labels(series, read_options)
    flags = {**vars(signal), "seed": tuning.seed}
    params = {name.removeprefix(OF_SIGNAL): value for name, value in (tuning.params or {}).items()}
    given, notes = flags_and_settings(flags, params)
    for flag in ("detector", "learner"):
        if flag in given and "model" in given:
            raise BacktestError(f"Give --{flag} or --model, not both: each has lines of its own.")
    if series.feeds is not None or (labels and given):
        raise BacktestError(f"{'feeds' if series.feeds else min(given)} would have no effect here.")
    chosen = labels or signal_of(given)
    title = chosen.title  # Bad values are refused before the prices are read.

    name, source = named(prices, "prices")
    data = get_prices(source, read_options)
    market = Market({name: data}, *select_range(data.bars.index, span), Terms())
    market = with_signal_series(market, series, read_options)
    chosen.check(market)
    if why := chosen.why_blind(market):
        raise BacktestError(why)
    require_bars(title, chosen.bars_needed(market), market.stop)
    lines = chosen.lines(market, quickly=False)

    notes += [describe_idle(one, why) for one in given if (why := why_ignored(one, chosen))]
    if not chosen.is_random:
        notes += describe_idle_seed(tuning.seed, params, is_used=False)
    notes += market.remarks + describe_series(market) + chosen.describe(market)
    settings = {**vars(span), "signal": lines.settings, "read": vars(data.options)}
    table = SignalTable(pd.DataFrame(lines.shown(), market.window.index), data, settings)
    table._more_notes.extend(notes)
    return table
