"""Whether a leaf has seen enough to split, and where: information gain and Hoeffding's bound.

`lefts` is working space: each class's weight up to each candidate threshold of one feature.
"""

import math

import numpy as np

from driftrader.detectors.toolkit.compiling import compiled, inlined
from driftrader.signals.predictors.forest.arrays import CANDIDATES, NONE, Floats, Records, Trees
from driftrader.signals.predictors.forest.leaves import value_range

_SMALLEST_SIDE = 0.01
# The normal distribution, to 1e-6 by interpolation. `erf` would take most of the forest's time.
_REACH, _STEPS_PER_DEVIATION = 6, 256
_LAST_STEP = 2.0 * _REACH * _STEPS_PER_DEVIATION
_NORMAL = np.array(
    [
        0.5 * math.erfc((_REACH - step / _STEPS_PER_DEVIATION) / math.sqrt(2))
        for step in range(int(_LAST_STEP) + 2)
    ]
)


@inlined
def choose_split(trees: Trees, slot: int, leaf: int) -> tuple[int, int]:
    """The place of the feature to split on, or NONE, and the number of the candidate threshold."""
    settings, gaussians = trees.settings[0], trees.gaussians[slot, leaf]
    classes = 0
    for label in range(gaussians.shape[1]):
        classes += trees.priors[slot, leaf, label] > 0
    if classes < 2:
        return NONE, NONE
    confidence = -math.log(settings["split_confidence"])
    bound = math.log2(classes) * math.sqrt(confidence / (2 * trees.leaves[slot, leaf]["weight"]))
    is_tie = bound < settings["tie_threshold"]

    # Few leaves have a gain above the bound at all, so the runner-up is sought only then.
    place, candidate, gain = _best_split(gaussians, trees.lefts, NONE, 0.0 if is_tie else bound)
    if place != NONE and not is_tie:
        rival, _, _ = _best_split(gaussians, trees.lefts, place, gain - bound)
        place = place if rival == NONE else NONE
    return place, candidate


@compiled
def _best_split(
    gaussians: Records, lefts: Floats, left_out: int, to_beat: float
) -> tuple[int, int, float]:
    """The place, candidate and gain of the best split whose gain is above `to_beat`."""
    best_place = best_candidate = NONE
    for place in range(gaussians.shape[0]):
        low, high = value_range(gaussians, place)
        if place == left_out or not high > low:
            continue
        weigh_candidates(gaussians, place, lefts)
        for candidate in range(CANDIDATES):
            gain = _gain(gaussians, place, lefts, candidate, to_beat)
            if gain > to_beat:
                best_place, best_candidate, to_beat = place, candidate, gain
    return best_place, best_candidate, to_beat


@inlined
def threshold_of(candidate: int, low: float, high: float) -> float:
    return low + (high - low) * ((candidate + 1) / (CANDIDATES + 1))


@inlined
def weigh_candidates(gaussians: Records, place: int, lefts: Floats) -> None:
    low, high = value_range(gaussians, place)
    for label in range(gaussians.shape[1]):
        gaussian = gaussians[place, label]
        weight, mean, least, most = (
            gaussian["weight"],
            gaussian["mean"],
            gaussian["low"],
            gaussian["high"],
        )
        scale = math.sqrt((weight - 1) / gaussian["squares"]) if gaussian["squares"] > 0 else 0.0
        for candidate in range(CANDIDATES):
            threshold = threshold_of(candidate, low, high)
            share = _normal((threshold - mean) * scale)
            share = 0.0 if threshold < least else share
            lefts[label, candidate] = weight * (1.0 if threshold >= most else share)


@inlined
def _normal(deviations: float) -> float:
    position = (deviations + _REACH) * _STEPS_PER_DEVIATION
    position = position if position > 0 else 0.0
    position = position if position < _LAST_STEP else _LAST_STEP
    step = np.uint32(position)
    below, above = _NORMAL[step], _NORMAL[step + np.uint32(1)]
    return float(below + (position - step) * (above - below))


@inlined
def _gain(gaussians: Records, place: int, lefts: Floats, candidate: int, to_beat: float) -> float:
    """The information gain in bits, or 0 if it cannot be more than `to_beat`."""
    left = total = squares = 0.0
    for label in range(len(lefts)):
        weight, on_left = gaussians[place, label]["weight"], lefts[label, candidate]
        left += on_left
        total += weight
        squares += on_left * on_left / weight if weight > 0 else 0.0
    right = total - left
    # In nats, the gain is at most chi-squared over the weight, which takes no logarithm.
    is_hopeless = squares * total - left * left <= to_beat * math.log(2) * left * right
    if is_hopeless or left <= _SMALLEST_SIDE * total or right <= _SMALLEST_SIDE * total:
        return 0.0

    gain = 0.0
    for label in range(len(lefts)):
        weight, on_left = gaussians[place, label]["weight"], lefts[label, candidate]
        if on_left > 0:
            gain += on_left * math.log(on_left * total / (left * weight))
        if weight > on_left:
            gain += (weight - on_left) * math.log((weight - on_left) * total / (right * weight))
    return gain / (total * math.log(2))
