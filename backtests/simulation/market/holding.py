"""Fitting a market to what `--hold` names."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds.times import format_time
from driftrader.strategies.holdings import find_name


def for_holding(market: Market, hold: Mapping[str, Any] | None) -> Market:
    """For a strategy of ours, which trades only the feeds that `hold` names."""
    names = list(market.feeds)
    legs = (one for held in (hold or {}).values() if isinstance(held, Mapping) for one in held)
    held = {names[0], *(find_name("series in --hold", one, names) for one in legs)}
    read = market.signal_series.data.sha256 if market.signal_series else None
    for name in names:
        if name not in held and market.feeds[name].sha256 != read:
            raise BacktestError(
                f"--feed {name} would have no effect: nothing holds it. Add --hold bear={name}:1, "
                "or read it with --signal-from."
            )
    if len(names) == 1:
        return market
    market = replace(market, feeds={name: market.feeds[name] for name in names if name in held})
    return _while_all_trade(market, list(market.feeds))


def _while_all_trade(market: Market, held: list[str]) -> Market:
    """Up to the last bar of the `held` feed that ends first, after which it could not be sold."""
    times, remarks = market.window.index, list(market.remarks)
    for name in held:
        bars = market.feeds[name].bars.loc[times[0] : times[-1]]
        if name in market.read_only:
            raise BacktestError(
                f"{name} cannot be held: its bars do not open and close with the traded file's. "
                "To read it, use --signal-from."
            )
        if len(negative := bars.index[bars[["open", "close"]].min(axis=1) <= 0]):
            raise BacktestError(
                f"{name} cannot be held: its price is zero or less on {format_time(negative[0])}."
            )
    name = min(held, key=lambda one: market.feeds[one].bars.index[-1])
    last = market.feeds[name].bars.index[-1]
    if last >= times[-1]:
        return market
    stop = int(market.bars.index.searchsorted(last, "right"))
    if stop - market.first_bar < 2:
        raise BacktestError(f"{name} ends on {format_time(last)}, before anything can be traded.")
    remarks.append(f"{name} ends on {format_time(last)}, and so does the backtest.")
    return replace(market, stop=stop, remarks=remarks)
