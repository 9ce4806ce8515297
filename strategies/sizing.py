"""From target weights to order sizes, such that the weights hold after costs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

_MAX_ROUNDS = 200
# Backtrader rejects a purchase that overdraws the cash by one rounding error.
_HEADROOM = 1e-14


@dataclass(frozen=True)
class Leg:
    weight: float
    units: float  # Held now.
    unit_value: float  # At the open.
    entry_value: float  # Of a unit, when it was bought: the broker's cash sums go through it.
    cost: Callable[[float], float]  # Commission and slippage on an order of this signed size.


def order_sizes(equity: float, legs: Sequence[Leg]) -> list[float]:
    """The signed order for each leg.

    Costs depend on the orders, and the orders on the equity that is left after costs. Each round
    shrinks the error by the cost rate, so a few rounds solve it for any commission scheme.
    """
    largest_sum = equity + sum(abs(leg.units) * (leg.unit_value + leg.entry_value) for leg in legs)
    headroom = _HEADROOM * abs(largest_sum)
    equity -= headroom
    previous = left = equity
    for _ in range(_MAX_ROUNDS):
        previous, left = left, equity - sum(leg.cost(_size(leg, left)) for leg in legs)
        if abs(left - previous) <= headroom / 10:
            break
    # A stepped commission can leave two answers alternating. The smaller one is affordable.
    return [_size(leg, min(left, previous)) for leg in legs]


def outlay(sizes: Sequence[float], legs: Sequence[Leg]) -> float:
    """The cash that these orders take, with their costs."""
    return sum(
        size * leg.unit_value + leg.cost(size) for size, leg in zip(sizes, legs, strict=True)
    )


def within_cash(sizes: Sequence[float], legs: Sequence[Leg], cash: float) -> list[float]:
    """Cut all that adds to a long position by one share, so that `cash` pays for it."""
    added = [max(0.0, min(size, leg.units + size)) for size, leg in zip(sizes, legs, strict=True)]
    value = sum(units * leg.unit_value for units, leg in zip(added, legs, strict=True))
    # Costs fall with the size, so cutting the value by the whole excess is always enough.
    cut = min(1.0, (outlay(sizes, legs) - cash) / value + 100 * _HEADROOM) if value else 0.0
    return [
        _fillable(leg, size - cut * units)
        for size, units, leg in zip(sizes, added, legs, strict=True)
    ]


def _size(leg: Leg, equity: float) -> float:
    return _fillable(leg, leg.weight * max(equity, 0.0) / leg.unit_value - leg.units)


def _fillable(leg: Leg, size: float) -> float:
    # Backtrader fills a flip as (units + size) - units. If rounding made that differ from size,
    # the order would stay open for the difference.
    for _ in range(2):
        size = (leg.units + size) - leg.units
    return size
