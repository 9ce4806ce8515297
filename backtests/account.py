"""What happened to an account, bar by bar."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.toolkit.arrays import Floats


class Fill(NamedTuple):
    bar: int  # Counted from the first decision bar.
    units: float  # Negative for a sale.
    price: float
    cost: float
    position: float  # The units held afterwards.
    feed: int = 0


@dataclass(frozen=True)
class Account:
    """Each array has one value for each close, from the first decision bar to the last bar."""

    equity: Floats
    units: Floats  # Of the first feed.
    carry: Floats  # Interest less borrowing fees, since the close before.
    fills: list[Fill]
    borrow_fees: float = 0.0

    @property
    def returns(self) -> Floats:
        return self.equity[1:] / self.equity[:-1] - 1

    @property
    def is_invested(self) -> NDArray[np.bool_]:
        """Whether anything is held at each close."""
        positions: dict[int, float] = {}
        after_fills = {0: False}
        for fill in self.fills:
            positions[fill.feed] = fill.position
            after_fills[fill.bar] = any(positions.values())
        lengths = np.diff([*after_fills, len(self.equity)])
        return np.repeat(list(after_fills.values()), lengths)
