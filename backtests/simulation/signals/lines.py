"""A signal's lines on every bar: from its model, from given labels, or from an indicator."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from driftrader import signals
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.base import REGIME_NAMES
from driftrader.detectors.registry import DEFAULT_DETECTOR, detector_parameters
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals.batch import SignalModel, run_model
from driftrader.signals.labels import are_months, coded, label_names
from driftrader.signals.periods import Period, known_rows, period_of_labels
from driftrader.signals.predictors.forecasting.recipe import Recipe
from driftrader.signals.predictors.registry import model_parameters


class Lines(NamedTuple):
    """`names` says what each value of the line `regime` stands for."""

    values: dict[str, Floats]
    settings: dict[str, Any]
    names: Mapping[int, str] = REGIME_NAMES

    def between(self, first: int, stop: int) -> "Lines":
        return self._replace(values={name: one[first:stop] for name, one in self.values.items()})

    def shown(self) -> dict[str, Any]:
        """With labels other than bull, flat and bear spelled out."""
        if self.names == REGIME_NAMES:
            return self.values
        return self.values | {"regime": pd.Series(self.values["regime"]).map(self.names).array}


class Clock(NamedTuple):
    """Bars, with their day numbers and closes as arrays."""

    bars: pd.DataFrame
    times: Floats
    closes: Floats
    period: Period


@dataclass(frozen=True, eq=False)
class Source:
    """Another series, or longer bars, for detectors to read."""

    name: str
    data: PriceData
    period: Period
    made_from: "tuple[Source, Ints] | None" = None  # Shorter bars, and the last of them in each.

    @cached_property
    def clock(self) -> Clock:
        bars = self.data.bars
        return Clock(bars, day_numbers(bars.index), bars["close"].to_numpy(), self.period)

    def rows_known_on(self, clock: Clock) -> Ints:
        rows = known_rows(self.clock.times, self.period, clock.times, clock.period)
        if self.made_from is None:
            return rows
        parts, lasts = self.made_from  # The last may reach past the end of its longer bar.
        return np.minimum(rows, np.searchsorted(lasts, parts.rows_known_on(clock), "right") - 1)


@dataclass(frozen=True, eq=False)
class GivenLabels:
    """As a signal's one parameter, `labels`."""

    name: str
    labels: "pd.Series[str]"
    notes: list[str]
    findings: Findings

    def __str__(self) -> str:
        return self.name

    @cached_property
    def names(self) -> dict[int, str]:
        return label_names(self.labels.unique())

    def period_on(self, clock: Clock) -> Period:
        return period_of_labels(day_numbers(self.labels.index), clock.times, are_months(self))


def title_of(settings: Mapping[str, Any]) -> str:
    title = ", ".join(filter(None, map(settings.get, ("model", "learner", "detector"))))
    return f"{title} on {settings['source']}" if "source" in settings else title


def signal_model(parameters: Mapping[str, Any]) -> SignalModel:
    if "learner" in parameters:
        return signals.ForecastModel(**parameters)
    return (signals.DirectionModel if "model" in parameters else signals.RegimeModel)(**parameters)


def draws_at_random(signal: Mapping[str, Any]) -> bool:
    if "learner" in signal:
        return Recipe(**signal).is_random
    if "model" in signal:
        return "seed" in model_parameters(signal["model"])
    is_detector = "labels" not in signal
    return is_detector and "seed" in detector_parameters(signal.get("detector", DEFAULT_DETECTOR))


def lines_on(
    clock: Clock, source: Source | None, signal: Mapping[str, Any], quickly: bool
) -> Lines:
    """`quickly` uses compiled code where there is some, which takes a moment to load."""
    if "labels" in signal:
        return _label_lines(signal["labels"], clock)
    model = signal_model(signal)
    if source is None or "regime" not in model.lines:
        return _model_lines(model, clock, quickly)
    rows = source.rows_known_on(clock)
    bars, times, closes, period = source.clock
    needed = Clock(bars.iloc[: rows[-1] + 1], times[: rows[-1] + 1], closes[: rows[-1] + 1], period)
    own = _model_lines(model, needed, quickly)
    values = {name: np.append(line, np.nan)[rows] for name, line in own.values.items()}
    # An alarm shows once, on the first bar that knows of it.
    alarms = np.append(np.nancumsum(own.values["drift"]), 0.0)[rows]
    values["drift"] = np.where(np.isnan(values["drift"]), np.nan, np.diff(alarms, prepend=0) > 0)
    return Lines(values, own.settings | {"source": source.name})


def bars_needed(clock: Clock, source: Source | None, signal: Mapping[str, Any]) -> int:
    """How many bars of `clock` pass before the signal is ready: more than it has, if never."""
    if "labels" in signal:
        return int(np.isnan(_label_lines(signal["labels"], clock).values["regime"]).sum()) + 1
    model = signal_model(signal)
    if source is None or "regime" not in model.lines:
        return model.warm_up
    return int(np.searchsorted(source.rows_known_on(clock), model.warm_up - 1)) + 1


def indicator_lines(signal: Any) -> Lines:
    values = {name: np.array(getattr(signal.lines, name).array) for name in signal._model.lines}
    return Lines(values, dict(signal.settings), getattr(signal, "names", REGIME_NAMES))


def _model_lines(model: SignalModel, clock: Clock, quickly: bool) -> Lines:
    values = model.scan(clock.times, clock.closes) if quickly and hasattr(model, "scan") else None
    if values is None:
        with warnings.catch_warnings():
            # The reader has already said where prices are negative.
            warnings.filterwarnings("ignore", "The regime signal skipped")
            prices = (clock.bars[name].tolist() for name in model.inputs)
            values = map(np.array, run_model(model, clock.times.tolist(), *prices))
    return Lines(dict(zip(model.lines, values, strict=True)), dict(model.settings))


def _label_lines(given: GivenLabels, clock: Clock) -> Lines:
    times, codes, names = coded(given)
    rows = known_rows(times, given.period_on(clock), clock.times, clock.period)
    regime, bars = np.append(codes, np.nan)[rows], np.arange(len(rows))
    drift = np.abs(np.diff(regime, prepend=np.nan)) > 0
    age = bars - np.maximum.accumulate(np.where(drift, bars, (rows < 0).sum()))
    others: dict[str, Any] = {"drift": drift, "warning": 0.0, "age": age}
    values = {name: np.where(rows < 0, np.nan, line) for name, line in others.items()}
    return Lines({"regime": regime, **values}, {"detector": given.name}, names)
