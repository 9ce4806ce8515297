"""Made-up labelled streams whose concepts are known."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

_CONCEPTS = 3
_FEATURES = 6
_SEA_THRESHOLDS = (8.0, 9.0, 7.0, 9.5)
Stream = tuple[pd.DataFrame, "pd.Series[bool]"]


def recurring_concepts(
    samples: int = 36_000, *, spell: int = 4000, noise: float = 0.0, seed: int = 0
) -> Stream:
    """Three concepts that take turns, every `spell` rows.

    There are six uniform features. Each concept labels a row by whether its own two add up to more
    than 1. `noise` is the share of labels that are drawn afresh at random.

    >>> features, labels = recurring_concepts(900, spell=300)
    >>> features.shape, len(labels)
    ((900, 6), 900)
    """
    random = np.random.default_rng(seed)
    values = random.random((samples, _FEATURES))
    rows = np.arange(samples)
    concept = rows // spell % _CONCEPTS
    first, second = values[rows, 2 * concept], values[rows, 2 * concept + 1]
    return pd.DataFrame(values).add_prefix("x"), _with_noise(first + second > 1, noise, random)


def stagger(
    samples: int = 1_000_000, *, spell: int = 10_000, noise: float = 0.0, seed: int = 0
) -> Stream:
    """Schlimmer and Granger's three concepts, which take turns every `spell` rows.

    Size, color and shape are each 0, 1 or 2, and the concepts are coded as river codes them.

    >>> features, labels = stagger(300, spell=100)
    >>> list(features), len(labels)
    (['size', 'color', 'shape'], 300)
    """
    random = np.random.default_rng(seed)
    values = random.integers(3, size=(samples, 3))
    size, color, shape = values.T
    concepts = [(size == 0) & (color == 0), (color == 2) | (shape == 0), size > 0]
    labels = np.choose(np.arange(samples) // spell % len(concepts), concepts)
    features = pd.DataFrame(values, columns=["size", "color", "shape"], dtype=float)
    return features, _with_noise(labels, noise, random)


def sea(
    samples: int = 1_000_000, *, spell: int | None = None, noise: float = 0.0, seed: int = 0
) -> Stream:
    """Street and Kim's four concepts, each for `spell` rows: by default a quarter of them all.

    Three features are uniform from 0 to 10. The label is whether the first two add up to no more
    than 8, 9, 7 or 9.5.

    >>> features, labels = sea(400)
    >>> features.shape, len(labels)
    ((400, 3), 400)
    """
    random = np.random.default_rng(seed)
    values = 10 * random.random((samples, 3))
    spell = spell or math.ceil(samples / len(_SEA_THRESHOLDS))
    thresholds = np.take(_SEA_THRESHOLDS, np.arange(samples) // spell % len(_SEA_THRESHOLDS))
    labels = values[:, 0] + values[:, 1] <= thresholds
    return pd.DataFrame(values).add_prefix("x"), _with_noise(labels, noise, random)


def _with_noise(labels: ArrayLike, noise: float, random: np.random.Generator) -> "pd.Series[bool]":
    count = np.size(labels)
    redrawn = np.where(random.random(count) < noise, random.random(count) < 0.5, labels)
    return pd.Series(redrawn, name="label").astype(bool)


SYNTHETIC_STREAMS: dict[str, Callable[..., Stream]] = {
    "recurring": recurring_concepts,
    "stagger": stagger,
    "sea": sea,
}
