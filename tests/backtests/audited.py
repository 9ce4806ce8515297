"""Honest and cheating strategies for the audit's tests."""

import contextlib
import itertools
import logging
import random
import sys

import backtrader as bt
import numpy as np

from driftrader.strategies import TargetWeightStrategy


class Follower(bt.Strategy):
    """Holds one unit while `wanted` is true."""

    def next(self):
        wanted = self.wanted()
        if wanted and not self.position:
            self.buy()
        elif self.position and not wanted:
            self.close()


class Crossover(Follower):
    params = {"slow": 20}

    def __init__(self):
        self.slow = bt.ind.SMA(period=self.p.slow)
        self.above = bt.ind.SMA(period=5) > self.slow

    def wanted(self):
        return self.above[0]


class Brackets(Crossover):
    def next(self):
        close = self.data.close[0]
        if len(self) % 25 == 0:
            self.orders = self.buy_bracket(
                price=close, stopprice=close * 0.97, limitprice=close * 1.03
            )
        elif len(self) % 25 == 3 and len(self) > 25:
            self.cancel(self.orders[0])


class ExitsAtTheEnd(Crossover):
    params = {"early": 1}

    def wanted(self):
        return len(self) < self.data.buflen() - self.p.early and super().wanted()


class SizesAtTheOpen(bt.Strategy):
    params = {"price": "open"}

    def next_open(self):
        if self.position:
            self.close()
        elif len(self) % 10 == 0:
            self.buy(size=1000 / getattr(self.data, self.p.price)[0])


class CheatsOnClose(Crossover):
    def start(self):
        self.broker.set_coc(True)


class AddsCash(Crossover):
    def next(self):
        self.broker.add_cash(10)
        super().next()


class Swing(bt.Indicator):
    """Marks a peak on its own bar, two bars after it."""

    lines = ("peak",)

    def __init__(self):
        self.addminperiod(5)

    def next(self):
        self.peak[0] = 0
        self.peak[-2] = self.data[-2] == max(self.data.get(size=5))


class SteppedSwing(Swing):
    _nextforce = True


class Repaints(Follower):
    params = {"indicator": Swing}

    def __init__(self):
        self.swing = self.p.indicator()

    def wanted(self):
        return not self.swing[0]


class RepaintsUnseen(Repaints):
    params = {"indicator": SteppedSwing}


class Cloud(Follower):
    params = {"line": "tenkan_sen"}

    def __init__(self):
        self.cloud = bt.ind.Ichimoku()

    def wanted(self):
        return self.data.close[0] < getattr(self.cloud, self.p.line)[0]


class Tomorrow(Follower):
    def wanted(self):
        return self.data.close[1] > self.data.close[0]


class Vetoes(Crossover):
    """Skips an entry before a move that the real prices never make, through a copy of them."""

    params = {"column": "close", "sign": -1}

    def start(self):
        self.values = np.array(getattr(self.data, self.p.column).array)

    def wanted(self):
        pair = self.values[len(self) - 1 : len(self) + 1]
        shock = self.p.sign * np.log(pair[-1] / pair[0]) > 0.15
        return super().wanted() and (self.position or not shock)


class PeeksOnce(Crossover):
    def next(self):
        with contextlib.suppress(IndexError):
            if len(self) == 77 and self.data.close[1] > 1.2 * self.data.close[0]:
                self.buy()
        super().next()


class PeekingTarget(TargetWeightStrategy):
    def target_weight(self):
        with contextlib.suppress(IndexError):
            return float(self.data.open[1] > self.data.close[0])


class WholeMean(Follower):
    def __init__(self):
        self.scaled = self.data.close / np.mean(self.data.close.array)

    def wanted(self):
        return self.scaled[0] < 1


class FrameMean(Follower):
    def wanted(self):
        return self.data.close[0] < self.data.p.dataname["close"].mean()


class CachedMean(Follower):
    cache = {}

    def wanted(self):
        return self.data.close[0] < self.cache.setdefault("mean", np.mean(self.data.close.array))


class Yesterday(Follower):
    def wanted(self):
        return self.data.close[0] > self.data.close[-1]


class HarmlessYesterday(Follower):
    def wanted(self):
        return self.data.close[0] > self.data.close[-1] and len(self) > 1


class Copy(bt.Indicator):
    lines = ("value",)

    def next(self):
        self.value[0] = self.data[0]


class NextOnly(Follower):
    def __init__(self):
        self.copy = Copy(bt.ind.SMA(period=2))

    def wanted(self):
        return self.data.close[0] > self.copy[0]


class Ahead(Copy):
    def next(self):
        self.value[0] = self.data[1]


class IndicatorAhead(NextOnly):
    def __init__(self):
        self.copy = Ahead()


class Outer(bt.Indicator):
    lines = ("value",)

    def __init__(self):
        self.inner = self.data.close(1)
        self.lines.value = self.inner > 0


class Nested(Crossover):
    def __init__(self):
        super().__init__()
        self.outer = Outer()


class LogsTomorrow(Crossover):
    def next(self):
        print(self.data.close[1])
        super().next()


class KeepsHistory(Follower):
    closes = []

    def wanted(self):
        self.closes.append(self.data.close[0])
        return self.closes[-1] > np.mean(self.closes)


class Random(Follower):
    def wanted(self):
        return random.random() < 0.5


class ChangesOnItsThirdRun(Crossover):
    runs = (run for run in itertools.count())  # A generator cannot be copied, so runs share it.

    def start(self):
        self.buy_size = 1 + (next(self.runs) >= 2)
        self.sizer.setsizing(self.buy_size)


class Idle(bt.Strategy):
    pass


class TooDear(bt.Strategy):
    def next(self):
        self.buy(size=1e9)


class Broken(Crossover):
    def wanted(self):
        return len(self) > 60 and [][0]


class Quits(bt.Strategy):
    def next(self):
        raise SystemExit(0)


class FragileSetUp(Crossover):
    params = {"closes": ()}

    def __init__(self):
        super().__init__()
        assert list(self.data.close.array) == self.p.closes


class WaitsForAWiderBar(Crossover):
    """Enters only if tomorrow's range is wider, which it reads from the feed's frame."""

    def start(self):
        bars = self.data.p.dataname
        width = (bars["high"] - bars["low"]) / bars["close"]
        self.widens = (width.shift(-1) > width).tolist()

    def wanted(self):
        return super().wanted() and (self.position or self.widens[len(self) - 1])


class DividesByALoss(Crossover):
    def __init__(self):
        super().__init__()
        self.rsi = bt.ind.RSI()


class CopiesTheForwardLine(Cloud):
    def wanted(self):
        self.copy = np.array(self.cloud.chikou_span.array)
        return super().wanted()


class SmoothsTheForwardLine(Cloud):
    def __init__(self):
        super().__init__()
        self.smooth = bt.ind.SMA(self.cloud.chikou_span, period=2)


class IndexesInInit(Cloud):
    def __init__(self):
        super().__init__()
        self.above = self.cloud.kijun_sen < self.data.close[0]

    def wanted(self):
        return self.above[0] and self.data.close[0] != self.data.close[-len(self)]


class IdlePeekAndRealOne(Follower):
    def __init__(self):
        self.idle = self.data.close / np.mean(self.data.close.array)
        self.lead = bt.ind.SMA(period=10) - self.data.close(1)
        self.falls = self.lead > 0

    def wanted(self):
        return not self.falls[0]


class Move(bt.Indicator):
    lines = ("move",)
    params = {"lag": 1}

    def next(self):
        self.move[0] = abs(self.data[0] - self.data[-self.p.lag])


class WrapsEarly(Crossover):
    params = {"slow": 30, "average": bt.ind.SMA, "period": 10, "lag": 1, "peek": None}

    def __init__(self):
        super().__init__()
        self.mean = self.p.average(Move(lag=self.p.lag), period=self.p.period)

    def wanted(self):
        if len(self) == self.p.peek:
            return self.data.close[1] > self.data.close[0]
        return self.mean[0] > 0 and len(self) // 10 % 2


class PeeksBehindAWrap(Follower):
    def wanted(self):
        if 60 <= len(self) < self.data.buflen():
            return self.data.close[1] > self.data.close[0]
        return self.data.close[0] > self.data.close[-1]


class Chatters(Crossover):
    def next(self):
        logging.getLogger("chatter").addHandler(logging.StreamHandler(sys.__stderr__))
        logging.getLogger("chatter").error("logged")
        print("printed", file=sys.stderr)
        super().next()
