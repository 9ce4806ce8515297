"""The signal that a user brings as a file of labels."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Series
from driftrader.backtests.simulation.market import series as other
from driftrader.backtests.simulation.market.clock import Clock
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.data_feeds import LabelData, read_labels, split_reference
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.times import day_numbers
from driftrader.signals.labels import are_months, coded, label_names
from driftrader.signals.periods import DAY, Period, known_rows, period_of_labels

_HINDSIGHT = (
    "We cannot check that these labels were known at their stamps. If they were dated or fitted in "
    "hindsight, so is the result."
)


@dataclass(frozen=True, eq=False)
class GivenLabels(Signal):
    """It is the value of its own one parameter, `labels`."""

    kind, traded_by, is_given = "labels", "regime", True

    name: str
    labels: "pd.Series[str]"
    notes: list[str]
    findings: Findings

    def __str__(self) -> str:
        return self.name

    @property
    def parameters(self) -> Mapping[str, Any]:
        return {"labels": self}

    @property
    def title(self) -> str:
        return self.name

    @cached_property
    def names(self) -> dict[int, str]:
        return label_names(self.labels.unique())

    @property
    def warm_up(self) -> int:
        return 1

    @property
    def is_random(self) -> bool:
        return False

    @property
    def offered(self) -> list[str]:
        return []

    def with_parameters(self, changes: Mapping[str, Any]) -> Signal:
        return self

    def period_on(self, clock: Clock) -> Period:
        return period_of_labels(day_numbers(self.labels.index), clock.times, are_months(self))

    def check(self, market: Market) -> None:
        other.require_overlap(self.name, self.labels.index, market.bars.index)

    def bars_needed(self, market: Market) -> int:
        regimes = self._lines_from_the_first_bar(market, quickly=False).values["regime"]
        return int(np.isnan(regimes).sum()) + 1

    def describe(self, market: Market) -> list[str]:
        index, clock = self.labels.index, market.clock
        period = self.period_on(clock)
        notes = self.notes + other.check_clocks(self.name, index, self.findings, market)
        if period == DAY and len(index) > 1 and (pd.DatetimeIndex(index).day == 1).all():
            notes.append(
                f"{self.name}: each label counts from the end of the 1st of its month. If it "
                "stands for the whole month, write its date as 2020-03."
            )
        # A list of changes has no holes: a label stands until the next.
        is_list = self.labels.ne(self.labels.shift()).mean() > 0.9
        return notes + other.describe_staleness(self.name, index, period, market, not is_list)

    def _lines_from_the_first_bar(self, market: Market, quickly: bool) -> SignalLines:
        clock = market.clock
        times, codes, names = coded(self)
        rows = known_rows(times, self.period_on(clock), clock.times, clock.period)
        regime, bars = np.append(codes, np.nan)[rows], np.arange(len(rows))
        drift = np.abs(np.diff(regime, prepend=np.nan)) > 0
        age = bars - np.maximum.accumulate(np.where(drift, bars, (rows < 0).sum()))
        others: dict[str, Any] = {"drift": drift, "warning": 0.0, "age": age}
        values = {name: np.where(rows < 0, np.nan, line) for name, line in others.items()}
        return SignalLines({"regime": regime, **values}, {"detector": self.name}, names)


def all_labels(series: Series, options: Mapping[str, Any]) -> list[GivenLabels]:
    return [_read(one, options) for one in other.listed(series.labels)]


def only_labels(series: Series, options: Mapping[str, Any]) -> GivenLabels | None:
    """For a command that takes one file of labels at most."""
    given = other.listed(series.labels)
    if len(given) > 1:
        raise BacktestError("Give --labels once. `driftrader compare` takes several.")
    if given and series.reads_another:
        raise BacktestError(
            "--signal-from and --signal-bars have no effect with --labels, which replace the "
            "detector."
        )
    return _read(given[0], options) if given else None


def _read(given: Any, options: Mapping[str, Any]) -> GivenLabels:
    name, source = other.named(given, "labels")
    if isinstance(given, str) and not split_reference(given)[0]:  # A column does not name them.
        name = other.named(split_reference(given)[1], name)[0]
    is_read = isinstance(source, LabelData)
    data = source if is_read else other.read_other(read_labels, source, options)
    notes = [f"{name}: {note}" for note in (*data.notes, _HINDSIGHT)]
    return GivenLabels(name, data.labels, notes, data.findings)
