"""What one market gives to a row's portfolio. It is worked out where the market is traded."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from driftrader.backtests.analysis.regimes import Tallies
from driftrader.backtests.analysis.universe.pooling import Evidence
from driftrader.backtests.simulation.universe.portfolio import Profits, Sleeve


@dataclass(frozen=True)
class Part:
    """One market's share in the portfolio of one row.

    Attributes:
        tallies: The sums from which the figures of its regimes are made.
        labels: Its label at each close, if one of the labels is named bear.
        evidence: What it adds to the pooled test of timing, if it can be tested.
    """

    sleeve: Sleeve
    tallies: Tallies = field(default_factory=dict)
    labels: NDArray[np.int8] | None = None
    evidence: Evidence | None = None


def without_labels(sleeve: Sleeve) -> Sleeve:
    """Return the sleeve with all of its profit under no regime."""
    return sleeve._replace(profits=Profits.without_labels(sleeve.equity))
