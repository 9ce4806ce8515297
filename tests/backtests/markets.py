"""Markets with a known answer to whether timing pays. The benchmarks use them too."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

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


def bars_of_returns(returns):
    closes = 100 * np.cumprod(1 + returns)
    bars = pd.DataFrame({"open": np.append(100.0, closes[:-1]), "close": closes})
    bars = bars.assign(high=bars.max(axis=1), low=bars.min(axis=1))
    return bars.set_axis(pd.bdate_range("1990-01-01", periods=len(bars)))


def drifting_walk(count, seed, yearly):
    return bars_of_returns(np.random.default_rng(seed).normal(yearly / 252, 0.01, count))


def paid_for_risk(count, seed, variances):
    """The mean is in proportion to the variance, so that no timing has an alpha."""
    random = np.random.default_rng(seed)
    if variances == "two states":
        scales = np.where(two_states(count, random), 0.28, 0.11) / 252**0.5
        return bars_of_returns(3 * scales**2 + scales * random.normal(size=count))
    variance, returns = 1e-4, []
    for shock in random.standard_t(6, count) / 1.5**0.5:
        returns.append(3 * variance + variance**0.5 * shock)
        variance = 2e-6 + 0.09 * variance * shock**2 + 0.89 * variance
    return bars_of_returns(np.array(returns))


def two_states(count, random):
    """Whether each bar is in the second. Spells last 600 and 200 bars on average."""
    lengths = random.geometric(np.tile([1 / 600, 1 / 200], count // 100))
    return np.repeat(np.arange(len(lengths)) % 2, lengths)[:count] == 1


def rising_with_regimes(count, seed):
    """Bull gains 20% a year at 11% volatility, and bear loses 15% at 28%."""
    random = np.random.default_rng(seed)
    is_bear = two_states(count, random)
    mean, volatility = np.where(is_bear, -0.15, 0.20), np.where(is_bear, 0.28, 0.11)
    return bars_of_returns(mean / 252 + volatility / 252**0.5 * random.normal(size=count))


def illiquid(count, seed):
    """A rising walk that trades on three days of ten, and repeats its last price on the others."""
    random = np.random.default_rng(seed)
    true = 100 * np.cumprod(1 + random.normal(0.08 / 252, 0.01, count))
    shown = pd.Series(true).where(random.random(count) < 0.3).ffill().bfill().to_numpy()
    return bars_of_returns(shown / np.append(100.0, shown[:-1]) - 1)


def turning(count, seed):
    """Only the direction changes: bull gains 20% a year and bear loses 20%, both at 16%."""
    random = np.random.default_rng(seed)
    mean = np.where(two_states(count, random), -0.20, 0.20)
    return bars_of_returns(mean / 252 + 0.01 * random.normal(size=count))


def reverting(count, seed):
    """The log price is pulled back to a rising line, with a half-life of 60 bars."""
    shocks = np.random.default_rng(seed).normal(0, 0.01, count)
    gaps = lfilter([1], [1, -(0.5 ** (1 / 60))], shocks)
    return bars_of_returns(np.expm1(0.08 / 252 + np.diff(gaps, prepend=0)))
