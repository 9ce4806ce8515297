"""The two tests that resample: of the best lead in mean return, and of a row's timing."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from driftrader.backtests.analysis.luck import LEVEL
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.progress import report_progress

RESAMPLES = 1000
_ROUNDING = 1e-12
_MOST_SUMS, _ROWS_AT_ONCE = 2000, 200
_CONSISTENT = 1  # Of arch's three p-values.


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
    del columns
    means = sums.mean(axis=0)
    if not (means > 0).any():
        return 1.0, None
    # Arch takes some ten times the memory of its input, so it is given a part at a time. With one
    # seed, each part is resampled alike.
    scores: list[float] = []
    largest = np.full(RESAMPLES, -np.inf)
    for part in np.array_split(sums, math.ceil(len(means) / _ROWS_AT_ONCE), axis=1):
        report_progress("Luck", len(scores), len(means))
        test: Any = SPA(
            np.zeros(len(sums)),
            -part,
            _block(len(sums)),
            RESAMPLES,
            seed=np.random.default_rng(seed),
        )
        test.compute()
        if part.shape == sums.shape:
            p, passing = test.pvalues["consistent"], test.better_models(LEVEL)
            break
        scores += test._studentized_mean().tolist()
        largest = np.maximum(largest, test._simulated_vals[:, :, _CONSISTENT].max(axis=0))
    else:
        p, passing = (
            np.mean(largest > max(scores)),
            np.flatnonzero(scores > np.quantile(largest, 1 - LEVEL)),
        )
    contenders = [column for column in passing if means[column] > 0]
    leader = max(contenders or range(len(means)), key=means.__getitem__)
    return float(p), int(varying[leader])


def _block(count: int) -> int:
    return math.isqrt(count)
