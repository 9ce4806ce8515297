from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from driftrader.data_feeds import random_walk
from driftrader.detectors import JumpModel
from driftrader.detectors.jump.features import features_of
from driftrader.detectors.jump.fitting import fit_states
from driftrader.detectors.jump.quick_fitting import quick_fit
from driftrader.detectors.jump.scaling import scaling_of
from tests.helpers import model_output
from tests.tiers import by_tier

CALM, STORM = (0.001, 0.006), (-0.002, 0.02)
SPELLS = [(300, *CALM), (120, *STORM), (250, *CALM), (150, *STORM), (250, *CALM)]


def cost_of(states, rows, centres, penalty):
    return ((rows - centres[states]) ** 2).sum() / 2 + penalty * np.count_nonzero(np.diff(states))


@pytest.mark.parametrize("penalty", [0, 0.7, 1.5])
def test_the_path_is_the_cheapest_of_all_for_its_centres(penalty):
    rows = np.random.default_rng(0).normal(size=(11, 2)) + 3 * (np.arange(11) // 4 % 2)[:, None]
    centres, states, costs = fit_states(rows - rows.mean(axis=0), penalty)
    rows = rows - rows.mean(axis=0)
    np.testing.assert_allclose(centres, [rows[states == one].mean(axis=0) for one in (0, 1)])
    paths = [np.array(path) for path in product((0, 1), repeat=11)]
    cheapest = [
        min(cost_of(p, rows, centres, penalty) for p in paths if p[-1] == end) for end in (0, 1)
    ]
    np.testing.assert_allclose(costs, cheapest)
    assert cost_of(states, rows, centres, penalty) == pytest.approx(min(cheapest))


def test_the_labels_are_a_forward_pass_over_features_from_pandas():
    closes = random_walk(SPELLS, seed=3)["close"]
    returns = closes.pct_change().dropna()
    columns = []
    for half_life in (5, 20, 60):
        mean = returns.ewm(halflife=half_life).mean()
        downside = (returns.clip(upper=0) ** 2).ewm(halflife=half_life).mean().pow(0.5).clip(1e-9)
        columns += mean, np.log(downside), mean / downside
    features, expected = pd.concat(columns, axis=1).to_numpy(), []
    for fit_at in range(500, len(returns) + 1, 126):
        first = max(20, fit_at - 700)
        train = features[first:fit_at]
        limits = train.mean(axis=0) + np.array([[-3], [3]]) * train.std(axis=0)
        train, seen = train.clip(*limits), features[first : fit_at + 125].clip(*limits)
        seen = (seen - train.mean(axis=0)) / train.std(axis=0)
        centres, states, _ = fit_states(seen[: len(train)], 50.0)
        bear = returns[first:fit_at].groupby(states).mean().idxmin()
        costs, labels = np.zeros(2), []
        for row in seen:
            costs = np.minimum(costs, costs.min() + 50) + ((row - centres) ** 2).sum(axis=1) / 2
            labels.append(-1 if costs.argmin() == bear else 1)
        expected += labels[len(train) - 1 :]
    found = model_output(closes, "jump", max_train=700)["regime"]
    assert found[:500].isna().all()
    assert found[500:].tolist() == expected


def test_it_mostly_names_regimes_that_recur():
    truth = np.repeat([1, -1, 1, -1, 1], [bars for bars, *_ in SPELLS])
    found = [model_output(random_walk(SPELLS, seed=s)["close"], "jump")["regime"] for s in range(8)]
    bear_share = pd.Series(np.equal(found, -1).mean(axis=0)[500:]).groupby(truth[500:]).mean()
    # The penalty makes it late by some weeks at each end of a spell.
    assert bear_share[-1] > 0.7 > 0.4 > bear_share[1]


def test_a_penalty_that_forbids_switching_leaves_it_flat():
    detector = JumpModel(penalty=1e9)
    for close in random_walk(SPELLS)["close"]:
        detector.update(close)
    assert detector.regime == 0


def rows_of(seed, count):
    closes = random_walk(SPELLS, seed=seed)["close"]
    return features_of(closes.pct_change().dropna().to_numpy(copy=True))[20:][-count:]


def test_the_scaling_is_numpys_to_the_bit():
    rows = rows_of(0, 1000)
    low, high, mean, scale = scaling_of(rows)
    np.testing.assert_array_equal(low, rows.mean(axis=0) - 3 * rows.std(axis=0))
    np.testing.assert_array_equal(mean, rows.clip(low, high).mean(axis=0))
    np.testing.assert_array_equal(scale, rows.clip(low, high).std(axis=0))


@settings(max_examples=by_tier(500, quick=30))
@given(
    seed=st.integers(0, 999), count=st.integers(20, 1000), penalty=st.sampled_from([50, 0, 3, 400])
)
def test_the_quick_fit_is_the_plain_one(seed, count, penalty):
    rows = rows_of(seed, count)
    scaling = scaling_of(rows)
    found = quick_fit(rows, scaling, float(penalty))
    assume(found is not None)
    expected = fit_states(scaling.applied_to(rows), float(penalty))
    if not np.ptp(expected.states):
        assert not np.ptp(found.states)
        return
    np.testing.assert_array_equal(found.states, expected.states)
    np.testing.assert_allclose(found.centres, expected.centres, atol=1e-11)
    np.testing.assert_allclose(np.diff(found.costs), np.diff(expected.costs), atol=1e-9)


def test_the_quick_fit_gives_up_where_a_switch_saves_just_what_it_costs():
    """The centres are 1 and -1 in nine features, so each of 20 rows saves 18 in its own state."""
    rows = np.repeat([[1.0] * 9, [-1.0] * 9], 20, axis=0)
    assert quick_fit(rows, scaling_of(rows), 360.0) is None
    assert quick_fit(rows, scaling_of(rows), 359.0).states.tolist() == [1] * 20 + [0] * 20


def test_the_plain_fit_serves_where_the_quick_one_gives_up(monkeypatch):
    closes = random_walk(SPELLS, seed=3)["close"]
    expected = model_output(closes, "jump")
    monkeypatch.setattr("driftrader.detectors.jump.model.quick_fit", lambda *_: None)
    pd.testing.assert_frame_equal(model_output(closes, "jump"), expected)
