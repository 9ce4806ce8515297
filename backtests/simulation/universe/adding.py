"""The compiled steps that add one account to the sums of a portfolio.

What is summed is for each unit of money that a market is given at a reset. An account's `bases`
are what it was worth as each of its periods began, so one unit buys 1 / base of it.

Each table of sums has two layers. An account's first period goes into the layer `OPENING`, and
counts only if no other account starts before it. Its other periods go into `LATER`. Places and
periods count from the account's first.
"""

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.base import BEAR
from driftrader.detectors.toolkit.arrays import Floats, Ints, Records
from driftrader.detectors.toolkit.compiling import entry_point, inlined

OPENING, LATER = range(2)
# What an account had when it ended is `idle` from then on.
BY_PLACE = np.dtype([(name, "f8") for name in ("growth", "idle", "traded")])
BY_PERIOD = np.dtype([(name, "f8") for name in ("costs", "trades", "invested", "returns")])
# An account at the end of a period. Its `growth` is since the reset before, and its `regime` is
# the number that the portfolio has given to the one which is then in force.
AT_RESET = np.dtype(
    [
        ("growth", "f8"),
        ("exposure", "f8"),
        ("positions", "i2"),
        ("regime", "i1"),
        ("takes_part", "?"),
    ]
)


@entry_point
def add_growth(
    equity: Floats,
    rows: Ints,
    periods: Ints,
    bases: Floats,
    first_place: int,
    opens: bool,
    by_place: Records,
) -> None:
    """Add the account's equity at each place. `opens` says whether its first period counts."""
    own = 0
    for period in range(len(bases)):
        sums = by_place[_layer(period), first_place:]
        share = 1 / bases[period] if period or opens else 0.0
        while own < len(rows) and periods[first_place + own] == periods[first_place] + period:
            sums[own].growth += equity[rows[own]] * share
            own += 1
        if period == len(bases) - 1:
            sums[len(rows) - 1].idle += equity[len(equity) - 1] * share


@entry_point
def add_trading(
    fills: Records,
    multipliers: Floats,
    fees: Floats,
    positions: NDArray[np.int16],
    places: Ints,
    firsts: Ints,
    bases: Floats,
    first_period: int,
    opens: bool,
    by_place: Records,
    by_period: Records,
) -> None:
    """Add the account's fills, its fees and its time in the market."""
    filled = 0
    for period in range(len(firsts)):
        first, stop = _bars_of(period, firsts, len(places))
        counts = period > 0 or opens
        share = 1 / bases[period]
        sums = by_period[_layer(period), first_period + period]
        while filled < len(fills) and fills[filled].bar < stop:
            fill = fills[filled]
            filled += 1
            if counts:
                value = fill.units * fill.price * multipliers[fill.feed]
                by_place[_layer(period), places[fill.bar]].traded += abs(value) * share
                sums.costs += fill.cost * share
                sums.trades += 1
        if counts:
            invested = 0
            for bar in range(first, stop):
                invested += positions[bar] > 0
                if len(fees):
                    sums.costs += fees[bar] * share
            sums.invested += invested
            sums.returns += stop - first


@entry_point
def add_profits(
    equity: Floats,
    at_open: Floats,
    labels: NDArray[np.int8],
    numbers: NDArray[np.int8],
    firsts: Ints,
    bases: Floats,
    first_period: int,
    opens: bool,
    by_regime: Floats,
    at_resets: Records,
) -> None:
    """Add what each regime earned, and note which is in force at each reset.

    `numbers` has the portfolio's number for each label, from `BEAR` upwards.
    """
    for period in range(len(firsts)):
        first, stop = _bars_of(period, firsts, len(equity))
        if period < len(at_resets):
            at_resets[period].regime = numbers[labels[max(stop - 2, 0)] - BEAR]
        if period or opens:
            share = 1 / bases[period]
            sums = by_regime[_layer(period), first_period + period]
            label = labels[max(first - 2, 0)]
            before = equity[first - 1]
            for bar in range(first, stop):
                if labels[bar - 1] != label:  # It takes over at this bar's open.
                    sums[numbers[label - BEAR]] += (at_open[bar - 1] - before) * share
                    label = labels[bar - 1]
                    before = at_open[bar - 1]
            sums[numbers[label - BEAR]] += (equity[stop - 1] - before) * share


@entry_point
def note_resets(
    equity: Floats,
    exposure: Floats,
    positions: NDArray[np.int16],
    firsts: Ints,
    bases: Floats,
    at_resets: Records,
) -> None:
    """Fill in the account's `bases`, and its state at the end of each period but its last."""
    bases[0] = equity[0]
    for period in range(len(at_resets)):
        last = firsts[period + 1] - 1
        bases[period + 1] = equity[last]
        state = at_resets[period]
        state.growth = bases[period + 1] / bases[period]
        state.exposure = exposure[last]
        state.positions = positions[last]
        state.takes_part = True


@inlined
def _layer(period: int) -> int:
    return LATER if period else OPENING


@inlined
def _bars_of(period: int, firsts: Ints, bars: int) -> tuple[int, int]:
    """Return the range of the bars whose returns fall in a period. The first bar has none."""
    stop = firsts[period + 1] if period + 1 < len(firsts) else bars
    return max(firsts[period], 1), stop
