"""Two states, and a path through them that pays a penalty for each switch.

This is the plain fit. It is compiled and run only where `quick_fitting.py` gives up.
"""

from typing import NamedTuple

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats, Ints
from driftrader.detectors.toolkit.compiling import entry_point, inlined

MOST_ROUNDS = 100
LEAST_SAVING = 1e-6  # By which a later start must beat an earlier one.


class Fit(NamedTuple):
    centres: Floats  # A row for each state.
    states: Ints
    costs: Floats  # Of the cheapest path that ends in each state.


def fit_states(rows: Floats, penalty: float) -> Fit:
    """The cheapest of several fits. Each starts from the rows split on one feature's sign, so that
    nothing is left to chance."""
    best, leads = None, np.empty(len(rows))
    for feature in rows.T:
        fit = Fit(np.zeros((2, rows.shape[1])), (feature > 0).astype(np.int64), np.zeros(2))
        _alternate(rows, penalty, *fit, leads)
        if best is None or fit.costs.min() < best.costs.min() - LEAST_SAVING:
            best = fit
    assert best is not None
    return best


@entry_point
def _alternate(
    rows: Floats, penalty: float, centres: Floats, states: Ints, costs: Floats, leads: Floats
) -> None:
    for _ in range(MOST_ROUNDS):
        _move_centres(rows, states, centres)
        _forward(rows, centres, penalty, costs, leads)
        if not _trace_back(leads, penalty, states):
            return


@inlined
def _move_centres(rows: Floats, states: Ints, centres: Floats) -> None:
    """A state with no rows goes to the mean of all, which is zero."""
    centres[:] = 0.0
    in_second = 0
    for row, state in enumerate(states):
        in_second += state
        for feature in range(rows.shape[1]):
            centres[state, feature] += rows[row, feature]
    for feature in range(rows.shape[1]):
        centres[0, feature] /= max(1, len(rows) - in_second)
        centres[1, feature] /= max(1, in_second)


@inlined
def _forward(rows: Floats, centres: Floats, penalty: float, costs: Floats, leads: Floats) -> None:
    """`leads` receives how much cheaper it is to end each row in the second state."""
    first = second = 0.0
    for row in range(len(rows)):
        first, second = min(first, second + penalty), min(second, first + penalty)
        to_first = to_second = 0.0
        for feature in range(rows.shape[1]):
            to_first += (rows[row, feature] - centres[0, feature]) ** 2
            to_second += (rows[row, feature] - centres[1, feature]) ** 2
        first, second = first + to_first / 2, second + to_second / 2
        leads[row] = first - second
    costs[0], costs[1] = first, second


@inlined
def _trace_back(leads: Floats, penalty: float, states: Ints) -> bool:
    """Put the cheapest path in `states`, and return whether that changed them."""
    changed, state = False, int(leads[-1] > 0)
    for row in range(len(leads) - 1, -1, -1):
        if abs(leads[row]) > penalty:
            state = int(leads[row] > 0)
        changed |= states[row] != state
        states[row] = state
    return changed
