"""Whether two models differ: over seeds, as in the RCARF paper, and over rows.

Over seeds, it is Wilcoxon's rank-sum test if Lilliefors' test rejects normality for either at 5%.
Otherwise Brown and Forsythe's test at 5% chooses between the t test and Welch's. Against a model
that does not vary, it is Wilcoxon's signed-rank test on the differences.
"""

import math
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.arrays import Floats

FEWEST_RUNS = 4  # For Lilliefors' test.
_LEVEL = 0.05
_RUNS_FOR_RANKS = 6  # The signed-rank test's least p is 2 / 2**runs.


def compare_errors(one: Floats, other: Floats) -> tuple[str, float]:
    """The name of the test that the protocol leads to, and its two-sided p-value."""
    varying = [errors for errors in (one, other) if np.ptp(errors) > 0]
    if not varying:
        return "none", math.nan
    if len(varying) == 1:  # A model without chance in it is one value, and not a sample.
        fixed = other[0] if varying[0] is one else one[0]
        return "wilcoxon", float(stats.wilcoxon(varying[0] - fixed).pvalue)
    from statsmodels.stats.diagnostic import lilliefors  # Slow to import, and seldom needed.

    # A run in which a model gave no answer has no error, so there can be too few.
    if any(len(errors) < FEWEST_RUNS or lilliefors(errors)[1] < _LEVEL for errors in varying):
        return "wilcoxon", float(stats.mannwhitneyu(one, other).pvalue)
    with np.errstate(all="ignore"):
        # About the medians, Levene's test is Brown and Forsythe's.
        same_variance = not stats.levene(one, other, center="median").pvalue < _LEVEL
    p_value = stats.ttest_ind(one, other, equal_var=same_variance).pvalue
    return "t" if same_variance else "welch", float(p_value)


def least_p_value(one: Floats, other: Floats) -> float:
    """What Wilcoxon's test would give if the same ranks all favoured one model."""
    if np.ptp(one) == 0 or np.ptp(other) == 0:
        differences = one - other[0] if np.ptp(other) == 0 else other - one[0]
        return float(stats.wilcoxon(np.abs(differences)).pvalue)
    pooled = np.sort(np.concatenate([one, other]))
    splits = (np.split(pooled, [len(first)]) for first in (one, other))
    return min(float(stats.mannwhitneyu(*parts).pvalue) for parts in splits)


def z_test(accuracy: float, count: float, other: float, other_count: float) -> tuple[float, float]:
    """The ICM paper's Z that one accuracy is above another, and its one-sided p-value.

    The errors are taken to have a correlation of -1, the least favourable, so their deviations add.
    The paper multiplies the counts by its runs. We do not, since our runs share one stream.
    """
    deviation = sum(
        math.sqrt(share * (1 - share) / rows)
        for share, rows in ((accuracy, count), (other, other_count))
    )
    z = (accuracy - other) / deviation if deviation else math.nan
    return z, float(stats.norm.sf(z))


def tests_over_seeds(runs: pd.DataFrame) -> pd.DataFrame:
    errors = {
        name: 1 - group.to_numpy()
        for name, group in runs["accuracy"].dropna().groupby("model", sort=False)
    }
    pairs = []
    for pair in combinations(errors, 2):
        better, worse = sorted(pair, key=lambda name: errors[name].mean())
        difference = errors[worse].mean() - errors[better].mean()
        test, p_value = compare_errors(errors[better], errors[worse])
        least = least_p_value(errors[better], errors[worse]) if test == "wilcoxon" else math.nan
        pairs.append((better, worse, difference, test, p_value, least))
    columns = ["better", "worse", "difference", "test", "p_value", "least_p_value"]
    return pd.DataFrame(pairs, columns=columns)


def notes_on_tests(tests: pd.DataFrame, runs: int) -> list[Note]:
    """Where there were too few runs for a test, or for it to find anything."""
    if 1 < runs < FEWEST_RUNS:
        return [
            Note.warning(
                "too_few_runs_to_test",
                f"The tests between models take at least {FEWEST_RUNS} runs.",
            )
        ]
    remedy = (
        f"Use --runs {_RUNS_FOR_RANKS} or more." if runs < _RUNS_FOR_RANKS else "Use more runs."
    )
    return [
        Note.warning(
            "test_without_power",
            f"{test['better']} against {test['worse']}: on these runs Wilcoxon's test cannot give "
            f"a p under {test['least_p_value']:.2g}, however large the difference, so it cannot "
            f"reach {_LEVEL:.0%}. {remedy}",
        )
        for test in tests.to_dict("records")
        if test["least_p_value"] >= _LEVEL
    ]


def tests_over_rows(runs: pd.DataFrame, samples: int) -> pd.DataFrame:
    """Rows count once however many runs there are, since all runs share them."""
    means = runs.groupby("model", sort=False)[["accuracy", "coverage"]].mean().dropna()
    ranked = means.sort_values("accuracy", ascending=False, kind="stable")
    scores = {name: (right, covered * samples) for name, right, covered in ranked.itertuples()}
    pairs = [
        (one, other, scores[one][0] - scores[other][0], *z_test(*scores[one], *scores[other]))
        for one, other in combinations(scores, 2)
    ]
    return pd.DataFrame(pairs, columns=["better", "worse", "difference", "z", "p_value"])
