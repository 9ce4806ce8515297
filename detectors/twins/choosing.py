"""Which scan serves one of river's detectors.

A later river may change a rule, and a sweep must still give what a single run does. So each twin is
first tried against the installed class, once in a process. If they differ, the class itself is run.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from driftrader.detectors.base import Lines
from driftrader.detectors.plain_scan import scan_plainly
from driftrader.detectors.quick_hddm import QuickHDDMW
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.twins.adwin import scan_adwin
from driftrader.detectors.twins.ddm import scan_ddm
from driftrader.detectors.twins.eddm import scan_eddm
from driftrader.detectors.twins.page_hinkley import scan_page_hinkley

Scan = Callable[[Any, Floats, Lines], None]


class Twin(NamedTuple):
    """A scan, and the parameters of each trial, which are chosen to raise many flags."""

    scan: Scan
    trials: list[dict[str, Any]]


_SHIFTS = {"min_instances": 8, "delta": 0.05, "threshold": 2.0, "alpha": 0.95}
# By class name. `QuickHDDMW` is ours, but it takes its weighted means from river.
TWINS = {
    "ADWIN": Twin(scan_adwin, [{"delta": 0.9, "clock": 3}]),
    "DDM": Twin(scan_ddm, [{"warm_start": 8, "warning_threshold": 1.2, "drift_threshold": 2.0}]),
    "EDDM": Twin(scan_eddm, [{"warm_start": 5, "alpha": 0.95, "beta": 0.8}]),
    "PageHinkley": Twin(
        scan_page_hinkley, [_SHIFTS | {"mode": mode} for mode in ("up", "down", "both")]
    ),
    "QuickHDDMW": Twin(
        QuickHDDMW._scan, [{"drift_confidence": 0.3, "warning_confidence": 0.6, "lambda_val": 0.2}]
    ),
}
_RATES = (0.1, 0.6, 0.0, 0.3, 1.0, 0.2, 0.8, 0.05, 0.5)  # Of the events in each spell of a trial.
_SPELL = 80


@cache
def scan_for(cls: type) -> Scan:
    """Return the twin of `cls` if it has one that agrees with it, and else `scan_plainly`."""
    is_known = cls is QuickHDDMW or cls.__module__.startswith("river.")
    twin = TWINS.get(cls.__name__) if is_known else None
    return twin.scan if twin is not None and _agrees(cls, twin) else scan_plainly


def _agrees(cls: type, twin: Twin) -> bool:
    rates = np.repeat(_RATES, _SPELL)
    events = (np.random.default_rng(0).random(len(rates)) < rates).astype(np.float64)
    for parameters in twin.trials:
        expected, found = np.zeros((2, len(Lines._fields), len(events)))
        try:
            scan_plainly(cls(**parameters), events, Lines(*expected))
            twin.scan(cls(**parameters), events, Lines(*found))
        except (AttributeError, TypeError):  # River has renamed something.
            return False
        if not np.array_equal(found, expected):
            return False
    return True
