"""Fitting a market to what `--hold` and `--benchmark` name."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import format_time
from driftrader.strategies.currency import describe_two_currencies
from driftrader.strategies.holdings import find_name

EQUAL = "equal"


def names_held(hold: Any) -> list[str]:
    """Of the feeds and strategies in `--hold`, as they were typed."""
    mixes = hold.values() if isinstance(hold, Mapping) else ()
    return [str(name) for mix in mixes if isinstance(mix, Mapping) for name in mix]


def with_benchmark(market: Market, named: str | None) -> Market:
    if named is None:
        return market
    if str(named).casefold() == EQUAL and EQUAL not in map(str.casefold, market.feeds):
        names = [name for name in market.feeds if _can_be_traded(name, market)]
    else:
        names = [find_name("feed in --benchmark", named, [EQUAL, *market.feeds])]
    for name in names:
        _require_holdable(name, market)
    _require_one_currency(names, market)
    remarks = list(market.remarks)
    if len(market.feeds) == 1:
        remarks.append(
            Note.warning(
                "benchmark_unused", "--benchmark has no effect, since there is only one feed."
            )
        )
    return replace(market, benchmark_feeds=tuple(names), remarks=remarks)


def for_holding(market: Market, held: Collection[str]) -> Market:
    """`held` are the feeds that `--hold` names."""
    for name in held:
        _require_holdable(name, market)
    _require_one_currency([next(iter(market.feeds)), *held], market)
    market = replace(market, held_feeds=frozenset(held)) if held else market
    return _while_all_trade(market, held) if held and not market.is_users else market


def without_idle_feeds(market: Market) -> Market:
    """For strategies of ours, which trade only the first feed and those that `--hold` names."""
    first, *others = market.feeds
    used = {first, *market.held_feeds, *market.benchmark_feeds}
    read = market.signal_series.data.sha256 if market.signal_series else None
    for name in others:
        if name not in used and market.feeds[name].sha256 != read:
            raise BacktestError(
                f"--feed {name} would have no effect: nothing holds it. Add --hold bear={name}:1, "
                "or read it with --signal-from."
            )
    if not others:
        return market
    _require_holdable(first, market)
    return replace(market, feeds={name: one for name, one in market.feeds.items() if name in used})


def _can_be_traded(name: str, market: Market) -> bool:
    is_longer = market.is_users and market.track.is_longer[list(market.feeds).index(name)]
    return not (is_longer or name in market.read_only)


def _require_holdable(name: str, market: Market) -> None:
    if not _can_be_traded(name, market):
        raise BacktestError(
            f"{name} cannot be held: its bars do not open and close with the traded file's. "
            "To read it, use --signal-from."
        )
    times = market.times
    bars = market.feeds[name].bars.loc[times[0] : times[-1]]
    if len(negative := bars.index[bars[["open", "close"]].min(axis=1) <= 0]):
        raise BacktestError(
            f"{name} cannot be held: its price is zero or less on {format_time(negative[0])}."
        )


def _require_one_currency(names: list[str], market: Market) -> None:
    for first, second in combinations(names, 2):
        one, other = market.feeds[first], market.feeds[second]
        if not one.shares_currency_with(other):
            raise BacktestError(
                describe_two_currencies(first, one.currency, second, other.currency)
            )


def _while_all_trade(market: Market, held: Collection[str]) -> Market:
    """Up to the last bar of the `held` feed that ends first, after which it could not be sold."""
    times, remarks = market.times, list(market.remarks)
    name = min(held, key=lambda one: market.feeds[one].bars.index[-1])
    last = market.feeds[name].bars.index[-1]
    if last >= times[-1]:
        return market
    stop = int(market.bars.index.searchsorted(last, "right"))
    if stop - market.first_bar < 2:
        raise BacktestError(f"{name} ends on {format_time(last)}, before anything can be traded.")
    remarks.append(
        Note.warning(
            "held_feed_ends", f"{name} ends on {format_time(last)}, and so does the backtest."
        )
    )
    return replace(market, stop=stop, remarks=remarks)
