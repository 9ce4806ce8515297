"""What a follower is told, and what it comes to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from driftrader.backtests.simulation.engines.following.broker_copy import BrokerCopy
from driftrader.backtests.simulation.engines.following.tape import Tape
from driftrader.backtests.simulation.market.account import Account
from driftrader.detectors.toolkit.arrays import Floats


@dataclass(frozen=True, eq=False)
class Brief:
    """What a follower is to hold.

    Attributes:
        tapes: Of the strategies. It gets the deposits of the first.
        feeds: Those that it holds by themselves.
        weights: As decided at each close of the window, for each of `tapes` and then of `feeds`.
        joins_late: Whether it starts from the market's cash at the window's first close. If not,
            it has been the first strategy's account until then.
        cash: What it then starts from, if not the market's.
        resets: The closes after which it switches although the weights have not changed.
    """

    broker: BrokerCopy
    tapes: Sequence[Tape]
    feeds: Sequence[int]
    weights: Floats
    joins_late: bool = False
    cash: float | None = None
    resets: Sequence[int] = ()


class Switch(NamedTuple):
    """`amounts` has the scale of each strategy, and then the units of each feed."""

    bar: int
    weights: list[float]
    amounts: list[float]


class Followed(NamedTuple):
    """
    Attributes:
        values: After each step, and below zero at ruin.
        switches: The first is what it held when the window opened.
        cuts: For each order that was cut notably to the cash, its bar and the share cut off.
        stuck_since: The first bar that decided a switch which long stayed unfilled, if any did.
    """

    account: Account
    values: Sequence[float]
    switches: list[Switch]
    cuts: list[tuple[int, float]]
    stuck_since: int | None
