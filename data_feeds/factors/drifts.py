"""The four synthetic drifts of Furuhata, Mizuta and So, "Forecast Model Corresponding to Sudden
Market Change", Section 4."""

import numpy as np
import pandas as pd

DRIFTS = ("sudden", "incremental", "gradual", "recurring")
_HIGH, _LOW, _NOISE = 100.0, 20.0, 5.0
_INCREMENTAL_PERIODS = 6
_SHORTEST_SPELL, _LONGEST_SPELL = 3, 12


def drifting_series(
    kind: str, *, periods: int = 120, change: int = 39, seed: int = 0
) -> pd.DataFrame:
    """Two series near 100 and 20, which trade places. The index counts periods from 1.

    Args:
        kind: "sudden" swaps them at `change`. "incremental" slides them past each other over the
            six periods up to it. From `change` on, "gradual" swaps each period with a chance that
            rises evenly to 1, and "recurring" swaps back and forth in spells of 3 to 12.

    >>> drifting_series("sudden").loc[38:39].to_numpy().argmax(axis=1).tolist()
    [0, 1]
    """
    if kind not in DRIFTS:
        raise ValueError(f"Unknown drift {kind!r}. Choose from: {', '.join(DRIFTS)}.")
    if not 1 <= change <= periods:
        raise ValueError(f"change must be between 1 and periods ({periods}), not {change}.")
    random = np.random.default_rng(seed)
    time = np.arange(1, periods + 1)
    noise = random.uniform(-_NOISE, _NOISE, (periods, 2))
    if kind == "sudden":
        swapped = 1.0 * (time >= change)
    elif kind == "incremental":
        swapped = np.interp(time, [change - _INCREMENTAL_PERIODS, change], [0, 1])
    elif kind == "gradual":
        swapped = 1.0 * (random.random(periods) < np.interp(time, [change - 1, periods], [0, 1]))
    else:
        spells = random.integers(_SHORTEST_SPELL, _LONGEST_SPELL, periods, endpoint=True)
        swapped = 1.0 * (np.searchsorted(change + np.r_[0, spells.cumsum()], time, "right") % 2)
    second = _LOW + (_HIGH - _LOW) * swapped
    levels = np.column_stack([_HIGH + _LOW - second, second])
    return pd.DataFrame(levels + noise, pd.Index(time, name="period"), ["first", "second"])
