"""The signal that a user brings as a file of labels."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Series
from driftrader.backtests.simulation.market import series as other
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.signals.label_notes import describe_labels
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.data_feeds import LabelData, read_labels, split_reference
from driftrader.data_feeds.notes import Note, notes_about
from driftrader.data_feeds.reading.stamps.dating import offsets_by
from driftrader.signals.label_times import LabelTimes, Traded, label_size
from driftrader.signals.labels import UNLABELLED, Coded, coded

_HINDSIGHT = Note.warning(
    "labels_in_hindsight",
    "We cannot check that these labels were known at their stamps. If they were dated or fitted in "
    "hindsight, so is the result.",
)


@dataclass(frozen=True, eq=False)
class GivenLabels(Signal):
    """It is the value of its own one parameter, `labels`."""

    kind, traded_by, is_given = "labels", "regime", True

    name: str
    labels: "pd.Series[str]"
    data: LabelData
    label_bars: str | None = None
    unchanged: "GivenLabels | None" = None  # Those that were read, if an audit has changed them.

    @classmethod
    def of(cls, name: str, data: LabelData, label_bars: str | None) -> "GivenLabels":
        return cls(name, data.labels, data, label_bars)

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
        return self._coded.names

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

    @cached_property
    def _coded(self) -> Coded:
        return coded(replace(self.data, labels=self.labels))

    def times_on(self, market: Market) -> LabelTimes:
        """Judged on the whole file, so that a window does not change it."""
        if self.unchanged is not None:
            return self.unchanged.times_on(market)
        codes, _, dating = self._coded
        offsets_at = partial(offsets_by, market.data.findings.offsets)
        traded = Traded(market.timeline.day_numbers, market.clock.period, offsets_at)
        return LabelTimes.of(dating, codes, traded, self.label_bars)

    def check(self, market: Market) -> None:
        index, dating = self.labels.index, self._coded.dating
        if dating.ends is not None and dating.open is not None:
            last = pd.Timestamp.max if dating.open[-1] else pd.Timestamp(dating.ends.written.max())
            index = pd.DatetimeIndex([index[0], last])
        other.require_overlap(self.name, index, market.bars.index)

    def bars_needed(self, market: Market) -> int:
        regimes = self._lines_from_the_first_bar(market, quickly=False).values["regime"]
        return int(np.isnan(regimes).sum()) + 1

    def describe(self, market: Market) -> list[Note]:
        dating = self._coded.dating
        notes = notes_about(self.name, [*self.data.notes, _HINDSIGHT])
        return notes + describe_labels(self.name, self.times_on(market), dating, market)

    def _lines_from_the_first_bar(self, market: Market, quickly: bool) -> SignalLines:
        clock, times, (codes, names, _) = market.clock.times, self.times_on(market), self._coded
        rows = times.rows_on(clock)
        regime, bars = np.append(codes, np.nan)[rows], np.arange(len(rows))
        regime[times.have_lapsed(rows, clock, clock)] = UNLABELLED
        drift = np.abs(np.diff(regime, prepend=np.nan)) > 0
        age = bars - np.maximum.accumulate(np.where(drift, bars, (rows < 0).sum()))
        others: dict[str, Any] = {"drift": drift, "warning": 0.0, "age": age}
        values = {name: np.where(rows < 0, np.nan, line) for name, line in others.items()}
        return SignalLines({"regime": regime, **values}, {"detector": self.name}, names)


def all_labels(series: Series, options: Mapping[str, Any]) -> list[GivenLabels]:
    given = other.listed(series.labels)
    if label_size(series.label_bars) and not given:
        raise BacktestError("--label-bars has no effect without --labels.")
    return [_read(one, series.label_bars, options) for one in given]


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
    return next(iter(all_labels(series, options)), None)


def name_of_labels(given: Any) -> str:
    name = other.named(given, "labels")[0]
    if isinstance(given, str) and not split_reference(given)[0]:  # A column does not name them.
        return other.named(split_reference(given)[1], name)[0]
    return name


def _read(given: Any, label_bars: str | None, options: Mapping[str, Any]) -> GivenLabels:
    source = other.named(given, "labels")[1]
    is_read = isinstance(source, LabelData)
    data = source if is_read else other.read_other(read_labels, source, options)
    return GivenLabels.of(name_of_labels(given), data, label_bars)
