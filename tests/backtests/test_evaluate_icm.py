"""The ICM paper's streams, test and figures in `evaluate`."""

import json
from itertools import combinations

import numpy as np
import pytest
from river.datasets import synth

from driftrader.backtests import evaluate
from driftrader.backtests.evaluation.ensemble_sizes import scores_by_size
from driftrader.backtests.evaluation.significance import z_test
from driftrader.data_feeds import sea, stagger
from tests.helpers import cli

ENSEMBLE = "icm-ensemble:n_models=4:train_step=30:n_trees=3"


def test_stagger_cycles_through_rivers_concepts():
    features, labels = stagger(45_000)
    concepts = synth.STAGGER()._functions
    rows = enumerate(features.itertuples(index=False))
    assert labels.tolist() == [bool(concepts[i // 10_000 % 3](*row)) for i, row in rows]
    assert len(features.drop_duplicates()) == 27


def test_sea_has_four_thresholds_and_noise_flips_half_of_what_it_redraws():
    features, labels = sea(40_000)
    largest = (features["x0"] + features["x1"])[labels].groupby(lambda row: row // 10_000).max()
    np.testing.assert_allclose(largest, [8, 9, 7, 9.5], atol=0.01)
    assert (sea(40_000, noise=0.1)[1] != labels).mean() == pytest.approx(0.05, abs=0.004)


def test_the_z_test():
    assert z_test(0.9, 900, 0.8, 400) == pytest.approx((0.1 / (0.01 + 0.02), 0.000429), rel=1e-3)
    # The paper's Table 5: ELEC, 5 runs of 0.768 against one of DWM-NB's 0.8005.
    assert z_test(0.768, 5 * 45_312, 0.8005, 45_312)[0] == pytest.approx(-11.7, abs=0.1)


def test_scores_by_size_against_a_plain_count():
    random = np.random.default_rng(0)
    votes, labels = random.integers(-1, 3, (200, 4)), random.integers(3, size=200)
    for row in scores_by_size(votes, labels).itertuples():
        accuracies, coverages = [], []
        for subset in combinations(range(4), row.size):
            cast = [[v for v in line if v >= 0] for line in votes[:, subset].tolist()]
            right = [
                max(sorted(c), key=c.count) == y for c, y in zip(cast, labels, strict=True) if c
            ]
            accuracies.append(np.mean(right))
            coverages.append(len(right) / 200)
        expected = np.mean(accuracies), min(accuracies), max(accuracies)
        assert row[3:] == pytest.approx((*expected, np.mean(coverages), min(coverages)))


@pytest.mark.thorough
@pytest.mark.parametrize("delay", [0, 3])
def test_the_whole_ensembles_votes_give_its_own_score(delay):
    result = evaluate(
        "stagger", ENSEMBLE, samples=2500, noise=0.3, delay=delay, params={"spell": 800}
    )
    whole = result.ensemble_sizes[ENSEMBLE].iloc[-1]
    for key in ("accuracy", "coverage"):
        assert whole[key] == pytest.approx(result.summary[key].item())


def test_from_the_shell():
    arguments = ["evaluate", "sea", "--samples", 3000, "--model", ENSEMBLE, "--model", "awe"]
    shown = cli(*arguments).stdout
    assert all(words in shown for words in ("Coverage", "Z test", "Members"))
    result = json.loads(cli(*arguments, "--json").stdout)
    (test,), rows = result["z_tests"], {row["model"]: row for row in result["rows"]}
    sides = [
        (rows[test[k]]["accuracy"], 3000 * rows[test[k]]["coverage"]) for k in ("better", "worse")
    ]
    assert test["z"] == pytest.approx(z_test(*sides[0], *sides[1])[0])
    assert [row["subsets"] for row in result["ensemble_sizes"][ENSEMBLE]] == [4, 6, 4, 1]


@pytest.mark.thorough
@pytest.mark.parametrize(("noise", "paper"), [(0, 0.999), (0.1, 0.948)])
def test_the_papers_accuracy_on_a_short_stagger(noise, paper):
    result = evaluate("stagger", "icm:train_size=200", samples=100_000, noise=noise)
    assert result.summary["accuracy"].item() == pytest.approx(paper, abs=0.01)
    assert result.summary["coverage"].item() > 0.97
