"""Methods that pick next month's factor from past returns. They need no Backtrader."""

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
