"""The compiled steps that follow a portfolio's money from one reset to the next."""

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats, Ints, Records
from driftrader.detectors.toolkit.compiling import compiled, entry_point
from driftrader.strategies.execution import NEGLIGIBLE

_MOST_ROUNDS = 20
# What the resets came to, and the interest on money that was in no market.
TOTALS = np.dtype([("trades", "i8"), ("costs", "f8"), ("idle_interest", "f8")])


@entry_point
def follow_the_money(
    first_part: float,
    periods: Ints,
    interest: Floats,
    growth: Floats,
    idle: Floats,
    at_resets: Records,
    rates: Floats,
    equity: Floats,
    traded: Floats,
    parts: Floats,
    costs_by_regime: Floats,
    totals: Records,
) -> None:
    """Work out a portfolio's equity from its sums, each of which is for one unit of money.

    Args:
        first_part: What each market is given at the opening.
        periods, interest, growth, idle: For each live place, its period, what one unit of cash
            has grown to, and the sums of `adding.BY_PLACE`.
        at_resets: A row for each period's end, and a column for each account.
        rates: What each account pays for a trade, as a share of its value.
        equity, traded, parts, costs_by_regime, totals: These are filled in. `traded` comes with
            the sums for one unit of money, and `totals` has one record.
    """
    total = totals[0]
    part = first_part
    in_cash = 0.0  # As money of the first place.
    stop = 0
    while stop < len(periods):
        start = stop
        period = periods[start]
        parts[period] = part
        ended = 0.0  # What the accounts that have ended had, likewise.
        while stop < len(periods) and periods[stop] == period:
            waiting = ended * interest[stop]
            equity[stop] = part * (growth[stop] + waiting) + in_cash * interest[stop]
            earned = interest[stop] - interest[max(stop - 1, 0)]
            total.idle_interest += (part * ended + in_cash) * earned
            ended += idle[stop] / interest[stop]
            traded[stop] *= part
            stop += 1
        last = stop - 1
        if stop == len(periods) or equity[last] <= 0:
            return
        for skipped in range(period + 1, periods[stop]):
            parts[skipped] = part
        accounts = at_resets[period]
        new_part, count = _new_part(accounts, rates, part, equity[last])
        traded[last] += _trade_to(new_part, accounts, rates, part, costs_by_regime, total)
        part = new_part
        in_cash = 0.0 if count else equity[last] / interest[last]
        if count:
            equity[last] = part * count


@compiled
def _new_part(accounts: Records, rates: Floats, part: float, equity: float) -> tuple[float, int]:
    """Return what each account gets once the reset is paid for, and how many get that."""
    count = 0
    for number in range(len(accounts)):
        count += accounts[number].takes_part
    if not count:
        return 0.0, 0
    new_part = equity / count
    for _ in range(_MOST_ROUNDS):  # It is exact once each trade's side is right.
        above = equity
        below = float(count)
        for number in range(len(accounts)):
            account = accounts[number]
            if account.takes_part:
                value = part * account.growth
                rate = rates[number] * account.exposure
                signed_rate = rate if new_part > value else -rate
                above += signed_rate * value
                below += signed_rate
        before = new_part
        new_part = above / below
        if new_part == before:
            break
    return new_part, count


@compiled
def _trade_to(
    new_part: float,
    accounts: Records,
    rates: Floats,
    part: float,
    costs_by_regime: Floats,
    total: Records,
) -> float:
    """Count the trades and costs of a reset, and return the value of the assets that it moves."""
    moved = 0.0
    for number in range(len(accounts)):
        account = accounts[number]
        if account.takes_part:
            change = abs(new_part - part * account.growth)
            if change > NEGLIGIBLE * new_part:
                total.trades += account.positions
            cost = change * account.exposure * rates[number]
            total.costs += cost
            costs_by_regime[account.regime] += cost
            moved += change * account.exposure
    return moved
