"""Sums for compiled code, which adds several values at once."""

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import summing


@summing
def sum_and_squares(values: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for bar in range(len(values)):
        total += values[bar]
        squares += values[bar] * values[bar]
    return total, squares


@summing
def sum_of_products(values: Floats, others: Floats) -> float:
    total = 0.0
    for bar in range(len(values)):
        total += values[bar] * others[bar]
    return total
