"""What a detector's labels told of the market, whatever was done with them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.simulation.market.market import Market
from driftrader.detectors.base import BEAR
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point, summing
from driftrader.signals.labels import UNLABELLED

_TURN = 0.2  # The fall that makes a bear market, and the rise that ends it.
_NAMES = ("bear_share", "changes_per_year", "return_gap", "volatility_ratio", "dating_accuracy")
_NO_LINE = np.zeros(0)


def codes_and_alarms(lines: Mapping[str, Floats], bars: int) -> tuple[NDArray[np.int8], int]:
    """Return the `label_codes` of a signal's regimes, if it has any, and the number of alarms that
    it raised on its first so many `bars`."""
    regimes = lines.get("regime", _NO_LINE)
    codes = np.empty(len(regimes), np.int8)
    return codes, _read_lines(regimes, lines.get("drift", _NO_LINE)[:bars], codes)


@entry_point
def _read_lines(regimes: Floats, drift: Floats, codes: NDArray[np.int8]) -> int:
    for bar in range(len(regimes)):
        codes[bar] = UNLABELLED if math.isnan(regimes[bar]) else regimes[bar]
    alarms = 0
    for bar in range(len(drift)):
        alarms += drift[bar] > 0
    return alarms


@dataclass(frozen=True, eq=False)
class LabelScorer:
    market: Market

    @cached_property
    def _truth(self) -> tuple[Floats, NDArray[np.bool_]]:
        """The return on offer after each close, and whether it was in a bear market."""
        return self.market.on_offer[:, 0].copy(), bear_markets(self.market.closes[:, 0])

    def scores(self, regimes: NDArray[np.int8], has_bears: bool) -> dict[str, float]:
        """Without a bear among the labels' names, only the changes are defined."""
        scores = _scores(regimes, *self._truth, float(self.market.periods_per_year))
        return {
            name: x if math.isfinite(x) and (has_bears or name == "changes_per_year") else math.nan
            for name, x in zip(_NAMES, scores, strict=True)
        }


@entry_point
def _scores(
    labels: NDArray[np.int8], returns: Floats, is_falling: NDArray[np.bool_], year: float
) -> tuple[float, ...]:
    known = bears = falls = bear_hits = 0
    for bar in range(len(returns)):
        known += labels[bar] != UNLABELLED
        bears += labels[bar] == BEAR
        falls += (labels[bar] != UNLABELLED) & is_falling[bar]
        bear_hits += (labels[bar] == BEAR) & is_falling[bar]
    changes = -1 if known and labels[0] == UNLABELLED else 0  # The first label is no change.
    for bar in range(len(returns) - 1):
        changes += (labels[bar + 1] != UNLABELLED) & (labels[bar + 1] != labels[bar])
    total, squares, bear_total, bear_squares = _sums(labels, returns)
    others = known - bears
    bear_variance = (bear_squares - bear_total * bear_total / bears) / (bears - 1)
    variance = (squares - total * total / others) / (others - 1)
    return (
        bears / known,
        changes * year / known,
        (bear_total / bears - total / others) * year,
        math.sqrt(bear_variance / variance),
        (bear_hits / falls + (others - falls + bear_hits) / (known - falls)) / 2,
    )


@summing
def _sums(labels: NDArray[np.int8], returns: Floats) -> tuple[float, float, float, float]:
    """Return the sums of the returns and of their squares, under other labels and under bear."""
    total = squares = bear_total = bear_squares = 0.0
    for bar in range(len(returns)):
        value = returns[bar]
        in_bear = value if labels[bar] == BEAR else 0.0
        in_other = value if (labels[bar] != BEAR) & (labels[bar] != UNLABELLED) else 0.0
        total += in_other
        squares += in_other * in_other
        bear_total += in_bear
        bear_squares += in_bear * in_bear
    return total, squares, bear_total, bear_squares


def bear_markets(closes: Floats) -> NDArray[np.bool_]:
    """In hindsight: whether the move after each close lies between a peak and its trough."""
    is_falling = np.zeros(len(closes), np.bool_)
    _mark_falls(np.array(closes, np.float64), is_falling)
    return is_falling


@entry_point
def _mark_falls(closes: Floats, is_falling: NDArray[np.bool_]) -> None:
    peak = 0
    trough = -1  # None yet: the market is rising.
    for bar in range(len(closes)):
        price = closes[bar]
        if trough < 0:
            peak = bar if price > closes[peak] else peak
            trough = bar if price <= closes[peak] * (1 - _TURN) else -1
        elif price < closes[trough]:
            trough = bar
        elif price >= closes[trough] * (1 + _TURN):
            for falling in range(peak, trough):
                is_falling[falling] = True
            peak = bar
            trough = -1
    for falling in range(peak, trough):
        is_falling[falling] = True
