"""Tests between models that have too few runs to find anything say so."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from driftrader.backtests import evaluate
from driftrader.backtests.evaluation import significance
from tests.notes import kinds_of, of_kind

VARYING = [0.90, 0.91, 0.93, 0.94, 0.96, 0.97]


def between(one, other):
    runs = pd.DataFrame({"model": ["a"] * len(one) + ["b"] * len(other), "accuracy": one + other})
    tests = significance.tests_over_seeds(runs.set_index("model"))
    return tests.iloc[0], significance.notes_on_tests(tests, len(one))


@pytest.mark.parametrize(
    ("one", "other", "least"),
    [
        (VARYING[:4], [0.64], 2 / 2**4),
        (VARYING[:5], [0.64], 2 / 2**5),
        (VARYING[:5], [0.922], 2 / 2**5),
        (VARYING, [0.99], 2 / 2**6),
        (VARYING, [0.90], 2 / 2**5),  # A difference of zero has no sign.
        (VARYING[:4], [0.6, 0.61, 0.63, math.nan], 2 / math.comb(7, 3)),
        ([0.9, 0.9001, 0.9002, 0.99], [0.6, 0.61, 0.63, 0.95], 2 / math.comb(8, 4)),
    ],
)
def test_a_note_says_when_no_outcome_could_reach_five_percent(one, other, least):
    test, notes = between(one, other)
    assert (test["test"], test["least_p_value"]) == ("wilcoxon", pytest.approx(least))
    assert kinds_of(notes) == ["test_without_power"] * (least > 0.05)
    assert all("5%" in note for note in notes)


def test_the_note_reaches_the_result():
    result = evaluate("sea", ["hat", "majority"], samples=300, runs=5)
    (note,), report = of_kind(result, "test_without_power"), result.to_dict()
    assert (report["notes"], report["tests"][0]["least_p_value"]) == ([note], 0.0625)
    assert "under 0.062" in note
    assert note.endswith("Use --runs 6 or more.")


def test_variances_are_compared_about_the_medians():
    one, other = np.array([0, 1, 2, 5, 7, 13.0]), np.array([4, 5, 5.6, 6, 7, 8.0])
    about_means, about_medians = (
        stats.f_oneway(abs(one - centre(one)), abs(other - centre(other))).pvalue
        for centre in (np.mean, np.median)
    )
    assert about_means < 0.05 < about_medians
    assert significance.compare_errors(one, other)[0] == "t"
