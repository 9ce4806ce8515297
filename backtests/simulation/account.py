"""What happened to an account, bar by bar. Both engines give one."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.toolkit.arrays import Floats, Records

if TYPE_CHECKING:
    from driftrader.backtests.simulation.market import Market

# `bar` counts from the first decision bar. `units` are negative for a sale, and `position` is what
# is held of that feed afterwards.
FILL = np.dtype(
    [("bar", "i8"), ("feed", "i8")]
    + [(name, "f8") for name in ("units", "price", "cost", "position")]
)


@dataclass(frozen=True, eq=False)
class Account:
    """Each array has a row for each close of the market's window, or up to ruin."""

    market: "Market"
    equity: Floats
    carry: Floats  # Interest less borrowing fees, since the close before.
    fills: Records
    borrow_fees: float = 0.0

    @property
    def is_ruined(self) -> bool:
        return bool(self.equity[-1] == 0)

    @cached_property
    def returns(self) -> Floats:
        return self.equity[1:] / self.equity[:-1] - 1

    @cached_property
    def units(self) -> Floats:
        """With a column for each feed."""
        units = np.empty((len(self.equity), len(self.market.feeds)), order="F")
        for feed, column in enumerate(units.T):
            own = self.fills[self.fills["feed"] == feed]
            spells = np.diff(own["bar"], prepend=0, append=len(column))
            column[:] = np.repeat(np.append(0.0, own["position"]), spells)
        return units

    @property
    def is_invested(self) -> NDArray[np.bool_]:
        """Whether anything is held at each close."""
        return np.asarray(self.units.any(axis=1))

    @property
    def gap_profit(self) -> Floats:
        """From each close to the next open, with interest and fees."""
        gaps = self.market.gaps[: len(self.returns)]
        profit: Floats = (self.units[:-1] * gaps).sum(axis=1) + self.carry[1:]
        return profit
