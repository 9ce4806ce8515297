"""A detector over a whole array, for sweeps. Its `_scan` compiles the step that `update` takes."""

from typing import Any

import numpy as np

from driftrader.detectors.base import NO_LABEL, LabellingDetector, Lines
from driftrader.detectors.clock import Clock
from driftrader.detectors.conformal.detector import ConformalMartingale
from driftrader.detectors.hmm.model import HMM
from driftrader.detectors.inputs import watched
from driftrader.detectors.jump.model import JumpModel
from driftrader.detectors.logarithms import logs_of
from driftrader.detectors.minps import MINPS
from driftrader.detectors.mysd import MySD
from driftrader.detectors.mytandd import MyTanDD
from driftrader.detectors.never import Never
from driftrader.detectors.quick_hddm import QuickHDDMA, QuickHDDMW
from driftrader.detectors.quick_kswin import QuickKSWIN
from driftrader.detectors.sma import SMA
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.detectors.volatility import Volatility

# These take logarithms themselves, and skip values without one, which log prices can be.
_OF_PRICES = MyTanDD, Volatility, JumpModel
_OF_ANY_VALUES = SMA, MINPS, MySD, Clock, Never
_STAND_INS = QuickKSWIN, QuickHDDMA, QuickHDDMW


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
    lines = Lines(*table[: len(Lines._fields)])
    if isinstance(detector, HMM):
        has_its_line = len(table) > len(lines)
        detector._scan(prices, lines, table[-1] if has_its_line else np.empty(len(prices)))
    elif isinstance(detector, _OF_PRICES + _OF_ANY_VALUES):
        detector._scan(prices if watch == "price" else logs_of(prices), lines)
    else:
        bars, values = watched(prices, watch)
        flags = np.zeros((len(table), len(values)))
        _scan_values(detector, values, Lines(*flags[: len(Lines._fields)]), flags[-1])
        table[:, bars] = flags
    if isinstance(detector, LabellingDetector):
        _mark_changes(lines.regime, lines.drift)
    _count_ages(lines.drift, lines.age)


def _scan_values(detector: Any, values: list[float], lines: Lines, evidence: Floats) -> None:
    if isinstance(detector, ConformalMartingale):
        detector._scan(np.array(values), lines, evidence)
    elif isinstance(detector, QuickKSWIN):
        detector._scan(np.array(values), lines.drift)
    else:
        warns = hasattr(detector, "warning_detected")
        for number, value in enumerate(values):
            detector.update(value)
            if detector.drift_detected:
                lines.drift[number] = 1
            elif warns and detector.warning_detected:
                lines.warning[number] = 1


@entry_point
def _mark_changes(regime: Floats, drift: Floats) -> None:
    for bar in range(1, len(regime)):
        drift[bar] = (regime[bar - 1] != NO_LABEL) & (regime[bar - 1] != regime[bar])


@entry_point
def _count_ages(drift: Floats, age: Floats) -> None:
    alarm = 0
    for bar, alarmed in enumerate(drift):
        alarm = bar if alarmed else alarm
        age[bar] = bar - alarm
