"""Backtrader scripts as people write them. Each makes its own prices, and closes several trades."""

import runpy
import sys
import textwrap
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

import backtrader as bt

PREAMBLE = """
import datetime
import io
import random

import backtrader as bt
import numpy as np
import pandas as pd


def frame(seed=0, bars=320, start="2019-01-01", freq="B", price=100.0, index=None):
    index = pd.date_range(start, periods=bars, freq=freq) if index is None else index
    gap, move, wick = np.random.default_rng(seed).normal(size=(3, len(index)))
    swing = 0.005 * np.sin(np.arange(len(index)) / 7 + seed)
    close = price * np.exp(np.cumsum(swing + 0.008 * move))
    open_ = np.append(price, close[:-1]) * (1 + 0.002 * gap)
    reach = 1 + 0.004 * abs(wick)
    high, low = np.maximum(open_, close) * reach, np.minimum(open_, close) / reach
    columns = {"open": open_, "high": high, "low": low, "close": close, "volume": 1000.0}
    return pd.DataFrame(columns, index).round(4)


def feed(seed=0, **shape):
    return bt.feeds.PandasData(dataname=frame(seed, **shape))


def csv_feed(source):
    return bt.feeds.GenericCSVData(dataname=source, name="a", dtformat="%Y-%m-%d", openinterest=-1)


class Cross(bt.Strategy):
    params = {"fast": 4, "slow": 12, "size": 40}

    def __init__(self):
        fast, slow = (bt.ind.SMA(period=one) for one in (self.p.fast, self.p.slow))
        self.cross = bt.ind.CrossOver(fast, slow)

    def next(self):
        if self.cross[0] > 0 and not self.position:
            self.enter()
        elif self.cross[0] < 0:
            self.leave()

    def enter(self):
        self.buy(size=self.p.size)

    def leave(self):
        self.close()

"""
_PLACES = {
    "top": "{body}\ncerebro.run({run})\nprint(cerebro.broker.getvalue())\n",
    "guard": "if __name__ == '__main__':\n{indented}\n    results = cerebro.run({run})\n",
    "function": (
        "def main():\n{indented}\n    return cerebro.run({run})\n\n"
        "if __name__ == '__main__':\n    main()\n"
    ),
    "try": "{body}\ntry:\n    cerebro.run({run})\nexcept:\n    print('It failed.')\n",
}
SETUPS = {}


def _add(name, code="", *, data="cerebro.adddata(feed())", strategy="Mine", options="", run=""):
    """`code` may define the class Mine, and set the Cerebro up further."""
    code = textwrap.dedent(code).strip()
    if strategy == "Mine" and "class Mine" not in code:
        strategy = "Cross"
    steps = [f"cerebro = bt.Cerebro({options})", textwrap.dedent(data).strip(), code]
    body = "\n".join(steps + [f"cerebro.addstrategy({strategy})"] * bool(strategy))
    place = list(_PLACES.values())[len(SETUPS) % len(_PLACES)]
    SETUPS[name] = PREAMBLE + place.format(
        body=body, indented=textwrap.indent(body, "    "), run=run
    )


_add("plain", strategy="Cross, slow=15")
_add(
    "brackets",
    """
    class Mine(Cross):
        def enter(self):
            close = self.data.close[0]
            self.buy_bracket(
                size=40, exectype=bt.Order.Market, stopprice=close * 0.98, limitprice=close * 1.03
            )

        def leave(self):
            pass
    """,
)
_add(
    "trailing_stop",
    """
    class Mine(Cross):
        def notify_order(self, order):
            if order.status == order.Completed and order.isbuy():
                self.sell(size=40, exectype=bt.Order.StopTrail, trailpercent=0.02)

        def leave(self):
            pass
    """,
)
_add(
    "limit_with_expiry",
    """
    class Mine(Cross):
        def enter(self):
            until = self.data.datetime.datetime() + datetime.timedelta(days=3)
            price = self.data.close[0] * 0.998
            self.buy(size=40, exectype=bt.Order.Limit, price=price, valid=until)
    """,
)
_add(
    "timers",
    """
    class Mine(bt.Strategy):
        def notify_timer(self, timer, when):
            self.close() if self.position else self.buy(size=40)

    cerebro.add_timer(when=bt.timer.SESSION_START, monthdays=[1, 15], strats=True)
    """,
)
_add(
    "signal_strategy",
    """
    class Mine(bt.SignalStrategy):
        def __init__(self):
            self.signal_add(bt.SIGNAL_LONG, bt.ind.CrossOver(self.data, bt.ind.EMA(period=15)))

    cerebro.addsizer(bt.sizers.FixedSize, stake=30)
    """,
)
_add(
    "add_signal",
    """
    class Lead(bt.Indicator):
        lines = ("signal",)

        def __init__(self):
            self.lines.signal = self.data - bt.ind.SMA(period=20)

    cerebro.add_signal(bt.SIGNAL_LONGSHORT, Lead)
    cerebro.addsizer(bt.sizers.FixedSize, stake=25)
    """,
    strategy="",
)
_add(
    "percent_sizer",
    """
    cerebro.addsizer(bt.sizers.PercentSizer, percents=90)
    cerebro.broker.setcash(50_000)
    cerebro.broker.setcommission(commission=0.001)
    """,
    strategy="Cross, size=None",
)
_add(
    "own_sizer_and_commission",
    """
    class Half(bt.Sizer):
        def _getsizing(self, comminfo, cash, data, isbuy):
            return int(cash / 2 / data.close[0])

    class StampDuty(bt.CommInfoBase):
        params = {"stocklike": True, "commtype": bt.CommInfoBase.COMM_FIXED}

        def _getcommission(self, size, price, pseudoexec):
            return 1 + 0.002 * abs(size) * price * (size < 0)

    cerebro.addsizer(Half)
    cerebro.broker.addcommissioninfo(StampDuty())
    """,
    strategy="Cross, size=None",
)
_add(
    "futures",
    """
    cerebro.broker.setcash(100_000)
    cerebro.broker.setcommission(commission=2.0, margin=2000.0, mult=50.0)
    """,
    strategy="Cross, size=6",
)
_add(
    "forex",
    """
    class Mine(Cross):
        def next(self):
            if self.cross[0]:
                self.order_target_size(target=20_000 * self.cross[0])

    cerebro.broker.setcommission(commission=2e-5, leverage=20, interest=0.03, interest_long=True)
    """,
    data="cerebro.adddata(feed(1, price=1.2), name='EURUSD')",
)
_add(
    "two_timeframes",
    """
    class Mine(Cross):
        def __init__(self):
            super().__init__()
            self.weekly = bt.ind.SMA(self.data1, period=3)

        def enter(self):
            self.buy(size=50 if self.data1.close[0] > self.weekly[0] else 20)

    cerebro.resampledata(cerebro.datas[0], timeframe=bt.TimeFrame.Weeks)
    """,
)
_add(
    "resampled",
    data="cerebro.resampledata(feed(2, bars=400), timeframe=bt.TimeFrame.Weeks)",
    strategy="Cross, fast=2, slow=4",
)
_add(
    "replay",
    data="cerebro.replaydata(feed(3, bars=400), timeframe=bt.TimeFrame.Weeks)",
    strategy="Cross, fast=2, slow=4",
)
_add(
    "pairs",
    """
    class Mine(bt.Strategy):
        def __init__(self):
            ratio = self.data0.close / self.data1.close
            self.cross = bt.ind.CrossOver(ratio, bt.ind.SMA(ratio, period=20))

        def next(self):
            if self.cross[0]:
                self.order_target_size(self.data0, 20 * self.cross[0])
                self.order_target_size(self.data1, -20 * self.cross[0])

    cerebro.adddata(feed(2), name="hedge")
    """,
)
_add(
    "two_calendars",
    """
    class Mine(Cross):
        def next(self):
            self.order_target_size(self.data0, 20 * (len(self.data0) // 15 % 2))
            self.order_target_size(self.data1, 20 * (self.data1.close[0] > self.data1.close[-9]))

    cerebro.adddata(feed(4, bars=400, freq="D"), name="coin")
    """,
    data="cerebro.adddata(feed(bars=286), name='stock')",
)
_add(
    "late_feed",
    """
    class Mine(bt.Strategy):
        def prenext(self):
            self.next()

        def next(self):
            for data in self.datas:
                if len(data) > 10 and len(self) % 5 == 0:
                    self.order_target_size(data, 30 * (data.close[0] > data.close[-10]))

    cerebro.adddata(feed(5, bars=200, start="2019-06-18"), name="late")
    """,
)
_add(
    "rotation",
    """
    class Mine(bt.Strategy):
        def next(self):
            if len(self) % 20 == 0:
                ranked = sorted(self.datas, key=lambda data: data.close[0] / data.close[-15])
                for place, data in enumerate(ranked):
                    self.order_target_percent(data, 0.3 * (place >= 7))
    """,
    data="for seed in range(10):\n    cerebro.adddata(feed(seed, bars=300), name=f'S{seed}')",
    options="stdstats=False",
)
_add("csv_file", data="frame(6).to_csv('made.csv')\ncerebro.adddata(csv_feed('made.csv'))")
_add(
    "csv_open_file", data="frame(7).to_csv('open.csv')\ncerebro.adddata(csv_feed(open('open.csv')))"
)
_add("csv_in_memory", data="cerebro.adddata(csv_feed(io.StringIO(frame(8).to_csv())))")
_add(
    "yahoo_newest_first",
    data="""
    table = frame(9)
    table.insert(4, "adjusted", table["close"] * 0.9)
    table[::-1].to_csv("yahoo.csv")
    cerebro.adddata(bt.feeds.YahooFinanceCSVData(dataname="yahoo.csv", reverse=True))
    """,
)
_add(
    "cheat_on_open",
    """
    class Mine(Cross):
        def next(self):
            pass

        def next_open(self):
            Cross.next(self)

        def enter(self):
            self.buy(size=int(0.9 * self.broker.getcash() / self.data.open[0]))
    """,
    options="cheat_on_open=True",
)
_add("cheat_on_close", "cerebro.broker.set_coc(True)")
_add("slippage", "cerebro.broker.set_slippage_perc(0.002, slip_open=True, slip_out=True)")
_add(
    "shorts_and_flips",
    """
    class Mine(Cross):
        def next(self):
            if self.cross[0]:
                self.order_target_percent(target=0.6 * self.cross[0])

    cerebro.broker.setcommission(commission=0.0005)
    """,
)
_add(
    "trade_ids",
    """
    class Mine(bt.Strategy):
        def next(self):
            turn, step = divmod(len(self), 10)
            if step == 0:
                self.buy(size=20, tradeid=turn % 3)
            elif step == 5 and turn > 1:
                self.sell(size=20, tradeid=(turn - 1) % 3)
    """,
)
_add("partial_fills", "cerebro.broker.set_filler(bt.broker.fillers.FixedSize(size=15))")
_add("exactbars", options="exactbars=1")
_add("step_by_step", run="runonce=False, stdstats=False")
_add(
    "intraday_with_a_zone",
    """
    class Mine(Cross):
        def next(self):
            if self.data.datetime.time() >= datetime.time(15, 30):
                self.close()
            else:
                super().next()
    """,
    data="""
    import pytz

    days = [f"2021-03-{day} 09:35" for day in (10, 11, 12, 15, 16)]
    first, *others = (pd.date_range(day, periods=78, freq="5min") for day in days)
    zone = pytz.timezone("America/New_York")
    shape = {"timeframe": bt.TimeFrame.Minutes, "compression": 5, "tz": zone, "tzinput": zone}
    cerebro.adddata(bt.feeds.PandasData(dataname=frame(index=first.append(others)), **shape))
    """,
)
_add(
    "observers_and_writer",
    """
    class Mine(Cross):
        def enter(self):
            self.buy(size=40 if self.stats.drawdown.drawdown[-1] < 1 else 20)

    cerebro.addobserver(bt.observers.DrawDown)
    cerebro.addanalyzer(bt.analyzers.SQN, _name="sqn")
    cerebro.addwriter(bt.WriterFile, rounding=2)
    """,
)
_add(
    "state_outside_the_strategy",
    """
    random.seed(5)
    book = {"entries": []}

    class Mine(Cross):
        exits = 0

        def enter(self):
            book["entries"].append(len(self))
            extra = len(book["entries"]) + Mine.exits + random.randrange(9)
            self.buy(size=int(cerebro.broker.getvalue() / 300) + extra)

        def leave(self):
            Mine.exits += 1
            self.close()
    """,
)
_add(
    "chained",
    data="""
    whole = frame(3)
    halves = (bt.feeds.PandasData(dataname=one) for one in (whole[:150], whole[150:]))
    cerebro.chaindata(*halves, name="chain")
    """,
)


def write_setup(name, folder):
    path = Path(folder) / f"{name}.py"
    path.write_text(SETUPS[name])
    return path


def run_alone(path, extra=None):
    """Run the script in its folder under plain Backtrader. Returns its Cerebro and strategies."""
    path, runs, run = Path(path).resolve(), [], bt.Cerebro.run

    def watched(cerebro, **keywords):
        if extra:
            extra(cerebro)
        runs.append((cerebro, run(cerebro, **keywords)))
        return runs[-1][1]

    arguments = patch.object(sys, "argv", [str(path)])
    with chdir(path.parent), patch.object(bt.Cerebro, "run", watched), arguments:
        runpy.run_path(str(path), run_name="__main__")
    return runs[0]
