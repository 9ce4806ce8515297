"""The one calendar on which a universe's accounts are added up."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Terms
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.resets import period_numbers
from driftrader.backtests.simulation.market.series import check_clocks
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.data_feeds import PriceData, ReadOptions
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.times import NANOSECONDS_PER_DAY, day_numbers, nanoseconds
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals.periods import Period, certain_ends, judge_period, longest_pause

_AT_ONCE = 100  # Calendars.


def why_no_portfolio(markets: Mapping[str, PriceData]) -> str | None:
    """`markets` has their prices, by their names."""
    sizes = _first_with_each({name: one.bar_size for name, one in markets.items()})
    if len(sizes) > 1:
        (size, name), (other_size, other) = list(sizes.items())[:2]
        return f"{name} has bars of {size}, and {other} of {other_size}"
    stated = _first_with_each({name: one.currency for name, one in markets.items()})
    for (currency, name), (other_currency, other) in combinations(stated.items(), 2):
        if not markets[name].shares_currency_with(markets[other]):
            return f"{name} is in {currency}, and {other} in {other_currency}"
    zoned = [name for name, one in markets.items() if one.findings.offsets]
    for name in zoned[1:]:
        first, data = markets[zoned[0]], markets[name]
        try:
            check_clocks(
                name,
                data.times,
                data.findings,
                Market({"": first}, 0, len(first.bars), Terms()),
            )
        except BacktestError:
            return f"the times of {zoned[0]} and {name} are in different zones (see --timezone)"
    return None


def _first_with_each(values: Mapping[str, Any]) -> dict[Any, str]:
    found: dict[Any, str] = {}
    for name, value in values.items():
        found.setdefault(value, name)
    return found


class Placed(NamedTuple):
    """A window on a calendar.

    Attributes:
        places: Each bar's position there. If the market was closed as the portfolio opened, its
            first bar stands at the opening, since its money is cash until then.
        rows: For each position from its first to its last, its latest bar. If the market is only
            closed at the calendar's end, they go on to there.
        firsts: The bar that begins each of the calendar's periods, over those positions. A period
            in which it has no bar begins with the next that it has.
        is_one_to_one: Whether it has exactly one bar at each of those positions, as is usual.
    """

    places: Ints
    rows: Ints
    first_period: int
    firsts: Ints
    is_one_to_one: bool = False

    @property
    def last_place(self) -> int:
        return int(self.places[0]) + len(self.rows) - 1


@dataclass(frozen=True, eq=False)
class Calendar:
    """It has every bar of every market. Those of one day, week or month share a place, under the
    latest of their stamps."""

    members: Sequence[Member]
    title: str
    rebalance: str
    opening: pd.Timestamp
    # The latest window to be placed, for the next market with the same dates.
    _latest: list[tuple["pd.Index[Any]", Market, Placed]] = field(default_factory=list, init=False)

    @cached_property
    def _period(self) -> Period:
        return judge_period(day_numbers(self.members[0].market.data.times))

    def _keys_of(self, times: "pd.Index[Any]", whole: "pd.Index[Any]") -> Ints:
        if self._period.days < 1:
            return nanoseconds(times)
        if self._period.days == 1:
            return nanoseconds(times) // NANOSECONDS_PER_DAY
        period = judge_period(day_numbers(whole)).by_the_calendar
        return certain_ends(day_numbers(times), period).astype(np.int64)

    @cached_property
    def _stamps(self) -> pd.DataFrame:
        """The `earliest` and the `latest`, in nanoseconds, by the keys."""
        found, stamps = list[pd.DataFrame](), np.zeros(0, np.int64)
        previous = None
        for market in (one.market for one in self.members):
            if previous and _have_the_same_dates(previous, market):
                continue
            previous = market
            times = _times_of(market)
            if not np.array_equal(own := nanoseconds(times), stamps):
                stamps, keys = own, self._keys_of(times, market.data.times)
                found.append(pd.DataFrame({"earliest": stamps, "latest": stamps}, keys))
            if len(found) > _AT_ONCE:
                found = [_merged(found)]
        return _merged(found)

    @cached_property
    def _keys(self) -> Ints:
        return self._stamps.index.to_numpy()

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self._stamps["latest"].to_numpy("datetime64[ns]"), name="time")

    @cached_property
    def _earliest(self) -> Ints:
        return self._stamps["earliest"].to_numpy()

    def _place_of(self, time: pd.Timestamp) -> int:
        """Of a stamp that some market has."""
        return int(np.searchsorted(self._earliest, time.value, "right")) - 1

    def earliest_stamp(self, time: pd.Timestamp) -> pd.Timestamp:
        """That any market has for the same day, week or month."""
        return pd.Timestamp(int(self._earliest[self._place_of(time)]))

    def opening_bar(self, market: Market) -> int:
        """Its first at or after the opening."""
        return int(nanoseconds(_times_of(market)).searchsorted(self._earliest_at_the_opening))

    @cached_property
    def _earliest_at_the_opening(self) -> int:
        return int(self._earliest[self._place_of(self.opening)])

    @cached_property
    def periods(self) -> Ints:
        """Of each place. The portfolio is reset at the last of each."""
        return period_numbers(self.times, self.rebalance)

    def place(self, window: "pd.Index[Any]", market: Market) -> Placed:
        """Return where a market's window lies on the calendar."""
        for its_window, its_market, placed in self._latest:
            is_alike = len(market.feeds) == len(its_market.feeds)
            if is_alike and _have_the_same_dates(market, its_market) and window.equals(its_window):
                return placed
        placed = self._place(window, market)
        self._latest[:] = [(window, market, placed)]
        return placed

    def _place(self, window: "pd.Index[Any]", market: Market) -> Placed:
        keys = self._keys_of(window, market.data.times)
        first = int(np.searchsorted(self._keys, keys[0]))
        if np.array_equal(self._keys[first : first + len(keys)], keys):  # As is usual.
            places = np.arange(first, first + len(keys))
        else:
            places = np.searchsorted(self._keys, keys)
        stamps, own = nanoseconds(window), nanoseconds(_times_of(market))
        bar = self.opening_bar(market)
        if 0 < bar < len(own) and own[bar] == stamps[0]:
            places[0] = self._place_of(self.opening)
        last = len(self._keys) - 1 if self._is_only_closed(stamps[-1], market) else places[-1]
        counts = np.bincount(places - places[0], minlength=last + 1 - places[0])
        periods = self.periods[places]
        firsts = np.searchsorted(periods, np.arange(periods[0], self.periods[last] + 1))
        return Placed(
            places, counts.cumsum() - 1, int(periods[0]), firsts, bool((counts == 1).all())
        )

    def _is_only_closed(self, last: int, market: Market) -> bool:
        """After the bar of that stamp, and has not ended."""
        is_cut = nanoseconds(market.data.times)[-1] > last and len(market.feeds) == 1
        days = (nanoseconds(self.times)[-1] - last) / NANOSECONDS_PER_DAY
        return bool(is_cut or days <= longest_pause(self._period))

    def market(self, is_live: NDArray[np.bool_], closes: Floats, year: float | None) -> Market:
        """In which a portfolio stands: one feed, and the cash and rates of the first market."""
        first, markets = self.members[0].market, [one.market for one in self.members]
        bars = pd.DataFrame({"open": closes, "close": closes}, self.times[is_live])
        sources = {one.data.source: one.data.sha256 for one in markets}
        digest = hashlib.sha256("".join(sources.values()).encode()).hexdigest()
        data = _PortfolioData(bars, self.title, ReadOptions(), Findings(), digest)
        market = Market({self.title: data}, 0, len(bars), first.terms, year, first.rates)
        return replace(market, is_users=first.is_users)


def _times_of(market: Market) -> "pd.Index[Any]":
    times = market.data.times if market.own_times is None else market.own_times
    return times if len(times) == market.stop else times[: market.stop]


def _have_the_same_dates(one: Market, other: Market) -> bool:
    """Return whether they surely do, since they share one index, as the markets of a table can."""
    shares_its_index = one.data.times is other.data.times
    return shares_its_index and one.own_times is other.own_times and one.stop == other.stop


def _merged(stamps: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(stamps).groupby(level=0).agg({"earliest": "min", "latest": "max"})


class _PortfolioData(PriceData):
    """Its closes are buy-and-hold's equity, and its hash is that of its markets' hashes."""

    @property
    def notes(self) -> list[Note]:
        return []
