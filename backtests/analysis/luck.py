"""Whether a lead over buy-and-hold could be chance. docs/compare.md has the formulas.

Returns come as a table with a column for each row of the comparison.
"""

import math

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.progress import report_progress

FEWEST_RETURNS = 60
RESAMPLES = 1000
LEVEL = 0.05
_ROUNDING = 1e-12
_MOST_SUMS = 2000
_COUNTS_AT_ONCE = 2_000_000


def sharpe_intervals(
    excess: Floats, benchmark: Floats, periods_per_year: float, seed: int
) -> Floats:
    """The lower and upper end for each column's Sharpe ratio less the benchmark's.

    Both are taken on the same resampled bars. A resample without risk has a ratio of zero.
    """
    from arch.bootstrap import StationaryBootstrap  # Slow to import.

    count = len(benchmark)
    returns = np.column_stack([benchmark, excess])
    moments = np.hstack([returns, returns**2])
    bootstrap = StationaryBootstrap(
        _block(count), np.arange(count), seed=np.random.default_rng(seed)
    )
    step, means = max(1, _COUNTS_AT_ONCE // count), []
    for done in range(0, RESAMPLES, step):
        draws = (bootstrap.update_indices() for _ in range(min(step, RESAMPLES - done)))
        times_drawn = np.array([np.bincount(draw, minlength=count) for draw in draws], np.float64)
        means.append(times_drawn @ moments / count)
        report_progress("Luck", done, RESAMPLES)
    mean, square = np.hsplit(np.vstack(means), 2)
    deviation = np.sqrt(np.maximum(square - mean**2, 0) * count / (count - 1))
    sharpe = mean / np.where(deviation > 0, deviation, np.inf) * math.sqrt(periods_per_year)
    tail = LEVEL / 2
    ends: Floats = np.quantile(sharpe[:, 1:] - sharpe[:, :1], [tail, 1 - tail], axis=0).T
    return ends


def p_timing(weights: Floats, returns: Floats) -> float:
    """The share of all circular shifts of `weights`, none included, that earn at least as much."""
    weights, returns = weights - weights.mean(), returns - returns.mean()
    earned = np.fft.irfft(np.conj(np.fft.rfft(weights)) * np.fft.rfft(returns), len(returns))
    return float(np.mean(earned >= earned[0] - _ROUNDING * max(1.0, np.abs(earned).max())))


def p_best(returns: Floats, benchmark: Floats, seed: int) -> tuple[float, int | None]:
    """Hansen's test that no column has a higher mean than the benchmark, and the column that is
    furthest ahead, of those that pass it if any do. With none ahead, p is 1."""
    from arch.bootstrap import SPA  # Slow to import.

    leads = returns - benchmark[:, None]
    leads[np.abs(leads) < _ROUNDING] = 0.0
    # A column that is the benchmark's would make the test meaningless.
    varying = np.flatnonzero(np.ptp(leads, axis=0) > _ROUNDING)
    # Neighbouring bars are resampled together anyway, so adding them up saves time at no loss.
    stride = math.ceil(len(leads) / _MOST_SUMS)
    sums = np.add.reduceat(leads[:, varying], range(0, len(leads), stride))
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
