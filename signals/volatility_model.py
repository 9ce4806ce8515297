"""Recent volatility as a yearly figure, one bar at a time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.detectors.toolkit.compiling import entry_point, step
from driftrader.detectors.toolkit.parameters import number, whole_number
from driftrader.signals.bar_frequency import judge_periods_per_year

VOLATILITY_DEFAULTS: dict[str, Any] = {"half_life": 20.0, "min_bars": 60, "periods_per_year": None}
_STATE = np.dtype([(name, "f8") for name in ("_decay", "_last_price", "_weight", "_squares")])


class VolatilityModel:
    """The model behind `VolatilitySignal`, which documents the parameters. It needs no Backtrader.

    >>> model = VolatilityModel(min_bars=3, periods_per_year=100)
    >>> [round(model.update(day, 100 * 1.02**day)[0], 3) for day in range(4)]
    [nan, nan, 0.198, 0.198]
    """

    name = "volatility"
    lines = ("volatility",)
    inputs = ("close",)

    def __init__(
        self, half_life: float = 20.0, min_bars: int = 60, periods_per_year: float | None = None
    ) -> None:
        self.half_life = number("half_life", half_life, above=0)
        self.warm_up = self.min_bars = whole_number("min_bars", min_bars, at_least=2)
        if periods_per_year is not None:
            number("periods_per_year", periods_per_year, above=0)
        self.periods_per_year = periods_per_year
        self._decay = 0.5 ** (1 / self.half_life)
        self._last_price = self._weight = self._squares = 0.0
        self._first_times: list[float] = []
        self._volatility = math.nan

    @property
    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in VOLATILITY_DEFAULTS}

    def update(self, time: float, price: float) -> tuple[float, ...]:
        """Take in a finished bar and return its `lines`. `time` is a Backtrader day number."""
        if 0 < price < math.inf:
            variance = _next_variance(self, price)
            if len(self._first_times) < self.min_bars:
                self._first_times.append(time)
            if len(self._first_times) == self.min_bars:
                self._volatility = math.sqrt(variance * self._year(self._first_times))
        return (self._volatility,)

    def scan(self, times: Sequence[float] | Floats, prices: Floats) -> Floats | None:
        """What `update` would give a new model, but from compiled code. None if it would skip a
        price, or never be ready."""
        prices = np.array(prices, dtype=np.float64)
        if len(prices) < self.min_bars or not (prices.min() > 0 and prices.max() < math.inf):
            return None
        states, variances = np.zeros(1, _STATE), np.empty(len(prices))
        states["_decay"] = self._decay
        _scan_variances(states, prices, variances)
        variances[: self.min_bars - 1] = math.nan
        year = self._year(np.asarray(times[: self.min_bars]).tolist())
        return np.sqrt(variances * year)[None, :]

    def _year(self, first_times: Sequence[float]) -> float:
        if self.periods_per_year is None:
            self.periods_per_year = judge_periods_per_year(first_times)
        return self.periods_per_year


@step
def _next_variance(state: Records, price: float) -> float:
    before, state._last_price = state._last_price, price
    if before == 0:
        return 0.0
    change = math.log(price / before)
    state._weight = state._decay * state._weight + 1
    state._squares = state._decay * state._squares + change * change
    variance: float = state._squares / state._weight
    return variance


@entry_point
def _scan_variances(states: Records, prices: Floats, variances: Floats) -> None:
    for bar, price in enumerate(prices):
        variances[bar] = _next_variance(states[0], price)
