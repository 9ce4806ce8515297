"""A strategy that buys after a sharp fall, and sells once prices have bounced.

driftrader run --strategy examples/dip.py --sizer percent:90
"""

import backtrader as bt


class Dip(bt.Strategy):
    params = {"days": 5, "low": 30, "high": 50}

    def __init__(self) -> None:
        self.strength = bt.ind.RSI_Safe(period=self.p.days)

    def next(self) -> None:
        if not self.position and self.strength[0] < self.p.low:
            self.buy()
        elif self.position and self.strength[0] > self.p.high:
            self.close()
