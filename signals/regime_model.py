"""From a detector's alarms to bull, flat and bear labels, one bar at a time."""

import math
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np

from driftrader.detectors.base import LabellingDetector, Lines, classify_slope, lines_of
from driftrader.detectors.conformal.detector import ConformalMartingale
from driftrader.detectors.hmm.model import HMM
from driftrader.detectors.inputs import EVENT_INPUTS, INPUTS
from driftrader.detectors.logarithms import logs_of
from driftrader.detectors.registry import (
    DEFAULT_DETECTOR,
    DetectorChoice,
    Maker,
    detector_parameters,
    maker_of,
)
from driftrader.detectors.scans import can_scan, scan_detector
from driftrader.detectors.stand_ins import quickened
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.detectors.toolkit.family import checked_seed
from driftrader.detectors.toolkit.parameters import (
    ParameterError,
    number,
    one_of,
    require_known,
    whole_number,
)
from driftrader.signals.bar_frequency import judge_periods_per_year
from driftrader.signals.segment import SegmentTrend, change_began, scan_trends

REGIME_DEFAULTS: dict[str, Any] = {
    "detector": DEFAULT_DETECTOR,
    "watch": None,
    "band": 0.10,
    "min_bars": 20,
    "periods_per_year": None,
    "seed": None,
}
_OWN_NAMES = [name for name in REGIME_DEFAULTS if name != "detector"]
EVIDENCE, PROBABILITY = "evidence", "probability"
_judged_year = lru_cache(maxsize=16)(judge_periods_per_year)  # A sweep asks once for each row.


class RegimeModel:
    """The model behind `RegimeSignal`, which documents the parameters. It needs no Backtrader.

    >>> model = RegimeModel("sma", window=3, min_bars=2)
    >>> model.lines
    ('regime', 'drift', 'warning', 'age')
    >>> for day, price in enumerate([100, 101, 102, 99], start=738_000):
    ...     print(model.update(day, price))
    (nan, nan, nan, nan)
    (nan, nan, nan, nan)
    (1, False, False, 2)
    (-1, True, False, 0)
    """

    lines: tuple[str, ...] = Lines._fields
    inputs = ("close",)
    detector_parameters = staticmethod(detector_parameters)

    def __init__(self, detector: DetectorChoice = DEFAULT_DETECTOR, **parameters: Any) -> None:
        maker = maker_of(detector)
        self.name = maker.name
        require_known(f"{self.name} parameter", parameters, [*_OWN_NAMES, *maker.parameters])
        own = REGIME_DEFAULTS | parameters

        self.watch = maker.watch if own["watch"] is None else _checked_watch(own["watch"], maker)
        self.band = number("band", own["band"], at_least=0)
        self.min_bars = whole_number("min_bars", own["min_bars"], at_least=2)
        self.seed = checked_seed(own["seed"])
        self.periods_per_year: float | None = own["periods_per_year"]
        if self.periods_per_year is not None:
            number("periods_per_year", self.periods_per_year, above=0)

        self._choice = detector
        self._parameters = {name: own[name] for name in parameters if name not in REGIME_DEFAULTS}
        self._build_detector(maker)
        if self._martingale is not None:
            self.lines = (*self.lines, EVIDENCE)
        self._not_ready = (math.nan,) * len(self.lines)
        self.warm_up = self.min_bars
        if self._labeller is not None:
            self.warm_up = max(self.min_bars, self._labeller.warm_up)
        self._input = INPUTS[self.watch]()
        self._trend = SegmentTrend(self.min_bars)
        self._first_bars: list[tuple[float, float]] | None = []
        self._warning_since: int | None = None
        self._regime: int | None = None
        self._age = -1

    @property
    def settings(self) -> dict[str, Any]:
        """Every parameter in force, the detector's included."""
        own = {name: getattr(self, name) for name in _OWN_NAMES}
        return {"detector": self.name, **own, **self._detector_settings}

    def with_probability(self) -> Self:
        """For a new model. That of "hmm" then has one more line."""
        if isinstance(self._detector, HMM):
            self.lines = (*self.lines, PROBABILITY)
            self._not_ready = (math.nan,) * len(self.lines)
        return self

    def update(self, time: float, price: float) -> tuple[float, ...]:
        """Take in a finished bar and return its `lines`. `time` is a Backtrader day number."""
        if not 0 < price < math.inf:
            return self._skip(price)
        if self._first_bars is None:
            return self._learn(price)
        self._first_bars.append((time, price))
        if len(self._first_bars) < self.min_bars:
            return self._not_ready
        return self._learn_first_bars(self._first_bars)

    def scan(self, times: Sequence[float] | Floats, prices: Floats) -> Floats | None:
        """What `update` would give a new model, a row for each line, but from compiled code.

        None where there is no such code for the detector, or a price would be skipped.

        >>> prices = np.array([100.0, 101.0, 102.0, 99.0])
        >>> RegimeModel("sma", window=3, min_bars=2).scan(738_000 + np.arange(4), prices)[0]
        array([nan, nan,  1., -1.])
        """
        if len(prices) < self.warm_up or not can_scan(self._detector, self.watch):
            return None
        prices = np.ascontiguousarray(prices, dtype=np.float64)
        if not prices.flags.writeable:  # One type of array, so one compilation.
            prices = prices.copy()
        if not _are_usable(prices):
            return None
        threshold = self._settle_year(np.asarray(times[: self.min_bars]).tolist())
        table = np.zeros((len(self.lines), len(prices)))
        scan_detector(self._detector, prices, self.watch, table)
        if self._labeller is None:
            knows_onset = self._martingale is not None
            scan_trends(logs_of(prices), self.min_bars, threshold, lines_of(table), knows_onset)
        table[:, : self.warm_up - 1] = math.nan
        return table

    def _settle_year(self, first_times: Sequence[float]) -> float:
        """Judge the length of a year unless it is known, and return `band` as a slope per bar."""
        if self.periods_per_year is None:
            self.periods_per_year = _judged_year(tuple(first_times))
            if "periods_per_year" in self._detector_settings:
                self._build_detector(maker_of(self._choice))
        return self.band / self.periods_per_year

    def _build_detector(self, maker: Maker) -> None:
        shared = {"band": self.band, "periods_per_year": self.periods_per_year, "seed": self.seed}
        built, self._detector_settings = maker.make(self._parameters, shared)
        self._detector = quickened(built)
        self._labeller = built if isinstance(built, LabellingDetector) else None
        self._martingale = built if isinstance(built, ConformalMartingale) else None

    def _values(self, drift: bool, warning: bool) -> tuple[float, ...]:
        if self._regime is None:
            return self._not_ready
        values = self._regime, drift, warning, self._age
        if self.lines[-1] == PROBABILITY:
            return *values, self._detector.probability
        return values if self._martingale is None else (*values, self._martingale.evidence)

    def _skip(self, price: float) -> tuple[float, ...]:
        if price <= 0:
            warnings.warn(
                "The regime signal skipped a price of zero or less, which has no logarithm. For "
                "a spread, use the ratio of two prices, or labels of your own.",
                stacklevel=1,
            )
        self._age += self._regime is not None
        return self._values(False, self._warning_since is not None)

    def _learn_first_bars(self, bars: list[tuple[float, float]]) -> tuple[float, ...]:
        """The first bars wait until their times have settled the length of a year."""
        self._first_bars = None
        self._threshold = self._settle_year([time for time, _ in bars])
        return [self._learn(price) for _, price in bars][-1]

    def _learn(self, price: float) -> tuple[float, ...]:
        drift = warning = False
        value = self._input(price)
        if value is not None:
            self._detector.update(value)
            drift = bool(self._detector.drift_detected)
            warning = not drift and bool(getattr(self._detector, "warning_detected", False))
        self._age = 0 if drift else self._age + 1
        if self._labeller is not None:
            self._regime = self._labeller.regime
        else:
            self._regime = self._label_by_trend(price, drift, warning)
        return self._values(drift, warning)

    def _label_by_trend(self, price: float, drift: bool, warning: bool) -> int | None:
        bar = len(self._trend)
        self._trend.push(math.log(price))
        if drift:
            self._trend.restart(self._where_the_change_began(bar))
        if not warning:
            self._warning_since = None
        elif self._warning_since is None:
            self._warning_since = bar
        slope = self._trend.slope()
        return None if slope is None else classify_slope(slope, self._threshold)

    def _where_the_change_began(self, alarm: int) -> int:
        if self._martingale is not None:
            return alarm + 1 - self._martingale.scores_since_onset
        warnings = 0 if self._warning_since is None else alarm - self._warning_since
        return change_began(alarm, warnings, self.min_bars)


@entry_point
def _are_usable(prices: Floats) -> bool:
    usable = 0
    for bar in range(len(prices)):
        usable += (prices[bar] > 0) & (prices[bar] < math.inf)
    return usable == len(prices)


def _checked_watch(watch: object, maker: Maker) -> str:
    chosen = one_of("watch", watch, INPUTS)
    if maker.watch in EVENT_INPUTS and chosen not in EVENT_INPUTS:
        raise ParameterError(
            f"{maker.name} counts 0/1 events, so watch must be "
            f"{' or '.join(EVENT_INPUTS)}, not {chosen!r}."
        )
    return chosen
