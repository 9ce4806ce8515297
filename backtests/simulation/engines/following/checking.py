"""Whether a broker can be followed: a follower that holds all of a strategy must end as it did."""

from array import array
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from driftrader.backtests.simulation.engines.following.brief import Brief
from driftrader.backtests.simulation.engines.following.broker_copy import (
    BrokerCopy,
    UnfollowableError,
)
from driftrader.backtests.simulation.engines.following.follower import follow
from driftrader.backtests.simulation.engines.following.tape import Tape
from driftrader.backtests.simulation.engines.journal import bars_of
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds.times import format_time

_ROUNDING = 1e-9  # Of the largest value so far.


def require_faithful(tape: Tape, market: Market, broker: BrokerCopy | None = None) -> None:
    """Raises `UnfollowableError`. `broker` is the tape's own, unless it is given."""
    if tape.obstacle:
        raise UnfollowableError(tape.obstacle)
    values = _values_of_a_copy(tape, market, broker or tape.broker)
    count = min(len(values), len(tape.values))
    ours, theirs = np.array(values[:count]), np.array(tape.values[:count])
    differs = np.abs(ours - theirs) > _ROUNDING * np.fmax.accumulate(np.abs(theirs))
    if differs.any():
        step = int(differs.argmax())
        when = format_time(market.bars.index[bars_of(market.track.times[step], market)])
        raise UnfollowableError(
            f"a copy of it that is given the same fills has {ours[step]:,.2f} on {when}, and not "
            f"{theirs[step]:,.2f}, so its charges hang on chance or on something outside it"
        )


def _values_of_a_copy(tape: Tape, market: Market, broker: BrokerCopy) -> Sequence[float]:
    return follow(Brief(broker, [tape], [], np.ones((market.length, 1))), market).values


def with_gaps_valued(tape: Tape, market: Market) -> Tape:
    """Backtrader's value is NaN where a close is missing. A copy values it at the last close."""
    values, worths = np.array(tape.values), np.array(tape.worths)
    copied = np.array(_values_of_a_copy(tape, market, tape.broker))
    copied = np.pad(copied, (0, max(len(values) - len(copied), 0)), "edge")[: len(values)]
    np.copyto(values, copied, where=np.isnan(values))
    np.copyto(worths[1:], values[:-1], where=np.isnan(worths[1:]))
    return replace(tape, values=array("d", values), worths=array("d", worths))


def why_unfollowable(tape: Tape, market: Market, broker: BrokerCopy | None = None) -> str | None:
    try:
        require_faithful(tape, market, broker)
    except UnfollowableError as error:
        return str(error)
    return None


def are_alike(first: Tape, other: Tape, market: Market) -> bool:
    """Whether the broker of the `first` can keep an account that holds the `other`."""
    if first.broker.terms != other.broker.terms:
        return False
    # Code of one name can charge differently.
    return not (first.broker.has_own_code and why_unfollowable(other, market, first.broker))
