"""An ordinary Backtrader script. It takes only its prices from driftrader.

python examples/crossover.py
driftrader compare --script examples/crossover.py
"""

import backtrader as bt

from driftrader.data_feeds import sample_prices


class Crossover(bt.Strategy):
    params = {"fast": 20, "slow": 100}

    def __init__(self) -> None:
        self.rising = bt.ind.SMA(period=self.p.fast) > bt.ind.SMA(period=self.p.slow)

    def next(self) -> None:
        if self.rising[0] and not self.position:
            self.buy()
        elif self.position and not self.rising[0]:
            self.close()


if __name__ == "__main__":
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=sample_prices().bars), name="S&P 500")
    cerebro.broker.setcash(100_000)
    cerebro.broker.setcommission(commission=0.0005)
    cerebro.addsizer(bt.sizers.PercentSizer, percents=90)
    cerebro.addstrategy(Crossover)
    cerebro.run()
    print(f"Final value: {cerebro.broker.getvalue():,.2f}")
