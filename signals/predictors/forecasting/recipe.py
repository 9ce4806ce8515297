"""From names and parameters to a sliding-window learner."""

from typing import Any

from driftrader.detectors import MyTanDD
from driftrader.detectors.inputs import EVENT_INPUTS, INPUTS
from driftrader.detectors.registry import (
    DEFAULT_DETECTOR,
    DETECTOR_FAMILY,
    default_watch,
    detector_name,
    detector_parameters,
    make_detector,
)
from driftrader.detectors.toolkit.family import checked_seed
from driftrader.detectors.toolkit.parameters import number, one_of, require_known, whole_number
from driftrader.signals.predictors.forecasting.registry import DEFAULT_LEARNER, LEARNER_FAMILY
from driftrader.signals.predictors.forecasting.sliding import SlidingLearner
from driftrader.signals.predictors.forecasting.triggers import Always, OnData, OnError, Trigger

CONTINUOUS = "continuous"  # In place of a detector.
DETECTOR_INPUTS = ("data", "mape")
PROTOCOLS = ("fair", "paper")
FORECAST_DEFAULTS: dict[str, Any] = {
    "learner": DEFAULT_LEARNER,
    "detector": DEFAULT_DETECTOR,
    "input": "data",
    "lags": 3,
    "train_size": 30,
    "mape_window": 60,
    "units": "relative",
    "periods_per_year": None,
    "seed": None,
}
_PAPERS_ANGLE = 6
_ERROR_DIGITS = 11  # So that ties fall the same way in every unit of price.


def is_continuous(detector: object) -> bool:
    return isinstance(detector, str) and detector.strip().lower() == CONTINUOUS


def component_parameters(learner: Any, detector: Any) -> dict[str, Any]:
    """What can be set besides `FORECAST_DEFAULTS`."""
    of_detector = {} if is_continuous(detector) else detector_parameters(detector)
    return of_detector | LEARNER_FAMILY.parameters(learner)


class Recipe:
    """Checked parameters. `ForecastSignal` documents them."""

    def __init__(self, **parameters: Any) -> None:
        own = {name: parameters.pop(name, default) for name, default in FORECAST_DEFAULTS.items()}
        self._learner, self._detector = own["learner"], own["detector"]
        self.learner = LEARNER_FAMILY.name_of(self._learner)
        self.is_continuous = is_continuous(self._detector)
        self.detector = CONTINUOUS if self.is_continuous else detector_name(self._detector)
        offered = component_parameters(self._learner, self._detector)
        require_known("parameter", parameters, [*FORECAST_DEFAULTS, *offered])
        self.input = one_of("input", own["input"], DETECTOR_INPUTS)
        self.lags = whole_number("lags", own["lags"], at_most=1000)
        self.train_size = whole_number("train_size", own["train_size"], at_least=2)
        self.mape_window = whole_number("mape_window", own["mape_window"])
        self.units = one_of("units", own["units"], ("relative", "raw"))
        self.seed = checked_seed(own["seed"])
        self.periods_per_year: float | None = own["periods_per_year"]
        if self.periods_per_year is not None:
            number("periods_per_year", self.periods_per_year, above=0)
        of_learner = LEARNER_FAMILY.parameters(self._learner)
        self._for_learner = {k: v for k, v in parameters.items() if k in of_learner}
        self._for_detector = {k: v for k, v in parameters.items() if k not in of_learner}
        self.is_random = "seed" in offered
        self.warm_up = self.lags + self.train_size
        self.build()

    @property
    def choices(self) -> tuple[Any, Any]:
        return self._learner, self._detector

    @property
    def settings(self) -> dict[str, Any]:
        """Every parameter in force, the learner's and the detector's included."""
        of_detector = {} if self.is_continuous else detector_parameters(self._make_detector())
        of_learner = LEARNER_FAMILY.parameters(self._learner) | self._for_learner
        return of_detector | of_learner | {name: getattr(self, name) for name in FORECAST_DEFAULTS}

    def build(self, protocol: str = "fair") -> SlidingLearner:
        learner = LEARNER_FAMILY.make(self._learner, self._for_learner, {"seed": self.seed})
        relative, fair = self.units == "relative", protocol == "fair"
        trigger = self._make_trigger(relative, fair)
        return SlidingLearner(learner, trigger, self.lags, self.train_size, relative, fair)

    def _make_trigger(self, relative: bool, fair: bool) -> Trigger:
        if self.is_continuous:
            return Always(self.train_size if fair else 1)
        watch = default_watch(self._detector) if relative else "price"
        if self.input == "data":
            return OnData(self._make_detector(), INPUTS[watch](), rests=not fair)
        digits = _ERROR_DIGITS if relative else None
        return OnError(self._make_detector(), self.mape_window, watch in EVENT_INPUTS, digits)

    def _make_detector(self) -> Any:
        shared = {"periods_per_year": self.periods_per_year, "seed": self.seed}
        if self.units == "raw" and DETECTOR_FAMILY.class_of(self._detector) is MyTanDD:
            shared["angle"] = _PAPERS_ANGLE
        return make_detector(self._detector, self._for_detector, shared)
