"""River's KSWIN, alarm for alarm, without a call to SciPy for every value."""

import math
import random
from bisect import bisect_right
from functools import cache
from itertools import repeat
from operator import sub

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.twins.kswin import scan_kswin

_LEAST_STATISTIC = 0.1  # River's.
_LARGEST_COUNTED = 500  # Values in a sample.


class QuickKSWIN:
    def __init__(self, alpha: float, window_size: int, stat_size: int, seed: int | None) -> None:
        self._window_size, self._stat_size, self._seed = window_size, stat_size, seed
        self._alarming_gap = _least_alarming_gap(alpha, stat_size)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.drift_detected = False
        self._window: list[float] = []
        self._random = random.Random(self._seed)

    def update(self, x: float) -> None:
        if self.drift_detected:
            self._start_afresh()
        window, size = self._window, self._stat_size
        window.append(x)
        if len(window) < self._window_size:
            return
        older = sorted(self._random.sample(window[:-size], size))
        newer = sorted(window[-size:])
        del window[0]
        self.drift_detected = max(_lead(older, newer), _lead(newer, older)) >= self._alarming_gap

    def _scan(self, values: Floats, drift: Floats) -> None:
        scan_kswin(
            values, self._window_size, self._stat_size, self._seed, self._alarming_gap, drift
        )


def _lead(one: list[float], other: list[float]) -> int:
    """The most by which more of `one` than of `other` lie at or under some value."""
    return int(max(map(sub, range(1, len(one) + 1), map(bisect_right, repeat(other), one))))


@cache
def _least_alarming_gap(alpha: float, size: int) -> int:
    """For samples of one size, the test's p-value depends on that gap alone, and falls with it."""
    for gap in range(int(_LEAST_STATISTIC * size) + 1, size + 1):
        # SciPy may approximate for large samples, and for a p near 1.
        p = _p_value(gap, size) if size <= _LARGEST_COUNTED and alpha < 0.5 else None
        if p is None or math.isclose(p, alpha, rel_tol=1e-9):  # SciPy's rounding then decides.
            from scipy import stats  # Slow to import.

            p = stats.ks_2samp(range(size), range(gap, size + gap)).pvalue
        if p <= alpha:
            return gap
    return size + 1


def _p_value(gap: int, size: int) -> float:
    """Return the share of all orders of two samples in which one leads by `gap` at some point.

    The orders are counted by reflection, as Gnedenko and Korolyuk did.
    """
    reflections = range(1, size // gap + 1)
    orders = sum((-1) ** (k + 1) * math.comb(2 * size, size - k * gap) for k in reflections)
    return float(2 * orders / math.comb(2 * size, size))
