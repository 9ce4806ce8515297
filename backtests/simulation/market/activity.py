"""What an account held and traded, boiled down to what the scorer and the notes ask about.

It is worked out in two ways, which a test holds equal: by NumPy from the account's own tables,
and in compiled code, for commands that have many accounts.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.rounding import clipped
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.detectors.toolkit.compiling import entry_point, inlined

if TYPE_CHECKING:
    from driftrader.backtests.simulation.market.account import Account

_DEAREST_FILL = 0.99  # As a share of equity. One that cost everything would have no logarithm.


class Activity(NamedTuple):
    """The positions and the trading of one account.

    Attributes:
        at_open: From the second bar on, its equity when each feed has opened, before any fill.
        exposure: At each close, the value of its positions, long or short, over its equity.
        positions: At each close, how many feeds it holds.
        usual_weights: Its mean weight in each feed. This and the next two leave out the first
            close, at which nothing can have been bought yet.
        time_in_market: The share of closes at which it holds anything.
        cash_share: The mean share of its equity that is in no position.
        largest_weight: The most that its weights ever add up to, with short ones as negative.
        fees: All that it paid for borrowing.
        turnover: The sum of its fills' values, each over the equity at the close before.
        costs: All that its fills cost.
        cost_drag: The logarithm of the factor by which those costs shrank its equity.
        switches: The number of bars on which it traded.
    """

    at_open: Floats
    exposure: Floats
    positions: NDArray[np.int16]
    usual_weights: Floats
    time_in_market: float
    cash_share: float
    largest_weight: float
    fees: float
    turnover: float
    costs: float
    cost_drag: float
    switches: int


def plain_activity(account: "Account") -> Activity:
    """Return an account's activity without compiled code, which takes a while to load."""
    fills = account.fills
    weights = account.weights
    exposure = np.abs(weights).sum(axis=1)
    positions = (account.units != 0).sum(axis=1, dtype=np.int16)
    equity_before = account.equity[np.maximum(fills["bar"] - 1, 0)]
    cost_shares = np.minimum(fills["cost"] / equity_before, _DEAREST_FILL)
    return Activity(
        at_open=account.at_open,
        exposure=exposure,
        positions=positions,
        usual_weights=weights[1:].mean(axis=0),
        time_in_market=float(np.mean(positions[1:] > 0)),
        cash_share=1 - float(np.minimum(exposure[1:], 1).mean()),
        largest_weight=float(weights.sum(axis=1).max()),
        fees=float(account.books.fees.sum()),
        turnover=float(np.sum(np.abs(account.fill_values) / equity_before)),
        costs=float(fills["cost"].sum()),
        cost_drag=float(-np.log1p(-cost_shares).sum()),
        switches=len(np.unique(fills["bar"])),
    )


def quick_activity(account: "Account") -> Activity:
    """Return the activity of an account whose equity and prices are all known, from compiled code
    and without making any of its tables."""
    equity, carry, fees, fills, _, stopped = account.books
    market = account.market
    multipliers = account.multipliers
    bars = len(equity)
    last_held = bars if stopped is None else stopped
    net, exposure, at_open = np.zeros((3, bars))
    positions = np.zeros(bars, np.int16)
    usual_weights = np.empty(len(multipliers))
    held = fills, last_held, multipliers, market.opens, market.closes
    _add_positions(*held, equity, net, exposure, at_open, positions, usual_weights)
    figures = _sum_up(fills, multipliers, equity, carry, fees, net, exposure, at_open, positions)
    return Activity(at_open[:-1], exposure, positions, usual_weights, *figures)


@entry_point
def _add_positions(
    fills: Records,
    last_held: int,
    multipliers: Floats,
    opens: Floats,
    closes: Floats,
    equity: Floats,
    net: Floats,
    exposure: Floats,
    gaps: Floats,
    positions: NDArray[np.int16],
    usual_weights: Floats,
) -> None:
    """Add each feed's position at each close to the sum of the weights, to that of their sizes,
    to what the account gains by the next open, and to the number of feeds that it holds."""
    last = len(equity) - 1
    last_gap = last if last < last_held else last_held
    for feed in range(len(multipliers)):
        total = 0.0
        stop = last_gap + 1
        for number in range(len(fills) - 1, -1, -1):  # Each position lasts until the next fill.
            fill = fills[number]
            if fill.feed != feed:
                continue
            size = fill.position * multipliers[feed]
            first = fill.bar if fill.bar > 0 else 0
            if size and first < stop:
                own = slice(first, stop)
                prices = closes[own, feed]
                total += _add_weights(
                    size, prices, equity[own], net[own], exposure[own], positions[own]
                )
                if not first:
                    total -= size * prices[0] / equity[0]
                following = opens[first + 1 : (stop if stop < last_gap else last_gap) + 1, feed]
                own_gaps = gaps[own]
                for bar in range(len(following)):
                    own_gaps[bar] += size * (following[bar] - prices[bar])
            stop = first if first < stop else stop
        usual_weights[feed] = total / last


@inlined
def _add_weights(
    size: float,
    closes: Floats,
    equity: Floats,
    net: Floats,
    exposure: Floats,
    positions: NDArray[np.int16],
) -> float:
    """Add one position over a stretch of closes, and return the sum of its weights."""
    total = 0.0
    for bar in range(len(equity)):
        weight = size * closes[bar] / equity[bar] if equity[bar] else 0.0
        net[bar] += weight
        exposure[bar] += abs(weight)
        positions[bar] += 1
        total += weight
    return total


@entry_point
def _sum_up(
    fills: Records,
    multipliers: Floats,
    equity: Floats,
    carry: Floats,
    fees: Floats,
    net: Floats,
    exposure: Floats,
    at_open: Floats,
    positions: NDArray[np.int16],
) -> tuple[float, float, float, float, float, float, float, int]:
    """Return the fields of an `Activity` that are numbers. `at_open` comes with the gaps from
    each close to the next open, and is made into the equity at that open."""
    last = len(equity) - 1
    invested = 0
    at_risk = 0.0
    largest = net[0]
    all_fees = fees[0]
    for bar in range(last):
        at_open[bar] = equity[bar] + (at_open[bar] + carry[bar + 1])
        invested += positions[bar + 1] > 0
        at_risk += exposure[bar + 1] if exposure[bar + 1] < 1 else 1.0
        largest = net[bar + 1] if net[bar + 1] > largest else largest
        all_fees += fees[bar + 1]
    if equity[last] == 0 and at_open[last - 1] < 0:  # No more is lost than there was.
        at_open[last - 1] = 0.0
    turnover, costs, drag, switches = _trading(fills, equity, multipliers)
    return invested / last, 1 - at_risk / last, largest, all_fees, turnover, costs, drag, switches


@inlined
def _trading(
    fills: Records, equity: Floats, multipliers: Floats
) -> tuple[float, float, float, int]:
    """Return the turnover, the costs, their drag, and the number of switches."""
    turnover = 0.0
    costs = 0.0
    cost_drag = 0.0
    switches = 0
    for number in range(len(fills)):
        fill = fills[number]
        before = equity[fill.bar - 1 if fill.bar else 0]
        turnover += abs(fill.units * fill.price * multipliers[fill.feed]) / before
        costs += fill.cost
        cost_drag -= math.log1p(-clipped(fill.cost / before, -math.inf, _DEAREST_FILL))
        switches += number == 0 or fill.bar != fills[number - 1].bar
    return turnover, costs, cost_drag, switches
