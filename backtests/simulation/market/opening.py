"""From files and options to a market."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Series, Span, Terms
from driftrader.backtests.simulation.market import series as other
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.prices import Prices, get_prices
from driftrader.backtests.simulation.market.window import choose_window
from driftrader.data_feeds import RateData, read_rates
from driftrader.data_feeds.times import format_time
from driftrader.detectors.toolkit.parameters import whole_number
from driftrader.signals import NotEnoughBarsError
from driftrader.strategies import Broker


def open_market(
    prices: Prices,
    series: Series,
    span: Span,
    terms: Terms,
    options: Mapping[str, Any],
    names_its_file: bool = False,
) -> Market:
    rates = checked_rates(terms, options)
    name, source = other.named(prices, "sample" if prices is None else "prices")
    data = get_prices(source, options)
    try:
        window = choose_window(data.bars, span)
    except (BacktestError, NotEnoughBarsError) as error:
        raise type(error)(f"{data.source}: " * names_its_file + str(error)) from None
    market = Market(
        {name: data},
        *window,
        terms if rates is None else replace(terms, risk_free=rates.source),
        rates=rates,
        has_fixed_start=span.start is not None,
    )
    for number, given in enumerate(other.listed(series.feeds), 1):
        market = _with_feed(market, *other.named(given, f"feed{number}"), options)
    return with_source(market, series, options)


def checked_delay(delay: int) -> int:
    return whole_number("--delay", delay, at_least=0)


def checked_rates(terms: Terms, options: Mapping[str, Any]) -> RateData | None:
    """Refuse terms that cannot be traded on, and read the rates if they are a file."""
    given, units = terms.risk_free, terms.risk_free_units
    is_number = isinstance(given, numbers.Real) or given is None
    if units is not None and (is_number or isinstance(given, RateData)):
        raise BacktestError("--risk-free-units has no effect without a file for --risk-free.")
    if not (is_number or isinstance(given, RateData)):
        given = other.read_other(partial(read_rates, units=units), given, options)
    amounts = {name: getattr(terms, name) for name in ("cash", "cost_bps", "borrow_bps")}
    Broker(**amounts | {"risk_free": given})
    return None if is_number else given


def _with_feed(market: Market, name: str, source: Any, options: Mapping[str, Any]) -> Market:
    if name.casefold() in map(str.casefold, market.feeds):
        raise BacktestError(f"Two series are named {name}. Name one of them, as --feed NAME=FILE.")
    data = other.other_prices(source, options)
    other.require_overlap(name, data.bars.index, market.window.index)
    doubts = other.check_clocks(name, data.bars.index, data.findings, market)
    data, is_tradable = other.on_the_clock(name, data, market.clock)
    return replace(
        market,
        feeds=market.feeds | {name: data},
        read_only=market.read_only | ({name} if not is_tradable else set()),
        remarks=market.remarks + [f"{name}: {note}" for note in data.notes] + doubts,
    )


def with_source(market: Market, series: Series, options: Mapping[str, Any]) -> Market:
    """With what `--signal-from` and `--signal-bars` tell detectors to read."""
    if not series.reads_another:
        return market
    name, data, remarks = next(iter(market.feeds)), market.data, list(market.remarks)
    given = series.signal_from
    if isinstance(given, str) and given in market.feeds.keys() - market.read_only:
        name, data = given, market.feeds[given]
    elif given is not None:
        name, source = other.named(given, "signal")
        data = other.other_prices(source, options)
        namesakes = [one for key, one in market.feeds.items() if key.casefold() == name.casefold()]
        if any(one.sha256 != data.sha256 for one in namesakes):
            raise BacktestError(f"Two series are named {name}. Name one of them, as NAME=FILE.")
        other.require_overlap(name, data.bars.index, market.window.index)
        remarks += other.check_clocks(name, data.bars.index, data.findings, market)
        if not namesakes:
            remarks += [f"{name}: {note}" for note in data.findings.notes]
    return replace(
        market, source=other.signal_source(name, data, series.signal_bars), remarks=remarks
    )


def while_all_trade(market: Market, held: list[str]) -> Market:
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
