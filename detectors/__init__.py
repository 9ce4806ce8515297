"""Drift detectors. They follow river's protocol: `update(x)`, `drift_detected`,
`warning_detected`."""

from typing import TYPE_CHECKING

from driftrader.detectors.toolkit.exports import on_first_use

if TYPE_CHECKING:
    from driftrader.detectors.base import BEAR, BULL, FLAT, Detector, LabellingDetector
    from driftrader.detectors.clock import Clock
    from driftrader.detectors.conformal.detector import ConformalMartingale
    from driftrader.detectors.hmm.model import HMM
    from driftrader.detectors.jump.model import JumpModel
    from driftrader.detectors.minps import MINPS
    from driftrader.detectors.mysd import MySD
    from driftrader.detectors.mytandd import MyTanDD
    from driftrader.detectors.never import Never
    from driftrader.detectors.registry import DETECTORS, make_detector
    from driftrader.detectors.sma import SMA
    from driftrader.detectors.toolkit.parameters import ParameterError
    from driftrader.detectors.volatility import Volatility

__all__ = [
    "BEAR",
    "BULL",
    "DETECTORS",
    "FLAT",
    "HMM",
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
    "Volatility",
    "make_detector",
]

# Whoever wants only the toolkit should not wait for river.
__getattr__, __dir__ = on_first_use(
    __name__,
    {
        "base": "BEAR BULL FLAT Detector LabellingDetector",
        "clock": "Clock",
        "conformal.detector": "ConformalMartingale",
        "hmm.model": "HMM",
        "jump.model": "JumpModel",
        "minps": "MINPS",
        "mysd": "MySD",
        "mytandd": "MyTanDD",
        "never": "Never",
        "registry": "DETECTORS make_detector",
        "sma": "SMA",
        "toolkit.parameters": "ParameterError",
        "volatility": "Volatility",
    },
)
