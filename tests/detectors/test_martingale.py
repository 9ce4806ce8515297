import math

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from driftrader.detectors import ConformalMartingale
from driftrader.detectors.conformal import densities
from driftrader.detectors.conformal.state import BETTING
from tests.detectors import plain_martingale as plain

KINDS = {
    "histogram": densities.HISTOGRAM,
    "interpolated": densities.INTERPOLATED,
    "neighbours": densities.NEIGHBOURS,
}
NEVER = {"delta": 1e-100}


def trail(detector, scores, *names):
    rows = []
    for score in scores:
        detector.update(score)
        rows.append([getattr(detector, name) for name in names])
    return np.array(rows, dtype=float).T


@numba.njit
def real_bets(kind, size, ordered, bins, points):
    count = len(ordered)
    if kind != densities.NEIGHBOURS:
        return np.array([densities.from_bins(kind, size, bins, count, p) for p in points])
    payouts = [
        densities.from_neighbours(size, ordered, count, np.searchsorted(ordered, p), p)
        for p in points
    ]
    return np.array(payouts) / densities.neighbours_area(size, ordered, count)


@pytest.mark.thorough
@settings(max_examples=150)
@given(
    kind=st.sampled_from(list(KINDS)),
    size=st.sampled_from([5, 10, 15]),
    count=st.integers(0, 20) | st.integers(0, 300),
    skew=st.tuples(st.floats(0.7, 4), st.floats(0.7, 4)),
    seed=st.integers(0, 1000),
)
def test_every_density_that_is_bet_with_integrates_to_one(kind, size, count, skew, seed):
    known = np.sort(np.random.default_rng(seed).beta(*skew, count))
    bins = np.zeros((16, 15), np.int64)
    for k in range(1, 16):
        bins[k, :k] = np.histogram(known, k, (0, 1))[0]
    edges = np.linspace(0, 1, 360_360 // 6 + 1)
    bets = real_bets(KINDS[kind], size, known, bins, (edges[1:] + edges[:-1]) / 2)
    assert bets.min() > 0
    assert bets.mean() == pytest.approx(1, abs=1e-4)


@pytest.mark.quick_cases("cau-False", "mih-True")
@pytest.mark.parametrize("wary", [False, True])
@pytest.mark.parametrize("betting", BETTING)
def test_it_is_the_papers_martingale(betting, wary):
    scores = np.random.default_rng(2).normal(size=330) + np.repeat([0, 1.5, 0], 110)
    options = {"betting": betting, "epsilon": 3, "horizon": 40, "history": 70, "wary": wary}
    p_values, evidence = trail(
        ConformalMartingale(**options, **NEVER), scores, "p_value", "evidence"
    )
    expected = plain.log_martingale(p_values, **options)
    assert 20 < np.count_nonzero(np.diff(expected)) < 300
    np.testing.assert_allclose(evidence * math.log(10), expected, atol=2e-3)


@pytest.mark.parametrize(
    "draw",
    [
        lambda random: random.standard_cauchy(3000),
        lambda random: random.integers(3, size=3000),
        lambda random: random.random(3000) < 0.02,
        lambda random: np.zeros(3000),
    ],
    ids=["no ties", "three values", "rare ones", "all equal"],
)
def test_p_values_are_ranks_and_uniform(draw):
    scores = draw(np.random.default_rng(0)).astype(float)
    (p_values,) = trail(ConformalMartingale(**NEVER), scores, "p_value")
    for step, (score, p) in enumerate(zip(scores, p_values, strict=True), 1):
        assert np.sum(scores[:step] > score) < p * step < np.sum(scores[:step] >= score)
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    assert abs(np.corrcoef(p_values[1:], p_values[:-1])[0, 1]) < 3 / math.sqrt(3000)


def false_alarms(runs, length, **options):
    alarms = 0
    for seed in range(runs):
        scores = np.random.default_rng(seed).normal(size=length)
        detector = ConformalMartingale(**options, seed=seed)
        detector.update_until_alarm(scores.round() if seed % 2 else scores)
        alarms += detector.drift_detected
    return alarms


@pytest.mark.thorough
@pytest.mark.parametrize("betting", BETTING)
def test_false_alarms_stay_under_delta(betting):
    assert false_alarms(2000, 3000, betting=betting) <= stats.binom.ppf(0.99, 2000, 0.01)


@pytest.mark.thorough
def test_the_bound_holds_where_it_is_nearly_reached():
    """Betting from the first steps on, where an unnormalised estimate would break it."""
    alarms = false_alarms(3000, 100, delta=0.2, epsilon=1, wary=False)
    assert 0.1 * 3000 < alarms <= stats.binom.ppf(0.99, 3000, 0.2)


def median_delay(quiet, **options):
    delays = []
    for seed in range(15):
        random, detector = np.random.default_rng(seed), ConformalMartingale(**options, seed=seed)
        detector.update_until_alarm(random.normal(size=quiet))
        delays.append(detector.update_until_alarm(random.normal(1.5, size=3000)))
    return np.median(delays)


@pytest.mark.thorough
@pytest.mark.parametrize("betting", BETTING)
def test_a_long_quiet_does_not_slow_it_down(betting):
    soon, late = (median_delay(quiet, betting=betting) for quiet in (2000, 50_000))
    assert late < 1.35 * soon < 200


@pytest.mark.thorough
def test_but_it_does_without_wariness():
    assert median_delay(50_000, wary=False) > 2 * median_delay(2000, wary=False)


@pytest.mark.parametrize("r", [2, 10, 100, 1000])
def test_the_onset_is_where_the_martingale_last_rose_to_r(r):
    scores = np.random.default_rng(1).normal(size=1800) + np.repeat([0, 2, 5], 600)
    names = "value", "onset", "drift_detected", "warning_detected"
    values, onsets, drifts, warnings = trail(ConformalMartingale(r=r), scores, *names)
    alarms = np.flatnonzero(drifts)
    assert (alarms // 600).tolist() == [1, 2]
    assert np.array_equal(drifts, values > 100)
    assert np.array_equal(warnings, (values >= r) & (values <= 100))
    for alarm in alarms:
        assert onsets[alarm] == np.flatnonzero(values[:alarm] < min(r, 100))[-1] + 1
        assert values[alarm + 1] == 1


def test_an_array_gives_what_single_scores_do():
    scores = np.random.default_rng(1).normal(size=1500) + np.repeat([0, 2, 5], 500)
    (expected,) = trail(ConformalMartingale(), scores, "evidence")
    detector, found = ConformalMartingale(), []
    while len(found) < len(scores):
        detector.update_until_alarm(scores[len(found) :][:333])
        found += detector.evidence_trail.tolist()
    assert found == expected.tolist()
    with pytest.raises(ValueError, match="finite"):
        detector.update_until_alarm([1, math.nan])
