"""Whether a feature knows more of the label than any could that was known in time."""

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats

_ALMOST_ALWAYS = 0.95
_USUAL = 1, 2, 3, 5, 10, 20  # The horizons of a target that may have been left in a table.
_FEWEST_OF_A_KIND = 15  # Rises, and falls, that do not overlap.


def describe_foresight(name: str, values: Floats, closes: Floats, horizon: int) -> list[str]:
    """A later return shows in the values themselves. A later price shows in their changes, or
    beside the close."""
    forms = values, np.diff(values, prepend=np.nan), values - closes
    best = max(_separation(form, closes, bars) for form in forms for bars in {*_USUAL, horizon})
    if best < _ALMOST_ALWAYS:
        return []
    return [
        f"The feature {name} tells a rise from a fall in {best:.0%} of cases, so it may be the "
        "future. Check that each value was known at its stamp."
    ]


def _separation(values: Floats, closes: Floats, bars: int) -> float:
    """Of all pairs of a rise and a fall, the share that the values put in order, either way."""
    moves, values = closes[bars:] - closes[:-bars], values[:-bars]
    is_known = np.isfinite(values)
    rises, falls = values[is_known & (moves > 0)], np.sort(values[is_known & (moves < 0)])
    if min(len(rises), len(falls)) < _FEWEST_OF_A_KIND * bars:
        return 0.5
    below = (np.searchsorted(falls, rises, "left") + np.searchsorted(falls, rises, "right")) / 2
    share = float(below.mean() / len(falls))
    return max(share, 1 - share)
