"""The parameter checks, passed on to the strategies, which import only from `signals`."""

from driftrader.detectors.parameters import ParameterError, flag, number, several, whole_number

__all__ = ["ParameterError", "flag", "number", "several", "whole_number"]
