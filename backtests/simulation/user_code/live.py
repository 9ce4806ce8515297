"""Telling the parts of Backtrader that connect to a market from those that do not."""

from typing import Any

from driftrader.signals._backtrader import bt


def live_kind(part: Any) -> str | None:
    """ "store", "broker" or "feed", if `part` is a live one. Its constructor need not have run."""
    if isinstance(part, bt.BrokerBase):
        return None if isinstance(part, bt.brokers.BackBroker) else "broker"
    if isinstance(part, bt.AbstractDataBase):
        return "feed" if _is_live_feed(part) else None
    # Most stores, Backtrader's own among them, only copy the singleton of its base class.
    is_store = hasattr(type(part), "_singleton") or hasattr(type(part), "BrokerCls")
    return "store" if is_store and not isinstance(part, bt.stores.VChartFile) else None


def describe_live(who: str, part: str) -> str:
    return (
        f"{who} uses the live {part}, which is never started here. Give it historical feeds and "
        "Backtrader's own broker."
    )


def _is_live_feed(feed: Any) -> bool:
    # These two claim to be live only to turn preloading off.
    if isinstance(feed, bt.feeds.Chainer | bt.feeds.RollOver):
        return False
    try:
        return bool(feed.islive())
    except AttributeError:  # It needs its constructor, and is asked again at the run.
        return False


def parts_of(cerebro: Any) -> list[Any]:
    return [*cerebro.stores, cerebro.broker, *feeds_of(cerebro)]


def feeds_of(cerebro: Any) -> list[Any]:
    """Its feeds, and those that they chain, roll over or clone."""
    feeds = list(cerebro.datas)
    for feed in feeds:
        inner = [feed.p.dataname, *vars(feed).get("_args", ()), *vars(feed).get("_rolls", ())]
        feeds += [one for one in inner if isinstance(one, bt.AbstractDataBase)]
    return list({id(feed): feed for feed in feeds}.values())
