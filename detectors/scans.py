"""A detector over a whole array, for sweeps. Its `_scan` compiles the step that `update` takes."""

from driftrader.detectors.base import NO_LABEL, LabellingDetector, Lines
from driftrader.detectors.clock import Clock
from driftrader.detectors.minps import MINPS
from driftrader.detectors.mysd import MySD
from driftrader.detectors.mytandd import MyTanDD
from driftrader.detectors.never import Never
from driftrader.detectors.sma import SMA
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point
from driftrader.detectors.volatility import Volatility

# These take logarithms themselves, and skip values without one, which log prices can be.
_OF_PRICES = MyTanDD, Volatility
_OF_ANY_VALUES = SMA, MINPS, MySD, Clock, Never


def can_scan(detector: object, watch: str) -> bool:
    """Not a subclass, which may have other rules."""
    if type(detector) in _OF_PRICES:
        return watch == "price"
    return type(detector) in _OF_ANY_VALUES and watch in ("price", "log-price")


def scan_detector(detector: object, values: Floats, lines: Lines) -> None:
    """Fill `lines`, all zero so far, as from a new `detector`. Only labellers fill the regime."""
    assert isinstance(detector, _OF_PRICES + _OF_ANY_VALUES)
    detector._scan(values, lines)
    if isinstance(detector, LabellingDetector):
        _mark_changes(lines.regime, lines.drift)
    _count_ages(lines.drift, lines.age)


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
