"""The markets of a command, each with the rows to trade on it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.opening import MarketOptions
from driftrader.backtests.simulation.market.resets import with_resets
from driftrader.backtests.simulation.market.window import after_the_warm_up
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.universe.listing import read_all, told_apart
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.progress import as_part_of
from driftrader.signals import NotEnoughBarsError

STAGE, _READING, _ALL = "Markets", 100_000, 1_000_000  # Steps of progress.


class Member(NamedTuple):
    """`title` is the name of its table in `compare`, and `plan` a position in the `plans`.
    `opening_bar` is the first on which a portfolio is open."""

    name: str
    title: str
    market: Market
    plan: int = 0
    opening_bar: int = 0


@dataclass
class Universe:
    """
    Attributes:
        plans: One for all the members, or one for each run of a script.
        is_several: Whether more than one market was asked for, however many are left.
        skipped: The error of each market that was left out.
    """

    title: str
    plans: Sequence[Plan]
    is_several: bool
    members: list[Member] = field(default_factory=list)
    skipped: dict[str, Exception] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    symbol: Any = None  # As it was given.

    @property
    def prices(self) -> dict[str, PriceData]:
        return {one.name: one.market.data for one in self.members}

    @property
    def read_options(self) -> dict[str, Any]:
        """As a result's settings show them."""
        own = vars(self.members[0].market.data.options)
        return own | {"symbol": self.symbol} if self.is_several else own

    @contextmanager
    def skipping(self, name: str) -> Iterator[None]:
        try:
            yield
        except (BacktestError, NotEnoughBarsError) as error:
            if not self.is_several:
                raise
            self.skipped[name] = error.with_traceback(None)

    def require_any(self, count: int) -> None:
        """`count` markets are left. What fails on all of them alike is a fault of the command."""
        if count:
            return
        name, error = next(iter(self.skipped.items()))
        is_ours = type(error).__module__.startswith("driftrader.")
        if is_ours and len({str(one) for one in self.skipped.values()}) > 1:
            error.args = (
                f"None of the {len(self.skipped):,} markets can be used. {name}: {error}",
            )
        raise error


@contextmanager
def working_on_markets() -> Iterator[None]:
    """One bar of progress covers their reading and this."""
    with as_part_of(STAGE, _READING, _ALL - _READING, _ALL):
        yield


def open_files(
    options: MarketOptions,
    plans: Sequence[Plan],
    opened: Callable[[MarketOptions], Market],
    require_room: Callable[[int], None] = lambda bars: None,
) -> Universe:
    with as_part_of(STAGE, 0, _READING, _ALL):
        listing = read_all(options.files, options.reading, require_room, partial(_bars_of, options))
    is_several = len(listing.found) + len(listing.skipped) > 1
    if is_several:  # Or each worker would inherit the room that the text took.
        pa.default_memory_pool().release_unused()
    universe = Universe(listing.title, plans, is_several, [], listing.skipped, listing.notes)
    universe.symbol = options.reading.get("symbol")
    for one in listing.found:
        with universe.skipping(one.name):
            market = opened(replace(options, read=(one.feed, one.data), is_member=is_several))
            title = one.title if is_several else one.data.source
            # A copy has none of the tables that opening it has worked out.
            universe.members.append(Member(one.name, title, market.changed()))
    return universe


def _bars_of(options: MarketOptions, data: PriceData) -> int:
    """In its window."""
    with suppress(BacktestError, NotEnoughBarsError):
        first, stop = after_the_warm_up(data.times, options.span)
        return stop - first
    return 0


def open_universe(
    plans: Sequence[Plan],
    options: MarketOptions,
    delay: int,
    rebalance: str | None,
    require_room: Callable[[int], None] = lambda bars: None,
    is_compiled: bool = False,
) -> Universe:
    """Open the markets that the plans are to be traded on.

    Args:
        rebalance: Of several markets, it is for the portfolio alone.
        is_compiled: Whether even one market has enough accounts to pay for compiled code.
    """
    if plans[0].team.first.brings_its_market:
        universe = _open_runs(plans, options)
    else:
        universe = open_files(options, plans, plans[0].market, require_room)
    universe.require_any(len(universe.members))
    require_room(sum(one.market.stop - one.market.first_bar for one in universe.members))
    is_compiled = is_compiled or len(universe.members) > 1
    for number, one in enumerate(universe.members):
        market = one.market.changed(delay=delay, is_compiled=is_compiled)
        market = market if universe.is_several else with_resets(market, rebalance)
        universe.members[number] = one._replace(market=market)
    return universe


def _open_runs(plans: Sequence[Plan], options: MarketOptions) -> Universe:
    """Each is named after its first feed."""
    universe, markets = Universe("", plans, len(plans) > 1), {}
    for number, plan in enumerate(plans):
        with universe.skipping(f"run {number + 1}"):
            markets[number] = plan.market(options)
    feeds = {number: next(iter(one.feeds)) for number, one in markets.items()}
    names = [f"run {number + 1}" if one == "data0" else one for number, one in feeds.items()]
    for name, (number, market) in zip(told_apart(names), markets.items(), strict=True):
        universe.title = market.data.source.removesuffix(f", {feeds[number]}")
        title = name if universe.is_several else market.data.source
        universe.members.append(Member(name, title, market, number))
    return universe
