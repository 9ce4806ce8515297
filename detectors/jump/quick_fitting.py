"""The fit of `fitting.py`, from running totals of the features.

A path is kept as the edges of its runs: 0, each row at which it switches, and the number of rows.
The runs take the two states in turn, and the first run is empty if the path begins in the second
state. A path's centres come from the totals at its edges. What the second state saves over the
first, from the first row up to any other, is a weighted sum of the totals there.

These sums are rounded differently from the plain fit's. So whenever a choice is so close that
rounding could decide it, this fit gives up, and the plain one must be used.
"""

import math

import numpy as np

from driftrader.detectors.jump.features import WIDTH
from driftrader.detectors.jump.fitting import LEAST_SAVING, MOST_ROUNDS, Fit
from driftrader.detectors.jump.scaling import Scaling
from driftrader.detectors.rounding import clipped
from driftrader.detectors.toolkit.arrays import Floats, Ints, Records
from driftrader.detectors.toolkit.compiling import compiled, entry_point

_DOUBT_PER_ROW = 2e-12  # Costs closer than this, times the rows, are too close to call.
_TOO_CLOSE = 0  # In place of a number of runs.
_HASH_FACTOR = 0x5851F42D4C957F2D  # Knuth's, for 64 bits.
# Where a start ends. `saving` is against one centre for all rows, and `lead` is what the second
# state saves over the first at the last row.
_OUTCOME = np.dtype([("runs", "i8"), ("saving", "f8"), ("lead", "f8")])


def quick_fit(rows: Floats, scaling: Scaling, penalty: float) -> Fit | None:
    """Return what `fit_states` gives for the scaled `rows`, or None if a choice was too close.

    Of the two costs only the difference is kept. A path that never switches may have either state.
    """
    count = len(rows)
    doubt = _DOUBT_PER_ROW * count
    totals = np.empty((WIDTH, count + 1))
    _add_up(rows, *scaling, totals)
    edges = np.empty((WIDTH, count + 2), np.int64)
    centres = np.empty((WIDTH, 2, WIDTH))
    outcomes = np.empty(WIDTH, _OUTCOME)
    savings = np.empty(count + 1)
    met = np.empty(WIDTH * (MOST_ROUNDS + 1), np.int64)
    splits = np.where(scaling.scale < np.inf, scaling.mean, np.inf)
    if not _search(rows, splits, totals, penalty, doubt, savings, met, edges, centres, outcomes):
        return None
    best = _best_start(outcomes["saving"].tolist(), doubt)
    if best is None:
        return None
    runs, _, lead = outcomes[best].item()
    states = (np.arange(runs) & 1).repeat(edges[best, 1 : runs + 1] - edges[best, :runs])
    return Fit(centres[best].copy(), states, np.array([lead, 0.0]))


def _best_start(savings: list[float], doubt: float) -> int | None:
    """Return the start that `fit_states` would keep, or None if that is too close to call."""
    best = 0
    for start in range(1, len(savings)):
        margin = savings[start] - savings[best] - LEAST_SAVING
        if not abs(margin) > doubt:
            return None
        if margin > 0:
            best = start
    return best


@entry_point
def _add_up(
    rows: Floats, low: Floats, high: Floats, mean: Floats, scale: Floats, totals: Floats
) -> None:
    """Fill a row of `totals` for each feature, with its scaled sum before each of the `rows`."""
    for feature in range(len(totals)):
        floor = low[feature]
        ceiling = high[feature]
        middle = mean[feature]
        shrink = 1 / scale[feature]
        total = 0.0
        totals[feature, 0] = total
        for row in range(len(rows)):
            total += (clipped(rows[row, feature], floor, ceiling) - middle) * shrink
            totals[feature, row + 1] = total


@entry_point
def _search(
    rows: Floats,
    splits: Floats,
    totals: Floats,
    penalty: float,
    doubt: float,
    savings: Floats,
    met: Ints,
    edges: Ints,
    centres: Floats,
    outcomes: Records,
) -> bool:
    """Alternate centres and paths from each start, and return whether every choice was clear.

    `edges`, `centres` and `outcomes` receive an item for each start. `met` holds a hash of each
    path so far. A start that comes to an earlier start's path would end as that one did, so it is
    dropped, with a saving of minus infinity. Over its value in `splits`, a scaled feature is
    positive.
    """
    known = 0
    for start in range(len(outcomes)):
        path = edges[start]
        means = centres[start]
        outcome = outcomes[start]
        outcome.saving = -math.inf
        runs = _split(rows, start, splits[start], path)
        own = known
        while True:
            if runs == _TOO_CLOSE or known - own >= MOST_ROUNDS:
                return False
            met[known] = _hash_of(path, runs)
            earlier = 0
            while met[earlier] != met[known]:
                earlier += 1
            if earlier < own:
                break
            saving = _move_centres(totals, path, runs, penalty, means)
            if earlier == known - 1:  # The path has not changed.
                outcome.runs = runs
                outcome.saving = saving
                break
            known += 1
            _add_up_savings(totals, means, savings)
            runs, outcome.lead = _cheapest_path(savings, penalty, doubt, path)
    return True


@compiled
def _split(rows: Floats, feature: int, level: float, path: Ints) -> int:
    """Put the rows whose `feature` is over `level` in the second state. Return the runs."""
    path[0] = 0
    runs = 1
    was_over = False
    for row in range(len(rows)):
        is_over = rows[row, feature] > level
        path[runs] = row  # It is overwritten unless the path switches here, which saves a branch.
        runs += is_over != was_over
        was_over = is_over
    path[runs] = len(rows)
    return runs


@compiled
def _hash_of(path: Ints, runs: int) -> int:
    """Return a hash of the switches. Swapping the two states changes no cost, and no hash."""
    digest = 0
    for run in range(runs):
        digest = ((digest ^ (digest >> 32)) + path[run]) * _HASH_FACTOR
    return digest


@compiled
def _move_centres(totals: Floats, path: Ints, runs: int, penalty: float, centres: Floats) -> float:
    """Set each centre to the mean of its rows. Return what the path saves, after its penalties."""
    count = path[runs]
    in_second = 0
    for run in range(1, runs, 2):
        in_second += path[run + 1] - path[run]
    switches = runs - 1 if path[1] else runs - 2
    saving = -penalty * switches
    for feature in range(len(totals)):
        second = 0.0
        for run in range(1, runs, 2):
            second += totals[feature, path[run + 1]] - totals[feature, path[run]]
        first = totals[feature, count] - second
        # A state with no rows goes to the mean of all, which is zero.
        first_centre = first / (count - in_second) if in_second < count else 0.0
        second_centre = second / in_second if in_second else 0.0
        centres[0, feature] = first_centre
        centres[1, feature] = second_centre
        saving += (first * first_centre + second * second_centre) / 2
    return saving


@compiled
def _add_up_savings(totals: Floats, centres: Floats, savings: Floats) -> None:
    """Fill in how much less the rows before each row cost in the second state than in the first."""
    per_row = 0.0
    for feature in range(WIDTH):
        first = centres[0, feature]
        second = centres[1, feature]
        per_row += (first * first - second * second) / 2
    for row in range(len(savings)):
        saving = per_row * row
        for feature in range(WIDTH):
            saving += (centres[1, feature] - centres[0, feature]) * totals[feature, row]
        savings[row] = saving


@compiled
def _cheapest_path(savings: Floats, penalty: float, doubt: float, path: Ints) -> tuple[int, float]:
    """Fill in the cheapest path. Return its runs, and the second state's lead at the last row.

    A lead of more than the penalty settles the state of its row, and of all unsettled rows before
    it. It is then cut back to the penalty. The sign of the last lead settles the rest.
    """
    path[0] = 0
    runs = 1
    settled = 0
    side = -1.0  # Times this, a saving is in favour of the latest run's state.
    peak = penalty  # A saving that passes it makes that state's lead more than the penalty.
    closest = math.inf
    lead = 0.0
    for row in range(1, len(savings)):
        saving = side * savings[row]
        rise = saving - peak
        lead = side * (rise + penalty)
        closest = closest if closest < abs(rise) else abs(rise)
        settled = row if rise > 0 else settled
        peak = peak if peak > saving else saving
        if rise < doubt - 2 * penalty:  # The other state leads by the penalty.
            if rise > -doubt - 2 * penalty:
                return _TOO_CLOSE, lead
            path[runs] = settled
            runs += 1
            settled = row
            side = -side
            peak = -saving
    if not closest > doubt or (settled and abs(lead) < doubt):
        return _TOO_CLOSE, lead
    if lead * side < 0:
        path[runs] = settled
        runs += 1
    path[runs] = len(savings) - 1
    return runs, lead
