"""Drift detectors. They follow river's protocol: `update(x)`, `drift_detected`,
`warning_detected`."""

from driftrader.detectors.base import BEAR, BULL, FLAT, Detector, LabellingDetector
from driftrader.detectors.clock import Clock
from driftrader.detectors.conformal.detector import ConformalMartingale
from driftrader.detectors.jump.model import JumpModel
from driftrader.detectors.minps import MINPS
from driftrader.detectors.mysd import MySD
from driftrader.detectors.mytandd import MyTanDD
from driftrader.detectors.never import Never
from driftrader.detectors.parameters import ParameterError
from driftrader.detectors.registry import DETECTORS, make_detector
from driftrader.detectors.sma import SMA

__all__ = [
    "BEAR",
    "BULL",
    "DETECTORS",
    "FLAT",
    "MINPS",
    "SMA",
    "Clock",
    "ConformalMartingale",
    "Detector",
    "JumpModel",
    "LabellingDetector",
    "MySD",
    "MyTanDD",
    "Never",
    "ParameterError",
    "make_detector",
]
