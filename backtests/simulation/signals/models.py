"""The signals that learn from prices: detectors, classifiers, forecasters and volatility."""

import warnings
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from driftrader import signals
from driftrader.backtests.simulation.market.clock import Clock
from driftrader.backtests.simulation.market.feature_options import describe_features, describe_leaks
from driftrader.backtests.simulation.market.market import OTHER_FREQUENCY, Market
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.backtests.simulation.user_code.model_file import running_each
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import format_time
from driftrader.detectors.base import REGIME_NAMES, LabellingDetector
from driftrader.detectors.registry import DEFAULT_DETECTOR, DETECTOR_FAMILY
from driftrader.signals.bar_frequency import judge_periods_per_year
from driftrader.signals.batch import SignalModel, run_model
from driftrader.signals.direction_model import DIRECTION_DEFAULTS, HORIZON
from driftrader.signals.predictors.examples import Examples
from driftrader.signals.predictors.forecasting.recipe import FORECAST_DEFAULTS, component_parameters
from driftrader.signals.predictors.registry import MODEL_FAMILY, model_parameters
from driftrader.signals.regime_model import REGIME_DEFAULTS, RegimeModel
from driftrader.signals.volatility_model import VOLATILITY_DEFAULTS
from driftrader.strategies.stance import STANCE_NAMES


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
        return STANCE_NAMES

    @cached_property
    def warm_up(self) -> int:
        return self.new_model().warm_up

    @property
    def is_random(self) -> bool:
        if "seed" in self._own_parameters:
            return True
        return bool(self.references) and any(one.may_draw for one in self.references)

    @property
    def offered(self) -> list[str]:
        return [*self.shared_parameters, *self._own_parameters]

    def with_parameters(self, changes: Mapping[str, Any]) -> Signal:
        return replace(self, given={**self.given, **changes})

    def check(self, market: Market) -> None:
        """It can read any series."""

    def why_blind(self, market: Market) -> str | None:
        """One odd bar, as oil had in 2020, is skipped."""
        clock = market.clock_read
        if clock.data.lowest_price > 0:
            return None
        first, last = market.signal_rows[[market.first_bar, -1]]
        rows = np.flatnonzero(clock.closes[: last + 1] <= 0)
        if len(rows := rows[rows >= first]) > 1:
            return (
                f"{market.signal_source} is below zero on {len(rows):,} bars, from "
                f"{format_time(clock.bars.index[rows[0]])}. Signals read changes in percent, "
                "which mean nothing there. For a spread, use the ratio of two prices, or turn it "
                "into regimes by a rule of your own and give those with --labels."
            )
        return None

    def bars_needed(self, market: Market) -> int:
        if market.series_read is None:
            return self.warm_up
        return int(np.searchsorted(market.signal_rows, self.warm_up - 1)) + 1

    def describe(self, market: Market) -> list[Note]:
        return [note for one in self.references for note in one.notes]

    def lines_without_the_first_half(self, market: Market, quickly: bool) -> SignalLines | None:
        count = len(market.clock_read.times)
        if count - count // 2 < self.warm_up:
            return None
        return self._lines_from_the_first_bar(market, quickly, count // 2)

    def _lines_from_the_first_bar(
        self, market: Market, quickly: bool, skipped: int = 0
    ) -> SignalLines:
        clock = market.clock_read.over(slice(skipped, None)) if skipped else market.clock_read
        own = self._lines_on(market, clock, quickly).after(skipped)
        if (series := market.series_read) is None:
            return own
        rows = market.signal_rows
        values = {name: np.append(line, np.nan)[rows] for name, line in own.values.items()}
        if "drift" in values:  # An alarm shows once, on the first bar that knows of it.
            alarms = np.append(np.nancumsum(own.values["drift"]), 0.0)[rows]
            is_new = np.diff(alarms, prepend=0) > 0
            values["drift"] = np.where(np.isnan(values["drift"]), np.nan, is_new)
        source = {"source": series.name} if market.signal_series else {}
        return SignalLines(values, own.settings | source)

    def _lines_on(self, market: Market, clock: Clock, quickly: bool) -> SignalLines:
        with running_each(self.references, self.parameters.get("seed")):
            model, values = self._model_for(market), None
            if quickly and hasattr(model, "scan"):
                values = model.scan(clock.times, clock.closes)
            if values is None:
                bars = clock.bars
                columns = [bars[name].tolist() for name in model.inputs]
                for one in market.features if self.takes_features else ():
                    whole = one.values_on(market.data, market.clock_of_features)
                    columns.append(whole[len(whole) - len(clock.times) :].tolist())
                with warnings.catch_warnings():
                    # The reader has already said where prices are negative.
                    warnings.filterwarnings("ignore", "The regime signal skipped")
                    values = map(np.array, run_model(model, clock.times.tolist(), *columns))
        return SignalLines(dict(zip(model.lines, values, strict=True)), dict(model.settings))

    def _model_for(self, market: Market) -> SignalModel:
        return self.new_model()


class Detector(ModelSignal):
    kind, traded_by, shared_parameters = "detector", "regime", tuple(REGIME_DEFAULTS)

    def new_model(self) -> SignalModel:
        return RegimeModel(**self.parameters).with_probability()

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


class Classifier(ModelSignal):
    kind, traded_by, shared_parameters = "model", "direction", (*DIRECTION_DEFAULTS, HORIZON)
    takes_features = True

    def new_model(self) -> "signals.DirectionModel":
        """With a stand-in for the features, which only a market knows."""
        return signals.DirectionModel(**self.parameters, extra_features=[""])

    def _model_for(self, market: Market) -> SignalModel:
        names = [one.name for one in market.features]
        return signals.DirectionModel(**self.parameters, extra_features=names)

    @cached_property
    def horizon(self) -> int:
        return self.new_model().horizon

    def check(self, market: Market) -> None:
        Examples(self._form, extra=[one.name for one in market.features])

    @property
    def _form(self) -> Any:
        return self.parameters.get("features", DIRECTION_DEFAULTS["features"])

    def describe(self, market: Market) -> list[Note]:
        of_features = describe_features(market, self.horizon) if market.features else []
        return super().describe(market) + of_features

    def sees_the_future(self, market: Market) -> bool:
        """Return whether the model reads anything that gives away the next close: a `--feature`,
        or the highs and lows of some files. The yardsticks read only the labels that they learn."""
        name = MODEL_FAMILY.registered_name(MODEL_FAMILY.class_of(self.parameters["model"]))
        if name and MODEL_FAMILY.entries[name].yardstick:
            return False
        data = market.signal_series.data if market.signal_series else market.data
        if data.findings.ranges_look_ahead and self._form not in (None, "none"):
            return True
        return bool(market.features and describe_leaks(market, self.horizon))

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

    def _lines_on(self, market: Market, clock: Clock, quickly: bool) -> SignalLines:
        """Where that is not the traded bar's, the `last` close shows what a forecast is from."""
        lines = super()._lines_on(market, clock, quickly)
        if market.series_read is None and not market.lag:
            return lines
        return lines._replace(values=lines.values | {"last": clock.closes})


class Volatility(ModelSignal):
    """Only its own strategy trades it, so no parameter chooses it."""

    traded_by, shared_parameters = "vol-target", tuple(VOLATILITY_DEFAULTS)

    def new_model(self) -> SignalModel:
        return signals.VolatilityModel(**self.parameters)

    @property
    def _own_parameters(self) -> Mapping[str, Any]:
        return {}

    @property
    def names(self) -> Mapping[int, str]:
        return {}

    def why_blind(self, market: Market) -> str | None:
        return None

    def bars_needed(self, market: Market) -> int:
        return self.warm_up

    def _lines_from_the_first_bar(
        self, market: Market, quickly: bool, skipped: int = 0
    ) -> SignalLines:
        """It reads the traded feed, whichever series the regimes are of."""
        return self._lines_on(market, market.clock, quickly)

    def describe(self, market: Market) -> list[Note]:
        """It judges a year from its first bars, which on intraday bars is a guess."""
        if self.parameters.get("periods_per_year") is not None or market.stop < self.warm_up:
            return []
        times = market.clock.times[~np.isnan(market.clock.closes)][: self.warm_up]
        judged, year = judge_periods_per_year(times.tolist()), market.periods_per_year
        if max(judged / year, year / judged) < OTHER_FREQUENCY:
            return []
        text = (
            f"From its first bars, vol-target took a year to have {judged:,.0f} bars, where the "
            f"file has {year:,.0f}, and so it misses its target. With --strategy vol-target, add "
            f"--set periods_per_year={year:.0f}."
        )
        return [Note.warning("vol_target_misjudged_year", text)]
