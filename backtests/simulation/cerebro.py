"""Setting a market and a strategy up in Backtrader, the same way for a backtest and an audit."""

import datetime
import linecache
import re
import traceback
from dataclasses import replace
from types import CodeType
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.components import Components
from driftrader.backtests.simulation.market import Market
from driftrader.data_feeds import PriceFeed
from driftrader.data_feeds.feed import timeframe_of
from driftrader.signals._backtrader import bt

_OPEN_HOOKS = ("prenext_open", "nextstart_open", "next_open")
_OBSERVING = {"stats", "observers", "getobservers"}
_MISSING = re.compile(r"'(\w+)' object has no attribute '(\w+)'")


class SessionCerebro(bt.Cerebro):  # type: ignore[misc]
    """Timers take a day's bar to come at the end of its session, as on Backtrader's CSV feeds."""

    def _check_timers(self, runstrats: list[Any], dt0: float, cheat: bool = False) -> None:
        if self._timerscheat if cheat else self._timers:
            feed = self.datas[0]
            if feed._timeframe >= bt.TimeFrame.Days:
                dt0 = bt.date2num(datetime.datetime.combine(bt.num2date(dt0), feed.p.sessionend))
            super()._check_timers(runstrats, dt0, cheat)


def set_up(
    cerebro: Any, market: Market, components: Components, broker: Any, whole: Market | None = None
) -> None:
    """If `market` has been cut short, the size of its bars is judged from the `whole` one."""
    strategy, feeds = components.strategy, market.feeds
    if not components.is_ours and not _share_their_bars(whole or market):
        # Worked out ahead, an indicator pairs feeds by position, and so reads one's future.
        cerebro.p.preload = cerebro.p.runonce = False
    cerebro.p.stdstats = bool(_OBSERVING & _names_used(strategy))  # Observers are slow.
    cerebro.p.cheat_on_open = any(
        getattr(strategy, hook) is not getattr(bt.Strategy, hook) for hook in _OPEN_HOOKS
    )
    cerebro.setbroker(broker)
    for name, data in feeds.items():
        cut = replace(data, bars=data.bars.loc[: market.bars.index[-1]])
        params = {
            "stamped_at_end": name in market.read_only,
            **timeframe_of((whole or market).feeds[name]),
        }
        feed = (
            PriceFeed(dataname=cut, **params)
            if components.is_ours
            else PriceFeed.with_extras(cut, **params)
        )
        cerebro.adddata(feed, name=name)
    cerebro.addstrategy(strategy, **components.arguments)
    if components.sizer:
        cerebro.addsizer(components.sizer[0], **components.sizer[1])


def _share_their_bars(market: Market) -> bool:
    times = market.bars.index
    return all(one.bars.loc[: times[-1]].index.equals(times) for one in market.feeds.values())


def _names_used(strategy: type) -> set[str]:
    own = (one for one in strategy.__mro__ if not one.__module__.startswith("backtrader"))
    members = (getattr(one, "fget", one) for base in own for one in vars(base).values())
    codes, names = [one.__code__ for one in members if hasattr(one, "__code__")], set()
    for code in codes:  # It grows as inner functions are found.
        names.update(code.co_names)
        codes.extend(one for one in code.co_consts if isinstance(one, CodeType))
    return names


def explain_what_is_missing(
    error: BaseException, market: Market, name: str
) -> BacktestError | None:
    """For the errors that Backtrader gives when a strategy expects a feed or a line."""
    *_, (frame, number) = traceback.walk_tb(error.__traceback__)
    line, has = linecache.getline(frame.f_code.co_filename, number), ", ".join(market.feeds)
    found = _MISSING.search(str(error)) if isinstance(error, AttributeError) else None
    by_name = (
        frame.f_code.co_name == "getdatabyname"
        or "dnames" in line
        or (found and found[1] == "DotDict")
    )
    if by_name and (isinstance(error, KeyError) or found):
        wanted = found[2] if found else error.args[0]
        need = f"a feed named {wanted}, and has {has}. Add it with --feed {wanted}=FILE"
    elif (found and re.fullmatch(r"data\d+(_\w+)?", found[2])) or (
        isinstance(error, IndexError | ValueError)
        and re.search(r"datas\b", line)
        and re.search("list index|not enough values", str(error))
    ):
        need = f"more feeds than {has}. Add each with --feed FILE"
    elif found and found[1].startswith("Lines_") and "PriceFeed" in found[1]:
        columns = ", ".join(market.data.extras.columns) or "none"
        need = f"a line {found[2]}. Give the file a column of that name (its others: {columns})"
    else:
        return None
    return BacktestError(f"{name} needs {need}.")
