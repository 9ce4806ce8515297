"""Whether two models' errors differ over seeds, as in the RCARF paper's Section 4.2."""

import math

import numpy as np
from scipy import stats

from driftrader.backtests.account import Floats

FEWEST_RUNS = 4  # For Lilliefors' test.
_LEVEL = 0.05


def compare_errors(one: Floats, other: Floats) -> tuple[str, float]:
    """The name of the test that the protocol leads to, and its two-sided p-value."""
    varying = [errors for errors in (one, other) if np.ptp(errors) > 0]
    if not varying:
        return "none", math.nan
    if len(varying) == 1:  # A model without chance in it is one value, and not a sample.
        fixed = other[0] if varying[0] is one else one[0]
        return "wilcoxon", float(stats.wilcoxon(varying[0] - fixed).pvalue)
    from statsmodels.stats.diagnostic import lilliefors  # Slow to import, and seldom needed.

    if any(lilliefors(errors)[1] < _LEVEL for errors in varying):
        return "wilcoxon", float(stats.mannwhitneyu(one, other).pvalue)
    with np.errstate(all="ignore"):
        same_variance = not stats.levene(one, other).pvalue < _LEVEL
    p_value = stats.ttest_ind(one, other, equal_var=same_variance).pvalue
    return "t" if same_variance else "welch", float(p_value)
