"""Random numbers whose whole state is one array, so that it is pickled with its model."""

import numpy as np
from numpy.typing import NDArray

from driftrader.detectors.toolkit.compiling import inlined

# SplitMix64, of Steele, Lea and Flood.
_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX, _SECOND_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_STEPS = 2**31


@inlined
def random_below(states: NDArray[np.uint64], stream: int, limit: int) -> int:
    states[stream] += _STEP
    bits = states[stream]
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MIX
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MIX
    return int(np.int64(bits >> np.uint64(33))) * limit >> 31


@inlined
def random_fraction(states: NDArray[np.uint64], stream: int) -> float:
    """Uniform between 0 and 1, and never either."""
    return (random_below(states, stream, _STEPS) + 0.5) / _STEPS
