"""The parameter checks, passed on to the strategies, which import only from `signals`."""

from driftrader.detectors.parameters import ParameterError, flag, number, several

__all__ = ["ParameterError", "flag", "number", "several"]
