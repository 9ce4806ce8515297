"""What an account held and traded, boiled down to what the scorer and the notes ask about.

It is worked out in two ways, which a test holds equal: by NumPy from the account's own tables,
and in compiled code, where a command has many accounts and they have one feed each.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.rounding import clipped
from driftrader.detectors.toolkit.arrays import Floats, Records, across
from driftrader.detectors.toolkit.compiling import entry_point, inlined, summing

if TYPE_CHECKING:
    from driftrader.backtests.simulation.market.account import Account

_ALL_IN = 1 + 1e-9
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
        borrows: Whether its weights ever add up to more than 1, with short ones as negative.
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
    borrows: bool
    fees: float
    turnover: float
    costs: float
    cost_drag: float
    switches: int


def plain_activity(account: "Account") -> Activity:
    """Return an account's activity without compiled code, which takes a while to load."""
    fills = account.fills
    weights = account.weights
    exposure = across(np.abs(weights))
    positions = across((account.units != 0).astype(np.int16)).astype(np.int16)
    equity_before = account.equity[np.maximum(fills["bar"] - 1, 0)]
    cost_shares = np.minimum(fills["cost"] / equity_before, _DEAREST_FILL)
    return Activity(
        at_open=account.at_open,
        exposure=exposure,
        positions=positions,
        usual_weights=weights[1:].mean(axis=0),
        time_in_market=float(np.mean(positions[1:] > 0)),
        cash_share=1 - float(np.minimum(exposure[1:], 1).mean()),
        borrows=bool(across(weights).max() > _ALL_IN),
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
    found = _survey(*books, *prices, at_open, exposure, positions)
    is_known, usual_weight = found[:2]
    if not is_known:
        return None
    return Activity(at_open, exposure, positions, np.array([usual_weight]), *found[2:])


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
) -> tuple[bool, float, float, float, bool, float, float, float, float, int]:
    """Fill the last three arrays. Return whether the equity is known throughout, the usual weight,
    and the other fields of an `Activity`. After the bar `stopped`, nothing is held."""
    last = len(equity) - 1
    invested = borrowed = first = 0
    size = weights = at_risk = 0.0
    for number in range(len(fills) + 2):  # Each position lasts until the next fill, or the stop.
        stop = fills[number].bar if number < len(fills) else stopped + 1
        stop = last + 1 if stop > last or number > len(fills) else stop
        own = slice(first, stop)
        _fill_exposure(size, closes[own], equity[own], exposure[own], positions[own])
        gapped = slice(first, stop if stop < stopped else stopped)
        _fill_gaps(size, opens[first + 1 :], closes[gapped], at_open[own])
        if size:
            counted = exposure[first if first else 1 : stop]
            total, risked, beyond = _add_up(counted)
            weights += total if size > 0 else -total
            at_risk += risked
            invested += len(counted)
            if size > 0:
                borrowed += beyond + (first == 0 and stop > 0 and exposure[0] > _ALL_IN)
        size = fills[number].position * multiplier if number < len(fills) else 0.0
        first = stop

    for bar in range(last):
        at_open[bar] = equity[bar] + (at_open[bar] + carry[bar + 1])
    if equity[last] == 0 and at_open[last - 1] < 0:  # No more is lost than there was.
        at_open[last - 1] = 0.0
    turnover, costs, drag, switches = _trading(fills, equity, multiplier)
    return (
        abs(_add_up(equity)[0]) < math.inf,
        weights / last,
        invested / last,
        1 - at_risk / last,
        borrowed > 0,
        _add_up(fees)[0],
        turnover,
        costs,
        drag,
        switches,
    )


@inlined
def _fill_exposure(
    size: float, closes: Floats, equity: Floats, exposure: Floats, positions: NDArray[np.int16]
) -> None:
    for bar in range(len(equity)):
        weight = size * closes[bar] / equity[bar]
        exposure[bar] = abs(weight) if equity[bar] else 0.0
        positions[bar] = size != 0


@inlined
def _fill_gaps(size: float, next_opens: Floats, closes: Floats, gaps: Floats) -> None:
    """Fill in what a position gains by the next open, for as long as there are `closes`."""
    for bar in range(len(gaps)):
        gaps[bar] = size * (next_opens[bar] - closes[bar]) if bar < len(closes) else 0.0


@summing
def _add_up(values: Floats) -> tuple[float, float, int]:
    """Return their sum, their sum with none counted above 1, and how many are beyond that."""
    total = capped = 0.0
    beyond = 0
    for bar in range(len(values)):
        value = values[bar]
        total += value
        capped += value if value < 1 else 1.0
        beyond += value > _ALL_IN
    return total, capped, beyond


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
