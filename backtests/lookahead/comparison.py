"""Where two traces part."""

import math
from collections.abc import Collection, Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from driftrader.backtests.lookahead.trace import Decision, Moment, Trace
from driftrader.detectors.toolkit.arrays import Floats

# Vectorised sums round differently on arrays of different lengths.
_TOLERANCE = 1e-9
ERROR = "error"


class Difference(NamedTuple):
    moment: Moment
    line: str
    original: float | str | None
    rerun: float | str | None


def line_differences(
    original: Trace, rerun: Trace, cut: Moment, ignored: Collection[str], since: int = 0
) -> Iterator[Difference]:
    """Each line's earliest from the bar `since` up to `cut`, in the order they are computed."""
    bars = min(cut.finished_bars, original.finished_bars, rerun.finished_bars)
    for name in original.lines | rerun.lines:
        if name in ignored:
            continue
        before, after = (_values(trace, name, bars) for trace in (original, rerun))
        sizes = np.abs(before[np.isfinite(before)])
        near_zero = _TOLERANCE * float(np.median(sizes)) if len(sizes) else 0.0
        same = np.isclose(after, before, _TOLERANCE, near_zero, equal_nan=True)[since:]
        if not same.all():
            bar = since + int(np.argmin(same))
            yield Difference(Moment(bar), name, float(before[bar]), float(after[bar]))


def decision_difference(original: Trace, rerun: Trace, cut: Moment) -> Difference | None:
    """The earliest up to `cut`, and before either run failed."""
    failures = [trace.reached for trace in (original, rerun) if trace.error and trace.reached]
    before, after = (
        [
            one
            for one in trace.decisions
            if one.moment <= cut and all(one.moment < failure for failure in failures)
        ]
        for trace in (original, rerun)
    )
    for pair in zip_longest(before, after):
        if None in pair or not _is_same(*pair):
            first = min((one for one in pair if one), key=lambda one: one.moment)
            was, now = (
                "; ".join(str(one) for one in side if one.moment == first.moment) or None
                for side in (before, after)
            )
            return Difference(first.moment, first.line, was, now)
    return None


def only_winds_down(difference: Difference, cut_off: Trace, cut: Moment) -> bool:
    """Whether a run that ends at `cut` differs only by getting out as its data ends.

    What it asks for on its last bar never fills. On the bar before, it may exit or hold back.
    """
    last_chance = Moment(cut.bar - 1)
    return difference.moment >= last_chance and all(
        one.is_exit for one in cut_off.decisions if difference.moment <= one.moment < cut
    )


def _values(trace: Trace, name: str, bars: int) -> Floats:
    values = trace.lines.get(name, np.empty(0))[:bars]
    return np.pad(values, (0, bars - len(values)), constant_values=np.nan)


def _is_same(one: Decision, other: Decision) -> bool:
    if (one.moment, one.action, one.terms.keys()) != (
        other.moment,
        other.action,
        other.terms.keys(),
    ):
        return False
    return all(
        math.isclose(value, other.terms[name], rel_tol=_TOLERANCE)
        or (math.isnan(value) and math.isnan(other.terms[name]))
        for name, value in one.terms.items()
    )
