"""Made-up labelled streams whose concepts are known."""

import numpy as np
import pandas as pd

_CONCEPTS = 3
_FEATURES = 6


def recurring_concepts(
    samples: int = 36_000, *, spell: int = 4000, noise: float = 0.0, seed: int = 0
) -> tuple[pd.DataFrame, "pd.Series[bool]"]:
    """Three concepts that take turns, every `spell` rows.

    There are six uniform features. Each concept labels a row by whether its own two add up to more
    than 1. `noise` is the share of labels that are drawn afresh at random.
    """
    random = np.random.default_rng(seed)
    values = random.random((samples, _FEATURES))
    rows = np.arange(samples)
    concept = rows // spell % _CONCEPTS
    first, second = values[rows, 2 * concept], values[rows, 2 * concept + 1]
    labels = first + second > 1
    labels = np.where(random.random(samples) < noise, random.random(samples) < 0.5, labels)
    return pd.DataFrame(values).add_prefix("x"), pd.Series(labels, name="label")


SYNTHETIC_STREAMS = {"recurring": recurring_concepts}
