"""River's KSWIN, alarm for alarm, without a call to SciPy for every value."""

import random
from bisect import bisect_right
from functools import cache
from itertools import repeat
from operator import sub

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.detectors.toolkit.compiling import entry_point

_LEAST_STATISTIC = 0.1  # River's.
_STEPS_AT_ONCE = 64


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
        """The places that it samples depend only on the steps since it started afresh."""
        size, picks = self._window_size, list[Ints]()
        start = batch = 0
        while (first := start + batch * _STEPS_AT_ONCE) + size <= len(values):
            if batch == len(picks) or self._seed is None:
                picks[batch:] = [self._next_picks()]
            alarm = _first_alarm(values[first:], picks[batch], size, self._alarming_gap)
            batch += 1
            if alarm >= 0:
                drift[first + alarm] = 1
                start, batch = first + alarm + 1, 0

    def _next_picks(self) -> Ints:
        size = self._stat_size
        older = range(self._window_size - size)
        return np.array([self._random.sample(older, size) for _ in range(_STEPS_AT_ONCE)])


@entry_point
def _first_alarm(values: Floats, picks: Ints, window_size: int, alarming_gap: int) -> int:
    """Its position among the `values`, or -1. Each row of `picks` serves one step."""
    size = picks.shape[1]
    for step in range(min(len(picks), len(values) - window_size + 1)):
        window, older = values[step : step + window_size], picks[step]
        newer = window[window_size - size :]
        for at in range(2 * size):
            level, lead = newer[at] if at < size else window[older[at - size]], 0
            for other in range(size):
                lead += int(window[older[other]] <= level) - int(newer[other] <= level)
            if abs(lead) >= alarming_gap:
                return step + window_size - 1
    return -1


def _lead(one: list[float], other: list[float]) -> int:
    """The most by which more of `one` than of `other` lie at or under some value."""
    return int(max(map(sub, range(1, len(one) + 1), map(bisect_right, repeat(other), one))))


@cache
def _least_alarming_gap(alpha: float, size: int) -> int:
    """For samples of one size, the test's p-value depends on that gap alone, and falls with it."""
    from scipy import stats  # Slow to import.

    for gap in range(int(_LEAST_STATISTIC * size) + 1, size + 1):
        if stats.ks_2samp(range(size), range(gap, size + gap)).pvalue <= alpha:
            return gap
    return size + 1
