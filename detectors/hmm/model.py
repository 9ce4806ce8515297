"""The hidden Markov detector."""

import math
from array import array

import numpy as np

from driftrader.detectors.base import BEAR, BULL, FLAT, NO_LABEL, LabellingDetector, Lines
from driftrader.detectors.hmm.fitting import (
    State,
    fit_states,
    follow_states,
    forecast,
    revised,
    wild_odds,
)
from driftrader.detectors.hmm.quick_fitting import quick_fit
from driftrader.detectors.logarithms import logs_of
from driftrader.detectors.rounding import rounded
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.parameters import whole_number

_RETURN_DIGITS = 12  # So that the unit of price leaves no trace.
_LEAST_DEVIATION = 1e-9


class HMM(LabellingDetector):
    """Labels prices bear while the more volatile of two hidden states is the likelier, else bull.

    Each state gives Gaussian log returns, and has a fixed chance of being left. The fit is Baum and
    Welch's, and both it and the probability use past prices only.
    The label is flat while the last fit's returns were all equal. Prices of zero or less are
    skipped.

    Args:
        min_train: The prices that the first fit waits for.
        max_train: The most returns that a fit uses.
        refit_every: The prices from one fit to the next.

    Attributes:
        states: The calm and the wild state of the last fit, or None without one.
        probability: The filtered probability of the wild state, or NaN without a fit.

    >>> detector, price = HMM(), 100.0
    >>> for change in [0.002, -0.001, 0.0] * 60 + [0.03, -0.04, 0.01] * 10:
    ...     price *= 1 + change
    ...     detector.update(price)
    >>> detector.regime, detector.probability > 0.99
    (-1, True)
    """

    def __init__(self, min_train: int = 200, max_train: int = 3000, refit_every: int = 126) -> None:
        super().__init__()
        self.min_train = whole_number("min_train", min_train, at_least=20, at_most=1_000_000)
        self.max_train = whole_number("max_train", max_train, self.min_train, 1_000_000)
        self.refit_every = whole_number("refit_every", refit_every)
        self.states: tuple[State, State] | None = None
        self.probability = math.nan
        self._returns = array("d")
        self._last_log = 0.0
        self._seen = 0

    @property
    def warm_up(self) -> int:
        return self.min_train

    def _observe(self, x: float) -> None:
        if x <= 0:
            return
        last_log, self._last_log = self._last_log, math.log(x)
        if self._seen:
            self._returns.append(round(self._last_log - last_log, _RETURN_DIGITS))
        self._seen += 1
        if self._seen < self.min_train:
            return
        if (self._seen - self.min_train) % self.refit_every == 0:
            self._fit()
        elif self.states is not None:
            chance = forecast(*self.states, self.probability)
            self.probability = revised(chance, wild_odds(*self.states, self._returns[-1]))
        self._label(FLAT if self.states is None else BEAR if self.probability > 0.5 else BULL)

    def _scan(self, prices: Floats, lines: Lines, probabilities: Floats) -> None:
        returns = rounded(np.diff(logs_of(prices)), _RETURN_DIGITS)
        lines.regime[: self.min_train - 1] = NO_LABEL
        for bar in range(self.min_train - 1, len(prices), self.refit_every):
            self._fit_to(returns[max(0, bar - self.max_train) : bar])
            labels = lines.regime[bar : bar + self.refit_every]
            chances = probabilities[bar : bar + self.refit_every]
            chances[:] = self.probability
            if self.states is not None:
                follow_states(*self.states, returns[bar:], chances)
                labels[:] = np.where(chances > 0.5, BEAR, BULL)

    def _fit(self) -> None:
        del self._returns[: -self.max_train]
        self._fit_to(np.array(self._returns))

    def _fit_to(self, returns: Floats) -> None:
        self.states, self.probability = None, math.nan
        mean = float(returns.sum()) / len(returns)
        variance = float(np.square(returns - mean).sum()) / len(returns)
        if math.sqrt(variance) > _LEAST_DEVIATION:
            calm, wild, self.probability = quick_fit(returns, mean, variance) or fit_states(returns)
            self.states = calm, wild
