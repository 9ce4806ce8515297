"""Setting a market and a strategy up in Backtrader, the same way for a backtest and an audit."""

import datetime
import linecache
import re
import traceback
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds import PriceData, PriceFeed
from driftrader.data_feeds.feed import timeframe_of
from driftrader.data_feeds.times import day_numbers
from driftrader.detectors.toolkit.fingerprint import names_in
from driftrader.signals._backtrader import bt
from driftrader.strategies import STRATEGIES, TargetWeightStrategy

_OPEN_HOOKS = ("prenext_open", "nextstart_open", "next_open")
_STANDARD = {"broker", "buysell", "trades", "value", "cash"}
_TO_OTHER_FEEDS = re.compile(r"datas|data[1-9]\w*|dnames|\w*byname")
_OBSERVING = {"stats", "observers", "getobservers"}

Sizer = tuple[type, dict[str, float]]


class Setup(NamedTuple):
    """What to add to a Cerebro."""

    name: str
    strategy: Any
    arguments: Mapping[str, Any]
    sizer: Sizer | None = None
    is_taped: bool = False


class SessionCerebro(bt.Cerebro):  # type: ignore[misc]
    """Timers take a day's bar to come at the end of its session, as on Backtrader's CSV feeds.

    Before a window that their orders cannot open, they are held back, as `next` is.
    """

    def _check_timers(self, runstrats: list[Any], dt0: float, cheat: bool = False) -> None:
        if not (self._timerscheat if cheat else self._timers):
            return
        if self.broker.on_early_order or not self.broker.is_warming_up():
            feed = self.datas[0]
            if feed._timeframe >= bt.TimeFrame.Days:
                dt0 = bt.date2num(datetime.datetime.combine(bt.num2date(dt0), feed.p.sessionend))
            super()._check_timers(runstrats, dt0, cheat)


def set_up(
    cerebro: Any, market: Market, setup: Setup, broker: Any, whole: Market | None = None
) -> None:
    """If `market` has been cut short, the kind of its bars is judged from the `whole` one."""
    strategy, feeds = setup.strategy, market.feeds
    is_ours = strategy in STRATEGIES.values()
    names = set() if is_ours else _names_used(strategy)
    if not is_ours and not _share_their_bars(whole or market):
        # Worked out ahead, an indicator pairs feeds by position, and so reads one's future.
        cerebro.p.runonce = False
    _add_what_it_reads(cerebro, names)
    cerebro.p.cheat_on_open = any(
        getattr(strategy, hook) is not getattr(bt.Strategy, hook) for hook in _OPEN_HOOKS
    )
    cerebro.setbroker(broker)
    firsts = {name: one.bars.index[0] for name, one in (whole or market).feeds.items()}
    for number, (name, data) in enumerate(feeds.items()):
        cut = replace(data, bars=data.bars.loc[: market.bars.index[-1]])
        params = {
            "stamped_at_end": name in market.read_only,
            **timeframe_of((whole or market).feeds[name]),
        }
        if is_ours:
            feed = PriceFeed(dataname=cut, **params)
        else:
            feed = _users_feed(cut, names, params)
            feed.starts_late = firsts[name] > min(firsts.values())
        if len(feeds) > 1:
            times = day_numbers((whole or market).feeds[name].bars.index)
            feed.times_without_open = set(times[(whole or market).without_open[number]].tolist())
        cerebro.adddata(feed, name=name)
    cerebro.addstrategy(strategy, **setup.arguments)
    if setup.sizer:
        cerebro.addsizer(setup.sizer[0], **setup.sizer[1])


class _Table(pd.DataFrame):
    """A feed's `dataname`. Strategies expect PandasData's frame, or our own feed's `bars`."""

    @property
    def bars(self) -> pd.DataFrame:
        return self


def _users_feed(data: PriceData, names: set[str], params: dict[str, Any]) -> PriceFeed:
    """With the file's other columns as lines, also as the strategy spells them."""
    spelt = {
        name: data.extras[name.lower()] for name in sorted(names) if name.lower() in data.extras
    }
    feed = PriceFeed.with_extras(replace(data, extras=data.extras.assign(**spelt)), **params)
    feed.p.dataname = feed._dataname = _Table(
        data.bars.join(data.extras) if len(data.extras.columns) else data.bars
    )
    return feed


def _add_what_it_reads(cerebro: Any, names: set[str]) -> None:
    """Observers and analyzers are slow, so only those that the strategy names are added."""
    cerebro.p.stdstats = bool(_OBSERVING & names)
    for kind, add, is_read in (
        (bt.observers, cerebro.addobserver, cerebro.p.stdstats),
        (bt.analyzers, cerebro.addanalyzer, "analyzers" in names),
    ):
        for name, one in vars(kind).items() if is_read else ():
            if name.lower() in names - _STANDARD and isinstance(one, type) and name == one.__name__:
                add(one)


def _share_their_bars(market: Market) -> bool:
    times = market.bars.index
    return all(one.bars.loc[: times[-1]].index.equals(times) for one in market.feeds.values())


def _names_used(strategy: type) -> set[str]:
    own = (one for one in strategy.__mro__ if not one.__module__.startswith("backtrader"))
    members = (getattr(one, "fget", one) for base in own for one in vars(base).values())
    codes = (one.__code__ for one in members if hasattr(one, "__code__"))
    return {name for code in codes for name in names_in(code)}


def names_other_feeds(strategy: Any) -> bool:
    """Whether its code has any of the usual ways to a feed beside the first."""
    weigh = getattr(strategy, "target_weights", TargetWeightStrategy.target_weights)
    if weigh is not TargetWeightStrategy.target_weights:
        return True
    return any(map(_TO_OTHER_FEEDS.fullmatch, _names_used(strategy)))


def explain_what_is_missing(
    error: BaseException, market: Market, name: str
) -> BacktestError | None:
    """For the errors that Backtrader gives when a strategy expects a feed or a line."""
    *_, (frame, number) = traceback.walk_tb(error.__traceback__)
    line, has = linecache.getline(frame.f_code.co_filename, number), ", ".join(market.feeds)
    owner, wanted = getattr(error, "obj", None), getattr(error, "name", None) or ""
    by_name = frame.f_code.co_name == "getdatabyname" or "datasbyname" in line
    by_name |= isinstance(frame.f_locals.get("self"), bt.utils.DotDict) or "dnames" in line
    too_few = re.search("list index|not enough values", str(error)) and "datas" in line
    if isinstance(error, KeyError) and by_name:
        need = (
            f"a feed named {error.args[0]}, and has {has}. Add it with --feed {error.args[0]}=FILE"
        )
    elif too_few or re.fullmatch(r"data\d+(_\w+)?", wanted):
        need = f"more feeds than {has}. Add each with --feed FILE"
    elif type(owner).__name__.startswith("Lines_LineSeries_DataSeries"):
        columns = ", ".join(market.data.extras.columns) or "none"
        need = f"a line {wanted}. Give the file a column of that name (its others: {columns})"
    elif type(owner).__name__ == "ItemCollection":
        need = f"an analyzer or observer named {wanted}. Run the script that adds it, with --script"
    else:
        return None
    return BacktestError(f"{name} needs {need}.")
