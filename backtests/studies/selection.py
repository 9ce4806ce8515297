"""The paper's error bounds, and its equivalent and best sets.

The bounds are the errors of moving the last close by the mean absolute change so far, always the
right way (`lower`) or always the wrong way (`upper`). The paper's Equation 7 compares each estimate
with the close before, which makes the two equal. We compare it with the close itself.

For the equivalent set, the paper adds `yc` to any grid. Here it must be named.

The best set is Equation 9: each pair of detector and input that is in the equivalent set with every
learner that is in it at all. It can be empty.
"""

import numpy as np
import pandas as pd

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals.predictors.forecasting.recipe import CONTINUOUS


def error_bounds(closes: Floats) -> dict[str, float]:
    """The MAPE of moving by the mean change so far, always the right way or always the wrong way.

    Equation 7 compares each estimate with the close before, which makes the two equal. This
    compares it with the close itself.
    """
    before, after = closes[:-1], closes[1:]
    mean_change = np.cumsum(np.abs(after / before - 1)) / np.arange(1, len(closes))
    step = np.where(after >= before, 1, -1) * mean_change * before
    return {
        bound: float(np.mean(np.abs(before + way * step - after) / after))
        for bound, way in (("lower", 1), ("upper", -1))
    }


def is_equivalent(rows: pd.DataFrame, k: float) -> "pd.Series[bool]":
    """Section VII-A: within `k` times the least error."""
    return rows["mape"] <= k * float(rows["mape"].min())


def best_pairs(equivalent: pd.DataFrame) -> pd.DataFrame:
    """Equation 9: each detector and input that is in the equivalent set with all its learners."""
    detecting = equivalent[equivalent["detector"] != CONTINUOUS]
    learners = detecting.groupby(["detector", "input"], sort=False)["learner"].nunique()
    return learners[learners == equivalent["learner"].nunique()].index.to_frame(index=False)
