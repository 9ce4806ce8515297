"""How much a follower holds of each strategy and feed, and how a switch sets that."""

from collections.abc import Sequence
from typing import NamedTuple

from driftrader.backtests.simulation.engines.following.desk import Desk

Positions = dict[int, float]  # Units, by the feeds' numbers.
_NEGLIGIBLE = 1e-9  # Of a position. Under a flat fee, trading a rounding error would not be free.
_ROUNDING = 1e-12
_MOST_ROUNDS = 200


class Shares(NamedTuple):
    """`scales` has the multiple of each strategy's units, and `own` what is held beside those."""

    scales: list[float]
    own: Positions

    def units(self, feed: int, positions: Sequence[Positions]) -> float:
        """When the strategies have those `positions`."""
        pairs = zip(self.scales, positions, strict=True)
        return self.own.get(feed, 0.0) + sum(scale * one.get(feed, 0.0) for scale, one in pairs)

    def keeping(self, old: "Shares", feeds: set[int], positions: Sequence[Positions]) -> "Shares":
        """With the `old` shares of those feeds, and of the strategies that hold no others."""
        scales = []
        for new, kept, own in zip(self.scales, old.scales, positions, strict=True):
            held = {feed for feed, units in own.items() if units}
            scales.append(kept if held and held <= feeds else new)
        return Shares(scales, self.own | {feed: old.own[feed] for feed in feeds & old.own.keys()})


class Stake(NamedTuple):
    """A strategy at a switch.

    Attributes:
        equity: Its own, at the switch's prices.
        before, after: Its positions, around its market orders of the same moment.
    """

    weight: float
    equity: float
    before: Positions
    after: Positions


def is_same(one: float, other: float) -> bool:
    return abs(one - other) <= _NEGLIGIBLE * max(abs(one), abs(other))


def shares_at_switch(
    desk: Desk,
    equity: float,
    stakes: Sequence[Stake],
    weights: Positions,
    is_first: bool,
    unknown: set[int],
) -> Shares:
    """Each gets its weight of the follower's `equity`, less what the switch costs.

    A strategy's own orders are no part of that cost, since its equity pays for them already. Only
    if this `is_first` bar, on which all are bought from cash, do they come off beforehand. Nor
    are those in feeds whose price is `unknown` until the close.
    """
    own_costs = [_cost_of(desk, one.before, one.after) if one.weight else 0.0 for one in stakes]
    prices = [one.equity for one in stakes]
    if is_first:
        prices = [price - cost for price, cost in zip(prices, own_costs, strict=True)]
        own_costs = [0.0] * len(stakes)
    values = {feed: desk.quote(feed) * desk.scheme(feed).p.mult for feed in weights}
    afterwards, held = [one.after for one in stakes], desk.held
    feeds = {
        *held,
        *weights,
        *(feed for one in stakes if one.weight for feed in one.after),
    } - unknown

    def shares_of(left: float) -> Shares:
        scales = [_scale(one.weight * left, at) for one, at in zip(stakes, prices, strict=True)]
        own = {feed: weights[feed] * left / at for feed, at in values.items() if at > 0}
        return Shares(scales, own)

    # Costs depend on the orders, and those on what is left. Each round shrinks the error.
    previous = left = max(equity, 0.0)
    for _ in range(_MOST_ROUNDS):
        shares = shares_of(left)
        cost = _cost_of(desk, held, {feed: shares.units(feed, afterwards) for feed in feeds})
        cost -= sum(scale * own for scale, own in zip(shares.scales, own_costs, strict=True))
        previous, left = left, max(equity - cost, 0.0)
        if abs(left - previous) <= 1e-15 * left:
            break
    # A stepped commission can leave two answers alternating. The smaller one is affordable.
    return shares_of(min(left, previous))


def _scale(amount: float, price: float) -> float:
    scale = amount / price if price > 0 else 0.0
    return 1.0 if abs(scale - 1) < _ROUNDING else scale


def _cost_of(desk: Desk, before: Positions, after: Positions) -> float:
    pairs = ((feed, before.get(feed, 0.0), units) for feed, units in sorted(after.items()))
    return sum(desk.cost(feed, old, new - old) for feed, old, new in pairs if not is_same(old, new))
