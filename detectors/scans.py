"""A detector over a whole array, for sweeps. Its `_scan` or its twin gives what `update` would."""

import copy
from collections import Counter
from typing import Any

import numpy as np

from driftrader.detectors.base import NO_LABEL, LabellingDetector, Lines, lines_of
from driftrader.detectors.clock import Clock
from driftrader.detectors.conformal.detector import ConformalMartingale
from driftrader.detectors.hmm.model import HMM
from driftrader.detectors.jump.model import JumpModel
from driftrader.detectors.logarithms import logs_of
from driftrader.detectors.minps import MINPS
from driftrader.detectors.mysd import MySD
from driftrader.detectors.mytandd import MyTanDD
from driftrader.detectors.never import Never
from driftrader.detectors.plain_scan import scan_plainly
from driftrader.detectors.quick_hddm import QuickHDDMA, QuickHDDMW
from driftrader.detectors.quick_inputs import watched
from driftrader.detectors.quick_kswin import QuickKSWIN
from driftrader.detectors.sma import SMA
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.detectors.twins.choosing import scan_for
from driftrader.detectors.volatility import Volatility

# These take logarithms themselves, and skip values without one, which log prices can be.
_OF_PRICES = MyTanDD, Volatility, JumpModel
_OF_ANY_VALUES = SMA, MINPS, MySD, Clock, Never
_STAND_INS = QuickKSWIN, QuickHDDMA, QuickHDDMW
# Streaming one file through one of these takes a twentieth of the time to compile its scan. So each
# is streamed until the process has given it `STREAMED_VALUES`. The lines are the same either way.
_QUICK_STREAMS = {
    "DDM",
    "PageHinkley",
    "QuickHDDMA",
    "QuickHDDMW",
    "MINPS",
    "MySD",
    "Volatility",
}
STREAMED_VALUES = 15_000
_values_so_far = Counter[str]()


def can_scan(detector: object, watch: str) -> bool:
    """Not a subclass, which may have other rules."""
    kind = type(detector)
    if kind in (*_OF_PRICES, HMM):
        return watch == "price"
    if kind in _OF_ANY_VALUES:
        return watch in ("price", "log-price")
    return kind in (*_STAND_INS, ConformalMartingale) or kind.__module__.startswith("river.drift.")


def scan_detector(detector: Any, prices: Floats, watch: str, table: Floats) -> None:
    """Fill the `table` of lines, all zero so far, as from a new `detector`. Only labellers fill the
    regime, and any further line is a martingale's evidence, or the probability of "hmm"."""
    lines = lines_of(table)
    if isinstance(detector, HMM):
        has_its_line = len(table) > len(lines)
        detector._scan(prices, lines, table[-1] if has_its_line else np.empty(len(prices)))
    elif isinstance(detector, _OF_PRICES + _OF_ANY_VALUES):
        values = prices if watch == "price" else logs_of(prices)
        if _is_streamed(detector, len(values)):
            scan_plainly(copy.deepcopy(detector), values, lines)
        else:
            detector._scan(values, lines)
    else:
        bars, values = watched(prices, watch)
        flags = np.zeros((len(table), len(values)))
        _scan_values(detector, values, lines_of(flags), flags[-1])
        for line, found in zip(table, flags, strict=True):
            line[bars] = found
    _finish(isinstance(detector, LabellingDetector), lines.regime, lines.drift, lines.age)


def _scan_values(detector: Any, values: Floats, lines: Lines, evidence: Floats) -> None:
    if isinstance(detector, ConformalMartingale):
        detector._scan(values, lines, evidence)
    elif isinstance(detector, QuickKSWIN):
        detector._scan(values, lines.drift)
    elif _is_streamed(detector, len(values)):
        scan_plainly(copy.deepcopy(detector), values, lines)
    elif isinstance(detector, QuickHDDMA):
        detector._scan(values, lines)
    else:
        kind: type = type(detector)
        scan_for(kind)(detector, values, lines)


def _is_streamed(detector: object, count: int) -> bool:
    """Return whether these `count` further values are still too few to compile a scan for."""
    name = type(detector).__name__
    if name not in _QUICK_STREAMS:
        return False
    _values_so_far[name] += count
    return _values_so_far[name] <= STREAMED_VALUES


@entry_point
def _finish(has_labels: bool, regime: Floats, drift: Floats, age: Floats) -> None:
    """Count the bars since each alarm. If the detector `has_labels`, their changes are alarms."""
    if has_labels:
        for bar in range(len(regime) - 1):
            drift[bar + 1] = (regime[bar] != NO_LABEL) & (regime[bar] != regime[bar + 1])
    alarm = 0
    for bar in range(len(drift)):
        alarm = bar if drift[bar] else alarm
        age[bar] = bar - alarm
