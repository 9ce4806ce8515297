"""What an account held and traded, boiled down to what the scorer and the notes ask about.

It is worked out in two ways, which a test holds equal: by NumPy from the account's own tables,
and by one compiled pass, for commands that have many accounts.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
    """Return an account's activity from compiled code, without making any of its tables."""
    equity, carry, fees, fills, _, stopped = account.books
    market = account.market
    bars = len(equity)
    multipliers = account.multipliers
    at_open = np.empty(bars - 1)
    exposure = np.empty(bars)
    positions = np.empty(bars, np.int16)
    usual_weights = np.zeros(len(multipliers))
    figures = _survey(
        equity,
        carry,
        fees,
        fills,
        bars if stopped is None else stopped,
        market.opens,
        market.closes,
        multipliers,
        np.zeros(len(multipliers)),
        at_open,
        exposure,
        positions,
        usual_weights,
    )
    return Activity(at_open, exposure, positions, usual_weights, *figures)


@entry_point
def _survey(
    equity: Floats,
    carry: Floats,
    fees: Floats,
    fills: Records,
    stopped: int,
    opens: Floats,
    closes: Floats,
    multipliers: Floats,
    units: Floats,
    at_open: Floats,
    exposure: Floats,
    positions: NDArray[np.int16],
    usual_weights: Floats,
) -> tuple[float, float, float, float, float, float, float, int]:
    """Fill the last four arrays, and return the other fields of an `Activity`.

    `units` starts as zeros. After the bar `stopped`, nothing is held.
    """
    last = len(equity) - 1
    is_ruined = equity[last] == 0
    filled = 0
    invested = 0
    at_risk = 0.0
    largest_weight = -math.inf
    all_fees = 0.0
    for bar in range(last + 1):
        while filled < len(fills) and fills[filled].bar <= bar:
            units[fills[filled].feed] = fills[filled].position
            filled += 1
        whole = math.inf if is_ruined and bar == last else equity[bar]
        following = bar + 1 if bar < last else bar
        net = 0.0
        gross = 0.0
        gap = 0.0
        held = 0
        for feed in range(len(units)):
            own = units[feed] if bar <= stopped else 0.0
            weight = own * closes[bar, feed] * multipliers[feed] / whole
            net += weight
            gross += abs(weight)
            gap += own * (opens[following, feed] - closes[bar, feed]) * multipliers[feed]
            held += own != 0
            usual_weights[feed] += weight if bar else 0.0
        exposure[bar] = gross
        positions[bar] = held
        all_fees += fees[bar]
        if net > largest_weight or math.isnan(net):
            largest_weight = net
        if bar:
            invested += held > 0
            at_risk += 1.0 if gross > 1 else gross
        if bar < last:
            at_open[bar] = equity[bar] + ((gap if bar < stopped else 0.0) + carry[bar + 1])
    if is_ruined and at_open[last - 1] < 0:  # No more is lost than there was.
        at_open[last - 1] = 0.0
    for feed in range(len(units)):
        usual_weights[feed] /= last
    turnover, costs, cost_drag, switches = _trading(fills, equity, multipliers)
    time_in_market = invested / last
    cash_share = 1 - at_risk / last
    return (
        time_in_market,
        cash_share,
        largest_weight,
        all_fees,
        turnover,
        costs,
        cost_drag,
        switches,
    )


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
        share = fill.cost / before
        turnover += abs(fill.units * fill.price * multipliers[fill.feed]) / before
        costs += fill.cost
        cost_drag -= math.log1p(-(_DEAREST_FILL if share > _DEAREST_FILL else share))
        switches += number == 0 or fill.bar != fills[number - 1].bar
    return turnover, costs, cost_drag, switches
