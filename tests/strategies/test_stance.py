"""From leads to labels, worked out on paper."""

import numpy as np
import pytest

from driftrader.strategies.stance import DOWN, UP, Stance

LEADS = np.array([0.1, -0.2, 0.2, -0.2, -0.2, 0.05, 0.2])


@pytest.mark.parametrize(
    ("down_is_cash", "expected"),
    [
        (True, [np.nan, DOWN, UP, UP, DOWN, DOWN, UP]),
        (False, [np.nan, DOWN, DOWN, DOWN, DOWN, DOWN, UP]),
    ],
)
def test_a_label_is_held_only_if_it_changed_the_position(down_is_cash, expected):
    labels = Stance(margin=0.1, min_hold=2, down_is_cash=down_is_cash).labels(LEADS)
    np.testing.assert_array_equal(labels, expected)
