"""Methods that pick next month's factor from past returns. They need no Backtrader."""

from typing import TYPE_CHECKING

from driftrader.detectors.toolkit.exports import on_first_use

if TYPE_CHECKING:
    from driftrader.signals.factors.average import Average
    from driftrader.signals.factors.base import FactorMethod, Pick
    from driftrader.signals.factors.cwa import CWA
    from driftrader.signals.factors.flora import FLORA
    from driftrader.signals.factors.pem import PEM, Reactive, Stable
    from driftrader.signals.factors.registry import METHODS, make_method

__all__ = [
    "CWA",
    "FLORA",
    "METHODS",
    "PEM",
    "Average",
    "FactorMethod",
    "Pick",
    "Reactive",
    "Stable",
    "make_method",
]

__getattr__, __dir__ = on_first_use(
    __name__,
    {
        "average": "Average",
        "base": "FactorMethod Pick",
        "cwa": "CWA",
        "flora": "FLORA",
        "pem": "PEM Reactive Stable",
        "registry": "METHODS make_method",
    },
)
