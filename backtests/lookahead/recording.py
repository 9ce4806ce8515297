"""One pass through Backtrader, recorded as a trace."""

import warnings
from array import array
from typing import Any

import numpy as np

from driftrader.backtests.lookahead.lines import (
    declared_lines,
    forward_lines,
    indicator_lines,
    upstream,
)
from driftrader.backtests.lookahead.trace import Decision, Moment, Trace, Wraps
from driftrader.backtests.lookahead.watching import Watcher, unwatched
from driftrader.backtests.simulation.engines.broker import WindowBroker
from driftrader.backtests.simulation.engines.cerebro import SessionCerebro
from driftrader.backtests.simulation.engines.notes import describe_warnings
from driftrader.strategies import Broker, TargetWeightStrategy

_ORDER_TERMS = ("price", "pricelimit", "trailamount", "trailpercent", "valid")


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


class RecordingCerebro(SessionCerebro):
    """Its hooks, unlike an analyzer's, run before all of a bar's work and after all of it."""

    def __init__(self, until: Moment, pinned: Wraps | None, delay: int) -> None:
        """With `pinned`, even if it is empty, reads are watched."""
        super().__init__()
        self.trace = Trace()
        self._until, self._delay = until, delay
        self._bars, self._is_on_a_bar = 0, True  # Other feeds have bars between the first one's.
        self._watcher = None if pinned is None else Watcher(self.trace, pinned)
        self._growing: dict[str, tuple[Any, array[float]]] = {}
        self._targets_seen = 0

    def note(self, line: str, action: str, terms: dict[str, float], is_exit: bool) -> None:
        moment = self.trace.reached or Moment(0, closed=False)
        self.trace.acts_at_open |= self._is_on_a_bar and not moment.closed
        self.trace.decisions.append(Decision(moment, line, action, terms, is_exit))

    def record(self) -> Trace:
        """Run to the end of `until`. An error ends up in the trace."""
        self.trace.acts_at_open = self.p.cheat_on_open
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", UserWarning)
            try:
                self.run()
            except _FarEnough:
                pass
            except (Exception, SystemExit) as error:
                self.trace.error = error
        self.trace.warnings = describe_warnings(caught)
        self.trace.lines |= {name: np.array(seen) for name, (_, seen) in self._growing.items()}
        self.trace.cheats_on_close = bool(self.broker.p.coc)
        if self._watcher and self.trace.reached:
            self._note_unused(self._watcher, *self.runningstrats)
        return self.trace

    def _next_stid(self) -> Any:
        # Called once the feeds are loaded, just before the strategy's __init__.
        for number, feed in enumerate(self.datas):
            for name, line in declared_lines(feed, f"data{number}."):
                if self._watcher and line is not feed.lines.datetime:
                    self._watcher.watch(name, line, feed)
        return super()._next_stid()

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
        strategy._minperiods[0] = max(strategy._minperiods[0], self.broker.first_bar + 1)
        strategy._first_bar = self.broker.first_bar
        if self._delay:
            strategy.delay = self._delay
        forward = set(map(id, forward_lines(strategy)))
        self._forward = [name for name, line in self._lines.items() if id(line) in forward]
        if self._watcher:
            self._watcher.in_init = False
            for name, line in self._lines.items():
                self._watcher.watch(name, line, self.datas[0] if self._is_precomputed else None)
            for name in self._forward:
                self._watcher.guard(name, self._lines[name])

    @property
    def _is_precomputed(self) -> bool:
        return bool(self._dorunonce and self._dopreload)

    def _check_timers(self, runstrats: list[Any], dt0: float, cheat: bool = False) -> None:
        # Called twice a bar: with `cheat` as it arrives, and without after the broker's turn.
        if self.trace.reached is None:
            self._begin(*runstrats)
        if self._is_on_a_bar and self.trace.reached == self._until:
            raise _FarEnough
        if cheat:
            self._is_on_a_bar, self._bars = len(self.datas[0]) > self._bars, len(self.datas[0])
        on_a_bar = Moment(self._bars - 1, closed=not cheat)
        self.trace.reached = on_a_bar if self._is_on_a_bar else Moment(self._bars, closed=False)
        if self._pretimers:
            super()._check_timers(runstrats, dt0, cheat)

    def _begin(self, strategy: Any) -> None:
        """Take each line as the strategy will find it: whole if it is precomputed."""
        whole = self._lines if self._is_precomputed else {}
        self.trace.lines = {name: np.array(line.array) for name, line in whole.items()}
        _clock, *own = declared_lines(strategy, "lines.")
        self._growing = {
            name: (line, array("d"))
            for name, line in (*self._lines.items(), *own)
            if name not in whole
        }

    def _note_unused(self, watcher: Watcher, strategy: Any) -> None:
        read = [line for name, line in self._lines.items() if name in watcher.read_while_trading]
        used = upstream(strategy, [*read, *strategy.lines])
        self.trace.unused_lines = [name for name, one in self._lines.items() if id(one) not in used]
        self.trace.unread_forward_lines = [
            name for name in self._forward if name not in watcher.ever_read
        ]

    def _next_writers(self, runstrats: list[Any]) -> None:
        (strategy,) = runstrats
        for line, seen in self._growing.values() if self._is_on_a_bar else ():
            seen.append(unwatched(line) if len(line) else np.nan)
        if isinstance(strategy, TargetWeightStrategy):
            for _, weights in strategy.targets[self._targets_seen :]:
                weight = float(sum(weights.values()))
                side = "long" if weight > 0 else "short" if weight else "flat"
                each = {
                    feed._name: float(one) for feed, one in weights.items() if len(self.datas) > 1
                }
                self.note("target", side, each | {"weight": weight}, is_exit=not weights)
            self._targets_seen = len(strategy.targets)
        if self._is_on_a_bar and self.trace.reached == self._until:
            raise _FarEnough
