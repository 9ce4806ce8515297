"""What happened to an account, bar by bar."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Fill(NamedTuple):
    bar: int  # Counted from the first decision bar.
    units: float  # Negative for a sale.
    price: float
    cost: float
    position: float  # The units held afterwards.


@dataclass(frozen=True)
class Account:
    """Each array has one value for each close, from the first decision bar to the last bar."""

    equity: Floats
    units: Floats
    carry: Floats  # Interest less borrowing fees, since the close before.
    fills: list[Fill]
    borrow_fees: float = 0.0

    @property
    def returns(self) -> Floats:
        return self.equity[1:] / self.equity[:-1] - 1
