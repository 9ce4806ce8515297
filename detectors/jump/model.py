"""The statistical jump model, from Shu, Yu and Mulvey (2024)."""

import numpy as np

from driftrader.detectors.base import BEAR, BULL, FLAT, NO_LABEL, LabellingDetector, Lines
from driftrader.detectors.jump.features import WIDTH, Features, features_of
from driftrader.detectors.jump.fitting import fit_states
from driftrader.detectors.mytandd import TRADING_DAYS
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.detectors.toolkit.parameters import number, whole_number

# The first features rest on a few returns. Before a loss, they are large enough to swamp the rest.
_SETTLING = 20
_CLIP = 3  # Deviations.
_RETURN_DIGITS = 12  # So that the unit of price leaves no trace.
_LEAST_DEVIATION = 1e-9


class JumpModel(LabellingDetector):
    """Labels prices bull or bear, by the state that ends the cheapest path so far.

    The label is flat while the last fit found one state only. Prices of zero or less are skipped.

    Args:
        penalty: What a switch costs, against half the squared distance from a state's centre.
        min_train: The returns that the first fit waits for.
        max_train: The most that a fit uses.
        fits_per_year: How often it is fitted again.
        periods_per_year: Values in a year. None means 252, or the figure that `RegimeSignal`
            judges from its bars.

    >>> detector, price = JumpModel(min_train=200), 100.0
    >>> for change in [0.01, -0.005] * 70 + [-0.03, 0.01] * 30:
    ...     price *= 1 + change
    ...     detector.update(price)
    >>> detector.update(price)
    >>> detector.regime
    -1
    """

    def __init__(
        self,
        penalty: float = 50.0,
        min_train: int = 500,
        max_train: int = 3000,
        fits_per_year: float = 2.0,
        periods_per_year: float | None = None,
    ) -> None:
        super().__init__()
        self.penalty = number("penalty", penalty, at_least=0)
        self.min_train = whole_number(
            "min_train", min_train, at_least=2 * _SETTLING, at_most=1_000_000
        )
        self.max_train = whole_number("max_train", max_train, self.min_train, 1_000_000)
        self.fits_per_year = number("fits_per_year", fits_per_year, at_least=0.001)
        self.periods_per_year = periods_per_year
        year = TRADING_DAYS if periods_per_year is None else periods_per_year
        self._between_fits = max(
            1, round(number("periods_per_year", year, above=0) / self.fits_per_year)
        )
        self._features = Features()
        self._rows, self._returns = np.zeros((self.max_train, WIDTH)), np.zeros(self.max_train)
        self._seen = 0
        self._last_price: float | None = None

    @property
    def warm_up(self) -> int:
        return self.min_train + 1

    def _observe(self, x: float) -> None:
        if x <= 0:
            return
        last_price, self._last_price = self._last_price, x
        if last_price is None:
            return
        change, slot = round(x / last_price - 1, _RETURN_DIGITS), self._seen % self.max_train
        self._rows[slot], self._returns[slot] = self._features.update(change), change
        self._seen += 1
        if self._seen < self.min_train:
            return
        if (self._seen - self.min_train) % self._between_fits:
            self._step(self._rows[slot])
        else:
            self._fit()
        self._label(self._names[self._lead > 0])

    def _scan(self, prices: Floats, lines: Lines) -> None:
        changes = [round(one, _RETURN_DIGITS) for one in (prices[1:] / prices[:-1] - 1).tolist()]
        returns = np.array(changes)
        rows = features_of(returns)
        lines.regime[: self.min_train] = NO_LABEL
        for seen in range(self.min_train, len(prices), self._between_fits):
            known = slice(max(_SETTLING, seen - self.max_train), seen)
            self._fit_to(rows[known], returns[known])
            labels = lines.regime[seen : seen + self._between_fits]
            leads, scaling = (
                np.full(len(labels), self._lead),
                (self._low, self._high, self._mean, self._scale),
            )
            _follow(rows[seen:], *scaling, self._centres, self.penalty, leads)
            labels[:] = np.where(leads > 0, self._names[1], self._names[0])

    def _fit(self) -> None:
        slots = np.arange(max(_SETTLING, self._seen - self.max_train), self._seen) % self.max_train
        self._fit_to(self._rows[slots], self._returns[slots])

    def _fit_to(self, rows: Floats, returns: Floats) -> None:
        middle, reach = rows.mean(axis=0), _CLIP * rows.std(axis=0)
        self._low, self._high = middle - reach, middle + reach
        clipped = rows.clip(self._low, self._high)
        self._mean, deviation = clipped.mean(axis=0), clipped.std(axis=0)
        self._scale = np.where(deviation > _LEAST_DEVIATION, deviation, np.inf)
        standardised = (clipped - self._mean) / self._scale
        self._centres, states, costs = fit_states(standardised, self.penalty)
        self._lead = float(costs[0] - costs[1])
        self._names = FLAT, FLAT
        if states.min() < states.max():
            first_is_worse = returns[states == 0].mean() < returns[states == 1].mean()
            self._names = (BEAR, BULL) if first_is_worse else (BULL, BEAR)

    def _step(self, row: Floats) -> None:
        """One step of the forward pass. Only the second state's lead over the first matters."""
        nearer = _nearer_second(row, self._low, self._high, self._mean, self._scale, self._centres)
        self._lead = min(max(self._lead, -self.penalty), self.penalty) + nearer


@entry_point
def _follow(
    rows: Floats,
    low: Floats,
    high: Floats,
    mean: Floats,
    scale: Floats,
    centres: Floats,
    penalty: float,
    leads: Floats,
) -> None:
    """From the first of `leads`, fill in the others as `_step` would."""
    for bar in range(1, len(leads)):
        nearer = _nearer_second(rows[bar - 1], low, high, mean, scale, centres)
        leads[bar] = min(max(leads[bar - 1], -penalty), penalty) + nearer


@entry_point
def _nearer_second(
    row: Floats, low: Floats, high: Floats, mean: Floats, scale: Floats, centres: Floats
) -> float:
    """How much less a row costs in the second state, once it is clipped and standardised."""
    first = second = 0.0
    for at in range(len(row)):
        value = (min(max(row[at], low[at]), high[at]) - mean[at]) / scale[at]
        first += (value - centres[0, at]) ** 2
        second += (value - centres[1, at]) ** 2
    return (first - second) / 2
