"""Adaptive naive Bayes leaves, with one Gaussian for each class and watched feature.

`gaussians` is one leaf's, by place and class, and `features` says what it watches in each place.
"""

import math

from driftrader.detectors.toolkit.chance import random_below
from driftrader.detectors.toolkit.compiling import compiled, inlined
from driftrader.signals.predictors.forest.arrays import Floats, Places, Records, Trees

# Variances are multiplied up, to save logarithms, for as long as they stay this far from overflow.
_SAFE_PRODUCT = 1e100
# This share of the squared range is added to each sum of squares, so that no variance is zero.
_SMOOTHING = 0.1


@compiled
def start_leaf(trees: Trees, slot: int, leaf: int, priors: Floats) -> None:
    """Begin with these class weights, and with features drawn without replacement."""
    settings, record = trees.settings[0], trees.leaves[slot, leaf]
    places, place = trees.subspaces.shape[2], 0
    for feature in range(settings["features"]):
        if random_below(trees.random, slot, settings["features"] - feature) < places - place:
            trees.subspaces[slot, leaf, place] = feature
            place += 1
    record["weight"] = record["bayes_lead"] = 0.0
    for label in range(len(priors)):
        trees.priors[slot, leaf, label] = priors[label]
        record["weight"] += priors[label]
        for place in range(places):
            gaussian = trees.gaussians[slot, leaf, place, label]
            gaussian["weight"] = gaussian["mean"] = gaussian["squares"] = 0.0
            gaussian["low"], gaussian["high"] = math.inf, -math.inf
    record["next_attempt"] = record["weight"] + settings["grace_period"]


@inlined
def is_missing(value: float) -> bool:
    return not abs(value) < math.inf


@inlined
def value_range(gaussians: Records, place: int) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for label in range(gaussians.shape[1]):
        gaussian = gaussians[place, label]
        low = gaussian["low"] if gaussian["low"] < low else low
        high = gaussian["high"] if gaussian["high"] > high else high
    return low, high


@inlined
def largest(values: Floats) -> int:
    """The position of the largest. A tie goes to the first."""
    best, most = 0, values[0]
    for position in range(1, len(values)):
        is_larger = values[position] > most
        best, most = (position, values[position]) if is_larger else (best, most)
    return best


@inlined
def score_classes(
    gaussians: Records,
    features: Places,
    priors: Floats,
    row: Floats,
    spreads: Floats,
    scores: Floats,
) -> None:
    """Put naive Bayes's log score of each class in `scores`. `spreads` is working space."""
    for place in range(len(features)):
        low, high = value_range(gaussians, place)
        is_telling = high > low and not is_missing(row[features[place]])
        spreads[place] = (high - low) * (high - low) if is_telling else 0.0
    for label in range(len(priors)):
        distance, product = 0.0, 1.0
        for place in range(len(features)):
            if spreads[place] == 0:
                continue
            gaussian = gaussians[place, label]
            if gaussian["weight"] > 0:
                precision = gaussian["weight"] / (gaussian["squares"] + _SMOOTHING * spreads[place])
                gap = row[features[place]] - gaussian["mean"]
                distance += gap * gap * precision
                product *= precision
            else:  # A class that the leaf has not seen could be anywhere.
                product /= spreads[place]
            if not 1 / _SAFE_PRODUCT < product < _SAFE_PRODUCT:
                distance -= math.log(product)
                product = 1.0
        scores[label] = 0.5 * (math.log(product * priors[label] * priors[label]) - distance)


@inlined
def observe(gaussians: Records, features: Places, row: Floats, label: int, weight: float) -> None:
    for place in range(len(features)):
        value = row[features[place]]
        if is_missing(value):
            continue
        gaussian = gaussians[place, label]
        gaussian["weight"] += weight
        gaussian["low"] = value if value < gaussian["low"] else gaussian["low"]
        gaussian["high"] = value if value > gaussian["high"] else gaussian["high"]
        gap = value - gaussian["mean"]
        gaussian["mean"] += gap * (weight / gaussian["weight"])
        gaussian["squares"] += weight * gap * (value - gaussian["mean"])
