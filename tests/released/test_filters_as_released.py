"""Under a plain percent commission, a filter gives the figures that it gave in 0.3.0.

The strategy trades on other opens than the filter does, since netting is a listed correction.
"""

import backtrader as bt
import pandas as pd
import pytest

from driftrader.backtests import run
from driftrader.data_feeds import random_walk

KEYS = ("final_equity", "trades", "costs_paid", "p_sharpe", "p_alpha")
OPTIONS = {
    "plain": {},
    "rates": {"risk_free": 0.03, "borrow_bps": 100, "hold": ["flat=0.5", "bull=1.4"]},
    "two feeds": {"feeds": random_walk([(400, 0, 0.01)], seed=2), "hold": "bear=0.25", "delay": 2},
}
OF_0_3_0 = {
    "plain": [101668.809605, 34.0, 2199.85567777, 0.258349302203, 0.256116407063],
    "rates": [101263.092838, 47.0, 3542.87502529, 0.654992883851, 0.674492876399],
    "two feeds": [99185.067176, 88.0, 3990.46018413, 0.102044973423, 0.116859330235],
}


class Busy(bt.Strategy):
    def next(self):
        if len(self) % 14 == 0:
            for number, data in enumerate(self.datas):
                target = (0.45, -0.3, 0, 0.2, 0.4)[(len(self) // 14 + number) % 5]
                self.order_target_percent(data, target)


def figures(name):
    bars = random_walk([(400, 0.0004, 0.012)], seed=1)
    spells = [("flat", "bull", "bear", "bull")[bar // 10 % 4] for bar in range(400)]
    options = {"labels": pd.Series(spells, bars.index), "cost_bps": 20, "start": "2000"}
    result = run(bars, strategy=Busy, filter=True, **options, **OPTIONS[name])
    return [float({**result.summary["strategy"], **result.luck}[key]) for key in KEYS]


@pytest.mark.parametrize("name", OPTIONS)
def test_the_figures_stay(name):
    (*found, p_alpha), (*released, p_as_released) = figures(name), OF_0_3_0[name]
    assert found == pytest.approx(released, rel=1e-9)
    assert p_as_released < p_alpha < p_as_released + 0.1  # A listed correction, which lowers no p.
