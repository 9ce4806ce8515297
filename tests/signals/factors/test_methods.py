import pickle

import numpy as np
import pytest

from driftrader.data_feeds import DRIFTS, drifting_series
from driftrader.signals import ParameterError
from driftrader.signals.factors import CWA, FLORA, METHODS, PEM, Pick, make_method
from driftrader.signals.factors.registry import method_parameters
from driftrader.signals.factors.switch import Switch

SECTION_4 = {
    "top_mode": 0,
    "averages": (3, 6, 12),
    "smoothing": None,
    "reactive_weights": (1, 1, 1),
    "decay": 0,
}


def returns_of(factors, seed=0, months=200):
    """Means that persist for a while, under noise."""
    random = np.random.default_rng(seed)
    means = np.repeat(random.normal(0, 0.02, (months // 10, factors)), 10, axis=0)
    return means + random.normal(0, 0.03, (months, factors))


def picks_of(method, returns):
    """What was held in each month."""
    picks = []
    for month in returns:
        picks.append(method.pick)
        method.update(month)
    return picks


def test_phi_worked_out_step_by_step():
    """With lambda 1 and alpha 0.5, at the errors 1 to 5."""
    phi = Switch(step=1, decay=0.5)
    for stable, reactive, expected in [
        (0, 0, [0, 0, 0, 0, 0]),
        (3, 7, [1, 1, 1, 0, 0]),  # Stable wins: +1 up to its error, 3.
        (2, 1, [1, 0, 0, -1, -1]),  # It loses: -1 from its error, 2, on.
        (6, 6, [0.5, 0, 0, -0.5, -0.5]),  # A tie halves everything.
        (4, 5, [1.5, 1, 1, 0.5, -0.5]),
        (5, 0, [1.5, 1, 1, 0.5, -1.5]),
    ]:
        phi.update(stable, reactive)
        assert [phi(error) for error in range(1, 6)] == expected


def test_a_faded_step_still_decides_where_newer_ones_cancel():
    phi = Switch(step=1, decay=0.005)
    for errors in [(1, 0), *[(0, 0)] * 20, (1, 2), (1, 0)]:
        phi.update(*errors)
    assert phi(1) < 0


def plain_pem(returns, evaluator=None):
    """The paper's Section 5 settings, worked out from the whole history at each month."""

    def strongest(values):
        factor = np.argmax(np.abs(values))
        return factor, np.sign(values[factor])

    def forecasts(t):
        tops = [strongest(month) for month in returns[t - 3 : t]]
        found = [tops[0] if tops[0] == tops[1] else tops[2]]
        for months in (6, 9, 12, 18, 24):
            window = returns[t - months : t]
            mean, reach = window.mean(axis=0), 1.5 * window.std(axis=0)
            found.append(strongest(window.clip(mean - reach, mean + reach).mean(axis=0)))
        return found

    errors = {
        t: np.array([np.abs(returns[t]).max() - sign * returns[t, i] for i, sign in forecasts(t)])
        for t in range(24, len(returns))
    }
    grid = np.unique(list(errors.values()))
    phi, last_error, picks = np.zeros(len(grid), dtype=np.longdouble), grid[0], [None] * 36
    for t in range(36, len(returns)):
        stable = np.argmin(sum(errors[t - ago] for ago in range(1, 13)))
        reactive = np.argmin(sum(errors[t - ago] / 2**ago for ago in range(1, 6)))
        chosen = evaluator or ("stable" if phi[grid == last_error] >= 0 else "reactive")
        picks.append(forecasts(t)[stable if chosen == "stable" else reactive])
        last_error, rival = errors[t][stable], errors[t][reactive]
        if last_error < rival:
            phi[grid <= last_error] += 1
        elif last_error > rival:
            phi[grid >= last_error] -= 1
        else:
            phi *= 0.005
    return picks


@pytest.mark.quick_cases("*-3")
@pytest.mark.parametrize("factors", [1, 3, 7])
@pytest.mark.parametrize("name", ["pem", "stable", "reactive"])
def test_pem_matches_a_plain_version(name, factors):
    returns = returns_of(factors, seed=factors)
    expected = plain_pem(returns, None if name == "pem" else name)
    assert picks_of(make_method(name), returns) == expected


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("kind", "overtakes"), [("sudden", 39), ("incremental", 37)])
def test_pem_follows_a_drift_within_three_periods(kind, overtakes, seed):
    series = drifting_series(kind, seed=seed)
    picks = dict(zip(series.index, picks_of(PEM(**SECTION_4), series.to_numpy()), strict=True))
    assert {picks[period] for period in range(25, overtakes)} == {Pick(0, 1)}
    assert {picks[period] for period in range(overtakes + 3, 121)} == {Pick(1, 1)}


@pytest.mark.parametrize("kind", DRIFTS)
def test_the_drifts_have_their_shapes(kind):
    series = drifting_series(kind, periods=1000, seed=3)
    assert series.equals(drifting_series(kind, periods=1000, seed=3))
    assert not series.equals(drifting_series(kind, periods=1000, seed=4))
    assert series.sum(axis=1).between(110, 130).all()
    leads = series["second"] > series["first"]
    assert not leads.loc[:35].any()
    swaps = leads.index[leads != leads.shift(fill_value=False)]
    if kind == "gradual":
        assert leads.loc[39:300].mean() < 0.25 < 0.75 < leads.loc[740:].mean()
    elif kind == "recurring":
        assert set(np.diff(swaps)) == set(range(3, 13))
    else:
        assert swaps.tolist() in ([[39]] if kind == "sudden" else [[36], [37]])


def test_cwa_worked_out_step_by_step():
    method = CWA(small=1, medium=2, longest_medium=3, calibration=4)
    for month in [(1, 0), (3, 0), (1, 0), (3, 0)]:  # The sizes deviate by 1.
        method.update(month)
    assert (method.limit, method.pick) == (2, None)
    for month, windows, forecast, pick in [
        ((2, 1), (1, 3, 6), "small", (0, 1)),  # 1 from the mean of the last two: consistent.
        ((2, 0), (1, 3, 6), "small", (0, 1)),  # The medium window can grow no more.
        ((0, -3), (1, 2, 4), "small", (1, -1)),  # Far off. All three were wrong, and tie.
        ((4, 1), (1, 2, 4), "large", (0, 1)),  # Only the large one still held the first factor.
    ]:
        method.update(month)
        assert (method.windows, method.forecast_names[method.forecast]) == (windows, forecast)
        assert method.pick == pick


def test_cwas_large_window_follows_a_long_consistency():
    method = CWA()
    picks_of(method, [(1, 0), (3, 0)] * 21)
    assert method.windows == (3, 11, 30)


def test_flora_learns_a_cycle_and_then_shrinks_its_window_on_a_miss():
    cycle = [(3, 2, 1), (1, -3, 2), (1, 2, 3)]
    method = FLORA()
    assert picks_of(method, cycle * 16)[36:] == [(0, 1), (1, -1), (2, 1)] * 4
    assert method.window_now == 36
    method.update(cycle[1])
    assert (method.window_now, method.pick) == (29, (2, 1))
    method.update((-9, 1, 0))  # A new state: the search grows, and finds nothing.
    assert (method.window_now, method.forecast_names[method.forecast]) == (48, "any-state")


@pytest.mark.parametrize("name", METHODS)
class TestEveryMethod:
    def test_it_is_ready_after_its_warm_up(self, name):
        method = make_method(name)
        assert picks_of(method, returns_of(3)).count(None) == method.warm_up

    def test_percent_gives_the_same_picks_as_fractions(self, name):
        returns = returns_of(3).round(3)  # Few digits, so with ties.
        assert picks_of(make_method(name), returns * 100) == picks_of(make_method(name), returns)

    def test_pickling_in_mid_stream_changes_nothing(self, name):
        returns, method, picks = returns_of(4), make_method(name), []
        for part in np.split(returns, 20):
            method = pickle.loads(pickle.dumps(method))
            picks += picks_of(method, part)
        assert picks == picks_of(make_method(name), returns)

    def test_long_only_is_never_contrary(self, name):
        picks = picks_of(make_method(name, {"long_only": True}), returns_of(3) - 0.05)
        assert {pick.sign for pick in picks[36:]} == {1}

    def test_a_factor_without_returns_is_not_picked(self, name):
        returns = returns_of(3) * [1, 1, 10]
        returns[:80, 2] = returns[150:, 2] = np.nan
        factors = [pick and pick.factor for pick in picks_of(make_method(name), returns)]
        assert 2 not in factors[:81] + factors[151:]
        assert 2 in factors or name == "average"

    @pytest.mark.parametrize("bad", ["many", float("nan"), [-1]])
    def test_every_parameter_is_checked(self, name, bad):
        for parameter in method_parameters(name):
            with pytest.raises(ParameterError, match=parameter):
                make_method(name, {parameter: bad})


def test_an_instance_is_cloned_fresh_with_its_parameters():
    used = PEM(**SECTION_4)
    picks_of(used, returns_of(2))
    clone = make_method(used, {"step": 2})
    assert (clone.averages, clone.step, clone.pick, used.step) == ((3, 6, 12), 2, None, 1)
