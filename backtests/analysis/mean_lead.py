"""The two tests that resample: of the best lead in mean return, and of a row's timing."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.analysis.luck import LEVEL
from driftrader.backtests.analysis.superior_mean import RESAMPLES, resample
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.progress import report_progress

_ROUNDING = 1e-12
_MOST_SUMS, _ROWS_AT_ONCE = 2000, 200


class Shifts:
    """The test of a row's timing against the same weights at every other time.

    `returns` has a row for each decision, and a column for each asset.
    """

    def __init__(self, returns: Floats) -> None:
        self._count = len(returns)
        self._length = _quick_length(2 * len(returns))
        self._returns = self._spectrum(returns)

    def p_timing(self, weights: Floats) -> float:
        """Return the share of all circular shifts of `weights`, none included, that earn at least
        as much as they do."""
        products = np.conj(self._spectrum(weights)) * self._returns
        by_lag = np.fft.irfft(products.sum(axis=0), self._length)
        # What a shift pushes past the end comes in again at the start.
        earned = by_lag[: self._count] + by_lag[self._length - self._count :]
        least = earned[0] - _ROUNDING * max(1.0, np.abs(earned).max())
        return int(np.count_nonzero(earned >= least)) / self._count

    def _spectrum(self, table: Floats) -> NDArray[np.complex128]:
        columns = table.reshape(self._count, -1).T
        return np.fft.rfft(columns - columns.mean(axis=1, keepdims=True), self._length)


def _quick_length(least: int) -> int:
    """Return a length of at least that, with only small factors. Fourier's transform takes
    several times as long at most other lengths."""
    return min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15))


def p_best(returns: Iterable[Floats], benchmark: Floats, seed: int) -> tuple[float, int | None]:
    """Hansen's test that none of `returns` has a higher mean than the benchmark, and the one that
    is furthest ahead, of those that pass it if any do. With none ahead, p is 1."""
    # Neighbouring bars are resampled together anyway, so adding them up saves time at no loss.
    starts = np.arange(0, len(benchmark), math.ceil(len(benchmark) / _MOST_SUMS))
    varying, columns = [], []
    for number, one in enumerate(returns):
        lead = one - benchmark
        lead[np.abs(lead) < _ROUNDING] = 0.0
        if np.ptp(lead) > _ROUNDING:  # One that is the benchmark would make the test meaningless.
            varying.append(number)
            columns.append(np.add.reduceat(lead, starts))
    sums = np.array(columns).reshape(-1, len(starts)).T
    del columns
    means = sums.mean(axis=0)
    if not (means > 0).any():
        return 1.0, None
    scores, largest = list[float](), np.full(RESAMPLES, -np.inf)
    for part in np.array_split(sums, math.ceil(len(means) / _ROWS_AT_ONCE), axis=1):
        report_progress("Luck", len(scores), len(means))
        found = resample(part, seed)
        scores += found.scores.tolist()
        largest = np.maximum(largest, found.largest)
    passing = np.flatnonzero(scores > np.quantile(largest, 1 - LEVEL))
    contenders = [column for column in passing if means[column] > 0]
    leader = max(contenders or range(len(means)), key=means.__getitem__)
    return float(np.mean(largest > max(scores))), int(varying[leader])
