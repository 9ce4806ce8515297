"""Markets with a known answer to whether timing pays. The benchmarks use them too."""

import numpy as np
import pandas as pd

from driftrader.data_feeds import random_walk


def fair_walk(count, seed, clustered):
    """Every stretch has an expected return of zero, so no row has a higher mean than another.

    That is the hardest case for the test: a rising market would favour buy-and-hold.
    """
    random = np.random.default_rng(seed)
    shocks = random.standard_t(6, count) / 1.5**0.5 if clustered else random.normal(size=count)
    variance, closes = 1e-4, [100.0]
    for shock in shocks:
        change = variance**0.5 * shock
        closes.append(closes[-1] * (1 + change))
        if clustered:  # GARCH(1, 1), much as for an index of shares.
            variance = 2e-6 + 0.09 * change**2 + 0.89 * variance
    bars = pd.DataFrame({"open": closes[:-1], "close": closes[1:]})
    bars = bars.assign(high=bars.max(axis=1), low=bars.min(axis=1))
    return bars.set_axis(pd.bdate_range("2000-01-03", periods=count))


def planted_regimes(count, seed):
    """Calm rises and rough falls take turns, each for 100 to 400 bars."""
    lengths = np.random.default_rng(seed).integers(100, 400, count // 100)
    kinds = (0.0015, 0.008), (-0.002, 0.012)
    return random_walk([(n, *kinds[i % 2]) for i, n in enumerate(lengths)], seed=seed)[:count]
