"""An ordinary Backtrader script, with and without a regime filter.

    python examples/filter_a_crossover.py [FILE]

The three lines marked "added" are all that driftrader needs. Without a file, the script uses the
built-in S&P 500 sample.
"""

import sys

import backtrader as bt

from driftrader.data_feeds import load_prices, sample_prices
from driftrader.signals import BEAR, RegimeSignal  # added


class Crossover(bt.Strategy):
    params = {"heed_regime": False}

    def __init__(self) -> None:
        self.rising = bt.ind.SMA(period=20) > bt.ind.SMA(period=100)
        self.market = RegimeSignal(self.data, detector="minps")  # added

    def next(self) -> None:
        wanted = bool(self.rising[0])
        wanted &= not (self.p.heed_regime and self.market.regime[0] == BEAR)  # added
        if wanted and not self.position:
            self.buy()
        elif self.position and not wanted:
            self.close()


def main() -> None:
    prices = load_prices(sys.argv[1]) if len(sys.argv) > 1 else sample_prices().bars
    for label, heed_regime in (("Crossover alone", False), ("Out in bear regimes", True)):
        cerebro = bt.Cerebro()
        cerebro.adddata(bt.feeds.PandasData(dataname=prices))
        cerebro.broker.setcash(100_000)
        cerebro.broker.setcommission(commission=0.0005)
        # Under 100%, or Backtrader would reject the order whenever the next open is higher.
        cerebro.addsizer(bt.sizers.PercentSizer, percents=90)
        cerebro.addstrategy(Crossover, heed_regime=heed_regime)
        cerebro.run()
        print(f"{label:<20} {cerebro.broker.getvalue():>12,.2f}")


if __name__ == "__main__":
    main()
