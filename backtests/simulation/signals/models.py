"""The signals that learn from prices: detectors, classifiers, forecasters and volatility."""

import warnings
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from driftrader import signals
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.clock import Clock
from driftrader.backtests.simulation.market.market import OTHER_FREQUENCY, Market
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.data_feeds.times import format_time
from driftrader.detectors.base import REGIME_NAMES, LabellingDetector
from driftrader.detectors.registry import DEFAULT_DETECTOR, DETECTOR_FAMILY
from driftrader.signals.bar_frequency import judge_periods_per_year
from driftrader.signals.batch import SignalModel, run_model
from driftrader.signals.direction_model import DIRECTION_DEFAULTS
from driftrader.signals.predictors.forecasting.recipe import FORECAST_DEFAULTS, component_parameters
from driftrader.signals.predictors.registry import model_parameters
from driftrader.signals.regime_model import REGIME_DEFAULTS
from driftrader.signals.volatility_model import VOLATILITY_DEFAULTS


@dataclass(frozen=True, eq=False)
class ModelSignal(Signal):
    given: Mapping[str, Any] = field(default_factory=dict)

    @abstractmethod
    def new_model(self) -> SignalModel: ...

    @property
    @abstractmethod
    def _own_parameters(self) -> Mapping[str, Any]:
        """Those of the detector, classifier or learner that was chosen."""

    @property
    def parameters(self) -> Mapping[str, Any]:
        return self.given

    @property
    def title(self) -> str:
        return self.new_model().name

    @property
    def names(self) -> Mapping[int, str]:
        return {}

    @cached_property
    def warm_up(self) -> int:
        return self.new_model().warm_up

    @property
    def is_random(self) -> bool:
        return "seed" in self._own_parameters

    @property
    def offered(self) -> list[str]:
        return [*self.shared_parameters, *self._own_parameters]

    def with_parameters(self, changes: Mapping[str, Any]) -> Signal:
        return replace(self, given={**self.given, **changes})

    def check(self, market: Market) -> None:
        if market.signal_series is not None:
            raise BacktestError(
                "--signal-from and --signal-bars are for detectors. A model or a learner reads the "
                "traded file."
            )

    def bars_needed(self, market: Market) -> int:
        return self.warm_up

    def _lines_from_the_first_bar(self, market: Market, quickly: bool) -> SignalLines:
        return self._lines_on(market.clock, quickly)

    def _lines_on(self, clock: Clock, quickly: bool) -> SignalLines:
        model, values = self.new_model(), None
        if quickly and hasattr(model, "scan"):
            values = model.scan(clock.times, clock.closes)
        if values is None:
            with warnings.catch_warnings():
                # The reader has already said where prices are negative.
                warnings.filterwarnings("ignore", "The regime signal skipped")
                prices = (clock.bars[name].tolist() for name in model.inputs)
                values = map(np.array, run_model(model, clock.times.tolist(), *prices))
        return SignalLines(dict(zip(model.lines, values, strict=True)), dict(model.settings))


class Detector(ModelSignal):
    kind, traded_by, shared_parameters = "detector", "regime", tuple(REGIME_DEFAULTS)

    def new_model(self) -> SignalModel:
        return signals.RegimeModel(**self.parameters)

    @property
    def _choice(self) -> Any:
        return self.parameters.get("detector", DEFAULT_DETECTOR)

    @property
    def _own_parameters(self) -> Mapping[str, Any]:
        return DETECTOR_FAMILY.parameters(self._choice)

    @property
    def names(self) -> Mapping[int, str]:
        return REGIME_NAMES

    def ignores(self, parameter: str) -> bool:
        """These two serve the trend that labels the bars between alarms."""
        labels_by_itself = issubclass(DETECTOR_FAMILY.class_of(self._choice), LabellingDetector)
        is_for_the_trend = parameter in ("band", "periods_per_year")
        return labels_by_itself and is_for_the_trend and parameter not in self._own_parameters

    def check(self, market: Market) -> None:
        """It can read any series."""

    def why_blind(self, market: Market) -> str | None:
        """One odd bar, as oil had in 2020, is skipped."""
        series = market.series_read
        clock = series.clock if series else market.clock
        first, last = market.signal_rows[[market.first_bar, -1]].tolist()
        rows = np.flatnonzero(clock.closes[: last + 1] <= 0)
        if len(rows := rows[rows >= first]) > 1:
            return (
                f"{market.signal_source} is below zero on {len(rows):,} bars, from "
                f"{format_time(clock.bars.index[rows[0]])}. Detectors read changes in percent, "
                "which mean nothing there. For a spread, use the ratio of two prices, or turn it "
                "into regimes by a rule of your own and give those with --labels."
            )
        return None

    def bars_needed(self, market: Market) -> int:
        if market.series_read is None:
            return self.warm_up
        return int(np.searchsorted(market.signal_rows, self.warm_up - 1)) + 1

    def _lines_from_the_first_bar(self, market: Market, quickly: bool) -> SignalLines:
        if (series := market.series_read) is None:
            return self._lines_on(market.clock, quickly)
        rows = market.signal_rows
        own = self._lines_on(series.clock.until(rows[-1] + 1), quickly)
        values = {name: np.append(line, np.nan)[rows] for name, line in own.values.items()}
        # An alarm shows once, on the first bar that knows of it.
        alarms = np.append(np.nancumsum(own.values["drift"]), 0.0)[rows]
        is_new = np.diff(alarms, prepend=0) > 0
        values["drift"] = np.where(np.isnan(values["drift"]), np.nan, is_new)
        source = {"source": series.name} if market.signal_series else {}
        return SignalLines(values, own.settings | source)


class Classifier(ModelSignal):
    kind, traded_by, shared_parameters = "model", "direction", tuple(DIRECTION_DEFAULTS)

    def new_model(self) -> SignalModel:
        return signals.DirectionModel(**self.parameters)

    @property
    def _own_parameters(self) -> Mapping[str, Any]:
        return model_parameters(self.parameters["model"])


class Forecaster(ModelSignal):
    kind, traded_by, shared_parameters = "learner", "forecast", tuple(FORECAST_DEFAULTS)

    def new_model(self) -> SignalModel:
        return signals.ForecastModel(**self.parameters)

    @property
    def _own_parameters(self) -> Mapping[str, Any]:
        detector = self.parameters.get("detector", DEFAULT_DETECTOR)
        return component_parameters(self.parameters["learner"], detector)


class Volatility(ModelSignal):
    """Only its own strategy trades it, so no parameter chooses it."""

    traded_by, shared_parameters = "vol-target", tuple(VOLATILITY_DEFAULTS)

    def new_model(self) -> SignalModel:
        return signals.VolatilityModel(**self.parameters)

    @property
    def _own_parameters(self) -> Mapping[str, Any]:
        return {}

    def check(self, market: Market) -> None:
        """It reads the traded feed, whichever series the regimes are of."""

    def describe(self, market: Market) -> list[str]:
        """It judges a year from its first bars, which on intraday bars is a guess."""
        if self.parameters.get("periods_per_year") is not None or market.stop < self.warm_up:
            return []
        times = market.clock.times[~np.isnan(market.clock.closes)][: self.warm_up]
        judged, year = judge_periods_per_year(times.tolist()), market.periods_per_year
        if max(judged / year, year / judged) < OTHER_FREQUENCY:
            return []
        return [
            f"From its first bars, vol-target took a year to have {judged:,.0f} bars, where the "
            f"file has {year:,.0f}, and so it misses its target. With --strategy vol-target, add "
            f"--set periods_per_year={year:.0f}."
        ]
