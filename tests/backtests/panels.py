"""Universes for the tests and the benchmarks."""

import numpy as np
import pandas as pd

from driftrader.backtests.analysis import luck
from driftrader.backtests.analysis.step_down import counting_all
from driftrader.backtests.analysis.universe.pooling import PooledTiming, evidence_of
from driftrader.backtests.options import Terms
from driftrader.backtests.simulation.engines.ledger import run_ledger
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.prices import as_prices
from driftrader.backtests.simulation.signals.models import Detector
from driftrader.backtests.simulation.universe.calendar import Placed
from driftrader.data_feeds import random_walk
from tests.backtests.markets import bars_of_returns, two_states

CORRELATION = 0.3
RULES = [{"detector": name} for name in ("mytandd", "minps", "mysd", "volatility", "clock")]
RULES += [{"detector": "sma", "window": window} for window in (20, 50, 100, 200)]


def walk(seed, start="2001-01-01", bars=700, freq="B"):
    spells = [(bars // 7 + 1, drift, 0.012) for drift in (0.002, -0.003) * 4]
    index = pd.date_range(start, periods=bars, freq=freq, name="time", unit="ns")
    return random_walk(spells, seed=seed)[:bars].set_axis(index)


def mixed():
    """Shares, one that is late, one that ends, one that is suspended over a month's end, and a
    coin that never closes."""
    paused = walk(5)
    return {
        "plain": walk(1),
        "late": walk(2, "2001-11-14", 470),
        "ends": walk(3, bars=500),
        "coin": walk(4, "2001-02-01", 950, "D"),
        "paused": paused[(paused.index < "2002-04-20") | (paused.index > "2002-06-10")],
    }


def panel(markets, bars, seed, edge=0.0):
    """Rising walks that move together. With an `edge`, each has its own bull and bear spells, whose
    yearly means lie so far above and below the usual."""
    random = np.random.default_rng(seed)
    shared, own = random.normal(size=bars), random.normal(size=(markets, bars))
    shocks = 0.01 * (CORRELATION**0.5 * shared + (1 - CORRELATION) ** 0.5 * own)
    means = [0.08 + np.where(two_states(bars, random), -edge, edge) for _ in range(markets)]
    return {f"m{n}": bars_of_returns(means[n] / 252 + shocks[n]) for n in range(markets)}


def p_values(markets, reverts=False, anywhere=False):
    """The least pooled p of the `RULES`, by the functions that `compare` calls. If `anywhere`, also
    the least of the markets' own, times their number."""
    count = len(next(iter(markets.values()))) - 250
    pooled, own = [PooledTiming(count) for _ in RULES], []
    placed = Placed(np.arange(count), np.arange(count), 0, np.zeros(1, int))
    for name, bars in markets.items():
        market = Market({name: as_prices(bars, name)}, 250, len(bars), Terms(cost_bps=0))
        baseline, tests = luck.Baseline.of(market, ""), []
        for rule, timing in zip(RULES, pooled, strict=True):
            is_bear = Detector(rule).lines(market).values["regime"] == -1
            account = run_ledger(market, (is_bear == reverts).astype(float))
            timing.add(evidence_of(account, baseline, market.benchmark), placed)
            if anywhere:
                tests.append(luck.assess(account, baseline, market.benchmark).alpha)
        if anywhere:
            own.append(np.nanmin(counting_all(tests, 0).p_values))
    tests = [one.test(np.ones(count, bool), 252)[0] for one in pooled]
    return np.nanmin(counting_all(tests, 0).p_values), min(own, default=np.nan) * len(markets)
