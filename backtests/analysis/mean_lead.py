"""The two tests that resample: of the best lead in mean return, and of a row's timing."""

import math
from collections.abc import Iterable

import numpy as np

from driftrader.backtests.analysis.luck import LEVEL
from driftrader.detectors.toolkit.arrays import Floats

RESAMPLES = 1000
_ROUNDING = 1e-12
_MOST_SUMS = 2000


def p_timing(weights: Floats, returns: Floats) -> float:
    """The share of all circular shifts of `weights`, none included, that earn at least as much."""
    spectra = (np.fft.rfft(one - one.mean(axis=0), axis=0) for one in (weights, returns))
    products = np.conj(next(spectra)) * next(spectra)
    earned = np.fft.irfft(products.reshape(len(products), -1).sum(axis=1), len(returns))
    return float(np.mean(earned >= earned[0] - _ROUNDING * max(1.0, np.abs(earned).max())))


def p_best(returns: Iterable[Floats], benchmark: Floats, seed: int) -> tuple[float, int | None]:
    """Hansen's test that none of `returns` has a higher mean than the benchmark, and the one that
    is furthest ahead, of those that pass it if any do. With none ahead, p is 1."""
    from arch.bootstrap import SPA  # Slow to import.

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
    means = sums.mean(axis=0)
    if not (means > 0).any():
        return 1.0, None
    test = SPA(
        np.zeros(len(sums)), -sums, _block(len(sums)), RESAMPLES, seed=np.random.default_rng(seed)
    )
    test.compute()
    contenders = [column for column in test.better_models(LEVEL) if means[column] > 0]
    leader = max(contenders or range(len(means)), key=means.__getitem__)
    return float(test.pvalues["consistent"]), int(varying[leader])


def _block(count: int) -> int:
    return math.isqrt(count)
