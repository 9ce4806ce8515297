import pickle
import statistics
from collections import deque

import numpy as np
import pytest

from driftrader.detectors import window as windows
from driftrader.detectors.window import Window


def figures(window):
    return windows.mean(window), windows.deviation(window), windows.slope(window)


@pytest.mark.parametrize("size", [2, 3, 20])
def test_the_statistics_are_exact_around_outliers_and_runs_of_equal_values(size):
    values = (1000 + np.random.default_rng(size).normal(0, 0.01, 200)).tolist()
    values[30], values[71], values[120:165] = 1e15, -1e9, [1000.1] * 45
    window = Window(size)
    for count, value in enumerate(values, 1):
        assert windows.push(window, value) == (count >= size)
        if count >= size:
            last = values[count - size : count]
            slope = statistics.linear_regression(range(size), last).slope
            expected = statistics.mean(last), statistics.pstdev(last), slope
            rounding = 1e-15 * (max(last) - min(last))
            assert figures(window) == pytest.approx(expected, rel=1e-9, abs=rounding)


def test_a_cleared_window_has_forgotten_everything():
    window = Window(3)
    for value in [50, 70, 20, 90]:
        windows.push(window, value)
    windows.clear(window)
    assert [windows.push(window, value) for value in [1, 2, 3]] == [False, False, True]
    assert figures(window) == pytest.approx((2, (2 / 3) ** 0.5, 1))


@pytest.mark.parametrize("held", [[2, 4], [9, 2, 4]])
def test_a_window_pickled_in_its_first_form_goes_on(held):
    old = Window.__new__(Window)
    vars(old).update(_size=3, _values=deque(held, maxlen=3))
    window = pickle.loads(pickle.dumps(old))
    assert windows.push(window, 6)
    assert figures(window) == pytest.approx((4, (8 / 3) ** 0.5, 2))
