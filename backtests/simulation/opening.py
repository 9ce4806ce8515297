"""From files and options to a market, and what a user must be told about that market."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Series, Span, Terms
from driftrader.backtests.simulation import series as other
from driftrader.backtests.simulation.market import SHORTEST_YEARS, Market
from driftrader.backtests.simulation.prices import Prices, get_prices
from driftrader.backtests.simulation.window import choose_window
from driftrader.data_feeds import RateData, read_rates
from driftrader.data_feeds.times import day_numbers, format_time
from driftrader.detectors.toolkit.parameters import whole_number
from driftrader.signals import NotEnoughBarsError
from driftrader.signals.periods import WEEK, judge_period
from driftrader.strategies import Broker
from driftrader.strategies.interest import LONGEST_CARRY, Interest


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
    Broker(
        **{
            "cash": terms.cash,
            "cost_bps": terms.cost_bps,
            "risk_free": given,
            "borrow_bps": terms.borrow_bps,
        }
    )
    return None if is_number else given


def _with_feed(market: Market, name: str, source: Any, options: Mapping[str, Any]) -> Market:
    if name.casefold() in map(str.casefold, market.feeds):
        raise BacktestError(f"Two series are named {name}. Name one of them, as --feed NAME=FILE.")
    data = other.other_prices(source, options)
    other.require_overlap(name, data.bars.index, market.window.index)
    data, is_tradable = other.on_the_clock(name, data, market.clock)
    return replace(
        market,
        feeds=market.feeds | {name: data},
        read_only=market.read_only | ({name} if not is_tradable else set()),
        remarks=market.remarks + [f"{name}: {note}" for note in data.notes],
    )


def with_source(market: Market, series: Series, options: Mapping[str, Any]) -> Market:
    """With what `--signal-from` and `--signal-bars` tell detectors to read."""
    if series.signal_from is None and series.signal_bars is None:
        return market
    name, data, remarks = next(iter(market.feeds)), market.data, market.remarks
    if (given := series.signal_from) is not None:
        name, source = other.named(given, "signal")
        is_feed = isinstance(given, str) and given in market.feeds.keys() - market.read_only
        data = market.feeds[given] if is_feed else other.other_prices(source, options)
        namesake = next(
            (one for key, one in market.feeds.items() if key.casefold() == name.casefold()), data
        )
        if namesake.sha256 != data.sha256:
            raise BacktestError(f"Two series are named {name}. Name one of them, as NAME=FILE.")
        other.require_overlap(name, data.bars.index, market.window.index)
        remarks = remarks + [
            f"{name}: {note}" for note in data.findings.notes * (namesake is data and not is_feed)
        ]
    source = other.signal_source(name, data, series.signal_bars)
    return replace(market, source=source, remarks=remarks)


def while_all_trade(market: Market, held: list[str]) -> Market:
    """Up to the last bar of the `held` feed that ends first, after which it could not be sold."""
    times, remarks = market.window.index, list(market.remarks)
    for name in held:
        bars = market.feeds[name].bars.loc[times[0] : times[-1]]
        if name in market.read_only:
            raise BacktestError(
                f"{name} cannot be held: its bars are not of the traded file's size. To read it, "
                "use --signal-from."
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


def describe_market(market: Market) -> list[str]:
    periods, notes = market.periods_per_year, market.remarks + describe_rates(market)
    if periods != market.data.periods_per_year:
        notes.append(
            f"The window has {periods:,.0f} bars a year, against "
            f"{market.data.periods_per_year:,.0f} in the whole file. The metrics use the "
            "window's figure."
        )
    if (len(market.window) - 1) / periods < SHORTEST_YEARS:
        notes.append("Yearly return, Calmar and alpha are withheld for under a quarter of a year.")
    return notes + describe_series(market)


def describe_series(market: Market) -> list[str]:
    notes, place = [], (market.clock, market.first_bar)
    for name, data in list(market.feeds.items())[1:]:
        index = data.bars.index
        if index[0] > market.window.index[0]:
            notes.append(
                f"{name} starts on {format_time(index[0])}. Until then it cannot be bought, and "
                "any share of it stays in cash. Use --start to begin there."
            )
        notes += other.describe_staleness(name, index, judge_period(day_numbers(index)), *place)
    if source := market.source:
        notes += other.describe_staleness(
            source.name, source.data.bars.index, source.period, *place
        )
    return notes


def describe_rates(market: Market) -> list[str]:
    """Refuses a window that the rates do not cover."""
    if (rates := market.rates) is None:
        return []
    times, stale = market.window.index, Interest(rates).uncovered(market.closing_times)
    covered = stale <= LONGEST_CARRY
    if not covered.all():
        span = " to ".join(map(format_time, rates.rates.index[[0, -1]]))
        edges = np.flatnonzero(np.diff(covered, prepend=False, append=False)).reshape(-1, 2)
        advice = "They cover none of the window."
        if len(edges) and np.diff(edges).max() > 1:
            first, stop = edges[np.diff(edges).argmax()]
            flags = [f"--start {format_time(times[first])}"] * bool(first)
            flags += [f"--end {format_time(times[stop - 1])}"] * bool(stop < len(times))
            advice = f"Use {' '.join(flags)}."
        raise BacktestError(
            f"The rates of {rates.source} run from {span}, and a rate is carried for at most half "
            f"a year. {advice}"
        )
    notes = [f"{rates.source}: {note}" for note in rates.notes]
    bar = len(stale) - 1 if stale[-1] >= 1 else int(stale.argmax())
    if stale[-1] >= 1 or stale[bar] > WEEK:
        last = format_time(rates.rates.loc[: times[bar]].index[-1])
        notes.append(f"{rates.source}: the rate of {last} is carried to {format_time(times[bar])}.")
    return notes
