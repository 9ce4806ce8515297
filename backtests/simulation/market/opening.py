"""From files and options to a market."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Series, Span, Terms
from driftrader.backtests.simulation.market import series as other
from driftrader.backtests.simulation.market.feature_options import with_features
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.prices import Prices, get_prices
from driftrader.backtests.simulation.market.timeline import Timelines
from driftrader.backtests.simulation.market.window import choose_window
from driftrader.data_feeds import PriceData, RateData, read_rates, split_reference
from driftrader.data_feeds.notes import notes_about
from driftrader.detectors.toolkit.parameters import whole_number
from driftrader.signals import NotEnoughBarsError
from driftrader.strategies import Broker

NOT_THE_MARKET = " (signal)"  # After the name of a series that a member of a universe has too.


@dataclass(frozen=True)
class MarketOptions:
    """All that a command was told of its markets. With no `files`, there is the built-in sample.

    Attributes:
        names_files: Whether errors do, as those of a command that takes several must.
        read: The name and the prices of the market to open, if not those of the only file.
        is_member: Whether that is one of several.
        others: The other series that have been read, which all the markets share.
        timelines: What follows from the dates, which markets with the same dates share.
    """

    files: list[Prices]
    series: Series
    span: Span
    terms: Terms
    reading: Mapping[str, Any]
    names_files: bool = False
    benchmark: str | None = None
    read: tuple[str, PriceData] | None = None
    is_member: bool = False
    others: dict[Any, Any] = field(default_factory=dict)
    timelines: Timelines = field(default_factory=Timelines)

    def open(self) -> Market:
        rates = self.once("rates", partial(checked_rates, self.terms, self.reading))
        name, data = self.read or self._only_file()
        try:
            window = choose_window(data, self.span)
        except (BacktestError, NotEnoughBarsError) as error:
            if self.is_member or not self.names_files:
                raise
            raise type(error)(f"{data.source}: {error}") from None
        feeds = [
            other.named(feed, f"feed{number}")
            for number, feed in enumerate(other.listed(self.series.feeds), 1)
        ]
        if self.is_member and name.casefold() in (own.casefold() for own, _ in feeds):
            name += " itself"
        market = Market(
            {name: data},
            *window,
            self.terms if rates is None else replace(self.terms, risk_free=rates.source),
            rates=rates,
            has_fixed_start=self.span.start is not None,
            timelines=self.timelines,
        )
        for own, source in feeds:
            market = _with_feed(market, own, partial(self.other_prices, ("feed", own), source))
        return with_signal_series(market, self)

    def _only_file(self) -> tuple[str, PriceData]:
        (prices,) = self.files or [None]
        name, source = other.named(prices, "sample" if prices is None else "prices")
        return name, get_prices(source, self.reading)

    def other_prices(self, key: Any, source: Any) -> PriceData:
        read = partial(other.other_prices, source, self.reading)
        if self.reading.get("returns") and _path_of(source) in map(_path_of, self.files):
            read = partial(get_prices, source, {**self.reading, "symbol": None})
        data: PriceData = self.once(key, read)
        return data

    def once(self, key: Any, read: Callable[[], Any]) -> Any:
        if key not in self.others:
            self.others[key] = read()
        return self.others[key]


def _path_of(given: Any) -> object:
    """The file that it names, or else something that equals nothing."""
    return split_reference(str(given))[1] if isinstance(given, str | PathLike) else object()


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


def _with_feed(market: Market, name: str, read: Callable[[], PriceData]) -> Market:
    if name.casefold() in map(str.casefold, market.feeds):
        raise BacktestError(f"Two series are named {name}. Name one of them, as --feed NAME=FILE.")
    data = read()
    other.require_overlap(name, data.bars.index, market.times)
    doubts = other.check_clocks(name, data.bars.index, data.findings, market)
    data, stamps = other.on_the_clock(name, data, market.clock)
    return replace(
        market,
        feeds=market.feeds | {name: data},
        read_only=market.read_only if stamps is None else {**market.read_only, name: stamps},
        remarks=market.remarks + notes_about(name, data.notes) + doubts,
    )


def with_signal_series(market: Market, options: MarketOptions) -> Market:
    """With what `--signal-from` and `--signal-bars` tell signals to read, and `--feature`."""
    series = options.series
    market = with_features(market, series.extra_features, options.reading, options.once)
    if not series.reads_another:
        return market
    name, data, remarks = next(iter(market.feeds)), market.data, list(market.remarks)
    given = series.signal_from
    if isinstance(given, str) and given in market.feeds.keys() - market.read_only:
        name, data = given, market.feeds[given]
    elif given is not None:
        name, source = other.named(given, "signal")
        data = options.other_prices("signal", source)
        namesakes = [one for key, one in market.feeds.items() if key.casefold() == name.casefold()]
        if any(one.sha256 != data.sha256 for one in namesakes):
            if not options.is_member:
                raise BacktestError(f"Two series are named {name}. Name one of them, as NAME=FILE.")
            name, namesakes = name + NOT_THE_MARKET, []
        other.require_overlap(name, data.bars.index, market.times)
        remarks += other.check_clocks(name, data.bars.index, data.findings, market)
        if not namesakes:
            remarks += notes_about(name, data.findings.notes)
    return replace(
        market, signal_series=other.signal_series(name, data, series.signal_bars), remarks=remarks
    )
