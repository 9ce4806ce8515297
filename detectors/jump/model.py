"""The statistical jump model, from Shu, Yu and Mulvey (2024)."""

import numpy as np

from driftrader.detectors.base import BEAR, BULL, FLAT, NO_LABEL, LabellingDetector, Lines
from driftrader.detectors.jump.features import WIDTH, Features, features_of
from driftrader.detectors.jump.fitting import fit_states
from driftrader.detectors.jump.quick_fitting import quick_fit
from driftrader.detectors.jump.scaling import scaling_of
from driftrader.detectors.mytandd import TRADING_DAYS
from driftrader.detectors.rounding import clipped, rounded
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.detectors.toolkit.parameters import number, whole_number

# The first features rest on a few returns. Before a loss, they are large enough to swamp the rest.
_SETTLING = 20
_RETURN_DIGITS = 12  # So that the unit of price leaves no trace.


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
            self._lead = self._leads_after(self._rows[slot : slot + 1]).item(-1)
        else:
            self._fit()
        self._label(self._names[self._lead > 0])

    def _scan(self, prices: Floats, lines: Lines) -> None:
        returns = rounded(prices[1:] / prices[:-1] - 1, _RETURN_DIGITS)
        rows = features_of(returns)
        lines.regime[: self.min_train] = NO_LABEL
        for seen in range(self.min_train, len(prices), self._between_fits):
            known = slice(max(_SETTLING, seen - self.max_train), seen)
            self._fit_to(rows[known], returns[known])
            labels = lines.regime[seen : seen + self._between_fits]
            leads = self._leads_after(rows[seen : seen + len(labels) - 1])
            first_name, second_name = self._names
            labels[:] = np.where(leads > 0, second_name, first_name)

    def _fit(self) -> None:
        slots = np.arange(max(_SETTLING, self._seen - self.max_train), self._seen) % self.max_train
        self._fit_to(self._rows[slots], self._returns[slots])

    def _fit_to(self, rows: Floats, returns: Floats) -> None:
        scaling = scaling_of(rows)
        self._low, self._high, self._mean, self._scale = scaling
        fit = quick_fit(rows, scaling, self.penalty)
        if fit is None:
            fit = fit_states(scaling.applied_to(rows), self.penalty)
        self._centres = fit.centres
        first_cost, second_cost = fit.costs.tolist()
        self._lead = first_cost - second_cost
        self._names = _names_of(fit.states, returns)

    def _leads_after(self, rows: Floats) -> Floats:
        """Return the second state's present lead over the first, and that after each of `rows`."""
        leads = np.empty(len(rows) + 1)
        leads[0] = self._lead
        scaling = self._low, self._high, self._mean, self._scale
        _follow(rows, *scaling, self._centres, self.penalty, leads)
        return leads


def _names_of(states: Ints, returns: Floats) -> tuple[int, int]:
    """Return the labels of the first and the second state. The lower mean return is bear."""
    in_first = returns[states == 0]
    in_second = returns[states == 1]
    if not (len(in_first) and len(in_second)):
        return FLAT, FLAT
    first_is_worse = in_first.sum() / len(in_first) < in_second.sum() / len(in_second)
    return (BEAR, BULL) if first_is_worse else (BULL, BEAR)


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
    """Run the forward pass from the first of `leads`, and fill in the lead after each row."""
    for row in range(len(rows)):
        to_first = 0.0
        to_second = 0.0
        for feature in range(len(mean)):
            value = clipped(rows[row, feature], low[feature], high[feature])
            value = (value - mean[feature]) / scale[feature]
            from_first = value - centres[0, feature]
            from_second = value - centres[1, feature]
            to_first += from_first * from_first
            to_second += from_second * from_second
        leads[row + 1] = clipped(leads[row], -penalty, penalty) + (to_first - to_second) / 2
