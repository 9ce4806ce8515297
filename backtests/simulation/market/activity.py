"""What an account held and traded, boiled down to what the scorer and the notes ask about.

It is worked out in two ways, which a test holds equal: by NumPy from the account's own tables,
and in compiled code, where a command has many accounts and they have one feed each.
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


def quick_activity(account: "Account") -> Activity | None:
    """Return the activity of an account with one feed from compiled code, without making any of
    its tables. Return None if its equity is ever unknown, as a user's own orders can leave it."""
    equity, carry, fees, fills, _, stopped = account.books
    market = account.market
    multiplier = float(account.multipliers[0])
    bars = len(equity)
    at_open = np.empty(bars - 1)
    exposure = np.empty(bars)
    positions = np.empty(bars, np.int16)
    books = equity, carry, fees, fills, bars if stopped is None else stopped, multiplier
    prices = market.opens[:, 0], market.closes[:, 0]
    is_known, usual_weight, *figures = _survey(*books, *prices, at_open, exposure, positions)
    if not is_known:
        return None
    return Activity(at_open, exposure, positions, np.array([usual_weight]), *figures)


@entry_point
def _survey(
    equity: Floats,
    carry: Floats,
    fees: Floats,
    fills: Records,
    stopped: int,
    multiplier: float,
    opens: Floats,
    closes: Floats,
    at_open: Floats,
    exposure: Floats,
    positions: NDArray[np.int16],
) -> tuple[bool, float, float, float, float, float, float, float, float, int]:
    """Fill the last three arrays. Return whether the equity is known throughout, the usual weight,
    and the other fields of an `Activity`. After the bar `stopped`, nothing is held."""
    last = len(equity) - 1
    filled = invested = 0
    next_change = 0
    size = gap_size = weights = at_risk = 0.0
    all_equity = all_fees = 0.0
    largest = -math.inf
    for bar in range(last + 1):
        if bar == next_change:
            while filled < len(fills) and fills[filled].bar <= bar:
                size = fills[filled].position * multiplier
                filled += 1
            next_change = fills[filled].bar if filled < len(fills) else last + 1
            if bar <= stopped < next_change:
                next_change = stopped + 1 if bar == stopped else stopped
            size = size if bar <= stopped else 0.0
            gap_size = size if bar < stopped else 0.0
        weight = size * closes[bar] / equity[bar] if equity[bar] else 0.0
        exposure[bar] = abs(weight)
        positions[bar] = size != 0
        largest = weight if weight > largest else largest
        all_equity += equity[bar]
        all_fees += fees[bar]
        if bar:
            weights += weight
            at_risk += abs(weight) if abs(weight) < 1 else 1.0
            invested += size != 0
        if bar < last:
            gap = gap_size * (opens[bar + 1] - closes[bar])
            at_open[bar] = equity[bar] + (gap + carry[bar + 1])
    if equity[last] == 0 and at_open[last - 1] < 0:  # No more is lost than there was.
        at_open[last - 1] = 0.0
    turnover, costs, drag, switches = _trading(fills, equity, multiplier)
    return (
        abs(all_equity) < math.inf,
        weights / last,
        invested / last,
        1 - at_risk / last,
        largest,
        all_fees,
        turnover,
        costs,
        drag,
        switches,
    )


@inlined
def _trading(fills: Records, equity: Floats, multiplier: float) -> tuple[float, float, float, int]:
    """Return the turnover, the costs, their drag, and the number of switches."""
    turnover = 0.0
    costs = 0.0
    cost_drag = 0.0
    switches = 0
    for number in range(len(fills)):
        fill = fills[number]
        before = equity[fill.bar - 1 if fill.bar else 0]
        turnover += abs(fill.units * fill.price * multiplier) / before
        costs += fill.cost
        cost_drag -= math.log1p(-clipped(fill.cost / before, -math.inf, _DEAREST_FILL))
        switches += number == 0 or fill.bar != fills[number - 1].bar
    return turnover, costs, cost_drag, switches
