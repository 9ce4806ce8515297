"""The two tests that resample: of the best lead in mean return, and of a row's timing."""

import math
from collections.abc import Iterable

import numpy as np

from driftrader.backtests.analysis.luck import LEVEL
from driftrader.backtests.analysis.superior_mean import RESAMPLES, resample
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.progress import report_progress

_ROUNDING = 1e-12
_MOST_SUMS, _ROWS_AT_ONCE = 2000, 200


def p_timing(weights: Floats, returns: Floats) -> float:
    """The share of all circular shifts of `weights`, none included, that earn at least as much."""
    spectra = (np.fft.rfft(one - one.mean(axis=0), axis=0) for one in (weights, returns))
    products = np.conj(next(spectra)) * next(spectra)
    earned = np.fft.irfft(products.reshape(len(products), -1).sum(axis=1), len(returns))
    return float(np.mean(earned >= earned[0] - _ROUNDING * max(1.0, np.abs(earned).max())))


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
