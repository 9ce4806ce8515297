"""One pass through Backtrader, recorded as a trace."""

import warnings
from array import array
from typing import Any

import numpy as np

from driftrader.backtests.lookahead.early_reads import watch
from driftrader.backtests.lookahead.lines import declared_lines, indicator_lines
from driftrader.backtests.lookahead.trace import Decision, Moment, Trace
from driftrader.backtests.simulation.broker import WindowBroker
from driftrader.backtests.simulation.components import Components
from driftrader.data_feeds import PriceFeed
from driftrader.signals._backtrader import bt
from driftrader.strategies import Broker, TargetWeightStrategy

_ORDER_TERMS = ("price", "pricelimit", "trailamount", "trailpercent", "valid")
_OPEN_HOOKS = ("prenext_open", "nextstart_open", "next_open")


class _FarEnough(BaseException):
    """Ends a run without the strategy's `stop`, which may write files or expect every bar."""


class RecordingBroker(WindowBroker):
    """Notes what a strategy asks for. No profit is measured, so it may also add cash."""

    add_cash = Broker.add_cash
    set_cash = setcash = Broker.set_cash

    def submit(self, order: Any, check: bool = True) -> Any:
        # These orders only carry out a target, at a size that depends on the next open.
        if not (isinstance(order.owner, TargetWeightStrategy) and "on_margin" in order.info):
            self._note(order, "", is_exit=order.size == -self.getposition(order.data).size)
        return super().submit(order, check)

    def cancel(self, order: Any, bracket: bool = False) -> Any:
        if order is not None and not bracket:
            self._note(order, "cancel ", is_exit=True)
        return super().cancel(order, bracket)

    def notify(self, order: Any) -> None:
        self.cerebro.trace.fills += order.status == order.Completed
        super().notify(order)

    def _note(self, order: Any, verb: str, is_exit: bool) -> None:
        # Not order.created.price: Backtrader fills that in with a close the strategy never read.
        given = {"size": abs(order.size)} | {name: getattr(order, name) for name in _ORDER_TERMS}
        terms = {name: float(value) for name, value in given.items() if value is not None}
        action = f"{verb}{order.ordtypename()} {order.getordername()}".lower()
        self.cerebro.note("orders", action, terms, is_exit)


class _RecordingCerebro(bt.Cerebro):  # type: ignore[misc]
    """Its hooks, unlike an analyzer's, run before all of a bar's work and after all of it."""

    def __init__(self, until: Moment, watch_reads: bool) -> None:
        super().__init__()
        self.p.stdstats = False
        self.trace = Trace()
        self._until, self._watch_reads = until, watch_reads
        self._growing: dict[str, tuple[Any, array[float]]] = {}
        self._targets_seen = 0

    def note(self, line: str, action: str, terms: dict[str, float], is_exit: bool) -> None:
        moment = self.trace.reached or Moment(0, closed=False)
        self.trace.acts_at_open |= not moment.closed
        self.trace.decisions.append(Decision(moment, line, action, terms, is_exit))

    def finished_trace(self) -> Trace:
        self.trace.lines |= {name: np.array(seen) for name, (_, seen) in self._growing.items()}
        self.trace.cheats_on_close = bool(self.broker.p.coc)
        return self.trace

    def _runonce(self, runstrats: list[Any]) -> None:
        self._prepare(*runstrats)
        super()._runonce(runstrats)

    def _runnext(self, runstrats: list[Any]) -> None:
        self._prepare(*runstrats)
        super()._runnext(runstrats)

    def _prepare(self, strategy: Any) -> None:
        self._lines = dict(indicator_lines(strategy))
        periods = [line._minperiod for line in self._lines.values()]
        self.trace.warm_up = max(*strategy._minperiods, *periods, 1)
        strategy._minperiods = [max(strategy._minperiods[0], self.broker.first_bar + 1)]

    def _check_timers(self, runstrats: list[Any], dt0: float, cheat: bool = False) -> None:
        # Called twice a bar: with `cheat` as it arrives, and without after the broker's turn.
        if self.trace.reached is None:
            self._begin(*runstrats)
        if self.trace.reached == self._until:
            raise _FarEnough
        self.trace.reached = Moment(len(self.datas[0]) - 1, closed=not cheat)
        if self._pretimers:
            super()._check_timers(runstrats, dt0, cheat)

    def _begin(self, strategy: Any) -> None:
        """Take each line as the strategy will find it: whole if it is precomputed."""
        whole = self._lines if self._dorunonce and self._dopreload else {}
        self.trace.lines = {name: np.array(line.array) for name, line in whole.items()}
        _clock, *own = declared_lines(strategy, "lines.")
        self._growing = {
            name: (line, array("d"))
            for name, line in (*self._lines.items(), *own)
            if name not in whole
        }
        if self._watch_reads:
            prices = [line for name, line in declared_lines(self.datas[0]) if name != "datetime"]
            for line in (*prices, *whole.values()):
                watch(line, self._note_read)

    def _note_read(self, bar: int) -> None:
        now, reads = self.trace.reached, self.trace.early_reads
        if now and bar >= len(self.datas[0]) and now not in reads[-1:]:
            reads.append(now)

    def _next_writers(self, runstrats: list[Any]) -> None:
        (strategy,) = runstrats
        for line, seen in self._growing.values():
            seen.append(line[0] if len(line) else np.nan)
        if isinstance(strategy, TargetWeightStrategy):
            for _, weights in strategy.targets[self._targets_seen :]:
                weight = float(sum(weights.values()))
                side = "long" if weight > 0 else "short" if weight else "flat"
                self.note("target", side, {"weight": weight}, is_exit=not weight)
            self._targets_seen = len(strategy.targets)
        if self.trace.reached == self._until:
            raise _FarEnough


def record(
    components: Components,
    feed: PriceFeed,
    broker: RecordingBroker,
    until: Moment,
    watch_reads: bool = False,
) -> Trace:
    """Run to the end of `until`, in Backtrader's default mode. An error ends up in the trace."""
    at_open = any(
        getattr(components.strategy, hook) is not getattr(bt.Strategy, hook) for hook in _OPEN_HOOKS
    )
    cerebro = _RecordingCerebro(until, watch_reads)
    cerebro.p.cheat_on_open = cerebro.trace.acts_at_open = at_open
    cerebro.setbroker(broker)
    cerebro.adddata(feed)
    cerebro.addstrategy(components.strategy, **components.arguments)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("default", UserWarning)
        try:
            cerebro.run()
        except _FarEnough:
            pass
        except (Exception, SystemExit) as error:
            cerebro.trace.error = error
    cerebro.trace.warnings = list(dict.fromkeys(str(warning.message) for warning in caught))
    return cerebro.finished_trace()
