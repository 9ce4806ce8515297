"""The feeds, the window and the terms: all that a strategy meets, in either engine."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from driftrader.backtests.options import Terms
from driftrader.backtests.simulation.market.account import Account, Books
from driftrader.backtests.simulation.market.bought_and_held import bought_and_held
from driftrader.backtests.simulation.market.clock import Clock, SignalSeries
from driftrader.backtests.simulation.market.features import Feature
from driftrader.backtests.simulation.market.timeline import Timeline, Timelines
from driftrader.backtests.simulation.market.track import Track, without_open
from driftrader.data_feeds import PriceData, RateData, frequency
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import day_numbers, nanoseconds
from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.signals.periods import judge_period
from driftrader.strategies.broker import BASIS_POINT
from driftrader.strategies.interest import Interest

SHORTEST_YEARS = 0.25
# Beyond this ratio, the window's bars are not of the same kind as the rest of the file's.
OTHER_FREQUENCY = 1.25
# Over so many years, this ratio shows another calendar, as when an exchange gave up Saturdays.
_YEARS_TO_COUNT, _OTHER_CALENDAR = 5, 1.02


@dataclass(frozen=True, eq=False)
class Market:
    """The bars of the first of `feeds` are the clock, and are what detectors read.

    Each table here has a row for each bar of the window, and a column for each feed.

    Attributes:
        first_bar, stop: The bar on which the first decision is made, and the one after the last.
        year: Overrules the count of bars in a year.
        rates: Stand in for the risk-free rate of `terms`.
        delay: The bars by which each decision is put off.
        reset_bars: Those after whose close the weights are traded back to, changed or not.
        lag: The bars by which the first feed's own signals come too early for the other feeds.
        signal_series: What signals read, if not the first feed.
        features: Those that join a classifier's own.
        read_only: The feeds with longer bars, each of which is stamped when it became known,
            with the stamps that those had.
        benchmark_feeds: Those that buy-and-hold holds in equal parts, if not the first.
        held_feeds: Those that `--hold` names.
        fills_at_close: Whether market orders fill at the close on which they are placed.
        is_users: Whether it is that of a user's own Cerebro, whose window and terms no flag sets.
        own_times: The clock, where such a Cerebro also ran while its first feed had no price.
        own_track: The prices as that Cerebro's broker met them.
        own_benchmark: Gives the books of holding a feed from some cash, if `terms` do not say how.
        is_compiled: Whether its command has so many accounts that compiled code pays for loading.
        timelines: Those that it shares with the other markets of its command.
    """

    feeds: dict[str, PriceData]
    first_bar: int
    stop: int
    terms: Terms
    year: float | None = None
    rates: RateData | None = None
    delay: int = 0
    reset_bars: frozenset[int] = frozenset()
    lag: int = 0
    has_fixed_start: bool = False
    signal_series: SignalSeries | None = None
    features: tuple[Feature, ...] = ()
    read_only: Mapping[str, "pd.Index[Any]"] = field(default_factory=dict)
    benchmark_feeds: tuple[str, ...] = ()
    held_feeds: frozenset[str] = frozenset()
    fills_at_close: bool = False
    is_users: bool = False
    own_times: pd.DatetimeIndex | None = None
    own_track: Track | None = None
    own_benchmark: "Callable[[Market, int, float], Books] | None" = None
    remarks: list[Note] = field(default_factory=list)
    is_compiled: bool = False
    timelines: Timelines = field(default_factory=Timelines)

    @cached_property
    def data(self) -> PriceData:
        return next(iter(self.feeds.values()))

    @cached_property
    def is_plain(self) -> bool:
        """Whether it has one feed, on whose own bars it trades. Its tables are then slices."""
        return len(self.feeds) == 1 and self.own_times is None

    @cached_property
    def bars(self) -> pd.DataFrame:
        """The warm-up and the window."""
        bars = self.data.bars if self.own_times is None else self.data.bars.reindex(self.own_times)
        return bars if self.stop == len(bars) else bars.iloc[: self.stop]

    @cached_property
    def length(self) -> int:
        """The number of bars in the window."""
        return self.stop - self.first_bar

    @property
    def times(self) -> "pd.Index[Any]":
        """The times of the window's bars."""
        return self.window.times

    @cached_property
    def window(self) -> Timeline:
        return self.timeline.between(self.first_bar, self.stop)

    @cached_property
    def timeline(self) -> Timeline:
        """That of the whole clock, also before and after the window."""
        return self.timelines.of(self.data.times if self.own_times is None else self.own_times)

    @cached_property
    def clock(self) -> Clock:
        if self.own_times is None:
            closes = self.data.column("close")[: self.stop].copy()  # As in `_own_column`.
            period = self.timeline.period
        else:
            closes = self.bars["close"].to_numpy()
            period = judge_period(day_numbers(self.data.bars.index))
        return Clock(
            self.timeline.day_numbers[: self.stop], closes, period, self.data, self.own_times
        )

    @cached_property
    def track(self) -> Track:
        return self.own_track or Track.of(self.feeds.values(), self.bars.index[-1])

    @cached_property
    def rows(self) -> Ints:
        """Each feed's own latest bar, or -1 before its first."""
        if self.is_plain:
            return self.window.bar_numbers
        times = nanoseconds(self.times)
        own = (nanoseconds(one.bars.index) for one in self.feeds.values())
        return np.column_stack([np.searchsorted(one, times, "right") - 1 for one in own])

    @cached_property
    def resets(self) -> NDArray[np.bool_]:
        resets = np.zeros(self.stop, np.bool_)
        if self.reset_bars:
            resets[[bar for bar in self.reset_bars if bar < self.stop - 1]] = True
        return resets[self.first_bar :]

    @property
    def zeros(self) -> Floats:
        """A zero for each bar of the window, which accounts share and must not change."""
        return self.window.zeros

    @cached_property
    def is_fresh(self) -> NDArray[np.bool_]:
        """Whether a feed has had a bar since the close before."""
        return np.diff(self.rows, axis=0, prepend=-1) > 0

    @cached_property
    def trades_in_step(self) -> bool:
        """Whether each feed, once it has started, has the bars of the first and no others, and an
        open wherever the first has one."""
        if self.is_plain:
            return True
        lacking = [one[rows] for one, rows in zip(self.without_open, self.rows.T, strict=True)]
        if ((np.column_stack(lacking) != lacking[0][:, None]) & (self.rows >= 0)).any():
            return False
        times, started = self.times.to_numpy()[:, None], self.rows >= 0
        own = [one.bars.index.to_numpy() for one in self.feeds.values()]
        stamps = np.column_stack([one[rows] for one, rows in zip(own, self.rows.T, strict=True)])
        return bool(
            ((stamps == times) | ~started).all() and (np.diff(self.rows, axis=0) <= 1).all()
        )

    @cached_property
    def without_open(self) -> list[NDArray[np.bool_]]:
        """For each feed, the bars on which an order fills at the close."""
        return [without_open(one) for one in self.feeds.values()]

    def numbers_of(self, names: Iterable[str]) -> list[int]:
        """Those feeds' columns in its tables."""
        return list(map(list(self.feeds).index, names))

    def prices(self, name: str, rows: Ints) -> Floats:
        columns = (one.column(name) for one in self.feeds.values())
        pairs = zip(columns, rows.T, strict=True)
        return np.column_stack([one.take(own, mode="clip") for one, own in pairs])

    @cached_property
    def closes(self) -> Floats:
        """A feed that has not started stands at its first open."""
        if self.is_plain:
            return self._own_column("close")
        rows = self.rows
        return np.where(rows < 0, self.prices("open", rows), self.prices("close", rows))

    @cached_property
    def opens(self) -> Floats:
        """What an order from the close before fills at: the next open, or else the last close."""
        if self.fills_at_close:
            return np.vstack([self.closes[:1], self.closes[:-1]])
        if self.is_plain:
            return self._own_column("open")
        following = np.vstack([self.rows[:1], self.rows[:-1] + 1])
        return np.where(self.is_fresh, self.prices("open", following), self.closes)

    def _own_column(self, name: str) -> Floats:
        """A copy, since compiled code would be compiled again for an array that is read-only."""
        return self.data.column(name)[self.first_bar : self.stop, None].copy()

    @cached_property
    def gaps(self) -> Floats:
        return self.opens[1:] - self.closes[:-1]

    @cached_property
    def on_offer(self) -> Floats:
        """What each decision but the last can earn: from the next open to the one after, or to
        the last close."""
        offered: Floats = np.concatenate((self.opens[2:], self.closes[-1:]))
        offered /= self.opens[1:]
        offered -= 1
        return offered

    @property
    def years(self) -> Floats:
        """From each bar of the window to the next."""
        return self.window.years

    @property
    def closing_times(self) -> Floats:
        interest = Interest(self.broker_terms["risk_free"])
        return interest.closing_times(self.window.day_numbers, self.clock.period)

    @cached_property
    def cash_returns(self) -> Floats:
        return self.window.cash_returns(self.rates or self.terms.risk_free, self.clock.period)

    @cached_property
    def pays_interest(self) -> bool:
        """Whether cash earns or loses anything on any bar."""
        return bool((self.rates or self.terms.risk_free) and self.cash_returns.any())

    @property
    def digests(self) -> dict[str, str | None]:
        """The SHA-256 of each series beside the first, by its source."""
        others: list[PriceData | RateData] = [*list(self.feeds.values())[1:]]
        if self.signal_series:
            others.append(self.signal_series.data)
        if self.rates:
            others.append(self.rates)
        return {one.source: one.sha256 for one in others}

    @property
    def other_feeds(self) -> dict[str, str]:
        """The source of each feed but the first, by its name."""
        return {name: one.source for name, one in list(self.feeds.items())[1:]}

    @property
    def broker_terms(self) -> dict[str, Any]:
        given = {name: getattr(self.terms, name) for name in ("cash", "cost_bps", "borrow_bps")}
        return given | {"risk_free": self.rates or self.terms.risk_free}

    @property
    def cost(self) -> float:
        return self.terms.cost_bps * BASIS_POINT

    @property
    def signal_source(self) -> str:
        """The name of the series that detectors read."""
        return self.signal_series.name if self.signal_series else next(iter(self.feeds))

    @property
    def benchmark_weights(self) -> dict[str, float]:
        """At which buy-and-hold buys each feed that it holds."""
        names = self.benchmark_feeds or list(self.feeds)[:1]
        return dict.fromkeys(names, 1 / len(names))

    @cached_property
    def benchmark(self) -> Account:
        """Buy-and-hold, which never rebalances: each of its feeds is an account of its own."""
        hold, weights = self.own_benchmark or bought_and_held, self.benchmark_weights
        shares = zip(self.numbers_of(weights), weights.values(), strict=True)
        parts = [hold(self, feed, self.terms.cash * share) for feed, share in shares]
        return Account(self, Books.total(parts))

    @cached_property
    def periods_per_year(self) -> float:
        if self.year is not None:
            return self.year
        whole = self.data.periods_per_year
        own = frequency.periods_per_year(self.times)
        is_long = self.length > _YEARS_TO_COUNT * own
        most = _OTHER_CALENDAR if is_long else OTHER_FREQUENCY
        return own if self.length > 20 and max(own / whole, whole / own) > most else whole

    @property
    def length_in_years(self) -> float:
        return (self.length - 1) / self.periods_per_year

    @cached_property
    def series_read(self) -> SignalSeries | None:
        """What detectors read, unless that has just the clock's own bars."""
        if self.signal_series or self.own_times is None:
            return self.signal_series
        return SignalSeries(self.signal_source, self.data, self.clock.period)

    @property
    def clock_read(self) -> Clock:
        """The bars that signals read, up to the last that becomes known."""
        series = self.series_read
        return self.clock if series is None else series.clock.until(self.signal_rows[-1] + 1)

    @property
    def clock_of_features(self) -> Clock:
        """Where each of those bars closes: a longer one, at the last that it was made from."""
        series, clock = self.series_read, self.clock_read
        if series is None or series.made_from is None:
            return clock
        parts, lasts = series.made_from
        return parts.clock.over(lasts[: len(clock.times)])

    @cached_property
    def signal_rows(self) -> Ints:
        """For each bar, those of the warm-up too, the latest known of `series_read`, or -1."""
        if self.series_read is None:
            return np.arange(self.stop)
        if self.signal_series is None:
            return np.searchsorted(self.data.bars.index, self.bars.index, "right") - 1
        return self.signal_series.rows_known_on(self.clock)

    def delayed(self, decided: NDArray[Any], meanwhile: Any) -> NDArray[Any]:
        """What is acted on at each close, of what was `decided`."""
        if not self.delay:
            return decided
        acted = np.full_like(decided, meanwhile)
        acted[self.delay :] = decided[: -self.delay]
        return acted

    @property
    def for_the_followed(self) -> "Market":
        """The delay and the resets are the filter's, and not its strategy's."""
        return self.changed(delay=0, reset_bars=frozenset())

    def with_timing_of(self, other: "Market") -> "Market":
        return self.changed(delay=other.delay, reset_bars=other.reset_bars)

    def changed(self, **changes: Any) -> "Market":
        """Return a copy with these fields changed, and without the tables that it has worked out.

        This is `dataclasses.replace`, in a fifth of the time.
        """
        copy = object.__new__(Market)
        vars(copy).update(zip(_FIELDS, _values_of(self), strict=True), **changes)
        return copy

    def from_bar(self, first_bar: int) -> "Market":
        """With a window that starts no sooner than that."""
        return self.changed(first_bar=first_bar) if first_bar > self.first_bar else self

    def until(self, stop: int) -> "Market":
        return self if stop == self.stop else self.changed(stop=stop)

    def later(self, bars: int) -> "Market":
        """Without the window's first `bars`, and with the same length of year."""
        first_bar, year = self.first_bar + bars, self.periods_per_year
        return self.changed(first_bar=first_bar, year=year, has_fixed_start=True)


_FIELDS = [declared.name for declared in fields(Market)]
_values_of = attrgetter(*_FIELDS)
