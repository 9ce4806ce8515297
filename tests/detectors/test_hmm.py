import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from driftrader.data_feeds import random_walk
from driftrader.detectors import HMM
from driftrader.detectors.hmm.fitting import fit_states
from driftrader.detectors.hmm.quick_fitting import quick_fit
from tests.helpers import model_output
from tests.tiers import by_tier

CALM, STORM = (0.001, 0.006), (-0.002, 0.02)
SPELLS = [(150, *CALM), (120, *STORM), (250, *CALM), (150, *STORM), (250, *CALM)]


def peer(returns):
    return MarkovRegression(returns, k_regimes=2, switching_variance=True)


def peers_parameters(calm, wild):
    return np.array(
        [1 - calm.leave, wild.leave, calm.mean, wild.mean, calm.variance, wild.variance]
    )


def test_each_probability_is_statsmodels_filtered_one_under_a_fit_to_the_past():
    closes = random_walk(SPELLS, seed=3)["close"].to_numpy()
    returns, detector, found, labels = np.diff(np.log(closes)), HMM(max_train=400), [], []
    for close in closes:
        detector.update(close)
        found.append(detector.probability)
        labels.append(detector.regime)
    expected = []
    for known in range(199, len(returns), 126):
        first = max(0, known - 400)
        calm, wild, _ = fit_states(returns[first:known])
        filtered = peer(returns[first : known + 125]).filter(peers_parameters(calm, wild))
        expected += filtered.filtered_marginal_probabilities[known - first - 1 :, 1].tolist()
    np.testing.assert_allclose(found[199:], expected, atol=1e-7)
    assert labels == [None] * 199 + [-1 if chance > 0.5 else 1 for chance in expected]


@pytest.mark.quick_cases("0")
@pytest.mark.parametrize("seed", range(2))
def test_the_fit_is_the_one_that_statsmodels_finds_by_itself(seed):
    returns = 100 * np.diff(np.log(random_walk(SPELLS, seed=seed)["close"].to_numpy()))
    calm, wild, _ = fit_states(returns)
    ours, theirs = peer(returns).filter(peers_parameters(calm, wild)), peer(returns).fit()
    assert ours.llf == pytest.approx(theirs.llf, abs=0.1)
    np.testing.assert_allclose(
        ours.filtered_marginal_probabilities[:, 1],
        theirs.filtered_marginal_probabilities[:, theirs.params[-2:].argmax()],
        atol=0.06,
    )


def test_the_volatile_state_is_bear_even_if_it_rises():
    spells = [(150, 0, 0.005), (100, 0.005, 0.02)] * 3
    labels = model_output(random_walk(spells, seed=1)["close"], "hmm")["regime"]
    assert labels[510:650].mean() > 0.8 > -0.8 > labels[660:].mean()


@pytest.mark.parametrize(
    "closes",
    [
        [100.0] * 150 + [101.0] * 400,
        [100.0, 101.0] * 300,
        [100.0, 100.0, 100.0, 100.01] * 100 + [1e-300, 1e300] + [100.0] * 200,
    ],
)
def test_odd_prices_still_give_a_probability(closes):
    detector, found = HMM(), []
    for close in closes:
        detector.update(close)
        found.append(detector.probability)
    assert all(0 <= chance <= 1 for chance in found[199:])


@settings(max_examples=by_tier(500, quick=30))
@given(seed=st.integers(0, 999), count=st.integers(19, 3000), tails=st.sampled_from([2, 4, 100]))
def test_the_quick_fit_is_the_plain_one(seed, count, tails):
    random = np.random.default_rng(seed)
    returns = (random.standard_t(tails, 3000) * random.choice([0.005, 0.02], 30).repeat(100))[
        :count
    ]
    found = quick_fit(returns, returns.mean(), returns.var())
    assume(found is not None)
    expected = fit_states(returns)
    np.testing.assert_allclose(found[:2], expected[:2], rtol=1e-9, atol=1e-15)
    assert found.probability == pytest.approx(expected.probability, abs=1e-10)


def test_the_plain_fit_serves_where_only_rounding_tells_the_states_apart():
    returns = np.resize([0.01, -0.01], 200)
    assert quick_fit(returns, returns.mean(), returns.var()) is None
    detector = HMM()
    detector._fit_to(returns)
    assert (*detector.states, detector.probability) == fit_states(returns)
